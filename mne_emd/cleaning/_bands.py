"""Modes that mean the same band in every block, whichever decomposer makes them."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from .._signal.frames import ratio
from ..decomposition._base import bind
from ..decomposition._engine import Decomposition
from ..decomposition._sifting import add_modes, make_rule
from ..decomposition.masked import cached_masks

_SPLIT = 0.67  # A mask takes what is faster than about this share of its frequency.
# In standard deviations. Strong masks keep a mode's band the same in an artifact as beside it.
_AMPLITUDE = 20.0
_TIE = 2.0**-43  # Steps below this share of a mask's amplitude are rounding error.
_CACHED = 2**16  # Samples that are sifted at a time, so that all modes stay in the CPU's cache.


@dataclass(frozen=True)
class Bands:
    """``(n_signals, n_times) -> (len(edges) + 1, n_signals, n_times)``, summing to the input."""

    edges: np.ndarray  # Falling, in cycles a sample.

    def __call__(self, x: np.ndarray) -> np.ndarray:
        raise NotImplementedError

    def labels(self, rate: float) -> list[str]:
        """The bands' names, in hertz."""
        edges = [f"{float(f'{edge:.2g}'):g}" for edge in rate * self.edges]
        inner = [f"{low}-{high} Hz" for high, low in pairwise(edges)]
        return [f"> {edges[0]} Hz", *inner, f"< {edges[-1]} Hz"]


@dataclass(frozen=True)
class MaskedBands(Bands):
    """The modes of a `MaskedEMD` with strong masks, for rows that are centred already.

    On the cleaners' short blocks, a `Decomposition`'s scaling and copies would cost as much as the
    sifting, so this goes to the sifter directly.
    """

    periods: tuple[int, ...]  # Of the masks, in samples.
    n_phases: int
    n_sifts: int

    def __call__(self, x: np.ndarray) -> np.ndarray:
        n_times, rule = x.shape[1], make_rule("fixed", self.n_sifts, None, 1, "auto")
        modes, step = np.empty((len(self.periods) + 1, *x.shape)), max(_CACHED // n_times, 1)
        for first in range(0, len(x), step):
            *some, residue = modes[:, first : first + step]
            residue[:], units = x[first : first + step], np.full(len(residue), 1 / self.n_phases)
            for mode, period in zip(some, self.periods, strict=True):
                mode[:] = 0.0
                if n_times < 2 * period:  # The mask would lack three extrema at some phase.
                    continue
                squares, sums = np.einsum("st,st->s", residue, residue), np.einsum("st->s", residue)
                gains = _AMPLITUDE * np.sqrt(np.abs(squares - sums**2 / n_times) / n_times)
                masks = cached_masks(1 / period, self.n_phases, n_times)
                found = add_modes(
                    (residue, _TIE * gains, masks, gains, units), 1, rule, mode[:, None]
                )
                mode[found < self.n_phases] = 0.0  # The masks cancel only all together.
                residue -= mode
        return modes


@dataclass(frozen=True)
class DecomposerBands(Bands):
    """The modes of a user's decomposer, each added to the band of its own frequency."""

    decompose: Decomposition
    ready: bool  # The modes are the bands already.

    @classmethod
    def of(cls, decomposer: Any, rate: float, periods: tuple[int, ...]) -> "DecomposerBands":
        """Split with masks of these periods, in samples, if the decomposer takes masks."""
        masks = 1 / np.array(periods)
        decompose = bind(decomposer, rate, 0, mask_freqs=(rate * masks).tolist())
        ready = getattr(decomposer, "mask_freqs", ()) is None and decompose.max_imfs == len(masks)
        return cls(edges_of(periods), decompose, ready)

    def __call__(self, x: np.ndarray) -> np.ndarray:
        modes = self.decompose(x[:, None])[:, 0]  # The extra axis keeps MEMD to one signal.
        if not self.ready:
            roughness = ratio((np.diff(modes) ** 2).sum(axis=-1), (modes**2).sum(axis=-1))
            band = (roughness[..., None] < (2 * np.sin(np.pi * self.edges)) ** 2).sum(axis=-1)
            band[:, -1] = len(self.edges)  # The residue goes to the last.
            modes = (band[:, None] == np.arange(len(self.edges) + 1)[:, None]) @ modes
        return np.ascontiguousarray(modes.swapaxes(0, 1))


def edges_of(periods: tuple[int, ...]) -> np.ndarray:
    """Where masks of these periods, in samples, part the modes after many sifts."""
    return _SPLIT / np.array(periods)
