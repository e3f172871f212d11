"""Noise-assisted decompositions of one channel at a time."""

from collections.abc import Callable, Iterable, Iterator
from functools import lru_cache, partial
from itertools import chain, islice
from typing import Any

import numpy as np

from .._checks import check_integer, check_number
from .._kernels.sift import Rule
from .._parallel import parallel_map, runs_in_turn
from ._base import BaseDecomposer
from ._engine import MOST_MODES, Decomposition
from ._pyemd import pyemd_modes, run_ceemdan, run_eemd, uses_pyemd
from ._sifting import assisted_first_modes, count_extrema, first_modes, make_rule

MOST_TRIALS = 10_000
# Trials times samples up to which the noise's modes are kept for the next signal: 25 MB or so.
_LARGEST_CACHED = 2**18
_TASK_SIZE = 2**15
_NOISE_TIE = 2.0**-41  # Rounding error of sifted unit noise.


def _peel_trials(
    trials: np.ndarray, tie: float, rule: Rule, n_jobs: int | None
) -> Iterator[np.ndarray]:
    """Plain EMD of all rows, in place, a mode at a time with the rows shared out."""
    size = _LARGEST_CACHED if runs_in_turn(n_jobs) else _TASK_SIZE
    step = max(size // trials.shape[1], 1)
    parts = [trials[start : start + step] for start in range(0, len(trials), step)]
    for _ in range(MOST_MODES):
        tasks = ((part, np.full(len(part), tie), rule) for part in parts)
        results = list(parallel_map(first_modes, tasks, len(parts), n_jobs))
        modes = np.concatenate(results) if len(results) > 1 else results[0]
        if not any(mode.any() for mode in modes):
            return
        trials -= modes
        yield modes


def eemd_modes(
    signals: np.ndarray,
    ties: np.ndarray,
    *,
    rule: Rule,
    n_trials: int,
    noise_std: float,
    seed: int,
    n_jobs: int | None,
) -> Iterator[np.ndarray]:
    """Mean modes of noisy copies. The noise comes in opposite pairs, so its mean is zero."""
    noise = np.random.default_rng(seed).standard_normal((-(-n_trials // 2), signals.shape[1]))
    noise = np.concatenate([noise, -noise])[:n_trials]
    ensembles = [
        _peel_trials(x + noise_std * x.std() * noise, tie, rule, n_jobs)
        for x, tie in zip(signals, ties, strict=True)
    ]
    nothing = np.zeros((1, signals.shape[1]))
    while (modes := np.array([next(e, nothing).mean(axis=0) for e in ensembles])).any():
        yield modes


def _noise_modes(
    seed: int, shape: tuple[int, int], rule: Rule, n_jobs: int | None
) -> Iterator[np.ndarray]:
    noise = np.random.default_rng(seed).standard_normal(shape)
    for index, modes in enumerate(_peel_trials(noise, _NOISE_TIE, rule, n_jobs)):
        if index == 0:  # The first step's signal-to-noise ratio is set exactly.
            for mode in modes:
                mode /= mode.std() or 1.0
        yield modes


@lru_cache(maxsize=3)
def _cached_noise_modes(limit: int | None, *args: Any) -> tuple[np.ndarray, ...]:
    return tuple(islice(_noise_modes(*args), limit))


def ceemdan_modes(
    residues: np.ndarray,
    ties: np.ndarray,
    *,
    rule: Rule,
    n_trials: int,
    noise_std: float,
    seed: int,
    n_jobs: int | None,
    max_imfs: int | None,
) -> Iterator[np.ndarray]:
    """Each residue is the mean local mean of the one before plus the next mode of white noise."""
    n_times = residues.shape[1]
    args = (seed, (n_trials, n_times), rule, n_jobs)
    cacheable = n_trials * n_times <= _LARGEST_CACHED
    levels: Iterable[np.ndarray] = (
        _cached_noise_modes(max_imfs, *args) if cacheable else _noise_modes(*args)
    )
    # Should the noise run out of modes first, plain EMD finishes the work.
    for noise in chain(levels, [np.zeros((1, n_times))] * MOST_MODES):
        lively = count_extrema(residues, ties) >= 3
        if not lively.any():
            return
        gains = noise_std * residues[lively].std(axis=1)
        mean, _ = assisted_first_modes(residues[lively], ties[lively], rule, noise, gains, n_jobs)
        modes = np.zeros(residues.shape)
        modes[lively] = mean - gains[:, None] * noise.mean(axis=0)
        residues -= modes
        yield modes


class _Ensemble(BaseDecomposer):
    """The parameters that EEMD and CEEMDAN share."""

    def __init__(
        self,
        *,
        n_trials: int = 50,
        noise_std: float = 0.2,
        max_imfs: int | None = None,
        stop: str = "fixed",
        n_sifts: int = 10,
        threshold: Any = None,
        max_sifts: int = 1000,
        ends: str = "auto",
        backend: str = "numba",
        random_state: Any = None,
        picks: Any = None,
        sfreq: float | None = None,
        n_jobs: int | None = None,
        verbose: Any = None,
    ) -> None:
        self.n_trials = n_trials
        self.noise_std = noise_std
        self.max_imfs = max_imfs
        self.stop = stop
        self.n_sifts = n_sifts
        self.threshold = threshold
        self.max_sifts = max_sifts
        self.ends = ends
        self.backend = backend
        self.random_state = random_state
        self.picks = picks
        self.sfreq = sfreq
        self.n_jobs = n_jobs
        self.verbose = verbose

    def _assemble(
        self, ours: Callable[..., Any], theirs: Callable[..., Any], seed: int
    ) -> Decomposition:
        n_trials = check_integer("n_trials", self.n_trials, high=MOST_TRIALS)
        settings = {
            "rule": make_rule(self.stop, self.n_sifts, self.threshold, self.max_sifts, self.ends),
            "n_trials": n_trials,
            "noise_std": check_number("noise_std", self.noise_std, below=1e3),
            "seed": seed,
        }
        split = partial(ours, n_jobs=self.n_jobs, **settings)
        if uses_pyemd(self.backend, self.stop, self.ends):
            split = partial(pyemd_modes, run=partial(theirs, **settings), max_imfs=self.max_imfs)
        return Decomposition(
            split, self.max_imfs, self.n_jobs, trials=n_trials, extra_rows=5 * n_trials
        )


class EEMD(_Ensemble):
    """Ensemble EMD: the mean of the modes of many noisy copies (Wu and Huang 2009).

    Parameters
    ----------
    n_trials : int
        Noisy copies of each signal. They come in pairs of opposite noise, so an even number leaves
        none of it in the residue.
    noise_std : float
        Of the white noise, relative to the signal's standard deviation.
    random_state : int | numpy.random.Generator | None
        Seeds the noise at `fit`. All signals of one length get the same noise, so a result depends
        neither on `n_jobs` nor on the other signals.
    max_imfs, stop, n_sifts, threshold, max_sifts, ends, backend, picks, sfreq, n_jobs, verbose
        As in `EMD`.

    References
    ----------
    Wu, Z., and Huang, N. E. (2009). Ensemble empirical mode decomposition: a noise-assisted data
    analysis method. Advances in Adaptive Data Analysis, 1(1), 1-41. doi:10.1142/S1793536909000047

    Examples
    --------
    >>> import numpy as np
    >>> x = np.sin(np.arange(500) / 5)
    >>> EEMD(n_trials=20, max_imfs=5, random_state=0).fit_transform(x).shape
    (6, 500)
    """

    def _build(self, sfreq: float | None, seed: int) -> Decomposition:
        return self._assemble(eemd_modes, run_eemd, seed)


class CEEMDAN(_Ensemble):
    """Complete ensemble EMD with adaptive noise, in its improved form (Colominas et al. 2014).

    Parameters
    ----------
    n_trials : int
        Realisations of the noise.
    noise_std : float
        The paper's ε: the noise's size relative to what is left of the signal.
    random_state : int | numpy.random.Generator | None
        Seeds the noise at `fit`. All signals of one length get the same noise, so a result depends
        neither on `n_jobs` nor on the other signals.
    max_imfs, stop, n_sifts, threshold, max_sifts, ends, backend, picks, sfreq, n_jobs, verbose
        As in `EMD`.

    References
    ----------
    Colominas, M. A., Schlotthauer, G., and Torres, M. E. (2014). Improved complete ensemble EMD: a
    suitable tool for biomedical signal processing. Biomedical Signal Processing and Control, 14,
    19-29. doi:10.1016/j.bspc.2014.06.009

    Examples
    --------
    >>> import numpy as np
    >>> x = np.sin(np.arange(500) / 5)
    >>> modes = CEEMDAN(n_trials=20, random_state=0).fit_transform(x)
    >>> np.allclose(modes.sum(axis=0), x)
    True
    """

    def _build(self, sfreq: float | None, seed: int) -> Decomposition:
        return self._assemble(partial(ceemdan_modes, max_imfs=self.max_imfs), run_ceemdan, seed)
