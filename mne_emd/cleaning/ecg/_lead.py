"""The ECG lead: its spectrum, its beats and its faults."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage, signal

from ..._signal.faults import fast_activity, is_out_of_range, sound_runs, without_outliers

_SPLIT_SHARE = 0.05  # Of the ECG's power, below the split frequency.
_SPECTRUM_SECONDS = 16.0  # Resolves wander from the slowest pulse.
# Below this, in hertz, a lead shows breathing and electrode drift, which do not reach the scalp.
WANDER = 0.35
_BEAT_SECONDS = 1.5  # A window this long holds a beat.
_FAULT = 5.0  # Times the beats' height: no change of posture gives that.
_GLITCH = 3.0  # Times the sharpest turn of a beat.
# Hum or noise on a loose lead: fast activity that keeps up this share of the beats' height, and
# twice what is usual.
_NOISY = 0.15
# A window holds a beat if its QRS band peaks at this many times its median; noise gives about 4.
_PEAKED = 7.0
_FEWEST_PEAKED = 0.1  # The share of such windows below which a lead shows no heartbeat.
# A difference of Gaussians this wide, in seconds, passes 8 to 30 Hz: the QRS without the T wave.
_QRS_WIDTHS = (0.008, 0.025)
_SMALLEST_BEAT = 0.45  # Of the usual one.
_CHANCE = 5.0  # A baseline this many deviations from its usual level has truly moved.
_SHORTEST_BEAT = 0.25  # Seconds: 240 beats a minute.


def centred(ecg: np.ndarray, faulty: np.ndarray) -> np.ndarray:
    """Zeros for faults, and each stretch between about its own mean."""
    out = np.zeros(len(ecg))
    for run in sound_runs(faulty):
        part = ecg[run] - ecg[run.start]  # So that a flat one comes out as exact zeros.
        out[run] = part - part.mean()
    return out


def _windows(pieces: list[np.ndarray], size: int, hop: int) -> np.ndarray:
    """The windows that are not flat, of `size` samples or as many as a typical piece has."""
    lengths = np.sort([len(piece) for piece in pieces])
    size = min(size, lengths[np.searchsorted(lengths.cumsum(), lengths.sum() / 2)])
    cut = [sliding_window_view(piece, size)[::hop] for piece in pieces if len(piece) >= size]
    windows = np.concatenate(cut)
    return windows[np.ptp(windows, axis=1) > 0]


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
    most_noise: float = 0.0  # The `fast_activity` above which the lead is faulty.
    beatless: bool = False  # Whether there was enough to judge by, and it looked like no ECG.

    @classmethod
    def learn(cls, pieces: list[np.ndarray], sfreq: float) -> "Lead":
        size = math.ceil(_BEAT_SECONDS * sfreq)
        beats = _windows(pieces, size, size)
        if len(beats) == 0 or beats.shape[1] < 3:
            return cls(sfreq, 0.0, 0.0, np.array([0.0, sfreq / 2]), np.zeros(2))
        # A fault or a detached lead may fill most of the sample, so beats are known by their shape.
        qrs = _qrs(beats - beats[:, :1], sfreq)
        peaked = np.abs(qrs).max(axis=1) > _PEAKED * np.median(np.abs(qrs), axis=1)
        if shows_beats := peaked.mean() >= _FEWEST_PEAKED:
            beats, qrs = beats[peaked], qrs[peaked]
        height = np.median(np.ptp(beats, axis=1))
        sharpness = np.median(np.abs(np.diff(beats, 2)).max(axis=1))
        size = math.ceil(_SPECTRUM_SECONDS * sfreq)
        windows = _windows(pieces, size, math.ceil(size / 2))
        spread = np.ptp(windows, axis=1)
        if not (sound := spread < 2 * _FAULT * height).any():
            windows, sound = beats, np.ptp(beats, axis=1) <= 2 * _FAULT * height
        freqs, psd = signal.periodogram(windows[sound], sfreq, "hann", nfft=size)
        r_peak = max(np.median(qrs.max(axis=1)), np.median(qrs.min(axis=1)), key=abs)
        levels = windows[sound].mean(axis=1)
        most_noise = max(_NOISY * height, 2 * np.median(fast_activity(beats, sfreq).max(axis=1)))
        return cls(
            sfreq,
            height,
            sharpness,
            freqs,
            psd.mean(axis=0),
            r_peak=r_peak,
            level=levels.mean(),
            drift=levels.var(),
            most_noise=most_noise,
            beatless=not shows_beats and len(beats) * _FEWEST_PEAKED >= 1,
        )

    def leak(self, gain: np.ndarray) -> float:
        """The heartbeat's power in an estimate of the baseline that has this power `gain`."""
        return float(self.freqs[1] * (self.psd * gain)[self.freqs >= WANDER].sum())

    @cached_property
    def _wander(self) -> float:
        return float(self.drift + self.freqs[1] * self.psd[self.freqs < WANDER].sum())

    def settle(self, baseline: np.ndarray, leak: float) -> np.ndarray:
        """Draw an estimate of the baseline, relative to `level`, towards zero.

        The heartbeat has a `leak` into any such estimate. If the lead hardly wanders, the level
        that `fit` saw is the better guess until it is belied.
        """
        wander = self._wander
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

    def find_beats(self, ecg: np.ndarray, faulty: np.ndarray) -> np.ndarray:
        """The samples of the R peaks in a `centred` lead, whichever way they point."""
        if self.r_peak == 0:
            return np.empty(0, int)
        qrs, size = _qrs(ecg, self.sfreq)[0] / self.r_peak, round(_SHORTEST_BEAT * self.sfreq)
        # The slight tilt settles a tie between two equal samples, which rounding would otherwise.
        qrs = np.where(faulty, np.inf, qrs * (1 + 1e-9 * np.arange(len(qrs))))
        highest = qrs == ndimage.maximum_filter1d(qrs, 2 * size - 1)
        return np.flatnonzero(highest & (qrs > _SMALLEST_BEAT) & ~faulty)

    def beats_of_last_row(self, rows: np.ndarray) -> np.ndarray:
        ecg, faulty = self.repair(rows[-1])
        return self.find_beats(centred(ecg, faulty), faulty)

    def repair(self, ecg: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The lead without its glitches, and where it is faulty."""
        ecg = without_outliers(ecg, _GLITCH * self.sharpness)
        return ecg, is_out_of_range(ecg, self.sfreq, _FAULT * self.height, self.most_noise)
