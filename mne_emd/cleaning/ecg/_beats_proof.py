"""Searching the EEG for recurring sharp waves, and proving that one of them is a heart's."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import signal, stats

from ..._signal.frames import Frames, ratio
from ._beats import (
    CLEAR,
    QRS,
    Background,
    BeatFinder,
    around,
    calmed,
    centred_lags,
    decimator,
    shifted,
    summits,
    whitener,
)
from ._beats_rhythm import (
    FASTEST,
    SLOWEST,
    is_regular,
    likeliest_period,
    steady_period,
    sway_evidence,
)

NO_HEARTBEAT = "no ECG lead, and the EEG shows no heartbeat"
_UNPROVEN = "no ECG lead, and a wave that recurs in the EEG may be the brain's: "
_MIN_BEATS = 25  # Fewer cannot show a heart's rhythm, and their average is mostly EEG.
_SEEDS, _ROUNDS = 3, 5  # First guesses that are tried, and refinements of each.
_WAVES = 3  # Larger waves are set aside in turn, since discharges may hide a heartbeat.
_STANDS_OUT = 2.7  # A wave's score against its background. Noise that keeps a rhythm reaches 2.
_RHYTHMIC = 0.15  # A wave is not looked at further if fewer of its peaks keep any period.
_VISIBLE = 1.5  # A QRS complex against the background of its best channel. Less harms no one.
_ECHO = 0.4  # A score this high midway between the beats shows a faster rhythm, as in a seizure.
_SHORT = 4  # Pieces of fewer periods than this are epochs, in which no rhythm can be followed.
# A lone beat, as in a short epoch, is trusted from the level at which this share were beats.
_DISTINCT, _STRICTER = 0.9, np.array([1, 1.5, 2, 3])
_PRESENCE = 0.6  # Share of the time that regular beats must cover, and half of it in each part.
_PARTS = 5
_SWAY = 8.0  # Log odds. None of 1000 simulated trains of independent intervals reached it.
# A QRS complex at half its height is briefer than this share of the period, or of a second, since
# a fast heart is mostly a small one. Sharp waves, and the spikes of a fast seizure, are wider.
_WIDEST = 0.055
_BLUR = 0.4  # Samples by which sampling widens it.
_UNSTEADY = 0.2  # Beats differ by less than this share of their size, beyond the EEG under them.
# The ST segment, in seconds after the peak, is nearly flat; a spike's slow wave rises there.
_ST, _BEFORE, _ST_SIZE = (0.08, 0.16), (-0.12, -0.05), 0.25


def _tall_peaks(score: np.ndarray, rate: float) -> tuple[np.ndarray, float]:
    """The peaks that are about as tall as the tallest of each longest period, and that height."""
    peaks = signal.find_peaks(score, distance=max(0.9 * FASTEST * rate, 1))[0]
    heights, frames = np.zeros(len(score)), Frames(len(score), SLOWEST * rate)
    heights[peaks] = ratio(score[peaks], Background.of(score, rate).at(peaks))
    usual = np.median(np.maximum.reduceat(heights, frames.edges[:-1]))
    return np.flatnonzero(heights > 0.7 * usual), float(usual)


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
            if len(peaks) < _MIN_BEATS:
                break
            score = BeatFinder.match(sharp, white, peaks, rate).score(sharp)
            before, (peaks, height) = height, _tall_peaks(score, rate)
            if height < 1.02 * before:
                break
        if len(peaks) >= _MIN_BEATS and height > _STANDS_OUT:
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


def _is_qrs(source: np.ndarray, beats: np.ndarray, period: float, sfreq: float) -> bool:
    """Whether the wave at the beats is steady and narrow, with no slow wave on its heels."""
    lags, pace = centred_lags(2 * _ST[1], sfreq), min(period / sfreq, 1)
    near = np.flatnonzero(np.abs(lags) <= QRS * sfreq)
    trials = shifted(around(source, beats, lags), np.rint(beats) - beats)
    trials -= trials[:, np.abs(lags) <= 2 * QRS * sfreq].mean(axis=1, keepdims=True)
    wave = np.median(trials, axis=0)
    spread = stats.median_abs_deviation(trials, scale="normal") ** 2
    unsteady = np.sqrt(max(spread[near].max() - np.median(spread[lags < 0]), 0))

    wave -= np.median(wave[lags < 0])
    peak, size = near[np.abs(wave[near]).argmax()], np.ptp(wave[near])
    wave *= np.sign(wave[peak])
    times, fine = (lags - lags[peak]) / sfreq, np.arange(-_ST[1], _ST[1], 0.001)
    low = fine[np.interp(fine, times, wave) < wave[peak] / 2]
    width = low[low > 0].min(initial=1) - low[low < 0].max(initial=-1) - _BLUR / sfreq

    times /= np.sqrt(pace)  # Bazett's rule: the T wave comes earlier in a faster heart.
    before, after = (np.interp(np.linspace(*span), times, wave) for span in (_BEFORE, _ST))
    slow = np.sqrt(np.mean((after - before.mean()) ** 2))
    return bool(width < _WIDEST * pace and slow < _ST_SIZE * size and unsteady < _UNSTEADY * size)


def _sway(beats: np.ndarray, joins: np.ndarray, period: float, rate: float) -> float:
    """The `sway_evidence` of beats in pieces that may have gaps between them.

    Equal gaps change all the intervals across them alike, so those are measured from their own
    median. Unequal gaps make them useless, and only the intervals within pieces are left.
    """
    intervals, crossed = np.diff(beats), np.diff(np.searchsorted(joins, beats))
    swings = np.full(len(intervals), np.nan)
    for count in np.unique(crossed):
        group = (crossed == count) & (np.abs(intervals / period - 1) < 0.5)
        if group.sum() >= _MIN_BEATS / 2:
            swings[group] = (intervals[group] - np.median(intervals[group])) / rate
    return max(sway_evidence(swings), sway_evidence(swings[crossed == 0]))


def _train(
    sharp: np.ndarray, places: np.ndarray, joins: np.ndarray, rate: float
) -> tuple[BeatFinder, np.ndarray] | None:
    """A finder and its beats, if the wave at these places recurs throughout at a heart's pace."""
    n_times, (period, rhythmic) = sharp.shape[1], likeliest_period(places, rate)
    if rhythmic < _RHYTHMIC:
        return None
    calm = calmed(sharp, rate)
    white, level = whitener(calm), Background.of(sharp, rate)
    in_epochs = n_times / (len(joins) + 1) < _SHORT * period
    beats = places
    for _ in range(2):  # The second filter is matched to the beats alone.
        finder = BeatFinder.match(calm, white, beats, rate).calibrated(sharp, level, beats, period)
        places, _, odds = finder.candidates(sharp, level)
        beats = places[odds > CLEAR] if in_epochs else finder.find(sharp, level)[0]
        if len(beats) < _MIN_BEATS:
            return None
        period = steady_period(beats) or (n_times / len(beats) if in_epochs else period)
    if in_epochs:
        counts = np.histogram(beats, _PARTS, (0, n_times))[0]
        present = counts.min() > _PRESENCE * n_times / period / _PARTS
    else:
        present = _is_throughout(beats, period, n_times)
    between = np.arange(round(0.2 * period), round(0.8 * period))
    if not (
        present
        and FASTEST <= period / rate <= SLOWEST
        and finder.noise * _STANDS_OUT < 1
        and np.abs(finder.shape).max() > _VISIBLE
        and np.median(around(finder.score(sharp), beats, between), axis=0).max() < _ECHO
    ):
        return None
    is_beat = np.isin(places, beats)
    levels = (v for v in CLEAR * _STRICTER if is_beat[odds > v].sum() > _DISTINCT * sum(odds > v))
    return replace(finder, period=period, lone_odds=next(levels, np.inf)), beats


def _judge(
    x: np.ndarray, sharp: np.ndarray, places: np.ndarray, joins: np.ndarray, sfreq: float
) -> tuple[BeatFinder, np.ndarray] | str:
    factor = decimator(sfreq).factor
    found = _train(sharp, places, joins / factor, sfreq / factor)
    if found is None:
        return NO_HEARTBEAT
    finder, beats = found
    field = np.linalg.svd(finder.shape, full_matrices=False)[0][:, 0]
    if not _is_qrs(field @ x, beats * factor, finder.period * factor, sfreq):
        return _UNPROVEN + "it is not shaped like a QRS complex"
    if _sway(beats, joins / factor, finder.period, finder.rate) < _SWAY:
        return _UNPROVEN + "its intervals do not sway as a heart's do"
    return found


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
        if not waves or waves[0][1] < 2 * _STANDS_OUT:
            break
        rest = _without(rest, waves[0][0], rate)
    return reason
