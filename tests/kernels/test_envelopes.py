"""Extrema, end conditions and splines, through one sift's envelopes."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose, assert_array_equal
from scipy.interpolate import CubicSpline, PchipInterpolator
from scipy.signal import find_peaks

from mne_emd.decomposition._sifting import ENDS, count_extrema, envelopes


def noise(n_times, smoothing=1):
    white = np.random.default_rng(n_times).standard_normal(n_times + smoothing - 1)
    return np.convolve(white, np.hanning(smoothing + 2)[1:-1], "valid")


def through(points, x):
    return CubicSpline(*zip(*points, strict=True), bc_type="natural")(np.arange(len(x)))


@pytest.mark.parametrize(("n_times", "smoothing"), [(20, 1), (65, 1), (1000, 1), (3001, 90)])
def test_envelopes_are_scipys_natural_splines(n_times, smoothing):
    x = noise(n_times, smoothing)
    maxima, minima, upper, lower = envelopes(x, "samples")
    assert_array_equal(maxima, find_peaks(x)[0])
    assert_array_equal(minima, find_peaks(-x)[0])
    for extrema, envelope in ((maxima, upper), (minima, lower)):
        knots = [(i, x[i]) for i in (0, *extrema, n_times - 1)]
        assert_allclose(envelope, through(knots, x), atol=1e-12)


@given(arrays(float, st.integers(8, 300), elements=st.integers(-3, 3), fill=st.nothing()))
def test_a_plateau_is_one_extremum_at_its_middle(x):
    maxima, minima = find_peaks(x)[0], find_peaks(-x)[0]
    assert count_extrema(x[None], np.zeros(1)) == len(maxima) + len(minima)
    if len(maxima) + len(minima) >= 3:
        found = envelopes(x)
        assert_array_equal(found[0], maxima)
        assert_array_equal(found[1], minima)


@pytest.mark.parametrize("seed", range(8))
def test_clamped_ends_hold_the_outer_extremum_or_the_end_sample(seed):
    x = noise(200 + seed, 9)
    maxima, minima, upper, lower = envelopes(x, "clamp")
    for extrema, envelope, outer in ((maxima, upper, max), (minima, lower, min)):
        ends = [outer(x[end], x[extrema[end]]) for end in (0, -1)]
        knots = [(0, ends[0]), *((i, x[i]) for i in extrema), (len(x) - 1, ends[1])]
        assert_allclose(envelope, through(knots, x), atol=1e-12)


def late_start():
    """Ciniburk's failing case: maxima at samples 13 and 16, minima at 15 and 19."""
    turns = {0: -0.5, 13: 1.0, 15: -0.2, 16: 0.4, 19: -1.0, 23: 0.9, 27: -0.8, 31: 1.0, 33: 0.5}
    return PchipInterpolator(list(turns), list(turns.values()))(np.arange(34))


def test_mirror_reflects_about_the_outer_extremum():
    x = late_start()
    _, _, upper, lower = envelopes(x, "mirror")
    # Both new knots, 2·13 − 16 and 2·13 − 15, lie inside the signal.
    maxima = [(10, 0.4), (13, 1.0), (16, 0.4), (23, 0.9), (31, 1.0), (39, 0.9)]
    minima = [(11, -0.2), (15, -0.2), (19, -1.0), (27, -0.8), (35, -0.8)]
    assert_allclose(upper, through(maxima, x), atol=1e-12)
    assert_allclose(lower, through(minima, x), atol=1e-12)


def test_slope_repeats_the_outer_rise_and_fall():
    x = late_start()
    _, _, upper, lower = envelopes(x, "slope")
    rise, fall = (0.4 + 0.2) / (16 - 15), (-0.2 - 1.0) / (15 - 13)
    new_minimum = 1.0 - rise * (13 - 11)
    assert lower[11] == pytest.approx(new_minimum)
    assert upper[10] == pytest.approx(new_minimum - fall * (11 - 10))


@pytest.mark.parametrize("flip", [1, -1])
@pytest.mark.parametrize("ends", ENDS)
def test_only_mirror_and_slope_fail_to_cover_a_late_start(ends, flip):
    x = late_start()
    maxima, minima, upper, lower = envelopes(x[::flip], ends)
    if flip == 1:
        assert (list(maxima[:2]), list(minima[:2])) == ([13, 16], [15, 19])
    reach = np.abs([upper, lower]).max() / np.abs(x).max()
    assert reach > 5 if ends in ("mirror", "slope") else reach < 3
    if ends == "auto":
        assert_allclose([lower[::flip][0], upper[::flip][0]], [x[0], x[13]])


def test_too_few_extrema_are_refused():
    with pytest.raises(ValueError, match="3 extrema or more, but the signal has 1"):
        envelopes(np.hanning(20))
