"""The sifter that every one-channel decomposition is built on."""

from typing import Any, NamedTuple

import numpy as np

from ._jit import inlined, kernel, subkernel
from ._simd import LANES, load, store
from ._span import Span, row, span
from .ends import place_knots
from .extrema import MARGIN, count_zero_crossings, find_extrema
from .spline import eliminate, make_knots, substitute, subtract_splines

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
def within_thresholds(n_above: int, n_far_above: int, n: int, rule: Any) -> bool:
    """Rilling's test, from counts of samples where the mean passes each threshold."""
    return n_far_above == 0 and n_above <= rule.share * n


@subkernel
def _mean_is_small(x: Span, sifted: Span, apart: Span, n: int, rule: Any) -> bool:
    """`sifted` is `x` less the envelopes' mean, and `apart` is `x` less half their difference."""
    n_above, n_far_above = 0, 0
    for i in range(n):
        mean, amplitude = abs(x[i] - sifted[i]), abs(x[i] - apart[i])
        n_above += int(mean > rule.threshold * amplitude)
        n_far_above += int(mean > rule.ceiling * amplitude)
    return within_thresholds(n_above, n_far_above, n, rule)


@subkernel
def _deviation(x: Span, sifted: Span, n: int, tie: float, pointwise: bool) -> float:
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


@subkernel
def _sift(
    x: Span,
    sifted: Span,
    spare: Span,
    n: int,
    tie: float,
    most: int,
    test: Any,
    on_samples: bool,
    beyond: Any,
    knots: Any,
) -> tuple[bool, Span]:
    """Sift ``x[:n]`` back and forth between `x` and `sifted`, at most `most` times.

    Returns whether there are extrema enough for a mode, and the span that holds it.
    """
    streak = 0
    for done in range(most):
        count, first_is_max = find_extrema(x, n, tie, knots.where)
        if count < (2 if on_samples else 3):
            return done > 0, x
        balanced = False
        if test is not None:  # noqa: SIM102
            if test.stop >= S_NUMBER:
                balanced = abs(count - count_zero_crossings(x, n, tie)) <= 1
                streak = streak + 1 if balanced and done > 0 else 0
                if test.stop == S_NUMBER and streak >= test.threshold:
                    break
        low, high = place_knots(x, n, count, first_is_max, on_samples, beyond, knots)
        eliminate(knots, low, high, beyond)
        substitute(knots, low, high, beyond)
        subtract_splines(x, n, knots, low, high, 0.5, 0.0, sifted)
        if test is not None:
            if test.stop == THRESHOLDS and balanced:
                subtract_splines(x, n, knots, low, high, 0.0, 0.5, spare)
                if _mean_is_small(x, sifted, spare, n, test):
                    break
            if (
                test.stop <= POINTWISE
                and _deviation(x, sifted, n, tie, test.stop == POINTWISE) < test.threshold
            ):
                return True, sifted
        x, sifted = sifted, x
    return True, x


@kernel
def sift_modes(
    signals: np.ndarray,
    ties: np.ndarray,
    helpers: np.ndarray,
    gains: np.ndarray,
    units: np.ndarray,
    n_modes: int,
    most: int,
    test: Any,
    on_samples: bool,
    beyond: Any,
    where: np.ndarray,
    table: np.ndarray,
    curves: np.ndarray,
    modes: np.ndarray,
    found: np.ndarray,
) -> None:
    """Add mode k of ``signals[i] + gains[i] * helper``, times ``units[i]``, to ``modes[i, k]``.

    That is done for the first `n_modes` modes and every row of `helpers` (masks or noise), and
    ``found[i]`` counts the modes. `test` is the `Rule`, or None for a fixed number of sifts: Numba
    then does not compile the other rules. `curves` is work space of shape ``(4, n_times + LANES)``.
    """
    n, knots, counts = signals.shape[1], make_knots(where, table), span(found, 0)
    work, other, spare, residue = row(curves, 0), row(curves, 1), row(curves, 2), row(curves, 3)
    for i in range(signals.shape[0]):
        signal, tie = row(signals, i), span(ties, 0)[i]
        gain, unit = span(gains, 0)[i], span(units, 0)[i]
        for j in range(helpers.shape[0]):
            helper = row(helpers, j)
            for t in range(n):
                work[t] = residue[t] = signal[t] + gain * helper[t]
            for k in range(n_modes):
                possible, sifted = _sift(
                    work, other, spare, n, tie, most, test, on_samples, beyond, knots
                )
                if not possible:
                    break
                counts[i] += 1
                mode = row(modes, i * modes.shape[1] + k)
                for t in range(n):
                    mode[t] += unit * sifted[t]
                if k + 1 < n_modes:
                    for t in range(0, n, LANES):
                        rest = load(residue, t) - load(sifted, t)
                        store(residue, t, rest)
                        store(work, t, rest)


@kernel
def count_turns(
    signals: np.ndarray, ties: np.ndarray, where: np.ndarray, extrema: np.ndarray, crossings: Any
) -> None:
    """Write each signal's number of extrema, and of zero crossings unless `crossings` is None."""
    n = signals.shape[1]
    for i in range(signals.shape[0]):
        signal, tie = row(signals, i), span(ties, 0)[i]
        span(extrema, 0)[i] = find_extrema(signal, n, tie, span(where, 0))[0]
        if crossings is not None:
            crossings[i] = count_zero_crossings(signal, n, tie)


@kernel
def trace_envelopes(
    signal: np.ndarray,
    tie: float,
    on_samples: bool,
    beyond: Any,
    where: np.ndarray,
    table: np.ndarray,
    curves: np.ndarray,
) -> tuple[int, bool]:
    """Write the upper and the lower envelope to the first two rows of `curves`, which are zeros.

    Returns what `find_extrema` found.
    """
    x, n, knots = span(signal, 0), signal.size, make_knots(where, table)
    count, first_is_max = find_extrema(x, n, tie, knots.where)
    if count >= 3:
        low, high = place_knots(x, n, count, first_is_max, on_samples, beyond, knots)
        eliminate(knots, low, high, beyond)
        substitute(knots, low, high, beyond)
        apart = -0.5 if ((low - MARGIN) % 2 == 0) == first_is_max else 0.5
        subtract_splines(row(curves, 2), n, knots, low, high, -0.5, apart, row(curves, 0))
        subtract_splines(row(curves, 2), n, knots, low, high, -0.5, -apart, row(curves, 1))
    return count, first_is_max
