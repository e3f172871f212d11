"""Variational mode decomposition, against tones and the paper's own iteration."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from mne_emd import (
    VMD,
    CEEMDANECGCanceller,
    EMDDenoiser,
    EnergyDetrender,
    IMFFeatures,
    NAMEMDEOGRemover,
    audit,
)
from mne_emd.features import cycle_profiles, cycle_table, holospectrum
from mne_emd.simulation import simulate_raw

TIMES = np.arange(5000) / 250
TONES = np.array([[1], [2], [3]]) * np.sin(2 * np.pi * np.outer([31, 12, 8], TIMES))
NOISE = np.random.default_rng(0).standard_normal(5000)


def papers_iteration(x, centres, alpha):
    mirrored = np.fft.rfft(np.r_[x, x[::-1]] - x.mean())
    freqs, modes = np.fft.rfftfreq(2 * len(x)), np.zeros((len(centres), len(mirrored)), complex)
    for _ in range(300):
        for k in range(len(centres)):
            rest = mirrored - modes.sum(axis=0) + modes[k]
            modes[k] = rest / (1 + alpha * (freqs - centres[k]) ** 2)
            centres[k] = np.average(freqs, weights=np.abs(modes[k]) ** 2)
    return np.fft.irfft(modes)[:, : len(x)]


@pytest.mark.parametrize("leftover", [None, "modes"])
def test_close_tones_are_parted_fastest_first(leftover):
    modes = VMD(max_imfs=3, leftover=leftover).fit_transform(TONES.sum(axis=0) + 5)
    assert_allclose(modes[:3, 250:-250], TONES[:, 250:-250], atol=0.01)
    assert_allclose(modes[3, 250:-250], 5, atol=0.02)


def test_it_ends_where_the_papers_iteration_does():
    x = (TONES.sum(axis=0) + NOISE)[:1500]
    expected = papers_iteration(x, [0.12, 0.05, 0.03], 2000)
    assert_allclose(VMD(max_imfs=3).fit_transform(x)[:3], expected, atol=2e-3)


def test_a_signal_does_not_depend_on_its_batch():
    x = np.array([NOISE, TONES.sum(axis=0), NOISE.cumsum()])
    for row, modes in zip(x, VMD(max_imfs=3).fit_transform(x), strict=True):
        assert_array_equal(VMD(max_imfs=3).fit_transform(row), modes)


@pytest.mark.parametrize("n_times", [500, 5000])
def test_spare_modes_do_not_share_one_rhythm(n_times):
    tone = np.sin(2 * np.pi * 10 * TIMES[:n_times])
    with pytest.warns(RuntimeWarning, match="looks like a sine"):
        table = cycle_table(tone + 0.02 * NOISE[:n_times], sfreq=250, decomposer=VMD())
    large = table[(table.amplitude > 0.3) & table.onset.between(0.45, n_times / 250 - 0.55)]
    assert len(large) == n_times / 25 - 10
    assert large.amplitude.median() == pytest.approx(1, abs=0.03)


def test_analyses_of_shape_and_modulation_warn():
    with pytest.warns(RuntimeWarning, match="misses the modulation"):
        holospectrum(NOISE[:250], [20, 40], [3, 6], sfreq=250, decomposer=VMD(max_imfs=2))
    with pytest.warns(RuntimeWarning, match="looks like a sine"):
        cycle_profiles(NOISE[:250], sfreq=250, decomposer=VMD(max_imfs=2))


def test_the_detrender_keeps_evoked_waves_that_share_a_mode_with_drift():
    raw, _ = simulate_raw(ch_names=["Fp1", "O1"], duration=30, sfreq=128, random_state=0)
    assert audit(EnergyDetrender(decomposer=VMD()), raw, random_state=0).kept["evoked"] > 0.9


def test_the_leftover_goes_where_it_is_told():
    x = TONES.sum(axis=0) + NOISE
    assert VMD(max_imfs=3).fit_transform(x)[-1].std() > 0.8
    assert_allclose(VMD(max_imfs=3, leftover="modes").fit_transform(x)[-1], x.mean(), atol=1e-12)


def test_features_get_the_energies_of_the_tones():
    extractor = IMFFeatures(features="energy", decomposer=VMD(max_imfs=3), sfreq=250)
    energies = extractor.fit_transform(TONES.sum(axis=0)[None])[0]
    assert_allclose(energies / energies[0], [1, 4, 9], rtol=0.03)


def test_the_detrender_does_not_take_fast_waves_for_drift():
    brain, drift = TONES[1] + NOISE, 50 * np.sin(2 * np.pi * 0.1 * TIMES)
    cleaned = EnergyDetrender(decomposer=VMD(), sfreq=250).fit_transform(brain + drift)
    assert np.std(cleaned - brain) < 0.1 * drift.std()
    assert np.diff(cleaned - brain).std() < 0.05 * np.diff(brain).std()


@pytest.mark.parametrize(
    ("cleaner", "artifact"),
    [
        (EMDDenoiser, "muscle"),
        (EnergyDetrender, "drift"),
        (NAMEMDEOGRemover, "blinks"),
        (CEEMDANECGCanceller, "heartbeat"),
    ],
)
def test_each_cleaner_removes_its_artifact_with_it(cleaner, artifact):
    names = ["Fp1", "Fp2", "T3"]
    options = {"duration": 20, "sfreq": 128, "ch_names": names, "n_seizures": 0, "random_state": 0}
    mixed, truth = simulate_raw(artifacts=[artifact], **options)
    cleaned = cleaner(decomposer=VMD()).fit_transform(mixed)
    before, after = (np.std(x.get_data(names) - truth.get_data(names)) for x in (mixed, cleaned))
    assert after < 0.3 * before


@pytest.mark.parametrize("name", ["alpha", "leftover", "tolerance", "max_rounds", "max_imfs"])
def test_a_wrong_parameter_is_named(name):
    with pytest.raises(ValueError, match=f"{name} must be"):
        VMD(**{name: 0}).fit(NOISE)
