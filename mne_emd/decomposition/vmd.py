"""Variational mode decomposition.

For given centre frequencies, the modes that the paper's iteration tends to have a closed form: each
is the signal through a real filter. So only the centres are iterated, on the power spectrum.
"""

import warnings
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy import fft

from .._checks import check_integer, check_number, check_option
from ._base import BaseDecomposer
from ._engine import Decomposition

_USUAL_MODES = 8
# The centres are sought on a spectrum of so many bins, so a round costs the same at any length.
_N_BINS = 512
# Two centres share one rhythm if they differ by fewer cycles in the whole signal than the first of
# these, which its spectrum cannot resolve, and by less than the second as a share of the frequency.
_SAME_CYCLES, _SAME_SHARE = 2.5, 0.2
_NEAREST = 1e-12  # Keeps a mode's pull finite at its own centre.


def _pulls(freqs: np.ndarray, centres: np.ndarray, alpha: float) -> np.ndarray:
    """A mode's gain is its pull over one plus the pulls of all modes."""
    distance = freqs - centres
    distance *= distance
    distance += _NEAREST / alpha
    return np.divide(1 / alpha, distance, out=distance)


def _pooled(power: np.ndarray, freqs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The power and its mean frequency in bins that are finest at the slow end, where EEG is."""
    starts = np.unique(np.arange(_N_BINS) ** 2 * len(freqs) // _N_BINS**2)
    total = np.add.reduceat(power, starts, axis=1)
    moment = np.add.reduceat(power * freqs, starts, axis=1)
    return total, moment / np.where(total > 0, total, 1)


def _first_centres(power: np.ndarray, freqs: np.ndarray, n_modes: int, alpha: float) -> np.ndarray:
    """Each centre in turn goes where those before it leave the greatest cost."""
    centres, pull = np.empty((len(power), n_modes)), np.ones(power.shape)
    for k in range(n_modes):
        centres[:, k] = freqs[np.arange(len(power)), (power / pull).argmax(axis=1)]
        pull += _pulls(freqs, centres[:, k, None], alpha)
    return centres


def _find_centres(
    power: np.ndarray, freqs: np.ndarray, n_modes: int, alpha: float, tolerance: float, rounds: int
) -> np.ndarray:
    """Each row's centre frequencies, falling. A row stops by itself, whatever the others do."""
    centres = _first_centres(power, freqs, n_modes, alpha)
    rows, now = np.arange(len(power)), centres.copy()
    for _ in range(rounds):
        weights = _pulls(freqs[:, None], now[:, :, None], alpha)
        shared = power / (1 + weights.sum(axis=1)) ** 2
        weights *= weights
        moment = np.einsum("rkf,rf->rk", weights, shared * freqs)
        centres[rows] = new = moment / np.einsum("rkf,rf->rk", weights, shared)
        moving, now = np.abs(new - now).max(axis=1) > tolerance, new
        if not moving.all():
            rows, now, power, freqs = rows[moving], now[moving], power[moving], freqs[moving]
            if not rows.size:
                break
    return np.sort(centres)[:, ::-1]


def variational_modes(
    signals: np.ndarray,
    ties: np.ndarray,
    *,
    n_modes: int,
    alpha: float,
    tolerance: float,
    max_rounds: int,
    whole: bool,
) -> Iterator[np.ndarray]:
    """The modes of each row. With `whole`, the nearest mode takes what the filters leave."""
    # The cosine transform is the Fourier transform of the mirrored signal that the paper uses.
    spectra = fft.dct(signals)
    spectra[:, 0] = 0.0
    freqs = np.arange(spectra.shape[1]) / (2 * spectra.shape[1])
    centres = _find_centres(*_pooled(spectra**2, freqs), n_modes, alpha, tolerance, max_rounds)
    spectra /= 1 + sum(_pulls(freqs, centres[:, k, None], alpha) for k in range(n_modes))
    edges = np.pad((centres[:, 1:] + centres[:, :-1]) / 2, [(0, 0), (1, 1)], constant_values=(1, 0))
    near = np.minimum(_SAME_CYCLES / signals.shape[1], _SAME_SHARE * centres[:, :-1])
    owners = np.pad((-np.diff(centres) >= near).cumsum(axis=1), [(0, 0), (1, 0)])
    for mode in range(owners.max() + 1):
        gains = np.zeros(spectra.shape)
        for k in np.flatnonzero((owners == mode).any(axis=0)):
            own = _pulls(freqs, centres[:, k, None], alpha)
            if whole:
                own += (freqs < edges[:, k, None]) & (freqs >= edges[:, k + 1, None])
            np.add(gains, own, out=gains, where=owners[:, k, None] == mode)
        gains *= spectra
        yield fft.idct(gains, overwrite_x=True)


def warn_if_variational(decomposer: Any, outcome: str) -> None:
    """For analyses of a mode's shape or envelope, which narrow bands do not keep."""
    if isinstance(decomposer, VMD):
        warnings.warn(
            "VMD puts a rhythm's harmonics, and the side bands of its changes in size, into modes "
            f"of their own, so {outcome}. Leave decomposer out, to use EMD.",
            RuntimeWarning,
            stacklevel=3,
        )


class VMD(BaseDecomposer):
    """Variational mode decomposition of each channel (Dragomiretskiy and Zosso 2014).

    It finds the narrow bands that together explain a signal best. It parts steady rhythms that
    are too close for `EMD`, but each mode is a band-pass filter's output, and so nearly a sine.

    Parameters
    ----------
    max_imfs : int | None
        The number of modes. They are found together, so another number changes them all. None
        means 8. Modes that share one steady rhythm are added up, which leaves rows of zeros.
    alpha : float
        The penalty on bandwidth. A lone mode has half its gain ``sfreq / sqrt(alpha)`` hertz from
        its centre.
    leftover : {"residue", "modes"} | None
        Where that goes which lies in no mode's band: to the residue, as in the paper without its
        Lagrange multiplier, or to the mode with the nearest centre, so that the residue is only
        the offset. None means "residue", but "modes" as the ``decomposer=`` of a cleaner or an
        analysis, since those take the residue for a slow trend.
    tolerance : float
        The search ends when no centre moves by more than this, in cycles a sample.
    max_rounds : int
        Most rounds of the search.
    picks, sfreq, n_jobs, verbose
        As in `EMD`.

    References
    ----------
    Dragomiretskiy, K., and Zosso, D. (2014). Variational mode decomposition. IEEE Transactions on
    Signal Processing, 62(3), 531-544. doi:10.1109/TSP.2013.2288675

    Examples
    --------
    >>> import numpy as np
    >>> tones = np.cos(2 * np.pi * np.outer([31, 12, 8], np.arange(5000) / 250))
    >>> modes = VMD(max_imfs=3).fit_transform([1, 2, 3] @ tones)
    >>> print(modes.shape, np.abs(modes[:, 500:-500]).max(axis=1).round(1))
    (4, 5000) [1. 2. 3. 0.]
    """

    def __init__(
        self,
        *,
        max_imfs: int | None = None,
        alpha: float = 2000.0,
        leftover: str | None = None,
        tolerance: float = 1e-6,
        max_rounds: int = 500,
        picks: Any = None,
        sfreq: float | None = None,
        n_jobs: int | None = None,
        verbose: Any = None,
    ) -> None:
        self.max_imfs = max_imfs
        self.alpha = alpha
        self.leftover = leftover
        self.tolerance = tolerance
        self.max_rounds = max_rounds
        self.picks = picks
        self.sfreq = sfreq
        self.n_jobs = n_jobs
        self.verbose = verbose

    def _build(self, sfreq: float | None, seed: int) -> Decomposition:
        leftover = "residue" if self.leftover is None else self.leftover
        check_option("leftover", leftover, ("residue", "modes"))
        split = partial(
            variational_modes,
            n_modes=self.max_imfs or _USUAL_MODES,
            alpha=check_number("alpha", self.alpha, above=1e-6, below=1e12),
            tolerance=check_number("tolerance", self.tolerance),
            max_rounds=check_integer("max_rounds", self.max_rounds, high=10_000),
            whole=leftover == "modes",
        )
        return Decomposition(split, self.max_imfs, self.n_jobs)
