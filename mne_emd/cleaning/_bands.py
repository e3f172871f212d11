"""Modes that mean the same band in every block, whichever decomposer makes them."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from .._signal.frames import ratio
from ..decomposition._base import bind
from ..decomposition._engine import Decomposition

_SPLIT = 0.67  # A mask takes what is faster than about this share of its frequency.


@dataclass(frozen=True)
class Bands:
    """``(n_signals, n_times) -> (n_signals, len(edges) + 1, n_times)``, summing to the input."""

    decompose: Decomposition
    edges: np.ndarray  # Falling, in cycles a sample.
    ready: bool  # The modes are the bands already.

    @classmethod
    def of(cls, decomposer: Any, rate: float, periods: tuple[int, ...]) -> "Bands":
        """Split with masks of these periods, in samples, if the decomposer takes masks."""
        masks = 1 / np.array(periods)
        decompose = bind(decomposer, rate, 0, mask_freqs=(rate * masks).tolist())
        ready = getattr(decomposer, "mask_freqs", ()) is None and decompose.max_imfs == len(masks)
        return cls(decompose, _SPLIT * masks, ready)

    def __call__(self, x: np.ndarray) -> np.ndarray:
        modes = self.decompose(x[:, None])[:, 0]  # The extra axis keeps MEMD to one signal.
        if self.ready:
            return modes
        # Each mode goes to the band of its own frequency, and the residue to the last.
        roughness = ratio((np.diff(modes) ** 2).sum(axis=-1), (modes**2).sum(axis=-1))
        band = (roughness[..., None] < (2 * np.sin(np.pi * self.edges)) ** 2).sum(axis=-1)
        band[:, -1] = len(self.edges)
        return (band[:, None] == np.arange(len(self.edges) + 1)[:, None]) @ modes

    def labels(self, rate: float) -> list[str]:
        """The bands' names, in hertz."""
        edges = [f"{float(f'{edge:.2g}'):g}" for edge in rate * self.edges]
        inner = [f"{low}-{high} Hz" for high, low in pairwise(edges)]
        return [f"> {edges[0]} Hz", *inner, f"< {edges[-1]} Hz"]
