"""Finding a recurring sharp wave in the EEG. Whether it is a heart's is for `_beats_proof`."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg, ndimage, signal

from ..._signal.frames import Frames, ratio
from ..._signal.resampling import Decimator
from ._beats_rhythm import FASTEST, SLOWEST, follow, has_neighbour, steady_period
from ._filtering import windows

_BAND = (8.0, 35.0)  # Hertz. A QRS complex stands out best above slow waves and below mains hum.
_RATE = 100.0  # The band needs no more samples a second than this.
_REACH = 0.1  # Seconds on either side of a beat that each filter sees.
QRS = 0.06  # Seconds on either side of a beat that hold its QRS complex.
_RIDGE = 1e-3  # Keeps the filters from leaning on what is nearly absent from the data.
_LOBES = 3  # Of the Lanczos kernel that moves a wave by a part of a sample.
_MAD = 0.6745  # The median size of normal noise, in standard deviations.
_LOCAL_SECONDS = 1.5  # The background is followed at this pace.
# Breathing and posture change a beat's size, but not beyond these shares of the usual one.
_SMALLEST, _LARGEST = 0.45, 1.7
# Without the beat, a candidate may leave this many times the power that beats usually leave.
_MISFIT = 3.0
CLEAR = 2.0  # Log odds against noise from which a candidate is likely to be a beat.
_CONTEXT = 4  # Periods that a block must span to show a rhythm.
_LEAST_SHOWN = 0.25  # Of the beat's power against the EEG, in the channels that are not dead.
_FILL = 0.4  # Share of the expected beats without which a block is taken to have none.


def decimator(sfreq: float) -> Decimator:
    return Decimator(max(int(sfreq // _RATE), 1), reach=4, cutoff=0.9)


def sharp_part(x: np.ndarray, sfreq: float) -> np.ndarray:
    """The QRS band of ``(n_channels, n_times)``, at the rate of `decimator`."""
    down = decimator(sfreq)
    rate = sfreq / down.factor
    edges = [edge for edge in _BAND if edge < 0.45 * rate]
    taps = signal.firwin(2 * round(_REACH * rate) + 1, edges, pass_zero=False, fs=rate)
    slower = down.down(x - x[:, :1])
    return ndimage.convolve1d(slower, taps - taps.mean(), mode="nearest")


def around(x: np.ndarray, beats: np.ndarray, lags: np.ndarray) -> np.ndarray:
    """``(..., n_times) -> (..., n_beats, n_lags)``. The end samples stand for what is beyond."""
    return x[..., (np.rint(beats).astype(int)[:, None] + lags).clip(0, x.shape[-1] - 1)]


def shifted(waves: np.ndarray, delays: np.ndarray) -> np.ndarray:
    """Delay ``(..., n_beats, n_times)`` by a part of a sample for each beat."""
    lags = np.arange(-_LOBES, _LOBES + 1)
    offsets = lags[:, None] - delays
    taps = np.sinc(offsets) * np.sinc(offsets / (_LOBES + 0.5))
    taps /= taps.sum(axis=0)
    padded = waves.take(np.arange(-_LOBES, waves.shape[-1] + _LOBES), axis=-1, mode="clip")
    return np.einsum("...kt,...k->...t", windows(padded, waves.shape[-1]), taps.T[:, ::-1])


def centred_lags(seconds: float, rate: float) -> np.ndarray:
    return np.arange(-round(seconds * rate), round(seconds * rate) + 1)


@dataclass(frozen=True)
class Background:
    """The standard deviation of a signal along time, which is last, unmoved by brief peaks."""

    centres: np.ndarray
    levels: np.ndarray

    @classmethod
    def of(cls, x: np.ndarray, rate: float) -> "Background":
        n_times = x.shape[-1]
        size = min(round(_LOCAL_SECONDS * rate), n_times)
        starts = np.append(np.arange(0, n_times - size, size // 2 + 1), n_times - size)
        ordered = windows(np.abs(x), size)[..., starts, :]
        ordered.sort()  # Several times as fast as `np.median`.
        medians = (ordered[..., (size - 1) // 2] + ordered[..., size // 2]) / 2
        return cls(starts + size / 2, medians / _MAD)

    def at(self, places: np.ndarray) -> np.ndarray:
        nearest = np.rint(np.interp(places, self.centres, np.arange(len(self.centres))))
        return self.levels[..., nearest.astype(int)]


def summits(score: np.ndarray, peaks: np.ndarray) -> np.ndarray:
    """Where the peaks lie between the samples, from a parabola through each."""
    left, top, right = score[peaks - 1], score[peaks], score[peaks + 1]
    return peaks + 0.5 * ratio(right - left, 2 * top - left - right)


def calmed(sharp: np.ndarray, rate: float) -> np.ndarray:
    """Turn down the seconds that are louder than usual, so that bursts do not shape the filters."""
    frames = Frames(sharp.shape[1], rate)
    power = frames.mean(sharp**2).mean(axis=0)
    gain = np.sqrt(ratio(np.median(power), power).clip(max=1))
    return sharp * np.repeat(gain, np.diff(frames.edges))


def whitener(sharp: np.ndarray) -> np.ndarray:
    """Rows that turn the channels into uncorrelated sources of about equal size."""
    powers, axes = np.linalg.eigh(sharp @ sharp.T / sharp.shape[1])
    return (axes / np.sqrt(powers.clip(0) + _RIDGE * powers.mean())).T


@dataclass(frozen=True)
class BeatFinder:
    """A filter across channels and one along time, matched to one wave against its background.

    It takes the `sharp_part` of channels that were scaled to equal size, and counts in its samples.
    A `level` is the `Background` of those channels.
    """

    rate: float
    weights: np.ndarray  # (n_channels,)
    taps: np.ndarray  # Scaled so that the usual beat scores 1.
    shape: np.ndarray  # The QRS complex in each channel.
    white: np.ndarray  # The `whitener` of the channels.
    noise: float = 0.0  # The score's usual standard deviation.
    leftover: float = np.inf  # The power that a beat usually leaves when `shape` is taken out.
    period: float = 0.0
    lone_odds: float = np.inf  # From these log odds, little but the beats looked like one.

    @classmethod
    def match(
        cls, sharp: np.ndarray, white: np.ndarray, beats: np.ndarray, rate: float
    ) -> "BeatFinder":
        """Learn the filters from examples. `white` is the `whitener` of `sharp`."""
        shape = around(sharp, beats, centred_lags(QRS, rate)).mean(axis=1)
        weights = np.linalg.svd(white @ shape, full_matrices=False)[0][:, 0] @ white
        source, lags = weights @ sharp, centred_lags(_REACH, rate)
        wave = around(source, beats, lags).mean(axis=0)
        covariance = np.array([source[k:] @ source[: len(source) - k] for k in range(len(lags))])
        covariance[0] *= 1 + 10 * _RIDGE
        taps = linalg.solve_toeplitz(covariance, wave * np.hanning(len(lags) + 2)[1:-1])
        return cls(rate, weights, taps / (taps @ wave), shape, white)

    def calibrated(
        self, sharp: np.ndarray, level: Background, beats: np.ndarray, period: float
    ) -> "BeatFinder":
        """Note what is usual for these beats and their background."""
        score = self.score(sharp)
        size = np.median(around(score, beats, np.arange(-1, 2)).max(axis=1))
        return replace(
            self,
            taps=self.taps / size,
            noise=float(np.median(Background.of(score, self.rate).at(beats)) / size),
            leftover=float(np.median(self._leftovers(sharp, level, beats))),
            period=period,
        )

    def without(self, dead: np.ndarray) -> "BeatFinder | None":
        """The best filter across the other channels, or None if they hardly show the beat."""
        covariance, weights = np.linalg.inv(self.white.T @ self.white)[~dead], 0 * self.weights
        weights[~dead] = np.linalg.solve(covariance[:, ~dead], covariance @ self.weights)
        wave = self.weights @ self.shape
        if (share := weights @ self.shape @ wave / (wave @ wave)) < _LEAST_SHOWN:
            return None
        shape, noise = self.shape * ~dead[:, None], self.noise / np.sqrt(share)
        return replace(self, weights=weights / share, shape=shape, noise=float(noise))

    def score(self, sharp: np.ndarray) -> np.ndarray:
        return ndimage.correlate1d(self.weights @ sharp, self.taps, mode="constant")

    def _leftovers(self, sharp: np.ndarray, level: Background, beats: np.ndarray) -> np.ndarray:
        rest = around(sharp, beats, centred_lags(QRS, self.rate)) - self.shape[:, None]
        # A burst that lasts, of muscle for one, is background and does not speak against a beat.
        return np.mean(np.mean(rest**2, axis=2) / level.at(beats).clip(1) ** 2, axis=0)

    def candidates(
        self, sharp: np.ndarray, level: Background
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Places, sizes and log odds against noise of all with a beat's size, shape and field."""
        score = self.score(sharp)
        peaks = signal.find_peaks(score, _SMALLEST, distance=max(_REACH * self.rate, 1))[0]
        noise = np.maximum(Background.of(score, self.rate).at(peaks), self.noise)
        sizes = score[peaks]
        fits = (sizes < _LARGEST + noise) & (
            self._leftovers(sharp, level, peaks) < _MISFIT * self.leftover
        )
        odds = ratio(sizes.clip(max=1) - 0.5, noise**2)
        return summits(score, peaks)[fits], sizes[fits], odds[fits]

    def find(self, sharp: np.ndarray, level: Background) -> tuple[np.ndarray, np.ndarray]:
        """The places and sizes of the candidates that keep a heart's rhythm."""
        places, sizes, odds = self.candidates(sharp, level)
        clear = odds > CLEAR
        period = steady_period(places[clear]) or self.period
        if not FASTEST <= period / self.rate <= SLOWEST:
            period = self.period
        chosen = follow(places, odds, period)
        backed = has_neighbour(places[chosen], period)
        expected = sharp.shape[1] / period
        if expected < _CONTEXT:
            backed |= odds[chosen] > self.lone_odds
        elif backed.sum() < _FILL * expected:
            backed[:] = False
        return places[chosen[backed]], sizes[chosen[backed]]
