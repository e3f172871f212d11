"""The ECG lead: its spectrum, its beats, and making it fit to serve as a reference."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import linalg, ndimage, signal

from ._blocks import Blocks, OverlapAdd

_LIKELY_NAME = re.compile(r"e[ck]g|heart|cardi|(?<![a-z])(ml)?ii(?![a-z])", re.IGNORECASE)
_SPLIT_SHARE = 0.05  # Of the ECG's power, below the split frequency.
_HIGHEST_RATE = 260.0  # Filters are learned at this rate or less: an ECG ends near 100 Hz.
_LOW_PASS_REACH = 8  # Working samples on either side.
_SPECTRUM_SECONDS = 16.0  # Resolves wander from the slowest pulse.
# Below this, in hertz, a lead shows breathing and electrode drift, which do not reach the scalp.
_WANDER = 0.35
# The baseline is a weighted mean over this many seconds either way, with knots this far apart.
_BASELINE_REACH, _BASELINE_KNOTS = 4.0, 0.1
_BEAT_SECONDS = 1.5  # A window this long holds a beat.
_GARBAGE = 5.0  # Times the beats' height: no change of posture gives that.
_GLITCH = 3.0  # Times the sharpest turn of a beat.
_GARBAGE_MARGIN = 0.05  # Seconds, to bridge the moments when garbage crosses the baseline.
# A difference of Gaussians this wide, in seconds, passes 8 to 30 Hz: the QRS without the T wave.
_QRS_WIDTHS = (0.008, 0.025)
_SMALLEST_BEAT = 0.45  # Of the usual one.
_CHANCE = 5.0  # A baseline this many deviations from its usual level has truly moved.
_SHORTEST_BEAT = 0.25  # Seconds: 240 beats a minute.


def likely_leads(names: list[str]) -> list[str]:
    """The names that suggest an ECG."""
    return [name for name in names if _LIKELY_NAME.search(name)]


def working_step(sfreq: float) -> int:
    """Samples of the input to one at the working rate."""
    return math.ceil(sfreq / _HIGHEST_RATE)


def low_pass(step: int) -> np.ndarray:
    """The symmetric filter that lets every `step`-th sample stand for the rest."""
    if step == 1:
        return np.ones(1)
    return signal.firwin(2 * _LOW_PASS_REACH * step + 1, 0.85 / step, window=("kaiser", 5.0))


def _windows(pieces: list[np.ndarray], size: int, hop: int) -> np.ndarray:
    """The windows that are not flat, of `size` samples or as many as a typical piece has."""
    lengths = np.sort([len(piece) for piece in pieces])
    size = min(size, lengths[np.searchsorted(lengths.cumsum(), lengths.sum() / 2)])
    cut = [sliding_window_view(piece, size)[::hop] for piece in pieces if len(piece) >= size]
    windows = np.concatenate(cut)
    return windows[np.ptp(windows, axis=1) > 0]


def _spike(x: np.ndarray) -> np.ndarray:
    """How far each sample stands out from both of its neighbours."""
    return x - ndimage.median_filter(x, 3, mode="mirror", axes=-1)


def _qrs(ecg: np.ndarray, sfreq: float) -> np.ndarray:
    """The QRS complexes of each row, without delay."""
    reach = math.ceil(3 * _QRS_WIDTHS[1] * sfreq)
    narrow, wide = (signal.windows.gaussian(2 * reach + 1, w * sfreq) for w in _QRS_WIDTHS)
    kernel = narrow / narrow.sum() - wide / wide.sum()
    padded = np.pad(np.atleast_2d(ecg), [(0, 0), (reach, reach)], "edge")
    return signal.fftconvolve(padded, kernel[None], "valid", axes=1)


@dataclass(frozen=True)
class Lead:
    """What is usual for an ECG lead. A flat one has a `height` of 0."""

    sfreq: float
    height: float
    sharpness: float
    freqs: np.ndarray
    psd: np.ndarray
    r_peak: float = 0.0  # The signed height of a beat in `_qrs`.
    level: float = 0.0
    drift: float = 0.0  # The variance of the level that is too slow for `psd`.

    @classmethod
    def learn(cls, pieces: list[np.ndarray], sfreq: float) -> "Lead":
        size = math.ceil(_BEAT_SECONDS * sfreq)
        beats = _windows(pieces, size, size)
        if len(beats) == 0 or beats.shape[1] < 3:
            return cls(sfreq, 0.0, 0.0, np.array([0.0, sfreq / 2]), np.zeros(2))
        height = np.median(np.ptp(beats, axis=1))
        sharpness = np.median(np.abs(np.diff(beats, 2)).max(axis=1))
        size = math.ceil(_SPECTRUM_SECONDS * sfreq)
        windows = _windows(pieces, size, math.ceil(size / 2))
        spread = np.ptp(windows, axis=1)
        if not (sound := spread < 2 * _GARBAGE * height).any():
            windows, sound = beats, np.ptp(beats, axis=1) <= 2 * _GARBAGE * height
        freqs, psd = signal.periodogram(windows[sound], sfreq, "hann", nfft=size)
        qrs = _qrs(beats, sfreq)
        r_peak = max(np.median(qrs.max(axis=1)), np.median(qrs.min(axis=1)), key=abs)
        levels = windows[sound].mean(axis=1)
        return cls(
            sfreq, height, sharpness, freqs, psd.mean(axis=0), r_peak, levels.mean(), levels.var()
        )

    def settle(self, baseline: np.ndarray, gain: np.ndarray) -> np.ndarray:
        """Draw an estimate of the baseline, relative to `level`, towards zero.

        The heartbeat leaks into any such estimate, with this power `gain` at each of `freqs`. If
        the lead hardly wanders, the level that `fit` saw is the better guess until it is belied.
        """
        power, slow = self.psd * self.freqs[1], self.freqs < _WANDER
        leak, wander = power[~slow] @ gain[~slow], self.drift + power[slow].sum()
        if leak == 0:
            return baseline
        surprise = np.minimum(baseline**2 / (_CHANCE**2 * (leak + wander)), 10)
        return baseline * (1 - leak / (leak + wander) * np.exp(-(surprise**2)))

    def split_freq(self, lowest: float = 0.0) -> float:
        """The frequency that has 5 % of the power above `lowest` below it; NaN if flat."""
        power = np.cumsum(self.psd * (self.freqs >= lowest))
        if power[-1] == 0:
            return math.nan
        return float(self.freqs[np.searchsorted(power, _SPLIT_SHARE * power[-1])])

    def find_beats(self, ecg: np.ndarray, garbage: np.ndarray) -> np.ndarray:
        """The samples of the R peaks in what `mend` gives, whichever way they point."""
        if self.r_peak == 0:
            return np.empty(0, int)
        qrs, size = _qrs(ecg, self.sfreq)[0] / self.r_peak, round(_SHORTEST_BEAT * self.sfreq)
        # The slight tilt settles a tie between two equal samples, which rounding would otherwise.
        qrs = np.where(garbage, np.inf, qrs * (1 + 1e-9 * np.arange(len(qrs))))
        highest = qrs == ndimage.maximum_filter1d(qrs, 2 * size - 1)
        return np.flatnonzero(highest & (qrs > _SMALLEST_BEAT) & ~garbage)

    def average_beats(
        self, chunks: Iterable[np.ndarray], offsets: np.ndarray, n_rows: int
    ) -> np.ndarray:
        """Each row's mean at `offsets` from the R peaks of the last row, without its garbage."""
        total, count = np.zeros((n_rows, len(offsets))), np.zeros((n_rows, 1))
        for chunk in chunks:
            beats = self.find_beats(*self.mend(chunk[-1] - np.median(chunk[-1])))
            beats = beats[(beats + offsets[0] >= 0) & (beats + offsets[-1] < chunk.shape[1])]
            if len(beats) > 0:
                around = chunk[:, beats[:, None] + offsets]
                spread = np.ptp(around, axis=-1, keepdims=True)
                sound = spread <= 2 * _GARBAGE * np.median(spread, axis=1, keepdims=True)
                total += np.sum(sound * (around - around.mean(axis=-1, keepdims=True)), axis=1)
                count += sound.sum(axis=1)
        return total / np.where(count > 0, count, np.nan)

    def mend(self, ecg: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """A centred lead without its glitches and with zeros for garbage; and where that is."""
        spike = _spike(ecg)
        glitch = np.abs(spike) > _GLITCH * self.sharpness
        # A glitch makes one of its neighbours stand out too, if it is the first or last sample.
        glitch &= np.abs(ecg) >= np.abs(ecg - spike)
        ecg = np.where(glitch, ecg - spike, ecg)
        margin = 2 * round(_GARBAGE_MARGIN * self.sfreq) + 1
        garbage = ndimage.maximum_filter1d(np.abs(ecg) >= _GARBAGE * self.height, margin)
        return np.where(garbage, 0.0, ecg), garbage


@dataclass(frozen=True)
class Conditioner:
    """A block function that turns a raw lead into two references, and a row of 1 for garbage.

    The first is the lead without glitches and baseline wander, the second has a unit impulse at
    each R peak. Neither holds anything above the working band.
    """

    lead: Lead
    weights: np.ndarray  # Of the baseline, from the past to the future.
    gain: np.ndarray  # Their squared response at the lead's `freqs`.
    smoothing: np.ndarray
    blocks: Blocks

    @classmethod
    def design(cls, lead: Lead, hop: int, after: int | None = None) -> "Conditioner":
        """For blocks of `hop` samples that may look `after` samples ahead; None is plenty."""
        before = round(_BASELINE_REACH * lead.sfreq)
        after = before if after is None else min(after, before)
        weights = _baseline_weights(lead, before, after)
        size = math.ceil(_SPECTRUM_SECONDS * lead.sfreq)
        gain = np.abs(np.fft.rfft(weights, size)[: len(lead.freqs)]) ** 2
        smoothing = low_pass(working_step(lead.sfreq))
        return cls(lead, weights, gain, smoothing, Blocks(hop, 0, before, after))

    def __call__(self, blocks: np.ndarray) -> np.ndarray:
        return np.array([self._condition(block[0]) for block in blocks])

    def stream(self) -> OverlapAdd:
        return OverlapAdd(self, self.blocks, 3)

    def _condition(self, ecg: np.ndarray) -> np.ndarray:
        """``(n,) -> (3, n)``."""
        lead, centre, rows = self.lead, np.median(ecg), np.zeros((3, len(ecg)))
        ecg, garbage = lead.mend(ecg - centre)
        rows[2] = garbage
        if not ecg.any():
            return rows
        rows[1, lead.find_beats(ecg, garbage)] = working_step(lead.sfreq)
        ecg += centre - lead.level
        rows[0] = ecg - self._baseline(ecg)
        if (reach := len(self.smoothing) // 2) > 0:
            padded = np.pad(rows[:2], [(0, 0), (reach, reach)], "edge")
            rows[:2] = signal.fftconvolve(padded, self.smoothing[None], "valid", axes=1)
        rows[0, garbage] = 0.0
        return rows

    def _baseline(self, ecg: np.ndarray) -> np.ndarray:
        lead, before, after = self.lead, self.blocks.before, self.blocks.after
        # Beyond the ends the lead is taken to rest at its level nearby.
        taper = np.hanning(min(len(ecg), before) + 2)[1:-1]
        levels = np.array([ecg[: len(taper)], ecg[-len(taper) :]]) @ taper / taper.sum()
        cycles = np.minimum(lead.freqs * len(taper) / lead.sfreq, 4)
        levels = lead.settle(levels, 0.25 ** (cycles**2))  # Close to the taper's own gain.
        padded = np.concatenate([np.full(before, levels[0]), ecg, np.full(after, levels[1])])
        return lead.settle(signal.fftconvolve(padded, self.weights[::-1], "valid"), self.gain)


def _baseline_weights(lead: Lead, before: int, after: int) -> np.ndarray:
    """The Wiener filter for the wander in this lead's spectrum, with weights that sum to 1.

    A fixed high-pass would bend the T wave of a lead that has no wander at all, the more so the
    less it may look ahead.
    """
    spacing = max(_BASELINE_KNOTS * lead.sfreq, 1.0)
    times = np.arange(-before, after + 1)
    knots = np.arange(after + 1 - spacing, -before - 1 + spacing, -spacing)[:, None]
    hats = np.maximum(1 - np.abs(times - knots) / spacing, 0)
    hats /= hats.sum(axis=1, keepdims=True)
    used = lead.freqs < 2 / _BASELINE_KNOTS
    freqs, psd = lead.freqs[used] / lead.sfreq, lead.psd[used] / (lead.psd.sum() or 1.0)
    responses = np.exp(2j * np.pi * knots * freqs) * np.sinc(freqs * spacing) ** 2
    gram = ((responses * psd) @ responses.conj().T).real
    gram += 1e-4 * np.eye(len(knots))  # The lead may not keep to the spectrum that was seen.
    wander = responses.real @ (psd * (lead.freqs[used] < _WANDER))
    free, level = linalg.solve(gram, np.array([wander, np.ones(len(knots))]).T, assume_a="pos").T
    return (free + level * (1 - free.sum()) / level.sum()) @ hats
