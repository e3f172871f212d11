"""Faults of the recording chain.

A *glitch* is one wild sample. A *jump* is a step that no body makes, as when a lead comes off. A
stretch is *faulty* where most channels are stuck or far too large. A channel is *flat* where it
holds one value for longer than any EEG does, and *dead* where it is flat while others are not.
"""

import math

import numpy as np
from scipy import ndimage

from .._kernels.frames import survey_steps
from .frames import Frames, as_rows, runs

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
STUCK_SECONDS = 0.05  # A channel that holds one value for this long is clipped or flat.
FLAT_SECONDS = 0.5  # It is longer than a clipped blink, or a coarsely quantised suppression.
# So many seconds with all channels are enough to learn from, however many are lost for it.
_ENOUGH_SECONDS = 120.0
_CLIPPED_SECONDS = 0.012  # A channel that spends this long at its very extreme is clipped there.
FAULT_MARGIN = 0.05  # Seconds, to bridge the moments when a fault crosses the baseline.
_SHORTEST_SOUND = 0.5  # Seconds. A shorter lull within a fault is faulty too.
# Hum and noise are faster than the first of these times, in seconds, and outlast the second, which
# a spike or a QRS complex does not.
_FAST_SECONDS, _NOISE_SECONDS = 0.04, 0.25


def background_level(values: np.ndarray, quantile: float = _BACKGROUND) -> np.ndarray:
    """A low quantile along the last axis, which it keeps, of the values above zero; else zero."""
    ordered, n_zeros = np.sort(values, axis=-1), (values <= 0).sum(axis=-1, keepdims=True)
    place = n_zeros + (quantile * (values.shape[-1] - n_zeros)).astype(int)
    return np.take_along_axis(ordered, np.minimum(place, values.shape[-1] - 1), axis=-1)


def _steps(x: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Of each row: the mean step by frame, the largest step, and the largest that may be lone."""
    edges = Frames(x.shape[-1] - 1, _FRAME).edges
    found = np.empty((len(x), len(edges) + 3))
    survey_steps(as_rows(x), edges, _GLITCH, found)
    return found[:, :-4] / (edges[1:] - edges[:-1]), found[:, -4], found[:, -3:].max(axis=1)


def background_step(pieces: list[np.ndarray], n_rows: int) -> np.ndarray:
    """Each row's usual step from sample to sample in its background, ``(n_rows, 1)``."""
    steps = [_steps(x)[0] for x in pieces if x.shape[-1] > 1]
    return background_level(np.hstack([np.zeros((n_rows, 1)), *steps]))


def repair(x: np.ndarray, usual_step: np.ndarray | float) -> tuple[np.ndarray, np.ndarray]:
    """Return ``(n_signals, n_times)`` without its glitches, and that without its jumps too.

    In the second, the signal goes on from where it was before each jump. The same array comes
    back where there is nothing to repair.
    """
    if x.shape[-1] < len(_FLANK):
        return x, x
    means, largest, lone = _steps(x)
    background = np.maximum(background_level(means), usual_step)
    if (suspects := np.flatnonzero(lone > _GLITCH * background[:, 0])).size:
        sizes = np.abs(np.diff(x[suspects]))
        large = np.flatnonzero(sizes > _GLITCH * background[suspects])
        rows, times = np.divmod(large, sizes.shape[-1])
        # In a burst most steps are large. A look at one neighbour rules nearly all of them out.
        nearby = sizes[rows, np.where(times + 2 < sizes.shape[-1], times + 2, times - 2)]
        alone = sizes[rows, times] > _GLITCH * nearby
        rows, times = suspects[rows[alone]], times[alone]
        x = _without_glitches(x, np.tile(rows, 2), np.concatenate([times, times + 1]))
    if not (rows := np.flatnonzero(largest > _JUMP * background[:, 0])).size:
        return x, x
    steps = np.diff(x[rows], prepend=x[rows, :1])
    jumps = steps * (np.abs(steps) > _JUMP * background[rows])
    if not jumps.any():
        return x, x
    levelled = x.copy()
    levelled[rows] -= np.cumsum(jumps, axis=-1)
    return x, levelled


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


def sound_runs(faulty: np.ndarray) -> list[slice]:
    """The stretches between faults."""
    return [slice(start, stop) for start, stop in runs(~faulty)]


def is_stuck(x: np.ndarray, reach: int) -> np.ndarray:
    """Where rows have held their value for `reach` samples, or will hold it for that many."""
    stuck, level = np.zeros(x.shape, bool), x[..., 1:] == x[..., :-1]
    if x.shape[-1] > reach and level.any():
        count = np.zeros(x.shape, int)
        np.cumsum(level, axis=-1, out=count[..., 1:])
        still = count[..., reach:] - count[..., :-reach] == reach
        stuck[..., reach:] = still
        stuck[..., :-reach] |= still
    return stuck


def flat_runs(x: np.ndarray, sfreq: float) -> list[tuple[int, int, int]]:
    """Row, start and stop of each flat stretch of ``(n_rows, n_times)``.

    A row that never changes is flat however short it is, if it has enough samples to tell.
    """
    reach = max(min(math.ceil(FLAT_SECONDS * sfreq), x.shape[1]), len(_FLANK))
    # A flat stretch covers two of these samples in a row, which rules out most rows at a glance.
    probes = x[:, :: reach // 2]
    return [
        (int(row), start, stop + 1)
        for row in np.flatnonzero((probes[:, 1:] == probes[:, :-1]).any(axis=1))
        for spans in [runs(x[row, 1:] == x[row, :-1])]
        for start, stop in spans[spans[:, 1] - spans[:, 0] >= reach - 1].tolist()
    ]


def is_flat(x: np.ndarray, sfreq: float) -> np.ndarray:
    """Where rows lie in `flat_runs`. Time is the last axis."""
    rows = x.reshape(-1, x.shape[-1])
    flat = np.zeros(rows.shape, bool)
    for row, start, stop in flat_runs(rows, sfreq):
        flat[row, start:stop] = True
    return flat.reshape(x.shape)


def is_dead(x: np.ndarray, sfreq: float) -> np.ndarray:
    """Where rows of ``(n_rows, n_times)`` are flat while some other row is not."""
    flat = is_flat(x, sfreq)
    return flat & ~flat.all(axis=0) if flat.any() else flat


def without_dead(pieces: list[np.ndarray], sfreq: float) -> list[np.ndarray]:
    """Stretches in which each row is either sound or zero throughout, to learn a field from.

    The times at which a row is dead are cut out. If that would leave too little, the row goes.
    """
    masks = [is_dead(x, sfreq) for x in pieces]
    if not any(mask.any() for mask in masks):
        return pieces
    dead = np.hstack(masks)
    enough = min(dead.shape[1] / 2, _ENOUGH_SECONDS * sfreq)
    cut, kept = np.zeros(dead.shape[1], bool), np.ones((len(dead), 1), bool)
    for row in np.argsort(dead.sum(axis=1), kind="stable"):
        kept[row] = np.sum(~(cut | dead[row])) >= enough
        cut |= dead[row] & kept[row]
    cuts = np.split(cut, np.cumsum([x.shape[1] for x in pieces])[:-1])
    pairs = zip(pieces, cuts, strict=True)
    return [np.where(kept, x[:, run], 0.0) for x, own in pairs for run in sound_runs(own)]


def is_clipped(x: np.ndarray, sfreq: float) -> np.ndarray:
    """Where rows touch a rail: an extreme that they reach again and again, however briefly."""
    fewest = max(_CLIPPED_SECONDS * sfreq, 3)  # Two samples may tie at a peak by chance.
    railed = np.zeros(x.shape, bool)
    for extreme in (x.min(axis=-1, keepdims=True), x.max(axis=-1, keepdims=True)):
        there = x == extreme
        railed |= there & (there.sum(axis=-1, keepdims=True) >= fewest)
    return railed


def without_outliers(x: np.ndarray, limit: float) -> np.ndarray:
    """One signal without the samples that stand out from both neighbours by more than `limit`.

    This is for a signal whose sharpest true turn is known, such as an ECG. Unlike `repair`, it
    also finds a glitch on a steep flank.
    """
    if len(x) < 2:
        return x.copy()
    before, after = np.concatenate([x[1:2], x[:-1]]), np.concatenate([x[1:], x[-2:-1]])
    excess = x - np.minimum(np.maximum(x, np.minimum(before, after)), np.maximum(before, after))
    if not (stands_out := np.abs(excess) > limit).any():
        return x.copy()
    off = x - np.median(x)
    # A glitch makes one of its neighbours stand out too, if it is the first or last sample.
    glitch = stands_out & (np.abs(off) >= np.abs(off - excess))
    return np.where(glitch, x - excess, x)


def fast_activity(x: np.ndarray, sfreq: float) -> np.ndarray:
    """The running mean size of what is as fast as hum or noise."""
    fast = x - ndimage.uniform_filter1d(x, max(round(_FAST_SECONDS * sfreq), 2))
    return ndimage.uniform_filter1d(np.abs(fast), math.ceil(_NOISE_SECONDS * sfreq))


def is_out_of_range(x: np.ndarray, sfreq: float, limit: float, most_noise: float) -> np.ndarray:
    """Where one signal jumps or strays by `limit`, or has more `fast_activity` than `most_noise`.

    This is for a signal whose size is known, such as an ECG. EEG has to be allowed a seizure.
    """
    # Most stretches are plainly sound: their whole range is too small for a jump or a stray.
    if len(x) and np.ptp(x) < limit and not (fast_activity(x - x[0], sfreq) > most_noise).any():
        return np.zeros(len(x), bool)
    size = 2 * round(FAULT_MARGIN * sfreq) + 1
    faulty = ndimage.maximum_filter1d(x, size) - ndimage.minimum_filter1d(x, size) >= limit
    # After a jump the signal may go on at another level, so each stretch has its own.
    for run in sound_runs(faulty):
        part = x[run] - np.median(x[run])
        wild = (np.abs(part) >= limit) | (fast_activity(part, sfreq) > most_noise)
        faulty[run] = ndimage.maximum_filter1d(wild, size)
    for run in sound_runs(faulty):
        if run.stop - run.start < min(_SHORTEST_SOUND * sfreq, len(x)):
            faulty[run] = True
    return faulty
