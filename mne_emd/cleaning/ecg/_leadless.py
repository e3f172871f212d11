"""Cancelling the heartbeat without an ECG lead: its average wave is subtracted at each beat."""

from dataclasses import dataclass

import numpy as np
from scipy import signal

from ..._signal.blocks import Blocks
from ..._signal.faults import background_step, is_dead, repair
from ..._signal.filters import gaussian, split_bands
from ..._signal.frames import Frames, ratio
from ._beats import QRS, Background, BeatFinder, around, decimator, sharp_part, shifted
from ._beats_proof import NO_HEARTBEAT, prove_heartbeat

_MIN_SECONDS = 25.0  # Less holds too few beats, and may be all one seizure.
# Seconds around the R peak from the P wave to the T wave. A fast heart's wave fills one period.
_BEFORE, _AFTER = 0.25, 0.5
_TAPER = 0.2  # Share of the wave over which its ends fade.
_TRIM = 0.1  # Share of the beats dropped at either extreme, with the brain waves that fell on them.
# The average is judged in these bands (hertz), each over about one of its cycles (seconds).
_EDGES, _SPANS = (4.0, 12.0, 40.0), (0.12, 0.05, 0.025, 0.015)
_CHANCE = 3.0  # Its power counts from this many times what the EEG leaves in an average.
_SHOWN = 9.0  # A channel shows the beat if the power near the QRS complex is this many times that.
_GAIN_BEATS = 5  # The beats of a block set the wave's size if they are at least this many.
_HOP, _FADE, _CONTEXT = 20.0, 0.5, 4.0  # Seconds, offline.
_LIVE_CONTEXT = 8.0
_UNIT_STEP = 1000.0  # Units differ by powers of this, and the EEG's own size by far less.


def _joined(pieces: list[np.ndarray]) -> np.ndarray:
    """The pieces end to end, each going on from the level at which the one before it stopped."""
    return np.cumsum(np.hstack([np.diff(x, prepend=x[:, :1]) for x in pieces]), axis=1)


def _learn_wave(row: np.ndarray, beats: np.ndarray, lags: np.ndarray, sfreq: float) -> np.ndarray:
    """One channel's average beat, without what the EEG would leave in any average."""
    trials = shifted(around(row, beats, lags), np.rint(beats) - beats)
    # The wave is measured from the line through its ends, where the heart is silent.
    end = max(round(_TAPER / 2 * len(lags)), 1)
    trials -= np.linspace(trials[:, :end].mean(1), trials[:, -end:].mean(1), len(lags), axis=1)
    wave, shown = np.zeros(len(lags)), False
    for band, span in zip(split_bands(trials, _EDGES, sfreq), _SPANS, strict=True):
        ordered, cut = np.sort(np.ascontiguousarray(band.T)), int(_TRIM * len(beats))
        mean = ordered[:, cut : len(beats) - cut].mean(axis=1)
        ordered[:, :cut], ordered[:, len(beats) - cut :] = ordered[:, [cut]], ordered[:, [-1 - cut]]
        spread = ordered.var(axis=1).mean()
        chance = spread / (1 - 2 * _TRIM) ** 2 / len(beats)
        power = gaussian(mean**2, span, sfreq)
        wave += mean * ratio((power - _CHANCE * chance).clip(0), power - (_CHANCE - 1) * chance)
        shown |= bool(power[np.abs(lags) <= QRS * sfreq].max() > _SHOWN * chance)
    return shown * wave * signal.windows.tukey(len(lags), _TAPER)


@dataclass(frozen=True)
class LeadlessCancelling:
    """What `fit` learned of a heartbeat that it found in the EEG itself.

    Attributes
    ----------
    times : ndarray, shape (n_times,)
        Seconds from the beat.
    template : ndarray, shape (n_channels, n_times)
        The wave that is subtracted at each beat. It is zero in channels that show none.
    rate : float
        Beats a minute.
    """

    sfreq: float
    times: np.ndarray
    template: np.ndarray
    rate: float
    finder: BeatFinder
    gains: np.ndarray  # (n_channels, 1). They bring the channels to equal size.
    usual_step: np.ndarray  # (n_channels, 1)

    @classmethod
    def fit(cls, pieces: list[np.ndarray], sfreq: float) -> "LeadlessCancelling | str":
        """Learn from stretches in the order of time, each ``(n_channels, n)``, or say why not."""
        pieces = [x for x in pieces if x.shape[1] > 1]
        lengths = np.array([x.shape[1] for x in pieces])
        if lengths.sum() < _MIN_SECONDS * sfreq:
            return "no ECG lead, and too little EEG to prove a heartbeat in it"
        usual_step = background_step(pieces, len(pieces[0]))
        x = repair(_joined(pieces), usual_step)[1]
        sharp, factor = sharp_part(x, sfreq), decimator(sfreq).factor
        power = np.median(Frames(sharp.shape[1], sfreq / factor).mean(sharp**2), 1, keepdims=True)
        # A channel that mostly stands still or only drifts has nothing but rounding in the band.
        gains = ratio(np.sqrt(power) > 1e-6 * usual_step, np.sqrt(power))
        if not gains.any():
            return NO_HEARTBEAT
        found = prove_heartbeat(gains * x, gains * sharp, np.cumsum(lengths)[:-1], sfreq)
        if isinstance(found, str):
            return found
        finder, period = found[0], found[0].period * factor
        share = min(period / sfreq / (_BEFORE + _AFTER), 1)
        lags = np.arange(-round(share * _BEFORE * sfreq), round(share * _AFTER * sfreq) + 1)
        template = np.array([_learn_wave(row, found[1] * factor, lags, sfreq) for row in x])
        if not template.any():
            return NO_HEARTBEAT
        return cls(sfreq, lags / sfreq, template, 60 * sfreq / period, finder, gains, usual_step)

    def layout(self, latency_samples: int | None) -> Blocks:
        """Blocks that show the rhythm around each beat: offline, or within a live latency."""
        if latency_samples is None:
            hop, fade, context = (round(s * self.sfreq) for s in (_HOP, _FADE, _CONTEXT))
            return Blocks(hop, fade, context, context)
        # Most of the wait goes to looking ahead, since a beat's wave begins before its peak.
        hop = max(latency_samples // 3, 1)
        after = latency_samples + 1 - hop - hop // 4
        return Blocks(hop, hop // 4, round(_LIVE_CONTEXT * self.sfreq), after)

    def _locate(self, x: np.ndarray) -> tuple[np.ndarray, float]:
        """The beats, between samples, and their size against the template."""
        levels = ratio(background_step([x], len(x)), self.usual_step)
        if x.shape[1] <= 2 * QRS * self.sfreq or not levels.any():
            return np.empty(0), 0.0
        unit = _UNIT_STEP ** np.rint(np.log(np.median(levels[levels > 0])) / np.log(_UNIT_STEP))
        sharp = sharp_part(repair(x, unit * self.usual_step)[1], self.sfreq) * (self.gains / unit)
        finder, dead = self.finder, is_dead(x, self.sfreq).any(axis=1) & (self.gains[:, 0] > 0)
        # If the others show too little of the beat, it is found wherever those channels work.
        if dead.any() and (without := finder.without(dead)) is not None:
            finder, sharp[dead] = without, 0
        beats, sizes = finder.find(sharp, Background.of(sharp, finder.rate))
        size = np.median(sizes) if len(sizes) >= _GAIN_BEATS else 1.0
        return beats * decimator(self.sfreq).factor, float(unit * size)

    def find_beats(self, x: np.ndarray) -> np.ndarray:
        """The samples of ``(n_channels, n)`` at which `clean` subtracts a beat."""
        return np.rint(self._locate(x)[0]).astype(int).clip(0, x.shape[1] - 1)

    def clean(self, x: np.ndarray) -> np.ndarray:
        """Subtract the template at each beat of one block, ``(n_channels, n)``.

        Its size is that of the block's median beat, never that of the single one, so a brain wave
        that falls on a beat does not go with it.
        """
        beats, size = self._locate(x)
        cleaned, whole = x.copy(), np.rint(beats).astype(int)
        lags = np.rint(self.times * self.sfreq).astype(int)
        waves = shifted(size * self.template[:, None], beats - whole)
        for beat, wave in zip(whole, waves.swapaxes(0, 1), strict=True):
            start = beat + lags[0]
            span = slice(max(start, 0), min(start + len(lags), x.shape[1]))
            varies = (x[:, span] != x[:, span.start, None]).any(axis=1, keepdims=True)
            cleaned[:, span] -= wave[:, span.start - start : span.stop - start] * varies
        return cleaned

    def clean_blocks(self, blocks: np.ndarray) -> np.ndarray:
        return np.array([self.clean(block) for block in blocks])
