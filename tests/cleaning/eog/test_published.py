"""Zahan's algorithms 2 and 3."""

import numpy as np
import pytest
from scipy import signal

from mne_emd import MEMD, NAMEMDEOGRemover
from mne_emd.cleaning.eog._published import Thresholds, keep_fast_modes
from mne_emd.simulation import simulate_raw

SFREQ = 100.0


def published():
    decomposer = MEMD(directions="hammersley", n_directions=16)
    return NAMEMDEOGRemover(method="published", decomposer=decomposer, sfreq=SFREQ, random_state=0)


@pytest.fixture(scope="module")
def case():
    raws = simulate_raw(
        duration=30,
        sfreq=SFREQ,
        ch_names=["Fp1", "Fp2", "O1"],
        artifacts=["blinks"],
        spikes=False,
        n_seizures=0,
        random_state=0,
    )
    mixed, truth = (raw.get_data() for raw in raws)
    fitted = published().fit(mixed)
    return mixed, truth, fitted, fitted.transform(mixed)


def test_removes_blinks_and_keeps_alpha(case):
    mixed, truth, _, cleaned = case
    blink = (mixed - truth)[0]
    assert abs(cleaned[0] @ blink) < 0.15 * (blink @ blink)
    freqs, power = signal.welch(np.array([cleaned[2], truth[2]]), SFREQ)
    after, before = power[:, (freqs > 8) & (freqs < 13)].sum(axis=1)
    assert after == pytest.approx(before, rel=0.15)


@pytest.mark.parametrize("scale", [1e-9, 1e6])
def test_any_unit(case, scale):
    mixed, _, fitted, cleaned = case
    other = published().fit(scale * mixed)
    np.testing.assert_array_equal(other.threshold_modes_, fitted.threshold_modes_)
    np.testing.assert_allclose(other.mode_energies_, fitted.mode_energies_ + 2 * np.log2(scale))
    np.testing.assert_allclose(other.transform(scale * mixed) / scale, cleaned, atol=1e-11)


def test_threshold_is_the_last_mode_below_the_lower_limit(case):
    fitted = case[2]
    lower, upper = fitted.noise_interval_.swapaxes(0, 1)
    assert lower.shape == fitted.mode_energies_.shape
    assert (lower < upper).all()
    below = fitted.mode_energies_ <= lower
    assert list(fitted.threshold_modes_) == [np.flatnonzero(row)[-1] + 1 for row in below]


def test_equation_2_sums_the_modes_before_the_threshold():
    def decompose(x):
        assert len(x) == 4  # Two channels, and two of noise.
        return x[:, None] * np.c_[[0.1, 0.2, 0.3, 0.4]]

    x = np.random.default_rng(0).normal(size=(2, 50))
    thresholds = Thresholds(1.0, np.empty(0), np.empty(0), np.array([2, 4]))
    np.testing.assert_allclose(keep_fast_modes(x, thresholds, decompose, 0), x * [[0.1], [0.6]])
