"""Denoising and detrending as Santillán-Guzmán, Fischer, Heute and Schmidt published them."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import fft

from ..decomposition._base import bind
from ..decomposition._engine import Decomposition, pad_modes
from ..decomposition.emd import EMD
from ._blocks import Blocks
from ._frames import ratio

BUFFER_SECONDS = 4.0
_N_MODES = _N_SIFTS = 12


def half_overlap(n_samples: int) -> Blocks:
    """Hann windows of this length that overlap by half."""
    return Blocks(hop=n_samples // 2, fade=n_samples // 2)


def _energy(x: np.ndarray) -> np.ndarray:
    return np.einsum("...t,...t->...", x, x)


def denoising_factors(modes: np.ndarray, cutoff: float, threshold: float) -> np.ndarray:
    """Equations 4 and 5. `cutoff` is in cycles a sample and `threshold` in decibels."""
    n_times, least = modes.shape[-1], 10 ** (threshold / 10)
    factors, energy = np.ones(modes.shape[:-1]), _energy(modes)
    # Differencing raises all that is above the cut-off by a known least factor. That bounds the
    # noise power, and so proves for most modes, with no Fourier transform, that the factor is 1.
    lagged = np.einsum("...t,...t->...", modes[..., 1:], modes[..., :-1])
    differenced = 2 * (energy - lagged - modes[..., 0] * modes[..., -1])
    doubtful = differenced * (1 + least) > energy * (2 * np.sin(np.pi * min(cutoff, 0.5))) ** 2
    power = np.abs(fft.rfft(modes[doubtful])) ** 2
    power[:, 1 : (n_times + 1) // 2] *= 2
    below = fft.rfftfreq(n_times) <= cutoff * (1 + 1e-12)
    signal, noise = power[:, below].sum(axis=1), least * power[:, ~below].sum(axis=1)
    factors[doubtful] = np.where(signal < noise, ratio(signal, noise), 1.0)
    return factors


def detrending_factors(modes: np.ndarray) -> np.ndarray:
    """Equations 6 to 9: the factor of the residue, which is the last row."""
    energy = _energy(modes)
    return 1 - ratio(energy[..., -1], energy.sum(axis=-1))


@dataclass(frozen=True)
class Published:
    """The paper's `Rule`: one factor a mode and block."""

    decompose: Decomposition
    cutoff: float | None  # In cycles a sample; None does not denoise.
    threshold: float
    detrend: bool

    @classmethod
    def of(
        cls,
        decomposer: Any,
        sfreq: float,
        *,
        cutoff: float | None = None,
        threshold: float = 0.0,
        detrend: bool = False,
    ) -> "Published":
        if decomposer is None:
            decomposer = EMD(n_sifts=_N_SIFTS, ends="samples")
        decompose = bind(decomposer, sfreq, 0, max_imfs=_N_MODES)
        return cls(decompose, None if cutoff is None else cutoff / sfreq, threshold, detrend)

    @property
    def labels(self) -> list[str]:
        return [*(f"IMF {i + 1}" for i in range(self.decompose.max_imfs or 0)), "residue"]

    def _weigh(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        modes = pad_modes(self.decompose(x[:, None])[:, 0], len(self.labels))
        factors = np.ones(modes.shape[:-1])
        if self.cutoff is not None:
            factors = denoising_factors(modes, self.cutoff, self.threshold)
        if self.detrend:
            factors[:, -1] *= detrending_factors(modes)
        return modes, factors

    def clean(self, x: np.ndarray, channels: np.ndarray) -> np.ndarray:
        modes, factors = self._weigh(x)
        return x - np.einsum("sm,smt->st", 1 - factors, modes)

    def gains(self, x: np.ndarray, channels: np.ndarray) -> np.ndarray:
        return np.repeat(self._weigh(x)[1][..., None], x.shape[-1], axis=-1)
