"""The overlap-add engine, which serves recordings and live streams alike."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .._parallel import parallel_map

# (n_blocks, n_rows, length) -> (n_blocks, n_cleaned, length). It must be picklable, keep no state,
# leave its input alone, treat each block by itself and accept any length from 1 up.
BlockFunction = Callable[[np.ndarray], np.ndarray]

# Samples in one call of the block function: enough to hide Python's overhead, and cache-friendly.
_TASK_SIZE = 2**17


class Stream(Protocol):
    """Cleans one continuous stretch that arrives in chunks of any size.

    The joined output does not depend on how the input was cut. It is as long as the input, and
    never more than `latency` samples behind it.
    """

    @property
    def latency(self) -> int: ...

    def push(self, x: np.ndarray) -> np.ndarray:
        """Take ``(n_rows, n)``; return the ``(n_cleaned, m)`` samples that are now final."""
        ...

    def finish(self) -> np.ndarray:
        """End the stretch and return the rest."""
        ...


def outputs(stream: Stream, chunks: Iterable[np.ndarray]) -> Iterator[np.ndarray]:
    """Feed a whole stretch to a new stream in parts, and yield what comes out."""
    yield from map(stream.push, chunks)
    yield stream.finish()


def run(stream: Stream, x: np.ndarray) -> np.ndarray:
    """Feed a whole stretch to a new stream."""
    return np.concatenate([stream.push(x), stream.finish()], axis=1)


@dataclass(frozen=True)
class Blocks:
    """The layout of blocks, in samples.

    Block k gives the output from ``k * hop - fade`` to ``(k + 1) * hop``, and cross-fades into its
    neighbours over `fade` samples with the halves of a Hann window. It also sees `before` and
    `after` samples of context. ``fade == hop`` with no context is plain 50 % overlap.
    """

    hop: int
    fade: int = 0
    before: int = 0
    after: int = 0

    def __post_init__(self) -> None:
        if self.hop < 1 or not 0 <= self.fade <= self.hop or min(self.before, self.after) < 0:
            raise ValueError(f"Impossible layout: {self}.")

    @property
    def length(self) -> int:
        return self.before + self.fade + self.hop + self.after

    @property
    def latency(self) -> int:
        return self.fade + self.hop + self.after - 1


class OverlapAdd:
    """A `Stream` that applies a stateless function block by block.

    Nothing is padded. The first blocks are cut short at the start of the stretch, and whatever is
    left at its end comes from one last block that reaches back a full length where it can. A
    function that does most of its work at a lower rate may take `task_factor` times as many blocks
    in a call.
    """

    def __init__(
        self,
        function: BlockFunction,
        blocks: Blocks,
        n_cleaned: int,
        n_jobs: int | None = None,
        task_factor: int = 1,
    ) -> None:
        self._function, self._blocks, self._n_jobs = function, blocks, n_jobs
        self._task_size = task_factor * _TASK_SIZE
        self._fade_in = np.sin(0.5 * np.pi * np.arange(blocks.fade) / max(blocks.fade, 1)) ** 2
        self._nothing = np.empty((n_cleaned, 0))
        self._chunks: list[np.ndarray] = []  # The input from sample `_origin` to `_received`.
        self._origin = self._received = self._next_block = 0
        self._tail: np.ndarray | None = None  # The last block's output that is yet to fade out.

    @property
    def latency(self) -> int:
        return self._blocks.latency

    def push(self, x: np.ndarray) -> np.ndarray:
        blocks = self._blocks
        self._chunks.append(x)
        self._received += x.shape[1]
        due = range(self._next_block, max((self._received - blocks.after) // blocks.hop, 0))
        if not due:
            return self._nothing
        buffer = np.concatenate(self._chunks, axis=1)
        tasks = [(self._function, *task) for task in self._cut(buffer, due)]
        batches = parallel_map(_run, tasks, len(tasks), self._n_jobs)
        done = [self._join(block, blocks.fade) for batch in batches for block in batch]
        self._next_block = due.stop
        origin = max(self._received - blocks.length, 0)
        self._chunks, self._origin = [buffer[:, origin - self._origin :].copy()], origin
        return np.concatenate(done, axis=1)

    def finish(self) -> np.ndarray:
        first = max(self._next_block * self._blocks.hop - self._blocks.fade, 0)
        if first == self._received:
            return self._nothing
        last_block = np.concatenate(self._chunks, axis=1)[None, :, -self._blocks.length :]
        return self._join(self._function(last_block)[0, :, first - self._received :], 0)

    def _cut(self, buffer: np.ndarray, due: range) -> list[tuple[np.ndarray, slice]]:
        """Batches of blocks, as views, each with the part of a block that is output."""
        blocks = self._blocks
        hop, fade, before, after = blocks.hop, blocks.fade, blocks.before, blocks.after
        length, batches, k = blocks.length, [], due.start
        while k < due.stop and k * hop < fade + before:
            keep = slice(max(k * hop - fade, 0), (k + 1) * hop)
            batches.append((buffer[None, :, : keep.stop + after], keep))
            k += 1
        if k < due.stop:
            windows = sliding_window_view(buffer, length, axis=1).swapaxes(0, 1)
            windows = windows[k * hop - fade - before - self._origin :: hop][: due.stop - k]
            step = max(self._task_size // (length * len(buffer)), 1)
            keep = slice(before, length - after)
            batches += [(windows[i : i + step], keep) for i in range(0, len(windows), step)]
        return batches

    def _join(self, output: np.ndarray, held_back: int) -> np.ndarray:
        """Cross-fade a block's output with the one before, and keep its end for the next."""
        output = np.array(output)
        if self._tail is not None:
            head = output[:, : self._blocks.fade]
            head[:] = self._tail + self._fade_in * (head - self._tail)
        split = output.shape[1] - held_back
        self._tail = output[:, split:]
        return output[:, :split]


def _run(function: BlockFunction, batch: np.ndarray, keep: slice) -> np.ndarray:
    return function(np.ascontiguousarray(batch))[..., keep]
