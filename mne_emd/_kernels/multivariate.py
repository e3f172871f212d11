"""Multivariate sifting.

Evaluating two envelopes a direction at every sample would cost ``2 * n_directions`` cubics per
sample and channel. But a sum of cubic splines is one cubic spline, whose third derivative jumps at
the knots. So each envelope only adds its jumps to a table, and the sum is integrated once. Rounding
error grows with the cube of the distance integrated, so the integration restarts from exact values
at an *anchor* every STRIDE samples.

Channels are held in groups of LANES, as arrays of shape ``(n_groups, n_times * LANES)``.
"""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ._jit import kernel, subkernel
from ._simd import LANES, aligned, load, splat, store
from ._span import Span, row, span
from .ends import place_knots
from .extrema import find_extrema
from .sift import within_thresholds
from .spline import eliminate, make_knots

_STRIDE_BITS = 6
STRIDE = 1 << _STRIDE_BITS  # Keeps rounding error near 1e-11 of the signal.
_AT_ONCE = 4  # Directions projected in one pass over the signal.
_zeros = partial(aligned, make=np.zeros)


class Space(NamedTuple):
    """Work spans for one group of channels."""

    lanes: Span
    jumps: Span
    anchors: Span
    pieces: Span
    chord: Span
    bend: Span


def make_space(n_channels: int, n_times: int) -> tuple[np.ndarray, ...]:
    """The last five arguments of `sift_multivariate`, for one signal of this shape."""
    n_groups, n_anchors = -(-n_channels // LANES), n_times // STRIDE + 2
    size = (n_times + 2 * LANES) * LANES
    return (
        _zeros(2, n_groups, size),
        _zeros(n_groups, n_anchors * 4 * LANES),
        np.zeros(2 * n_anchors, np.int64),
        _zeros(_AT_ONCE, padded_length(n_times)),
        _zeros(5, size),
    )


def padded_length(n_times: int) -> int:
    """Row length that the projection can read in whole pairs of vectors."""
    return -(-n_times // (2 * LANES)) * 2 * LANES


def padded_directions(directions: np.ndarray) -> np.ndarray:
    """Add rows of zeros, so that the last pass of the projection has all of its directions."""
    return np.vstack([directions, np.zeros((-len(directions) % _AT_ONCE, directions.shape[1]))])


def padded_rows(n_channels: int, n_times: int) -> np.ndarray:
    """Zeros of the shape that `sift_multivariate` takes its signal in."""
    return _zeros(n_channels, padded_length(n_times))


@subkernel
def _project(x: Span, n_channels: int, length: int, directions: Span, out: Span) -> None:
    """Project the rows of `x` on the first four of `directions`."""
    u, v = directions, span(directions, n_channels)
    w, z = span(v, n_channels), span(v, 2 * n_channels)
    for t in range(0, length, 2 * LANES):
        u0 = u1 = v0 = v1 = w0 = w1 = z0 = z1 = splat(0.0)
        for c in range(n_channels):
            x0, x1 = load(x, c * length + t), load(x, c * length + t + LANES)
            u0, u1 = u0 + splat(u[c]) * x0, u1 + splat(u[c]) * x1
            v0, v1 = v0 + splat(v[c]) * x0, v1 + splat(v[c]) * x1
            w0, w1 = w0 + splat(w[c]) * x0, w1 + splat(w[c]) * x1
            z0, z1 = z0 + splat(z[c]) * x0, z1 + splat(z[c]) * x1
        store(out, t, u0)
        store(out, t + LANES, u1)
        store(out, length + t, v0)
        store(out, length + t + LANES, v1)
        store(out, 2 * length + t, w0)
        store(out, 2 * length + t + LANES, w1)
        store(out, 3 * length + t, z0)
        store(out, 3 * length + t + LANES, z1)


@subkernel
def _find_pieces(times: Span, n_knots: int, n_anchors: int, pieces: Span) -> None:
    """Write to ``pieces[2 * anchor + side]`` the knot that starts the piece under the anchor."""
    for at in range(2 * n_anchors):
        pieces[at] = at & 1
    for i in range(n_knots - 2):
        pieces[2 * ((np.int64(times[i]) + STRIDE - 1) >> _STRIDE_BITS) + (i & 1)] = i
    for at in range(2, 2 * n_anchors):
        pieces[at] = pieces[at - 2] if pieces[at - 2] > pieces[at] else pieces[at]


@subkernel
def _add_envelopes(knots: Any, low: int, high: int, n: int, space: Any) -> None:
    """Solve both natural splines for one group of channels; add their jumps and anchor values."""
    where, times, gap = span(knots.where, low), span(knots.times, low), span(knots.gap, low)
    sub, pivot, sup = span(knots.sub, low), span(knots.pivot, low), span(knots.sup, low)
    per_gap, size = span(knots.per_gap, low), high - low
    lanes, jumps, anchors, pieces, chord, bend = space
    zero = splat(0.0)

    y, next_y = load(lanes, where[2] * LANES), load(lanes, where[3] * LANES)
    slope = (y - load(lanes, where[0] * LANES)) * splat(per_gap[0])
    next_slope = (next_y - load(lanes, where[1] * LANES)) * splat(per_gap[1])
    store(chord, 0, slope)
    store(chord, LANES, next_slope)
    mine, other = zero, zero
    for i in range(size - 4):
        ahead = load(lanes, where[i + 4] * LANES)
        onward = (ahead - y) * splat(per_gap[i + 2])
        mine, other = other, (onward - slope) - splat(sub[i + 2]) * mine
        store(chord, (i + 2) * LANES, onward)
        store(bend, (i + 2) * LANES, other * splat(pivot[i + 2]))
        y, next_y, slope, next_slope = next_y, ahead, next_slope, onward

    store(bend, (size - 2) * LANES, zero)
    store(bend, (size - 1) * LANES, zero)
    mine, other, cubic, next_cubic = zero, zero, zero, zero
    for back in range(size - 2):
        i = size - 3 - back
        here = load(bend, i * LANES) - splat(sup[i]) * mine if i >= 2 else zero
        store(bend, i * LANES, here)
        term = (mine - here) * splat(per_gap[i])
        # The last knots lie on the last sample, where a jump has no effect.
        at = (n - 1 if back < 2 else where[i + 2]) * LANES
        store(jumps, at, load(jumps, at) + (cubic - term))
        mine, other, cubic, next_cubic = other, here, next_cubic, term

    three = splat(3.0)
    for anchor in range((n - 1) // STRIDE + 1):
        at = 4 * anchor * LANES
        a, b = load(anchors, at), load(anchors, at + LANES)
        c, d = load(anchors, at + 2 * LANES), load(anchors, at + 3 * LANES)
        for side in range(2):
            i = pieces[2 * anchor + side]
            here, there = load(bend, i * LANES), load(bend, (i + 2) * LANES)
            term = (there - here) * splat(per_gap[i])
            start = load(chord, i * LANES) - splat(gap[i]) * (here + here + there)
            u = splat(anchor * STRIDE - times[i])
            curve = three * (here + u * term)
            a = a + load(lanes, where[i] * LANES) + u * (start + u * (three * here + u * term))
            b = b + start + u * (three * here + curve)
            c, d = c + curve, d + term
        store(anchors, at, a)
        store(anchors, at + LANES, b)
        store(anchors, at + 2 * LANES, c)
        store(anchors, at + 3 * LANES, d)


@subkernel
def _add_spread(
    knots: Any, low: int, high: int, n: int, space: Any, spread: Span, squares: Span
) -> None:
    """Add the squared distance between the two envelopes just solved to `squares`."""
    lanes, bend = space.lanes, space.bend
    for side in range(2):
        for i in range(side, high - low - 2, 2):
            here, there = load(bend, i * LANES), load(bend, (i + 2) * LANES)
            a = load(lanes, knots.where[low + i] * LANES)
            b = load(space.chord, i * LANES) - splat(knots.gap[low + i]) * (here + here + there)
            c, d = splat(3.0) * here, (there - here) * splat(knots.per_gap[low + i])
            start = int(knots.times[low + i])
            for t in range(start, n if i >= high - low - 4 else int(knots.times[low + i + 2])):
                u = splat(t - start)
                value = a + u * (b + u * (c + u * d))
                if side == 0:
                    store(spread, t * LANES, value)
                else:
                    value = value - load(spread, t * LANES)
                    store(squares, t * LANES, load(squares, t * LANES) + value * value)


@subkernel
def _integrate(jumps: Span, anchors: Span, n: int, weight: float) -> None:
    """Replace one group's jumps by `weight` times the sum of the envelopes."""
    three = splat(3.0)
    for start in range(0, n, STRIDE):
        at = 4 * (start // STRIDE) * LANES
        a, b = load(anchors, at), load(anchors, at + LANES)
        c, d = load(anchors, at + 2 * LANES), load(anchors, at + 3 * LANES)
        for t in range(start, start + STRIDE if start + STRIDE < n else n):
            store(jumps, t * LANES, splat(weight) * a)
            a, b, c = a + (b + (c + d)), b + (c + c + three * d), c + three * d
            d = d + load(jumps, (t + 1) * LANES)


@subkernel
def _collect_amplitude(squares: Span, amplitude: Span, n: int) -> None:
    for t in range(n):
        total = 0.0
        for lane in range(LANES):
            total += squares[t * LANES + lane]
        amplitude[t] += np.sqrt(total)
        store(squares, t * LANES, splat(0.0))


@subkernel
def _mean_is_small(means: np.ndarray, amplitude: Span, n: int, weight: float, rule: Any) -> bool:
    n_above, n_far_above = 0, 0
    for t in range(n):
        total = 0.0
        for group in range(means.shape[0]):
            for lane in range(LANES):
                total += means[group, t * LANES + lane] * means[group, t * LANES + lane]
        n_above += int(np.sqrt(total) > rule.threshold * weight * amplitude[t])
        n_far_above += int(np.sqrt(total) > rule.ceiling * weight * amplitude[t])
    return within_thresholds(n_above, n_far_above, n, rule)


@kernel
def sift_multivariate(
    x: np.ndarray,
    n: int,
    tie: float,
    directions: np.ndarray,
    n_directions: int,
    rule: Any,
    where: np.ndarray,
    table: np.ndarray,
    groups: np.ndarray,
    anchors: np.ndarray,
    pieces: np.ndarray,
    projections: np.ndarray,
    work: np.ndarray,
) -> tuple[bool, bool]:
    """Subtract the local mean from ``x[:, :n]`` once, unless Rilling's `rule` already holds.

    For a fixed number of sifts `rule` is None, and Numba does not compile what tests it.
    `directions` has spare rows, as `padded_directions` adds them. Returns whether any direction had
    extrema enough for envelopes, and whether `x` was changed.
    """
    (n_channels, length), n_groups = x.shape, anchors.shape[0]
    knots, starts, chord, bend = (
        make_knots(where, table),
        span(pieces, 0),
        row(work, 0),
        row(work, 1),
    )
    for c in range(n_channels):
        signal, lane = row(x, c), span(row(groups, c // LANES), c % LANES)
        for t in range(n):
            lane[t * LANES] = signal[t]
    for at in range(groups.size >> 1, groups.size, LANES):
        store(groups, at, splat(0.0))
    for at in range(0, anchors.size, LANES):
        store(anchors, at, splat(0.0))
    if rule is not None:
        spread, squares, amplitude = row(work, 2), row(work, 3), row(work, 4)
        for t in range(n):
            amplitude[t] = 0.0
    used = 0
    for k in range(n_directions):
        if k % _AT_ONCE == 0:
            vectors = span(directions, k * n_channels)
            _project(span(x, 0), n_channels, length, vectors, span(projections, 0))
        projection = row(projections, k % _AT_ONCE)
        count, first_is_max = find_extrema(projection, n, tie, knots.where)
        if count < 3:
            continue
        used += 1
        low, high = place_knots(projection, n, count, first_is_max, np.bool_(False), None, knots)
        eliminate(knots, low, high, None)
        _find_pieces(span(knots.times, low), high - low, pieces.size >> 1, starts)
        for group in range(n_groups):
            lanes, jumps = row(groups, group), row(groups, n_groups + group)
            space = Space(lanes, jumps, row(anchors, group), starts, chord, bend)
            _add_envelopes(knots, low, high, n, space)
            if rule is not None:
                _add_spread(knots, low, high, n, space, spread, squares)
        if rule is not None:
            _collect_amplitude(squares, amplitude, n)
    if used == 0:
        return False, False
    for group in range(n_groups):
        _integrate(row(groups, n_groups + group), row(anchors, group), n, 0.5 / used)
    if rule is not None:  # noqa: SIM102
        if _mean_is_small(groups[1], amplitude, n, 0.5 / used, rule):
            return True, False
    for c in range(n_channels):
        signal, mean = row(x, c), span(row(groups, n_groups + c // LANES), c % LANES)
        for t in range(n):
            signal[t] -= mean[t * LANES]
    return True, True
