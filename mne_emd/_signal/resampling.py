"""Changing the rate. Time is the last axis.

`resample` brings a whole stretch to any length. A stream can only afford a short filter and a whole
factor, and has `Decimator`.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, signal


def resample(x: np.ndarray, n_times: int, gain: np.ndarray | None = None) -> np.ndarray:
    """Band-limited resampling of the evenly extended rows, which have no step at their ends.

    `gain` filters them on the way. Its entry k is for k / 2 cycles in the length of `x`.
    """
    n_kept, scale = min(n_times, x.shape[-1]), n_times / x.shape[-1]
    spectrum = fft.dct(x)[..., :n_kept] * (scale if gain is None else scale * gain[..., :n_kept])
    return fft.idct(spectrum, n=n_times, overwrite_x=True)


@dataclass(frozen=True)
class Decimator:
    """Lets every `factor`-th sample stand for the rest."""

    factor: int
    reach: int  # Of the filter on either side, in samples of the lower rate.
    cutoff: float  # As a share of the lower rate's Nyquist frequency.

    @cached_property
    def taps(self) -> np.ndarray:
        """The symmetric low-pass filter."""
        if self.factor == 1:
            return np.ones(1)
        size = 2 * self.reach * self.factor + 1
        return signal.firwin(size, self.cutoff / self.factor, window=("kaiser", 5.0))

    def down(self, x: np.ndarray) -> np.ndarray:
        """Samples 0, `factor`, 2 `factor` and so on, with the ends mirrored for the filter."""
        if self.factor == 1:
            return x
        half, period = self.reach * self.factor, max(2 * x.shape[-1] - 2, 1)
        times = np.r_[-half:0, x.shape[-1] : x.shape[-1] + half] % period
        beyond = x[..., np.minimum(times, period - times)]
        padded = np.concatenate([beyond[..., :half], x, beyond[..., half:]], axis=-1)
        windows = sliding_window_view(padded, len(self.taps), axis=-1)[..., :: self.factor, :]
        return np.einsum("...k,k->...", windows, self.taps)

    def up(self, x: np.ndarray, n_times: int) -> np.ndarray:
        """Undo `down`, for a signal that had `n_times` samples."""
        if self.factor == 1:
            return x
        near = np.arange(x.shape[-1])[:, None] + np.arange(self.reach, -self.reach - 1, -1)
        # Column p holds the taps that make the p-th sample after each one of the lower rate.
        phases = self.factor * np.append(self.taps, np.zeros(self.factor - 1))
        out = x.take(near, axis=-1, mode="clip") @ phases.reshape(-1, self.factor)
        return out.reshape(*x.shape[:-1], x.shape[-1] * self.factor)[..., :n_times]
