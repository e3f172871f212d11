"""The sifter that every one-channel decomposition is built on."""

from typing import Any, NamedTuple

import numpy as np

from ._jit import inlined, kernel, subkernel
from ._simd import LANES, load, store
from .ends import RILLING, SAMPLES, place_knots
from .extrema import MARGIN, count_zero_crossings, find_extrema
from .spline import eliminate, substitute, subtract_splines

FIXED, CAUCHY, POINTWISE, S_NUMBER, THRESHOLDS = range(5)


class Rule(NamedTuple):
    """When to stop sifting, and how to end the envelopes."""

    stop: int
    max_sifts: int
    threshold: float
    ceiling: float
    share: float
    ends: int


@inlined
def _solve_envelopes(
    x: np.ndarray, n: int, count: int, first_is_max: bool, ends: int, knots: Any
) -> tuple[int, int]:
    """Solve the splines through the extrema, and return the range of their slots."""
    low, high = place_knots(x, n, count, first_is_max, ends, knots)
    eliminate(knots, low, high, ends == RILLING)
    substitute(knots, low, high, ends == RILLING)
    return low, high


@inlined
def within_thresholds(n_above: int, n_far_above: int, n: int, rule: Any) -> bool:
    """Rilling's test, from counts of samples where the mean passes each threshold."""
    return n_far_above == 0 and n_above <= rule.share * n


@subkernel
def _mean_is_small(x: np.ndarray, sifted: np.ndarray, apart: np.ndarray, n: int, rule: Any) -> bool:
    """`sifted` is `x` less the envelopes' mean, and `apart` is `x` less half their difference."""
    n_above, n_far_above = 0, 0
    for i in range(n):
        mean, amplitude = abs(x[i] - sifted[i]), abs(x[i] - apart[i])
        n_above += int(mean > rule.threshold * amplitude)
        n_far_above += int(mean > rule.ceiling * amplitude)
    return within_thresholds(n_above, n_far_above, n, rule)


@subkernel
def _deviation(x: np.ndarray, sifted: np.ndarray, n: int, tie: float, pointwise: bool) -> float:
    """SD of a sift. Pointwise, samples at zero are left out of the sum."""
    change, energy = 0.0, 0.0
    for i in range(n):
        mean = x[i] - sifted[i]
        if not pointwise:
            change += mean * mean
            energy += x[i] * x[i]
        elif abs(x[i]) > tie:
            change += (mean / x[i]) * (mean / x[i])
    return change if pointwise else change / energy


@inlined
def _sift(n: int, tie: float, rule: Any, knots: Any, curves: np.ndarray) -> int:
    """Sift ``curves[0, :n]`` back and forth between the first two rows.

    Returns the row that holds the first mode, or -1 if there are too few extrema for one.
    """
    row, streak = 0, 0
    for done in range(rule.max_sifts):
        x, sifted = curves[row], curves[1 - row]
        count, first_is_max = find_extrema(x, n, tie, knots.where)
        if count < (2 if rule.ends == SAMPLES else 3):
            return row if done > 0 else -1
        balanced = False
        if rule.stop >= S_NUMBER:
            balanced = abs(count - count_zero_crossings(x, n, tie)) <= 1
            streak = streak + 1 if balanced and done > 0 else 0
            if rule.stop == S_NUMBER and streak >= rule.threshold:
                break
        low, high = _solve_envelopes(x, n, count, first_is_max, rule.ends, knots)
        subtract_splines(x, n, knots, low, high, 0.5, 0.0, sifted)
        if rule.stop == THRESHOLDS and balanced:
            subtract_splines(x, n, knots, low, high, 0.0, 0.5, curves[2])
            if _mean_is_small(x, sifted, curves[2], n, rule):
                break
        row = 1 - row
        if (
            CAUCHY <= rule.stop <= POINTWISE
            and _deviation(x, sifted, n, tie, rule.stop == POINTWISE) < rule.threshold
        ):
            break
    return row


@kernel
def sift_modes(
    signals: np.ndarray,
    ties: np.ndarray,
    helpers: np.ndarray,
    gains: np.ndarray,
    units: np.ndarray,
    n_modes: int,
    rule: Any,
    knots: Any,
    curves: np.ndarray,
    modes: np.ndarray,
    found: np.ndarray,
) -> None:
    """Add mode k of ``signals[i] + gains[i] * helper``, times ``units[i]``, to ``modes[i, k]``.

    That is done for the first `n_modes` modes and every row of `helpers` (masks or noise), and
    ``found[i]`` counts the modes. `curves` is work space of shape ``(4, n_times + LANES)``.
    """
    n = signals.shape[1]
    work, residue = curves[0], curves[3]
    for i in range(signals.shape[0]):
        signal, gain, unit = signals[i], gains[i], units[i]
        for j in range(helpers.shape[0]):
            helper = helpers[j]
            for t in range(n):
                work[t] = residue[t] = signal[t] + gain * helper[t]
            for k in range(n_modes):
                row = _sift(n, ties[i], rule, knots, curves)
                if row < 0:
                    break
                found[i] += 1
                mode, sifted = modes[i, k], curves[row]
                for t in range(n):
                    mode[t] += unit * sifted[t]
                if k + 1 < n_modes:
                    for t in range(0, n, LANES):
                        rest = load(residue, t) - load(sifted, t)
                        store(residue, t, rest)
                        store(work, t, rest)


@kernel
def count_turns(signals: np.ndarray, ties: np.ndarray, where: np.ndarray, out: np.ndarray) -> None:
    """Write the numbers of extrema and of zero crossings of each signal to the rows of `out`."""
    n = signals.shape[1]
    for i in range(signals.shape[0]):
        out[0, i] = find_extrema(signals[i], n, ties[i], where)[0]
        out[1, i] = count_zero_crossings(signals[i], n, ties[i])


@kernel
def trace_envelopes(
    x: np.ndarray, tie: float, ends: int, knots: Any, curves: np.ndarray
) -> tuple[int, bool]:
    """Write the upper and the lower envelope to the first two rows of `curves`, which are zeros.

    Returns what `find_extrema` found.
    """
    n = x.size
    count, first_is_max = find_extrema(x, n, tie, knots.where)
    if count >= 3:
        low, high = _solve_envelopes(x, n, count, first_is_max, ends, knots)
        apart = -0.5 if ((low - MARGIN) % 2 == 0) == first_is_max else 0.5
        subtract_splines(curves[2], n, knots, low, high, -0.5, apart, curves[0])
        subtract_splines(curves[2], n, knots, low, high, -0.5, -apart, curves[1])
    return count, first_is_max
