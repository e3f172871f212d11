import matplotlib.pyplot as plt
import mne
import numpy as np
import pandas as pd
import pytest
from mne import time_frequency as tf
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, signal

from mne_emd import EMD, MEMD, hilbert_huang
from mne_emd.features import marginal_spectrum
from mne_emd.simulation import simulate_raw

SFREQ = 250.0
FREQS = np.arange(1.0, 61.0)
TIMES = np.arange(2000) / SFREQ


def tone(hertz, times=TIMES):
    return np.sin(2 * np.pi * hertz * times)


@pytest.fixture
def raw():
    names = ["Fz", "Cz", "Pz", "O1"]
    return simulate_raw(duration=12, ch_names=names, artifacts=[], random_state=0)[0]


@pytest.fixture
def epochs(raw):
    events = mne.make_fixed_length_events(raw, start=1, stop=11)
    events[::2, 2] = 2
    metadata = pd.DataFrame({"trial": range(len(events))})
    ids = {"odd": 1, "even": 2}
    return mne.Epochs(raw, events, ids, -0.4, 0.8, metadata=metadata, preload=True).drop([1])


def test_ridge_follows_a_chirp_more_sharply_than_morlet():
    # With fewer than ten samples a cycle, peaks fall between samples and the ridge jitters by 2 %.
    sfreq = 500.0
    times = np.arange(4000) / sfreq
    x, truth = signal.chirp(times, 5, times[-1], 35), np.linspace(5, 35, times.size)
    freqs, inner = np.arange(3, 45, 0.25), slice(500, -500)
    ours = hilbert_huang(x, freqs, sfreq=sfreq).data[0][:, inner]
    assert_allclose(freqs[ours.argmax(axis=0)], truth[inner], atol=0.5)

    def blur(power):
        return np.sqrt(np.average((freqs[:, None] - truth[inner]) ** 2, weights=power))

    for n_cycles in (5, 7, freqs):
        morlet = tf.tfr_array_morlet(x[None, None], sfreq, freqs, n_cycles, output="power")
        assert blur(ours) < 0.5 * blur(morlet[0, 0][:, inner])


@pytest.mark.parametrize("bandwidth", [None, 3.0])
def test_energy_of_tones_is_conserved(bandwidth):
    x = 2 * tone(30) + tone(4)
    power = hilbert_huang(x + 100, FREQS, sfreq=SFREQ, bandwidth=bandwidth).data[0].mean(axis=-1)
    assert_allclose([power[15:].sum(), power[:15].sum()], [2, 0.5], rtol=0.02)


def test_energy_of_eeg_is_that_of_its_modes(raw):
    power = hilbert_huang(raw, np.arange(126)).data.sum(axis=1).mean(axis=-1)
    modes = EMD().fit_transform(raw)[:, :-1]
    assert_allclose(power, (modes**2).sum(axis=1).mean(axis=-1), rtol=0.03)


def test_power_outside_the_bins_is_left_out():
    assert hilbert_huang(tone(30), [5, 10, 15], sfreq=SFREQ).data.mean() < 1e-3


def test_decimation_averages_around_the_times_it_keeps(raw):
    whole, thin = hilbert_huang(raw, FREQS), hilbert_huang(raw, FREQS, decim=5)
    assert thin.sfreq == 50
    assert_allclose(thin.times, raw.times[::5])
    assert_allclose(thin.data[..., 7], whole.data[..., 33:38].mean(axis=-1))


def test_blocks_leave_no_seams(monkeypatch):
    times = np.arange(9000) / SFREQ
    envelope = 2 + tone(0.25, times)
    monkeypatch.setattr("mne_emd.features._blocks.BLOCK", 1000)
    x = envelope * tone(20, times) * [[1], [2]]
    tfr = hilbert_huang(x, [10, 20, 30], sfreq=SFREQ, decim=7, n_jobs=2)
    assert_allclose(tfr.data[:, 1, 20:-20], envelope[::7][20:-20] ** 2 * [[0.5], [2]], rtol=0.03)


def test_epochs_work_as_in_mne(epochs):
    tfr = hilbert_huang(epochs, FREQS, decim=4, bandwidth=2.0)
    assert isinstance(tfr, tf.EpochsTFRArray)
    assert tfr.method == "hht"
    assert_allclose(tfr.times, epochs.times[::4], atol=1e-12)
    assert_array_equal(tfr.events, epochs.events)
    assert list(tfr["even"]["trial > 3"].metadata["trial"]) == [4, 6, 8]
    average = hilbert_huang(epochs, FREQS, decim=4, bandwidth=2.0, average=True)
    assert_allclose(average.data, tfr.average().data)
    assert average.nave == 9
    assert np.isfinite(average.apply_baseline((None, 0), "logratio").data).all()
    assert average.plot(picks="Pz", show=False)
    assert average.plot_topomap(show=False)
    plt.close("all")


def test_other_containers(raw, epochs):
    tfr = hilbert_huang(raw, FREQS, picks=["Pz", "Fz"], decim=10)
    assert isinstance(tfr, tf.RawTFRArray)
    assert tfr.plot(picks="Pz", show=False)
    plt.close("all")
    tiny = hilbert_huang(1e-9 * raw.get_data(tfr.ch_names), FREQS, sfreq=SFREQ, decim=10)
    assert_allclose(tiny.data, 1e-18 * tfr.data, rtol=1e-6)
    assert hilbert_huang(epochs.average(), FREQS).nave == 9
    whole = hilbert_huang(epochs.get_data(), FREQS, sfreq=SFREQ)
    assert_allclose(hilbert_huang([epochs[0], epochs[3]], FREQS)[1].data, whole.data[3:4])
    assert hilbert_huang(epochs[0], FREQS, decomposer=MEMD(n_directions=8)).data.any()


def test_saving(raw, epochs, tmp_path):
    pytest.importorskip("h5io")
    for inst in (raw, epochs, epochs.average(), epochs.get_data()):
        tfr = hilbert_huang(inst, FREQS, decim=10, sfreq=SFREQ)
        tfr.save(tmp_path / "a-tfr.h5", overwrite=True)
        again = tf.read_tfrs(tmp_path / "a-tfr.h5")
        assert again.method == "hht"
        assert_array_equal(again.data, tfr.data)
    epochs.metadata = None  # MNE needs PyTables as well to save a Spectrum's metadata.
    for inst in (raw, epochs, epochs.get_data()):
        marginal = marginal_spectrum(inst, FREQS, sfreq=SFREQ)
        marginal.save(tmp_path / "a.h5", overwrite=True)
        assert_array_equal(tf.read_spectrum(tmp_path / "a.h5").data, marginal.data)


def test_skipped_spans():
    x = tone(10)
    x[500:1000] = np.nan
    raw = mne.io.RawArray(x[None], mne.create_info(["Cz"], SFREQ, "eeg"))
    with pytest.raises(ValueError, match=r"'Cz' holds NaN at 2\.000 s"):
        hilbert_huang(raw, FREQS)
    raw.annotations.append(2, 2, "BAD_ACQ_SKIP")
    power = hilbert_huang(raw, FREQS).data[0]
    assert not power[:, 500:1000].any()
    assert_allclose(power[9, 1100:1900], 0.5, rtol=0.02)
    assert_allclose(marginal_spectrum(raw, FREQS).data.sum(), 0.5, rtol=0.02)
    raw.annotations.append(0, 8, "BAD_all")
    with pytest.raises(ValueError, match="cover all"):
        marginal_spectrum(raw, FREQS)


def test_marginal_is_a_density_on_uneven_bins():
    freqs = np.geomspace(2, 60, 30)
    result = marginal_spectrum(3 * tone(20), freqs, sfreq=SFREQ)
    assert_allclose(integrate.trapezoid(result.data[0], freqs), 4.5, rtol=0.02)


def test_marginal_of_epochs_is_the_mean_over_time(epochs):
    result = marginal_spectrum(epochs, FREQS / 2)
    assert_allclose(result.data, 2 * hilbert_huang(epochs, FREQS / 2).data.mean(axis=-1))
    assert list(result["odd"].metadata["trial"]) == [3, 5, 7, 9]
    assert result.average().plot(show=False)
    plt.close("all")


@pytest.mark.parametrize("freqs", [10, [10], [20, 10], [10, 200], [-1, 5], [1, np.nan], "ab"])
def test_bad_frequencies(freqs):
    with pytest.raises(ValueError, match="freqs must"):
        hilbert_huang(tone(10), freqs, sfreq=SFREQ)


def test_a_result_beyond_memory_is_refused():
    x = np.broadcast_to(0.0, (1000, 10**6))
    with pytest.raises(MemoryError, match="Raise decim"):
        hilbert_huang(x, np.linspace(1, 100, 1000), sfreq=SFREQ)
