"""Keeping an average reference through channel-by-channel cleaning."""

from collections.abc import Iterable

import numpy as np

from .._signal.blocks import Stream

_VOLTAGE_TYPES = ("eeg", "seeg", "ecog", "dbs")
# The channels' mean against their spread. Rounding to 16 bits stays below it; no montage that
# merely tends to cancel comes near.
_TOLERANCE = 5e-3


def average_referenced(chunks: Iterable[np.ndarray], types: list[str]) -> list[np.ndarray]:
    """The rows of each type of channel whose mean is zero throughout `chunks`."""
    groups = [np.flatnonzero(np.array(types) == kind) for kind in _VOLTAGE_TYPES]
    groups = [rows for rows in groups if len(rows) > 1]
    common, spread = np.zeros((2, len(groups)))
    for chunk in chunks:
        for i, rows in enumerate(groups):
            x = chunk[rows]
            common[i] += np.sum(x.mean(axis=0) ** 2)
            spread[i] += x.shape[1] * x.var(axis=1).mean()
    return [rows for i, rows in enumerate(groups) if common[i] < _TOLERANCE**2 * spread[i]]


class Rereferenced:
    """A `Stream` that leaves the mean of each group of rows as it was in the input."""

    def __init__(self, stream: Stream, groups: list[np.ndarray]) -> None:
        self._stream, self._groups = stream, groups
        self._means = np.empty((len(groups), 0))

    @property
    def latency(self) -> int:
        return self._stream.latency

    def push(self, x: np.ndarray) -> np.ndarray:
        self._means = np.hstack([self._means, [x[rows].mean(axis=0) for rows in self._groups]])
        return self._restore(self._stream.push(x))

    def finish(self) -> np.ndarray:
        return self._restore(self._stream.finish())

    def _restore(self, cleaned: np.ndarray) -> np.ndarray:
        means, self._means = np.split(self._means, [cleaned.shape[1]], axis=1)
        for rows, mean in zip(self._groups, means, strict=True):
            cleaned[rows] += mean - cleaned[rows].mean(axis=0)
        return cleaned
