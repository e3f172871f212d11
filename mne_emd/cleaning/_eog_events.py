"""Find eye events: steep, smooth, isolated deflections while the rest of the head stays calm.

Each word rules out something else. Steep: drift and slow waves. Smooth: spikes and muscle.
Isolated: seizures and other lasting rhythms. Calm: bursts that involve the whole head.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage, signal

from ._eog_signals import divide, low_passes, smooth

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
_SHORT_TRUST, _LEVEL_FLOOR = 0.5, 0.5
# The slope of an eye event is this many times the RMS above 13 Hz around it; a spike's is less.
_FAST_HZ, _SMOOTHNESS = 13.0, 8.0
_EVENT_SECONDS, _SPACING_SECONDS = 0.6, 0.2
# Other channels count as calm below this many quiet levels, once the event is regressed out.
_CALM = 2.5
# The eye's field changes over the head by at least this share. A jolt of the reference does not.
_GRADIENT = 0.25
# Slopes this far below the samples' size are rounding error.
_ROUNDING = 1e-12


class Events(NamedTuple):
    """Sample, height in quiet levels, and row of the signal in which each event is clearest."""

    times: np.ndarray
    scores: np.ndarray
    rows: np.ndarray

    def where(self, keep: np.ndarray) -> "Events":
        return Events(self.times[keep], self.scores[keep], self.rows[keep])

    def count(self, rate: float) -> int:
        """The number of movements: the flanks of one blink count once."""
        count, free = 0, 0
        for time in self.times:
            if time >= free:
                count, free = count + 1, time + rate
        return count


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


def _running_level(slopes: np.ndarray, usual: np.ndarray, rate: float) -> np.ndarray:
    """The level that an event at each sample has to stand out from."""
    n_times = slopes.shape[1]
    if n_times < SHORT_SECONDS * rate:
        level = np.maximum(usual, _SHORT_TRUST * quiet_level(slopes, rate))
        return np.broadcast_to(level[:, None], slopes.shape)
    width = min(round(_LEVEL_SECONDS * rate), n_times)
    starts = np.r_[0 : n_times - width : max(round(rate / 2), 1), n_times - width]
    windows = sliding_window_view(_local_rms(slopes, _RMS_SECONDS, rate), width, axis=1)
    levels = np.maximum(_low_quantile(windows[:, starts]), _LEVEL_FLOOR * usual[:, None])
    times, overhang = np.arange(n_times), _OVERHANG_SECONDS * rate
    sides = np.array([times + overhang - width, times - overhang])
    return np.array([np.interp(sides, starts, row).max(axis=0) for row in levels])


def find_events(guides: np.ndarray, usual: np.ndarray, threshold: float, rate: float) -> Events:
    """Steep, smooth and isolated deflections in any row of `guides`.

    `usual` is each row's quiet level of slope in the data of `fit`.
    """
    slopes = slope(guides, rate)
    size = np.abs(slopes)
    roughness = _SMOOTHNESS * _local_rms(fast_part(guides, rate), _EVENT_SECONDS, rate)
    scores = divide(size, _running_level(slopes, usual, rate))
    scores *= np.sqrt(divide(size, np.maximum(size, roughness)))
    best = np.pad(scores.max(axis=0), 1)  # The padding lets a peak lie on the first or last sample.
    spacing = max(_SPACING_SECONDS * rate, 1)
    times = signal.find_peaks(best, height=threshold, distance=spacing)[0] - 1
    return Events(times, best[times + 1], scores[:, times].argmax(axis=0))


def keep_ocular(
    events: Events, guides: np.ndarray, x: np.ndarray, usual: np.ndarray, spread: bool, rate: float
) -> Events:
    """Drop the events during which the channels `x` do more than follow the eye.

    `usual` is each channel's quiet level of slope. `spread` says that some lie far from the eyes.
    """
    if np.count_nonzero(usual) < 3 or not len(events.times):
        return events
    slopes, courses = slope(x[usual > 0], rate), slope(guides, rate)
    level = np.maximum(quiet_level(slopes, rate), _LEVEL_FLOOR * usual[usual > 0])
    if x.shape[1] < SHORT_SECONDS * rate:
        level = usual[usual > 0]
    half, keep = round(_EVENT_SECONDS * rate), []
    for time, row in zip(events.times, events.rows, strict=True):
        window = slice(max(time - half, 0), time + half + 1)
        course = courses[row, window] / np.linalg.norm(courses[row, window])
        field = slopes[:, window] @ course
        followed = np.outer(field, course)
        rest = np.median((slopes[:, window] - followed).std(axis=1) / level)
        calm = rest < max(_CALM, np.median(followed.std(axis=1) / level) / 2)
        keep.append(calm and (not spread or np.ptp(field) > _GRADIENT * np.abs(field).max()))
    return events.where(np.array(keep))
