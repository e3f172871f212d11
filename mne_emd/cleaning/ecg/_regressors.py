"""The references through each of a channel's shapes and its whitener, reduced to sums by cell.

Filtering is by FFT. Two real filters make one complex filter, and eight of those share a vector, so
a *bank* of 16 shapes takes one transform. The shapes of a bank all read the same reference.
"""

from collections.abc import Iterator
from functools import cache

import numpy as np
from scipy import fft

from .._packed import PackedSums
from ._grid import CELLS_PER_FRAME, Grid
from ._model import N_SHAPES, Coupling

_FRAMES_AT_ONCE = 12  # About as many as keep their sums in the cache.


@cache
def _tables(n_digits: int) -> tuple[np.ndarray, np.ndarray]:
    """The order of frequencies and the turns for `filter_bank`, with ``4**n_digits`` points."""
    steps = np.arange(4**n_digits)
    angles = 2 * np.pi * steps / len(steps)
    return steps.reshape([4] * n_digits).T.ravel(), np.column_stack(
        [np.cos(angles), np.sin(angles)]
    )


class Regressors:
    """Of as many channels as a vector has lanes, or fewer."""

    def __init__(self, couplings: list[Coupling], grid: Grid) -> None:
        from ..._kernels.lagged import LANES, PAIR
        from ..._kernels.normal import aligned

        self._grid, self._noises = grid, [c.noise for c in couplings]
        self._reach = grid.n_taps + grid.order - 1
        self._n_digits = ((self._reach + grid.frame - 1).bit_length() + 1) // 2
        order = _tables(self._n_digits)[0]
        self._read = np.array([c.reads_beats[::PAIR] for c in couplings], int)
        self._responses = aligned(len(couplings), N_SHAPES // PAIR, len(order), 2, LANES)
        for responses, coupling in zip(self._responses, couplings, strict=True):
            parts = coupling.shapes.reshape(grid.n_taps, -1, 2, LANES).swapaxes(0, 1)
            # The inverse transform gives the response of a correlation, and the scale as well.
            both = fft.ifft(parts[:, :, 0] + 1j * parts[:, :, 1], len(order), axis=1)
            both *= fft.ifft(coupling.noise.whitener[::-1], len(order), norm="forward")[:, None]
            responses[:, :, 0], responses[:, :, 1] = both.real[:, order], both.imag[:, order]

    def cell_sums(
        self, eeg: np.ndarray, references: np.ndarray
    ) -> Iterator[tuple[slice, PackedSums]]:
        """A few frames at a time, and their cells' sums, which the next ones overwrite.

        The data are whole frames, aligned as for `Grid.usable`.
        """
        from ..._kernels.lagged import LANES, cell_sums, filter_bank
        from ..._kernels.normal import aligned

        grid, (order, turns) = self._grid, _tables(self._n_digits)
        n_frames = (eeg.shape[1] - grid.order) // grid.frame
        hop = (len(order) - self._reach) // grid.frame  # Frames from one transform.
        batch, n_cells = max(_FRAMES_AT_ONCE // hop, 1) * hop, hop * CELLS_PER_FRAME
        white = [n.whiten(x).reshape(-1, grid.cell) for n, x in zip(self._noises, eeg, strict=True)]
        room = PackedSums.empty(min(batch, n_frames) * CELLS_PER_FRAME, len(eeg), N_SHAPES)
        room.packs[..., len(eeg) :] = 0.0
        regressors, tile = aligned(*self._responses.shape[1:]), aligned(LANES + 1, LANES)
        for first in range(0, n_frames, batch):
            last = min(first + batch, n_frames)
            starts = range(first, last, hop)
            pieces = np.zeros((len(starts), self._read.max() + 1, len(order)))
            for piece, start in zip(pieces, starts, strict=True):
                span = slice(start * grid.frame, (start + hop) * grid.frame + self._reach)
                part = references[: len(piece), span]
                piece[:, : part.shape[1]] = part
            spectra = fft.fft(pieces).take(order, axis=2)[..., None].view(float)
            for lane, responses in enumerate(self._responses):
                signal = white[lane][first * CELLS_PER_FRAME :]
                for index, spectrum in enumerate(spectra.take(self._read[lane], axis=1)):
                    cells = slice(index * n_cells, (index + 1) * n_cells)
                    filter_bank(responses, spectrum, turns, regressors)
                    cell_sums(regressors, signal[cells], lane, tile, room.packs[cells, 0])
            yield slice(first, last), room[: (last - first) * CELLS_PER_FRAME]
