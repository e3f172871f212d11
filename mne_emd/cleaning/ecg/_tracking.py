"""Following a coupling that changes, with a bank of RLS filters in their block form.

A block is a frame of about a second. The regressors are the references through each of a channel's
`Coupling.shapes` and its whitener, so an RLS filter's weights are a mixture of those shapes.
"""

import math
import sys
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..._signal.frames import ratio
from ..rls import RLSFilter
from ._grid import CELLS_PER_FRAME, Grid, cell_power
from ._model import N_SHAPES, Coupling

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
        self._ahead = np.empty((0, len(couplings), N_SHAPES + 1, N_SHAPES))  # Seen, not yet passed.
        # A row for each channel and shape, whitened, with ``n_taps + order`` lags.
        self._shapes = np.array(
            [np.convolve(shape, c.noise.whitener[::-1]) for c in couplings for shape in c.shapes.T]
        )

    def push(
        self, eeg: np.ndarray, references: np.ndarray, usable: np.ndarray, n_done: int
    ) -> tuple[np.ndarray, "Tracker"]:
        """Take new frames, pass `n_done`, and give the filter of the frame after each of those.

        The data are whole frames, aligned as for `Grid.usable`. The filters have shape
        ``(n_done, n_channels, 2, n_taps)``. The tracker comes back too, since a task that runs in
        another process moves a copy on.
        """
        sums = np.concatenate([self._ahead, self._frame_sums(eeg, references, usable)])
        self._ahead = sums[n_done:].copy()
        mixtures = np.zeros((len(sums) + 1, *self._trust.shape, N_SHAPES))
        for index, (rls, one) in enumerate(zip(self._bank, self._candidates, strict=True)):
            mixtures[:, :, index] = rls.push_blocks(
                sums, side=one.side, ridge=one.ridge, n_ahead=len(sums) - n_done
            )
        # No filter has seen the frame that it is for, so its error there is an honest one.
        tried = mixtures[:-1]
        gain = np.sum(tried * (sums[:, :, -1:] - 0.5 * tried @ sums[:, :, :-1]), axis=-1)
        likelihood = np.exp(np.maximum(gain - gain.max(axis=-1, keepdims=True), _LEAST_LOG_ODDS))
        trust, so_far = _trust(likelihood, self._trust)
        self._trust = so_far[n_done]
        chosen = np.einsum("fcr,fcrs->cfs", trust, mixtures)[:, 1 : n_done + 1]
        pairs = zip(self._couplings, chosen, strict=True)
        return np.stack([coupling.mix(mixture) for coupling, mixture in pairs], axis=1), self

    def _frame_sums(
        self, eeg: np.ndarray, references: np.ndarray, usable: np.ndarray
    ) -> np.ndarray:
        """`RLSFilter.block_sums` of each frame, whitened, and weighted by each cell's quietness.

        A frame at a time, so that its regressors stay in the cache.
        """
        couplings, grid, n_channels = self._couplings, self._grid, len(eeg)
        white = np.array([c.noise.whiten(x) for c, x in zip(couplings, eeg, strict=True)])
        white = white.reshape(n_channels, -1, grid.frame)
        shares = usable / np.array([[c.noise.crowding] for c in couplings])
        shares = shares.reshape(n_channels, -1, CELLS_PER_FRAME)
        least = np.array([[c.noise.least_power] for c in couplings])
        pulse = np.flatnonzero([c.reads_beats for c in couplings])
        pulse_shapes = self._shapes[pulse]
        lagged = sliding_window_view(references, grid.frame, axis=1)

        def weighted(frame: int, regressors: np.ndarray, mixtures: np.ndarray) -> np.ndarray:
            power = cell_power(white[:, frame] - (mixtures[:, None] @ regressors)[:, 0], grid.cell)
            weights = ratio(shares[:, frame], np.maximum(power, least)).repeat(grid.cell, axis=1)
            return RLSFilter.block_sums(white[:, frame], regressors, weights)

        sums = np.empty((white.shape[1], n_channels, N_SHAPES + 1, N_SHAPES))
        for frame in range(len(sums)):
            lead, beats = lagged[:, frame * grid.frame :][:, : self._shapes.shape[1]]
            regressors = self._shapes @ np.ascontiguousarray(lead)
            if pulse.size:
                regressors[pulse] = pulse_shapes @ np.ascontiguousarray(beats)
            regressors = regressors.reshape(n_channels, N_SHAPES, -1)
            # A changed artifact must not pass for a burst of EEG, so the frame's own fit comes off.
            first = weighted(frame, regressors, self._learned)
            own = RLSFilter(n_taps=N_SHAPES).push_blocks(first[None], ridge=_LOOSE)[-1]
            sums[frame] = weighted(frame, regressors, own)
        return sums
