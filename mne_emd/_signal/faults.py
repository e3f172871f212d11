"""Faults of the recording chain.

A *glitch* is one wild sample. A *jump* is a step that no body makes, as when a lead comes off. A
stretch is *faulty* where most channels are stuck or far too large.
"""

import numpy as np
from scipy import ndimage

from .frames import Frames, runs

# A lone sample is a glitch if it is this many times farther from both neighbours than any other
# step nearby is long. Even the sharpest spike has flanks.
_GLITCH = 15.0
_FLANK = np.arange(-4, 5)
# No body makes a step this many times the usual one: a lead came off, or the amplifier saturated.
_JUMP = 1000.0
_FRAME = 32  # Samples over which steps are averaged.
# Faults may fill most of a recording, so "background" is a low quantile.
_BACKGROUND = 0.2
# A faulty channel's mean step against its background. It is set high, to let seizures pass.
_WILD = 150.0


def background_level(values: np.ndarray) -> np.ndarray:
    """A low quantile along the last axis, which it keeps, of the values above zero; else zero."""
    ordered, n_zeros = np.sort(values, axis=-1), (values <= 0).sum(axis=-1, keepdims=True)
    place = n_zeros + (_BACKGROUND * (values.shape[-1] - n_zeros)).astype(int)
    return np.take_along_axis(ordered, np.minimum(place, values.shape[-1] - 1), axis=-1)


def _frame_steps(sizes: np.ndarray) -> np.ndarray:
    return Frames(sizes.shape[-1], _FRAME).mean(sizes)


def background_step(pieces: list[np.ndarray], n_rows: int) -> np.ndarray:
    """Each row's usual step from sample to sample in its background, ``(n_rows, 1)``."""
    steps = [_frame_steps(np.abs(np.diff(x))) for x in pieces if x.shape[-1] > 1]
    return background_level(np.hstack([np.zeros((n_rows, 1)), *steps]))


def repair(x: np.ndarray, usual_step: np.ndarray | float) -> tuple[np.ndarray, np.ndarray]:
    """Return ``(n_signals, n_times)`` without its glitches, and that without its jumps too.

    In the second, the signal goes on from where it was before each jump. The same array comes
    back where there is nothing to repair.
    """
    if x.shape[-1] < len(_FLANK):
        return x, x
    sizes = np.diff(x)
    np.abs(sizes, out=sizes)
    background = np.maximum(background_level(_frame_steps(sizes)), usual_step)
    rows, times = np.divmod(np.flatnonzero(sizes > _GLITCH * background), sizes.shape[-1])
    if rows.size == 0:
        return x, x
    # In a burst most steps are large. A quick look at one neighbour rules nearly all of them out.
    nearby = sizes[rows, np.where(times + 2 < sizes.shape[-1], times + 2, times - 2)]
    alone = sizes[rows, times] > _GLITCH * nearby
    rows, times = rows[alone], times[alone]
    x = _without_glitches(x, np.tile(rows, 2), np.r_[times, times + 1])
    if not (sizes.max(axis=-1, keepdims=True) > _JUMP * background).any():
        return x, x
    steps = np.diff(x, prepend=x[:, :1])
    jumps = steps * (np.abs(steps) > _JUMP * background)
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


def steps_by_second(x: np.ndarray, sfreq: float) -> np.ndarray:
    """The mean step between the samples of ``(n_rows, n_times)`` in about each second."""
    return Frames(x.shape[-1], sfreq).mean(np.abs(np.diff(x, prepend=x[:, :1])))


def is_faulty(steps: np.ndarray) -> np.ndarray:
    """The frames of ``(n_rows, n_frames)`` in which most of the live rows are wild or stuck."""
    steps = steps[steps.any(axis=1)]
    broken = (steps == 0) | (steps > _WILD * background_level(steps))
    return 2 * broken.sum(axis=0) > len(steps)


def without_faults(pieces: list[np.ndarray], n_judged: int, sfreq: float) -> list[np.ndarray]:
    """Cut out what the first `n_judged` rows show to be faulty, unless nothing would be left."""
    if not pieces:
        return pieces
    steps = [steps_by_second(x[:n_judged], sfreq) for x in pieces]
    verdicts = np.split(is_faulty(np.hstack(steps)), np.cumsum([s.shape[1] for s in steps])[:-1])
    sound = []
    for x, faulty in zip(pieces, verdicts, strict=True):
        spans = Frames(x.shape[-1], sfreq).edges[runs(~ndimage.binary_dilation(faulty))]
        sound += [x[:, start:stop] for start, stop in spans]
    return sound or pieces
