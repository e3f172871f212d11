"""Find what may be eye events by their course in time: steep, smooth, isolated deflections.

Each word rules out something else. Steep: drift and slow waves. Smooth: spikes and muscle.
Isolated: seizures and other lasting rhythms.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage, signal

from ._signals import divide, low_passes, smooth

# A lid or an eyeball moves within about 0.1 s. This Gaussian matches that, and shuts out alpha.
FLANK_SECONDS = 0.05
# The quiet level is a low quantile of the local RMS, so that it holds with a blink every second.
# For Gaussian noise, that quantile is about 0.7 of the standard deviation.
_RMS_SECONDS, _QUIET_QUANTILE, _QUIET_SHARE = 0.3, 0.25, 0.7
# An event must stand out from a window mostly before it and from one mostly after it. A rhythm that
# fills either one raises the level; a train of blinks of two seconds does not.
_LEVEL_SECONDS, _OVERHANG_SECONDS = 6.0, 1.0
# Signals shorter than this hold too little quiet to measure, and rely on the level that fit saw.
SHORT_SECONDS = 4.0
_SHORT_TRUST, LEVEL_FLOOR = 0.5, 0.5
# The slope of an eye event is this many times the RMS above 13 Hz around it; a spike's is less.
_FAST_HZ, _SMOOTHNESS = 13.0, 8.0
EVENT_SECONDS, _SPACING_SECONDS = 0.6, 0.2
# Slopes this far below the samples' size are rounding error.
_ROUNDING = 1e-12


class Events(NamedTuple):
    """Sample, height in quiet levels, and row of the signal in which each event is clearest."""

    times: np.ndarray
    scores: np.ndarray
    rows: np.ndarray

    def where(self, keep: np.ndarray) -> "Events":
        return Events(self.times[keep], self.scores[keep], self.rows[keep])

    def movements(self, rate: float) -> np.ndarray:
        """The highest score of each movement: the flanks of one blink count once."""
        scores, free = [], 0.0
        for time, score in zip(self.times, self.scores, strict=True):
            if time >= free:
                scores.append(score)
                free = time + rate
            scores[-1] = max(scores[-1], score)
        return np.array(scores)


def slope(x: np.ndarray, rate: float) -> np.ndarray:
    """The change over one flank, less that of any steady drift."""
    change = smooth(x - x[:, :1], FLANK_SECONDS, rate, order=1) * (FLANK_SECONDS * rate)
    change -= np.median(change, axis=1, keepdims=True)
    return change * (np.abs(change) > _ROUNDING * np.abs(x).max(axis=1, keepdims=True))


def fast_part(x: np.ndarray, rate: float) -> np.ndarray:
    """What lies above the eye's band."""
    return x - low_passes(x, [_FAST_HZ], rate)[0]


def _local_rms(x: np.ndarray, seconds: float, rate: float) -> np.ndarray:
    return np.sqrt(np.abs(ndimage.uniform_filter1d(x * x, max(round(seconds * rate), 1))))


def _low_quantile(rms: np.ndarray) -> np.ndarray:
    rank = int(_QUIET_QUANTILE * rms.shape[-1])
    return np.partition(rms, rank)[..., rank] / _QUIET_SHARE


def quiet_level(x: np.ndarray, rate: float) -> np.ndarray:
    """The standard deviation of each row between events; above 0 unless the row is all 0."""
    level = _low_quantile(_local_rms(x, _RMS_SECONDS, rate))
    return np.maximum(level, np.sqrt(_ROUNDING) * np.abs(x).max(axis=1))


def running_level(slopes: np.ndarray, usual: np.ndarray, rate: float) -> np.ndarray:
    """The quiet level around each sample, which an event there has to stand out from."""
    n_times = slopes.shape[1]
    if n_times < SHORT_SECONDS * rate:
        level = np.maximum(usual, _SHORT_TRUST * quiet_level(slopes, rate))
        return np.broadcast_to(level[:, None], slopes.shape)
    width = min(round(_LEVEL_SECONDS * rate), n_times)
    starts = np.r_[0 : n_times - width : max(round(rate / 2), 1), n_times - width]
    windows = sliding_window_view(_local_rms(slopes, _RMS_SECONDS, rate), width, axis=1)
    levels = np.maximum(_low_quantile(windows[:, starts]), LEVEL_FLOOR * usual[:, None])
    times, overhang = np.arange(n_times), _OVERHANG_SECONDS * rate
    sides = np.array([times + overhang - width, times - overhang])
    return np.array([np.interp(sides, starts, row).max(axis=0) for row in levels])


def find_events(guides: np.ndarray, usual: np.ndarray, threshold: float, rate: float) -> Events:
    """Steep, smooth and isolated deflections in any row of `guides`.

    `usual` is each row's quiet level of slope in the data of `fit`.
    """
    slopes = slope(guides, rate)
    size = np.abs(slopes)
    roughness = _SMOOTHNESS * _local_rms(fast_part(guides, rate), EVENT_SECONDS, rate)
    scores = divide(size, running_level(slopes, usual, rate))
    scores *= np.sqrt(divide(size, np.maximum(size, roughness)))
    best = np.pad(scores.max(axis=0), 1)  # The padding lets a peak lie on the first or last sample.
    spacing = max(_SPACING_SECONDS * rate, 1)
    times = signal.find_peaks(best, height=threshold, distance=spacing)[0] - 1
    return Events(times, best[times + 1], scores[:, times].argmax(axis=0))
