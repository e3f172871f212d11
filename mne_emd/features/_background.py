"""The power in bands over a background that is fitted to the same signal, and its distribution."""

import math

import numpy as np
from scipy import fft, special

_FEWEST_VALUES = 16  # Of the spectrum. With fewer, the fit is too loose for the cumulants to hold.
# The variance of the logarithm of a periodogram's value, and minus its third cumulant.
_LOG_VARIANCE, _LOG_SKEW = math.pi**2 / 6, 2 * float(special.zeta(3))
# Power outside the range counts as a source of leakage where it is so many times the background.
_STRONG = 10.0
_MOST_ROUNDS = 4  # Leakage lifts the first fit of the background, which then hides some of it.
_PLAIN_PEAK = 20.0  # In standard deviations of a band's sum. Noise never gets there.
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


def _fit(pairs: np.ndarray, basis: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The logarithms of the periodogram and of its background.

    A line through the logarithms is hardly lifted by a rhythm's peak, as a mean would be.
    """
    levels = np.log(pairs[:, 0] ** 2 + pairs[:, 1] ** 2 + np.finfo(float).eps ** 2)
    return levels, basis @ levels @ basis + np.euler_gamma


def _sources(power: np.ndarray, usual: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Tones that stand for what is strong beyond one edge: their distances from it, and powers.

    `power` runs away from the edge. Two tones stand for each half octave of distance.
    """
    excess, steps = (power - _STRONG * usual).clip(0), np.arange(1.0, len(power) + 1)
    groups = (2 * np.log2(steps)).astype(int)
    total, first, second = (np.bincount(groups, excess * steps**k) for k in range(3))
    mean, square = first[total > 0] / total[total > 0], second[total > 0] / total[total > 0]
    spread = np.sqrt((square - mean**2).clip(0) + 0.25)
    return np.r_[mean - spread, mean + spread], np.tile(total[total > 0] / 2, 2)


def _without_leakage(spectrum: np.ndarray, first: int, last: int, basis: np.ndarray) -> np.ndarray:
    """``spectrum[first:last]`` in pairs, less what mains or drift outside it spread into it.

    What a tone adds to the even or to the odd values has a known shape. Along those few shapes the
    values are shrunk to the background's size. A taper would instead make all values dependent.
    """
    n, given = len(spectrum), spectrum[first:last].reshape(-1, 2)
    pairs, own = given, np.arange(first, last)[:, None]
    for _ in range(_MOST_ROUNDS):
        sizes = np.sqrt(np.exp(_fit(pairs, basis)[1]) / 2)[:, None]
        usual_below = sizes[0] ** 2 * first / np.arange(first - 1, 0, -1)  # It rises as 1/f.
        below, slow = _sources(spectrum[first - 1 : 0 : -1] ** 2, usual_below)
        above, fast = _sources(spectrum[last:] ** 2, sizes[-1] ** 2)
        tones = np.r_[first - below, last - 1 + above]
        if not tones.size:
            break
        shapes = sum(1 / np.sin(np.pi * (tones + way * own) / (2 * n)) for way in (1, -1))
        shapes = (shapes * np.sqrt(np.r_[slow, fast]) / (2 * n)).reshape(len(given), 2, -1)
        pairs = given / sizes
        for half, leaks in zip(pairs.T, shapes.swapaxes(0, 1) / sizes, strict=True):
            directions, strengths, _ = np.linalg.svd(leaks, full_matrices=False)
            half -= directions @ ((1 - 1 / np.hypot(1, strengths)) * (half @ directions))
        pairs *= sizes
        if strengths[0] < 1:
            break
    return pairs


def band_sums(
    x: np.ndarray, bands: np.ndarray, span: tuple[float, float], sloped: bool
) -> np.ndarray:
    """Shape ``(n_bands, N_SUMS)``; zeros for a band of NaN, or where the signal is too short.

    `bands` has shape ``(n_bands, 2)``. It and the `span` of the fit are in cycles a sample.
    """
    # The cosine transform has no jump at the ends, which would leak over a steep spectrum.
    spectrum = fft.dct(x - x.mean())
    freqs = (np.arange((len(x) - 1) // 2) + 0.75) / len(x)  # Of each pair of values but the mean.
    low, high = np.searchsorted(freqs, span)
    freqs, start, stop = freqs[low:high], 1 + 2 * low, 1 + 2 * high
    sums = np.zeros((len(bands), N_SUMS))
    if len(freqs) < _FEWEST_VALUES or not spectrum[start:stop].any():
        return sums
    basis = np.array([np.ones(len(freqs)), np.log(freqs) - np.log(freqs).mean()][: 1 + sloped])
    basis /= np.linalg.norm(basis, axis=1, keepdims=True)
    spectrum /= np.abs(spectrum[start:stop]).max()
    levels, background = _fit(_without_leakage(spectrum, start, stop, basis), basis)
    parts = [slice(*ends) for ends in np.searchsorted(freqs, bands)]
    calm = np.ones(len(freqs), bool)
    for part in parts:
        excess = np.expm1(levels[part] - background[part])
        calm[part] = excess.sum() <= _PLAIN_PEAK * math.sqrt(len(excess))
    if _FEWEST_VALUES <= calm.sum() < len(calm):
        # A peak at one end of the range tilts the line, and so lowers it at the other.
        line = np.linalg.lstsq(basis.T[calm], levels[calm], rcond=None)[0] @ basis
        np.maximum(background, line + np.euler_gamma, out=background, where=calm)
    ratios = np.exp(levels - background)
    for own, part in zip(sums, parts, strict=True):
        if part.start < part.stop:
            own[:] = ratios[part].sum(), *_cumulants(basis, part)
    return sums


def ratios_and_p_values(sums: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The p-value is from the shifted gamma distribution that has the three cumulants."""
    observed, mean, variance, third = np.where(sums.any(axis=1), sums.T, np.nan)
    scale = third / (2 * variance)
    shape = variance / scale**2
    return observed / mean, special.gammaincc(shape, (shape + (observed - mean) / scale).clip(0))
