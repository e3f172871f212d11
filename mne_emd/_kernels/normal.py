"""Many small sets of normal equations, eight at a time: LAPACK takes ten times as long.

A *pack* holds eight sets in n unknowns, one in each lane, with shape ``((n + 1) * (n + 2) // 2,
LANES)``. Its rows are the lower triangle, row by row, of the products of the n regressors and the
signal with each other. Weights have shape ``(n, LANES)``.
"""

import numpy as np

from ._jit import kernel
from ._simd import LANES, load, splat, store

# This share of the trace is added to the ridge, which would otherwise be lost to rounding.
_LEAST_RIDGE = 1e-12
_HALF = LANES // 2  # Row i of a pack starts at ``i * (i + 1) * _HALF``.


@kernel
def factor_packs(
    packs: np.ndarray, ridge: float, scaled: np.ndarray, inverse: np.ndarray, solves: bool
) -> None:
    """Overwrite `packs` by L D of their L D L', and fill `inverse`, shaped as weights, with 1 / D.

    `ridge` is added to the diagonal. `scaled` is room for one pack's weights. If it `solves`,
    `inverse` becomes the weights, which uses up each pack's last row.
    """
    n = inverse.shape[1]
    for pack in range(len(packs)):
        base, out = pack * packs.shape[1] * LANES, pack * n * LANES
        right, trace = base + n * (n + 1) * _HALF, splat(0.0)
        for j in range(n):
            trace = trace + load(packs, base + j * (j + 3) * _HALF)
        added = splat(ridge) + splat(_LEAST_RIDGE) * trace
        for j in range(n):
            row, column = base + j * (j + 1) * _HALF, j * LANES
            store(packs, row + column, load(packs, row + column) + added)
            for k in range(0, column, LANES):
                store(scaled, k, load(packs, row + k) * load(inverse, out + k))
            for i in range(j, n + 1, 4):  # Four rows at once hide the time that an addition takes.
                a = base + i * (i + 1) * _HALF
                b = min(a + (i + 1) * LANES, right)
                c = min(b + (i + 2) * LANES, right)
                d = min(c + (i + 3) * LANES, right)
                in_a, in_b = load(packs, a + column), load(packs, b + column)
                in_c, in_d = load(packs, c + column), load(packs, d + column)
                for k in range(0, column, LANES):
                    factor = load(scaled, k)
                    in_a = in_a - load(packs, a + k) * factor
                    in_b = in_b - load(packs, b + k) * factor
                    in_c = in_c - load(packs, c + k) * factor
                    in_d = in_d - load(packs, d + k) * factor
                store(packs, a + column, in_a)
                store(packs, b + column, in_b)
                store(packs, c + column, in_c)
                store(packs, d + column, in_d)
            for lane in range(LANES):  # Only rounding can take a pivot below the ridge.
                inverse[pack, j, lane] = 1 / max(packs[pack, j * (j + 3) // 2, lane], ridge)
        for j in range(n - 1 if solves else -1, -1, -1):
            row, column = base + j * (j + 1) * _HALF, j * LANES
            weight = load(packs, right + column) * load(inverse, out + column)
            store(inverse, out + column, weight)
            for k in range(0, column, LANES):
                store(packs, right + k, load(packs, right + k) - load(packs, row + k) * weight)


@kernel
def squared_errors(packs: np.ndarray, weights: np.ndarray, errors: np.ndarray) -> None:
    """Fill `errors` with a vector for each of `weights`, ``(n_packs, n_tried, n, LANES)``."""
    n_tried, n = weights.shape[1], weights.shape[2]
    for tried in range(len(packs) * n_tried):
        row, first = tried // n_tried * packs.shape[1] * LANES, tried * n * LANES
        total = splat(0.0)
        for i in range(n + 1):
            inner, column = splat(0.0), i * LANES
            for k in range(0, column, LANES):
                inner = inner + load(packs, row + k) * load(weights, first + k)
            weight = load(weights, first + column) if i < n else splat(-1.0)
            total = total + weight * (inner + inner + weight * load(packs, row + column))
            row += column + LANES
        store(errors, tried * LANES, total)


@kernel
def fade(
    blocks: np.ndarray,
    order: tuple[int, int, int],
    forgetting: float,
    running: np.ndarray,
    totals: np.ndarray,
    adds: bool,
) -> None:
    """Take the blocks of ``range(*order)`` into the `running` total, which fades at each.

    The total from before a block is written to its place in `totals`, if it has one, or added.
    """
    size, kept = running.size, splat(forgetting)
    for block in range(order[0], order[1], order[2]):
        for k in range(0, size, LANES):
            before, at = load(running, k), block * size + k
            if block < len(totals):
                store(totals, at, before + load(totals, at) if adds else before)
            store(running, k, kept * before + load(blocks, at))
