import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from PyEMD import EMD as PyEMD
from scipy import signal

from mne_emd import CEEMDAN, DWT, EEMD, EMD, MaskedEMD

TIMES = np.arange(2000) / 500
INSIDE = slice(250, -250)


def tone(frequency, amplitude=1.0):
    return amplitude * np.sin(2 * np.pi * frequency * TIMES + frequency)


def misfit(a, b):
    return np.linalg.norm((a - b)[INSIDE]) / np.linalg.norm(b[INSIDE])


def walk(seed, n_times=1500):
    x = signal.lfilter([1], [1, -0.9], np.random.default_rng(seed).standard_normal(n_times))
    return (x - x.mean()) / x.std()


def periods(modes):
    return 2 * modes.shape[-1] / np.count_nonzero(np.diff(modes > 0), axis=-1)


@pytest.mark.parametrize("seed", range(4))
def test_modes_equal_pyemds_under_its_end_condition(seed):
    x = walk(seed)
    theirs = PyEMD(FIXE=10).emd(x, max_imf=5)
    assert_allclose(EMD(max_imfs=5, ends="rilling").fit_transform(x), theirs, atol=1e-9)


@pytest.mark.parametrize("stop", ["fixed", "sd_cauchy", "sd_pointwise", "s_number", "rilling"])
def test_two_tones_and_a_trend_come_apart(stop):
    fast, slow = tone(31), tone(4, 1.5)
    modes = EMD(max_imfs=2, stop=stop).fit_transform(fast + slow + TIMES)
    assert max(misfit(*pair) for pair in zip(modes, (fast, slow, TIMES), strict=True)) < 0.03


def test_two_chirps_come_apart_though_their_bands_overlap():
    fast, slow = signal.chirp(TIMES, 10, 4, 40), signal.chirp(TIMES, 3, 4, 12)
    modes = EMD(max_imfs=2).fit_transform(fast + slow)
    assert misfit(modes[0], fast) < 0.03
    assert misfit(modes[1], slow) < 0.03


@pytest.mark.parametrize(
    "decomposer", [EMD(max_imfs=6), EEMD(max_imfs=6, n_trials=4, random_state=0)]
)
def test_on_white_noise_each_mode_doubles_the_period_and_halves_the_energy(decomposer):
    modes = decomposer.fit_transform(np.random.default_rng(0).standard_normal((8, 4096)))[:, 1:-1]
    for measure, slope in ((periods(modes), 1), (modes.var(axis=-1), -1)):
        assert np.polyfit(range(5), np.log2(measure.mean(axis=0)), 1)[0] == pytest.approx(
            slope, abs=0.1
        )


def test_missing_modes_are_zeros_before_the_residue():
    x = np.array([tone(20) + TIMES, np.full_like(TIMES, 3.0), TIMES**2, walk(0, 2000)])
    modes = EMD(max_imfs=20).fit_transform(x)
    assert modes.shape == (4, 21, 2000)
    assert not modes[:, 12:-1].any()
    assert not modes[1:3, :-1].any()
    assert_array_equal(modes[1:3, -1], x[1:3])
    richest = EMD().fit_transform(x)
    assert richest[:, -2].any()
    assert_array_equal(richest[:, :-1], modes[:, : richest.shape[1] - 1])


def test_a_clipped_tone_is_one_mode():
    x = np.clip(tone(10), -0.6, 0.6)
    assert misfit(EMD().fit_transform(x)[0], x) < 1e-9


def intermittent():
    burst = tone(40, 0.3) * signal.windows.tukey(2000, 0.1) * (np.abs(TIMES - 2) < 0.5)
    return burst, tone(5)


def test_masks_and_noise_cure_mode_mixing():
    burst, slow = intermittent()
    assert misfit(EMD().fit_transform(burst + slow)[0], burst) > 2
    masked = MaskedEMD(mask_freqs=[45], sfreq=500).fit_transform(burst + slow)
    assert misfit(masked[0], burst) < 0.1
    assert misfit(MaskedEMD().fit_transform(burst + slow)[:2].sum(axis=0), burst) < 0.2
    for ensemble in (EEMD, CEEMDAN):
        modes = ensemble(random_state=0).fit_transform(burst + slow)
        fast = np.count_nonzero(np.diff(modes > 0), axis=-1) > 130
        assert misfit(modes[fast].sum(axis=0), burst) < 0.3


def test_one_mask_frequency_is_halved_from_mode_to_mode():
    x = walk(0)
    ladder = MaskedEMD(mask_freqs=80, max_imfs=3, sfreq=500).fit_transform(x)
    assert_array_equal(ladder, MaskedEMD(mask_freqs=[80, 40, 20], sfreq=500).fit_transform(x))


def pyemd_modes(x, count):
    return PyEMD(FIXE=10).emd(x, max_imf=count)[:count]


def test_eemd_is_the_mean_over_opposite_pairs_of_noise():
    x, noise = walk(0, 500), np.random.default_rng(7).standard_normal((2, 500))
    expected = np.mean([pyemd_modes(x + 0.2 * w, 3) for w in (*noise, *-noise)], axis=0)
    ours = EEMD(n_trials=4, max_imfs=3, ends="rilling", random_state=7).fit_transform(x)
    assert_allclose(ours[:3], expected, atol=1e-9)


def test_ceemdan_follows_colominas():
    residue = x = walk(0, 500)
    noise = np.array(
        [pyemd_modes(w, 3) for w in np.random.default_rng(7).standard_normal((4, 500))]
    )
    noise[:, 0] /= noise[:, 0].std(axis=1, keepdims=True)
    ours = CEEMDAN(n_trials=4, max_imfs=3, ends="rilling", random_state=7).fit_transform(x)
    for k in range(3):
        noisy = residue + 0.2 * residue.std() * noise[:, k]
        local_mean = np.mean([y - pyemd_modes(y, 1)[0] for y in noisy], axis=0)
        assert_allclose(ours[k], residue - local_mean, atol=1e-9)
        residue = local_mean


def test_the_pyemd_back_end_is_pyemd_at_any_scale():
    x = walk(0)
    theirs = PyEMD(FIXE=10)
    theirs.emd(x)
    modes = EMD(backend="pyemd").fit_transform(1e-6 * x)
    assert len(modes) > 7
    assert_allclose(1e6 * modes[:-1], theirs.get_imfs_and_residue()[0], atol=1e-8)


@pytest.mark.parametrize("ensemble", [EEMD, CEEMDAN])
def test_pyemds_ensembles_give_the_same_in_parallel(ensemble):
    x = 1e-6 * np.array([walk(0, 300), walk(1, 300)])
    decomposer = ensemble(backend="pyemd", n_trials=4, max_imfs=3, random_state=0)
    modes = decomposer.fit_transform(x)
    assert_array_equal(modes, decomposer.set_params(n_jobs=2).fit_transform(x))
    assert (np.diff(periods(modes[:, :3])) > 0).all()


def test_dwt_is_pywavelets_multiresolution_analysis():
    import pywt

    x = walk(0, 1001)
    expected = pywt.mra(x, "db6", level=5, transform="dwt", mode="symmetric")[::-1]
    assert_allclose(DWT(max_imfs=5).fit_transform(x), expected, atol=1e-9)


@pytest.mark.parametrize(
    ("decomposer", "message"),
    [
        (EMD(stop="never"), "stop must be one of"),
        (EMD(ends="wrap"), "ends must be one of"),
        (EMD(max_imfs=0), "max_imfs must be a whole number from 1 to 64; got 0"),
        (EMD(n_sifts=2.5), "n_sifts must be a whole number"),
        (EMD(threshold=0.2), "no use with stop='fixed'"),
        (EMD(stop="rilling", threshold=0.05), "needs threshold="),
        (EMD(stop="sd_cauchy", threshold=np.nan), "threshold must be a finite number"),
        (EMD(n_jobs=0), "n_jobs must not be 0"),
        (EMD(backend="pyemd", stop="rilling"), "cannot honour stop='rilling'"),
        (CEEMDAN(backend="pyemd", ends="slope"), "cannot honour ends='slope'"),
        (EEMD(n_trials=10**9), "n_trials must be a whole number from 1 to 10000"),
        (EEMD(noise_std=-1), "noise_std must be a finite number above 0"),
        (EEMD(random_state="seed"), "random_state must be"),
        (MaskedEMD(mask_freqs=[10]), "needs sfreq="),
        (MaskedEMD(mask_freqs=[10, 20], sfreq=100), "must fall from first to last"),
        (MaskedEMD(mask_freqs=60, sfreq=100), "Nyquist frequency, 50 Hz"),
        (DWT(wavelet="morl"), "wavelet must be a name"),
    ],
)
def test_nonsense_is_refused(decomposer, message):
    with pytest.raises(ValueError, match=message):
        decomposer.fit(walk(0))


def test_a_result_too_large_for_memory_is_refused_with_its_size(monkeypatch):
    monkeypatch.setattr("mne_emd._checks.available_memory", lambda: 1e9)
    with pytest.raises(MemoryError, match=r"would take 40\.\d GB, but 1\.0 GB are free\. Pick"):
        CEEMDAN(n_trials=10_000).fit_transform(walk(0, 100_000))
