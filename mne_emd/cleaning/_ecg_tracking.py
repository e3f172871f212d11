"""Following a coupling that changes: least squares with several memories, frame by frame."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ._ecg_grid import CELLS_PER_FRAME, Grid, cell_power
from ._ecg_model import N_SHAPES, Coupling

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
_SWITCH = 3e-4  # Chance in each frame that a given other rival takes over.


@dataclass(frozen=True)
class Memory:
    """What one channel's past has taught."""

    sums: np.ndarray  # (n_memories, N_SHAPES, N_SHAPES + 1): the Gram matrix, then the right side.
    trust: np.ndarray  # The probability of each rival.

    @classmethod
    def of(cls, coupling: Coupling) -> "Memory":
        sums = np.zeros((len(_MEMORIES), N_SHAPES, N_SHAPES + 1))
        sums[0] = np.column_stack([coupling.precision, coupling.precision[:, 0]])
        return cls(sums, np.eye(len(_RIVALS) + 1)[0])


def _solve(sums: np.ndarray, prior: float) -> np.ndarray:
    gram = sums[..., :-1]
    # The share of the trace keeps the prior from being lost to rounding.
    ridge = prior + 1e-12 * np.trace(gram, axis1=-2, axis2=-1)[..., None, None]
    return np.linalg.solve(gram + ridge * np.eye(N_SHAPES), sums[..., -1:])[..., 0]


def _frame_sums(
    eeg: np.ndarray, lagged: np.ndarray, usable: np.ndarray, coupling: Coupling, grid: Grid
) -> np.ndarray:
    """Each frame's whitened and weighted normal equations."""
    padded = np.pad(coupling.shapes, [(grid.order, grid.order), (0, 0)])
    whitened = sliding_window_view(padded, grid.order + 1, axis=0) @ coupling.noise.whitener
    rows = np.column_stack([lagged @ whitened, coupling.noise.whiten(eeg)])
    rows = rows.reshape(-1, grid.frame, N_SHAPES + 1)

    def sums(residual: np.ndarray) -> np.ndarray:
        power = cell_power(residual, grid.cell)
        weights = coupling.noise.weigh(power, usable.reshape(-1, CELLS_PER_FRAME))
        return (rows[..., :-1] * np.repeat(weights, grid.cell, 1)[..., None]).swapaxes(1, 2) @ rows

    # A changed artifact must not pass for a burst of EEG, so each frame's own fit comes off first.
    own = _solve(sums(rows[..., -1] - rows[..., 0]), _LOOSE)
    return sums(rows[..., -1] - (rows[..., :-1] @ own[..., None])[..., 0])


def _trust(likelihood: np.ndarray, first: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each rival's probability in a Markov chain: given all frames, and given earlier ones."""
    n_frames, n_rivals = likelihood.shape
    switch = _SWITCH + (1 - n_rivals * _SWITCH) * np.eye(n_rivals)
    earlier, later = np.empty((n_frames + 1, n_rivals)), np.ones((n_frames + 1, n_rivals))
    earlier[0] = first
    for ahead, back in zip(range(n_frames), reversed(range(n_frames)), strict=True):
        step = earlier[ahead] * likelihood[ahead]
        earlier[ahead + 1] = switch @ step / step.sum()
        step = likelihood[back] * (switch @ later[back + 1])
        later[back] = step / step.sum()
    both = earlier * later
    return both / both.sum(axis=1, keepdims=True), earlier


def _follow(frames: np.ndarray, memory: Memory, n_done: int) -> tuple[np.ndarray, Memory]:
    """The mixtures for the `n_done` frames after the first, and the memory after `n_done` frames.

    No rival sees the frame that it is for, so its error there is an honest one.
    """
    n_frames, decay = len(frames), np.exp(-1 / _MEMORIES)[:, None, None]
    earlier, later = np.zeros((2, n_frames + 1, *memory.sums.shape))
    earlier[0] = memory.sums
    for frame in range(n_frames):
        earlier[frame + 1] = decay * earlier[frame] + frames[frame]
    for frame in range(n_frames - 1, 0, -1):
        later[frame - 1] = decay * later[frame] + frames[frame]
    mixtures = np.zeros((n_frames + 1, len(_RIVALS) + 1, N_SHAPES))
    for rival, (length, back, ahead, prior) in enumerate(_RIVALS):
        mixtures[:, rival] = _solve(back * earlier[:, length] + ahead * later[:, length], prior)
    tried = mixtures[:-1]
    gain = np.sum(tried * (frames[:, None, :, -1] - 0.5 * tried @ frames[..., :-1]), axis=-1)
    # The bound keeps every rival's chance above zero.
    likelihood = np.exp(np.maximum(gain - gain.max(axis=1, keepdims=True), -200))
    trust, so_far = _trust(likelihood, memory.trust)
    chosen = np.einsum("fr,frs->fs", trust, mixtures)[1 : n_done + 1]
    return chosen, Memory(earlier[n_done].copy(), so_far[n_done])


def track(
    eeg: np.ndarray,
    reference: np.ndarray,
    usable: np.ndarray,
    couplings: list[Coupling],
    memories: list[Memory],
    grid: Grid,
    n_done: int,
) -> list[tuple[np.ndarray, Memory]]:
    """For each channel, the filters of the `n_done` frames after the first, and its new memory.

    The data are whole frames, aligned as for `Grid.usable`.
    """
    lagged = np.ascontiguousarray(sliding_window_view(reference, grid.n_taps + grid.order))
    results = []
    for x, cells, coupling, memory in zip(eeg, usable, couplings, memories, strict=True):
        mixtures, memory = _follow(_frame_sums(x, lagged, cells, coupling, grid), memory, n_done)
        results.append((mixtures @ coupling.shapes.T, memory))
    return results
