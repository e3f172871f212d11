"""Searching the EEG for recurring sharp waves, and proving that one of them is a heart's."""

from collections.abc import Iterator

import numpy as np
from scipy import signal

from ..._signal.frames import Frames, ratio
from ._beats import (
    BeatFinder,
    around,
    background,
    calmed,
    centred_lags,
    decimator,
    summits,
    whitener,
)
from ._beats_rhythm import FASTEST, SLOWEST, is_regular, steady_period, sway_evidence

NO_HEARTBEAT = "no ECG lead, and the EEG shows no heartbeat"
_UNPROVEN = "no ECG lead, and a wave that recurs in the EEG may be the brain's: "
MIN_BEATS = 25  # Fewer cannot show a heart's rhythm, and their average is mostly EEG.
_SEEDS, _ROUNDS = 3, 5  # First guesses that are tried, and refinements of each.
_WAVES = 3  # Larger waves are set aside in turn, since discharges may hide a heartbeat.
_VISIBLE = 3.5  # A wave's score against its background. Peaks of noise reach about 3.
_PRESENCE = 0.6  # Share of the time that regular beats must cover, and half of it in each part.
_PARTS = 5
_SWAY = 8.0  # Log odds. Independent intervals reach this about once in 500 recordings.
_WIDEST = 0.055  # Seconds at half the height of a QRS complex. Sharp waves and responses are wider.
# The ST segment, in seconds after the peak, is nearly flat; a spike's slow wave rises there.
_ST, _BEFORE, _ST_SIZE = (0.07, 0.14), (-0.12, -0.05), 0.3


def _tall_peaks(score: np.ndarray, rate: float) -> tuple[np.ndarray, float]:
    """The peaks that are about as tall as the tallest of each longest period, and that height."""
    height = ratio(score, background(score, rate))
    usual = np.median(np.maximum.reduceat(height, Frames(len(score), SLOWEST * rate).edges[:-1]))
    peaks = signal.find_peaks(score, distance=max(0.9 * FASTEST * rate, 1))[0]
    return peaks[height[peaks] > 0.7 * usual], float(usual)


def _seeds(sharp: np.ndarray, white: np.ndarray, rate: float) -> np.ndarray:
    """The channels and sources, of either sign, whose peaks stand out most steadily."""
    rows = np.vstack([sharp, white @ sharp]) if len(sharp) > 1 else sharp
    size = round(SLOWEST * rate)
    frames = rows[:, : rows.shape[1] // size * size].reshape(len(rows), -1, size)
    level = np.abs(frames).mean(axis=-1)
    up, down = (np.median(ratio(top, level), axis=1) for top in (frames.max(-1), -frames.min(-1)))
    best = np.argsort(-np.maximum(up, down))[:_SEEDS]
    return rows[best] * np.where(up >= down, 1, -1)[best, None]


def _recurring_waves(sharp: np.ndarray, rate: float) -> Iterator[tuple[np.ndarray, float]]:
    """From each seed, match a filter to its peaks and take that filter's peaks, in turn."""
    white = whitener(sharp)
    for score in _seeds(sharp, white, rate):
        peaks, height = _tall_peaks(score, rate)
        for _ in range(_ROUNDS):
            if len(peaks) < MIN_BEATS:
                break
            score = BeatFinder.match(sharp, white, peaks, rate).score(sharp)
            before, (peaks, height) = height, _tall_peaks(score, rate)
            if height < 1.02 * before:
                break
        if len(peaks) >= MIN_BEATS and height > _VISIBLE:
            yield summits(score, peaks), height


def _without(sharp: np.ndarray, places: np.ndarray, rate: float) -> np.ndarray:
    """Blank the waves at these places."""
    sharp = sharp.copy()
    sharp[:, around(np.arange(sharp.shape[1]), places, centred_lags(0.4 * FASTEST, rate))] = 0
    return sharp


def _is_throughout(beats: np.ndarray, period: float, n_times: int) -> bool:
    intervals = np.diff(beats)
    covered = intervals * is_regular(intervals, period)
    parts = np.histogram(beats[1:], _PARTS, (0, n_times), weights=covered)[0] * _PARTS / n_times
    return bool(parts.mean() > _PRESENCE and parts.min() > _PRESENCE / 2)


def _is_qrs(source: np.ndarray, beats: np.ndarray, sfreq: float) -> bool:
    """Whether the average at the beats is one narrow complex with no slow wave on its heels."""
    lags = centred_lags(2 * _ST[1], sfreq)
    wave = np.median(np.diff(around(source, beats, lags), prepend=0), axis=0)
    wave = np.cumsum(np.r_[0, wave[1:]])
    near = np.flatnonzero(np.abs(lags) <= _ST[0] * sfreq)
    wave -= np.median(wave[lags < 0])
    peak = near[np.abs(wave[near]).argmax()]
    wave *= np.sign(wave[peak])
    times = (lags - lags[peak]) / sfreq
    before, after = (wave[(times >= a) & (times <= b)] for a, b in (_BEFORE, _ST))
    fine = np.arange(-_ST[1], _ST[1], 0.001)
    low = fine[np.interp(fine, times, wave) < wave[peak] / 2]
    width = low[low > 0].min(initial=1) - low[low < 0].max(initial=-1)
    slow = np.sqrt(np.mean((after - before.mean()) ** 2))
    return bool(width < _WIDEST and slow < _ST_SIZE * np.ptp(wave[near]))


def _intervals(beats: np.ndarray, joins: np.ndarray, period: float) -> tuple[np.ndarray, bool]:
    """Successive intervals, NaN where irregular; and whether the pieces follow on one another.

    Consecutive epochs do, and the rhythm then runs on across their joins.
    """
    intervals = np.diff(beats)
    regular, across = is_regular(intervals, period), np.diff(np.searchsorted(joins, beats)) > 0
    intervals = np.where(regular, intervals, np.nan)
    if not across.any() or regular[across].mean() > 0.8:
        return intervals, True
    return intervals[~across], False


def _judge(
    x: np.ndarray, sharp: np.ndarray, places: np.ndarray, joins: np.ndarray, sfreq: float
) -> tuple[BeatFinder, np.ndarray] | str:
    factor = decimator(sfreq).factor
    rate, intervals = sfreq / factor, np.diff(places)
    inside = intervals[np.diff(np.searchsorted(joins / factor, places)) == 0]
    period = steady_period(places) or float(np.median(inside if len(inside) else intervals))
    if not FASTEST <= period / rate <= SLOWEST:
        return NO_HEARTBEAT
    calm = calmed(sharp, rate)
    finder = BeatFinder.match(calm, whitener(calm), places, rate).calibrated(sharp, places, period)
    beats = finder.find(sharp)[0]
    if len(beats) < MIN_BEATS or finder.noise * _VISIBLE > 1:
        return NO_HEARTBEAT
    intervals, continuous = _intervals(beats, joins / factor, period)
    if not continuous:
        beats = finder.candidates(sharp)[0]
        beats = beats[finder.candidates(sharp)[2] > 3]
        intervals = _intervals(beats, joins / factor, period)[0]
        counts = np.histogram(beats, _PARTS, (0, sharp.shape[1]))[0]
        present = counts.min() > _PRESENCE * sharp.shape[1] / period / _PARTS
    else:
        present = _is_throughout(beats, period, sharp.shape[1])
    if not present:
        return NO_HEARTBEAT
    field = np.linalg.svd(finder.shape, full_matrices=False)[0][:, 0]
    if not _is_qrs(field @ x, beats * factor, sfreq):
        return _UNPROVEN + "it is not shaped like a QRS complex"
    if sway_evidence(intervals / rate) < _SWAY:
        return _UNPROVEN + "its intervals do not sway as a heart's do"
    return finder.with_distinctness(sharp, beats), beats


def prove_heartbeat(
    x: np.ndarray, sharp: np.ndarray, joins: np.ndarray, sfreq: float
) -> tuple[BeatFinder, np.ndarray] | str:
    """A finder of the heart's beats with those that it finds in `sharp`, or why there is none.

    `x` holds channels of equal size, in pieces that meet at the samples `joins`, and `sharp` is
    its `sharp_part`.
    """
    rate = sfreq / decimator(sfreq).factor
    rest, reason = calmed(sharp, rate), NO_HEARTBEAT
    for _ in range(_WAVES):
        waves = sorted(_recurring_waves(rest, rate), key=lambda wave: -wave[1])
        for places, _height in waves:
            verdict = _judge(x, sharp, places, joins, sfreq)
            if not isinstance(verdict, str):
                return verdict
            reason = verdict if reason == NO_HEARTBEAT else reason
        if not waves or waves[0][1] < 1.5 * _VISIBLE:
            break
        rest = _without(rest, waves[0][0], rate)
    return reason
