"""A quick look at whether a coupling is changing, and sums that will do for one that is not.

The products of the regressors with what a filter leaves of the EEG are cheap, since no regressor
has to be made for them. Those of the regressors with each other are dear, but count only as far as
the best filter differs from that one. While it hardly does, their mean can stand in for them.
"""

import numpy as np
from scipy import fft

from ..._signal.frames import ratio
from .._packed import PackedSums
from ._filtering import Sections, response, windows
from ._grid import CELLS_PER_FRAME, Grid, cell_power
from ._model import N_SHAPES, Coupling
from ._regressors import responses

FEWEST_FRAMES = 32  # Fewer give too rough a mean.
_FEWEST_SECTIONS = 4  # Likewise, of those in which the lead has no fault.
# The `_agreement` from which a coupling may be changing. Chance spreads it by 8 at most. Below
# this, a filter with a short memory takes more EEG than the change leaves of the heartbeat.
_CHANGING = 40.0
_RIDGE = 0.1  # Between those of the RLS filters.


def _folded(size: int) -> np.ndarray:
    """What each frequency of a real FFT counts in a sum of products over time."""
    return np.r_[1.0, np.full(size // 2 - 1, 2.0), 1.0] / size


def _agreement(gradients: np.ndarray, precisions: np.ndarray) -> np.ndarray:
    """For each row, how far the frames of any span agree on a change: chi squared less its mean.

    The arguments have shape ``(n_frames, n_rows, n)``, in directions that are uncorrelated. Only
    products of different frames count, so that one spike which falls on a beat shows no change.
    """
    totals = np.zeros((len(gradients) + 1, 3, *gradients.shape[1:]))
    np.cumsum(np.stack([gradients, gradients**2, precisions], axis=1), axis=0, out=totals[1:])
    most = np.zeros(gradients.shape[1])
    for width in np.minimum(2 ** np.arange(1, len(gradients).bit_length() + 1), len(gradients)):
        starts = np.append(np.arange(0, len(gradients) - width, width // 2), len(gradients) - width)
        total, squares, precision = (totals[starts + width] - totals[starts]).swapaxes(0, 1)
        most = np.maximum(most, ((total**2 - squares) / (precision + _RIDGE)).sum(axis=-1).max(0))
    return most


class Screen:
    """Of the channels of a `Regressors`, whose `responses` it shares. It knows no pulse waves."""

    def __init__(self, couplings: list[Coupling], grid: Grid, shared: np.ndarray) -> None:
        self._couplings, self._grid, self._responses = couplings, grid, shared
        self._size = grid.sections(1)[0]
        by_frame = np.array([responses(c, self._size).conj() for c in couplings])
        self._by_frame = (by_frame * _folded(self._size)).view(float).swapaxes(1, 2)

    def fill(
        self,
        sums: PackedSums,
        mixtures: np.ndarray,
        white: np.ndarray,
        references: np.ndarray,
        sections: Sections,
        usable: np.ndarray,
    ) -> np.ndarray:
        """Fill `sums` with those that hold near `mixtures`, and say for which channels they do.

        The data are as for `Regressors.fill`, and `references` has the lead, the beats and faults.
        """
        grid, n_frames = self._grid, len(sums)
        sound = ~windows(references[2], sections.size, sections.hop).any(axis=1)
        if sound.sum() < _FEWEST_SECTIONS:
            return np.zeros(len(white), bool)
        grams = self._mean_grams(windows(references[0], sections.size, sections.hop)[sound])
        lead = Sections.of(references[0], self._size, grid.frame).spectra[:n_frames]
        gradients = np.empty((len(white), n_frames, N_SHAPES))
        sizes = np.empty((len(white), n_frames))
        for row, coupling in enumerate(self._couplings):
            artifact = sections.spectra[0] * (mixtures[row] @ self._responses[row])
            left = fft.irfft(artifact, sections.size)[:, : sections.hop].ravel()[: white.shape[1]]
            np.subtract(white[row], left, out=left)
            left.reshape(-1, grid.cell)[~usable[row]] = 0.0
            # A whole frame has one weight, or a changed beat would be taken for a burst of EEG.
            power = np.maximum(cell_power(left, grid.cell), coupling.noise.least_power)
            n_cells = usable[row].reshape(-1, CELLS_PER_FRAME).sum(axis=1)
            total = (usable[row] * power).reshape(-1, CELLS_PER_FRAME).sum(axis=1)
            weights = ratio(n_cells / coupling.noise.crowding, total)
            products = lead * response(left.reshape(n_frames, -1), self._size)
            gradients[row] = weights[:, None] * (products.view(float) @ self._by_frame[row])
            sizes[row] = weights * n_cells * grid.cell
        crosses = gradients + sizes[..., None] * (mixtures[:, None] @ grams)
        sums.put_scaled(grams, sizes, crosses)
        powers, axes = np.linalg.eigh(grams)
        precisions = sizes.T[..., None] * powers.clip(0)
        return _agreement((gradients @ axes).swapaxes(0, 1), precisions) < _CHANGING

    def _mean_grams(self, lead: np.ndarray) -> np.ndarray:
        """The products of the regressors in an average sample of some sections of the `lead`."""
        taper = np.hanning(lead.shape[1])
        power = np.mean(np.abs(fft.rfft(lead * taper)) ** 2, axis=0) / (taper @ taper)
        scaled = self._responses.view(float) * np.sqrt(power * _folded(len(taper))).repeat(2)
        return scaled @ scaled.swapaxes(1, 2)
