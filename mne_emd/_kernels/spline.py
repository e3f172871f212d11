"""Two cubic splines at once, through the even and the odd slots of one array of knots.

Neighbouring slots go through the solver as a pair, in one register. The unknown at
each knot is its *bend*, a sixth of the second derivative.
"""

from typing import Any, NamedTuple

import numpy as np

from ._jit import inlined, subkernel
from ._simd import LANES, alternating, load, load_pair, ramp, splat, splat_pair, store
from ._span import Span, row, span
from .ends import RILLING
from .extrema import MARGIN

# Slots after which the minors are scaled back to 1. Each step multiplies them by four gaps at most.
_RESCALE = 32


class Knots(NamedTuple):
    """Work spans, one entry a slot. `pieces` has four runs of `size`: the cubics' coefficients."""

    where: Span
    times: Span
    values: Span
    gap: Span
    per_gap: Span
    chord: Span
    sub: Span
    pivot: Span
    sup: Span
    bend: Span
    pieces: Span
    size: int


def room_for_knots(n_times: int) -> tuple[np.ndarray, np.ndarray]:
    """Memory for the knots of any signal of this length, and for vectors that pass the last one."""
    size = n_times + 2 * MARGIN + 2 * LANES
    return np.empty(size, np.int64), np.empty((13, size))


@inlined
def make_knots(where: np.ndarray, table: np.ndarray) -> Knots:
    """Name the parts of what `room_for_knots` gave."""
    size = where.size
    return Knots(
        span(where, 0),
        row(table, 0),
        row(table, 1),
        row(table, 2),
        row(table, 3),
        row(table, 4),
        row(table, 5),
        row(table, 6),
        row(table, 7),
        row(table, 8),
        span(table, 9 * size),
        size,
    )


@subkernel
def _corner(low: int, high: int, corner: int) -> tuple[int, int, int]:
    """For each of the splines' four ends: its slot, the step inwards, and its outermost piece."""
    if corner < 2:
        return low + corner, 2, low + corner
    return high - 4 + corner, -2, high - 6 + corner


@subkernel
def eliminate(knots: Any, low: int, high: int, beyond: Any) -> None:
    """The forward sweep, from ``times`` and ``values`` to a first ``bend``.

    ``sub`` gets the multipliers of this sweep, ``pivot`` the inverse pivots and ``sup`` the
    multipliers of the backward sweep. These depend on the times alone. The ends are natural, or
    not-a-knot if `beyond` is RILLING and the spline has four knots or more.
    """
    times, values, gap, chord = knots.times, knots.values, knots.gap, knots.chord
    sub, pivot, sup = knots.sub, knots.pivot, knots.sup
    for i in range(low, high - 2, LANES):
        width = load(times, i + 2) - load(times, i)
        per_width = splat(1.0) / width
        store(gap, i, width)
        store(knots.per_gap, i, per_width)
        store(chord, i, (load(values, i + 2) - load(values, i)) * per_width)
        store(sub, i + 2, width)
        store(pivot, i + 2, splat(2.0) * (load(times, i + 4) - load(times, i)))
        store(sup, i, width)
    if beyond is not None:
        for corner in range(4):
            end, step, outer = _corner(low, high, corner)
            if beyond == RILLING and low <= end + 3 * step < high:
                ratio = gap[outer] / gap[outer + step]
                pivot[end + step] += ratio * (gap[outer] + gap[outer + step])
                inward = sup if step > 0 else sub
                inward[end + step] -= ratio * gap[outer]
    # A pivot is the ratio of two leading minors, whose recurrence has no division to wait for.
    minor = splat_pair(1.0)
    former = inverse = upper = swept = splat_pair(0.0)
    for i in range(low + 2, high - 2, 2):
        lower = load_pair(sub, i)
        former, minor = minor, load_pair(pivot, i) * minor - (lower * upper) * former
        multiplier, inverse, upper = lower * inverse, former / minor, load_pair(sup, i)
        swept = (load_pair(chord, i) - load_pair(chord, i - 2)) - multiplier * swept
        store(sub, i, multiplier)
        store(pivot, i, inverse)
        store(sup, i, upper * inverse)
        store(knots.bend, i, swept * inverse)
        if i % _RESCALE < 2:
            former, minor = inverse, splat_pair(1.0)


@subkernel
def substitute(knots: Any, low: int, high: int, beyond: Any) -> None:
    """The backward sweep, after which ``bend`` holds the solution."""
    bend, gap, per_gap = knots.bend, knots.gap, knots.per_gap
    later = splat_pair(0.0)
    for i in range(high - 4, low, -2):
        later = load_pair(bend, i) - load_pair(knots.sup, i) * later
        store(bend, i, later)
    bend[low] = bend[low + 1] = bend[high - 2] = bend[high - 1] = 0.0
    if beyond is not None:
        for corner in range(4):
            end, step, outer = _corner(low, high, corner)
            if beyond == RILLING and low <= end + 3 * step < high:
                ratio = gap[outer] * per_gap[outer + step]
                bend[end] = bend[end + step] + ratio * (bend[end + step] - bend[end + 2 * step])


@subkernel
def subtract_splines(
    x: Span,
    n: int,
    knots: Any,
    low: int,
    high: int,
    both: float,
    apart: float,
    out: Span,
) -> None:
    """Write ``x - both * (even + odd) - apart * (even - odd)`` to ``out[:n]``.

    Here `even` is the solved spline through slot `low`, and `odd` the other. Between two
    neighbouring knots their sum is one cubic, so each sample costs one evaluation. Pieces are
    written in whole vectors, each overwriting the excess of the one before, so `x` and `out` are
    different spans with LANES spare entries. The outer pieces extend to the ends if need be.
    """
    times, values, bend, pieces = knots.times, knots.values, knots.bend, knots.pieces
    gap, per_gap, chord, size = knots.gap, knots.per_gap, knots.chord, knots.size
    earlier, own = (
        splat(both) + splat(apart) * alternating(),
        splat(both) - splat(apart) * alternating(),
    )
    three = splat(3.0)
    for i in range(low, high - 3, LANES):
        # The piece that starts at slot i is expanded about slot i + 1, where the other one starts.
        u = load(times, i + 1) - load(times, i)
        near, far = load(bend, i), load(bend, i + 2)
        d = (far - near) * load(per_gap, i)
        b = load(chord, i) - load(gap, i) * (near + near + far)
        a = load(values, i) + u * (b + u * (three * near + u * d))
        c = three * (near + u * d)
        b = b + u * (three * near + c)
        near, far = load(bend, i + 1), load(bend, i + 3)
        slope = load(chord, i + 1) - load(gap, i + 1) * (near + near + far)
        store(pieces, i, earlier * a + own * load(values, i + 1))
        store(pieces, size + i, earlier * b + own * slope)
        store(pieces, 2 * size + i, earlier * c + own * (three * near))
        store(pieces, 3 * size + i, earlier * d + own * ((far - near) * load(per_gap, i + 1)))
    first, last = low, high - 4
    while times[first + 2] <= 0:
        first += 1
    while times[last + 1] >= n:
        last -= 1
    position: Any = 0
    u = ramp() - splat(times[first + 1])
    for i in range(first, last + 1):
        stop = n if i == last else np.int64(times[i + 2])
        a, b = splat(pieces[i]), splat(pieces[size + i])
        c, d = splat(pieces[2 * size + i]), splat(pieces[3 * size + i])
        while True:
            store(out, position, load(x, position) - (a + u * (b + u * (c + u * d))))
            position += LANES
            if position >= stop:
                break
            u = u + splat(LANES)
        position, u = stop, ramp()
