"""Linear steps of the adaptive eye remover. Time is the last axis; `rate` is in hertz."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from scipy import fft, ndimage

from ..._signal.faults import repair
from ..._signal.frames import runs
from ..._signal.resampling import Decimator

# Eye signals end near 20 Hz, so work is done at the lowest whole fraction of the rate above this.
_WORK_RATE = 50.0
# The baseline follows drift below the first of these frequencies, in hertz, and bridges anything
# faster. The others serve electrodes that wander.
DRIFTS = (0.05, 0.1, 0.2)
_KNOT_SECONDS = 2.0
# No eye makes a step this many times the EEG's typical one, some millivolts, and several times the
# largest of a typical window. The amplifier is given some time around such a step.
_GARBAGE_STEPS, _GARBAGE_PEAKS, _PEAK_SECONDS, _GARBAGE_SECONDS = 1000.0, 5.0, 10.0, 0.25


def decimation(sfreq: float) -> int:
    """The factor between the recording's rate and the working rate."""
    return max(int(sfreq // _WORK_RATE), 1)


@lru_cache(maxsize=8)
def _decimator(factor: int) -> Decimator:
    return Decimator(factor, reach=6, cutoff=1.0)


def downsample(x: np.ndarray, factor: int) -> np.ndarray:
    """Bring ``(n_channels, n_times)`` to the working rate, without single-sample glitches."""
    offset = np.median(x[:, :3], axis=1, keepdims=True)
    x = x - offset  # The filter's ripple would turn a large offset into a signal.
    if x.shape[1] < 3:
        return x[:, ::factor] + offset
    return _decimator(factor).down(repair(x, 0.0)[0]) + offset


def upsample(x: np.ndarray, factor: int, n_times: int) -> np.ndarray:
    """Undo `downsample`."""
    return _decimator(factor).up(x, n_times)


def largest_steps(pieces: list[np.ndarray], rate: float) -> np.ndarray:
    """For each row, the step between samples above which the data are garbage; 0 if it is flat."""
    limits = np.zeros(len(pieces[0]))
    for row in range(len(limits)):
        steps = np.abs(np.concatenate([np.diff(x[row]) for x in pieces]))
        if len(moving := steps[steps > 0]):
            windows = np.array_split(steps, max(int(len(steps) / rate / _PEAK_SECONDS), 1))
            peak = np.quantile([window.max() for window in windows], 0.5, method="lower")
            limits[row] = max(
                _GARBAGE_STEPS * np.median(moving), _GARBAGE_PEAKS * peak * (len(windows) > 1)
            )
    return limits


def sound_spans(x: np.ndarray, limits: np.ndarray, rate: float) -> list[slice]:
    """The stretches between garbage. Rows whose limit is 0 have no say."""
    broken = (np.abs(np.diff(x, prepend=x[:, :1])) > limits[:, None])[limits > 0].any(axis=0)
    broken = ndimage.maximum_filter1d(broken, round(2 * _GARBAGE_SECONDS * rate) | 1)
    return [slice(*run) for run in runs(~broken)]


def divide(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """``a / b``, and 0 where `b` is 0, as on a flat channel."""
    return a / np.where(b == 0, np.inf, b)


def smooth(x: np.ndarray, seconds: float, rate: float, order: int = 0) -> np.ndarray:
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


def fit_baseline(
    x: np.ndarray, weights: np.ndarray, rate: float, drift: float = DRIFTS[0]
) -> np.ndarray:
    """The offset and drift of ``(..., n_times)``, from the samples that have weight.

    It is a broken line with a penalty on its bends, or a constant if the signal is too short to
    tell drift from a blink.
    """
    n_times, weights = x.shape[-1], weights / weights.mean()
    mean = (x @ weights)[..., None] / n_times
    if n_times < _KNOT_SECONDS * rate:
        return np.broadcast_to(mean, x.shape)
    n_knots = int(n_times / rate / _KNOT_SECONDS) + 2
    hats = np.maximum(1 - np.abs(np.linspace(0, n_knots - 1, n_times) - np.c_[:n_knots]), 0)
    bends = np.diff(np.eye(n_knots), 2, axis=0)
    stiffness = (rate / (2 * np.pi * drift)) ** 4 / (n_times / (n_knots - 1)) ** 3
    normal = (hats * weights) @ hats.T + stiffness * bends.T @ bends
    return mean + (x - mean) @ (hats * weights).T @ np.linalg.solve(normal, hats)


def around(times: np.ndarray, n_times: int, before: float, after: float, rate: float) -> np.ndarray:
    """Mark the samples from `before` seconds before to `after` seconds after any of `times`."""
    mask = np.zeros(n_times, bool)
    for time in times:
        mask[max(time - round(before * rate), 0) : time + round(after * rate) + 1] = True
    return mask
