import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose

from mne_emd.metrics import relative_error, variance_ratio


def test_relative_error_matches_channels_by_name():
    truth = mne.io.RawArray([[3.0, 0], [0, 4]], mne.create_info(["a", "b"], 10, "eeg"))
    estimate = mne.io.RawArray([[0.0, 4], [3, 1]], mne.create_info(["b", "a"], 10, "eeg"))
    assert relative_error(estimate, truth) == pytest.approx(1 / 5)
    with pytest.raises(ValueError, match="one shape"):
        relative_error(np.ones(3), np.ones(4))


def test_variance_ratio_averages_the_variances_of_half_seconds():
    tone = np.sin(2 * np.pi * np.arange(200) / 10)
    stairs = np.repeat([0, 50, -20, 7], 50)  # Constant within each block, so it adds no variance.
    loud = tone * np.repeat([1, 3, 1, 3], 50) + stairs
    assert_allclose(variance_ratio([tone[:100]] * 2, [loud, tone], sfreq=100), [1 / 5, 1])
    with pytest.raises(ValueError, match=r"holds no block of 0\.5 s"):
        variance_ratio(tone[:20], loud, sfreq=100)
