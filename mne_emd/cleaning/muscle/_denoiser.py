"""Removal of muscle and broadband noise."""

import math
import warnings
from functools import partial
from typing import Any

import numpy as np

from ..._checks import check_number
from ..._containers import SKIP, Signals
from .._base import KEEP
from .._blockwise import BlockCleaner
from .._mode_scaling import BUFFER_SECONDS, ModeScaling, half_overlap
from ..drift._published import detrending_factors
from . import _adaptive as adaptive
from ._published import denoising_factors

_LOWEST_CUTOFF = 1.0  # Hertz. Blocks grow as the cut-off falls.


class _Unchanged:
    """The `Rule` for data with nothing above the cut-off."""

    labels = ["signal"]  # noqa: RUF012

    def clean(self, x: np.ndarray, channels: np.ndarray) -> np.ndarray:
        return x

    def gains(self, x: np.ndarray, channels: np.ndarray) -> np.ndarray:
        return np.ones_like(x[:, None])


class EMDDenoiser(BlockCleaner):
    """Remove muscle and broadband noise from each channel, and leave clean stretches alone.

    Parameters
    ----------
    method : "adaptive" | "published"
        "adaptive" finds the noisy moments and there scales each mode by its share of brain
        activity. It also repairs single-sample glitches. "published" is Santillán-Guzmán et al.:
        in each block, it scales down the modes whose power lies mostly above `cutoff`.
    cutoff : float
        In hertz: the top of the brain activity that matters. Noise is measured above it. At or
        above the Nyquist frequency there is a warning, and no noise is removed.
    latency : float | None
        In seconds: how far an output sample may depend on later input, which is the delay in live
        use. None means 4 s, or for "adaptive" 120 periods of `cutoff`. For "published" it is the
        length of the buffer.
    threshold : float
        For "published": in decibels, the ratio of power below to power above `cutoff` under which
        a mode is scaled down.
    detrend : bool
        For "published": also detrend as ``EnergyDetrender(method="published")`` does, from the same
        decomposition, as in the paper.
    decomposer : decomposer | None
        None means a `MaskedEMD` with strong masks, or for "published" an `EMD` with 12 sifts, 12
        modes and ``ends="samples"``. Masks and mode counts left at None are filled in.
    picks : str | list | slice | None
        Channels to clean, by name, type or index. None means all good brain channels.
    sfreq : float | None
        Sampling rate of an array, in hertz.
    output : "same" | "array"
        Whether `transform` returns the kind of object that it got, or the cleaned channels alone.
    skip_by_annotation : str | list of str
        A Raw is cut at annotations that start with one of these; what they cover stays as it is.
    keep_by_annotation : str | list of str | None
        What is under annotations that start like this stays as it is, and `fit` learns nothing from
        it. Never give seizure or class labels: under cross-validation that would leak them.
    n_jobs : int | None
        Threads; -1 means all cores. The result does not depend on it.
    verbose : bool | str | int | None
        MNE's logging level.

    Attributes
    ----------
    ch_names_ : list of str
        The channels that are cleaned.
    sfreq_ : float
        Their rate, in hertz.
    latency_ : float
        The latency reached, in seconds: at most `latency`.

    References
    ----------
    Santillán-Guzmán, A., Fischer, M., Heute, U., and Schmidt, G. Real-time empirical mode
    decomposition for EEG signal enhancement. Kiel University.

    Examples
    --------
    >>> from mne_emd import metrics, simulation
    >>> raw, truth = simulation.simulate_raw(duration=30, artifacts=["muscle"], random_state=0)
    >>> cleaned = EMDDenoiser(verbose=False).fit_transform(raw)
    >>> metrics.relative_error(cleaned, truth) < 0.5 * metrics.relative_error(raw, truth)
    True
    """

    # The background of a channel is a few numbers, which these spans fix well.
    _fit_seconds = 120.0
    _piece_seconds = 5.0

    def __init__(
        self,
        *,
        method: str = "adaptive",
        cutoff: float = 30.0,
        latency: float | None = None,
        threshold: float = 0.0,
        detrend: bool = False,
        decomposer: Any = None,
        picks: Any = None,
        sfreq: float | None = None,
        keep_by_annotation: Any = KEEP,
        output: str = "same",
        skip_by_annotation: Any = SKIP,
        n_jobs: int | None = None,
        verbose: Any = None,
    ) -> None:
        self.method = method
        self.cutoff = cutoff
        self.latency = latency
        self.threshold = threshold
        self.detrend = detrend
        self.decomposer = decomposer
        self.picks = picks
        self.sfreq = sfreq
        self.keep_by_annotation = keep_by_annotation
        self.output = output
        self.skip_by_annotation = skip_by_annotation
        self.n_jobs = n_jobs
        self.verbose = verbose

    @property
    def _removes_baseline(self) -> bool:
        return bool(self.detrend)

    def _fit(self, pieces: list[np.ndarray], signals: Signals) -> None:
        sfreq, cutoff = self.sfreq_, check_number("cutoff", self.cutoff, above=_LOWEST_CUTOFF)
        threshold = check_number("threshold", self.threshold, above=-300, below=300)
        if not isinstance(self.detrend, bool | np.bool_):
            raise ValueError(f"detrend must be True or False; got {self.detrend!r}.")
        if self.method == "adaptive" and (self.detrend or threshold):
            raise ValueError(
                f"detrend={self.detrend} and threshold={threshold:g} are for method='published'. "
                "Leave them out; to remove drift too, put an EnergyDetrender ahead in a pipeline."
            )
        if nothing_above := cutoff >= sfreq / 2:
            warnings.warn(
                f"cutoff={cutoff:g} Hz is not below the Nyquist frequency, {sfreq / 2:g} Hz, so no "
                f"noise is removed. To remove some, lower it to about {math.ceil(sfreq / 4)} Hz.",
                RuntimeWarning,
                stacklevel=3,
            )
        if self.method == "published":
            self._lay_out(half_overlap(self._latency_samples(BUFFER_SECONDS)))
            denoise = partial(denoising_factors, cutoff=cutoff / sfreq, threshold=threshold)
            scalings = (denoise, detrending_factors) if self.detrend else (denoise,)
            self._rule = ModeScaling.of(self.decomposer, sfreq, *scalings)
            return
        latency = self._latency_samples(adaptive.LATENCY / cutoff)
        self._lay_out(adaptive.layout(latency, sfreq / cutoff))
        if nothing_above:
            self._rule = _Unchanged()
        else:
            self._rule = adaptive.AdaptiveDenoising.fit(
                pieces,
                len(self.ch_names_),
                sfreq,
                cutoff,
                self._blocks,
                self.decomposer,
                self.n_jobs,
            )
