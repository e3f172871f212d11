import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal, stats

from mne_emd.features._measures import MEASURES, measure, take_logs

SFREQ = 250.0
T = np.arange(5000) / SFREQ
BANDWIDTHS = ["bam", "bfm", "mean_frequency"]


def of_mode(x, names):
    return measure(x[None], SFREQ, names)[0]


@pytest.mark.parametrize(("depth", "rate"), [(0.3, 1), (0.8, 4)])
def test_amplitude_modulation(depth, rate):
    x = (1 + depth * np.cos(2 * np.pi * rate * T)) * np.cos(2 * np.pi * 30 * T)
    expected = [depth * rate / np.sqrt(2 + depth**2), 0, 30]
    assert_allclose(of_mode(x, BANDWIDTHS), expected, rtol=2e-3, atol=1e-6)


@pytest.mark.parametrize(("swing", "rate"), [(2, 1), (8, 3)])
def test_frequency_modulation(swing, rate):
    x = np.cos(2 * np.pi * 50 * T + swing / rate * np.sin(2 * np.pi * rate * T))
    assert_allclose(of_mode(x, BANDWIDTHS), [0, swing / np.sqrt(2), 50], rtol=2e-3, atol=1e-6)


@pytest.mark.parametrize("band", [(2, 4), (8, 13), (40, 60)])
def test_bandwidths_add_up_to_the_spectral_variance(band):
    noise = np.random.default_rng(0).standard_normal(T.size)
    x = signal.sosfilt(signal.butter(4, band, "band", fs=SFREQ, output="sos"), noise)
    x *= np.hanning(T.size)
    freqs, power = signal.periodogram(x, SFREQ)
    centre = np.average(freqs, weights=power)
    bam, bfm, frequency = of_mode(x, BANDWIDTHS)
    assert_allclose(frequency, centre, rtol=2e-3)
    assert_allclose(bam**2 + bfm**2, np.average((freqs - centre) ** 2, weights=power), rtol=0.02)


def test_the_step_between_the_ends_is_no_bandwidth():
    x = np.cos(2 * np.pi * 2.1 * T[:1250])
    freqs, power = signal.periodogram(x, SFREQ)
    leakage = np.sqrt(np.average((freqs - 2.1) ** 2, weights=power))
    assert np.hypot(*of_mode(x, ["bam", "bfm"])) < 0.2 * leakage


def test_statistics_agree_with_scipy():
    x = np.random.default_rng(0).gamma(2, size=(3, 4, 300)) - 2
    envelope, energy = np.abs(signal.hilbert(x)), (x**2).sum(-1) / SFREQ
    median = np.median(envelope, -1)
    expected = {
        "energy": energy,
        "energy_share": energy / energy.sum(-1, keepdims=True),
        "variance": x.var(-1),
        "skewness": stats.skew(x, -1),
        "kurtosis": stats.kurtosis(x, -1, fisher=False),
        "median_amplitude": median,
        "high_amplitude": np.percentile(envelope, 90, -1),
        "median_share": median**2 / (median**2).sum(-1, keepdims=True),
        "amplitude_variation": stats.variation(envelope, -1),
    }
    assert_allclose(measure(x, SFREQ, list(expected)), np.stack(list(expected.values()), -1))


def test_median_frequency_ignores_a_burst_that_the_mean_follows():
    x = np.where(T < 16, np.sin(2 * np.pi * 10 * T), 20 * np.sin(2 * np.pi * 30 * T))
    assert_allclose(of_mode(x, ["median_frequency", "mean_frequency"]), [10, 30], rtol=0.02)


@pytest.mark.parametrize("scale", [1e-15, 1e6])
def test_each_measure_scales_with_its_unit_also_where_a_mode_is_missing(scale):
    x, names = np.random.default_rng(0).standard_normal((3, 400)), list(MEASURES)
    x[2] = 0
    plain, scaled = measure(x, SFREQ, names), measure(scale * x, SFREQ, names)
    factors = scale ** np.array(list(MEASURES.values()))
    assert not plain[2].any()
    assert_allclose(scaled / factors, plain)
    assert_allclose(take_logs(scaled, names) - np.log(factors), take_logs(plain, names))
