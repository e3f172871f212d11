import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal

from mne_emd.hilbert import instantaneous

SFREQ = 250.0
T = np.arange(2500) / SFREQ


def test_modulated_tone_gives_its_envelope_phase_and_frequency():
    envelope = 1 + 0.5 * np.cos(2 * np.pi * T)
    phase = 2 * np.pi * 40 * T + 2 * np.sin(2 * np.pi * 2 * T)
    result = instantaneous(envelope * np.cos(phase), sfreq=SFREQ)
    assert_allclose(result.amplitude, envelope, atol=1e-9)
    assert_allclose(result.phase, phase, atol=1e-9)
    assert_allclose(result.frequency, 40 + 4 * np.cos(2 * np.pi * 2 * T), atol=0.01)


@pytest.mark.parametrize("frequency", [0.5, 60, 120])
def test_tones_up_to_the_nyquist_frequency(frequency):
    result = instantaneous(np.sin(2 * np.pi * frequency * T), sfreq=SFREQ)
    assert_allclose(result.frequency, frequency, rtol=1e-8)


@pytest.mark.parametrize("scale", [1e-15, 1e6])
def test_agrees_with_scipy_on_any_shape_and_scale(scale):
    x = np.random.default_rng(0).standard_normal((2, 3, 101))
    result, analytic = instantaneous(scale * x, sfreq=SFREQ), signal.hilbert(x)
    assert_allclose(result.amplitude / scale, np.abs(analytic))
    assert_allclose(result.phase, np.unwrap(np.angle(analytic)), atol=1e-9)


@pytest.mark.parametrize("x", [np.zeros(50), -np.zeros(49), np.zeros((2, 1), int)])
def test_zeros_give_zeros(x):
    for field in instantaneous(x, sfreq=SFREQ):
        assert_array_equal(field, np.zeros(x.shape))


def test_bad_input():
    with pytest.raises(ValueError, match=r"nan at index \(1, 0\)"):
        instantaneous([[0, 1], [np.nan, 1]], sfreq=1)
    with pytest.raises(ValueError, match="sfreq"):
        instantaneous(T, sfreq=0)
    with pytest.raises(ValueError, match="last axis"):
        instantaneous([], sfreq=1)
    for wrong in (T + 1j, mne.io.RawArray(T[None], mne.create_info(1, SFREQ))):
        with pytest.raises(TypeError, match="real numbers"):
            instantaneous(wrong, sfreq=1)
