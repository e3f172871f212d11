"""The heartbeat canceller on simulated EEG, with couplings that are known."""

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import io, signal

from mne_emd import CEEMDAN, DWT, EMD, CEEMDANECGCanceller, RLSFilter, StreamCleaner, make_cleaner
from mne_emd.io import read_recording
from mne_emd.metrics import relative_error
from mne_emd.simulation import simulate_raw

SFREQ = 128.0


def parts(sfreq=SFREQ, duration=60, seed=0):
    """One channel of clean EEG and an ECG, both of unit variance."""
    options = {"ch_names": ["C3"], "artifacts": ["heartbeat"], "n_seizures": 0, "spikes": False}
    raw, truth = simulate_raw(duration=duration, sfreq=sfreq, random_state=seed, **options)
    return unit(truth.get_data()[0]), unit(raw.get_data("ECG")[0])


def unit(x):
    return (x - x.mean()) / x.std()


def through_fir(ecg, seed=0):
    return unit(signal.lfilter(np.random.default_rng(seed).standard_normal(12), 1, ecg))


def canceller(sfreq=SFREQ, **params):
    return CEEMDANECGCanceller(ch_name=1, sfreq=sfreq, output="array", random_state=0, **params)


def cancel(x, ecg, **params):
    return canceller(**params).fit_transform(np.array([x, ecg]))[0]


def regress(x, ecg):
    lagged = np.array([signal.lfilter(tap, 1, ecg) for tap in np.eye(16)]).T
    return x - lagged @ np.linalg.lstsq(lagged, x, rcond=None)[0]


@pytest.fixture(scope="module")
def pair():
    return parts()


@pytest.mark.parametrize("size", [0.3, 2.0])
def test_steady_coupling_is_no_worse_than_regression(size):
    ours, theirs = [], []
    for seed in range(8):  # In any one minute, either may be the luckier.
        eeg, ecg = parts(seed=seed)
        x = eeg + size * through_fir(ecg, seed)
        ours.append(cancel(x, ecg) - eeg)
        theirs.append(regress(x, ecg) - eeg)
    assert np.std(ours) < np.std(theirs)
    assert np.std(np.array(ours)[:, 12:128]) < 2 * np.std(ours)  # No start-up transient.


def test_follows_a_shifting_coupling(pair):
    eeg, ecg = pair
    after = np.clip(np.arange(len(eeg)) / SFREQ / 4 - 7, 0, 1)
    x = eeg + (1 - after) * through_fir(ecg, 1) + after * through_fir(ecg, 2)
    assert relative_error(cancel(x, ecg), eeg) < 0.25 * relative_error(regress(x, ecg), eeg)


def test_a_late_shift_is_followed_and_sways_no_other_channel():
    eeg, ecg = parts(duration=270)
    steady, late = eeg + through_fir(ecg, 1), np.arange(len(eeg)) > 200 * SFREQ
    shifted = np.where(late, eeg + through_fir(ecg, 2), steady)
    fitted = canceller(decomposer="passthrough").set_params(ch_name=2)
    fitted.fit(np.array([steady, steady, ecg])[:, : 60 * 128])
    calm, mixed = (fitted.transform(np.array([steady, x, ecg])) for x in (steady, shifted))
    assert_array_equal(mixed[0], calm[0])
    assert relative_error(calm[0], eeg) < 2 * relative_error(regress(steady, ecg), eeg)
    assert relative_error(mixed[1, 205 * 128 :], eeg[205 * 128 :]) < 0.1


def test_a_short_memory_follows_a_flip_of_sign_better(pair):
    eeg, ecg = pair
    x = eeg + through_fir(ecg) * np.repeat([1, -1], len(eeg) // 2)
    chosen, short, long = (
        relative_error(cancel(x, ecg, memory=memory, decomposer="passthrough"), eeg)
        for memory in (None, 3, 300)
    )
    assert chosen < short < 0.4 * long


def test_the_default_removes_what_its_rls_filters_say(pair, monkeypatch):
    eeg, ecg = pair
    data = np.array([eeg + through_fir(ecg), ecg])
    fitted = canceller(decomposer="passthrough").fit(data)
    push_blocks = RLSFilter.push_blocks
    monkeypatch.setattr(RLSFilter, "push_blocks", lambda *a, **k: 0 * push_blocks(*a, **k))
    # The first quarter of a second fades over from the filter that `fit` learned.
    assert_array_equal(fitted.transform(data)[0, 32:], data[0, 32:])


@pytest.mark.parametrize("latency", [None, 3.0])
def test_a_heartbeat_that_has_gone_is_not_put_in(pair, latency):
    eeg, ecg = pair
    fitted = canceller(latency=latency, decomposer="passthrough")
    fitted.fit(np.array([eeg + 10 * through_fir(ecg), ecg]))
    data = np.array(pair)[:, : 6 * 128]
    # An epoch this short is cleaned with the filter from `fit`, so only the guard can save it.
    assert fitted.transform(data[:, :384]).std() < 1.2 * data[0, :384].std()
    results = []
    for n_chunks in (1, 101):
        live = StreamCleaner(fitted)
        pushed = [live.push(chunk) for chunk in np.array_split(data, n_chunks, axis=1)]
        results.append(np.hstack([*pushed, live.flush()])[0, live.latency_samples :])
    assert live.latency_samples <= (latency or 0.75) * SFREQ
    assert_allclose(*results, atol=1e-12)
    assert results[0].std() < 1.2 * data[0].std()


def test_a_clipped_stretch_stays_as_it_is(pair):
    eeg, ecg = pair
    x = eeg + through_fir(ecg)
    x[3000:3200] = 9.0
    cleaned = cancel(x, ecg, decomposer="passthrough")
    assert_array_equal(cleaned[3000:3200], 9.0)
    assert relative_error(cleaned[3200:], eeg[3200:]) < 0.1


def test_leaves_clean_eeg_alone(pair):
    assert relative_error(cancel(*pair), pair[0]) < 0.03


@pytest.mark.parametrize("sfreq", [100.0, 173.61, 1000.0])
@pytest.mark.parametrize("lag", [-0.2, 0.4])
def test_artifact_may_lead_or_follow_at_any_rate(sfreq, lag):
    eeg, ecg = parts(sfreq, duration=40)
    x = eeg + np.roll(ecg, round(lag * sfreq))
    fitted = canceller(sfreq).fit(np.array([x, ecg]))
    assert fitted.lags_[np.abs(fitted.filters_[0]).argmax()] == pytest.approx(lag, abs=0.02)
    assert relative_error(fitted.transform(np.array([x, ecg]))[0], eeg) < 0.2


def test_short_epochs_use_what_fit_learned(pair):
    eeg, ecg = pair
    data = np.array([eeg + through_fir(ecg), ecg])
    epochs = data[:, 40 * 128 :].reshape(2, 20, 128).swapaxes(0, 1)
    cleaned = canceller().fit(data[:, : 40 * 128]).transform(epochs)
    # The first 12 samples hold the echo of ECG from before the epoch, which no filter can know.
    assert relative_error(cleaned[:, 0, 12:], eeg[40 * 128 :].reshape(20, 128)[:, 12:]) < 0.1


@pytest.mark.parametrize("method", ["adaptive", "published"])
@pytest.mark.parametrize("fault", ["flat", "noise"])
def test_recovers_from_a_detached_lead(pair, method, fault):
    eeg, ecg = pair
    x, broken, late = eeg + through_fir(ecg), ecg.copy(), slice(40 * 128, None)
    broken[2500:3500] = 0 if fault == "flat" else 1e4 * np.random.default_rng(0).normal(size=1000)
    options = {"method": method, "decomposer": "passthrough"}
    sound, spoilt = (cancel(x, lead, **options) for lead in (ecg, broken))
    assert np.abs(spoilt).max() < 2 * np.abs(x).max()
    assert np.std((spoilt - eeg)[late]) < 1.2 * np.std((sound - eeg)[late]) + 0.02


def test_live_is_nearly_as_good_as_offline():
    eeg, ecg = parts(duration=120)
    data, half = np.array([eeg + through_fir(ecg), ecg]), 60 * 128
    fitted = canceller().fit(data[:, :half])
    live = StreamCleaner(fitted)
    pushed = [live.push(chunk) for chunk in np.array_split(data[:, half:], 300, axis=1)]
    cleaned = np.hstack([*pushed, live.flush()])[0, live.latency_samples :]
    offline = relative_error(fitted.transform(data[:, half:])[0], eeg[half:])
    assert relative_error(cleaned, eeg[half:]) < 1.5 * offline


@pytest.mark.parametrize(("memory", "forgetting"), [(None, 1 - 1 / 160), (5, np.exp(-1 / 640))])
def test_published_without_decomposition_is_the_papers_filter(pair, memory, forgetting):
    eeg, ecg = (unit(x[: 30 * 128]) for x in pair)
    x = unit(eeg + through_fir(ecg))
    expected = RLSFilter(n_taps=16, forgetting=forgetting).push(x[None], ecg)[0]
    assert_allclose(
        cancel(x, ecg, method="published", decomposer="passthrough", memory=memory),
        expected,
        atol=1e-9,
    )


def test_published_split_frequency(pair):
    freqs, power = signal.welch(pair[1], SFREQ, nperseg=2048)
    fitted = canceller(method="published", decomposer=DWT()).fit(np.array(pair))
    expected = freqs[np.searchsorted(power.cumsum(), 0.05 * power.sum())]
    assert fitted.split_freq_ == pytest.approx(expected, abs=0.1)


@pytest.mark.parametrize("decomposer", [DWT(), EMD(), CEEMDAN(n_trials=10)], ids=repr)
def test_published_drops_slow_modes_and_the_heartbeat(pair, decomposer):
    eeg, ecg = pair
    eeg = signal.sosfiltfilt(signal.butter(4, 1, "high", fs=SFREQ, output="sos"), eeg)
    artifact = through_fir(ecg) + 2 * np.sin(2 * np.pi * 0.15 * np.arange(len(eeg)) / SFREQ)
    cleaned = cancel(eeg + artifact, ecg, method="published", decomposer=decomposer)
    assert np.std(cleaned - eeg) < 0.3 * np.std(artifact)


def test_errors_name_the_likely_lead(pair):
    raw = mne.io.RawArray(np.array(pair), mne.create_info(["C3", "ECG EKG-Ref"], SFREQ, "eeg"))
    with pytest.raises(ValueError, match="Pass ch_name='ECG EKG-Ref'"):
        CEEMDANECGCanceller().fit(raw)
    with pytest.raises(ValueError, match="tmin must be 0 or less"):
        canceller(tmin=0.1).fit(np.array(pair))


def test_a_bad_memory_is_refused(pair):
    for memory in (0, -1, np.nan, np.inf, "3", True):
        with pytest.raises(ValueError, match="memory must be"):
            canceller(memory=memory).fit(np.array(pair))
    with pytest.raises(ValueError, match="shorter than the filter's span"):
        canceller(memory=0.05, method="published").fit(np.array(pair))


def test_says_whether_the_lead_shows_beats(pair):
    eeg, quick = pair[0], canceller(method="published")
    assert quick.fit(np.array(pair)).lead_shows_beats_ is True
    for lead in (np.random.default_rng(0).normal(size=len(eeg)), 0 * eeg):
        with pytest.warns(RuntimeWarning, match="no QRS|is flat"):
            assert quick.fit(np.array([eeg, lead])).lead_shows_beats_ is False


def test_a_flat_lead_warns_and_changes_nothing(pair):
    with pytest.warns(RuntimeWarning, match="is flat"):
        assert_array_equal(cancel(pair[0], np.zeros_like(pair[1])), pair[0])


def test_real_pulse_artifact_on_unseen_beats(data_dir):
    data = io.loadmat(data_dir / "oset/SampleEEG1.mat")["dat"].astype(float)
    data = data if len(data) == 3 else data.T
    first, second = np.array_split(data[1:], 2, axis=1)
    cleaned = canceller(250.0).fit(first).transform(second)[0]
    qrs = signal.sosfiltfilt(signal.butter(2, (8, 30), "band", fs=250, output="sos"), second[1])
    peaks = signal.find_peaks(qrs**2, height=0.3 * np.quantile(qrs**2, 0.998), distance=100)[0]
    around = peaks[2:-2, None] + np.arange(-75, 150)
    assert np.std(cleaned[around].mean(axis=0)) < 0.2 * np.std(second[0][around].mean(axis=0))


def test_a_real_lead_whose_filter_shapes_have_clustered_eigenvalues(data_dir):
    raw = read_recording(data_dir / "field/sleep/night.edf").crop(0, 600)
    raw.pick(["FP1-A1", "C3-A1", "O1-A1", "ECG"]).load_data()
    assert make_cleaner(steps="ecg", random_state=0).fit(raw)["ecg"].filters_.any()
