"""The detrending of Santillán-Guzmán, Fischer, Heute and Schmidt."""

import numpy as np

from ..._signal.frames import ratio
from .._mode_scaling import mode_energy


def detrending_factors(modes: np.ndarray) -> np.ndarray:
    """Equations 6 to 9, which scale only the residue: the last row."""
    energy, factors = mode_energy(modes), np.ones(modes.shape[:-1])
    factors[..., -1] = 1 - ratio(energy[..., -1], energy.sum(axis=-1))
    return factors
