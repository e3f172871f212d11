"""Changing the rate. Time is the last axis.

`resample` brings a whole stretch to any length. A stream can only afford a short filter and a whole
factor, and has `Decimator`.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import fft, signal


def resample(x: np.ndarray, n_times: int, gain: np.ndarray | None = None) -> np.ndarray:
    """Band-limited resampling of the evenly extended rows, which have no step at their ends.

    `gain` filters them on the way. Its entry k is for k / 2 cycles in the length of `x`.
    """
    spectrum = fft.dct(x) if gain is None else fft.dct(x) * gain
    return fft.idct(spectrum, n=n_times) * (n_times / x.shape[-1])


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
        return signal.resample_poly(x, 1, self.factor, -1, self.taps, padtype="reflect")

    def up(self, x: np.ndarray, n_times: int) -> np.ndarray:
        """Undo `down`, for a signal that had `n_times` samples."""
        if self.factor == 1:
            return x
        return signal.resample_poly(x, self.factor, 1, -1, self.taps, padtype="edge")[..., :n_times]
