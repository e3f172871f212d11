import pickle

import mne
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from mne_emd import DWT, EEMD, EMD, MEMD, ERPDetector
from mne_emd.simulation import simulate_raw

WINDOW = {"tmin": 0.25, "tmax": 0.55}


def make_epochs(n=60, sfreq=250.0, width=0.06, size=2.0, spread=0.0, names=("Pz",), seed=0):
    """Epochs, and the true latency and height of their wave."""
    times = np.arange(round(-0.2 * sfreq), round(sfreq)) / sfreq
    raw, _ = simulate_raw(
        duration=1.25 * n,
        sfreq=sfreq,
        ch_names=names,
        artifacts=[],
        n_seizures=0,
        spikes=False,
        random_state=seed,
    )
    noise = raw.get_data(stop=n * times.size).reshape(len(names), n, -1).swapaxes(0, 1)
    rng = np.random.default_rng(seed)
    latency = rng.uniform(0.3, 0.5, n)
    height = size * noise.std() * (1 + spread * rng.uniform(-1, 1, n))
    wave = height[:, None] * np.exp(-0.5 * ((times - latency[:, None]) / width) ** 2)
    return mne.EpochsArray(noise + wave[:, None], raw.info, tmin=times[0]), latency, height


def low_pass_peak(epochs):
    sos = signal.butter(4, 6, fs=epochs.info["sfreq"], output="sos")
    inside = (epochs.times >= 0.25) & (epochs.times <= 0.55)
    smooth = signal.sosfiltfilt(sos, epochs.get_data()[:, 0])[:, inside]
    return np.column_stack([epochs.times[inside][smooth.argmax(1)], smooth.max(1)])


@pytest.fixture(scope="module")
def epochs():
    with mne.use_log_level("WARNING"):
        return make_epochs(30, names=("Cz", "Pz"), spread=0.5)[0]


@pytest.fixture(scope="module")
def detector(epochs):
    return ERPDetector(**WINDOW).fit(epochs)


@pytest.mark.parametrize("sfreq", [100.0, 1000.0])
@pytest.mark.parametrize("width", [0.025, 0.09])
def test_a_strong_wave_is_measured_exactly(sfreq, width):
    epochs, latency, height = make_epochs(30, sfreq, width, size=200, spread=0.5)
    detector = ERPDetector(**WINDOW)
    features = detector.fit_transform(epochs)
    assert_allclose(features[:, 0], latency, atol=0.006)
    assert_allclose(features[:, 1], height, rtol=0.05)
    assert_allclose(detector.widths_, 2.355 * width, rtol=0.1)


@pytest.mark.parametrize("width", [0.03, 0.06, 0.1])
def test_beats_low_pass_peak_picking(width):
    epochs, *truth = make_epochs(150, width=width)
    ours, theirs = (
        np.abs(features - np.transpose(truth)).mean(axis=0)
        for features in (ERPDetector(**WINDOW).fit_transform(epochs), low_pass_peak(epochs))
    )
    assert (ours < 0.9 * theirs).all()


def test_differences_between_trials_survive_and_shrinkage_trades_them():
    epochs, latency, height = make_epochs(150, spread=0.6)
    usual, loose = (ERPDetector(**WINDOW, shrinkage=s).fit_transform(epochs) for s in (0.4, 0))
    assert np.polyfit(latency, usual[:, 0], 1)[0] > 0.75
    assert 0.65 < np.polyfit(height, usual[:, 1], 1)[0] < np.polyfit(height, loose[:, 1], 1)[0]


def test_a_wave_unlike_those_of_the_fit_is_still_measured():
    times = np.arange(250) / 250
    noise = 0.01 * np.random.default_rng(0).standard_normal((41, 250))
    usual, odd = (np.exp(-0.5 * ((times - at) / 0.04) ** 2) for at in (0.32, 0.48))
    detector = ERPDetector(**WINDOW, sfreq=250).fit(usual + noise[1:])
    assert_allclose(detector.transform(2 * odd + noise[:1]), [[0.48, 2]], rtol=0.03)


def test_a_negative_wave_mirrors_a_positive_one(epochs, detector):
    flipped = mne.EpochsArray(-epochs.get_data(), epochs.info, tmin=epochs.tmin)
    negative = ERPDetector(**WINDOW, polarity="negative").fit(flipped)
    assert_allclose(negative.transform(flipped), detector.transform(epochs) * [1, -1, 1, -1])
    assert_allclose(negative.denoise(flipped).get_data(), -detector.denoise(epochs).get_data())


@pytest.mark.parametrize(("scale", "offset"), [(1e-10, 0), (1e11, 0), (1, 0.05)])
def test_scale_and_offset_change_only_the_amplitude(epochs, detector, scale, offset):
    other = ERPDetector(**WINDOW, sfreq=250, epoch_tmin=-0.2)
    features = other.fit_transform(scale * epochs.get_data() + offset)
    features[:, 1::2] = (features[:, 1::2] - offset) / scale
    assert_allclose(features, detector.transform(epochs), rtol=1e-6)


def test_an_epoch_is_measured_alone_and_in_any_container(epochs, detector):
    before, expected = pickle.dumps(detector), detector.transform(epochs)
    assert_allclose(detector.transform([epochs[4], epochs[2]]), expected[[4, 2]])
    assert_allclose(detector.transform(epochs.get_data()[7:8]), expected[7:8])
    assert_allclose(detector.transform(epochs[3].average()), expected[3:4])
    assert_allclose(detector.transform(epochs.copy().reorder_channels(["Pz", "Cz"])), expected)
    assert_allclose(pickle.loads(before).transform(epochs), expected)
    assert pickle.dumps(detector) == before


def test_shorter_epochs_are_aligned_by_time():
    epochs, latency, _ = make_epochs(30, size=50)
    detector = ERPDetector(**WINDOW).fit(epochs)
    assert_allclose(detector.transform(epochs.crop(0.0, 0.8))[:, 0], latency, atol=0.005)


def test_jobs_and_labels_change_nothing(epochs, detector):
    many = np.tile(epochs.get_data(), (9, 1, 1))  # More than one batch.
    other = ERPDetector(**WINDOW, n_jobs=2).fit(epochs, np.arange(30) % 2)
    assert_allclose(other.transform(many), np.tile(detector.transform(epochs), (9, 1)))


def test_denoised_trials_are_nearer_the_truth_and_hold_the_amplitude():
    epochs, latency, height = make_epochs(names=("Pz", "Oz"))
    epochs.metadata = pd.DataFrame({"trial": range(60)})
    original, detector = epochs.get_data(), ERPDetector(**WINDOW, picks="Pz").fit(epochs)
    denoised = detector.denoise(epochs)
    truth = height[:, None] * np.exp(-0.5 * ((epochs.times - latency[:, None]) / 0.06) ** 2)
    assert (denoised.get_data()[:, 0] - truth).std() < 0.6 * (original[:, 0] - truth).std()
    assert_array_equal(denoised.get_data()[:, 1], original[:, 1])
    assert_array_equal(epochs.get_data(), original)
    assert denoised.metadata.equals(epochs.metadata)
    inside = (epochs.times >= 0.25) & (epochs.times <= 0.55)
    assert_allclose(denoised.get_data()[:, 0, inside].max(1), detector.transform(epochs)[:, 1])


def test_table_joins_metadata_after_drops(epochs, detector):
    epochs, expected = epochs.copy(), detector.transform(epochs)
    epochs.metadata = pd.DataFrame({"trial": range(30)})
    epochs.drop([0, 5])
    joined = epochs.metadata.join(detector.to_data_frame(epochs))
    assert list(joined)[1:] == ["Cz_latency", "Cz_amplitude", "Pz_latency", "Pz_amplitude"]
    assert_allclose(joined.iloc[:, 1:], expected[joined["trial"]])


def test_cross_validation_with_pandas_output():
    epochs, _, height = make_epochs(size=6, spread=0.9)
    model = make_pipeline(ERPDetector(**WINDOW), StandardScaler(), LinearDiscriminantAnalysis())
    model.set_output(transform="pandas")
    assert cross_val_score(model, epochs, height > np.median(height), cv=3).mean() > 0.85
    assert list(model[0].fit_transform(epochs)) == ["Pz_latency", "Pz_amplitude"]


@pytest.mark.parametrize("decomposer", [EMD(), DWT(), EEMD(n_trials=4), MEMD(n_directions=8)])
def test_other_decomposers(decomposer):
    epochs, latency, _ = make_epochs(12, size=20, names=("Cz", "Pz"))
    detector = ERPDetector(**WINDOW, decomposer=decomposer, random_state=0)
    features = detector.fit_transform(epochs)
    assert_allclose(features[:, 2], latency, atol=0.01)
    assert_allclose(detector.transform(epochs[5]), features[5:6])


@pytest.mark.filterwarnings("error")
def test_flat_single_and_tiny_inputs(epochs):
    data = epochs.get_data()
    data[:, 0] = 3.0
    detector = ERPDetector(tmin=0.4, tmax=0.8, sfreq=250)
    assert_allclose(detector.fit_transform(data)[:, :2], [[0.6, 3.0]] * 30)
    assert np.isnan(detector.widths_[0])
    bell = np.exp(-0.5 * ((np.arange(300) / 250 - 0.5) / 0.05) ** 2)
    assert_allclose(detector.fit_transform(bell), [[0.5, 1.0]], rtol=0.02)
    for n_times in range(1, 7):
        assert np.isfinite(ERPDetector(sfreq=250).fit_transform(data[..., :n_times])).all()


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"tmin": 250, "tmax": 500}, "in seconds"),
        ({"tmin": 0.5, "tmax": 0.3}, "less than tmax"),
        ({"tmin": 0.301, "tmax": 0.302}, "no sample"),
        ({"polarity": "up"}, "polarity"),
        ({"shrinkage": 1.5}, "from 0 to 1"),
        ({"epoch_tmin": 0.0}, "contradicts"),
    ],
)
def test_bad_parameters(epochs, params, message):
    with pytest.raises(ValueError, match=message):
        ERPDetector(**params).fit(epochs)


def test_bad_data(epochs, detector):
    data = epochs.get_data()
    with pytest.raises(ValueError, match="sfreq"):
        ERPDetector().fit(data)
    data[2, 1, 100] = np.nan
    with pytest.raises(ValueError, match=r"'Pz' holds NaN .* epoch 2"):
        detector.transform(data)
    with pytest.raises(ValueError, match="not within the epochs"):
        detector.transform(epochs.copy().crop(0, 0.4))
    with pytest.raises(ValueError, match="start from"):
        detector.transform([epochs[0], epochs[1].shift_time(0.1)])


def test_real_latency_follows_reaction_time(data_dir):
    raw = mne.io.read_raw_eeglab(data_dir / "eeglab/eeglab_data.set", preload=True)
    events, ids = mne.events_from_annotations(raw)
    pairs = (events[:-1, 2] == ids["square"]) & (events[1:, 2] == ids["rt"])
    epochs = mne.Epochs(raw, events[:-1][pairs], tmin=-0.2, tmax=1.0, picks="Cz")
    latency = ERPDetector(tmin=0.25, tmax=0.6).fit_transform(epochs)[:, 0]
    assert np.corrcoef(latency, np.diff(events[:, 0])[pairs])[0, 1] > 0.3


def test_rows_of_a_table_are_denoised_as_epochs(epochs):
    x = epochs.get_data()[:, :1]
    detector = ERPDetector(**WINDOW, sfreq=250.0, epoch_tmin=-0.2)
    assert_array_equal(detector.fit(x[:, 0]).denoise(x[:, 0]), detector.fit(x).denoise(x)[:, 0])
