"""Single passes over rows: smoothing, and the ways from samples to frames and back.

Frame k spans the samples from ``edges[k]`` to ``edges[k + 1]``. Indices are unsigned where that
spares the inner loop a test for negative ones.
"""

import numpy as np
from numba import uintp

from ._jit import kernel
from ._simd import LANES, load, ramp, splat, store

STRIDE = 4 * LANES  # Outputs of `correlate` that are summed at once, to hide the adder's delay.


@kernel
def correlate(
    x: np.ndarray,
    taps: np.ndarray,
    sign: float,
    beyond: np.ndarray,
    padded: np.ndarray,
    out: np.ndarray,
) -> None:
    """Filter each row with `taps`, which run from the centre on and are mirrored with `sign`.

    `beyond` names the samples that stand before the row and then those after it. `padded` has room
    for them and the row, and like the flat `out` for `STRIDE` more.
    """
    n_times, reach, mirror = x.shape[1], len(taps) - 1, splat(sign)
    for row in range(len(x)):
        for i in range(reach):
            padded[i] = x[row, beyond[i]]
            padded[reach + n_times + i] = x[row, beyond[reach + i]]
        for t in range(n_times):
            padded[uintp(reach + t)] = x[row, t]
        for t in range(reach, reach + n_times, STRIDE):
            tap = splat(taps[0])
            a, b = tap * load(padded, t), tap * load(padded, t + LANES)
            c, d = tap * load(padded, t + 2 * LANES), tap * load(padded, t + 3 * LANES)
            for k in range(1, reach + 1):
                tap, i, j = splat(taps[uintp(k)]), t + k, t - k
                a = a + tap * (load(padded, i) + mirror * load(padded, j))
                b = b + tap * (load(padded, i + LANES) + mirror * load(padded, j + LANES))
                c = c + tap * (load(padded, i + 2 * LANES) + mirror * load(padded, j + 2 * LANES))
                d = d + tap * (load(padded, i + 3 * LANES) + mirror * load(padded, j + 3 * LANES))
            place = row * n_times + t - reach
            store(out, place, a)
            store(out, place + LANES, b)
            store(out, place + 2 * LANES, c)
            store(out, place + 3 * LANES, d)


@kernel
def frame_means(x: np.ndarray, edges: np.ndarray, out: np.ndarray) -> None:
    """Each is taken about the frame's first sample, so a constant comes back exactly."""
    for row in range(len(x)):
        for k in range(len(edges) - 1):
            first, total = x[row, edges[k]], 0.0
            for t in range(edges[k] + 1, edges[k + 1]):
                total += x[row, uintp(t)] - first
            out[row, k] = first + total / (edges[k + 1] - edges[k])


@kernel
def join_centres(values: np.ndarray, edges: np.ndarray, sloped: bool, out: np.ndarray) -> None:
    """Straight lines between the frames' centres, which are level beyond them unless `sloped`.

    The flat `out` has room for `LANES` more than the rows.
    """
    last, n_times = len(edges) - 2, edges[-1]
    for row in range(len(values)):
        start = 0
        for k in range(-1, last + 1):
            # The line from frame k to the next. At the ends it takes its neighbour's slope.
            own, left = max(k, 0), max(min(k, last - 1), 0)
            stop = (edges[k + 1] + edges[k + 2]) // 2 if k < last else n_times
            slope = 0.0
            if k == left < last or (sloped and last > 0):
                rise = values[row, left + 1] - values[row, left]
                slope = 2 * rise / (edges[left + 2] - edges[left])
            centre = 0.5 * (edges[own] + edges[own + 1] - 1)
            for t in range(start, stop, LANES):
                line = splat(values[row, own]) + splat(slope) * (splat(t - centre) + ramp())
                store(out, row * n_times + t, line)
            start = stop


@kernel
def survey_steps(
    x: np.ndarray, edges: np.ndarray, factor: float, means: np.ndarray, peaks: np.ndarray
) -> None:
    """The mean size of the steps from sample to sample in each frame, and two peaks of each row.

    ``peaks[0]`` is the largest step. ``peaks[1]`` is the largest that is `factor` times the next
    but one, or has none.
    """
    for row in range(len(x)):
        largest = lone = before = earlier = 0.0
        for k in range(len(edges) - 1):
            total = 0.0
            for t in range(edges[k], edges[k + 1]):
                size = abs(x[row, uintp(t + 1)] - x[row, uintp(t)])
                total += size
                largest = size if size > largest else largest
                if earlier > lone and earlier > factor * size:
                    lone = earlier
                earlier, before = before, size
            means[row, k] = total / (edges[k + 1] - edges[k])
        peaks[0, row], peaks[1, row] = largest, max(lone, max(earlier, before))


@kernel
def removal_moments(x: np.ndarray, cleaned: np.ndarray, edges: np.ndarray, out: np.ndarray) -> None:
    """By frame: the variance of `x`, its covariance with the removal, and the latter's variance."""
    for row in range(len(x)):
        for k in range(len(edges) - 1):
            first, share = x[row, edges[k]], 1 / (edges[k + 1] - edges[k])
            first_removed = first - cleaned[row, edges[k]]
            sum_a = sum_b = aa = ab = bb = 0.0
            for t in range(edges[k] + 1, edges[k + 1]):
                a = x[row, uintp(t)] - first
                b = x[row, uintp(t)] - cleaned[row, uintp(t)] - first_removed
                sum_a, sum_b = sum_a + a, sum_b + b
                aa, ab, bb = aa + a * a, ab + a * b, bb + b * b
            out[0, row, k] = share * (aa - share * sum_a * sum_a)
            out[1, row, k] = share * (ab - share * sum_a * sum_b)
            out[2, row, k] = share * (bb - share * sum_b * sum_b)
