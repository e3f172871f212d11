"""The six steps of Navarro et al."""

import numpy as np

from ..decomposition._engine import Decomposition
from ..metrics._cardiac import SLOWEST_EEG, mean_frequency
from ._blocks import OverlapAdd
from .rls import RLSFilter


def split_blocks(
    blocks: np.ndarray, *, sfreq: float, split_freq: float, decompose: Decomposition | None
) -> np.ndarray:
    """Steps 1, 2 and 4. Of n channels and the lead: n fast parts, n slow parts and the lead."""
    n_channels = blocks.shape[1] - 1
    # The paper's amplifiers passed no offset, and its filter has no term for one.
    means = blocks.mean(axis=-1, keepdims=True)
    centred = np.where(np.ptp(blocks, axis=-1, keepdims=True) > 0, blocks - means, 0.0)
    fast, slow = centred[:, :-1], np.repeat(means[:, :-1], blocks.shape[-1], axis=-1)
    if decompose is not None:
        for index in np.ndindex(len(blocks), n_channels):
            modes = decompose(fast[index])
            freqs = mean_frequency(modes, sfreq)
            above = freqs > split_freq
            kept = freqs > SLOWEST_EEG
            fast[index], slow[index] = (modes[kept & side].sum(axis=0) for side in (above, ~above))
    return np.concatenate([fast, slow, centred[:, -1:]], axis=1)


class PublishedStream:
    """Steps 5 and 6: a `Stream` that filters the fast parts from `splitter` and adds the slow ones.

    The filter reads the lead from `future` samples ahead to `past` samples back.
    """

    def __init__(self, splitter: OverlapAdd, n_channels: int, past: int, future: int) -> None:
        self._splitter, self._future = splitter, future
        self._filter = RLSFilter(n_taps=past + future + 1)
        # The parts wait for the lead behind zeros, whose output is dropped.
        self._waiting, self._to_drop = np.zeros((2 * n_channels, future)), future

    @property
    def latency(self) -> int:
        return self._splitter.latency + self._future

    def push(self, x: np.ndarray) -> np.ndarray:
        return self._cancel(self._splitter.push(x))

    def finish(self) -> np.ndarray:
        return self._cancel(np.pad(self._splitter.finish(), [(0, 0), (0, self._future)]))

    def _cancel(self, rows: np.ndarray) -> np.ndarray:
        parts, self._waiting = np.split(np.hstack([self._waiting, rows[:-1]]), [rows.shape[1]], 1)
        fast, slow = np.split(parts, 2)
        cleaned = (self._filter.push(fast, rows[-1]) + slow)[:, self._to_drop :]
        self._to_drop = max(self._to_drop - rows.shape[1], 0)
        return cleaned
