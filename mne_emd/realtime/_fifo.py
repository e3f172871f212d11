"""A first-in, first-out store of samples."""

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
