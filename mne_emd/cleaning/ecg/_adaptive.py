"""The stream of the adaptive heartbeat canceller."""

import math
from itertools import pairwise

import numpy as np

from ..._parallel import parallel_map
from ..._signal.buffers import History
from ..._signal.faults import STUCK_SECONDS, is_stuck
from .._guard import limit_removal
from ._filtering import lagged
from ._grid import Grid
from ._model import Coupling
from ._reference import Conditioner
from ._tracking import Tracker

# Live, a task has one frame, and larger groups save the time that Python takes for each.
_CHANNELS_PER_TASK, _CHANNELS_LIVE = 8, 32
_FEWEST_FRAMES = 4  # A shorter stretch cannot improve on what `fit` learned.
_GUARD_SECONDS = 1.5  # Of the past, for `limit_removal`: the three frames that it averages.


def _stuck_reach(grid: Grid) -> int:
    return math.ceil(STUCK_SECONDS * grid.rate) * grid.step


def look_ahead(grid: Grid) -> int:
    """Input samples that cleaning a sample needs after it, beside the lead's conditioning."""
    return max(grid.future * grid.step, grid.margin * grid.step, _stuck_reach(grid))


class HeartStream:
    """A `Stream` that subtracts the filtered references, with filters for each frame and channel.

    Filters are chosen for `hop` frames at once, when `foresight` frames have arrived from the last
    of them on. With none, a frame's filter rests on earlier frames alone and adds no latency.
    `memory` is that of the RLS filters in seconds, or None for the data to choose.
    """

    def __init__(
        self,
        couplings: list[Coupling],
        conditioner: Conditioner,
        grid: Grid,
        hop: int,
        foresight: int,
        n_jobs: int | None,
        memory: float | None = None,
    ) -> None:
        self._couplings, self._grid, self._n_jobs = couplings, grid, n_jobs
        self._hop, self._foresight, self._memory = hop, foresight, memory
        self._conditioning, self._lead_hop = conditioner.stream(), conditioner.blocks.hop
        self._eeg, self._lead = History(len(couplings)), History(3)
        self._waiting: list[np.ndarray] = []  # The latest EEG, not yet in its history.
        self._frame, self._ahead = grid.frame * grid.step, look_ahead(grid)
        self._behind = self._frame + (grid.past + grid.order + grid.margin) * grid.step
        # The latest input and what the filters left of it, as context for the guard.
        self._recent = np.empty((2, len(couplings), 0))
        self._fade = np.linspace(1, 0, grid.cell * grid.step, endpoint=False)
        self._trackers: list[Tracker] = []
        # The beats are a reference only if some channel has a use for them.
        self._n_references = 2 if any(coupling.filters[1].any() for coupling in couplings) else 1
        # Of the frames before `_n_planned`, as far back as they are needed.
        self._filters = [np.array([coupling.filters for coupling in couplings])]
        self._n_planned = self._done = 0
        self._n_tracked = -1  # The trackers start a frame early, to have a filter for the first.

    @property
    def latency(self) -> int:
        waiting = (self._hop - 1 + self._foresight) * self._frame
        return self._conditioning.latency + self._ahead + waiting

    def push(self, x: np.ndarray) -> np.ndarray:
        lead = self._conditioning.push(x[-1:].copy())
        if not lead.shape[1]:  # Nothing can be cleaned yet, and the history is dear to extend.
            self._waiting.append(x[:-1].copy())
            return np.empty((len(self._couplings), 0))
        self._take(lead, x[:-1])
        return self._advance(self._lead.stop - self._ahead, ended=False)

    def finish(self) -> np.ndarray:
        self._take(self._conditioning.finish(), np.empty((len(self._couplings), 0)))
        if self._n_planned == 0 and self._eeg.stop < _FEWEST_FRAMES * self._frame:
            self._filters, self._n_planned = self._filters * (_FEWEST_FRAMES + 1), _FEWEST_FRAMES
        return self._advance(self._eeg.stop, ended=True)

    def _take(self, lead: np.ndarray, eeg: np.ndarray) -> None:
        self._eeg.append(np.concatenate([*self._waiting, eeg], axis=1) if self._waiting else eeg)
        self._lead.append(lead)
        self._waiting = []

    def _advance(self, ready: int, ended: bool) -> np.ndarray:
        """Clean up to `ready`, in the portions that become final together however the input is cut.

        Those are the frames of one plan or, without foresight, the hops of the conditioned lead.
        The guard judges a portion by itself and its past, and so waits for nothing.
        """
        parts = [np.empty((len(self._couplings), 0))]
        while self._done < ready:
            frame = self._done // self._frame
            if frame == self._n_planned:
                horizon, hop = frame + self._hop - 1 + self._foresight, self._hop
                if horizon * self._frame > ready:
                    if not ended:
                        break
                    last = math.ceil(ready / self._frame)
                    hop, horizon = last - frame, max(last, self._n_tracked + 1)
                self._plan(frame, hop, horizon)
            stop = min(self._n_planned * self._frame, ready)
            if self._foresight == 0:
                stop = min(stop, self._done + 1 + (-self._done - self._ahead - 1) % self._lead_hop)
            parts.append(self._clean(self._done, stop))
            self._done = stop
        for history in (self._eeg, self._lead):
            history.drop_before(self._done // self._frame * self._frame - self._behind)
        return np.concatenate(parts, axis=1)

    def _read_lead(self, start: int, stop: int) -> np.ndarray:
        """The references and their fault mask, which covers what is beyond the stretch."""
        history, fade_out = self._lead, self._grid.fade_out
        lead = np.array(history.read(start, stop))
        if start < 0:
            lead[:2, :-start] = fade_out(history.data[:2, ::-1], -start)[:, ::-1][:, : stop - start]
            lead[2, :-start] = 1
        if stop > history.stop:
            lead[2, history.stop - stop :] = 1
            lead[:2, history.stop - stop :] = fade_out(history.data[:2], stop - history.stop)
        return lead

    def _plan(self, frame: int, hop: int, horizon: int) -> None:
        """Choose the filters of `hop` frames, having seen the frames before `horizon`."""
        grid, step = self._grid, self._grid.step
        start, stop = self._n_tracked * self._frame - grid.order * step, horizon * self._frame
        lead = self._read_lead(start - grid.past * step, stop + grid.future * step)[:, ::step]
        samples = np.arange(start, stop, step)
        beyond = (samples < 0) | (samples >= self._eeg.stop)
        size = _CHANNELS_PER_TASK if self._hop > 1 else _CHANNELS_LIVE
        groups = [slice(first, first + size) for first in range(0, len(self._couplings), size)]
        foresees = self._foresight > 0
        trackers = self._trackers or [
            Tracker(self._couplings[rows], grid, self._memory, hop, foresees) for rows in groups
        ]

        def task(rows: slice, tracker: Tracker) -> tuple:
            margin = grid.margin * step
            eeg = grid.decimate(self._eeg.read(start - margin, stop + margin, rows))
            missing = beyond | grid.clipped(self._eeg.read(start, stop, rows))
            return tracker, eeg, lead, grid.usable(eeg, missing, lead[2]), hop

        tasks = map(task, groups, trackers)
        n_jobs = self._n_jobs if hop > 1 else 1
        results = list(parallel_map(Tracker.push, tasks, len(groups), n_jobs))
        self._trackers = [tracker for _, tracker in results]
        self._filters = [self._filters[-1], *np.concatenate([taps for taps, _ in results], axis=1)]
        self._n_planned, self._n_tracked = frame + hop, horizon

    def _clean(self, start: int, stop: int) -> np.ndarray:
        """The output from `start` to `stop`, for which the filters are chosen."""
        sfreq, n_before = self._grid.rate * self._grid.step, self._recent.shape[-1]
        both = np.empty((2, len(self._couplings), n_before + stop - start))
        both[..., :n_before], both[..., n_before:] = self._recent, self._eeg.read(start, stop)
        edges = [start, *range((start // self._frame + 1) * self._frame, stop, self._frame), stop]
        given, cleaned = both[..., n_before:]
        for first, last in pairwise(edges):
            cleaned[:, first - start : last - start] -= self._artifact(first, last)
        # A channel that is clipped or flat holds no heartbeat to subtract.
        np.copyto(cleaned, given, where=self._stuck(start, stop))
        self._recent = both[..., -round(_GUARD_SECONDS * sfreq) :]
        return limit_removal(both[0], both[1], sfreq, baseline=False)[:, n_before:]

    def _artifact(self, start: int, stop: int) -> np.ndarray:
        """The filtered references from `start` to `stop`, which lie in one frame."""
        grid, frame, used = self._grid, start // self._frame, self._n_references
        lead = self._read_lead(start - grid.past * grid.step, stop + grid.future * grid.step)
        before, now = (
            self._filters[k - self._n_planned][:, :used].reshape(len(self._couplings), -1)
            for k in (frame - 1, frame)
        )
        rows = lagged(lead[:used], grid.n_taps, grid.step)
        artifact = now @ rows
        # The frame's first cell fades over from the filter before.
        if len(fade := self._fade[start - frame * self._frame : stop - frame * self._frame]):
            artifact[:, : len(fade)] += fade * ((before - now) @ rows[:, : len(fade)])
        return artifact

    def _stuck(self, start: int, stop: int) -> np.ndarray:
        reach = _stuck_reach(self._grid)
        first, last = max(start - reach, 0), min(stop + reach, self._eeg.stop)
        return is_stuck(self._eeg.read(first, last), reach)[:, start - first : stop - first]
