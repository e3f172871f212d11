"""The data that `fit` learns from, and the EEG in them as noise."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import fft, linalg

from ..._signal.faults import background_level
from ..._signal.frames import ratio
from ._filtering import Sections, banded, correlate, windows
from ._grid import SECTION_FRAMES, Grid, cell_power

# The EEG's spectrum is taken to be at least this share of its mean, or the stop band of a filter
# applied earlier would count as the most telling part.
_SPECTRAL_FLOOR = 1e-3
_SPECTRUM_CELLS = 300  # At most this many give the spectrum, to within a tenth.
_QUIETEST = 0.2  # No cell counts as having less than this share of the background cells' power.


@dataclass(frozen=True)
class Sample:
    """Pieces of data at the working rate, joined with gaps. `Grid.usable` gives the alignment."""

    eeg: np.ndarray
    references: Sections  # The lead, then the beats.
    covariances: np.ndarray  # Of each reference, as far as a filter and a whitener reach.
    usable: np.ndarray
    pieces: list[slice]

    @classmethod
    def join(cls, pieces: list[np.ndarray], leads: list[np.ndarray], grid: Grid) -> "Sample":
        """From the EEG of each piece and its conditioned lead."""
        step, eegs, rows, masks, spans, start = grid.step, [], [], [], [], grid.past
        for piece, lead in zip(pieces, leads, strict=True):
            eeg = grid.decimate(np.pad(piece, [(0, 0), (grid.margin * step,) * 2], "edge"))
            n = eeg.shape[1]
            # The gap holds the lags, and makes the next piece's whitened part start a cell.
            gap = grid.n_taps + -(n + grid.n_taps) % grid.cell
            before, after = grid.past, gap - grid.past
            head = grid.fade_out(lead[:2, ::-1], before * step)[:, ::-1]
            references = np.hstack([head, lead[:2], grid.fade_out(lead[:2], after * step)])
            missing = np.pad(grid.clipped(piece), [(0, 0), (before, after)], constant_values=True)
            faulty = np.pad(lead[2, ::step], (before, after))
            rows.append(np.vstack([references[:, ::step], faulty]))
            masks.append(missing)
            eegs.append(np.pad(eeg - eeg[:, :1], [(0, 0), (before, after)], "edge"))
            spans.append(slice(start - grid.past, start - grid.past + n))
            start += n + gap
        extra = grid.order + grid.n_taps - 1
        joined, missing, eeg = (
            np.pad(np.hstack(parts), [(0, 0), (0, extra)], "edge") for parts in (rows, masks, eegs)
        )
        inner = slice(grid.past, joined.shape[1] - grid.future)
        eeg = eeg[:, inner]
        sections = Sections.of(joined[:2], *grid.sections(SECTION_FRAMES))
        power = np.abs(fft.rfft(joined[:2], 2 * fft.next_fast_len(joined.shape[1], True))) ** 2
        usable = grid.usable(eeg, missing[:, inner], joined[2])
        return cls(eeg, sections, fft.irfft(power)[:, : extra + 1].copy(), usable, spans)

    def channel(self, row: int) -> "Sample":
        return replace(self, eeg=self.eeg[row], usable=self.usable[row])


@dataclass(frozen=True)
class Noise:
    """The EEG as least squares sees it: noise with one spectrum and a level for each cell."""

    whitener: np.ndarray  # (order + 1,)
    least_power: float  # Of the whitened EEG in a cell.
    # The whitened power in the band that the EEG fills, over its mean across all frequencies.
    crowding: float

    @classmethod
    def learn(cls, residual: np.ndarray, sample: Sample, grid: Grid) -> "Noise":
        """From the EEG that is left of one channel."""
        size = grid.order + grid.cell - 1
        cells = np.flatnonzero(sample.usable)
        cells = cells[:: 1 + len(cells) // _SPECTRUM_CELLS]
        steps = [windows(np.diff(x), size, grid.cell)[cells] for x in (residual, sample.eeg)]
        n_fft = 2 * fft.next_fast_len(size, real=True)
        squares = fft.rfft(steps[0] * np.hanning(size + 2)[1:-1], n_fft).view(float) ** 2
        # Each window has one vote, so that bursts and faults do not set the spectrum.
        votes = ratio((n_fft // 2 + 1) / len(cells), squares.sum(axis=1))
        spectrum = (votes @ squares).reshape(-1, 2).sum(axis=1)
        covariance = np.fft.irfft(spectrum + _SPECTRAL_FLOOR)[: grid.order]
        error = np.append(1.0, -linalg.solve_toeplitz(covariance[:-1], covariance[1:]))
        white = spectrum * np.abs(np.fft.rfft(error, n_fft)) ** 2
        crowding = max(float(ratio(np.mean(white**2), white.mean() ** 2)), 1.0)
        # No offset survives the first difference.
        whitener = np.convolve([1.0, -1.0], error)
        whitened = np.array(steps) @ banded(error[::-1], grid.cell)
        left, whole = background_level(cell_power(whitened, grid.cell)[..., 0])[:, 0]
        # The second bound is for a channel that is nothing but a copy of the lead.
        return cls(whitener, max(_QUIETEST * left, 1e-6 * whole), crowding)

    def whiten(self, x: np.ndarray) -> np.ndarray:
        return correlate(x, self.whitener[::-1])

    def weigh(self, power: np.ndarray, usable: np.ndarray) -> np.ndarray:
        """The weight of each cell's samples, given its whitened power."""
        return ratio(usable / self.crowding, np.maximum(power, self.least_power))
