"""Masks that find their own frequencies."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from sklearn.base import clone

from mne_emd import MaskedEMD

TIMES = np.arange(2048) / 256
PHASE = 2 * np.pi * 5.5 * TIMES
GATE = (3 * np.sin(2 * TIMES) + 1).clip(0, 1)
BURSTS = np.sin(PHASE + 0.3 * np.sin(PHASE)) * GATE
NOISY = BURSTS + 0.1 * np.random.default_rng(0).standard_normal(2048)


def test_a_rhythm_that_fixed_masks_cut_in_two_comes_back_in_one_mode():
    def misfit(**options):
        modes = MaskedEMD(mask_freqs=64, max_imfs=6, sfreq=256, **options).fit_transform(NOISY)
        return (modes - BURSTS).std(axis=1).min() / BURSTS.std()

    assert misfit(iterate_masks=True) < 0.25 < 0.4 < misfit()


def test_bursts_of_any_frequency_are_mixed_less_than_by_fixed_masks():
    rng = np.random.default_rng(0)
    phase = 2 * np.pi * np.outer(np.geomspace(4, 8, 6, endpoint=False), TIMES)
    bursts = np.sin(phase + 0.3 * np.sin(phase)) * GATE
    noisy = bursts + 0.3 * rng.standard_normal(bursts.shape)

    def outside_the_best_mode(**options):
        modes = MaskedEMD(max_imfs=6, **options).fit_transform(noisy)
        shares = np.einsum("skt,st->sk", modes, bursts) / (bursts**2).sum(axis=1, keepdims=True)
        return 1 - shares.max(axis=1).mean()

    assert outside_the_best_mode(iterate_masks=True) < 0.5 * outside_the_best_mode()


@pytest.mark.parametrize("noise", [0, 0.02, 0.1])
def test_a_wave_keeps_its_harmonic(noise):
    wave = np.sin(PHASE) + 0.2 * np.sin(2 * PHASE)
    x = wave + noise * np.random.default_rng(0).standard_normal(2048)
    modes = MaskedEMD(iterate_masks=True, max_imfs=6).fit_transform(x)
    harmonic = 2 * np.mean(modes[modes.std(axis=1).argmax()] * np.sin(2 * PHASE))
    assert harmonic == pytest.approx(0.2, abs=0.02)


def test_a_signal_does_not_depend_on_its_batch():
    x = np.array([NOISY, np.sin(3 * TIMES), 0 * TIMES])
    decomposer = MaskedEMD(iterate_masks=True, max_imfs=4, max_rounds=3)
    for row, modes in zip(x, decomposer.fit_transform(x), strict=True):
        assert_array_equal(decomposer.fit_transform(row), modes)


def test_a_pickle_without_the_newer_parameters_keeps_its_fixed_masks():
    old = MaskedEMD(max_imfs=3).fit(NOISY)
    expected = old.transform(NOISY)
    for name in ("iterate_masks", "tolerance", "max_rounds"):
        del vars(old)[name]
    loaded = pickle.loads(pickle.dumps(old))
    assert_array_equal(loaded.transform(NOISY), expected)
    assert clone(loaded).get_params() == MaskedEMD(max_imfs=3).get_params()


@pytest.mark.parametrize("name", ["iterate_masks", "tolerance", "max_rounds"])
def test_a_wrong_parameter_is_named(name):
    with pytest.raises(ValueError, match=f"{name} must be"):
        MaskedEMD(**{"iterate_masks": True, name: -1}).fit(NOISY)
