"""The adaptive detrender: slow masked modes, each removed as far as drift explains its energy.

Times here are in periods of the cut-off, which are seconds by default.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._signal.blocks import Blocks
from ..._signal.faults import background_step, repair
from ..._signal.frames import Frames, ramp, ratio, smooth
from ...decomposition.masked import MaskedEMD
from .._bands import Bands

LATENCY = 8.0
WORK_RATE = 16  # The trend is found in means over frames, this many in a period.
_HISTORY = 8.0
# The first mode, above 1.3 Hz, is the brain's yardstick and always stays. The others end near
# 0.67, 0.33 and 0.17 Hz, and the residue follows.
_PERIODS = (8, 16, 32, 64)
_SPANS = (8.0, 2.0, 4.0, 6.0, 8.0)  # Over which each one's energy is averaged.
_GAIN_SPAN = 1.0
# For the three slow modes: a brain's usual energy there, against the yardstick; and the least and
# most drift, against that in the next slower row. Drift falls steeply with frequency, whereas
# slow waves of sleep or of a seizure have nothing larger below them.
_BRAIN = (1.0, 0.5, 0.08)
_LEAST, _MOST = (0.01, 0.02, 0.05), (0.6, 1.0, 3.0)
# A fast rhythm, such as a seizure's, raises the yardstick but brings no slow waves. So the brain's
# energy in the two slowest modes is also held to this share of that in the next faster one.
_BELOW = (1.5, 0.3)
_MARGIN = 1.5  # Energy within this many times the brain's usual is no sign of drift.
# Against the yardstick: the residue that is removed; its swing that starts the chain of drift; and
# the energy at which the slowest mode is drift by itself, as breathing is.
_REMOVE, _SWING, _ALONE = (0.03, 0.12), (0.06, 0.24), (0.4, 1.5)
_SHORT = 8.0  # In a shorter block the brain's own waves look like a trend, ever more so.
# Slow waves that come with a burst of fast ones, as in newborns, are the burst's. A yardstick this
# many times its background is raised further, up to a limit.
_BURST, _MOST_RAISE = 3.0, 10.0
_PAD, _END = 4.0, 3.0  # The extension at each end, and the span whose slope it continues.
_SURE_SLOPE = (15.0, 60.0)  # The slope's square over its variance under white noise.
_STEP_SPAN = 1.0  # The level after a jump is its running median over this span.


def layout(latency: int, period: float) -> Blocks:
    """Half of `latency` samples look ahead. All is in whole frames where there are enough."""
    frame = max(round(period / WORK_RATE), 1)
    unit = frame if latency >= 8 * frame else 1
    count = (latency + 1) // unit
    after, fade = count // 2, max(count // 8, 1)
    before = round(_HISTORY * WORK_RATE) * frame + (-count * unit) % frame
    return Blocks((count - after - fade) * unit, fade * unit, before, after * unit)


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
        if decomposer is None:
            # With fewer phases, fast waves alias into the slow modes.
            decomposer = MaskedEMD(mask_amplitude=20.0, n_phases=8)
        frame = max(round(sfreq / cutoff / WORK_RATE), 1)
        bands = Bands.of(decomposer, WORK_RATE * cutoff, _PERIODS)
        return cls(cutoff, frame, bands, background_step(pieces, n_rows))

    @property
    def labels(self) -> list[str]:
        return self.bands.labels(WORK_RATE * self.cutoff)

    def clean(self, x: np.ndarray, channels: np.ndarray) -> np.ndarray:
        whole, smoothed = repair(x, self.usual_step[channels])
        frames = Frames(x.shape[-1], self.frame)
        modes, cuts = self._decide(smoothed, frames)
        x = x - _expand_to_ends(frames, (cuts * modes).sum(axis=1))
        if smoothed is not whole:
            x -= _running_level(whole - smoothed, round(_STEP_SPAN * WORK_RATE * self.frame))
        return x

    def gains(self, x: np.ndarray, channels: np.ndarray) -> np.ndarray:
        frames = Frames(x.shape[-1], self.frame)
        return frames.expand(1 - self._decide(repair(x, self.usual_step[channels])[1], frames)[1])

    def _decide(self, x: np.ndarray, frames: Frames) -> tuple[np.ndarray, np.ndarray]:
        """The rows at the working rate, and the share of each to remove."""
        slow = x[:, :1] + frames.mean(x - x[:, :1])
        n_frames, pad = slow.shape[-1], round(_PAD * WORK_RATE)
        times = np.arange(n_frames) - (n_frames - 1) / 2
        centre = slow[:, :1] + (slow - slow[:, :1]).mean(axis=-1, keepdims=True)
        line = centre + ratio((slow - centre) @ times, times @ times)[:, None] * times
        modes = self.bands(_extend(slow - line, pad))[..., pad:-pad]
        cuts = drift_shares(modes, line)
        modes[:, -1] += line
        return modes, cuts


def drift_shares(modes: np.ndarray, line: np.ndarray) -> np.ndarray:
    """How much of each row is drift. The residue comes without `line`, its offset and slope."""
    brain, *energies, swing = (
        smooth(modes[:, row] ** 2, span * WORK_RATE) for row, span in enumerate(_SPANS)
    )
    residue = smooth((modes[:, -1] + line) ** 2, _SPANS[-1] * WORK_RATE)
    doubt = 1 + (_SHORT * WORK_RATE / modes.shape[-1]) ** 2
    cuts = np.zeros(modes.shape)
    cuts[:, -1] = np.where(brain > 0, ramp(ratio(residue, doubt * brain), *_REMOVE), 1.0)
    background = np.quantile(brain, 0.25, axis=-1, keepdims=True)
    brain = brain * np.clip(ratio(brain, _BURST * background), 1, _MOST_RAISE)
    drift = swing * ramp(ratio(swing, brain), *_SWING)
    for i, energy in reversed(list(enumerate(energies))):
        usual = _BRAIN[i] * brain
        if i:
            usual = np.minimum(usual, _BELOW[i - 1] * energies[i - 1])
        drift = np.clip(energy - _MARGIN * usual, _LEAST[i] * drift, _MOST[i] * drift)
        if i == len(energies) - 1:
            drift = np.maximum(drift, energy * ramp(ratio(energy, brain), *_ALONE))
        drift = np.minimum(drift, energy)
        cuts[:, i + 1] = ratio(drift, drift + usual)
    # What is removed from one row is removed from all slower ones.
    return smooth(np.maximum.accumulate(cuts, axis=1), _GAIN_SPAN * WORK_RATE)


def _extend(x: np.ndarray, pad: int) -> np.ndarray:
    """Mirror both ends, and add back the slope where it is clearly more than brain activity."""
    out, span = np.pad(x, ((0, 0), (pad, pad)), "symmetric"), round(_END * WORK_RATE)
    size = min(span, x.shape[-1])
    powers = np.vander(np.arange(size) + 0.5, 3)
    solve = np.linalg.pinv(powers)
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


def _expand_to_ends(frames: Frames, trend: np.ndarray) -> np.ndarray:
    """`Frames.expand`, with the slope continued over the outer half frames."""
    out, centres = frames.expand(trend), frames.centres
    if len(centres) > 1:
        times = np.arange(frames.n_times)
        head, tail = slice(math.ceil(centres[0])), slice(int(centres[-1]) + 1, None)
        for outer, inner, beyond in ((0, 1, head), (-1, -2, tail)):
            slope = (trend[:, [inner]] - trend[:, [outer]]) / (centres[inner] - centres[outer])
            out[:, beyond] += slope * (times[beyond] - centres[outer])
    return out


def _running_level(jumps: np.ndarray, span: int) -> np.ndarray:
    """A median follows a step at once, so the samples on both sides of it come out level."""
    from scipy.ndimage import median_filter

    return np.array(
        [median_filter(row, span | 1, mode="nearest") if row.any() else row for row in jumps]
    )
