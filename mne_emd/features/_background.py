"""The power in bands over a background that is fitted to the same signal, and its distribution."""

import math

import numpy as np
from scipy import fft, special

_FEWEST_VALUES = 16  # Of the spectrum. With fewer, the fit is too loose for the cumulants to hold.
# The variance of the logarithm of a periodogram's value, and minus its third cumulant.
_LOG_VARIANCE, _LOG_SKEW = math.pi**2 / 6, 2 * float(special.zeta(3))
N_SUMS = 4  # The observed sum and three cumulants. Each adds up over independent stretches.


def _cumulants(basis: np.ndarray, band: slice) -> tuple[float, float, float]:
    """The first three of a band's summed ratios in noise, whose background was fitted on `basis`.

    They are those of a sum of exponentials, but for the pull of these same values on the fit.
    """
    own, excess = basis[:, band], _LOG_VARIANCE - 1
    pull = own.sum(axis=1) @ basis
    n, linear, square = own.shape[1], pull[band].sum(), pull[band] @ pull[band]
    leverage = (own**2).sum()  # Each value's pull on its own background, felt in short signals.
    mean = n + (excess - 1) / 2 * leverage
    variance = n + (excess - 1) * linear + 2 * excess * leverage
    third = 2 * n + (6 * excess - 3) * linear + 3 * excess * (excess - 2) * square
    return mean, variance, third + _LOG_SKEW * (pull * pull) @ pull + (9 * excess + 3) * leverage


def band_sums(
    x: np.ndarray, bands: np.ndarray, span: tuple[float, float], sloped: bool
) -> np.ndarray:
    """Shape ``(n_bands, N_SUMS)``; zeros for a band of NaN, or where the signal is too short.

    `bands` has shape ``(n_bands, 2)``. It and the `span` of the fit are in cycles a sample.
    """
    # The cosine transform has no jump at the ends, which would leak over a steep spectrum.
    pairs = fft.dct(x - x.mean())[1 : len(x) - 1 + len(x) % 2].reshape(-1, 2)
    freqs = (np.arange(len(pairs)) + 0.75) / len(x)
    inside = slice(*np.searchsorted(freqs, span))
    power, freqs = pairs[inside, 0] ** 2 + pairs[inside, 1] ** 2, freqs[inside]
    sums = np.zeros((len(bands), N_SUMS))
    if len(power) < _FEWEST_VALUES or not power.any():
        return sums
    # A line through the logarithms is hardly lifted by a rhythm's peak, as a mean would be.
    levels = np.log(power / power.max() + np.finfo(float).eps ** 2)
    basis = np.array([np.ones(len(freqs)), np.log(freqs) - np.log(freqs).mean()][: 1 + sloped])
    basis /= np.linalg.norm(basis, axis=1, keepdims=True)
    ratios = np.exp(levels - basis @ levels @ basis - np.euler_gamma)
    for own, (first, last) in zip(sums, np.searchsorted(freqs, bands), strict=True):
        if first < last:
            own[:] = ratios[first:last].sum(), *_cumulants(basis, slice(first, last))
    return sums


def ratios_and_p_values(sums: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The p-value is from the shifted gamma distribution that has the three cumulants."""
    observed, mean, variance, third = np.where(sums.any(axis=1), sums.T, np.nan)
    scale = third / (2 * variance)
    shape = variance / scale**2
    return observed / mean, special.gammaincc(shape, (shape + (observed - mean) / scale).clip(0))
