"""Many small sets of normal equations, eight at a time: LAPACK takes five times as long."""

import numpy as np

from ._jit import kernel, subkernel
from ._simd import LANES, load, store

# This share of the trace is added to the ridge, which would otherwise be lost to rounding.
_LEAST_RIDGE = 1e-12


@subkernel
def _eliminate(work: np.ndarray, scaled: np.ndarray, n: int) -> None:
    """Solve in place. `work` is ``(n + 1, n, lanes)``, flat: the lower triangle, then the right."""
    size = n * LANES
    for j in range(n):
        row = j * size
        for k in range(0, j * LANES, LANES):
            store(scaled, k, load(work, row + k) * load(work, k * n + k))
        for i in range(row, (n + 1) * size, size):
            total = load(work, i + j * LANES)
            for k in range(0, j * LANES, LANES):
                total = total - load(work, i + k) * load(scaled, k)
            store(work, i + j * LANES, total)
        for pivot in range(row + j * LANES, row + (j + 1) * LANES):
            work[pivot] = 1 / work[pivot]
    right = n * size
    for j in range((n - 1) * LANES, -1, -LANES):
        total = load(work, right + j)
        for i in range(j + LANES, size, LANES):
            total = total - load(work, i * n + j) * load(work, right + i)
        store(work, right + j, total * load(work, j * n + j))


@kernel
def solve_normal(
    first: np.ndarray, second: np.ndarray, shares: tuple[float, float], ridge: float
) -> np.ndarray:
    """Solve ``shares[0] * first + shares[1] * second`` with `ridge` added to the diagonal.

    Both have shape (n_sets, n + 1, n): a positive semi-definite matrix, then the right side.
    """
    n_sets, n = first.shape[0], first.shape[2]
    work, scaled = np.zeros((n + 1) * n * LANES), np.zeros(n * LANES)
    solutions = np.empty((n_sets, n))
    for start in range(0, n_sets, LANES):
        for lane in range(LANES):
            chosen = min(start + lane, n_sets - 1)
            a, b, trace = first[chosen], second[chosen], 0.0
            for i in range(n + 1):
                for j in range(min(i + 1, n)):
                    work[(i * n + j) * LANES + lane] = shares[0] * a[i, j] + shares[1] * b[i, j]
            for i in range(n):
                trace += work[i * (n + 1) * LANES + lane]
            for i in range(n):
                work[i * (n + 1) * LANES + lane] += ridge + _LEAST_RIDGE * trace
        _eliminate(work, scaled, n)
        for lane in range(min(LANES, n_sets - start)):
            for j in range(n):
                solutions[start + lane, j] = work[(n * n + j) * LANES + lane]
    return solutions
