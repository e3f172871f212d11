"""Single passes over rows: smoothing, and the ways from samples to frames and back.

Frame k spans the samples from ``edges[k]`` to ``edges[k + 1]``.
"""

import numpy as np

from ._jit import kernel
from ._simd import LANES, load, ramp, splat, store
from ._span import row, span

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
    n_times, reach, mirror = x.shape[1], taps.size - 1, splat(sign)
    weights, inside = row(taps, 0), span(padded, reach)
    for r in range(x.shape[0]):
        given = row(x, r)
        for i in range(2 * reach):
            row(padded, 0)[i if i < reach else i + n_times] = given[beyond[i]]
        for t in range(n_times):
            inside[t] = given[t]
        for t in range(reach, reach + n_times, STRIDE):
            a = b = c = d = splat(0.0)
            for k in range(reach + 1):
                # The centre is its own mirror image, and so is added twice.
                tap = splat(weights[k] if k else 0.5 * weights[0])
                i, j = span(padded, t + k), span(padded, t - k)
                a = a + tap * (load(i, 0) + mirror * load(j, 0))
                b = b + tap * (load(i, LANES) + mirror * load(j, LANES))
                c = c + tap * (load(i, 2 * LANES) + mirror * load(j, 2 * LANES))
                d = d + tap * (load(i, 3 * LANES) + mirror * load(j, 3 * LANES))
            place = span(out, r * n_times + t - reach)
            store(place, 0, a)
            store(place, LANES, b)
            store(place, 2 * LANES, c)
            store(place, 3 * LANES, d)


@kernel
def join_centres(values: np.ndarray, spans: np.ndarray, lines: np.ndarray, out: np.ndarray) -> None:
    """Draw straight lines through pairs of each row's values, one line after the other.

    A row of `spans` holds the two values' places and the sample at which the line stops. One of
    `lines` holds the time of the first value, and one over that from there to the second. The flat
    `out` has room for `LANES` more than the rows.
    """
    first = 0
    for r in range(values.shape[0]):
        given, start = row(values, r), 0
        for k in range(spans.shape[0]):
            places, line = row(spans, k), row(lines, k)
            level = given[places[0]]
            slope = splat((given[places[1]] - level) * line[1])
            for t in range(start, places[2], LANES):
                store(out, first + t, splat(level) + slope * (splat(t - line[0]) + ramp()))
            start = places[2]
        first += start


@kernel
def survey_steps(x: np.ndarray, edges: np.ndarray, factor: float, out: np.ndarray) -> None:
    """Of the steps from sample to sample in each row: the sum of sizes by frame, then four sizes.

    Those are the largest, the largest that is `factor` times the next but one, and the last two.
    """
    n_frames, at = edges.size - 1, row(edges, 0)
    for r in range(x.shape[0]):
        given, found = row(x, r), row(out, r)
        largest = lone = before = earlier = 0.0
        for k in range(n_frames):
            total = 0.0
            for t in range(at[k], at[k + 1]):
                size = abs(given[t + 1] - given[t])
                total += size
                largest = size if size > largest else largest
                if earlier > lone and earlier > factor * size:
                    lone = earlier
                earlier, before = before, size
            found[k] = total
        found[n_frames], found[n_frames + 1] = largest, lone
        found[n_frames + 2], found[n_frames + 3] = earlier, before


@kernel
def removal_moments(x: np.ndarray, cleaned: np.ndarray, edges: np.ndarray, out: np.ndarray) -> None:
    """By frame: the variance of `x`, its covariance with the removal, and the latter's variance."""
    n_rows, at = x.shape[0], row(edges, 0)
    for r in range(n_rows):
        given, left = row(x, r), row(cleaned, r)
        for k in range(edges.size - 1):
            start, stop = at[k], at[k + 1]
            first, first_left, share = given[start], left[start], 1 / (stop - start)
            sum_a = sum_b = aa = ab = bb = 0.0
            for t in range(start, stop):
                a = given[t] - first
                b = a - (left[t] - first_left)
                sum_a, sum_b, aa, ab, bb = sum_a + a, sum_b + b, aa + a * a, ab + a * b, bb + b * b
            row(out, r)[k] = share * (aa - share * sum_a * sum_a)
            row(out, n_rows + r)[k] = share * (ab - share * sum_a * sum_b)
            row(out, 2 * n_rows + r)[k] = share * (bb - share * sum_b * sum_b)
