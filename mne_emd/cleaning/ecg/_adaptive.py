"""The stream of the adaptive heartbeat canceller."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..._parallel import parallel_map
from ..._signal.buffers import History
from ._grid import Grid
from ._model import Coupling
from ._reference import Conditioner
from ._tracking import Tracker, track

_CHANNELS_PER_TASK = 8
_FEWEST_FRAMES = 4  # A shorter stretch cannot improve on what `fit` learned.
_STUCK_SECONDS = 0.05  # A channel that holds one value for this long is clipped or flat.


def look_ahead(grid: Grid) -> int:
    """Input samples that cleaning a sample needs after it, beside the lead's conditioning."""
    return max(grid.future, grid.margin, math.ceil(_STUCK_SECONDS * grid.rate)) * grid.step


class HeartStream:
    """A `Stream` that subtracts the filtered references, with filters for each frame and channel.

    Filters are chosen for `hop` frames at once, when `foresight` frames have arrived from the last
    of them on. With none, a frame's filter rests on earlier frames alone and adds no latency.
    """

    def __init__(
        self,
        couplings: list[Coupling],
        conditioner: Conditioner,
        grid: Grid,
        hop: int,
        foresight: int,
        n_jobs: int | None,
    ) -> None:
        self._couplings, self._grid, self._n_jobs = couplings, grid, n_jobs
        self._hop, self._foresight = hop, foresight
        self._conditioning = conditioner.stream()
        self._eeg, self._lead = History(len(couplings)), History(3)
        self._frame, self._ahead = grid.frame * grid.step, look_ahead(grid)
        self._behind = self._frame + (grid.past + grid.order + grid.margin) * grid.step
        self._trackers: list[Tracker] = []
        # The beats are a reference only if some channel has a use for them.
        self._n_references = 2 if any(coupling.filters[1].any() for coupling in couplings) else 1
        # Of the frames before `_n_planned`, as far back as they are needed.
        self._filters = [np.array([coupling.filters for coupling in couplings])]
        self._n_planned = self._done = 0

    @property
    def latency(self) -> int:
        waiting = (self._hop - 1 + self._foresight) * self._frame
        return self._conditioning.latency + self._ahead + waiting

    def push(self, x: np.ndarray) -> np.ndarray:
        self._eeg.append(x[:-1])
        self._lead.append(self._conditioning.push(x[-1:].copy()))
        return self._advance(self._lead.stop - self._ahead, ended=False)

    def finish(self) -> np.ndarray:
        self._lead.append(self._conditioning.finish())
        if self._n_planned == 0 and self._eeg.stop < _FEWEST_FRAMES * self._frame:
            self._filters, self._n_planned = self._filters * (_FEWEST_FRAMES + 1), _FEWEST_FRAMES
        return self._advance(self._eeg.stop, ended=True)

    def _advance(self, ready: int, ended: bool) -> np.ndarray:
        parts = [np.empty((len(self._couplings), 0))]
        while self._done < ready:
            frame = self._done // self._frame
            if frame == self._n_planned:
                horizon, hop = frame + self._hop - 1 + self._foresight, self._hop
                if horizon * self._frame > ready:
                    if not ended:
                        break
                    horizon = math.ceil(ready / self._frame)
                    hop = horizon - frame
                self._plan(frame, hop, horizon)
            parts.append(self._subtract(frame, min((frame + 1) * self._frame, ready)))
            self._done += parts[-1].shape[1]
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
        """Choose the filters of `hop` frames, from the frame before them to before `horizon`."""
        grid, step = self._grid, self._grid.step
        start, stop = (frame - 1) * self._frame - grid.order * step, horizon * self._frame
        lead = self._read_lead(start - grid.past * step, stop + grid.future * step)[:, ::step]
        samples = np.arange(start, stop, step)
        beyond = (samples < 0) | (samples >= self._eeg.stop)
        firsts = range(0, len(self._couplings), _CHANNELS_PER_TASK)
        groups = [slice(first, first + _CHANNELS_PER_TASK) for first in firsts]
        foresees = self._foresight > 0
        trackers = self._trackers or [Tracker.of(self._couplings[g], foresees) for g in groups]

        def task(rows: slice, tracker: Tracker) -> tuple:
            margin = grid.margin * step
            eeg = grid.decimate(self._eeg.read(start - margin, stop + margin, rows))
            missing = beyond | grid.clipped(self._eeg.read(start, stop, rows))
            return eeg, lead[:2], grid.usable(eeg, missing, lead[2]), tracker, grid, hop

        tasks = map(task, groups, trackers)
        results = list(parallel_map(track, tasks, len(groups), self._n_jobs if hop > 1 else 1))
        self._trackers = [tracker for _, tracker in results]
        self._filters = [self._filters[-1], *np.concatenate([taps for taps, _ in results], axis=1)]
        self._n_planned = frame + hop

    def _subtract(self, frame: int, stop: int) -> np.ndarray:
        """The cleaned samples from `_done` to `stop`, which lie in one frame."""
        grid, start, used = self._grid, self._done, self._n_references
        lead = self._read_lead(start - grid.past * grid.step, stop + grid.future * grid.step)
        lagged = sliding_window_view(lead[:used], stop - start, axis=1)[:, :: grid.step]
        lagged = np.ascontiguousarray(lagged).reshape(-1, stop - start)
        filters = (self._filters[k - self._n_planned] for k in (frame - 1, frame))
        before, now = (taps[:, :used].reshape(len(taps), -1) for taps in filters)
        artifact = now @ lagged
        # The frame's first cell fades over from the filter before.
        fade = 1 - (np.arange(start, stop) - frame * self._frame) / (grid.cell * grid.step)
        fade = fade[fade > 0]
        artifact[:, : len(fade)] += fade * ((before - now) @ lagged[:, : len(fade)])
        return self._eeg.read(start, stop) - np.where(self._stuck(start, stop), 0.0, artifact)

    def _stuck(self, start: int, stop: int) -> np.ndarray:
        """Where a channel is clipped or flat, and so holds no heartbeat to subtract."""
        reach = math.ceil(_STUCK_SECONDS * self._grid.rate) * self._grid.step
        moves = np.diff(self._eeg.read(start - reach, stop + reach), prepend=np.nan) != 0
        count = np.cumsum(moves, axis=1)
        still = count[:, reach:] == count[:, :-reach]
        samples = np.arange(start, stop)
        # Beyond the ends of the stretch nothing moves, which says nothing.
        since = still[:, :-reach] & (samples >= reach)
        return since | (still[:, reach:] & (samples < self._eeg.stop - reach))
