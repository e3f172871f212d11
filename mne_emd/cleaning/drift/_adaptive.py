"""The adaptive detrender: slow masked modes, each removed as far as drift explains its energy.

Waves that stand out are set aside first, and stay whole.
Times here are in periods of the cut-off, which are seconds by default.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from scipy import fft

from ..._signal.blocks import Blocks
from ..._signal.faults import background_step, repair
from ..._signal.frames import Frames, ramp, ratio, smooth
from .._bands import Bands, DecomposerBands, MaskedBands, edges_of
from ._waves import ENERGY_RATE, waves

LATENCY = 8.0
WORK_RATE = 16  # The trend is found in means over frames, this many in a period.
_HISTORY = 8.0  # What a block sees before its output.
# The first mode, above 1.4 Hz, is the brain's yardstick and always stays. The others end near
# 0.67, 0.33 and 0.17 Hz, and the residue follows.
_PERIODS = (8, 16, 32, 64)
# Two sifts part the modes at a lower frequency than many do, so the default's masks are faster. The
# first has a peak on every sample in one phase or another, or fast waves would alias to slow ones.
_OWN_PERIODS, _N_PHASES, _N_SIFTS = (6, 14, 28, 54), 3, 2
_HAND_ON = (0.7, 1.4)  # An octave about a band's edge. A sharper cut would ring.
_SPANS = (2.0, 4.0, 6.0)  # Over which the energy of each slow mode is averaged: about two cycles.
_LONG = 8.0  # And that of the yardstick and of the residue.
_GAIN_SPAN = 1.0
_BRAIN = (1.2, 0.6, 0.12)  # A brain's usual energy in the slow modes, against the yardstick.
# A fast rhythm, such as a seizure's, raises the yardstick but brings no slow waves. So for each
# slow mode the yardstick is at most this many times the energy of the next faster one.
_BELOW = (1.0, 4.0, 1.0)
# Drift falls steeply with frequency: a mode holds at most this share of that in the next slower.
_FALL = 0.5
_WAVES = 2.0  # Waves have weaker neighbours that were not set aside, so they count double.
_REMOVE = (0.03, 0.12)  # The residue's energy, against the yardstick, that shows drift.
_SHORT = 8.0  # In a shorter block the brain's own waves look like a trend, ever more so.
_PAD, _END = 4.0, 3.0  # The extension at each end, and the span whose slope it continues.
_SURE_SLOPE = (15.0, 60.0)  # The slope's square over its variance under white noise.
_STEP_SPAN = 1.0  # The level after a jump is its running median over this span.
_FALSE_JUMP = (1.05, 1.3)  # The energy around a jump once it is levelled, over that if it is not.


def layout(latency: int, period: float) -> Blocks:
    """Half of `latency` samples look ahead. All is in whole frames where there are enough."""
    frame = max(round(period / WORK_RATE), 1)
    unit = frame if latency >= 8 * frame else 1
    count = (latency + 1) // unit
    after, fade = count // 2, max(count // 8, 1)
    before = round(_HISTORY * WORK_RATE) * frame + (-count * unit) % (
        WORK_RATE // ENERGY_RATE * frame
    )
    return Blocks((count - after - fade) * unit, fade * unit, before, after * unit)


class _SlowBands(DecomposerBands):
    """A band hands what is faster than its upper edge on to the next faster one.

    Drift decides the band of a free mode, and the brain waves that share the mode would go with it.
    """

    def __call__(self, x: np.ndarray) -> np.ndarray:
        bands = super().__call__(x)
        if self.ready:
            return bands
        spectra, freqs = fft.dct(bands), np.arange(x.shape[-1]) / (2 * x.shape[-1])
        for i in reversed(range(len(self.edges))):
            faster = spectra[i + 1] * ramp(freqs / self.edges[i], *_HAND_ON)
            spectra[i + 1] -= faster
            spectra[i] += faster
        return fft.idct(spectra)


@dataclass(frozen=True)
class AdaptiveDetrending:
    """The detrender's `Rule`."""

    cutoff: float  # In hertz.
    frame: int  # Samples in a frame.
    bands: Bands
    usual_step: np.ndarray  # (n_channels, 1)

    @classmethod
    def fit(
        cls, pieces: list[np.ndarray], n_rows: int, sfreq: float, cutoff: float, decomposer: Any
    ) -> "AdaptiveDetrending":
        bands: Bands = MaskedBands(edges_of(_PERIODS), _OWN_PERIODS, _N_PHASES, _N_SIFTS)
        if decomposer is not None:
            bands = _SlowBands.of(decomposer, WORK_RATE * cutoff, _PERIODS)
        frame = max(round(sfreq / cutoff / WORK_RATE), 1)
        return cls(cutoff, frame, bands, background_step(pieces, n_rows))

    @property
    def labels(self) -> list[str]:
        return self.bands.labels(WORK_RATE * self.cutoff)

    def clean(self, x: np.ndarray, channels: np.ndarray) -> np.ndarray:
        whole, smoothed = repair(x, self.usual_step[channels])
        trend = self._trend(smoothed)
        out = np.subtract(x, trend, out=trend)
        if smoothed is whole:
            return out
        rows, span = (smoothed != whole).any(axis=-1), round(_STEP_SPAN * WORK_RATE * self.frame)
        levelled = out[rows] - _running_level(whole[rows] - smoothed[rows], span)
        # The flank of a violent burst passes for a jump, and levelling it would invent a step.
        plain = x[rows] - self._trend(whole[rows])
        frames = Frames(x.shape[-1], self.frame)
        energies = smooth(frames.mean(np.array([levelled, plain]) ** 2), 2 * _STEP_SPAN * WORK_RATE)
        out[rows] = levelled + frames.expand(ramp(ratio(*energies), *_FALSE_JUMP)) * (
            plain - levelled
        )
        return out

    def gains(self, x: np.ndarray, channels: np.ndarray) -> np.ndarray:
        frames = Frames(x.shape[-1], self.frame)
        means = frames.mean(repair(x, self.usual_step[channels])[1])
        return frames.expand(1 - self._decide(means)[1].swapaxes(0, 1))

    def _trend(self, x: np.ndarray) -> np.ndarray:
        frames = Frames(x.shape[-1], self.frame)
        means, first = frames.mean(x), x[:, frames.edges[:-1]]
        # A constant must go whole, and so must not be changed by the rounding of its mean.
        np.copyto(means, first, where=np.abs(means - first) < self.frame * 2.0**-51 * np.abs(first))
        trend = np.einsum("mst,mst->st", *self._decide(means))
        return frames.expand(_held_at_ends(trend, means), sloped=True)

    def _decide(self, whole: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The modes of rows at the working rate, without the waves, and the share to remove."""
        pad = round(_PAD * WORK_RATE)
        straight = _line(whole)
        level = whole - straight
        aside = waves(level, WORK_RATE)
        line = straight - _line(aside)
        modes = self.bands(_extend(whole - aside - line, pad))[..., pad:-pad]
        modes[-1] += line
        frames = Frames(whole.shape[-1], WORK_RATE / ENERGY_RATE)
        level = frames.mean(straight) + smooth(frames.mean(level), _SPANS[-1] * ENERGY_RATE)
        periods = whole.shape[-1] / WORK_RATE
        shares = drift_shares(frames.mean(modes**2), frames.mean(aside**2), level**2, periods)
        return modes, frames.expand(shares)


def drift_shares(
    modes: np.ndarray, aside: np.ndarray, level: np.ndarray, periods: float
) -> np.ndarray:
    """How much of each mode is drift, from powers at `ENERGY_RATE` in a block of so many `periods`.

    `level` is the power of the running mean with the waves, `aside`, in it.
    """
    *lasting, residue, large, level = smooth(
        np.array([*modes[: len(_SPANS)], modes[-1], _WAVES * aside, level]), _LONG * ENERGY_RATE
    )
    fast = lasting[0]
    doubt = (fast + large) * (1 + (_SHORT / periods) ** 2)
    cuts = np.zeros(modes.shape)
    # Drift must show with the waves and without them. In data that were high-passed, what is left
    # without a wave is the filter's own undershoot.
    cuts[-1] = np.where(doubt > 0, ramp(ratio(np.minimum(residue, level), doubt), *_REMOVE), 1.0)
    drift = np.full(fast.shape, np.inf)
    for i in reversed(range(len(_SPANS))):
        usual = _BRAIN[i] * (np.minimum(fast, _BELOW[i] * lasting[i]) + large)
        found = smooth(modes[i + 1], _SPANS[i] * ENERGY_RATE)
        drift = np.minimum(np.maximum(found - usual, 0), _FALL * drift)
        cuts[i + 1] = cuts[-1] * ratio(drift, found)
    return smooth(cuts, _GAIN_SPAN * ENERGY_RATE)


def _line(x: np.ndarray) -> np.ndarray:
    """The straight line that fits each row best. A constant comes back exactly."""
    times = np.arange(x.shape[-1]) - (x.shape[-1] - 1) / 2
    centre = x[:, :1] + (x - x[:, :1]).mean(axis=-1, keepdims=True)
    return centre + ratio((x - centre) @ times, times @ times)[:, None] * times


@lru_cache(maxsize=64)
def _parabola(size: int) -> tuple[np.ndarray, np.ndarray]:
    """The powers of time, and the matrix that fits them."""
    powers = np.vander(np.arange(size) + 0.5, 3)
    return powers, np.linalg.pinv(powers)


def _extend(x: np.ndarray, pad: int) -> np.ndarray:
    """Mirror both ends, and add back the slope where it is clearly more than brain activity."""
    out, span = np.pad(x, ((0, 0), (pad, pad)), "symmetric"), round(_END * WORK_RATE)
    size = min(span, x.shape[-1])
    powers, solve = _parabola(size)
    run = 0.5 * pad * np.tanh((np.arange(pad) + 0.5) / (0.5 * pad))  # It levels off.
    for side in (out, out[:, ::-1]):
        end = side[:, pad : pad + size]
        fitted = end @ solve.T
        variance = (
            (end - fitted @ powers.T).var(axis=-1) * (solve[1] @ solve[1]) * (span / size) ** 2
        )
        slope = fitted[:, 1] * ramp(ratio(fitted[:, 1] ** 2, variance), *_SURE_SLOPE)
        side[:, :pad] -= 2 * slope[:, None] * run[::-1]
    return out


def _held_at_ends(trend: np.ndarray, x: np.ndarray) -> np.ndarray:
    """`trend`, bent so that neither end of `x` grows, which would put a step at a cut."""
    size = min(round(_END * WORK_RATE / 2), x.shape[-1])
    fade = np.cos(0.5 * np.pi * np.arange(size) / size) ** 2
    for side, end in ((trend, x[:, :1]), (trend[:, ::-1], x[:, -1:])):
        left = end - side[:, :1]
        side[:, :size] += (left - np.clip(left, -np.abs(end), np.abs(end))) * fade
    return trend


def _running_level(jumps: np.ndarray, span: int) -> np.ndarray:
    """A median follows a step at once, so the samples on both sides of it come out level."""
    from scipy.ndimage import median_filter

    return np.array(
        [median_filter(row, span | 1, mode="nearest") if row.any() else row for row in jumps]
    )
