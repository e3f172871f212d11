"""Two cubic splines at once, through the even and the odd slots of one array of knots.

Solving them together gives the CPU two independent chains of divisions to overlap. The unknown at
each knot is its *bend*, a sixth of the second derivative.
"""

from typing import Any, NamedTuple

import numpy as np

from ._jit import subkernel
from ._simd import LANES, ramp, splat, store
from .extrema import MARGIN


class Knots(NamedTuple):
    """Work arrays, one entry a slot. Row i of the system is ``sub``, ``1 / pivot``, ``sup``."""

    where: np.ndarray
    times: np.ndarray
    gap: np.ndarray
    per_gap: np.ndarray
    sub: np.ndarray
    pivot: np.ndarray
    sup: np.ndarray
    values: np.ndarray
    slope: np.ndarray
    bend: np.ndarray


def make_knots(n_times: int) -> Knots:
    """Room for the knots of any signal of this length."""
    size = n_times + 2 * MARGIN + LANES
    return Knots(np.empty(size, np.int64), *np.empty((9, size)))


@subkernel
def last_slot(first: int, high: int) -> int:
    """The last slot below `high` of the spline that starts at slot `first`."""
    return high - 1 - (high - 1 - first) % 2


@subkernel
def factorise(knots: Any, low: int, high: int, not_a_knot: bool) -> None:
    """Eliminate the lower diagonal, which depends on the knots' times alone.

    Afterwards ``sub`` holds the multipliers of the forward sweep, and ``sup`` those of the backward
    sweep. The ends are natural, or not-a-knot on request where a spline has four knots or more.
    """
    times, gap, per_gap = knots.times[low:high], knots.gap[low:high], knots.per_gap[low:high]
    sub, pivot, sup = knots.sub[low:high], knots.pivot[low:high], knots.sup[low:high]
    size = high - low
    for i in range(size - 2):
        gap[i] = times[i + 2] - times[i]
        per_gap[i] = 1.0 / gap[i]
    for i in range(size - 4):
        sub[i + 2] = gap[i]
        pivot[i + 2] = 2.0 * (gap[i] + gap[i + 2])
        sup[i + 2] = gap[i + 2]
    for first in range(2):
        last = last_slot(first, size)
        if not_a_knot and last - first >= 6:
            outer, inner = gap[first], gap[first + 2]
            pivot[first + 2] += outer * (outer + inner) / inner
            sup[first + 2] -= outer * outer / inner
            outer, inner = gap[last - 2], gap[last - 4]
            pivot[last - 2] += outer * (outer + inner) / inner
            sub[last - 2] -= outer * outer / inner
    mine, other, my_sup, other_sup = 0.0, 0.0, 0.0, 0.0
    for i in range(size - 4):
        lower, upper = sub[i + 2], sup[i + 2]
        inverse = 1.0 / (pivot[i + 2] - (lower * my_sup) * mine)
        sub[i + 2], pivot[i + 2], sup[i + 2] = lower * mine, inverse, upper * inverse
        mine, other, my_sup, other_sup = other, inverse, other_sup, upper


@subkernel
def solve(knots: Any, low: int, high: int, not_a_knot: bool) -> None:
    """Find ``bend`` and ``slope`` (the first derivative) from ``times`` and ``values``."""
    factorise(knots, low, high, not_a_knot)
    values, slope, bend = knots.values[low:high], knots.slope[low:high], knots.bend[low:high]
    gap, per_gap = knots.gap[low:high], knots.per_gap[low:high]
    sub, pivot, sup = knots.sub[low:high], knots.pivot[low:high], knots.sup[low:high]
    size = high - low
    for i in range(size - 2):
        slope[i] = (values[i + 2] - values[i]) * per_gap[i]
    mine, other = 0.0, 0.0
    for i in range(size - 4):
        mine, other = other, (slope[i + 2] - slope[i]) - sub[i + 2] * mine
        bend[i + 2] = other * pivot[i + 2]
    mine, other = 0.0, 0.0
    for back in range(size - 4):
        j = np.uint64(size - 3 - back)
        mine, other = other, bend[j] - sup[j] * mine
        bend[j] = other
    for first in range(2):
        last = last_slot(first, size)
        bend[first] = bend[last] = 0.0
        if not_a_knot and last - first >= 6:
            ratio = gap[first] * per_gap[first + 2]
            bend[first] = bend[first + 2] + ratio * (bend[first + 2] - bend[first + 4])
            ratio = gap[last - 2] * per_gap[last - 4]
            bend[last] = bend[last - 2] + ratio * (bend[last - 2] - bend[last - 4])
    # The cubic term's coefficient takes the place of `pivot`, which has done its work.
    for i in range(size - 2):
        slope[i] -= gap[i] * (2.0 * bend[i] + bend[i + 2])
        pivot[i] = (bend[i + 2] - bend[i]) * per_gap[i]


@subkernel
def evaluate(knots: Any, first: int, high: int, n: int, out: np.ndarray) -> None:
    """Write the solved spline that starts at slot `first` to ``out[:n]``.

    Pieces are written in whole vectors, each overwriting the excess of the one before, so `out`
    needs LANES spare entries. The outer pieces extend to the ends if the knots fall short.
    """
    times, values, slope = knots.times, knots.values, knots.slope
    bend, cubic = knots.bend, knots.pivot
    last = last_slot(first, high) - 2
    start = 0
    for piece in range(first, last + 1, 2):
        i = np.uint64(piece)
        stop = n if piece == last else min(n, int(times[np.uint64(piece + 2)]))
        a, b, c, d = splat(values[i]), splat(slope[i]), splat(3.0 * bend[i]), splat(cubic[i])
        u = ramp() + splat(start - times[i])
        position = start
        while True:
            store(out, position, a + u * (b + u * (c + u * d)))
            position += LANES
            if position >= stop:
                break
            u = u + splat(LANES)
        start = max(stop, 0)
