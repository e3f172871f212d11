import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from mne_emd.classification import blocked_folds, scores_to_annotations, sliding_windows


def ramp(seconds=60, sfreq=100, first_samp=0, date=None):
    """Each sample holds its index."""
    x = np.arange(round(seconds * sfreq), dtype=float)[None]
    raw = mne.io.RawArray(x, mne.create_info(1, sfreq, "eeg"), first_samp=first_samp)
    return raw.set_meas_date(date)


@pytest.mark.parametrize("date", [None, 1e9])
@pytest.mark.parametrize("first_samp", [0, 1234])
def test_annotations_come_back_where_they_were(first_samp, date):
    raw = ramp(first_samp=first_samp, date=date)
    raw.set_annotations(mne.Annotations([20, 50], [15, 10], ["Seizure/focal", "seizure"]))
    windows, labels = sliding_windows(raw, step=5)
    assert np.flatnonzero(labels).tolist() == [4, 5, 6, 10, 11]
    assert_array_equal(windows.get_data().ravel(), np.arange(6000))
    found = scores_to_annotations(raw, windows, labels, threshold=0.5)
    marked = raw.copy().set_annotations(found).annotations
    assert_allclose(marked.onset, raw.annotations.onset)
    assert_allclose(marked.duration, [15, 10])


def test_windows_keep_time_at_an_odd_rate():
    windows, _ = sliding_windows(ramp(600, 173.61), duration=2, step=0.3)
    assert_allclose(windows.metadata["start"], 0.3 * np.arange(len(windows)), atol=0.51 / 173.61)
    assert_allclose(windows.get_data()[:, 0, 0] / 173.61, windows.metadata["start"])


def test_no_window_crosses_a_joint_and_no_detection_a_gap():
    raw = mne.concatenate_raws([ramp(12), ramp(20)])
    raw.annotations.append(17, 5, "BAD_movement")
    assert sliding_windows(raw, step=5)[0].metadata["start"].tolist() == [0, 5, 12, 17, 22, 27]
    windows, _ = sliding_windows(raw, step=5, skip_by_annotation="bad")
    found = scores_to_annotations(raw, windows, np.ones(5))
    assert_allclose([found.onset, found.duration], [[0, 12, 22], [10, 5, 10]])


def test_overlapping_windows_are_averaged():
    raw = ramp(20)
    windows, _ = sliding_windows(raw, duration=4)
    scores = [-1, 0.5, -1, 0.5, 2, -1, -1, -1, 0.1]
    found = scores_to_annotations(raw, windows, scores)
    assert_allclose([found.onset, found.duration], [[8, 18], [4, 2]])
    assert scores_to_annotations(raw, windows, scores, min_duration=4).onset.tolist() == [8]
    assert len(scores_to_annotations(raw, windows, scores, threshold=5)) == 0


@pytest.mark.parametrize("gap", [0, 3])
def test_training_keeps_exactly_the_gap_from_testing(gap):
    windows, _ = sliding_windows(ramp(), step=1)
    samples, folds = windows.get_data()[:, 0], blocked_folds(windows, n_splits=4, gap=gap)
    assert_array_equal(np.concatenate([test for _, test in folds]), np.arange(len(windows)))
    for train, test in folds:
        distance = np.maximum(
            samples[test].min() - samples[train], samples[train] - samples[test].max()
        )
        assert distance.min() == 100 * gap + 1


def test_bad_input():
    raw = ramp(10)
    windows, _ = sliding_windows(raw)
    with pytest.raises(ValueError, match="no unbroken stretch of 11 s"):
        sliding_windows(raw, duration=11)
    with pytest.raises(ValueError, match="too short"):
        sliding_windows(raw, step=1e-4)
    with pytest.raises(TypeError, match="one Raw"):
        sliding_windows(windows)
    with pytest.raises(TypeError, match="sliding_windows"):
        blocked_folds(mne.make_fixed_length_epochs(raw))
    with pytest.raises(ValueError, match="without training windows"):
        blocked_folds(windows, n_splits=2, gap=5)
    with pytest.raises(ValueError, match="each of 3 windows"):
        scores_to_annotations(raw, windows, np.zeros((3, 2)))
