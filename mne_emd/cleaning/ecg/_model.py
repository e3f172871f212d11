"""Learning how the heart reaches one channel: Bayesian generalised least squares."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, linalg

from ..._signal.faults import background_level
from ..._signal.frames import Frames, ratio, smooth
from ...decomposition._engine import Decomposition
from ._filtering import correlate, weighted_gram
from ._grid import Grid, cell_power
from ._lags import (
    best_window,
    choose_prior,
    holds_throughout,
    posterior_mean,
    shows_pulse,
    unexplained,
)

N_SHAPES = 32  # Filters whose mixture can change over time. The cost grows with their cube.
_PULSE_SHAPES = 16  # Of those, for the beats, in a channel that needs them.
# The EEG's spectrum is taken to be at least this share of its mean, or the stop band of a filter
# applied earlier would count as the most telling part.
_SPECTRAL_FLOOR = 1e-3
_SPECTRUM_CELLS = 300  # At most this many give the spectrum, to within a tenth.
_QUIETEST = 0.2  # No cell counts as having less than this share of the background cells' power.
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
_LEAD, _BEATS, _BOTH = slice(0, 1), slice(1, 2), slice(0, 2)  # Of the references.
_GLITCH = 10.0  # Times the usual step from one sample to the next.
_SIFTED_SIZE = 5000  # Samples decomposed at once. CEEMDAN reuses its noise modes at equal lengths.


@dataclass(frozen=True)
class Sample:
    """Pieces of data at the working rate, joined with gaps. `Grid.usable` gives the alignment."""

    eeg: np.ndarray
    references: np.ndarray  # The lead, then the beats.
    usable: np.ndarray
    pieces: list[slice]

    @classmethod
    def join(cls, pieces: list[np.ndarray], leads: list[np.ndarray], grid: Grid) -> "Sample":
        """From the EEG of each piece and its conditioned lead."""
        step, eegs, rows, spans, start = grid.step, [], [], [], grid.past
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
            rows.append(np.vstack([references[:, ::step], faulty, missing]))
            eegs.append(np.pad(eeg - eeg[:, :1], [(0, 0), (before, after)], "edge"))
            spans.append(slice(start - grid.past, start - grid.past + n))
            start += n + gap
        extra = grid.order + grid.n_taps - 1
        joined = np.pad(np.hstack(rows), [(0, 0), (0, extra)], "edge")
        inner = slice(grid.past, joined.shape[1] - grid.future)
        eeg = np.pad(np.hstack(eegs), [(0, 0), (0, extra)], "edge")[:, inner]
        return cls(eeg, joined[:2], grid.usable(eeg, joined[3:, inner] > 0, joined[2]), spans)

    def channel(self, row: int) -> "Sample":
        return Sample(self.eeg[row], self.references, self.usable[row], self.pieces)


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
        windows = sliding_window_view(np.diff(residual), size)[grid.cell * cells]
        n_fft = 2 * fft.next_fast_len(size, real=True)
        power = np.abs(fft.rfft(windows * np.hanning(size + 2)[1:-1], n_fft)) ** 2
        # Each window has one vote, so that bursts and faults do not set the spectrum.
        spectrum = ratio(power, power.mean(axis=1, keepdims=True)).mean(axis=0)
        covariance = np.fft.irfft(spectrum + _SPECTRAL_FLOOR)[: grid.order]
        error = np.append(1.0, -linalg.solve_toeplitz(covariance[:-1], covariance[1:]))
        white = spectrum * np.abs(np.fft.rfft(error, n_fft)) ** 2
        crowding = max(float(ratio(np.mean(white**2), white.mean() ** 2)), 1.0)
        # No offset survives the first difference.
        whitener = np.convolve([1.0, -1.0], error)
        left, whole = (
            background_level(cell_power(correlate(x, whitener[::-1]), grid.cell)[cells])[0]
            for x in (residual, sample.eeg)
        )
        # The second bound is for a channel that is nothing but a copy of the lead.
        return cls(whitener, max(_QUIETEST * left, 1e-6 * whole), crowding)

    def whiten(self, x: np.ndarray) -> np.ndarray:
        return correlate(x, self.whitener[::-1])

    def weigh(self, power: np.ndarray, usable: np.ndarray) -> np.ndarray:
        """The weight of each cell's samples, given its whitened power."""
        return ratio(usable / self.crowding, np.maximum(power, self.least_power))


@dataclass(frozen=True)
class Coupling:
    """What is known of one channel. Its two filters, of the lead and of the beats, mix `shapes`.

    The shapes are scaled so that a plausible mixture has unit variance.
    """

    noise: Noise
    shapes: np.ndarray  # (n_taps, N_SHAPES)
    reads_beats: np.ndarray  # (N_SHAPES,): which shapes filter the beats rather than the lead.
    mixture: np.ndarray  # (N_SHAPES,): as `fit` learned it.
    precision: np.ndarray  # (N_SHAPES, N_SHAPES): how firmly that is known.

    @classmethod
    def of(cls, noise: Noise, shapes: list[np.ndarray], precision: np.ndarray) -> "Coupling":
        """From each reference's shapes, the learned filter first, and the precision of all taps."""
        sizes, both = [part.shape[1] for part in shapes], linalg.block_diag(*shapes)
        reads_beats = np.repeat(np.arange(len(shapes)), sizes) > 0
        mixture = np.concatenate([np.eye(size)[0] for size in sizes])
        return cls(noise, np.hstack(shapes), reads_beats, mixture, both.T @ precision @ both)

    @cached_property
    def filters(self) -> np.ndarray:
        return self.mix(self.mixture)

    def mix(self, mixtures: np.ndarray) -> np.ndarray:
        """``(..., N_SHAPES) -> (..., 2, n_taps)``."""
        split = mixtures[..., None, :] * [~self.reads_beats, self.reads_beats]
        return (split.reshape(-1, N_SHAPES) @ self.shapes.T).reshape(*split.shape[:-1], -1)


def _equations(
    sample: Sample,
    residual: np.ndarray,
    noise: Noise,
    grid: Grid,
    edges: np.ndarray,
    used: slice = _LEAD,
) -> tuple[np.ndarray, np.ndarray]:
    """The normal equations between each two cell `edges`, weighted by the level of `residual`."""
    cell = grid.cell
    weights = noise.weigh(cell_power(noise.whiten(residual), cell), sample.usable)
    weighted = np.repeat(weights, cell) * noise.whiten(sample.eeg)
    references = np.array([noise.whiten(row) for row in sample.references[used]])
    grams, crosses = [], []
    for start, stop in pairwise(edges):
        part = references[:, start * cell : stop * cell + grid.n_taps - 1]
        grams.append(weighted_gram(part, weights[start:stop], cell))
        crosses.append([correlate(row, weighted[start * cell : stop * cell]) for row in part])
    return np.array(grams), np.reshape(crosses, (len(grams), -1))


def _residual(
    sample: Sample, filters: list[np.ndarray], grid: Grid, edges: np.ndarray
) -> np.ndarray:
    """The EEG that is left by the filters, joined, between each two cell `edges`."""
    residual, bounds = sample.eeg.copy(), [0, *(grid.order + grid.cell * edges[1:])]
    for joined, (start, stop) in zip(filters, pairwise(bounds), strict=True):
        for row, taps in zip(sample.references, joined.reshape(-1, grid.n_taps), strict=False):
            residual[start:stop] -= correlate(row[start : stop + len(taps) - 1], taps)
    return residual


def _bursts(
    residual: np.ndarray, sample: Sample, grid: Grid, decompose: Decomposition
) -> np.ndarray:
    """The part of each mode that exceeds the mode's usual power."""
    # One glitch would set the size of the added noise, and so spoil every mode around it.
    steps = np.diff(residual, prepend=residual[0])
    limit = _GLITCH * np.sqrt(np.median(cell_power(steps[grid.order :], grid.cell)[sample.usable]))
    steps, bursts = steps.clip(-limit, limit), np.zeros(len(residual))
    spans: dict[int, list[int]] = {}  # The starts of those of each size, to decompose together.
    for piece in sample.pieces:
        for start in range(piece.start, piece.stop, _SIFTED_SIZE):
            spans.setdefault(min(_SIFTED_SIZE, piece.stop - start), []).append(start)
    for size, starts in spans.items():
        places, frames = np.add.outer(starts, np.arange(size)), Frames(size, grid.cell / 2)
        # Each is a recording of one channel, so that no decomposer takes them jointly.
        modes = decompose(np.cumsum(steps[places], axis=1)[:, None])[:, 0, :-1]
        power = smooth(frames.mean(modes**2), _BURST_SECONDS * grid.rate / frames.size)
        excess = power - _BURST_POWER * np.median(power, axis=-1, keepdims=True)
        shares = frames.expand(ratio(excess, power).clip(0))
        bursts[places] = np.einsum("smt,smt->st", modes, shares)
    return bursts


def _shapes(taps: np.ndarray, prior: np.ndarray, reference: np.ndarray, n: int) -> np.ndarray:
    """`n` shapes: the learned filter, then the changes to it that would alter the artifact most."""
    root, n_taps = np.linalg.cholesky(prior), len(prior)
    covariance = linalg.toeplitz(correlate(np.pad(reference, (0, n_taps - 1)), reference))
    # All of them, since LAPACK's routine for a few can fail where eigenvalues cluster.
    vectors = np.linalg.eigh(root.T @ covariance @ root)[1][:, max(n_taps - n + 1, 0) :]
    shapes = np.column_stack([taps, root @ vectors])
    return np.pad(shapes, [(0, 0), (0, n - shapes.shape[1])])


def _covariance(root: np.ndarray, floor: np.ndarray) -> np.ndarray:
    """Of a prior, with a floor that rounding cannot undercut."""
    return root @ root.T + np.diag(floor + 1e-12 * np.sum(root**2))


def _pulse_prior(
    sample: Sample,
    residual: np.ndarray,
    noise: Noise,
    grid: Grid,
    parts: np.ndarray,
    local: np.ndarray,
) -> np.ndarray | None:
    """The prior for what follows each beat and is no filtered ECG, if `residual` shows any.

    The lead has a filter of its own in each of the `parts`, under the prior `local`.
    """
    left, beats = replace(sample, eeg=residual), slice(grid.n_taps, None)
    (gram,), (cross,) = _equations(left, residual, noise, grid, parts[[0, -1]], _BEATS)
    if not (gram.diagonal().min() > 0 and shows_pulse(gram, cross, grid.rate)):
        return None
    local = np.pad(local, [(0, grid.n_taps), (0, 0)])
    joint = zip(*_equations(sample, residual, noise, grid, parts, _BOTH), strict=True)
    grams, crosses = map(np.array, zip(*(unexplained(*part, local) for part in joint), strict=True))
    grams, crosses = grams[:, beats, beats], crosses[:, beats]
    root = choose_prior(grams.sum(axis=0), crosses.sum(axis=0), grid.rate)
    return root if root.size and holds_throughout(grams, crosses, root) else None


def _no_coupling(grid: Grid) -> Coupling:
    deaf = Noise(np.zeros(grid.order + 1), 0.0, 1.0)
    return Coupling.of(deaf, [np.zeros((grid.n_taps, N_SHAPES))], np.eye(grid.n_taps))


def learn_coupling(sample: Sample, grid: Grid, decompose: Decomposition | None) -> Coupling:
    """Learn from one channel of a sample. With too little to go on, it will never be corrected."""
    cells, whole = np.flatnonzero(sample.usable), np.array([0, len(sample.usable)])
    if len(cells) < _FEWEST_CELLS:
        return _no_coupling(grid)
    noise = Noise.learn(sample.eeg, sample, grid)
    (gram,), (cross,) = _equations(sample, sample.eeg, noise, grid, whole)
    if not gram.diagonal().min() > 0:
        return _no_coupling(grid)
    vague = _ELSEWHERE + np.exp(-(((grid.lags - _FIELD[0]) / _FIELD[1]) ** 2))
    vague *= len(cells) * grid.cell / (vague @ gram.diagonal())
    # A rough filter is enough to tell the EEG's spectrum and bursts from the heart's.
    residual = _residual(sample, [posterior_mean(gram, cross, np.diag(vague**0.5))], grid, whole)
    n_parts = min(max(len(cells) // _PART_CELLS, 1), _MOST_PARTS)
    parts = np.insert(whole, 1, cells[np.arange(1, n_parts) * len(cells) // n_parts])
    grams, crosses = _equations(sample, residual, Noise.learn(residual, sample, grid), grid, parts)
    gram, cross = grams.sum(axis=0), crosses.sum(axis=0)
    root = choose_prior(gram, cross, grid.rate)
    taps = posterior_mean(gram, cross, root)

    # One filter for all would mistake a shift for noise, and spread to lags where nothing lies.
    window = best_window(grams, crosses, grid.rate)
    local = np.column_stack([window, taps])
    filters = [posterior_mean(*part, local) for part in zip(grams, crosses, strict=True)]
    residual = _residual(sample, filters, grid, parts)
    noise = Noise.learn(residual, sample, grid)

    # For each reference: the prior's root and floor, the covariance of a change, and its shapes.
    roots, floors = [root], [_RULED_OUT * vague]
    changes, sizes = [_covariance(window, _UNSEEN * vague)], [N_SHAPES]
    pulse = _pulse_prior(sample, residual, noise, grid, parts, np.hstack([local, root]))
    if pulse is not None:
        roots.append(pulse)
        floors.append(np.full(grid.n_taps, _RULED_OUT * np.sum(pulse**2) / grid.n_taps))
        changes.append(_covariance(pulse, floors[1]))
        sizes = [N_SHAPES - _PULSE_SHAPES, _PULSE_SHAPES]
    root, used = linalg.block_diag(*roots), slice(len(roots))
    if root.size:
        if pulse is not None:
            (gram,), (cross,) = _equations(sample, residual, noise, grid, whole, used)
        residual = _residual(sample, [posterior_mean(gram, cross, root)], grid, whole)
        bursts = 0.0 if decompose is None else _bursts(residual, sample, grid, decompose)
        background, residual = replace(sample, eeg=sample.eeg - bursts), residual - bursts
        background_noise = Noise.learn(residual, sample, grid)
        (gram,), (cross,) = _equations(background, residual, background_noise, grid, whole, used)
        noise = noise if pulse is None else background_noise
    learned = posterior_mean(gram, cross, root).reshape(len(roots), -1)
    shapes = list(map(_shapes, learned, changes, sample.references, sizes))
    prior = linalg.block_diag(*map(np.linalg.inv, map(_covariance, roots, floors)))
    return Coupling.of(noise, shapes, gram + prior)
