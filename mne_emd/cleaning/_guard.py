"""The rules that no default cleaner makes a channel larger, and that none writes on a flat one."""

import numpy as np

from .._kernels.frames import removal_moments
from .._signal.blocks import BlockFunction
from .._signal.faults import is_flat
from .._signal.frames import Frames, as_rows, ratio, smooth

# Size is measured about the mean of each frame, and so above about 1 Hz, over a few frames.
_FRAME_SECONDS, _N_FRAMES = 0.5, 4.0
# An artifact sometimes runs against the EEG by chance, so its removal may raise the size this much.
_CHANCE = 1.1
_BASELINE_FRAMES = 4.0


def limit_removal(
    x: np.ndarray, cleaned: np.ndarray, sfreq: float, *, baseline: bool
) -> np.ndarray:
    """Give back as much of what was removed as keeps each row from growing. Time is the last axis.

    A wave that a cleaner would invent, or copy from a faulty channel, is not in the row and so
    makes it grow. With `baseline`, the slow part of the removal is an offset, and stays removed.
    """
    frames, given, out = Frames(x.shape[-1], _FRAME_SECONDS * sfreq), as_rows(x), as_rows(cleaned)
    moments = np.empty((3, len(given), len(frames.edges) - 1))
    removal_moments(given, out, frames.edges, moments)
    had, shared, went = smooth(moments, _N_FRAMES)
    # The largest share g of the removal for which |x - g removal| is at most _CHANCE |x|.
    root = np.sqrt(shared**2 + (_CHANCE**2 - 1) * had * went)
    too_much = np.where(went > 0, 1 - ratio(shared + root, went), 0).clip(0, 1)
    if not (rows := np.flatnonzero(too_much.any(axis=-1))).size:
        return cleaned
    removed = given[rows] - out[rows]
    if baseline:
        removed -= frames.expand(smooth(frames.mean(removed), _BASELINE_FRAMES))
    out = out.copy()
    out[rows] += frames.expand(too_much[rows]) * removed
    return out.reshape(cleaned.shape)


def guarded(
    function: BlockFunction, sfreq: float, baseline: bool, blocks: np.ndarray
) -> np.ndarray:
    """A block function under the rule. It sees the block's context, and so adds no latency."""
    cleaned = function(blocks)
    return limit_removal(blocks[:, : cleaned.shape[1]], cleaned, sfreq, baseline=baseline)


def sparing_flat(
    function: BlockFunction, sfreq: float, baseline: bool, blocks: np.ndarray
) -> np.ndarray:
    """A block function that leaves flat stretches alone; with `baseline`, those at zero."""
    cleaned = function(blocks)
    given = blocks[:, : cleaned.shape[1]]
    if not (flat := is_flat(given, sfreq)).any():
        return cleaned
    return np.where(flat & (given == 0) if baseline else flat, given, cleaned)
