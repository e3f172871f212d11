"""The compiled sifters against plain NumPy and SciPy, written from the definitions."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose
from scipy.interpolate import CubicSpline
from scipy.signal import find_peaks

from mne_emd import EMD, MEMD
from mne_emd.decomposition._directions import make_directions
from mne_emd.decomposition._sifting import ENDS


def envelope(x, guide):
    """The natural spline through `x` at the maxima of `guide`, with clamped ends."""
    peaks, last = find_peaks(guide)[0], len(guide) - 1
    ends = [end if guide[end] >= guide[p] else p for end, p in ((0, peaks[0]), (last, peaks[-1]))]
    values = x[..., [ends[0], *peaks, ends[1]]]
    return CubicSpline([0, *peaks, last], values, axis=-1, bc_type="natural")(np.arange(last + 1))


def balanced(x):
    extrema = len(find_peaks(x)[0]) + len(find_peaks(-x)[0])
    return abs(extrema - np.count_nonzero(np.diff(x > 0))) <= 1


def small(mean, amplitude, low, high, share):
    return np.mean(mean > low * amplitude) <= share and not np.any(mean > high * amplitude)


def first_mode(x, stop, threshold):
    streak = 0
    for done in range(1000):
        upper, lower = envelope(x, x), envelope(x, -x)
        mean = (upper + lower) / 2
        streak = streak + 1 if done and balanced(x) else 0
        if (stop == "s_number" and streak == threshold) or (stop == "fixed" and done == 10):
            return x
        if stop == "rilling" and balanced(x) and small(abs(mean), abs(upper - mean), *threshold):
            return x
        before, x = x, x - mean
        if stop == "sd_cauchy" and (mean**2).sum() / (before**2).sum() < threshold:
            return x
        if stop == "sd_pointwise" and ((mean / before) ** 2).sum() < threshold:
            return x
    raise AssertionError("The reference did not converge.")


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("stop", "threshold"),
    [
        ("fixed", None),
        ("sd_cauchy", 0.2),
        ("sd_cauchy", 1e-3),
        ("sd_pointwise", 0.3),
        ("s_number", 4),
        ("rilling", (0.05, 0.5, 0.05)),
    ],
)
def test_each_stopping_rule_follows_its_definition(stop, threshold, seed):
    x = np.convolve(np.random.default_rng(seed).standard_normal(300), np.hanning(7), "valid")
    x -= (x.max() + x.min()) / 2
    mode = EMD(max_imfs=1, stop=stop, threshold=threshold).fit_transform(x)[0]
    assert_allclose(mode, first_mode(x, stop, threshold), atol=1e-10)


@pytest.mark.parametrize("width", [1, 60])
def test_the_solver_keeps_its_digits_over_thousands_of_knots(width):
    x = np.random.default_rng(0).standard_normal(30_000)
    x = np.convolve(x, np.hanning(width + 2), "valid")
    x -= (x.max() + x.min()) / 2
    mode = EMD(max_imfs=1, n_sifts=1).fit_transform(x)[0]
    assert_allclose(mode, x - (envelope(x, x) + envelope(x, -x)) / 2, atol=1e-10)


@pytest.mark.parametrize("ends", ["clamp", "rilling", "samples", "mirror", "slope"])
def test_modes_are_the_same_in_one_call_as_one_by_one(ends):
    x = np.random.default_rng(0).standard_normal((3, 400)).cumsum(axis=1)
    x[1] = 7.0
    one_by_one, at_once = (EMD(max_imfs=k, ends=ends).fit_transform(x) for k in (None, 20))
    n_modes = one_by_one.shape[1] - 1
    assert np.array_equal(at_once[:, :n_modes], one_by_one[:, :-1])
    assert not at_once[:, n_modes:-1].any()
    assert np.array_equal(at_once[:, -1], one_by_one[:, -1])


def test_pointwise_sd_survives_samples_at_zero():
    x = np.tile([0.0, 1, 0, -1, 0, 2, 0, -2], 20)
    assert np.isfinite(EMD(stop="sd_pointwise").fit_transform(x)).all()


def first_joint_mode(x, directions, n_sifts, thresholds=None):
    for _ in range(n_sifts):
        upper = np.array([envelope(x, d @ x) for d in directions])
        lower = np.array([envelope(x, -d @ x) for d in directions])
        mean = (upper + lower).mean(axis=0) / 2
        amplitude = np.linalg.norm(upper - lower, axis=1).mean(axis=0) / 2
        if thresholds and small(np.linalg.norm(mean, axis=0), amplitude, *thresholds):
            break
        x = x - mean
    return x


@pytest.mark.parametrize(("n_channels", "n_times"), [(2, 64), (3, 333), (9, 129), (17, 200)])
def test_the_multivariate_mean_is_that_of_all_envelopes(n_channels, n_times):
    x = np.random.default_rng(0).standard_normal((n_channels, n_times)).cumsum(axis=1)
    mode = MEMD(max_imfs=1, n_sifts=3, n_directions=7).fit_transform(x)[:, 0]
    assert_allclose(mode, first_joint_mode(x, make_directions("auto", 7, n_channels), 3), atol=1e-8)


def test_the_multivariate_threshold_rule_follows_its_definition():
    x = np.random.default_rng(1).standard_normal((3, 200))
    x -= (x.max(axis=1, keepdims=True) + x.min(axis=1, keepdims=True)) / 2
    directions = make_directions("auto", 8, 3)
    expected = first_joint_mode(x, directions, 1000, (0.075, 0.75, 0.075))
    mode = MEMD(max_imfs=1, stop="rilling", n_directions=8).fit_transform(x)[:, 0]
    assert_allclose(mode, expected, atol=1e-8)
    assert not np.allclose(mode, first_joint_mode(x, directions, 1), atol=1e-3)


numbers = st.floats(-1e6, 1e6) | st.integers(-2, 2).map(float)
signals = arrays(float, st.tuples(st.integers(1, 3), st.integers(1, 150)), elements=numbers)
dense = arrays(
    float, st.tuples(st.just(2), st.integers(1, 150)), elements=numbers, fill=st.nothing()
)


@given(
    signals | dense,
    st.sampled_from(list(ENDS)),
    st.sampled_from(["fixed", "sd_cauchy", "sd_pointwise", "s_number", "rilling"]),
)
def test_any_signal_ends_in_finite_modes_that_sum_to_it(x, ends, stop):
    modes = EMD(stop=stop, ends=ends, max_sifts=50).fit_transform(x)
    assert np.isfinite(modes).all()
    assert_allclose(modes.sum(axis=1), x, rtol=0, atol=1e-13 * np.abs(modes).max())


@given(signals | dense, st.sampled_from(["fixed", "rilling"]))
def test_any_channels_end_in_finite_joint_modes_that_sum_to_them(x, stop):
    modes = MEMD(stop=stop, max_sifts=20, n_directions=5).fit_transform(x)
    assert np.isfinite(modes).all()
    assert_allclose(modes.sum(axis=1), x, rtol=0, atol=1e-13 * np.abs(modes).max())
