"""The sifter that every one-channel decomposition is built on."""

from typing import Any, NamedTuple

import numpy as np

from ._jit import kernel, subkernel
from .ends import RILLING, SAMPLES, SLOPE, follow_slopes, place_knots
from .extrema import MARGIN, count_zero_crossings, find_extrema
from .spline import evaluate, solve

FIXED, CAUCHY, POINTWISE, S_NUMBER, THRESHOLDS = range(5)


class Rule(NamedTuple):
    """When to stop sifting, and how to end the envelopes."""

    stop: int
    max_sifts: int
    threshold: float
    ceiling: float
    share: float
    ends: int


@subkernel
def _envelopes(
    x: np.ndarray,
    n: int,
    count: int,
    first_is_max: bool,
    ends: int,
    knots: Any,
    curves: np.ndarray,
) -> None:
    """Write the upper and the lower envelope to ``curves[0]`` and ``curves[1]``."""
    where, values = knots.where, knots.values
    low, high = place_knots(x, n, count, first_is_max, ends, knots.times, where)
    for i in range(low, high):
        values[np.uint64(i)] = x[np.uint64(where[np.uint64(i)])]
    if ends == SLOPE:
        follow_slopes(knots.times, values, count)
    solve(knots, low, high, ends == RILLING)
    for first in range(low, low + 2):
        is_upper = ((first - MARGIN) % 2 == 0) == first_is_max
        evaluate(knots, first, high, n, curves[0 if is_upper else 1])


@subkernel
def within_thresholds(n_above: int, n_far_above: int, n: int, rule: Any) -> bool:
    """Rilling's test, from counts of samples where the mean passes each threshold."""
    return n_far_above == 0 and n_above <= rule.share * n


@subkernel
def _mean_is_small(upper: np.ndarray, lower: np.ndarray, n: int, rule: Any) -> bool:
    n_above, n_far_above = 0, 0
    threshold, ceiling = rule.threshold, rule.ceiling
    for i in range(n):
        mean, amplitude = abs(upper[i] + lower[i]), abs(upper[i] - lower[i])
        n_above += int(mean > threshold * amplitude)
        n_far_above += int(mean > ceiling * amplitude)
    return within_thresholds(n_above, n_far_above, n, rule)


@subkernel
def _deviation(
    x: np.ndarray, upper: np.ndarray, lower: np.ndarray, n: int, tie: float, pointwise: bool
) -> float:
    """SD of the sift about to be made. Pointwise, samples at zero are left out of the sum."""
    change, energy = 0.0, 0.0
    for i in range(n):
        mean = 0.5 * (upper[i] + lower[i])
        if not pointwise:
            change += mean * mean
            energy += x[i] * x[i]
        elif abs(x[i]) > tie:
            change += (mean / x[i]) ** 2
    return change if pointwise else change / energy


@subkernel
def _sift(x: np.ndarray, n: int, tie: float, rule: Any, knots: Any, curves: np.ndarray) -> bool:
    """Turn ``x[:n]`` into its first mode, or return False if it has too few extrema for one."""
    upper, lower = curves[0], curves[1]
    streak = 0
    for done in range(rule.max_sifts):
        count, first_is_max = find_extrema(x, n, tie, knots.where)
        if count < (2 if rule.ends == SAMPLES else 3):
            return done > 0
        balanced = False
        if rule.stop >= S_NUMBER:
            balanced = abs(count - count_zero_crossings(x, n, tie)) <= 1
            streak = streak + 1 if balanced and done > 0 else 0
            if rule.stop == S_NUMBER and streak >= rule.threshold:
                break
        _envelopes(x, n, count, first_is_max, rule.ends, knots, curves)
        if rule.stop == THRESHOLDS and balanced and _mean_is_small(upper, lower, n, rule):
            break
        settled = (
            CAUCHY <= rule.stop <= POINTWISE
            and _deviation(x, upper, lower, n, tie, rule.stop == POINTWISE) < rule.threshold
        )
        for i in range(n):
            x[i] -= 0.5 * (upper[i] + lower[i])
        if settled:
            break
    return True


@kernel
def sift_first_modes(
    signals: np.ndarray,
    ties: np.ndarray,
    helpers: np.ndarray,
    gains: np.ndarray,
    rule: Any,
    knots: Any,
    curves: np.ndarray,
    modes: np.ndarray,
    found: np.ndarray,
) -> None:
    """For each signal i, add the first mode of ``signals[i] + gains[i] * helper`` to ``modes[i]``.

    That is done for every row of `helpers` (masks or noise), and ``found[i]`` counts those that
    gave a mode. `curves` is work space of shape ``(3, n_times + LANES)``.
    """
    n = signals.shape[1]
    work = curves[2]
    for i in range(signals.shape[0]):
        signal, mode, gain = signals[i], modes[i], gains[i]
        for j in range(helpers.shape[0]):
            helper = helpers[j]
            for t in range(n):
                work[t] = signal[t] + gain * helper[t]
            if _sift(work, n, ties[i], rule, knots, curves):
                found[i] += 1
                for t in range(n):
                    mode[t] += work[t]


@kernel
def count_turns(signals: np.ndarray, ties: np.ndarray) -> np.ndarray:
    """Numbers of extrema and of zero crossings of each signal, shape ``(2, n_signals)``."""
    n = signals.shape[1]
    where = np.empty(n + MARGIN + 1, np.int64)
    counts = np.empty((2, signals.shape[0]), np.int64)
    for i in range(signals.shape[0]):
        counts[0, i] = find_extrema(signals[i], n, ties[i], where)[0]
        counts[1, i] = count_zero_crossings(signals[i], n, ties[i])
    return counts


@kernel
def trace_envelopes(
    x: np.ndarray, tie: float, ends: int, knots: Any, curves: np.ndarray
) -> tuple[int, bool]:
    """The envelopes of one sift, left in `curves`; returns what `find_extrema` found."""
    count, first_is_max = find_extrema(x, x.size, tie, knots.where)
    if count >= 3:
        _envelopes(x, x.size, count, first_is_max, ends, knots, curves)
    return count, first_is_max
