"""Zero-phase filters for signals of any length. Time is the last axis; `rate` is in hertz."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Literal

import numpy as np
from scipy import fft

from .frames import filtered

_TRUNCATE = 4.0  # Standard deviations at which a Gaussian ends.


@lru_cache(maxsize=256)
def _gaussian_taps(sigma: float, derivative: bool) -> np.ndarray:
    times = np.arange(int(_TRUNCATE * sigma + 0.5) + 1)
    taps = np.exp(-0.5 * (times / sigma) ** 2)
    taps /= 2 * taps.sum() - taps[0]
    return taps * times / sigma**2 if derivative else taps


def gaussian(x: np.ndarray, seconds: float, rate: float, order: Literal[0, 1] = 0) -> np.ndarray:
    """Gaussian average with this standard deviation, or its derivative per sample."""
    taps = _gaussian_taps(float(seconds * rate), order == 1)
    return filtered(np.asarray(x), taps, mirrored=False, odd=order == 1)


def chord(x: np.ndarray) -> np.ndarray:
    """The straight line from each row's first sample to its last."""
    line = (x[..., -1:] - x[..., :1]) * (np.arange(x.shape[-1]) / max(x.shape[-1] - 1, 1))
    line += x[..., :1]
    line[..., -1] = x[..., -1]
    return line


def low_passes(x: np.ndarray, edges: Sequence[float], rate: float) -> np.ndarray:
    """Zero-phase low-passed copies, shape ``(len(edges), *x.shape)``, of a signal of any length."""
    n_times, line = x.shape[-1], chord(x)
    spectrum = fft.dct(x - line, overwrite_x=True)
    squares = (np.arange(n_times) * (rate / (2 * n_times)) / np.asarray(edges)[:, None]) ** 2
    gains = 1 / (1 + squares * squares * squares)
    out = fft.idct(spectrum * gains.reshape(-1, *[1] * (x.ndim - 1), n_times), overwrite_x=True)
    out += line
    return out


def split_bands(x: np.ndarray, edges: Sequence[float], rate: float) -> np.ndarray:
    """Bands that sum to `x`, slowest first, shape ``(len(edges) + 1, *x.shape)``."""
    return np.diff(low_passes(x, edges, rate), axis=0, prepend=0.0, append=x[None])
