"""Recursive least squares in square-root form.

The usual recursion carries the inverse of the reference's correlation matrix, which grows without
bound in any direction that the reference does not excite. Here Givens rotations update its
Cholesky factor instead, which can only shrink there.
"""

import math

import numpy as np

from ._jit import kernel, subkernel

# A ridge of this share of the reference's power keeps the factor invertible under a constant or
# narrow-band reference. It is far too small to bias a filter that the data determine.
_RIDGE = 1e-12
# The a priori error's variance is that of the noise over the squared product of the rotations'
# cosines. Below this product a prediction would add five times the noise, so none is made.
_LEAST_COSINE = 0.2


@subkernel
def _absorb(factor: np.ndarray, row: np.ndarray, first: int, decay: float) -> float:
    """Rotate `row` into ``decay * factor`` from column `first` on; return the cosines' product."""
    product = 1.0
    for i in range(first, factor.shape[0]):
        pivot = decay * factor[i, i]
        radius = math.sqrt(pivot * pivot + row[i] * row[i])
        cos, sin = (pivot / radius, row[i] / radius) if radius > 0.0 else (1.0, 0.0)
        factor[i, i] = radius
        product *= cos
        stored, incoming = factor[i, i + 1 :], row[i + 1 :]
        for j in range(stored.size):
            old = decay * stored[j]
            stored[j] = cos * old + sin * incoming[j]
            incoming[j] = cos * incoming[j] - sin * old
    return product


@kernel
def rls_cancel(
    signals: np.ndarray,
    reference: np.ndarray,
    factor: np.ndarray,
    forgetting: float,
    n_seen: int,
) -> None:
    """Replace `signals`, shape (n_channels, n), by their a priori errors, and update `factor`.

    `reference` starts ``n_taps - 1`` samples earlier than `signals`. `factor` has shape
    (n_taps, n_taps + n_channels): the triangular factor, then a right-hand side for each channel,
    so that all channels share one set of rotations. `n_seen` counts the samples of earlier calls.
    """
    n_taps = factor.shape[0]
    n_channels, n_times = signals.shape
    row = np.empty(n_taps + n_channels)
    decay = math.sqrt(forgetting)
    for t in range(n_times):
        energy = 0.0
        for tap in range(n_taps):
            row[tap] = reference[t + n_taps - 1 - tap]
            energy += row[tap] * row[tap]
        if energy == 0.0:  # Nothing to learn from, so nothing is forgotten.
            continue
        for channel in range(n_channels):
            row[n_taps + channel] = signals[channel, t]
        cosines = _absorb(factor, row, 0, decay)
        if cosines >= _LEAST_COSINE:
            for channel in range(n_channels):
                signals[channel, t] = row[n_taps + channel] / cosines
        # One tap a sample gets its part of the ridge, which keeps the cost quadratic in the taps.
        tap = (n_seen + t) % n_taps
        for j in range(row.size):
            row[j] = 0.0
        row[tap] = math.sqrt(_RIDGE * energy)
        _absorb(factor, row, tap, 1.0)
