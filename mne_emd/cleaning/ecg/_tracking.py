"""Following a coupling that changes, with a bank of RLS filters in their block form.

A block is a frame of about a second. The regressors are the references through each of a channel's
`Coupling.shapes` and its whitener, so an RLS filter's weights are a mixture of those shapes.
"""

import math
import sys
from dataclasses import dataclass

import numpy as np

from ..._signal.frames import ratio
from .._packed import PackedSums
from ..rls import RLSFilter
from ._grid import CELLS_PER_FRAME, Grid
from ._model import N_SHAPES, Coupling
from ._regressors import Regressors

# Memories in seconds. A coupling at rest is best known from minutes, and a turn of the head takes
# about a second. Steps of four leave no pace between them badly served.
_STEADY, _SLOW, _FAST, _SUDDEN = 300.0, 20.0, 5.0, 1.25
_LOOSE = 0.01  # The ridge for a change ten times as large as `fit` makes plausible.
_FIRST_DOUBT = 0.01  # Chance that a given other candidate is right from the start.
_SWITCH = 3e-4  # Chance in each frame that a given other candidate takes over.
_LEAST_LOG_ODDS = -200.0  # Of one frame, so that rounding never takes a chance to zero.


@dataclass(frozen=True)
class Candidate:
    """The settings of one RLS filter of the bank. `memory` is in seconds."""

    memory: float
    side: str = "both"
    ridge: float = 1.0


def candidates(memory: float | None) -> list[Candidate]:
    """The bank for a given memory, or for the data to choose from. The first starts from `fit`."""
    if memory is not None:
        # What `fit` is sure of outlasts a short memory many times over, so the others start empty.
        return [Candidate(memory), Candidate(memory), Candidate(memory, ridge=_LOOSE)]
    return [
        *map(Candidate, (_STEADY, _SLOW, _FAST, _SUDDEN)),
        # Just beside a shift only one side is of use.
        Candidate(_SLOW, "earlier"),
        Candidate(_SLOW, "later"),
        Candidate(_FAST, ridge=_LOOSE),
    ]


def forgetting(memory: float, steps_per_second: float) -> float:
    """The factor for each step of an RLS filter by which a weight falls to 1 / e in `memory` s."""
    return max(math.exp(-1 / (memory * steps_per_second)), sys.float_info.min)


def _trust(likelihood: np.ndarray, first: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each candidate's probability in a Markov chain: given all frames, and given earlier ones."""
    n_frames, n_candidates = len(likelihood), likelihood.shape[-1]
    switch = _SWITCH + (1 - n_candidates * _SWITCH) * np.eye(n_candidates)
    earlier, later = np.ones((2, n_frames + 1, *first.shape))
    earlier[0] = first
    for ahead, back in zip(range(n_frames), reversed(range(n_frames)), strict=True):
        step = earlier[ahead] * likelihood[ahead]
        earlier[ahead + 1] = step @ switch / step.sum(axis=1, keepdims=True)
        step = likelihood[back] * (later[back + 1] @ switch)
        later[back] = step / step.sum(axis=1, keepdims=True)
    both = earlier * later
    return both / both.sum(axis=-1, keepdims=True), earlier


class Tracker:
    """The RLS filters of a few channels along one stretch, and how far each is trusted.

    The last candidate has no filter and stands for leaving the channel alone. Unless the tracker
    `foresees` later frames, only what `fit` learned is trusted at the start.
    """

    def __init__(
        self, couplings: list[Coupling], grid: Grid, memory: float | None, foresees: bool
    ) -> None:
        self._couplings, self._grid, self._candidates = couplings, grid, candidates(memory)
        self._bank = [
            RLSFilter(n_taps=N_SHAPES, forgetting=forgetting(one.memory, grid.rate / grid.frame))
            for one in self._candidates
        ]
        self._learned = np.array([c.mixture for c in couplings])
        self._bank[0].set_prior(self._learned, [c.precision for c in couplings])
        self._trust = np.full((len(couplings), len(self._bank) + 1), _FIRST_DOUBT * foresees)
        self._trust[:, 0] = 1 - self._trust[:, 1:].sum(axis=1)
        self._ahead = PackedSums.empty(0, len(couplings), N_SHAPES)  # Seen, not yet passed.
        self._crowding = np.array([c.noise.crowding for c in couplings])
        self._least_power = np.array([c.noise.least_power for c in couplings])
        self._regressors = Regressors(couplings, grid)

    def push(
        self, eeg: np.ndarray, references: np.ndarray, usable: np.ndarray, n_done: int
    ) -> tuple[np.ndarray, "Tracker"]:
        """Take new frames, pass `n_done`, and give the filter of the frame after each of those.

        The data are whole frames, aligned as for `Grid.usable`. The filters have shape
        ``(n_done, n_channels, 2, n_taps)``. The tracker comes back too, since a task that runs in
        another process moves a copy on.
        """
        n_old, n_new = len(self._ahead), usable.shape[1] // CELLS_PER_FRAME
        sums = PackedSums.empty(n_old + n_new, len(eeg), N_SHAPES)
        sums.packs[:n_old] = self._ahead.packs
        shares = usable.T / self._crowding
        for span, cells in self._regressors.cell_sums(eeg, references):
            self._weigh(
                cells,
                shares[span.start * CELLS_PER_FRAME : span.stop * CELLS_PER_FRAME],
                sums[n_old:][span],
            )
        self._ahead = sums[n_done:].copy()
        mixtures = np.zeros((len(sums) + 1, *self._trust.shape, N_SHAPES))
        for index, (rls, one) in enumerate(zip(self._bank, self._candidates, strict=True)):
            mixtures[:, :, index] = rls.push_blocks(
                sums, side=one.side, ridge=one.ridge, n_ahead=len(sums) - n_done
            )
        # No filter has seen the frame that it is for, so its error there is an honest one.
        gain = -0.5 * sums.squared_errors(mixtures[:-1])
        likelihood = np.exp(np.maximum(gain - gain.max(axis=-1, keepdims=True), _LEAST_LOG_ODDS))
        trust, so_far = _trust(likelihood, self._trust)
        self._trust = so_far[n_done]
        chosen = np.einsum("fcr,fcrs->cfs", trust, mixtures)[:, 1 : n_done + 1]
        pairs = zip(self._couplings, chosen, strict=True)
        return np.stack([coupling.mix(mixture) for coupling, mixture in pairs], axis=1), self

    def _weigh(self, cells: PackedSums, shares: np.ndarray, frames: PackedSums) -> None:
        """Fill `frames` with the sums of their `cells`, each weighted by its quietness."""

        def add_up(mixtures: np.ndarray) -> None:
            power = cells.squared_errors(mixtures[:, :, None])[..., 0] / self._grid.cell
            cells.add_up(ratio(shares, np.maximum(power, self._least_power)), frames)

        # A changed artifact must not pass for a burst of EEG, so the frame's own fit comes off.
        add_up(np.broadcast_to(self._learned, (len(cells), *self._learned.shape)))
        add_up(frames.solve(_LOOSE, overwrite=True).repeat(CELLS_PER_FRAME, axis=0))
