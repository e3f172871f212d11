"""Two cubic splines at once, through the even and the odd slots of one array of knots.

Neighbouring slots go through the solver as a pair, in one register. The unknown at
each knot is its *bend*, a sixth of the second derivative.
"""

from typing import Any, NamedTuple

import numpy as np

from ._jit import inlined, subkernel
from ._simd import LANES, alternating, load, load_pair, ramp, splat, splat_pair, store
from .extrema import MARGIN

# Slots after which the minors are scaled back to 1. Each step multiplies them by four gaps at most.
_RESCALE = 32


class Knots(NamedTuple):
    """Work arrays, one entry a slot. `pieces` has four rows, of the cubics' coefficients."""

    where: np.ndarray
    times: np.ndarray
    values: np.ndarray
    gap: np.ndarray
    per_gap: np.ndarray
    chord: np.ndarray
    sub: np.ndarray
    pivot: np.ndarray
    sup: np.ndarray
    bend: np.ndarray
    pieces: np.ndarray


def make_knots(n_times: int) -> Knots:
    """Room for the knots of any signal of this length, and for vectors that pass the last one."""
    size = n_times + 2 * MARGIN + 2 * LANES
    table = np.empty((13, size))
    return Knots._make((np.empty(size, np.int64), *table[:9], table[9:]))


@inlined
def _corner(low: int, high: int, corner: int) -> tuple[int, int, int]:
    """For each of the splines' four ends: its slot, the step inwards, and its outermost piece."""
    if corner < 2:
        return low + corner, 2, low + corner
    return high - 4 + corner, -2, high - 6 + corner


@subkernel
def eliminate(knots: Any, low: int, high: int, not_a_knot: bool) -> None:
    """The forward sweep, from ``times`` and ``values`` to a first ``bend``.

    ``sub`` gets the multipliers of this sweep, ``pivot`` the inverse pivots and ``sup`` the
    multipliers of the backward sweep. These depend on the times alone. The ends are natural, or
    not-a-knot on request where a spline has four knots or more.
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
    for corner in range(4 if not_a_knot else 0):
        end, step, outer = _corner(low, high, corner)
        if low <= end + 3 * step < high:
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
def substitute(knots: Any, low: int, high: int, not_a_knot: bool) -> None:
    """The backward sweep, after which ``bend`` holds the solution."""
    bend, gap, per_gap = knots.bend, knots.gap, knots.per_gap
    later = splat_pair(0.0)
    for i in range(high - 4, low, -2):
        later = load_pair(bend, i) - load_pair(knots.sup, i) * later
        store(bend, i, later)
    for corner in range(4):
        end, step, outer = _corner(low, high, corner)
        value = 0.0
        if not_a_knot and low <= end + 3 * step < high:
            ratio = gap[outer] * per_gap[outer + step]
            value = bend[end + step] + ratio * (bend[end + step] - bend[end + 2 * step])
        bend[end] = value


@subkernel
def subtract_splines(
    x: np.ndarray,
    n: int,
    knots: Any,
    low: int,
    high: int,
    both: float,
    apart: float,
    out: np.ndarray,
) -> None:
    """Write ``x - both * (even + odd) - apart * (even - odd)`` to ``out[:n]``.

    Here `even` is the solved spline through slot `low`, and `odd` the other. Between two
    neighbouring knots their sum is one cubic, so each sample costs one evaluation. Pieces are
    written in whole vectors, each overwriting the excess of the one before, so `x` and `out` are
    different arrays with LANES spare entries. The outer pieces extend to the ends if need be.
    """
    times, values, bend, pieces = knots.times, knots.values, knots.bend, knots.pieces
    gap, per_gap, chord, row = knots.gap, knots.per_gap, knots.chord, pieces.shape[1]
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
        store(pieces, row + i, earlier * b + own * slope)
        store(pieces, 2 * row + i, earlier * c + own * (three * near))
        store(pieces, 3 * row + i, earlier * d + own * ((far - near) * load(per_gap, i + 1)))
    position = 0
    for i in range(low, high - 3):
        j = np.uint64(i)
        stop = n if i == high - 4 else min(n, int(times[np.uint64(i + 2)]))
        a, b = splat(pieces[0, j]), splat(pieces[1, j])
        c, d = splat(pieces[2, j]), splat(pieces[3, j])
        u = ramp() + splat(position - times[np.uint64(i + 1)])
        while True:
            store(out, position, load(x, position) - (a + u * (b + u * (c + u * d))))
            position += LANES
            if position >= stop:
                break
            u = u + splat(LANES)
        position = max(stop, 0)
