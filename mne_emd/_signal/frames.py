"""Slowly varying quantities, such as energies and gains, held at a few frames a second."""

import math
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

import numpy as np

from .._kernels._simd import LANES
from .._kernels.frames import STRIDE, correlate, join_centres


def as_rows(x: np.ndarray) -> np.ndarray:
    """``(n_rows, n_times)`` in the one form that kernels are compiled for; a view if possible."""
    rows = np.ascontiguousarray(x, float).reshape(math.prod(x.shape[:-1]), x.shape[-1])
    return rows if rows.flags.writeable else rows.copy()


@lru_cache(maxsize=64)
def _edges(n_times: int, count: int) -> np.ndarray:
    return np.arange(count + 1) * n_times // count


@lru_cache(maxsize=64)
def _lines(frames: "Frames", sloped: bool) -> tuple[np.ndarray, np.ndarray]:
    """What `join_centres` needs: a line up to each centre, and one after the last."""
    centres, last = frames.centres, len(frames.edges) - 2
    own = np.arange(-1, last + 1).clip(0)
    other = np.r_[min(sloped, last), 1 : last + 1, max(last - sloped, 0)]
    stops = np.append(np.ceil(centres).astype(int), frames.n_times)
    apart = centres[other] - centres[own]
    inverse = 1 / np.where(apart == 0, np.inf, apart)
    return np.column_stack([own, other, stops]), np.column_stack([centres[own], inverse])


@dataclass(frozen=True)
class Frames:
    """Consecutive frames of about `size` samples that tile `n_times` samples."""

    n_times: int
    size: float

    @property
    def edges(self) -> np.ndarray:
        """The first sample of each frame, and `n_times`. The array is shared: do not change it."""
        return _edges(self.n_times, min(max(round(self.n_times / self.size), 1), self.n_times))

    @property
    def centres(self) -> np.ndarray:
        edges = self.edges
        return 0.5 * (edges[:-1] + edges[1:] - 1)

    def mean(self, x: np.ndarray) -> np.ndarray:
        """``(..., n_times) -> (..., n_frames)``."""
        edges = self.edges
        size, rest = divmod(x.shape[-1], len(edges) - 1)
        if x.dtype == float and x.shape[-1] == self.n_times and not rest:
            return x.reshape(*x.shape[:-1], len(edges) - 1, size) @ np.ones(size) / size
        return np.add.reduceat(x, edges[:-1], axis=-1) / (edges[1:] - edges[:-1])

    def expand(self, values: np.ndarray, *, sloped: bool = False) -> np.ndarray:
        """``(..., n_frames) -> (..., n_times)``, by straight lines between the frames' centres.

        Over the outer half frames they are level, or with `sloped` they go on.
        """
        if values.dtype.kind == "c":
            real, imaginary = self.expand(np.array([values.real, values.imag]), sloped=sloped)
            return real + 1j * imaginary
        rows = as_rows(values)
        if rows.shape[1] != len(self.edges) - 1:
            raise ValueError(f"{self} cannot expand {rows.shape[1]} frames.")
        out = np.empty(len(rows) * self.n_times + LANES)
        join_centres(rows, *_lines(self, sloped), out)
        return out[:-LANES].reshape(*values.shape[:-1], self.n_times)


def runs(mask: np.ndarray) -> np.ndarray:
    """The first sample of each run of True and the one after its last, shape ``(n_runs, 2)``."""
    padded = np.zeros(len(mask) + 2, bool)
    padded[1:-1] = mask
    return (padded[1:] != padded[:-1]).nonzero()[0].reshape(-1, 2)


@lru_cache(maxsize=256)
def _beyond(n_times: int, reach: int, mirrored: bool) -> np.ndarray:
    """The samples that stand in for the `reach` before a row, and then for those after it."""
    times = np.r_[-reach:0, n_times : n_times + reach]
    if not mirrored:
        return times.clip(0, n_times - 1)
    times %= 2 * n_times
    return np.minimum(times, 2 * n_times - 1 - times)


def filtered(x: np.ndarray, taps: np.ndarray, *, mirrored: bool, odd: bool = False) -> np.ndarray:
    """Correlate with an even or `odd` filter, whose `taps` run from its centre on.

    Beyond its ends a row is `mirrored`, or else held.
    """
    if x.dtype.kind == "c":
        real, imaginary = filtered(np.array([x.real, x.imag]), taps, mirrored=mirrored, odd=odd)
        return real + 1j * imaginary
    n_times, reach, out = x.shape[-1], len(taps) - 1, np.empty(x.size + STRIDE)
    if x.size:
        beyond, padded = _beyond(n_times, reach, mirrored), np.zeros(n_times + 2 * reach + STRIDE)
        correlate(as_rows(x), taps, -1.0 if odd else 1.0, beyond, padded, out)
    return out[:-STRIDE].reshape(x.shape)


@lru_cache(maxsize=256)
def _hann_taps(reach: int) -> np.ndarray:
    window = np.hanning(2 * reach + 1)[1:-1]
    return window[reach - 1 :] / window.sum()


def smooth(values: np.ndarray, width: float) -> np.ndarray:
    """Mean under a Hann window of `width` frames. A huge value has no effect beyond it."""
    return filtered(values, _hann_taps(max(round(width / 2), 1)), mirrored=True)


def ratio(a: np.ndarray | float, b: np.ndarray | np.floating | float) -> np.ndarray:
    """``a / b``, and 0 where `b` is 0."""
    return a / np.where(b > 0, b, np.inf)


def ramp(value: np.ndarray, low: float, high: float) -> np.ndarray:
    """A soft threshold on a ratio: 0 up to `low`, 1 from `high`, logarithmic between."""
    return np.log(np.minimum(np.maximum(value, low), high) / low) / np.log(high / low)


def steady_spans(mask: np.ndarray) -> list[slice]:
    """The stretches of time over which no row of ``(n_rows, n_times)`` changes."""
    changes = np.flatnonzero((mask[:, 1:] != mask[:, :-1]).any(axis=0)) + 1
    return [slice(*span) for span in pairwise([0, *changes.tolist(), mask.shape[1]]) if span[1]]
