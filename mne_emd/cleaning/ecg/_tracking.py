"""Following a coupling that changes: least squares with several memories, frame by frame."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..._signal.frames import ratio
from ._grid import CELLS_PER_FRAME, Grid, cell_power
from ._model import N_SHAPES, Coupling

# In frames of about a second. The first memory starts from what `fit` learned.
_MEMORIES = np.array([300.0, 18.0, 4.5, 1.3])
_LOOSE = 0.01  # The weight of the prior, for a change far beyond what `fit` saw.
# The rival estimates: a memory, whether it covers earlier and later frames, and the prior's weight.
# Just beside a shift only one side is of use. The last rival, not listed, is no correction.
_RIVALS = (
    *((memory, 1, 1, 1.0) for memory in range(len(_MEMORIES))),
    *((memory, *sides, 1.0) for memory in (1, 2) for sides in ((1, 0), (0, 1))),
    *((memory, 1, 1, _LOOSE) for memory in (1, 2)),
)
_FIRST_DOUBT = 0.01  # Chance that a given other rival is right from the start.
_SWITCH = 3e-4  # Chance in each frame that a given other rival takes over.


@dataclass(frozen=True)
class Tracker:
    """The couplings of a few channels, stacked, and what their past has taught."""

    couplings: list[Coupling]
    whitened: np.ndarray  # (n_channels, N_SHAPES, n_taps + order): the shapes, whitened.
    sums: np.ndarray  # (n_memories, n_channels, N_SHAPES + 1, N_SHAPES): Gram matrix, right side.
    trust: np.ndarray  # (n_channels, n_rivals): the probability of each rival.

    @classmethod
    def of(cls, couplings: list[Coupling], foresees: bool) -> "Tracker":
        """At the start of a stretch. Without later frames, only what `fit` learned is of use."""
        sums, whitened = np.zeros((len(_MEMORIES), len(couplings), N_SHAPES + 1, N_SHAPES)), []
        for first, coupling in zip(sums[0], couplings, strict=True):
            first[:] = np.vstack([coupling.precision, coupling.precision @ coupling.mixture])
            reverse = coupling.noise.whitener[::-1]
            whitened.append([np.convolve(shape, reverse) for shape in coupling.shapes.T])
        trust = np.full((len(couplings), len(_RIVALS) + 1), _FIRST_DOUBT * foresees)
        trust[:, 0] = 1 - trust[:, 1:].sum(axis=1)
        return cls(couplings, np.array(whitened), sums, trust)


def _solve(
    first: np.ndarray, second: np.ndarray, shares: tuple[float, float], prior: float
) -> np.ndarray:
    from ..._kernels.normal import solve_normal

    shape = (-1, N_SHAPES + 1, N_SHAPES)
    solutions = solve_normal(first.reshape(shape), second.reshape(shape), shares, prior)
    return solutions.reshape(*first.shape[:-2], N_SHAPES)


def _frame_sums(
    eeg: np.ndarray, references: np.ndarray, usable: np.ndarray, tracker: Tracker, grid: Grid
) -> np.ndarray:
    """The whitened and weighted normal equations of each frame and channel.

    A frame at a time, so that its regressors stay in the cache.
    """
    couplings, n_channels = tracker.couplings, len(eeg)
    white = np.array([c.noise.whiten(x) for c, x in zip(couplings, eeg, strict=True)])
    white = white.reshape(n_channels, -1, grid.frame)
    shares = usable / np.array([[c.noise.crowding] for c in couplings])
    shares = shares.reshape(n_channels, -1, CELLS_PER_FRAME)
    least = np.array([[c.noise.least_power] for c in couplings])
    learned = np.array([c.mixture for c in couplings])
    # The spare row of each channel takes its EEG.
    shapes = np.pad(tracker.whitened, [(0, 0), (0, 1), (0, 0)]).reshape(
        -1, grid.n_taps + grid.order
    )
    pulse = np.flatnonzero([np.append(c.reads_beats, False) for c in couplings])
    pulse_shapes, lagged = shapes[pulse], sliding_window_view(references, grid.frame, axis=1)

    def sums(rows: np.ndarray, mixtures: np.ndarray, share: np.ndarray) -> np.ndarray:
        power = cell_power(rows[:, -1] - (mixtures[:, None] @ rows[:, :-1])[:, 0], grid.cell)
        weights = np.repeat(ratio(share, np.maximum(power, least)), grid.cell, axis=1)
        return rows @ (rows[:, :-1] * weights[:, None]).swapaxes(1, 2)

    frames = np.empty((white.shape[1], *tracker.sums.shape[1:]))
    for frame in range(len(frames)):
        lead, beats = lagged[:, frame * grid.frame :][:, : shapes.shape[1]]
        rows = shapes @ np.ascontiguousarray(lead)
        if pulse.size:
            rows[pulse] = pulse_shapes @ np.ascontiguousarray(beats)
        rows = rows.reshape(n_channels, N_SHAPES + 1, -1)
        rows[:, -1] = white[:, frame]
        # A changed artifact must not pass for a burst of EEG, so the frame's own fit comes off.
        first = sums(rows, learned, shares[:, frame])
        frames[frame] = sums(rows, _solve(first, first, (1.0, 0.0), _LOOSE), shares[:, frame])
    return frames


def _trust(likelihood: np.ndarray, first: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each rival's probability in a Markov chain: given all frames, and given earlier ones."""
    n_frames, n_rivals = len(likelihood), likelihood.shape[-1]
    switch = _SWITCH + (1 - n_rivals * _SWITCH) * np.eye(n_rivals)
    earlier, later = np.ones((2, n_frames + 1, *first.shape))
    earlier[0] = first
    for ahead, back in zip(range(n_frames), reversed(range(n_frames)), strict=True):
        step = earlier[ahead] * likelihood[ahead]
        earlier[ahead + 1] = step @ switch / step.sum(axis=1, keepdims=True)
        step = likelihood[back] * (later[back + 1] @ switch)
        later[back] = step / step.sum(axis=1, keepdims=True)
    both = earlier * later
    return both / both.sum(axis=-1, keepdims=True), earlier


def _follow(frames: np.ndarray, tracker: Tracker, n_done: int) -> tuple[np.ndarray, Tracker]:
    """The mixtures for the `n_done` frames after the first, and the tracker after `n_done` frames.

    No rival sees the frame that it is for, so its error there is an honest one.
    """
    n_frames, n_channels = frames.shape[:2]
    earlier, later = np.zeros((2, n_frames + 1, *frames.shape[1:]))
    mixtures = np.zeros((n_frames + 1, n_channels, len(_RIVALS) + 1, N_SHAPES))
    sums = np.empty_like(tracker.sums)
    for memory, decay in enumerate(np.exp(-1 / _MEMORIES)):
        earlier[0] = tracker.sums[memory]
        for frame in range(n_frames):
            np.add(decay * earlier[frame], frames[frame], out=earlier[frame + 1])
        for frame in range(n_frames - 1, 0, -1):
            np.add(decay * later[frame], frames[frame], out=later[frame - 1])
        sums[memory] = earlier[n_done]
        for rival, (length, back, ahead, prior) in enumerate(_RIVALS):
            if length == memory:
                mixtures[:, :, rival] = _solve(earlier, later, (float(back), float(ahead)), prior)
    tried = mixtures[:-1]
    gain = np.sum(tried * (frames[:, :, -1:] - 0.5 * tried @ frames[:, :, :-1]), axis=-1)
    # The bound keeps every rival's chance above zero.
    likelihood = np.exp(np.maximum(gain - gain.max(axis=-1, keepdims=True), -200))
    trust, so_far = _trust(likelihood, tracker.trust)
    chosen = np.einsum("fcr,fcrs->cfs", trust, mixtures)[:, 1 : n_done + 1]
    return chosen, replace(tracker, sums=sums, trust=so_far[n_done])


def track(
    eeg: np.ndarray,
    references: np.ndarray,
    usable: np.ndarray,
    tracker: Tracker,
    grid: Grid,
    n_done: int,
) -> tuple[np.ndarray, Tracker]:
    """The filters of the `n_done` frames after the first, and the tracker after them.

    The data are whole frames, aligned as for `Grid.usable`. The filters have shape
    ``(n_done, n_channels, 2, n_taps)``.
    """
    frames = _frame_sums(eeg, references, usable, tracker, grid)
    mixtures, tracker = _follow(frames, tracker, n_done)
    pairs = zip(tracker.couplings, mixtures, strict=True)
    return np.stack([coupling.mix(mixture) for coupling, mixture in pairs], axis=1), tracker
