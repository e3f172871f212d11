"""The kernels behind smoothing and frames, against SciPy and NumPy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage

from mne_emd._signal.faults import repair
from mne_emd._signal.filters import gaussian
from mne_emd._signal.frames import Frames, smooth

LENGTHS = [1, 2, 7, 32, 33, 301]


def noise(*shape):
    return np.random.default_rng(0).standard_normal(shape)


@pytest.mark.parametrize("n_times", LENGTHS)
@pytest.mark.parametrize("width", [1, 4, 50])
def test_smooth_is_a_hann_mean_of_the_mirrored_row(n_times, width):
    x, reach = noise(2, 3, n_times) + 1j * noise(n_times, 3, 2).T, max(width // 2, 1)
    window = np.hanning(2 * reach + 1)
    padded = np.pad(x, ((0, 0), (0, 0), (reach, reach)), "symmetric")
    expected = np.apply_along_axis(np.convolve, -1, padded, window / window.sum(), "valid")
    assert_allclose(smooth(x, width), expected, atol=1e-14)


@pytest.mark.parametrize("n_times", LENGTHS)
@pytest.mark.parametrize("order", [0, 1])
def test_gaussian_is_scipys(n_times, order):
    x = noise(n_times, 3).T
    x.flags.writeable = False
    for sigma in (0.1, 2.6, 20):
        expected = ndimage.gaussian_filter1d(x, sigma, order=order, mode="nearest")
        assert_allclose(gaussian(x, sigma / 100, 100, order), expected, atol=1e-14)


@pytest.mark.parametrize("n_times", LENGTHS)
@pytest.mark.parametrize("size", [1, 2.5, 19])
def test_frames_average_and_interpolate(n_times, size):
    frames, x, times = Frames(n_times, size), noise(3, n_times), np.arange(n_times)
    means = frames.mean(x)
    parts = np.split(x, frames.edges[1:-1], axis=1)
    assert_allclose(means.T, [part.mean(axis=1) for part in parts], atol=1e-14)
    expected = [np.interp(times, frames.centres, row) for row in means]
    assert_allclose(frames.expand(means), expected, atol=1e-14)
    if len(parts) > 1:
        assert_allclose(frames.expand(3 * frames.centres, sloped=True), 3 * times, atol=1e-11)


@pytest.mark.parametrize("time", [0, 1, 2, 31, 32, 197, 198, 199])
def test_a_glitch_is_found_anywhere_and_only_it_is_changed(time):
    x = noise(3, 200)
    x[1, time] = 300
    repaired, levelled = repair(x, 0.0)
    assert_array_equal(np.argwhere(repaired != x), [[1, time]])
    assert abs(repaired[1, time]) < 4
    assert levelled is repaired
