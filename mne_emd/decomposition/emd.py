"""Plain empirical mode decomposition."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from .._kernels.sift import Rule
from ._base import BaseDecomposer
from ._engine import Decomposition
from ._pyemd import pyemd_modes, run_emd, uses_pyemd
from ._sifting import all_modes, fewest_extrema, first_modes, make_rule


def emd_modes(residues: np.ndarray, ties: np.ndarray, *, rule: Rule) -> Iterator[np.ndarray]:
    """Peel modes off each row of `residues`, in place, until none has any left."""
    while (modes := first_modes(residues, ties, rule)).any():
        residues -= modes
        yield modes


class EMD(BaseDecomposer):
    """Empirical mode decomposition of each channel (Huang et al. 1998).

    Parameters
    ----------
    max_imfs : int | None
        With a number k there are always k + 1 rows: zero modes fill the place of missing ones. With
        None, as many as the richest signal needs.
    stop : {"fixed", "sd_cauchy", "sd_pointwise", "s_number", "rilling"}
        When sifting ends: after `n_sifts`; when SD, in either form, falls below `threshold`; when
        extrema and zero crossings have agreed for `threshold` sifts in a row; or by Rilling's rule.
    n_sifts : int
        Sifts a mode, for ``stop="fixed"``.
    threshold : float | tuple of float | None
        The other rules' limit. None means 0.2, 0.3, 4 and ``(0.05, 0.5, 0.05)`` in turn; the last
        is (θ₁, θ₂, α).
    max_sifts : int
        Most sifts a mode, for the other rules.
    ends : {"auto", "clamp", "rilling", "samples", "mirror", "slope"}
        How envelopes reach the ends of the signal. "auto" is "clamp", or PyEMD's own "rilling" with
        that back end. "mirror" and "slope" can fall short of the ends, and then overshoot.
    backend : {"numba", "pyemd"}
        "pyemd" runs the EMD-signal package, with ``stop="fixed"`` or ``"s_number"`` only.
    picks : str | list | slice | None
        Channels to decompose. None means all good brain channels, or every row of an array.
    sfreq : float | None
        Sampling rate of an array, in hertz. Not needed here.
    n_jobs : int | None
        Signals decomposed at once. None means 1, unless ``joblib.parallel_config`` says otherwise.
    verbose : bool | str | int | None
        MNE's log level during a call.

    Attributes
    ----------
    ch_names_ : list of str
        The channels that are decomposed.
    sfreq_ : float | None
        The sampling rate that `fit` saw.

    References
    ----------
    Huang, N. E., Shen, Z., Long, S. R., Wu, M. C., Shih, H. H., Zheng, Q., Yen, N. C., Tung, C. C.,
    and Liu, H. H. (1998). The empirical mode decomposition and the Hilbert spectrum for nonlinear
    and non-stationary time series analysis. Proceedings of the Royal Society of London A,
    454(1971), 903-995. doi:10.1098/rspa.1998.0193

    Rilling, G., Flandrin, P., and Gonçalves, P. (2003). On empirical mode decomposition and its
    algorithms. 6th IEEE-EURASIP Workshop on Nonlinear Signal and Image Processing (NSIP).

    Ciniburk, J. (2010). EMD overshoot effect in ERP detection: ERP detection related specifics of
    the empirical mode decomposition in EEG analysis. SciTePress.

    Examples
    --------
    >>> import numpy as np
    >>> t = np.arange(1000) / 250
    >>> x = np.sin(2 * np.pi * 30 * t) + np.sin(2 * np.pi * 3 * t)
    >>> modes = EMD(max_imfs=4).fit_transform(x)
    >>> modes.shape, np.allclose(modes.sum(axis=0), x)
    ((5, 1000), True)
    """

    def __init__(
        self,
        *,
        max_imfs: int | None = None,
        stop: str = "fixed",
        n_sifts: int = 10,
        threshold: Any = None,
        max_sifts: int = 1000,
        ends: str = "auto",
        backend: str = "numba",
        picks: Any = None,
        sfreq: float | None = None,
        n_jobs: int | None = None,
        verbose: Any = None,
    ) -> None:
        self.max_imfs = max_imfs
        self.stop = stop
        self.n_sifts = n_sifts
        self.threshold = threshold
        self.max_sifts = max_sifts
        self.ends = ends
        self.backend = backend
        self.picks = picks
        self.sfreq = sfreq
        self.n_jobs = n_jobs
        self.verbose = verbose

    def _build(self, sfreq: float | None, seed: int) -> Decomposition:
        rule = make_rule(self.stop, self.n_sifts, self.threshold, self.max_sifts, self.ends)
        fewest = fewest_extrema(rule)
        if uses_pyemd(self.backend, self.stop, self.ends):
            split = partial(pyemd_modes, run=partial(run_emd, rule=rule), max_imfs=self.max_imfs)
            return Decomposition(split, self.max_imfs, self.n_jobs, fewest)
        split, fill = partial(emd_modes, rule=rule), partial(all_modes, rule=rule)
        return Decomposition(split, self.max_imfs, self.n_jobs, fewest, fill=fill)
