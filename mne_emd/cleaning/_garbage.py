"""Stretches in which the whole cap is off or the amplifier is saturated."""

import numpy as np
from scipy import ndimage

from ._faults import calm_level
from ._frames import Frames, runs

# Against a channel's calm step from sample to sample. It is set high, to let seizures pass.
_WILD = 150.0


def steps_by_second(x: np.ndarray, sfreq: float) -> np.ndarray:
    """The mean step between the samples of ``(n_rows, n_times)`` in about each second."""
    return Frames(x.shape[-1], sfreq).mean(np.abs(np.diff(x, prepend=x[:, :1])))


def is_garbage(steps: np.ndarray) -> np.ndarray:
    """The frames of ``(n_rows, n_frames)`` in which most of the live rows are wild or stuck."""
    steps = steps[steps.any(axis=1)]
    broken = (steps == 0) | (steps > _WILD * calm_level(steps))
    return 2 * broken.sum(axis=0) > len(steps)


def without_garbage(pieces: list[np.ndarray], n_judged: int, sfreq: float) -> list[np.ndarray]:
    """Cut out what the first `n_judged` rows show to be garbage, unless nothing would be left."""
    if not pieces:
        return pieces
    steps = [steps_by_second(x[:n_judged], sfreq) for x in pieces]
    verdicts = np.split(is_garbage(np.hstack(steps)), np.cumsum([s.shape[1] for s in steps])[:-1])
    sound = []
    for x, garbage in zip(pieces, verdicts, strict=True):
        spans = Frames(x.shape[-1], sfreq).edges[runs(~ndimage.binary_dilation(garbage))]
        sound += [x[:, start:stop] for start, stop in spans]
    return sound or pieces
