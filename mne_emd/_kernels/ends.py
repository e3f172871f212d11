"""End conditions: the knots added beyond the first and the last extremum.

The knots of both envelopes share one array, in which even and odd slots belong to different
envelopes. Knot i lies at ``times[i]`` and takes the value of sample ``where[i]``. Each function
handles one end: `first` is the slot of the outermost extremum and `step` (+1 or -1) leads inwards.
"""

from typing import Any

import numpy as np

from ._jit import subkernel
from .extrema import MARGIN

SAMPLES, MIRROR, SLOPE, RILLING, CLAMP = range(5)


@subkernel
def _reflect(times: np.ndarray, where: np.ndarray, slot: int, sample: int, centre: int) -> None:
    where[slot] = sample
    times[slot] = 2 * centre - sample


@subkernel
def _rilling(
    times: np.ndarray,
    where: np.ndarray,
    first: int,
    step: int,
    count: int,
    edge: int,
    overshoots: bool,
) -> int:
    """Reflect up to two maxima and two minima, about a point that lets them pass the edge."""
    if overshoots:  # The end sample is itself a knot.
        _reflect(times, where, first - step, edge, edge)
        for k in range(3):
            _reflect(times, where, first - (k + 2) * step, where[first + k * step], edge)
        return 4
    added = min(MARGIN, count - 1)
    for k in range(1, added + 1):
        _reflect(times, where, first - k * step, where[first + k * step], where[first])
    if (times[first - (added - 1) * step] - edge) * step <= 0:
        return added
    added = 4 if count > 3 else 2
    for k in range(added):  # k ^ 1 keeps maxima and minima in their own slots.
        _reflect(times, where, first - (k + 1) * step, where[first + (k ^ 1) * step], edge)
    return added


@subkernel
def _extend(
    x: np.ndarray,
    times: np.ndarray,
    where: np.ndarray,
    first: int,
    step: int,
    count: int,
    edge: int,
    is_max: bool,
    rule: int,
) -> int:
    """Add knots at one end and return how many."""
    near, far = first - step, first - 2 * step  # `far` joins the envelope that `first` is on.
    second = where[first + step]
    overshoots = x[edge] <= x[second] if is_max else x[edge] >= x[second]
    if rule == RILLING:
        return _rilling(times, where, first, step, count, edge, overshoots)
    if MIRROR <= rule <= SLOPE:
        _reflect(times, where, near, second, where[first])
        _reflect(times, where, far, where[first + 2 * step], where[first])
        if rule == SLOPE:
            # With three extrema the inner envelope has no spacing of its own, and borrows one.
            inner = first + step if count > 3 else first
            times[near] = second - (where[inner + 2 * step] - where[inner])
        return 2
    times[near] = times[far] = edge
    where[near] = edge if rule == SAMPLES or overshoots else second
    where[far] = edge if rule == SAMPLES else where[first]
    return 2


@subkernel
def _follow_slopes(times: np.ndarray, values: np.ndarray, a: int, step: int) -> None:
    """Give the added knots the heights that repeat the outermost rise and fall."""
    b, c, near, far = a + step, a + 2 * step, a - step, a - 2 * step
    inner = (values[c] - values[b]) / (times[c] - times[b])
    outer = (values[b] - values[a]) / (times[b] - times[a])
    values[near] = values[a] - inner * (times[a] - times[near])
    values[far] = values[near] - outer * (times[near] - times[far])


@subkernel
def place_knots(
    x: np.ndarray, n: int, count: int, first_is_max: bool, rule: int, knots: Any
) -> tuple[int, int]:
    """Turn the extrema in ``knots.where`` into knots; return the range of slots that they fill."""
    times, where, values = knots.times, knots.where, knots.values
    first, last = MARGIN, MARGIN + count - 1
    for i in range(first, last + 1):
        j = np.uint64(i)
        times[j], values[j] = where[j], x[np.uint64(where[j])]
    low, high = first, last + 1
    for end in range(2):
        is_max = first_is_max == (end == 0 or count % 2 == 1)
        slot, edge, step = (last if end else first), end * (n - 1), 1 - 2 * end
        added = _extend(x, times, where, slot, step, count, edge, is_max, rule)
        for k in range(1, added + 1):
            values[slot - k * step] = x[where[slot - k * step]]
        if rule == SLOPE:
            _follow_slopes(times, values, slot, step)
        low, high = low - added * (1 - end), high + added * end
    return low, high
