"""Following a coupling that changes, with a bank of RLS filters in their block form.

A block is a frame of about a second. The regressors are the references through each of a channel's
`Coupling.shapes` and its whitener, so an RLS filter's weights are a mixture of those shapes.
"""

import math
import sys
from dataclasses import dataclass

import numpy as np

from .._packed import PackedSums
from ..rls import RLSFilter
from ._grid import CELLS_PER_FRAME, SECTION_FRAMES, Grid
from ._model import N_SHAPES, Coupling
from ._regressors import LOOSE, Regressors
from ._screening import FEWEST_FRAMES, Screen

# Memories in seconds. A coupling at rest is best known from minutes, and a turn of the head takes
# about a second. Steps of four leave no pace between them badly served.
_STEADY, _SLOW, _FAST, _SUDDEN = 300.0, 20.0, 5.0, 1.25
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
        return [Candidate(memory), Candidate(memory), Candidate(memory, ridge=LOOSE)]
    return [
        *map(Candidate, (_STEADY, _SLOW, _FAST, _SUDDEN)),
        # Just beside a shift only one side is of use.
        Candidate(_SLOW, "earlier"),
        Candidate(_SLOW, "later"),
        Candidate(_FAST, ridge=LOOSE),
    ]


def forgetting(memory: float, steps_per_second: float) -> float:
    """The factor for each step of an RLS filter by which a weight falls to 1 / e in `memory` s."""
    return max(math.exp(-1 / (memory * steps_per_second)), sys.float_info.min)


def _trust(likelihood: np.ndarray, first: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each candidate's probability in a Markov chain: given all frames, and given earlier ones."""
    stay = 1 - likelihood.shape[-1] * _SWITCH
    # The chain is the same backwards, so one loop runs it both ways.
    evidence = np.stack([likelihood, likelihood[::-1]], axis=1)
    chances = np.ones((len(likelihood) + 1, 2, *first.shape))
    chances[0, 0] = first
    for before, seen, after in zip(chances, evidence, chances[1:], strict=False):
        np.multiply(before, seen, out=after)
        after *= stay / np.add.reduce(after, -1, keepdims=True)
        after += _SWITCH
    both = chances[:, 0].copy()
    both[:-1] *= likelihood * chances[-2::-1, 1]
    return both / both.sum(axis=-1, keepdims=True), chances[:, 0]


class Tracker:
    """The RLS filters of a few channels along one stretch, and how far each is trusted.

    The last candidate has no filter and stands for leaving the channel alone. Unless the tracker
    `foresees` later frames, only what `fit` learned is trusted at the start. Frames come `hop`
    at a time. Where a `Screen` finds no change in them, the first filter is the only one.
    """

    def __init__(
        self, couplings: list[Coupling], grid: Grid, memory: float | None, hop: int, foresees: bool
    ) -> None:
        self._couplings, self._grid, self._candidates = couplings, grid, candidates(memory)
        self._bank = [
            RLSFilter(n_taps=N_SHAPES, forgetting=forgetting(one.memory, grid.rate / grid.frame))
            for one in self._candidates
        ]
        self._steady = np.array([c.mixture for c in couplings])  # The first filter's latest.
        self._bank[0].set_prior(self._steady, [c.precision for c in couplings])
        self._trust = np.full((len(couplings), len(self._bank) + 1), _FIRST_DOUBT * foresees)
        self._trust[:, 0] = 1 - self._trust[:, 1:].sum(axis=1)
        self._ahead = PackedSums.empty(0, len(couplings), N_SHAPES)  # Seen, not yet passed.
        self._regressors = Regressors(couplings, grid, min(hop, SECTION_FRAMES))
        screens = memory is None and hop >= FEWEST_FRAMES
        self._screen = Screen(couplings, grid, self._regressors.responses) if screens else None
        self._has_pulse = np.array([c.reads_beats.any() for c in couplings])
        self._was_steady = np.ones(len(couplings), bool)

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
        steady = self._fill(sums[n_old:], eeg, references, usable)
        # The frames that were only looked at may hold a change, or one may still be followed.
        settled = steady & self._was_steady & (self._trust[:, 1:-1].sum(axis=1) < 0.5)
        self._ahead, self._was_steady = sums[n_done:].copy(), steady
        mixtures = np.zeros((len(sums) + 1, *self._trust.shape, N_SHAPES))
        n_running = 1 if settled.all() else len(self._bank)
        for index, (rls, one) in enumerate(zip(self._bank, self._candidates, strict=True)):
            if index < n_running:
                mixtures[:, :, index] = rls.push_blocks(
                    sums, side=one.side, ridge=one.ridge, n_ahead=len(sums) - n_done
                )
            else:
                rls._learn_blocks(sums[:n_done])
        mixtures[:, settled, 1:], self._steady = 0.0, mixtures[n_done, :, 0].copy()
        # No filter has seen the frame that it is for, so its error there is an honest one.
        gain = np.zeros(mixtures[:-1].shape[:-1])
        gain[..., :n_running] = sums.gains(mixtures[:-1, :, :n_running])
        gain[:, settled, 1:-1] = -np.inf
        likelihood = np.exp(np.maximum(gain - gain.max(axis=-1, keepdims=True), _LEAST_LOG_ODDS))
        trust, so_far = _trust(likelihood, self._trust)
        self._trust = so_far[n_done]
        chosen = np.einsum("fcr,fcrs->cfs", trust, mixtures)[:, 1 : n_done + 1]
        pairs = zip(self._couplings, chosen, strict=True)
        return np.stack([coupling.mix(mixture) for coupling, mixture in pairs], axis=1), self

    def _fill(
        self, sums: PackedSums, eeg: np.ndarray, references: np.ndarray, usable: np.ndarray
    ) -> np.ndarray:
        """Reduce new frames to their `sums`, and say which channels show no change in them."""
        steady = np.zeros(len(eeg), bool)
        if not len(sums):
            return ~steady
        white, sections = self._regressors.whiten(eeg), self._regressors.sections(references)
        may_be = ~self._has_pulse
        if self._screen is not None and len(sums) >= FEWEST_FRAMES and may_be.any():
            data = white, references, sections, usable
            steady = may_be & self._screen.fill(sums, self._steady, *data)
        if not steady.all():
            self._regressors.fill(sums, np.flatnonzero(~steady), white, sections, usable)
        return steady
