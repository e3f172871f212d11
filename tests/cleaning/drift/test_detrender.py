import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal

from mne_emd import EMD, EnergyDetrender
from mne_emd.cleaning.drift._waves import baseline
from mne_emd.decomposition._filter_bank import FilterBank
from mne_emd.metrics import relative_error
from mne_emd.simulation import simulate_raw


def simulate(sfreq=250):
    pair = simulate_raw(
        duration=60, sfreq=sfreq, ch_names=["T7", "Fp1", "O2"], artifacts=["drift"], random_state=1
    )
    return [raw.get_data() for raw in pair]


def high_pass_error(x, truth, sfreq=250):
    filtered = (mne.filter.filter_data(x, sfreq, low, None) for low in (0.1, 0.5, 1))
    return min(relative_error(y, truth) for y in filtered)


def detrend(x, sfreq=250, **params):
    return EnergyDetrender(sfreq=sfreq, **params).fit_transform(x)


@pytest.mark.parametrize("sfreq", [100, 173.61, 2000])
def test_drift_goes_and_clean_eeg_stays(sfreq):
    x, truth = simulate(sfreq)
    assert relative_error(detrend(x, sfreq), truth) < high_pass_error(x, truth, sfreq)
    assert relative_error(detrend(truth, sfreq), truth) < 0.03


def test_the_slow_waves_of_sleep_stay():
    _, truth = simulate()
    times = np.arange(truth.shape[1]) / 250
    truth += 1e-4 * np.sin(2 * np.pi * 0.7 * times) * np.sin(np.pi * times / 20) ** 2
    assert relative_error(detrend(truth + 0.1), truth) < 0.05


@pytest.mark.parametrize("n_times", [1, 2, 40, 250, 5000])
def test_a_constant_goes_whole(n_times):
    assert_allclose(detrend(np.full(n_times, 0.3)), 0, atol=1e-15)


def test_a_steep_line_on_volts_of_offset_changes_nothing():
    x, _ = simulate()
    line = 2 + np.linspace(0, 0.5, x.shape[1])
    assert relative_error(detrend(x + line), detrend(x + 0.01)) < 0.01


def test_short_epochs_lose_their_offsets_and_keep_their_waves():
    epochs = simulate()[1].reshape(3, -1, 250).swapaxes(0, 1)
    assert relative_error(detrend(epochs), epochs) < 0.05
    assert relative_error(detrend(epochs + 0.01), signal.detrend(epochs)) < 0.2


def test_a_lower_cutoff_keeps_slower_waves():
    x = simulate()[1] + 1e-4 * np.sin(2 * np.pi * 0.15 * np.arange(15000) / 250)
    assert relative_error(detrend(x), x) > 0.8
    assert relative_error(detrend(x, cutoff=0.1), x) < 0.05


@pytest.mark.parametrize("decomposer", [EMD(), FilterBank()], ids=repr)
def test_other_decomposers_will_do(decomposer):
    x, truth = simulate()
    assert relative_error(detrend(x, decomposer=decomposer), truth) < 0.1 * relative_error(x, truth)


def test_glitches_steps_and_garbage_spoil_nothing_around_them():
    x, _ = simulate()
    expected, spoilt = detrend(x)[:, :10000], x.copy()
    spoilt[0, 1234] = 0.7
    spoilt[1, 5000:] += 0.4
    spoilt[:, 10000:] = 50 * np.random.default_rng(0).standard_normal((3, 5000))
    error = np.abs(detrend(spoilt)[:, :10000] - expected)
    assert error[0, 1234] > 0.69
    error[0, 1234] = 0
    assert error.max() < 2 * expected.std()


def test_a_cutoff_at_nyquist_warns_and_falls_back():
    x, _ = simulate()
    with pytest.warns(RuntimeWarning, match="Using 15.625 Hz"):
        assert_allclose(detrend(x, cutoff=125), detrend(x, cutoff=15.625))


def test_real_clean_eeg_stays(data_dir):
    raw = mne.io.read_raw(data_dir / "eegmat/Subject03_2.edf").pick(range(19)).crop(0, 60)
    assert relative_error(EnergyDetrender().fit_transform(raw), raw) < 0.03


TIMES = np.arange(15000) / 250
WANDER = 1e-3 + 1e-4 * np.sin(2 * np.pi * 0.05 * TIMES)


def background():
    _, raw = simulate_raw(duration=60, ch_names=["Pz"], artifacts=[], random_state=2)
    return raw.get_data()[0]


def bumps(height, width, every):
    return height * np.exp(-0.5 * ((TIMES % every - every / 2) / width) ** 2)


@pytest.mark.parametrize("drift", [0, WANDER], ids=["calm", "drifting"])
@pytest.mark.parametrize(
    "waves",
    [
        bumps(-150e-6, 0.2, 10),
        bumps(400e-6, 0.08, 4),
        75e-6 * np.sin(np.pi * TIMES) * np.sin(np.pi * TIMES / 20) ** 2,
    ],
    ids=["K-complexes", "blinks", "slow waves"],
)
def test_large_waves_stay_whole_and_leave_no_dips(waves, drift):
    x = background() + drift
    assert relative_error(detrend(x + waves) - detrend(x), waves) < 0.2


def test_a_late_evoked_wave_keeps_its_height_in_drift():
    x, waves = background() + WANDER, bumps(10e-6, 0.12, 3)
    average = (detrend(x + waves) - detrend(x)).reshape(-1, 750).mean(axis=0)
    assert average[375] - average[225:275].mean() == pytest.approx(10e-6, rel=0.05)


def test_the_flank_of_a_violent_burst_is_no_jump():
    x = background()
    x[7000:7010] += 0.02 * np.exp(-np.arange(10) / 4) * np.cos(np.arange(10) / 8)
    x[7010:7050] += 5e-4 * np.exp(-np.arange(40) / 8)
    assert np.abs(detrend(x) - x).max() < 1e-4


def test_a_wave_that_ends_at_a_cut_leaves_no_step_there():
    x = background()
    x[-600:-60] += 300e-6
    assert abs(detrend(x)[-15:].mean()) < 30e-6


def test_the_baseline_is_that_of_six_rounds_of_dense_least_squares():
    x, bend = 4 * np.random.default_rng(0).standard_cauchy((11, 60)), np.diff(np.eye(60), 2, axis=0)
    price, stiffest = (3 * 16 / (2 * np.pi)) ** 2, (5 * 16 / (2 * np.pi)) ** 4
    for y, found in zip(x, baseline(x, 16), strict=True):
        trust, stiffness = np.ones(60), price**2
        for _ in range(6):
            curve = np.linalg.solve(np.diag(trust) + bend.T * stiffness @ bend, trust * y)
            trust = 1 / np.maximum(abs(y - curve), 1)
            stiffness = np.minimum(price / abs(bend @ curve), stiffest)
        assert_allclose(found, curve, atol=1e-6)
