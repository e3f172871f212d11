import numpy as np
import pytest
from numpy.testing import assert_allclose

from mne_emd.metrics import artifact_rejection_ratio, critical_mixing, rmse

SFREQ = 200
TIMES = np.arange(100 * SFREQ) / SFREQ


def tone(freq):
    return np.sin(2 * np.pi * freq * TIMES + 0.1)


def test_rmse_of_an_added_tone():
    truth = np.array([tone(3), tone(7)])
    assert_allclose(rmse(truth, truth + [[2], [0]] * tone(10)), [np.sqrt(2), 0])
    assert rmse(np.uint8([0, 0]), np.uint8([200, 200])) == 200


@pytest.mark.parametrize("unit", [1e-15, 1e6])
def test_rejection_ratio_divides_by_the_cleaned_power(unit):
    assert_allclose(artifact_rejection_ratio(unit * (tone(3) + 3 * tone(10)), unit * tone(3)), 9)


def test_rejection_ratio_of_flat_signals():
    assert artifact_rejection_ratio([[0, 0], [1, 1]], np.zeros((2, 2))).tolist() == [0, np.inf]


def test_qrs_windows_span_50_ms_and_count_each_sample_once():
    cleaned = np.ones(400)
    recorded = cleaned.copy()
    recorded[[0, 205, 208, 300]] += 2
    # Samples 0 to 5 and 195 to 206 count, and two of them changed.
    ratio = artifact_rejection_ratio(recorded, cleaned, qrs_times=[0, 1, 1.005], sfreq=SFREQ)
    assert_allclose(ratio, 8 / 18)


def test_critical_mixing_of_known_intrusions():
    fast = np.where(TIMES < 10, tone(2), tone(20))
    slow = np.where(TIMES >= 95, tone(8), tone(2))
    rejected = np.where(TIMES < 1, tone(8), tone(0.2))
    modes = np.array([fast, slow, rejected, 50 + TIMES])
    first, second = critical_mixing([modes, 1e-15 * modes, 0 * modes], sfreq=SFREQ, split_freq=4)
    # Up to one cycle of each intrusion is incomplete.
    assert_allclose(first, [0.1 / 3, 0.1 / 3, 0], rtol=0.06)
    assert_allclose(second, [0.05 / 3, 0.05 / 3, 0], rtol=0.06)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: rmse([1, 2], [1, 2, 3]), "one shape"),
        (lambda: rmse([1, np.nan], [1, 2]), r"truth\[1\] is not finite"),
        (lambda: rmse([], []), "time on the last axis"),
        (lambda: artifact_rejection_ratio([1, 2], [1, 1], qrs_times=[0]), "sfreq"),
        (lambda: artifact_rejection_ratio([1, 2], [1, 1], qrs_times=[9], sfreq=1), "seconds"),
        (lambda: critical_mixing(TIMES, sfreq=SFREQ, split_freq=4), "decomposer"),
        (lambda: critical_mixing([TIMES, TIMES], sfreq=SFREQ, split_freq=100), "split_freq"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()
