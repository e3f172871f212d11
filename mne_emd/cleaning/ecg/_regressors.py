"""The references through each of a channel's shapes and its whitener, reduced to sums by frame.

A frame's sums are the weighted products of those regressors and the whitened EEG with each other.
"""

from itertools import product

import numpy as np
from scipy import fft

from ..._signal.frames import ratio
from .._packed import PackedSums
from ._filtering import Sections, correlate, fitted, response
from ._grid import CELLS_PER_FRAME, Grid
from ._model import N_SHAPES, Coupling

LOOSE = 0.01  # The ridge for a change ten times as large as `fit` makes plausible.
_FRAMES_AT_ONCE = 16  # Of all channels together: about as many as stay in the cache.


def responses(coupling: Coupling, size: int) -> np.ndarray:
    """Of each shape and the whitener together, for `Sections` of this size."""
    return response(coupling.shapes.T, size) * response(coupling.noise.whitener[::-1], size)


class Regressors:
    """Of a few channels, in sections of `n_frames` frames."""

    def __init__(self, couplings: list[Coupling], grid: Grid, n_frames: int) -> None:
        self._grid, self._n_frames = grid, n_frames
        self._size, self._hop = grid.sections(n_frames)
        self._whiteners = np.array([c.noise.whitener[::-1] for c in couplings])
        self.responses = np.array([responses(c, self._size) for c in couplings])
        self._reads = np.array([c.reads_beats for c in couplings], int)
        self._learned = np.array([c.mixture for c in couplings])
        self._crowding = np.array([c.noise.crowding for c in couplings])
        self._least_power = np.array([c.noise.least_power for c in couplings])

    def whiten(self, eeg: np.ndarray) -> np.ndarray:
        return correlate(eeg, self._whiteners)

    def sections(self, references: np.ndarray) -> Sections:
        return Sections.of(references[: self._reads.max() + 1], self._size, self._hop)

    def fill(
        self,
        sums: PackedSums,
        rows: np.ndarray,
        white: np.ndarray,
        references: Sections,
        usable: np.ndarray,
    ) -> None:
        """Put the frames of some `rows` into `sums`, with each cell weighted by its quietness.

        The data are whole frames, aligned as for `Grid.usable`, but the EEG is `white` already.
        """
        n_frames, n_sections = self._n_frames, -(-len(sums) // self._n_frames)
        along = min(max(_FRAMES_AT_ONCE // n_frames, 1), n_sections)
        across = max(_FRAMES_AT_ONCE // (along * n_frames), 1)
        white = fitted(white, n_sections * self._hop).reshape(len(white), n_sections, -1)
        shares = (usable / self._crowding[:, None]).reshape(len(white), -1, CELLS_PER_FRAME)
        for top, first in product(range(0, len(rows), across), range(0, n_sections, along)):
            some, part = rows[top : top + across], slice(first, min(first + along, n_sections))
            frames = slice(first * n_frames, min(part.stop * n_frames, len(sums)))
            cells = self.cell_sums(some, white[some, part], references.spectra[:, part])
            cells = cells[:, : frames.stop - frames.start]
            sums[frames].put(some, self._weigh(some, cells, shares[some, frames]))

    def cell_sums(self, rows: np.ndarray, white: np.ndarray, spectra: np.ndarray) -> np.ndarray:
        """From sections of the EEG and the references, ``(n_rows, n_frames, n_cells, n * n)``."""
        both = np.empty((*white.shape[:2], N_SHAPES + 1, spectra.shape[-1]), complex)
        for out, row in zip(both, rows, strict=True):
            n_lead = N_SHAPES - self._reads[row].sum()  # The lead's shapes come first.
            for used, read in zip((slice(n_lead), slice(n_lead, N_SHAPES)), spectra, strict=False):
                np.multiply(read[:, None], self.responses[row, used], out=out[:, used])
        both[:, :, -1] = 0.0
        samples = fft.irfft(both, self._size, overwrite_x=True)[..., : self._hop]
        samples[:, :, -1] = white
        cells = samples.reshape(*samples.shape[:3], -1, self._grid.cell).swapaxes(2, 3)
        products = cells @ cells.swapaxes(3, 4)
        return products.reshape(len(rows), -1, CELLS_PER_FRAME, (N_SHAPES + 1) ** 2)

    def _weigh(self, rows: np.ndarray, cells: np.ndarray, shares: np.ndarray) -> np.ndarray:
        """The sums of frames from those of their `cells`, ``(n_rows, n_frames, n, n)``."""
        n, least_power = N_SHAPES + 1, self._least_power[rows, None, None]
        mixtures = np.full((*shares.shape[:2], n), -1.0)

        def add_up() -> np.ndarray:
            halves = cells.reshape(*shares.shape[:2], -1, n) @ mixtures[..., None]
            power = (halves.reshape(*shares.shape, n) @ mixtures[..., None])[..., 0]
            weights = ratio(shares, np.maximum(power / self._grid.cell, least_power))
            return (weights[:, :, None] @ cells).reshape(*shares.shape[:2], n, n)

        # A changed artifact must not pass for a burst of EEG, so the frame's own fit comes off.
        mixtures[..., :-1] = self._learned[rows, None]
        own = PackedSums.of(add_up().reshape(1, -1, n, n)).solve(LOOSE, overwrite=True)
        mixtures[..., :-1] = own.reshape(*shares.shape[:2], -1)
        return add_up()
