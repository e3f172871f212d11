"""Learning how the heart reaches one channel: Bayesian generalised least squares."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import linalg

from ..decomposition._engine import Decomposition
from ._ecg_grid import Grid, cell_power
from ._ecg_lags import best_window, choose_prior, posterior_mean
from ._frames import Frames, ratio, smooth

N_SHAPES = 32  # Filters whose mixture can change over time. The cost grows with their cube.
# The EEG's spectrum is taken to be at least this share of its mean, or the stop band of a filter
# applied earlier would count as the most telling part.
_SPECTRAL_FLOOR = 1e-3
_QUIETEST = 0.1  # No cell counts as having less than this share of the usual power.
_FEWEST_CELLS = 8  # Less than two seconds show no coupling.
# Before any data, the heart's field is expected at these lags (centre and reach, in seconds), and
# other lags get this share of their variance.
_FIELD, _ELSEWHERE = (0.03, 0.08), 0.005
# Variances relative to those of an artifact as large as the whitened channel: of a change outside
# the lags that `fit` found, and of what is in effect ruled out.
_UNSEEN, _RULED_OUT = 2e-3, 1e-6
# To see how the coupling varies, the sample is cut into parts of 10 s or more.
_PART_CELLS, _MOST_PARTS = 40, 5
_BURST_SECONDS, _BURST_POWER = 0.5, 2.0  # A mode bursts above this many times its median power.
_GLITCH = 10.0  # Times the usual step from one sample to the next.
_SIFTED_SIZE = 5000  # Samples decomposed at once. CEEMDAN reuses its noise modes at equal lengths.


@dataclass(frozen=True)
class Sample:
    """Pieces of data at the working rate, joined with gaps. `Grid.usable` gives the alignment."""

    eeg: np.ndarray
    reference: np.ndarray
    usable: np.ndarray
    pieces: list[slice]

    @classmethod
    def join(cls, pieces: list[np.ndarray], leads: list[np.ndarray], grid: Grid) -> "Sample":
        """From the EEG of each piece and its conditioned lead."""
        step, eegs, rows, spans, start = grid.step, [], [], [], grid.past
        for piece, (reference, garbage) in zip(pieces, leads, strict=True):
            eeg = grid.decimate(np.pad(piece, [(0, 0), (grid.margin * step,) * 2], "edge"))
            n = eeg.shape[1]
            # The gap holds the lags, and makes the next piece's whitened part start a cell.
            gap = grid.n_taps + -(n + grid.n_taps) % grid.cell
            before, after = grid.past, gap - grid.past
            head = grid.fade_out(reference[::-1], before * step)[::-1]
            reference = np.concatenate([head, reference, grid.fade_out(reference, after * step)])
            missing = np.pad(np.zeros(n), (before, after), constant_values=1)
            rows.append([reference[::step], np.pad(garbage[::step], (before, after)), missing])
            eegs.append(np.pad(eeg - eeg[:, :1], [(0, 0), (before, after)], "edge"))
            spans.append(slice(start - grid.past, start - grid.past + n))
            start += n + gap
        extra = grid.order + grid.n_taps - 1
        reference, garbage, missing = np.pad(np.hstack(rows), [(0, 0), (0, extra)], "edge")
        inner = slice(grid.past, len(reference) - grid.future)
        eeg = np.pad(np.hstack(eegs), [(0, 0), (0, extra)], "edge")[:, inner]
        return cls(eeg, reference, grid.usable(eeg, missing[inner] > 0, garbage), spans)

    def channel(self, row: int) -> "Sample":
        return Sample(self.eeg[row], self.reference, self.usable[row], self.pieces)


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
        windows = sliding_window_view(np.diff(residual), size)[:: grid.cell][sample.usable]
        power = np.abs(np.fft.rfft(windows * np.hanning(size + 2)[1:-1], 2 * size)) ** 2
        # Each window has one vote, so that bursts and garbage do not set the spectrum.
        spectrum = ratio(power, power.mean(axis=1, keepdims=True)).mean(axis=0)
        covariance = np.fft.irfft(spectrum + _SPECTRAL_FLOOR)[: grid.order]
        error = np.append(1.0, -linalg.solve_toeplitz(covariance[:-1], covariance[1:]))
        white = spectrum * np.abs(np.fft.rfft(error, 2 * size)) ** 2
        crowding = max(float(ratio(np.mean(white**2), white.mean() ** 2)), 1.0)
        # No offset survives the first difference.
        whitener = np.convolve([1.0, -1.0], error)
        left, whole = (
            np.median(cell_power(np.convolve(x, whitener, "valid"), grid.cell)[sample.usable])
            for x in (residual, sample.eeg)
        )
        # The second bound is for a channel that is nothing but a copy of the lead.
        return cls(whitener, max(_QUIETEST * left, 1e-6 * whole), crowding)

    def whiten(self, x: np.ndarray) -> np.ndarray:
        return np.convolve(x, self.whitener, "valid")

    def weigh(self, power: np.ndarray, usable: np.ndarray) -> np.ndarray:
        """The weight of each cell's samples, given its whitened power."""
        return ratio(usable / self.crowding, np.maximum(power, self.least_power))


@dataclass(frozen=True)
class Coupling:
    """What is known of one channel. Its filter is ``shapes @ mixture``, at first ``shapes[:, 0]``.

    The shapes are scaled so that a plausible mixture has unit variance.
    """

    noise: Noise
    shapes: np.ndarray  # (n_taps, N_SHAPES)
    precision: np.ndarray  # (N_SHAPES, N_SHAPES): how firmly the first mixture is known.


def weighted_gram(reference: np.ndarray, weights: np.ndarray, cell: int) -> np.ndarray:
    """``X.T @ W @ X`` for the lagged reference X, where W is constant within each cell.

    One step down a diagonal moves the window by a sample, which matters only where W changes.
    """
    n_taps = len(reference) - len(weights) * cell + 1
    first = np.correlate(reference, np.repeat(weights, cell) * reference[: len(weights) * cell])
    edges = sliding_window_view(reference, n_taps - 1)[::cell]
    gram = np.empty((n_taps, n_taps))
    gram[0] = gram[:, 0] = first
    gram[1:, 1:] = edges.T * -np.diff(weights, prepend=0, append=0) @ edges
    for row in range(1, n_taps):
        gram[row, 1:] += gram[row - 1, :-1]
    return gram


def _equations(
    sample: Sample, residual: np.ndarray, grid: Grid, edges: np.ndarray
) -> tuple[np.ndarray, np.ndarray, Noise]:
    """The normal equations between each two cell `edges`, with `residual` as their noise."""
    noise, cell = Noise.learn(residual, sample, grid), grid.cell
    weights = noise.weigh(cell_power(noise.whiten(residual), cell), sample.usable)
    weighted, reference = (
        np.repeat(weights, cell) * noise.whiten(sample.eeg),
        noise.whiten(sample.reference),
    )
    grams, crosses = [], []
    for start, stop in pairwise(edges):
        part = reference[start * cell : stop * cell + grid.n_taps - 1]
        grams.append(weighted_gram(part, weights[start:stop], cell))
        crosses.append(np.correlate(part, weighted[start * cell : stop * cell]))
    return np.array(grams), np.array(crosses), noise


def _residual(
    sample: Sample, filters: list[np.ndarray], grid: Grid, edges: np.ndarray
) -> np.ndarray:
    """The EEG that is left by a filter between each two cell `edges`."""
    residual, bounds = sample.eeg.copy(), [0, *(grid.order + grid.cell * edges[1:])]
    for taps, (start, stop) in zip(filters, pairwise(bounds), strict=True):
        residual[start:stop] -= np.correlate(sample.reference[start : stop + len(taps) - 1], taps)
    return residual


def _bursts(
    residual: np.ndarray, sample: Sample, grid: Grid, decompose: Decomposition
) -> np.ndarray:
    """The part of each mode that exceeds the mode's usual power."""
    # One glitch would set the size of the added noise, and so spoil every mode around it.
    steps = np.diff(residual, prepend=residual[0])
    limit = _GLITCH * np.sqrt(np.median(cell_power(steps[grid.order :], grid.cell)[sample.usable]))
    steps, bursts = steps.clip(-limit, limit), np.zeros(len(residual))
    for piece in sample.pieces:
        for start in range(piece.start, piece.stop, _SIFTED_SIZE):
            span = slice(start, min(start + _SIFTED_SIZE, piece.stop))
            modes = decompose(np.cumsum(steps[span]))[:-1]
            frames = Frames(modes.shape[1], grid.cell / 2)
            power = smooth(frames.mean(modes**2), _BURST_SECONDS * grid.rate / frames.size)
            excess = power - _BURST_POWER * np.median(power, axis=1, keepdims=True)
            bursts[span] = np.sum(modes * frames.expand(ratio(excess, power).clip(0)), axis=0)
    return bursts


def _shapes(taps: np.ndarray, prior: np.ndarray, reference: np.ndarray) -> np.ndarray:
    """The learned filter, then the changes to it that would alter the artifact most."""
    root, n_taps = np.linalg.cholesky(prior), len(prior)
    covariance = linalg.toeplitz(np.correlate(np.pad(reference, (0, n_taps - 1)), reference))
    wanted = (max(n_taps - N_SHAPES + 1, 0), n_taps - 1)
    vectors = linalg.eigh(root.T @ covariance @ root, subset_by_index=wanted)[1]
    shapes = np.column_stack([taps, root @ vectors])
    return np.pad(shapes, [(0, 0), (0, N_SHAPES - shapes.shape[1])])


def _covariance(root: np.ndarray, floor: np.ndarray) -> np.ndarray:
    """Of a prior, with a floor that rounding cannot undercut."""
    return root @ root.T + np.diag(floor + 1e-12 * np.sum(root**2))


def learn_coupling(sample: Sample, grid: Grid, decompose: Decomposition | None) -> Coupling:
    """Learn from one channel of a sample. With too little to go on, it will never be corrected."""
    cells, whole = np.flatnonzero(sample.usable), np.array([0, len(sample.usable)])
    idle = np.zeros((grid.n_taps, N_SHAPES))
    nothing = Coupling(Noise(np.zeros(grid.order + 1), 0.0, 1.0), idle, idle.T @ idle)
    if len(cells) < _FEWEST_CELLS:
        return nothing
    (gram,), (cross,), _ = _equations(sample, sample.eeg, grid, whole)
    if not gram.diagonal().min() > 0:
        return nothing
    vague = _ELSEWHERE + np.exp(-(((grid.lags - _FIELD[0]) / _FIELD[1]) ** 2))
    vague *= len(cells) * grid.cell / (vague @ gram.diagonal())
    # A rough filter is enough to tell the EEG's spectrum and bursts from the heart's.
    taps = posterior_mean(gram, cross, np.diag(np.sqrt(vague)))
    n_parts = min(max(len(cells) // _PART_CELLS, 1), _MOST_PARTS)
    parts = np.insert(whole, 1, cells[np.arange(1, n_parts) * len(cells) // n_parts])
    grams, crosses, _ = _equations(sample, _residual(sample, [taps], grid, whole), grid, parts)

    gram, cross = grams.sum(axis=0), crosses.sum(axis=0)
    root = choose_prior(gram, cross, grid.rate)
    taps = posterior_mean(gram, cross, root)
    if root.size:
        residual = _residual(sample, [taps], grid, whole)
        bursts = 0.0 if decompose is None else _bursts(residual, sample, grid, decompose)
        calm = replace(sample, eeg=sample.eeg - bursts)
        (gram,), (cross,), _ = _equations(calm, residual - bursts, grid, whole)
        taps = posterior_mean(gram, cross, root)

    # One filter for all would mistake a shift for noise, and spread to lags where nothing lies.
    window = best_window(grams, crosses, grid.rate)
    local = np.column_stack([window, taps])
    filters = [posterior_mean(*part, local) for part in zip(grams, crosses, strict=True)]
    noise = Noise.learn(_residual(sample, filters, grid, parts), sample, grid)
    shapes = _shapes(taps, _covariance(window, _UNSEEN * vague), sample.reference)
    precision = gram + np.linalg.inv(_covariance(root, _RULED_OUT * vague))
    return Coupling(noise, shapes, shapes.T @ precision @ shapes)
