"""The published denoiser and detrender against the paper's equations, written out."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal

from mne_emd import EMD, EMDDenoiser, EnergyDetrender
from mne_emd.simulation import simulate_raw

SFREQ, BUFFER = 200, 800


def enhance(block, cutoff, threshold, detrend):
    modes = EMD(max_imfs=12, n_sifts=12, ends="samples").fit_transform(block)
    factors = np.ones(13)
    for i, mode in enumerate(modes):
        freqs, power = signal.periodogram(mode, SFREQ, detrend=False)
        if cutoff and mode.any():
            ratio = 10 * np.log10(power[freqs <= cutoff].sum() / power[freqs > cutoff].sum())
            factors[i] = 1 if ratio >= threshold else 10 ** ((ratio - threshold) / 10)
    if detrend:
        factors[-1] *= 1 - (modes[-1] ** 2).sum() / (modes**2).sum()
    return factors @ modes


@pytest.mark.parametrize(
    ("cleaner", "settings"),
    [
        (EMDDenoiser(), (30, 0, False)),
        (EMDDenoiser(cutoff=12, threshold=9), (12, 9, False)),
        (EMDDenoiser(detrend=True), (30, 0, True)),
        (EnergyDetrender(), (None, 0, True)),
    ],
)
def test_hann_windows_of_enhanced_buffers_are_added_up(cleaner, settings):
    raw, _ = simulate_raw(duration=20, sfreq=SFREQ, ch_names=["T7"], random_state=0)
    x = raw.get_data("eeg")[0]
    expected = np.zeros_like(x)
    for start in range(0, len(x) - BUFFER + 1, BUFFER // 2):
        span = slice(start, start + BUFFER)
        expected[span] += signal.get_window("hann", BUFFER) * enhance(x[span], *settings)
    cleaned = cleaner.set_params(method="published", sfreq=SFREQ).fit_transform(x)
    inside = slice(BUFFER // 2, -BUFFER // 2)
    assert_allclose(cleaned[inside], expected[inside], rtol=0, atol=1e-16)
    assert np.abs(cleaned - x).max() > 1e-5
    assert cleaner.latency_ == (BUFFER - 1) / SFREQ
