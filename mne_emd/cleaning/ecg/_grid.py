"""The working rate and the lags at which the heart's coupling is learned."""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import fft

from ..._signal.faults import is_clipped
from ..._signal.resampling import Decimator

_HIGHEST_RATE = 260.0  # Filters are learned at this rate or less: an ECG ends near 100 Hz.
_LOW_PASS_REACH = 8  # Working samples on either side.
# The EEG's level is taken as steady within a cell, and the coupling within a frame.
_CELL_SECONDS, CELLS_PER_FRAME = 0.25, 4
SECTION_FRAMES = 4  # Filtered by one FFT. Longer ones are slower for each sample.
_WHITENER_SECONDS = 0.25  # Long enough to resolve alpha from delta.
_FADE_SECONDS = 0.008  # An ECG can be guessed about this far beyond its last sample.


def working_step(sfreq: float) -> int:
    """Samples of the input to one at the working rate."""
    return math.ceil(sfreq / _HIGHEST_RATE)


@cache
def decimator(step: int) -> Decimator:
    """To the working rate."""
    return Decimator(step, _LOW_PASS_REACH, cutoff=0.85)


@dataclass(frozen=True)
class Grid:
    """Sizes in working samples, each of which stands for `step` samples of the input.

    A filter weights the reference from `past` samples before to `future` after, in that order.
    """

    rate: float
    step: int
    past: int
    future: int

    @classmethod
    def of(cls, sfreq: float, tmin: float, tmax: float) -> "Grid":
        step = working_step(sfreq)
        rate = sfreq / step
        return cls(rate, step, math.ceil(tmax * rate), math.ceil(-tmin * rate))

    @property
    def lags(self) -> np.ndarray:
        """Seconds by which the EEG follows the reference, for each weight of a filter."""
        return np.arange(self.past, -self.future - 1, -1) / self.rate

    @property
    def n_taps(self) -> int:
        return self.past + self.future + 1

    @property
    def cell(self) -> int:
        return math.ceil(_CELL_SECONDS * self.rate)

    @property
    def frame(self) -> int:
        return CELLS_PER_FRAME * self.cell

    @property
    def order(self) -> int:
        """Earlier samples that the whitening filter reads."""
        return max(round(_WHITENER_SECONDS * self.rate), 2)

    @property
    def margin(self) -> int:
        """Samples that `decimate` uses up at either end."""
        return _LOW_PASS_REACH if self.step > 1 else 0

    def sections(self, n_frames: int) -> tuple[int, int]:
        """The size and hop of `Sections` of `n_frames`, for a filter and a whitener together."""
        hop = n_frames * self.frame
        return 4 * fft.next_fast_len(-(-(hop + self.n_taps + self.order - 1) // 4), real=True), hop

    def decimate(self, x: np.ndarray) -> np.ndarray:
        """Bring rows to the working rate, less `margin` at either end."""
        if self.step == 1:
            return x
        # Without its offset, a flat row stays exactly flat.
        return decimator(self.step).down(x - x[..., :1])[..., self.margin : -self.margin]

    def clipped(self, x: np.ndarray) -> np.ndarray:
        """Which working samples of each row touch a rail."""
        railed = is_clipped(x, self.rate * self.step)
        if self.step == 1:
            return railed
        return np.logical_or.reduceat(railed, np.arange(0, x.shape[1], self.step), axis=1)

    def fade_out(self, references: np.ndarray, n: int) -> np.ndarray:
        """The `n` input samples after the end of references: on its course, then down to zero.

        A jump to zero would, once whitened, outweigh a QRS complex.
        """
        ahead = np.arange(1, n + 1)
        course = 2 * references[:, -1:] - references.take(
            references.shape[1] - 1 - ahead, 1, mode="clip"
        )
        return course * np.exp(-((ahead / (_FADE_SECONDS * self.rate * self.step)) ** 2))

    def usable(self, eeg: np.ndarray, missing: np.ndarray, faulty: np.ndarray) -> np.ndarray:
        """Which cells can be learned from, shape ``(n_channels, n_cells)``.

        `eeg` and its mask `missing` start `order` samples before the first cell. The reference's
        mask `faulty` starts `past` earlier still, and ends `future` later.
        """
        starts = np.arange(0, eeg.shape[1] - self.order, self.cell)

        def touches(mask: np.ndarray, reach: int) -> np.ndarray:
            if not mask.any():
                return np.zeros(len(starts), bool)
            counts = np.cumsum(mask, axis=-1)
            return (counts[..., starts + reach] > counts[..., starts]) | mask[..., starts]

        reach = self.order + self.cell - 1
        spoiled = touches(missing, reach) | touches(faulty > 0, reach + self.n_taps - 1)
        cells = eeg[:, self.order :].reshape(len(eeg), -1, self.cell)
        return ~spoiled & (cells != cells[..., :1]).any(axis=-1)


def cell_power(x: np.ndarray, cell: int) -> np.ndarray:
    """Mean square in each cell of the last axis."""
    cells = x.reshape(*x.shape[:-1], -1, cell)
    return np.einsum("...i,...i", cells, cells) / cell
