"""Faults of the recording chain that would ring through any smooth decomposition."""

import numpy as np

from ._frames import Frames

# A lone sample is a glitch if it is this many times farther from both neighbours than any other
# step nearby is long. Even the sharpest spike has flanks.
_GLITCH = 15.0
_FLANK = np.arange(-4, 5)
# Steps this many times the calm one come from no body: a lead came off, or the amplifier saturated.
_RUPTURE = 1000.0
_FRAME = 32  # Samples over which steps are averaged.
# Garbage may fill most of a recording, so "calm" is a low quantile.
_CALM = 0.2


def calm_level(values: np.ndarray) -> np.ndarray:
    """A low quantile along the last axis, which it keeps, of the values above zero; else zero."""
    ordered, n_zeros = np.sort(values, axis=-1), (values <= 0).sum(axis=-1, keepdims=True)
    place = n_zeros + (_CALM * (values.shape[-1] - n_zeros)).astype(int)
    return np.take_along_axis(ordered, np.minimum(place, values.shape[-1] - 1), axis=-1)


def _frame_steps(sizes: np.ndarray) -> np.ndarray:
    return Frames(sizes.shape[-1], _FRAME).mean(sizes)


def calm_step(pieces: list[np.ndarray], n_rows: int) -> np.ndarray:
    """Each row's usual step from sample to sample in its calm times, ``(n_rows, 1)``."""
    steps = [_frame_steps(np.abs(np.diff(x))) for x in pieces if x.shape[-1] > 1]
    return calm_level(np.hstack([np.zeros((n_rows, 1)), *steps]))


def mend(x: np.ndarray, usual_step: np.ndarray | float) -> tuple[np.ndarray, np.ndarray]:
    """Return ``(n_signals, n_times)`` without its glitches, and that without its ruptures too.

    In the second, the signal goes on from where it was before each rupture. The same array comes
    back where there is nothing to mend.
    """
    if x.shape[-1] < len(_FLANK):
        return x, x
    sizes = np.diff(x)
    np.abs(sizes, out=sizes)
    calm = np.maximum(calm_level(_frame_steps(sizes)), usual_step)
    rows, times = np.divmod(np.flatnonzero(sizes > _GLITCH * calm), sizes.shape[-1])
    if rows.size == 0:
        return x, x
    # In a burst most steps are large. A quick look at one neighbour rules nearly all of them out.
    nearby = sizes[rows, np.where(times + 2 < sizes.shape[-1], times + 2, times - 2)]
    alone = sizes[rows, times] > _GLITCH * nearby
    rows, times = rows[alone], times[alone]
    x = _without_glitches(x, np.tile(rows, 2), np.r_[times, times + 1])
    if not (sizes.max(axis=-1, keepdims=True) > _RUPTURE * calm).any():
        return x, x
    steps = np.diff(x, prepend=x[:, :1])
    jumps = steps * (np.abs(steps) > _RUPTURE * calm)
    return x, x - np.cumsum(jumps, axis=-1) if jumps.any() else x


def _without_glitches(x: np.ndarray, rows: np.ndarray, times: np.ndarray) -> np.ndarray:
    last = x.shape[-1] - 1
    around = x[rows[:, None], last - np.abs(last - np.abs(times[:, None] + _FLANK))]
    sample, others = around[:, len(_FLANK) // 2], around[:, _FLANK != 0]
    bridge = around[:, np.abs(_FLANK) == 1].mean(axis=1)
    # Next to an end, the mirror image of a glitch is among its own neighbours.
    others = np.where(others == sample[:, None], bridge[:, None], others)
    lone = np.abs(sample - bridge) > _GLITCH * np.abs(np.diff(others)).max(axis=1)
    if lone.any():
        x = x.copy()
        x[rows[lone], times[lone]] = bridge[lone]
    return x
