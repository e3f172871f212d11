"""Choosing the lags at which a filter has weights, by their Bayesian evidence.

Every weight that is estimated takes a little EEG with it, so a span of a second is affordable only
if most of it is then left at zero. The prior is a sum of a few *windows* of lags, each of one
variance. It is held as a root R, shape ``(n_taps, n)``: the filter is R times n unit normals.
"""

from functools import cache, lru_cache

import numpy as np
from scipy.linalg import lapack

from ..._signal.frames import ratio

_LEAST_EVIDENCE = 10.0  # Log odds that a window needs. Chance gives less, over all that are tried.
_WORTH_REFINING = 3.0  # Of the first, coarse search.
_MOST_WINDOWS = 5
_WIDTHS = (1, 6, 24)  # Tried first, in atoms; then the best window's ends are moved.
_LONGEST_MOVE = 48
_VARIANCES = 10.0 ** np.arange(-2, 8, 0.25)  # Relative to that of one weight's estimate.
_COARSE = 3  # The first search tries only every third.
_LEAST_RIDGE = 1e-11  # Of the trace.
_FACTORS = 12  # Pivots that are multiplied before a logarithm is taken. More might underflow.
_CORNER = 1e300  # Keeps equations positive definite when their right side is added as a row.
_PULSE_SECONDS = 0.024  # Spacing of the smooth atoms: a pulse wave has little above 20 Hz.


_triangle = lru_cache(maxsize=256)(np.tril_indices)


def _factor(gram: np.ndarray) -> np.ndarray:
    """The lower Cholesky factor of ``I + gram``, also where rounding would swamp the I."""
    total = gram.copy()
    total.flat[:: len(gram) + 1] += 1 + _LEAST_RIDGE * gram.trace()
    return np.linalg.cholesky(total)


def below(factor: np.ndarray, right: np.ndarray) -> np.ndarray:
    """Solve with a lower triangular `factor`."""
    return lapack.dtrtrs(factor.T, right, trans=1)[0]


def posterior_mean(gram: np.ndarray, cross: np.ndarray, root: np.ndarray) -> np.ndarray:
    """The filter that the normal equations give under a prior."""
    if root.size == 0:
        return np.zeros(len(cross))
    factor = _factor(root.T @ gram @ root)
    return root @ lapack.dpotrs(factor.T, cross @ root)[0]


def diagonal_mean(gram: np.ndarray, cross: np.ndarray, spread: np.ndarray) -> np.ndarray:
    """`posterior_mean` for the root ``np.diag(spread)``."""
    return spread * lapack.dpotrs(_factor(spread[:, None] * gram * spread).T, spread * cross)[0]


def unexplained(
    gram: np.ndarray, cross: np.ndarray, root: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The normal equations for a further filter, beside one under the prior `root`."""
    if root.size == 0:
        return gram, cross
    both = root.T @ np.column_stack([gram, cross])
    taken = below(_factor(both[:, :-1] @ root), both)
    left = taken[:, :-1].T @ taken
    return gram - left[:, :-1], cross - left[:, -1]


def _best_of(
    equations: np.ndarray, windows: np.ndarray, variances: np.ndarray
) -> tuple[float, np.ndarray, float]:
    """The log evidence, atoms and variance of the best of some equally wide windows."""
    from ..._kernels._simd import LANES, aligned
    from ..._kernels.normal import factor_packs

    (n_windows, n), n_vectors = windows.shape, -(-len(variances) // LANES)
    chosen = np.full((n_windows, n + 1), equations.shape[1] - 1)
    chosen[:, :n] = windows
    rows, columns = _triangle(n + 1)
    places = (chosen[:, rows] * equations.shape[1] + chosen[:, columns]).reshape(-1, 1)
    scales = variances.take(np.arange(n_vectors * LANES), mode="wrap").reshape(-1, 1, LANES)
    n_packs = n_vectors * n_windows
    packs, room = aligned(n_packs, len(rows), LANES), aligned(n_packs + 1, n, LANES)
    sums = np.zeros((2, n_packs, LANES))
    for matrix in equations:
        entries = matrix.take(places)
        for vector, out in zip(scales, packs.reshape(n_vectors, -1, LANES), strict=True):
            np.dot(entries, vector, out=out)
        factor_packs(packs, 1.0, room[0], room[1:], False)
        right = packs[:, -n - 1 : -1]
        sums[0] += np.einsum("pil,pil,pil->pl", right, right, room[1:])
        for first in range(0, n, _FACTORS):
            sums[1] += np.log(np.multiply.reduce(room[1:, first : first + _FACTORS], axis=1))
    fit, narrowing = sums.reshape(2, n_vectors, n_windows, LANES)
    # The right side was scaled by the variance too, which is once too often in its square.
    evidence = 0.5 * (ratio(fit, scales) + narrowing).swapaxes(0, 1).reshape(n_windows, -1)
    window, variance = divmod(np.argmax(evidence), scales.size)
    return evidence[window, variance], windows[window], scales.flat[variance]


def _best_start(equations: np.ndarray, run: np.ndarray, variance: float) -> np.ndarray:
    """The best first part of a run of atoms. One factorisation gives the evidence of them all."""
    n, chosen = len(run), np.append(run, equations.shape[1] - 1)
    places = chosen[:, None] * equations.shape[1] + chosen
    bordered = variance * equations.reshape(len(equations), -1).take(places, axis=1)
    diagonals = np.einsum("sii->si", bordered)
    diagonals += 1 + _LEAST_RIDGE * diagonals.sum(axis=1, keepdims=True)
    diagonals[:, n] = _CORNER
    factors = np.linalg.cholesky(bordered)
    gains = 0.5 * factors[:, n, :n] ** 2 / variance - np.log(np.einsum("sii->si", factors)[:, :n])
    return run[: gains.sum(axis=0).cumsum().argmax() + 1]


@cache
def _windows(n: int, width: int) -> np.ndarray:
    """The overlapping windows that the first search tries among `n` atoms, as rows."""
    starts = np.linspace(0, n - width, min(3 * n // (2 * width), n)).round().astype(int)
    return starts[:, None] + np.arange(width)


def _search(grams: np.ndarray, crosses: np.ndarray) -> tuple[float, np.ndarray, float]:
    n, tried = crosses.shape[1], []
    # With the right side as one more row, a factorisation solves for it on the way.
    equations = np.empty((len(grams), n + 1, n + 1))
    equations[:, :n, :n], equations[:, n, :n], equations[..., n] = grams, crosses, 0.0
    variances = _VARIANCES * ratio(np.array(n), np.trace(grams, axis1=1, axis2=2).mean())
    for width in sorted({min(width, n) for width in _WIDTHS}):
        tried.append(_best_of(equations, _windows(n, width), variances[::_COARSE]))
    evidence, atoms, variance = max(tried, key=lambda found: found[0])
    for again in range(2 if evidence > _WORTH_REFINING else 0):
        onward = np.arange(atoms.min(), min(atoms.max() + _LONGEST_MOVE, n))
        last = _best_start(equations, onward, variance)[-1]
        back = np.arange(last, max(atoms.min() - _LONGEST_MOVE, -1), -1)
        before, atoms = atoms, _best_start(equations, back, variance)
        if again and np.array_equal(atoms, before):
            break
        evidence, atoms, variance = _best_of(equations, atoms[None], variances)
    return evidence, atoms, variance


@cache
def pulse_atoms(n_taps: int, rate: float) -> np.ndarray:
    """Smooth bumps that tile the lags, as columns."""
    spacing = max(_PULSE_SECONDS * rate, 1.0)
    distances = np.arange(n_taps)[:, None] / spacing - np.arange(n_taps / spacing)
    return np.exp(-(np.minimum(np.abs(distances), 6) ** 2))  # The bound avoids slow subnormals.


def best_window(grams: np.ndarray, crosses: np.ndarray, rate: float) -> np.ndarray:
    """The root of the one window that suits several sets of equations, each with its own filter.

    Its atoms are single weights, as for the heart's field, or smooth bumps, as for the pulse. It
    has no columns if the evidence is too weak.
    """
    bumps = pulse_atoms(crosses.shape[1], rate)
    sharp, smooth = _search(grams, crosses), _search(bumps.T @ grams @ bumps, crosses @ bumps)
    evidence, chosen, variance = sharp if sharp[0] >= smooth[0] else smooth
    if not evidence > _LEAST_EVIDENCE:
        return np.empty((len(bumps), 0))
    atoms = np.arange(len(bumps))[:, None] == chosen if sharp[0] >= smooth[0] else bumps[:, chosen]
    return np.sqrt(variance) * atoms


def shows_pulse(gram: np.ndarray, cross: np.ndarray, rate: float) -> bool:
    """Whether rough normal equations may support a smooth filter: a look before `choose_prior`."""
    bumps = pulse_atoms(len(cross), rate)
    return _search((bumps.T @ gram @ bumps)[None], (cross @ bumps)[None])[0] > _LEAST_EVIDENCE / 2


def holds_throughout(grams: np.ndarray, crosses: np.ndarray, root: np.ndarray) -> bool:
    """Whether most sets of equations gain by the filter that the other sets give.

    What the lead's filter misses while the coupling shifts has evidence too, but in one set only.
    """
    gram, cross, gains = grams.sum(axis=0), crosses.sum(axis=0), []
    for own_gram, own_cross in zip(grams, crosses, strict=True):
        taps = posterior_mean(gram - own_gram, cross - own_cross, root)
        gains.append(taps @ (own_cross - 0.5 * own_gram @ taps))
    return len(gains) == 1 or bool(np.median(gains) * len(gains) > _LEAST_EVIDENCE)


def choose_prior(gram: np.ndarray, cross: np.ndarray, rate: float) -> np.ndarray:
    """The root of all the windows that these normal equations support. It may have no columns."""
    nothing = np.empty((len(cross), 0))

    def next_window(others: list[np.ndarray]) -> list[np.ndarray]:
        left_gram, left_cross = unexplained(gram, cross, np.hstack([nothing, *others]))
        window = best_window(left_gram[None], left_cross[None], rate)
        return [window] if window.size else []

    windows: list[np.ndarray] = []
    while len(windows) < _MOST_WINDOWS and (found := next_window(windows)):
        windows += found
    # An early window may have stood in for a later one, so each is chosen again beside the rest.
    for _ in range(len(windows) if len(windows) > 1 else 0):
        windows = windows[1:] + next_window(windows[1:])
    return np.hstack([nothing, *windows])
