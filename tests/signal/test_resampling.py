import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal

from mne_emd._signal.resampling import Decimator, resample


@pytest.mark.parametrize("n_times", [37, 100, 250])
def test_a_slow_cosine_is_resampled_exactly(n_times):
    def wave(n):
        return np.cos(np.pi * 7 * (np.arange(n) + 0.5) / n)

    assert_allclose(resample(wave(100), n_times), wave(n_times), atol=1e-12)


def test_a_decimator_keeps_slow_waves_in_place_and_stops_fast_ones():
    times, decimator = np.arange(2000), Decimator(5, reach=8, cutoff=0.85)
    slow = np.sin(2 * np.pi * times / 100)
    low = decimator.down(slow + np.sin(2 * np.pi * times / 6))
    assert_allclose(low[10:-10], slow[::5][10:-10], atol=5e-3)
    assert_allclose(decimator.up(low, 2000)[100:-100], slow[100:-100], atol=1e-2)


@pytest.mark.parametrize("n_times", [2, 5, 40, 301])
@pytest.mark.parametrize("factor", [2, 11])
def test_the_decimator_is_scipys_polyphase_filter(n_times, factor):
    decimator, x = Decimator(factor, 4, 0.8), np.random.default_rng(0).standard_normal((3, n_times))
    down = signal.resample_poly(x, 1, factor, -1, decimator.taps, padtype="reflect")
    up = signal.resample_poly(down, factor, 1, -1, decimator.taps, padtype="edge")
    np.testing.assert_allclose(decimator.down(x), down, atol=1e-14)
    np.testing.assert_allclose(decimator.up(down, n_times), up[:, :n_times], atol=1e-14)
