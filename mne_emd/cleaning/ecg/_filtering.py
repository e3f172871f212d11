"""Products with lagged copies of a signal, without making the copies."""

import numpy as np


def correlate(x: np.ndarray, taps: np.ndarray) -> np.ndarray:
    """``np.correlate(x, taps)`` for an `x` no shorter than `taps`, several times as fast."""
    from ..._kernels import lagged

    n = len(x) - len(taps) + 1
    spare = np.zeros(-n % lagged.STRIDE)
    out = np.zeros(n + len(spare))
    lagged.correlate(np.concatenate([x, spare]), np.array(taps, float), out)
    return out[:n]


def filter_all(references: np.ndarray, filters: np.ndarray, step: int) -> np.ndarray:
    """For each channel, the sum of `references` correlated with its filters.

    `filters` has shape ``(n_channels, n_references, n_taps)``, with taps `step` samples apart.
    """
    from ..._kernels.lagged import LANES, outer_sums

    n_channels, _, n_taps = filters.shape
    n_times = references.shape[1] - (n_taps - 1) * step
    out = np.zeros((n_channels + -n_channels % LANES, n_times + -n_times % LANES))
    taps, padded = np.zeros((n_taps, len(out))), np.zeros(references.shape[1] + LANES)
    for index, reference in enumerate(references):
        taps[:, :n_channels], padded[:-LANES] = filters[:, index].T, reference
        outer_sums(taps.ravel(), padded, (len(out), step), np.ones(n_taps), False, out)
    return out[:n_channels, :n_times]


def weighted_gram(references: np.ndarray, weights: np.ndarray, cell: int) -> np.ndarray:
    """``X.T @ W @ X`` for lagged references X, side by side, where W is constant in each cell.

    One step down a diagonal moves the window by a sample, which matters only where W changes.
    """
    from ..._kernels.lagged import LANES, outer_sums, sum_diagonals

    n_rows, n_times = len(references), len(weights) * cell
    n_taps = references.shape[1] - n_times + 1
    delayed = np.hstack([np.zeros((n_rows, 1)), references, np.zeros((n_rows, LANES))])
    falls = np.append(0.0, weights) - np.append(weights, 0.0)
    steps = np.zeros((n_rows, n_rows, *[n_taps + -n_taps % LANES] * 2))
    for row in range(n_rows):
        for other in range(row + 1):
            pair = delayed[row], delayed[other]
            outer_sums(*pair, (cell, cell), falls, row == other, steps[row, other])
    weighted = np.repeat(weights, cell) * references[:, :n_times]
    firsts = np.array([[correlate(other, row) for other in references] for row in weighted])
    gram = np.empty((n_rows, n_taps) * 2)
    sum_diagonals(firsts, steps, gram)
    return gram.reshape(n_rows * n_taps, -1)
