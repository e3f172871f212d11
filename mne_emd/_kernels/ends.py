"""End conditions: the knots added beyond the first and the last extremum.

The knots of both envelopes share one array, in which even and odd slots belong to different
envelopes. Knot i lies at ``times[i]`` and takes the value of sample ``where[i]``. Each function
handles one end: `first` is the slot of the outermost extremum and `step` (+1 or -1) leads inwards.
"""

from typing import Any

from ._jit import subkernel
from ._span import Span
from .extrema import MARGIN

SAMPLES, MIRROR, SLOPE, RILLING, CLAMP = range(5)


@subkernel
def _reflect(times: Span, where: Span, slot: int, sample: int, centre: int) -> None:
    where[slot] = sample
    times[slot] = 2 * centre - sample


@subkernel
def _rilling(
    times: Span,
    where: Span,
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
def _mirror(times: Span, where: Span, first: int, step: int, count: int, rule: int) -> None:
    """Reflect a maximum and a minimum about the outermost extremum."""
    near, second = first - step, where[first + step]
    _reflect(times, where, near, second, where[first])
    _reflect(times, where, first - 2 * step, where[first + 2 * step], where[first])
    if rule == SLOPE:
        # With three extrema the inner envelope has no spacing of its own, and borrows one.
        inner = first + step if count > 3 else first
        times[near] = second - (where[inner + 2 * step] - where[inner])


@subkernel
def _follow_slopes(times: Span, values: Span, a: int, step: int) -> None:
    """Give the added knots the heights that repeat the outermost rise and fall."""
    b, c, near, far = a + step, a + 2 * step, a - step, a - 2 * step
    inner = (values[c] - values[b]) / (times[c] - times[b])
    outer = (values[b] - values[a]) / (times[b] - times[a])
    values[near] = values[a] - inner * (times[a] - times[near])
    values[far] = values[near] - outer * (times[near] - times[far])


@subkernel
def place_knots(
    x: Span, n: int, count: int, first_is_max: bool, on_samples: bool, beyond: Any, knots: Any
) -> tuple[int, int]:
    """Turn the extrema in ``knots.where`` into knots; return the range of slots that they fill.

    `beyond` is one of the rules that put knots past the ends. If it is None, so that Numba does not
    compile those, the knots lie on the end samples: by SAMPLES if `on_samples`, or else by CLAMP.
    """
    times, where, values = knots.times, knots.where, knots.values
    low, high = MARGIN, MARGIN + count
    for i in range(low, high):
        times[i], values[i] = where[i], x[where[i]]
    for end in range(2):
        is_max = first_is_max == (end == 0 or count % 2 == 1)
        first, edge, step = MARGIN + end * (count - 1), end * (n - 1), 1 - 2 * end
        added, second = 2, where[first + step]
        overshoots = x[edge] <= x[second] if is_max else x[edge] >= x[second]
        if beyond is None:
            near, far = first - step, first - 2 * step  # `far` is on the envelope of `first`.
            times[near] = times[far] = edge
            where[near] = edge if on_samples or overshoots else second
            where[far] = edge if on_samples else where[first]
            values[near], values[far] = x[where[near]], x[where[far]]
        else:
            if beyond == RILLING:
                added = _rilling(times, where, first, step, count, edge, overshoots)
            else:
                _mirror(times, where, first, step, count, beyond)
            for k in range(1, added + 1):
                values[first - k * step] = x[where[first - k * step]]
            if beyond == SLOPE:
                _follow_slopes(times, values, first, step)
        low, high = low - added * (1 - end), high + added * end
    return low, high
