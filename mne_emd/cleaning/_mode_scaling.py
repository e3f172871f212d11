"""What the denoiser and the detrender of Santillán-Guzmán, Fischer, Heute and Schmidt share."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._signal.blocks import Blocks
from ..decomposition._base import bind
from ..decomposition._engine import Decomposition, pad_modes
from ..decomposition.emd import EMD

BUFFER_SECONDS = 4.0
_N_MODES = _N_SIFTS = 12


def half_overlap(n_samples: int) -> Blocks:
    """Hann windows of this length that overlap by half."""
    return Blocks(hop=n_samples // 2, fade=n_samples // 2)


def mode_energy(x: np.ndarray) -> np.ndarray:
    """The sum of squares over time."""
    return np.einsum("...t,...t->...", x, x)


@dataclass(frozen=True)
class ModeScaling:
    """The paper's `Rule`: one factor a mode and block, the product of the `scalings`."""

    decompose: Decomposition
    scalings: tuple[Callable[[np.ndarray], np.ndarray], ...]  # From modes to their factors.

    @classmethod
    def of(
        cls, decomposer: Any, sfreq: float, *scalings: Callable[[np.ndarray], np.ndarray]
    ) -> "ModeScaling":
        if decomposer is None:
            decomposer = EMD(n_sifts=_N_SIFTS, ends="samples")
        return cls(bind(decomposer, sfreq, 0, max_imfs=_N_MODES), scalings)

    @property
    def labels(self) -> list[str]:
        return [*(f"IMF {i + 1}" for i in range(self.decompose.max_imfs or 0)), "residue"]

    def _weigh(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        modes = pad_modes(self.decompose(x[:, None])[:, 0], len(self.labels))
        return modes, np.prod([scaling(modes) for scaling in self.scalings], axis=0)

    def clean(self, x: np.ndarray, channels: np.ndarray) -> np.ndarray:
        modes, factors = self._weigh(x)
        return x - np.einsum("sm,smt->st", 1 - factors, modes)

    def gains(self, x: np.ndarray, channels: np.ndarray) -> np.ndarray:
        return np.repeat(self._weigh(x)[1][..., None], x.shape[-1], axis=-1)
