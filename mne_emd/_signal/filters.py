"""Zero-phase filters for signals of any length. Time is the last axis; `rate` is in hertz."""

from collections.abc import Sequence

import numpy as np
from scipy import fft, ndimage


def gaussian(x: np.ndarray, seconds: float, rate: float, order: int = 0) -> np.ndarray:
    """Gaussian average with this standard deviation, or its derivative per sample."""
    return ndimage.gaussian_filter1d(x, seconds * rate, order=order, mode="nearest", output=float)


def low_passes(x: np.ndarray, edges: Sequence[float], rate: float) -> np.ndarray:
    """Zero-phase low-passed copies, shape ``(len(edges), *x.shape)``, of a signal of any length."""
    n_times = x.shape[-1]
    line = np.linspace(x[..., 0], x[..., -1], n_times, axis=-1)
    spectrum, freqs = fft.dct(x - line), np.arange(n_times) * rate / (2 * n_times)
    return np.array([fft.idct(spectrum / (1 + (freqs / edge) ** 6)) + line for edge in edges])


def split_bands(x: np.ndarray, edges: Sequence[float], rate: float) -> np.ndarray:
    """Bands that sum to `x`, slowest first, shape ``(len(edges) + 1, *x.shape)``."""
    return np.diff(low_passes(x, edges, rate), axis=0, prepend=0.0, append=x[None])
