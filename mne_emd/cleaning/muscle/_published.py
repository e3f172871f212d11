"""The denoising of Santillán-Guzmán, Fischer, Heute and Schmidt."""

import numpy as np
from scipy import fft

from ..._signal.frames import ratio
from .._mode_scaling import mode_energy


def denoising_factors(modes: np.ndarray, cutoff: float, threshold: float) -> np.ndarray:
    """Equations 4 and 5. `cutoff` is in cycles a sample and `threshold` in decibels."""
    n_times, least = modes.shape[-1], 10 ** (threshold / 10)
    factors, energy = np.ones(modes.shape[:-1]), mode_energy(modes)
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
