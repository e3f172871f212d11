"""Decompositions of all channels together, so that a mode's index means one band in each."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from .._checks import check_integer, check_number, check_option
from .._kernels.multivariate import make_space, padded_directions, padded_rows, sift_multivariate
from .._kernels.sift import THRESHOLDS, Rule
from .._kernels.spline import room_for_knots
from .._parallel import interruptibly
from ._base import BaseDecomposer
from ._directions import make_directions
from ._engine import Decomposition, Splitter
from ._fgn import fractional_gaussian_noise
from ._sifting import make_rule

MOST_DIRECTIONS = 4096
_THRESHOLDS = (0.075, 0.75, 0.075)
_TIE = 1e-10  # Above the rounding error of the kernel's integration.
_LONG_CALL = 2e9  # Samples times directions in a sift that may take a second.
_WORK_ROWS = 80  # The kernel's work arrays that do not grow with the channels, in signal lengths.


def memd_modes(
    residues: np.ndarray, ties: np.ndarray, *, directions: str, n_directions: int, rule: Rule
) -> Iterator[np.ndarray]:
    """Peel joint modes off the channels in `residues`, in place."""
    n_channels, n_times = residues.shape
    vectors = make_directions(directions, n_directions, n_channels)
    mode = padded_rows(n_channels, n_times)
    tie = ties.max() * np.sqrt(n_channels) + _TIE * np.abs(residues).max()
    test = rule if rule.stop == THRESHOLDS else None
    space = (*room_for_knots(n_times), *make_space(*residues.shape))
    args = (mode, n_times, tie, padded_directions(vectors), len(vectors), test, *space)
    long = max(n_channels, 8) * n_times * len(vectors) > _LONG_CALL
    sift = partial(interruptibly, sift_multivariate) if long else sift_multivariate
    while True:
        mode[:, :n_times] = residues
        for done in range(rule.max_sifts):
            possible, changed = sift(*args)
            if not possible and done == 0:
                return
            if not changed:
                break
        residues -= mode[:, :n_times]
        yield mode[:, :n_times].copy()


def standardised_modes(
    signals: np.ndarray, ties: np.ndarray, *, split: Splitter
) -> Iterator[np.ndarray]:
    """Give every channel the same say in the projections, whatever its unit."""
    spread = signals.std(axis=1, keepdims=True)
    scaled = signals / np.where(spread > 0, spread, 1.0)
    for modes in split(scaled, ties * np.abs(scaled).max()):
        yield modes * spread


def noise_assisted_modes(
    signals: np.ndarray,
    ties: np.ndarray,
    *,
    split: Splitter,
    n_noise: int,
    noise_std: float,
    hurst: float,
    seed: int,
) -> Iterator[np.ndarray]:
    """Decompose with channels of noise beside the signal, and drop those from each mode."""
    noise = fractional_gaussian_noise(n_noise, signals.shape[1], hurst=hurst, random_state=seed)
    noise *= noise_std * np.sqrt(signals.var(axis=1).mean())
    for modes in split(np.vstack([signals, noise]), ties):
        yield modes[: len(signals)]


class MEMD(BaseDecomposer):
    """Multivariate EMD (Rehman and Mandic 2010).

    The local mean is the mean of the envelopes through the maxima and through the minima of the
    signal's projection on each direction. The ends are those of ``EMD(ends="clamp")``.

    Parameters
    ----------
    n_directions : int
        Directions of projection.
    directions : {"auto", "hammersley", "orthogonal"}
        "hammersley" is the published set. It bunches up as channels are added, so "auto" changes
        to "orthogonal", a stack of orthonormal bases, above 16 channels.
    standardize : bool
        Scale the channels to one variance for the sifting. Use it for channels in unlike units.
    stop : {"fixed", "rilling"}
        When sifting ends: after `n_sifts`, or when the mean's norm is small against the amplitude.
    threshold : tuple of float | None
        (θ₁, θ₂, α) for "rilling". None means ``(0.075, 0.75, 0.075)``.
    max_imfs, n_sifts, max_sifts, picks, sfreq, verbose
        As in `EMD`.
    n_jobs : int | None
        Epochs decomposed at once.

    References
    ----------
    Rehman, N., and Mandic, D. P. (2010). Multivariate empirical mode decomposition. Proceedings of
    the Royal Society A, 466(2117), 1291-1302. doi:10.1098/rspa.2009.0502

    Examples
    --------
    >>> import numpy as np
    >>> x = np.random.default_rng(0).standard_normal((3, 500))
    >>> MEMD(max_imfs=4).fit_transform(x).shape
    (3, 5, 500)
    """

    _joint = True

    def __init__(
        self,
        *,
        n_directions: int = 64,
        directions: str = "auto",
        standardize: bool = False,
        max_imfs: int | None = None,
        stop: str = "fixed",
        n_sifts: int = 10,
        threshold: Any = None,
        max_sifts: int = 1000,
        picks: Any = None,
        sfreq: float | None = None,
        n_jobs: int | None = None,
        verbose: Any = None,
    ) -> None:
        self.n_directions = n_directions
        self.directions = directions
        self.standardize = standardize
        self.max_imfs = max_imfs
        self.stop = stop
        self.n_sifts = n_sifts
        self.threshold = threshold
        self.max_sifts = max_sifts
        self.picks = picks
        self.sfreq = sfreq
        self.n_jobs = n_jobs
        self.verbose = verbose

    def _splitter(self, seed: int) -> Splitter:
        check_option("stop", self.stop, ("fixed", "rilling"))
        check_option("directions", self.directions, ("auto", "hammersley", "orthogonal"))
        usual = self.stop == "rilling" and self.threshold is None
        threshold = _THRESHOLDS if usual else self.threshold
        return partial(
            memd_modes,
            directions=self.directions,
            n_directions=check_integer("n_directions", self.n_directions, high=MOST_DIRECTIONS),
            rule=make_rule(self.stop, self.n_sifts, threshold, self.max_sifts, "clamp"),
        )

    def _build(self, sfreq: float | None, seed: int) -> Decomposition:
        split = self._splitter(seed)
        if self.standardize:
            split = partial(standardised_modes, split=split)
        return Decomposition(split, self.max_imfs, self.n_jobs, joint=True, extra_rows=_WORK_ROWS)


class NAMEMD(MEMD):
    """Noise-assisted multivariate EMD (Rehman and Mandic 2011).

    Channels of fractional Gaussian noise, decomposed beside the data and then dropped, hold the
    modes to a regular ladder of bands. No noise is added to the data themselves.

    Parameters
    ----------
    n_noise : int
        Channels of noise.
    noise_std : float
        Relative to the root mean square of the channels' standard deviations.
    hurst : float
        The noise's Hurst exponent, between 0 and 1; 0.5 is white.
    random_state : int | numpy.random.Generator | None
        Seeds the noise at `fit`. Every epoch gets the same noise.
    n_directions, directions, standardize, stop, threshold, n_jobs
        As in `MEMD`. The noise counts towards the channels.
    max_imfs, n_sifts, max_sifts, picks, sfreq, verbose
        As in `EMD`.

    References
    ----------
    Rehman, N., and Mandic, D. P. (2011). Filter bank property of multivariate empirical mode
    decomposition. IEEE Transactions on Signal Processing, 59(5), 2421-2426.
    doi:10.1109/TSP.2011.2106779

    Examples
    --------
    >>> import numpy as np
    >>> x = np.sin(np.arange(500) / [[3.0], [20.0]])
    >>> NAMEMD(max_imfs=6, random_state=0).fit_transform(x).shape
    (2, 7, 500)
    """

    def __init__(
        self,
        *,
        n_noise: int = 2,
        noise_std: float = 0.25,
        hurst: float = 0.5,
        n_directions: int = 64,
        directions: str = "auto",
        standardize: bool = False,
        max_imfs: int | None = None,
        stop: str = "fixed",
        n_sifts: int = 10,
        threshold: Any = None,
        max_sifts: int = 1000,
        random_state: Any = None,
        picks: Any = None,
        sfreq: float | None = None,
        n_jobs: int | None = None,
        verbose: Any = None,
    ) -> None:
        super().__init__(
            n_directions=n_directions,
            directions=directions,
            standardize=standardize,
            max_imfs=max_imfs,
            stop=stop,
            n_sifts=n_sifts,
            threshold=threshold,
            max_sifts=max_sifts,
            picks=picks,
            sfreq=sfreq,
            n_jobs=n_jobs,
            verbose=verbose,
        )
        self.n_noise = n_noise
        self.noise_std = noise_std
        self.hurst = hurst
        self.random_state = random_state

    def _splitter(self, seed: int) -> Splitter:
        return partial(
            noise_assisted_modes,
            split=super()._splitter(seed),
            n_noise=check_integer("n_noise", self.n_noise, high=64),
            noise_std=check_number("noise_std", self.noise_std, below=1e3),
            hurst=check_number("hurst", self.hurst, below=1.0),
            seed=seed,
        )
