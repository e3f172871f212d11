"""Algorithms 2 and 3 of Zahan: noise-assisted MEMD, and a threshold on the modes' energies."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..._signal.filters import split_bands
from ...decomposition._fgn import fractional_gaussian_noise

Decompose = Callable[[np.ndarray], np.ndarray]

# The paper decomposes 5000 samples at once, which is about this long at 128 Hz.
BLOCK_SECONDS = 40.0
_N_NOISE = 2
# The paper leaves the rest open. With this exponent the noise's energy falls as slowly from mode to
# mode as that of resting EEG.
_HURST = 0.8
# The noise's lower limit is set this many bits above the channel's blink-free energy in these
# frequencies, in hertz, where EEG is strong and blinks are weak.
_MARGIN, _BRAIN_BAND = 0.5, (3.5, 14.0)
# Slower modes join the residue. High-pass filters empty them, and one empty mode would be taken for
# the threshold and leave every blink in.
_SLOWEST = 0.8
# Runs and channels of simulated noise that give the width of the 95 % interval.
_SIMULATION = (4, 8)
_MEDIAN_TO_STD = 1.4826


@dataclass(frozen=True)
class Thresholds:
    """The outcome of algorithm 3. Energies are log2 of a mode's mean square."""

    noise_std: float
    energies: np.ndarray  # (n_channels, n_modes)
    interval: np.ndarray  # (n_channels, 2, n_modes)
    modes: np.ndarray  # (n_channels,), counted from 1.


def _with_noise(x: np.ndarray, noise_std: float, seed: int) -> np.ndarray:
    noise = fractional_gaussian_noise(_N_NOISE, x.shape[1], hurst=_HURST, random_state=seed)
    return np.vstack([x, noise_std * noise])


def _log_energy(root: np.ndarray) -> np.ndarray:
    return 2 * np.log2(np.maximum(root, np.finfo(float).tiny))


def _half_width(n_times: int, decompose: Decompose, seed: int) -> np.ndarray:
    """Half the 95 % interval of each mode's energy, for noise of this length."""
    n_runs, n_channels = _SIMULATION
    noise = fractional_gaussian_noise(n_runs * n_channels, n_times, hurst=_HURST, random_state=seed)
    modes = np.array([decompose(run)[:, :-1] for run in np.split(noise, n_runs)])
    energies = _log_energy(np.sqrt(np.mean(modes**2, axis=-1)))
    return 1.96 * np.sqrt(energies.var(axis=1, ddof=1).mean(axis=0))


def find_thresholds(
    stretches: list[np.ndarray], sfreq: float, decompose: Decompose, seed: int
) -> Thresholds:
    """Compare each channel's modes with those of the noise, over ``(n_channels, n)`` stretches.

    `decompose` must give a fixed number of modes. Several blocks are pooled by the median.
    """
    blocks = []
    for x in stretches:
        blocks += np.array_split(x, np.ceil(x.shape[1] / sfreq / BLOCK_SECONDS), axis=1)
    longest = max(block.shape[1] for block in blocks)
    blocks = [block for block in blocks if 2 * block.shape[1] >= longest]
    sizes = [np.median(np.abs(split_bands(x, (1.0, 30.0), sfreq)[1]), axis=1) for x in blocks]
    noise_std = _MEDIAN_TO_STD * float(np.median(sizes) or np.max(sizes))
    whole, quiet, crossings = [], [], []
    for block in blocks:
        modes = decompose(_with_noise(block, noise_std, seed))[:, :-1]
        whole.append(np.sqrt(np.mean(modes**2, axis=-1)))
        quiet.append(_MEDIAN_TO_STD * np.median(np.abs(modes), axis=-1))
        changes = np.diff(np.signbit(modes[-_N_NOISE:])).sum(axis=-1)
        crossings.append(changes.mean(axis=0) * sfreq / block.shape[1])
    freqs = np.median(crossings, axis=0) / 2
    n_modes = max(int(np.cumprod(freqs >= _SLOWEST).sum()), 1)
    energies, calm = (_log_energy(np.median(e, axis=0))[:, :n_modes] for e in (whole, quiet))
    energies, noise, calm = energies[:-_N_NOISE], energies[-_N_NOISE:], calm[:-_N_NOISE]
    half = _half_width(longest, decompose, seed)[:n_modes]
    lower = noise.mean(axis=0) - half

    brain = (freqs[:n_modes] >= _BRAIN_BAND[0]) & (freqs[:n_modes] <= _BRAIN_BAND[1])
    brain |= not brain.any()
    lower = lower + (calm - lower)[:, brain].max(axis=1, keepdims=True) + _MARGIN
    # The last mode that stays below the limit; if none does, the one that comes nearest.
    excess = np.maximum(energies - lower, 0)
    threshold = n_modes - excess[:, ::-1].argmin(axis=1)
    return Thresholds(noise_std, energies, np.stack([lower, lower + 2 * half], axis=1), threshold)


def keep_fast_modes(
    x: np.ndarray, thresholds: Thresholds, decompose: Decompose, seed: int
) -> np.ndarray:
    """Equation 2: each channel's modes before its threshold mode, summed."""
    x = x[: len(thresholds.modes)]  # Any further rows are EOG, which the paper does not use.
    modes = decompose(_with_noise(x, thresholds.noise_std, seed))[: len(x), :-1]
    if not modes.any():  # Too short or too flat to hold a blink.
        return x
    kept = np.arange(1, modes.shape[1] + 1) < thresholds.modes[:, None]
    return np.einsum("cm,cmt->ct", kept, modes)
