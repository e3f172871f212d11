"""Learning how the heart reaches one channel: Bayesian generalised least squares."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy import linalg
from scipy.linalg import lapack

from ..._signal.frames import Frames, ratio, smooth
from ...decomposition._engine import Decomposition
from ._filtering import normal_equations
from ._grid import Grid, cell_power
from ._lags import (
    below,
    best_window,
    choose_prior,
    diagonal_mean,
    holds_throughout,
    posterior_mean,
    shows_pulse,
    unexplained,
)
from ._sample import Noise, Sample

N_SHAPES = 32  # Filters whose mixture can change over time. The cost grows with their cube.
_PULSE_SHAPES = 16  # Of those, for the beats, in a channel that needs them.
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
_SHAPE_RANK = 96  # The shapes are sought among this many of the strongest directions.
_LEAD, _BEATS, _BOTH = slice(0, 1), slice(1, 2), slice(0, 2)  # Of the references.
_GLITCH = 10.0  # Times the usual step from one sample to the next.
_SIFTED_SIZE = 5000  # Samples decomposed at once. CEEMDAN reuses its noise modes at equal lengths.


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
    def of(
        cls, noise: Noise, shapes: list[np.ndarray], gram: np.ndarray, priors: list[np.ndarray]
    ) -> "Coupling":
        """From each reference's shapes, the learned filter first, and its taps' prior covariance.

        `gram` is what the data tell of all the taps.
        """
        sizes, both = [part.shape[1] for part in shapes], linalg.block_diag(*shapes)
        reads_beats = np.repeat(np.arange(len(shapes)), sizes) > 0
        mixture = np.concatenate([np.eye(size)[0] for size in sizes])
        unit = linalg.block_diag(*map(below, map(np.linalg.cholesky, priors), shapes))
        precision = both.T @ gram @ both + unit.T @ unit
        return cls(noise, np.hstack(shapes), reads_beats, mixture, precision)

    @cached_property
    def filters(self) -> np.ndarray:
        return self.mix(self.mixture)

    def mix(self, mixtures: np.ndarray) -> np.ndarray:
        """``(..., N_SHAPES) -> (..., 2, n_taps)``."""
        filters = np.zeros((*mixtures.shape[:-1], 2, len(self.shapes)))
        n_lead = N_SHAPES - np.count_nonzero(self.reads_beats)  # The lead's shapes come first.
        filters[..., 0, :] = mixtures[..., :n_lead] @ self.shapes[:, :n_lead].T
        if n_lead < N_SHAPES:
            filters[..., 1, :] = mixtures[..., n_lead:] @ self.shapes[:, n_lead:].T
        return filters


def _equations(
    sample: Sample,
    residual: np.ndarray,
    noise: Noise,
    grid: Grid,
    edges: np.ndarray,
    used: slice = _LEAD,
) -> tuple[np.ndarray, np.ndarray]:
    """The normal equations between each two cell `edges`, weighted by the level of `residual`."""
    left = noise.whiten(residual)
    weights = noise.weigh(cell_power(left, grid.cell), sample.usable)
    white = left if residual is sample.eeg else noise.whiten(sample.eeg)
    references = sample.references[used].through(noise.whitener[::-1])
    return normal_equations(references, white, weights, edges)


def _residual(
    sample: Sample, filters: list[np.ndarray], grid: Grid, edges: np.ndarray
) -> np.ndarray:
    """The EEG that is left by the filters, joined, between each two cell `edges`."""
    residual, bounds = sample.eeg.copy(), [0, *(grid.order + grid.cell * edges[1:])]
    for joined, (start, stop) in zip(filters, pairwise(bounds), strict=True):
        taps = joined.reshape(-1, grid.n_taps)
        residual[start:stop] -= sample.references[: len(taps)].filtered(taps, start, stop).sum(0)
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


def _shapes(taps: np.ndarray, prior: np.ndarray, covariance: np.ndarray, n: int) -> np.ndarray:
    """`n` shapes: the learned filter, then the changes to it that would alter the artifact most."""
    root = np.linalg.cholesky(prior)
    # A pivoted factor's first columns hold the strong directions, at a fifth of the cost of all.
    factor, order, rank, _ = lapack.dpstrf(root.T @ linalg.toeplitz(covariance) @ root, lower=1)
    strong = np.tril(factor[:, :_SHAPE_RANK])[order.argsort()]
    strong[:, rank:] = 0.0
    # All of them, since LAPACK's routine for a few can fail where eigenvalues cluster.
    mixtures = np.linalg.eigh(strong.T @ strong)[1][:, ::-1][:, : n - 1]
    vectors = np.linalg.qr(strong @ mixtures)[0]
    shapes = np.column_stack([taps, root @ vectors])
    return np.pad(shapes, [(0, 0), (0, n - shapes.shape[1])])


def _covariance(root: np.ndarray, floor: np.ndarray) -> np.ndarray:
    """Of a prior, with a floor that rounding cannot undercut."""
    return root @ root.T + np.diag(floor + 1e-12 * np.sum(root**2))


def _may_have_pulse(sample: Sample, residual: np.ndarray, noise: Noise, grid: Grid) -> bool:
    """A quick look, which takes the cells' weights to be alike at all lags from a beat."""
    white, beats = noise.whiten(residual), sample.references[_BEATS].through(noise.whitener[::-1])
    weights = noise.weigh(cell_power(white, grid.cell), sample.usable)
    seen = beats.samples()[0, grid.past : grid.past + len(white)]
    if not (energy := grid.cell * weights @ cell_power(seen, grid.cell)) > 0:
        return False
    weighted = (white * np.repeat(weights, grid.cell))[None]
    cross = beats.products(weighted, np.array([0, len(white)]), grid.n_taps).ravel()
    both_ways = np.r_[sample.covariances[1, grid.order : 0 : -1], sample.covariances[1]]
    covariance = np.correlate(both_ways, np.correlate(noise.whitener, noise.whitener, "full"))
    return shows_pulse(linalg.toeplitz(energy / covariance[0] * covariance), cross, grid.rate)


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
    if not _may_have_pulse(sample, residual, noise, grid):
        return None
    beats = slice(grid.n_taps, None)
    local = np.pad(local, [(0, grid.n_taps), (0, 0)])
    joint = zip(*_equations(sample, residual, noise, grid, parts, _BOTH), strict=True)
    grams, crosses = map(np.array, zip(*(unexplained(*part, local) for part in joint), strict=True))
    grams, crosses = grams[:, beats, beats], crosses[:, beats]
    root = choose_prior(grams.sum(axis=0), crosses.sum(axis=0), grid.rate)
    return root if root.size and holds_throughout(grams, crosses, root) else None


def _no_coupling(grid: Grid) -> Coupling:
    deaf = Noise(np.zeros(grid.order + 1), 0.0, 1.0)
    shapes, mixture = np.zeros((grid.n_taps, N_SHAPES)), np.eye(N_SHAPES)[0]
    return Coupling(deaf, shapes, np.zeros(N_SHAPES, bool), mixture, np.zeros((N_SHAPES,) * 2))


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
    residual = _residual(sample, [diagonal_mean(gram, cross, vague**0.5)], grid, whole)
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
    shapes = list(map(_shapes, learned, changes, sample.covariances[:, : grid.n_taps], sizes))
    return Coupling.of(noise, shapes, gram, list(map(_covariance, roots, floors)))
