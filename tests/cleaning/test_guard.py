import numpy as np
from numpy.testing import assert_allclose, assert_array_equal

from mne_emd.cleaning._guard import limit_removal

TIMES = np.arange(2000) / 100
EEG = np.random.default_rng(0).standard_normal((2, 2000))
WAVE = 20 * np.sin(2 * np.pi * 5 * TIMES) * (np.abs(TIMES - 10) < 3)


def test_the_removal_of_what_is_there_passes_whole():
    assert_array_equal(limit_removal(EEG + WAVE, EEG, 100, baseline=False), EEG)


def test_a_wave_is_not_copied_into_a_channel_that_lacks_it():
    x = EEG + np.outer([1, 0], WAVE)
    cleaned = limit_removal(x, x - WAVE, 100, baseline=False)
    assert_allclose(cleaned[0], EEG[0], atol=1e-12)
    sizes = cleaned[1].reshape(-1, 200).std(axis=1) / EEG[1].reshape(-1, 200).std(axis=1)
    assert sizes.max() < 1.2


def test_an_offset_stays_removed_where_a_wave_is_given_back():
    cleaned = limit_removal(EEG + 1e4, EEG - WAVE, 100, baseline=True)
    assert np.std(cleaned - EEG) < 0.1 * np.std(WAVE)
