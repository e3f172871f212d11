"""Missing samples: keeping them from the cleaners, and telling the user."""

import math
from collections import deque
from collections.abc import Callable
from itertools import pairwise
from typing import Any

import mne
import numpy as np

from .._parallel import logger
from .._signal.frames import runs
from .._text import abridge
from ._chain import Chain, Plan

# Seconds without any data, after which the past says nothing of the signal's level any more.
LONGEST_BRIDGE = 2.0
_QUIET_SECONDS = 10.0  # Between two messages of a kind: a bad radio link fails every second.
MOST_KEPT = 1000  # Dropouts or gaps on record, so that memory is bounded.


class Reporter:
    """Passes on a message unless the last one was a moment ago, and then counts it instead."""

    def __init__(self, report: Callable[[str], None] = logger.warning) -> None:
        self._report, self._last, self._n_held = report, -math.inf, 0

    def __call__(self, time: float, text: str) -> None:
        if abs(time - self._last) < _QUIET_SECONDS:
            self._n_held += 1
            return
        self._report(text + (f" ({self._n_held} more since the last message)" * (self._n_held > 0)))
        self._last, self._n_held = time, 0


class DropoutLog:
    """The latest runs of samples in which any channel is missing."""

    def __init__(self, ch_names: list[str], sfreq: float) -> None:
        self._names, self._sfreq, self._report = np.array(ch_names), sfreq, Reporter()
        self._runs: deque[tuple[int, int, np.ndarray]] = deque(maxlen=MOST_KEPT)

    def note(self, missing: np.ndarray, first: int) -> None:
        """Record the mask of a chunk that starts at sample `first`."""
        for start, stop in runs(np.any(missing, axis=0)).tolist():
            rows, start = np.any(missing[:, start:stop], axis=1), first + start
            if self._runs and self._runs[-1][1] == start:
                start, _, earlier = self._runs.pop()
                rows |= earlier
            else:
                time, names = start / self._sfreq, abridge(self._names[rows].tolist(), 4)
                text = f"Dropout at {time:.3f} s: NaN or infinity in {names} is passed through."
                self._report(time, text)
            self._runs.append((start, first + stop, rows))

    def annotations(self) -> Any:
        kept = list(self._runs)  # Another thread may be pushing.
        return mne.Annotations(
            [start / self._sfreq for start, _, _ in kept],
            [(stop - start) / self._sfreq for start, stop, _ in kept],
            "BAD_dropout",
            ch_names=[self._names[rows].tolist() for _, _, rows in kept],
        )


class BridgedChain:
    """A `Chain` that takes missing samples. What it returns in their place is a mere filler.

    A missing sample stands at its channel's last value, which needs no look-ahead and leaves the
    blocks where they were. Once all channels have been missing for `LONGEST_BRIDGE`, the stretch
    ends, and the next sample starts a new one.
    """

    def __init__(self, plan: Plan) -> None:
        self._plan, self._longest = plan, math.ceil(LONGEST_BRIDGE * plan.sfreq)
        self._chain: Chain | None = None
        self._last, self._n_blank = np.zeros(len(plan.reads)), 0

    def push(self, x: np.ndarray, missing: np.ndarray | None) -> np.ndarray:
        """Take at least one sample, with the mask of those that are missing if any is."""
        if missing is None:
            self._n_blank = 0
            return self._feed(x)
        x, blank, parts = self._held(x, missing), np.all(missing, axis=0), []
        edges = [0, *(np.flatnonzero(np.diff(blank)) + 1).tolist(), len(blank)]
        done = 0
        for start, stop in pairwise(edges):
            if not blank[start]:
                self._n_blank = 0
                continue
            is_open = self._chain is not None or done < start
            end = start + (self._longest - self._n_blank if is_open else 0)
            self._n_blank += stop - start
            if end < stop:
                filler = np.zeros((len(self._plan.cleans), stop - end))
                parts += [self._feed(x[:, done:end]), self.finish(), filler]
                done = stop
        return np.hstack([*parts, self._feed(x[:, done:])])

    def finish(self) -> np.ndarray:
        """End the stretch and return the rest of it. A new one may follow."""
        chain, self._chain = self._chain, None
        return np.empty((len(self._plan.cleans), 0)) if chain is None else chain.finish()

    def _feed(self, x: np.ndarray) -> np.ndarray:
        if not x.shape[1]:
            return np.empty((len(self._plan.cleans), 0))
        self._chain, self._last = self._chain or Chain(self._plan), x[:, -1].copy()
        return self._chain.push(x)

    def _held(self, x: np.ndarray, missing: np.ndarray) -> np.ndarray:
        latest = np.maximum.accumulate(np.where(missing, 0, np.arange(1, x.shape[1] + 1)), axis=1)
        return np.take_along_axis(np.column_stack([self._last, x]), latest, axis=1)
