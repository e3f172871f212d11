"""The hum remover, on simulated EEG with a known hum."""

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal

from mne_emd import StreamCleaner
from mne_emd.cleaning.mains import LineNoiseRemover


def make_eeg(sfreq=250, seconds=40, n_channels=3, seed=0):
    """Pink noise with alpha that waxes and wanes, of size 1."""
    n_times = round(seconds * sfreq)
    freqs = np.fft.rfftfreq(n_times, 1 / sfreq)
    shape = 1 / (1 + freqs) + 0.5 * np.exp(-(((freqs - 10) / 0.7) ** 2))
    noise = np.random.default_rng(seed).standard_normal((n_channels, n_times))
    x = np.fft.irfft(np.fft.rfft(noise) * shape, n_times)
    return x / x.std()


def make_hum(x, sfreq=250, freq=60, sizes=(2, 0.4)):
    """It wanders by 0.06 Hz, and each channel has its own phases and envelope."""
    t, own = np.arange(x.shape[-1]) / sfreq, np.arange(len(x))[:, None]
    phase = 2 * np.pi * (freq + 0.02) * t + 1.5 * np.sin(t / 4)
    lines = (size * np.sin(k * (phase + own)) for k, size in enumerate(sizes, 1))
    return (1 + 0.2 * np.sin(t / 4 + own)) * sum(lines)


def tone(x, freq, sfreq):
    return np.sin(2 * np.pi * freq * np.arange(x.shape[-1]) / sfreq)


def clean(x, sfreq=250, **params):
    return LineNoiseRemover(sfreq=sfreq, **params).fit_transform(x)


@pytest.mark.parametrize(
    ("sfreq", "freq", "n_channels", "lines", "error"),
    [
        (250, 60, 3, [60, 70, 120], 0.03),
        (250, 50, 1, [50, 100], 0.05),  # The third harmonic falls on the second.
        (256, 50.3, 3, [50.3, 100.6, 105.1], 0.03),
        (500, 50, 2, [50, 100, 150], 0.03),
        (100, 60, 3, [20, 40], 0.2),
    ],
)
def test_hum_is_found_and_removed(sfreq, freq, n_channels, lines, error):
    x = make_eeg(sfreq, n_channels=n_channels)
    mixed = x + make_hum(x, sfreq, freq, (2, 0.4, 0.2))
    remover = LineNoiseRemover(sfreq=sfreq).fit(mixed)
    assert remover.line_freq_ == round(freq)
    assert_allclose(remover.freqs_, lines, atol=0.3)
    assert np.std(remover.transform(mixed) - x) < error


@pytest.mark.parametrize(("sfreq", "freq"), [(100, 50), (50, 60)])
def test_hum_at_the_nyquist_frequency_or_under_alpha_is_removed(sfreq, freq):
    x = make_eeg(sfreq)
    assert np.std(clean(x + make_hum(x, sfreq, freq, [4]), sfreq) - x) < 0.45


@pytest.mark.parametrize("sfreq", [1, 50, 100, 250])
def test_without_hum_nothing_changes(sfreq, caplog):
    x = make_eeg(sfreq)
    x -= x.mean(axis=0)
    mne.utils.logger.addHandler(caplog.handler)
    try:
        remover = LineNoiseRemover(sfreq=sfreq, verbose=True).fit(x)
    finally:
        mne.utils.logger.removeHandler(caplog.handler)
    assert (remover.line_freq_, remover.freqs_.size) == (None, 0)
    assert "found no hum" in caplog.text
    assert_array_equal(remover.transform(x), x)


@pytest.mark.parametrize(("sfreq", "freq"), [(100, 40), (50, 10), (50, 9.99), (250, 40)])
@pytest.mark.parametrize("trial_seconds", [40, 5.03])
def test_a_response_where_an_alias_would_be_stays(sfreq, freq, trial_seconds):
    x = make_eeg(sfreq)
    trial = x[:, : round(trial_seconds * sfreq)]
    x += np.resize(3 * tone(trial, freq, sfreq) + tone(trial, 2 * freq, sfreq), x.shape[-1])
    assert_array_equal(clean(x, sfreq, line_freq=60), x)


def test_a_response_on_the_alias_of_a_harmonic_stays():
    x = make_eeg(160)
    x += 0.5 * tone(x, 40, 160)
    assert np.std(clean(x + make_hum(x, 160, sizes=[2]), 160) - x) < 0.03


def test_there_is_no_hole_in_the_spectrum():
    rng = np.random.default_rng(0)
    x = rng.standard_normal((12, 10000)) + 2 * rng.standard_normal(10000)
    for size in (0.5, 20):
        both = np.array([x, clean(x + make_hum(x, sizes=[size]))])
        freqs, power = signal.welch(both, 250, nperseg=250)
        kept = power[1].mean(axis=0) / power[0].mean(axis=0)
        assert_allclose(kept[freqs != 60], 1, atol=0.2)
        assert 0.6 < kept[60] < 1.1


def test_spikes_glitches_and_offsets_do_not_ring():
    x = make_eeg()
    mixed, added = x + make_hum(x), np.full(x.shape, 1e4)
    added[:, 3000:3007] += 30 * np.bartlett(7)
    added[0, 7000] += 1e5
    assert np.abs(clean(mixed + added) - added - clean(mixed)).max() < 0.1


def test_hum_that_starts_jumps_and_stops_is_followed():
    x, t = make_eeg(), np.arange(10000) / 250
    hum = make_hum(x) * np.select([t < 10, t < 20, t < 30], [0, 1, 3])
    away = np.abs(t[:, None] - [10, 20, 30]).min(axis=1) > 0.4
    assert np.std((clean(x + hum) - x)[:, away]) < 0.06


def test_channels_in_any_unit_flat_or_without_hum():
    x = make_eeg(n_channels=4)
    x[3] = 7.0
    mixed, units = x + make_hum(x) * [[1], [1], [0], [0]], np.array([[1e-15], [1e6], [1], [1]])
    cleaned = clean(mixed * units) / units
    assert_allclose(cleaned, clean(mixed), atol=1e-9)
    assert_array_equal(cleaned[2:], x[2:])
    assert np.std(cleaned[:2] - x[:2]) < 0.03


def test_short_epochs_use_what_fit_learned():
    x = make_eeg(seconds=10)
    mixed = x + make_hum(x)
    truth, epochs = (y.reshape(3, -1, 50).swapaxes(0, 1) for y in (x, mixed))
    remover = LineNoiseRemover(sfreq=250).fit(epochs)
    assert np.std(remover.transform(epochs) - truth) < 0.12
    for n_times in (1, 2, 10, 11, 15, 16, 63, 94, 200):
        left = remover.transform(mixed[:, :n_times]) - x[:, :n_times]
        assert np.linalg.norm(left) <= 1.01 * np.linalg.norm((mixed - x)[:, :n_times])


def test_the_parameter_comes_before_info_and_info_before_the_search():
    x = make_eeg(seconds=10)
    x += make_hum(x) + make_hum(x, freq=50, sizes=[1])
    raw = mne.io.RawArray(x, mne.create_info(3, 250, "eeg"))
    assert LineNoiseRemover().fit(raw).line_freq_ == 60
    raw.info["line_freq"] = 50
    assert LineNoiseRemover().fit(raw).line_freq_ == 50
    assert LineNoiseRemover(line_freq=60).fit(raw).line_freq_ == 60


@pytest.mark.parametrize("params", [{"line_freq": 0}, {"line_freq": "50"}, {"latency": -1}])
def test_bad_parameters_are_named(params):
    with pytest.raises(ValueError, match=next(iter(params))):
        clean(make_eeg(seconds=1), **params)


def test_live_use_keeps_its_latency_for_any_chunks():
    x = make_eeg(seconds=10)
    mixed = x + make_hum(x)
    remover, results = LineNoiseRemover(sfreq=250).fit(mixed), []
    for n_chunks in (1, 37):
        live = StreamCleaner(remover)
        chunks = [live.push(chunk) for chunk in np.array_split(mixed, n_chunks, axis=1)]
        results.append(np.hstack([*chunks, live.flush()])[:, live.latency_samples :])
    assert live.latency == remover.latency_ == LineNoiseRemover(sfreq=250).fit(x).latency_ == 0.5
    assert_array_equal(*results)
    assert np.std(results[0] - x) < 0.05


def test_blocks_join_alike_for_any_n_jobs():
    x = make_eeg(seconds=150, n_channels=4)
    mixed = x + make_hum(x)
    cleaned = clean(mixed, n_jobs=2)
    assert_array_equal(cleaned, clean(mixed))
    assert np.abs(cleaned - x)[:, 500:-500].max() < 0.15
