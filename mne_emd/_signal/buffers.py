"""Stores for the samples that a stream has yet to use."""

from collections import deque

import numpy as np


class Fifo:
    """Holds ``(n_rows, n)`` chunks without copying them, so a call costs only what it moves."""

    def __init__(self, n_rows: int, n_zeros: int = 0) -> None:
        self._n_rows, self.size = n_rows, 0
        self._chunks: deque[np.ndarray] = deque()
        self.put(np.zeros((n_rows, n_zeros)))

    def put(self, x: np.ndarray) -> None:
        """Keep `x`, which the caller must not change afterwards."""
        if x.shape[1]:
            self._chunks.append(x)
            self.size += x.shape[1]

    def take(self, n: int) -> np.ndarray:
        """Remove the oldest `n` samples, and return them as a new array."""
        if self._chunks and n < (head := self._chunks[0]).shape[1]:
            self._chunks[0], self.size = head[:, n:], self.size - n
            return head[:, :n].astype(float, order="C")
        out, done = np.empty((self._n_rows, n)), 0
        while done < n:
            head = self._chunks.popleft()
            count = min(head.shape[1], n - done)
            out[:, done : done + count] = head[:, :count]
            if count < head.shape[1]:
                self._chunks.appendleft(head[:, count:])
            done += count
        self.size -= n
        return out


class History:
    """Rows by their sample number, of which the oldest can be dropped."""

    def __init__(self, n_rows: int) -> None:
        self.data, self.start = np.empty((n_rows, 0)), 0

    @property
    def stop(self) -> int:
        return self.start + self.data.shape[1]

    def append(self, x: np.ndarray) -> None:
        self.data = np.concatenate([self.data, x], axis=1)

    def drop_before(self, sample: int) -> None:
        if sample > self.start:
            self.data, self.start = self.data[:, sample - self.start :], sample

    def read(self, start: int, stop: int, rows: slice = slice(None)) -> np.ndarray:
        """The first and the last sample stand in for those beyond the ends."""
        if self.start <= start and stop <= self.stop:
            return self.data[rows, start - self.start : stop - self.start]
        return self.data[rows].take(np.arange(start, stop) - self.start, axis=1, mode="clip")
