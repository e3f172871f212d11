"""Remove blinks and eye movements."""

import math
import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import mne
import numpy as np

from ..._checks import check_number, draw_seed
from ..._containers import SKIP, Segment, Signals
from ..._parallel import logger
from ..._signal.blocks import Blocks, OverlapAdd, Stream
from ..._signal.frames import runs
from ..._text import abridge
from ...channels._names import is_frontal
from ...decomposition._base import bind
from ...decomposition.multivariate import MEMD, NAMEMD
from .._base import BaseCleaner
from ._adaptive import estimate_eyes, mark_zones
from ._channels import find_frontal, locate
from ._model import EyeModel, learn_eyes
from ._published import BLOCK_SECONDS, Decompose, find_thresholds, keep_fast_modes

# Hop, fade and context before and after, in seconds. The context holds the windows that an event
# is compared with, and the longest tail of a zone.
_LAYOUTS = {"adaptive": (10.0, 1.0, 5.0, 5.0), "published": (BLOCK_SECONDS - 4, 2.0, 4.0, 4.0)}
# Live, the past costs no latency. The latency is shared among hop and fade; the rest looks ahead.
_LIVE_PAST, _LIVE_HOP, _LIVE_FADE = 10.0, 0.3, 0.1
_FEWEST_FOR_A_FIELD = 3  # Channels.
_LOWEST_RATE = 20.0  # Below this a blink is a sample or two.
# Modes from the working rate down to about 0.5 Hz; what is slower is weighted as one.
_ADAPTIVE_MODES = 7
# Multivariate modes lie a factor of at least this apart in frequency.
_MODE_RATIO = 1.6


def _each_block(function: Callable[[np.ndarray], np.ndarray], blocks: np.ndarray) -> np.ndarray:
    return np.array([np.atleast_2d(function(block)) for block in blocks])


def _subtract_eyes(
    x: np.ndarray, n_cleaned: int, model: EyeModel, decompose: Decompose
) -> np.ndarray:
    return (x - estimate_eyes(x, model, decompose))[:n_cleaned]


class NAMEMDEOGRemover(BaseCleaner):
    """Remove blinks and eye movements from one channel or many, with or without EOG.

    Parameters
    ----------
    method : {"adaptive", "published"}
        "adaptive" finds the ocular zones and takes only the eye's share of the slow modes there.
        "published" is Zahan's method: it drops every mode from a threshold mode on, throughout.
    ch_name : str | int | list | None
        The channels that show the eyes, by index for an array. They come back unchanged, unless
        named like a frontal electrode such as "Fp1". None means the channels of type eog, else the
        frontal ones by name or position, else whichever show eye events.
    decomposer : decomposer | None
        "adaptive" gives it up to three eye sources at 50 to 100 Hz; None means
        ``NAMEMD(n_directions=32, n_noise=4, noise_std=4)``. "published" gives it all channels and
        two of noise; None means ``MEMD(directions="hammersley")``.
    latency : float
        The delay in a `StreamCleaner`, in seconds. It has no effect on `transform`.
    picks : str | list | slice | None
        The channels to clean. None means all good brain channels.
    sfreq : float | None
        The sampling rate in hertz, for arrays only.
    skip_by_annotation : str | list of str
        A Raw is cut at annotations that start like this, and what they cover is left as it is.
    output : {"same", "array"}
        Whether `transform` returns the kind of object it got, or the cleaned channels as an array.
    random_state : int | numpy.random.Generator | None
        Seeds the noise channels at `fit`.
    n_jobs : int | None
        Blocks or epochs cleaned at once. The result does not depend on it.
    verbose : bool | str | int | None
        MNE's log level.

    Attributes
    ----------
    ch_names_ : list of str
        The channels that are cleaned.
    ref_names_ : list of str
        The channels that are read but not changed.
    eye_names_ : list of str
        The channels in which `fit` looked for eye events; empty if it had the data alone.
    patterns_ : ndarray, shape (n_channels, n_sources)
        How strongly each eye source reaches each of `ch_names_`, with the largest weight at 1. It
        has no columns if `fit` saw fewer than three eye events.
    threshold_modes_ : ndarray of int, shape (n_channels,)
        With "published": the first mode that is removed, counted from 1.
    mode_energies_ : ndarray, shape (n_channels, n_modes)
        With "published": log2 of each mode's mean square, in the data's unit.
    noise_interval_ : ndarray, shape (n_channels, 2, n_modes)
        With "published": the lower and upper 95 % limits of the noise's energies, on that scale.

    Examples
    --------
    >>> import numpy as np
    >>> times = np.arange(3000) / 100
    >>> eeg = np.random.default_rng(0).standard_normal((3, times.size))
    >>> blinks = np.c_[[20, 10, 2]] * np.exp(-(((times % 5 - 2) / 0.1) ** 2))
    >>> remover = NAMEMDEOGRemover(sfreq=100, random_state=0, verbose=False).fit(eeg + blinks)
    >>> bool(np.abs(remover.transform(eeg + blinks)).max() < 5)
    True
    >>> len(remover.find_zones(eeg + blinks))
    6
    """

    _fit_seconds = 300.0
    _piece_seconds = 30.0

    def __init__(
        self,
        *,
        method: str = "adaptive",
        ch_name: Any = None,
        decomposer: Any = None,
        latency: float = 1.5,
        picks: Any = None,
        sfreq: float | None = None,
        skip_by_annotation: Any = SKIP,
        output: str = "same",
        random_state: Any = None,
        n_jobs: int | None = None,
        verbose: Any = None,
    ) -> None:
        self.method = method
        self.ch_name = ch_name
        self.decomposer = decomposer
        self.latency = latency
        self.picks = picks
        self.sfreq = sfreq
        self.skip_by_annotation = skip_by_annotation
        self.output = output
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.verbose = verbose

    def find_zones(self, X: Any) -> Any:
        """Find the blinks and eye movements.

        Under "adaptive", `transform` changes nothing outside them.

        Parameters
        ----------
        X : Raw | Epochs | Evoked | list | ndarray
            Data that are not cleaned yet, with the channels and the rate that `fit` saw.

        Returns
        -------
        zones : mne.Annotations | list of mne.Annotations
            Annotations described as "eye"; a Raw's are ready for ``set_annotations``. Epochs, a
            list or a 3-D array give a list with one for each, on that one's own time axis.
        """
        with mne.use_log_level(self.verbose):
            signals = self._match_layout(X)
            spans: list[list[np.ndarray]] = [[] for _ in range(signals.n_epochs)]
            names = self.ch_names_ + self.ref_names_
            for segment in signals.segments(names, self.skip_by_annotation):
                spans[segment.index] += list(segment.start + self._zone_samples(segment))
        owners = [source for source in signals.sources for _ in range(source.shape[0])]
        zones = []
        for source, found in zip(owners, spans, strict=True):
            start, stop = np.reshape(found, (-1, 2)).T / self.sfreq_
            date = source.info["meas_date"] if source.kind == "raw" else None
            zero = source.tmin if date is None else source.inst.first_time
            zones.append(mne.Annotations(zero + start, stop - start, "eye", orig_time=date))
        stacked = signals.restore_axes(np.empty((1, 1, 1))).ndim == 3
        return zones if stacked else zones[0]

    def _zone_samples(self, segment: Segment) -> np.ndarray:
        """The first sample of each zone and the one after its last, shape ``(n_zones, 2)``."""
        mark = partial(_each_block, partial(mark_zones, model=self._model))
        stream = OverlapAdd(mark, self._layout("adaptive", live=False), 1, self.n_jobs)
        inside = [stream.push(chunk)[0] > 0 for chunk in segment.chunks()]
        inside.append(stream.finish()[0] > 0)
        return runs(np.concatenate(inside))

    def _references(self, signals: Signals) -> list[str]:
        channels = signals.channels
        if self.ch_name is None:
            named = channels.of_type("eog")
        else:
            named = channels.pick(self.ch_name, "ch_name")
        scalp = [name for name in channels.of_type("eeg") if name not in named]
        above, beside = find_frontal(scalp, signals.info)
        if self.ch_name is not None:
            above, beside = [], []
        elif named:  # They help, or stand in for a lead that has come off, if they are read anyway.
            above, beside = ([n for n in names if n in self.ch_names_] for names in (above, beside))
        self._near = named, above, beside
        self.eye_names_ = named + above + beside
        cleaned = {name for name in self.ch_names_ if name not in named or is_frontal(name)}
        return [name for name in self.eye_names_ if name not in cleaned]

    def _fit(self, pieces: list[np.ndarray], signals: Signals) -> None:
        check_number("latency", self.latency)
        if self.sfreq_ < _LOWEST_RATE:
            raise ValueError(
                f"A rate of {self.sfreq_:g} Hz cannot resolve a blink. Remove the eyes at "
                f"{_LOWEST_RATE:g} Hz or more, before resampling."
            )
        if not pieces:
            raise ValueError(
                "Annotations mark all of the data as bad, which leaves nothing to learn the eyes "
                "from. Fit on another stretch, or rename the annotations."
            )
        seed, n_cleaned = draw_seed(self.random_state), len(self.ch_names_)
        types = dict(zip(signals.channels.names, signals.channels.types, strict=True))
        rows = {name: types[name] for name in self.ch_names_ + self.ref_names_}
        self._model = learn_eyes(pieces, self.sfreq_, locate(rows, n_cleaned, *self._near))
        self._show_patterns()
        if self.patterns_.size and not self.eye_names_ and n_cleaned < _FEWEST_FOR_A_FIELD:
            warnings.warn(
                f"Nothing says that {abridge(self.ch_names_)} lies near the eyes, and with so few "
                "channels a large epileptiform discharge looks like a blink. Check the zones, and "
                "name a frontal or EOG channel as ch_name if there is one.",
                RuntimeWarning,
                stacklevel=3,
            )
        self._forget("threshold_modes_", "mode_energies_", "noise_interval_")
        if self.method == "published":
            self._fit_published([piece[:n_cleaned] for piece in pieces], seed)
            return
        decomposer = self.decomposer
        if decomposer is None:
            # Noise larger than the blinks holds the modes to regular bands through them.
            decomposer = NAMEMD(n_directions=32, n_noise=4, noise_std=4.0)
        decompose = bind(decomposer, self._model.rate, seed, max_imfs=_ADAPTIVE_MODES)
        self._clean_block: Callable[[np.ndarray], np.ndarray] = partial(
            _subtract_eyes, n_cleaned=n_cleaned, model=self._model, decompose=decompose
        )

    def _show_patterns(self) -> None:
        unmixer, n_cleaned = self._model.unmixer, len(self.ch_names_)
        patterns = np.empty((n_cleaned, 0)) if unmixer is None else unmixer.patterns[:n_cleaned]
        largest = np.array([column[np.abs(column).argmax()] or 1.0 for column in patterns.T])
        self.patterns_ = patterns / largest
        logger.info(
            f"{type(self).__name__}: learned {patterns.shape[1]} eye source(s) from "
            f"{abridge(self.eye_names_) or 'the data alone'}"
        )

    def _fit_published(self, pieces: list[np.ndarray], seed: int) -> None:
        # The noise channels of algorithm 2 are added here, because algorithm 3 needs their modes.
        decomposer = MEMD(directions="hammersley") if self.decomposer is None else self.decomposer
        n_modes = math.ceil(math.log(self.sfreq_ / 2, _MODE_RATIO))
        decompose = bind(decomposer, self.sfreq_, seed, max_imfs=n_modes)
        found = find_thresholds(pieces, self.sfreq_, decompose, seed)
        self.threshold_modes_ = found.modes
        self.mode_energies_, self.noise_interval_ = found.energies, found.interval
        decompose = replace(decompose, max_imfs=max(int(found.modes.max()) - 1, 1))
        self._clean_block = partial(
            keep_fast_modes, thresholds=found, decompose=decompose, seed=seed
        )

    def _layout(self, method: str, live: bool) -> Blocks:
        if not live:
            return Blocks(*(round(seconds * self.sfreq_) for seconds in _LAYOUTS[method]))
        total = max(int(check_number("latency", self.latency) * self.sfreq_), 1)
        hop, fade = max(int(_LIVE_HOP * total), 1), int(_LIVE_FADE * total)
        return Blocks(hop, fade, round(_LIVE_PAST * self.sfreq_), total + 1 - hop - fade)

    def _stream(self, live: bool) -> Stream:
        function = partial(_each_block, self._clean_block)
        layout = self._layout(self.method, live)
        return OverlapAdd(function, layout, len(self.ch_names_), self.n_jobs)
