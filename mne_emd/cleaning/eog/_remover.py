"""Remove blinks and eye movements."""

import logging
import math
import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import mne
import numpy as np

from ..._checks import check_number, draw_seed
from ..._containers import SKIP, Segment, Signals
from ..._containers.annotations import as_annotations
from ..._parallel import logger
from ..._signal.blocks import Blocks, OverlapAdd, Stream, outputs
from ..._signal.faults import without_dead
from ..._signal.frames import runs
from ..._text import abridge
from ...channels._names import guess_type, is_frontal
from ...channels._places import places_of
from ...decomposition._base import bind
from ...decomposition.multivariate import MEMD, NAMEMD
from .._base import KEEP, BaseCleaner
from ._adaptive import EVENT_ROWS, EyeRemoval
from ._anatomy import Anatomy, nearest_the_eyes
from ._published import BLOCK_SECONDS, find_thresholds, keep_fast_modes
from ._seeds import FEWEST_FOR_A_FIELD
from ._table import as_table, collect_events

if TYPE_CHECKING:
    import pandas as pd

# Hop, fade and context before and after, in seconds. The context holds the company of an
# event, and the longest tail of a zone.
_LAYOUTS = {"adaptive": (10.0, 1.0, 5.0, 5.0), "published": (BLOCK_SECONDS - 4, 2.0, 4.0, 4.0)}
# Live, the past costs no latency. The latency is shared among hop and fade; the rest looks ahead.
_LIVE_PAST, _LIVE_HOP, _LIVE_FADE = 10.0, 0.3, 0.1
_INTRACRANIAL = ("seeg", "ecog", "dbs")
_LOWEST_RATE = 20.0  # Below this a blink is a sample or two.
# Multivariate modes lie a factor of at least this apart in frequency.
_MODE_RATIO = 1.6
_ADAPTIVE_MODES = 7  # They reach down to about 1 Hz; what is slower is weighted as one.


def _each_block(function: Callable[[np.ndarray], np.ndarray], blocks: np.ndarray) -> np.ndarray:
    done = [np.atleast_2d(function(block)) for block in blocks]
    return done[0][None] if len(done) == 1 else np.array(done)


class NAMEMDEOGRemover(BaseCleaner):
    """Remove blinks and eye movements from one channel or many, with or without EOG.

    Parameters
    ----------
    method : {"adaptive", "published"}
        "adaptive" learns the person's blink and its field, and removes only the events that match.
        "published" is Zahan's method: it drops every mode from a threshold mode on, throughout.
    min_confidence : float
        For "adaptive": how sure an event must be to go, above 0 and below 1. A higher value keeps
        more of the brain's waves and leaves more blinks.
    ch_name : str | int | list | None
        The channels that show the eyes, by index for an array. They come back unchanged, unless
        named like a frontal electrode such as "Fp1". None means the channels of type eog, else the
        frontal ones by name or position, else whichever show eye events.
    decomposer : decomposer | None
        "adaptive" gives it what the matched shapes leave of one or two eye sources, at up to
        120 Hz; None means ``NAMEMD(n_directions=32, n_noise=4, noise_std=4)``. "published" gives
        it all channels and two of noise; None means ``MEMD(directions="hammersley")``.
    latency : float
        The delay in a `StreamCleaner`, in seconds. It has no effect on `transform`.
    picks : str | list | slice | None
        The channels to clean. None means all good brain channels.
    sfreq : float | None
        The sampling rate in hertz, for arrays only.
    skip_by_annotation : str | list of str
        A Raw is cut at annotations that start like this, and what they cover is left as it is.
    keep_by_annotation : str | list of str | None
        What is under annotations that start like this stays as it is, and `fit` learns nothing from
        it. Never give seizure or class labels: under cross-validation that would leak them.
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
        has no columns if `fit` found no eyes.
    threshold_modes_ : ndarray of int, shape (n_channels,)
        With "published": the first mode that is removed, counted from 1.
    mode_energies_ : ndarray, shape (n_channels, n_modes)
        With "published": log2 of each mode's mean square, in the data's unit.
    noise_interval_ : ndarray, shape (n_channels, 2, n_modes)
        With "published": the lower and upper 95 % limits of the noise's energies, on that scale.

    References
    ----------
    Zahan, S. (2016). Removing EOG artifacts from EEG signal using noise-assisted multivariate
    empirical mode decomposition. 2nd International Conference on Electrical, Computer &
    Telecommunication Engineering (ICECTE), 1-5. doi:10.1109/ICECTE.2016.7879634

    Examples
    --------
    >>> import numpy as np
    >>> times = np.arange(3000) / 100
    >>> eeg = np.random.default_rng(0).standard_normal((3, times.size))
    >>> blinks = np.c_[[20, 10, 2]] * np.exp(-(((times % 5 - 2) / 0.1) ** 2))
    >>> remover = NAMEMDEOGRemover(sfreq=100, random_state=0, verbose=False).fit(eeg + blinks)
    >>> bool(np.abs(remover.transform(eeg + blinks)).max() < 5)
    True
    >>> int(remover.find_events(eeg + blinks)["removed"].sum())
    6
    """

    _piece_seconds = 30.0

    @property
    def _fit_seconds(self) -> float:
        """A night holds few minutes of blinks, but the paper's method decomposes it all."""
        return 1800.0 if self.method == "adaptive" else 300.0

    @property
    def _removes_baseline(self) -> bool:
        return self.method == "published"

    def __init__(
        self,
        *,
        method: str = "adaptive",
        min_confidence: float = 0.5,
        ch_name: Any = None,
        decomposer: Any = None,
        latency: float = 1.5,
        picks: Any = None,
        sfreq: float | None = None,
        skip_by_annotation: Any = SKIP,
        keep_by_annotation: Any = KEEP,
        output: str = "same",
        random_state: Any = None,
        n_jobs: int | None = None,
        verbose: Any = None,
    ) -> None:
        self.method = method
        self.min_confidence = min_confidence
        self.ch_name = ch_name
        self.decomposer = decomposer
        self.latency = latency
        self.picks = picks
        self.sfreq = sfreq
        self.skip_by_annotation = skip_by_annotation
        self.keep_by_annotation = keep_by_annotation
        self.output = output
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.verbose = verbose

    def find_events(self, X: Any) -> "pd.DataFrame":
        """List the blinks and saccades that "adaptive" removes, and the doubtful ones it leaves.

        Parameters
        ----------
        X : Raw | Epochs | Evoked | list | ndarray
            Data that are not cleaned yet, with the channels and the rate that `fit` saw.

        Returns
        -------
        events : pandas.DataFrame
            A row for each event. ``epoch`` counts the epochs or the items of a list. ``onset`` and
            ``duration`` are in seconds on the data's own ``times``. ``kind`` is "blink" or
            "saccade". ``size`` is the signed peak in the channel where it is largest, in the data's
            unit. ``confidence`` runs from 0 to 1, and is 0 where no eyes were learned to compare
            with. ``removed`` is false for doubtful events and for those that are annotated to keep.
        """
        with mne.use_log_level(self.verbose):
            return as_table(self._events(signals := self._match_layout(X)), signals)

    def find_doubtful(self, X: Any) -> mne.Annotations | list[mne.Annotations]:
        """Annotate the events that may be the eyes', but are left in the data.

        Parameters
        ----------
        X : Raw | Epochs | Evoked | list | ndarray
            As in `find_events`.

        Returns
        -------
        doubtful : mne.Annotations | list of mne.Annotations
            Described as "doubtful_blink" or "doubtful_saccade", in the form of `find_zones`.
        """
        table = self.find_events(X)
        table = table[~table["removed"] & (table["confidence"] <= self._eyes.min_confidence)]
        epochs, onsets, durations = (
            table[name].to_numpy() for name in ("epoch", "onset", "duration")
        )
        texts = np.array([f"doubtful_{kind}" for kind in table["kind"]], str)
        return as_annotations(self._match_layout(X), epochs, onsets, durations, texts)

    def find_zones(self, X: Any) -> mne.Annotations | list[mne.Annotations]:
        """Find the stretches in which blinks and eye movements are removed.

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
            zones = [np.empty((0, 3))]
            for segment in self._segments(signals):
                marks = outputs(self._marking(self._eyes.mark_zones, 1), segment.chunks())
                inside = np.concatenate([mark[0] > 0 for mark in marks])
                for first, last in self._kept_spans(segment) - segment.start:
                    inside[max(first, 0) : max(last, 0)] = False
                start, stop = (segment.start + runs(inside).T) / self.sfreq_
                zones.append(
                    np.c_[
                        np.full(len(start), segment.index),
                        segment.source.tmin + start,
                        stop - start,
                    ]
                )
        epochs, onsets, durations = np.vstack(zones).T
        return as_annotations(signals, epochs, onsets, durations, np.full(len(epochs), "eye"))

    def _kept_spans(self, segment: Segment) -> np.ndarray:
        """The samples of the epoch that annotations keep in all channels, ``(n_spans, 2)``."""
        return segment.source.annotated(segment.epoch, self._keep(), names=())

    def _marking(
        self, mark: Callable[[np.ndarray], np.ndarray], n_rows: int, fade: bool = True
    ) -> Stream:
        """A stream of marks, from the very blocks that `transform` takes."""
        blocks = self._layout("adaptive", live=False)
        if not fade:
            blocks = replace(blocks, fade=0, before=blocks.before + blocks.fade)
        return OverlapAdd(partial(_each_block, mark), blocks, n_rows, self.n_jobs)

    def _events(self, signals: Signals) -> np.ndarray:
        found = [np.empty((0, 2 + len(EVENT_ROWS)))]
        for segment in self._segments(signals):
            marking = self._marking(self._eyes.mark_events, len(EVENT_ROWS), fade=False)
            found.append(events := collect_events(segment, marking))
            for start, stop in self._kept_spans(segment):
                events[(start <= events[:, 1]) & (events[:, 1] < stop), -1] = False
        return np.vstack(found)

    def _clean(self, signals: Signals) -> None:
        if self.method == "adaptive" and logger.isEnabledFor(logging.INFO):
            confidence, removed = self._events(signals)[:, -2:].T
            logger.info(
                f"{type(self).__name__}: removing {removed.sum():.0f} eye event(s), and leaving "
                f"{np.sum(confidence <= self._eyes.min_confidence)} doubtful one(s) in the data; "
                "find_events lists them"
            )
        super()._clean(signals)

    def _references(self, signals: Signals) -> list[str]:
        channels = signals.channels
        if self.ch_name is None:
            named = channels.of_type("eog")
            scalp = channels.of_type("eeg")
            # Beside a lead, frontal channels help if they are read anyway.
            scalp = [name for name in scalp if name in self.ch_names_ or not named]
            frontal = nearest_the_eyes(places_of(scalp, signals.info))
            frontal += [name for name in scalp if guess_type(name) == "eog" and name not in frontal]
        else:
            named, frontal = channels.pick(self.ch_name, "ch_name"), []
        self.eye_names_ = named + frontal
        cleaned = {name for name in self.ch_names_ if name not in named or is_frontal(name)}
        return [name for name in self.eye_names_ if name not in cleaned]

    def _anatomy(self, signals: Signals) -> Anatomy:
        names = self.ch_names_ + self.ref_names_
        types = dict(zip(signals.channels.names, signals.channels.types, strict=True))
        places = places_of([name for name in names if types[name] == "eeg"], signals.info)
        leads = [n for n in self.eye_names_ if n not in nearest_the_eyes({n: places.get(n, [])})]
        placed = [[] if name in leads else places.get(name, []) for name in names]
        outside = [n not in leads and types[n] not in _INTRACRANIAL for n in names]
        unplaced = [row for row, known in enumerate(placed) if not known and outside[row]]
        return Anatomy(placed, [names.index(name) for name in leads], unplaced)

    def _fit(self, pieces: list[np.ndarray], signals: Signals) -> None:
        check_number("latency", self.latency)
        min_confidence = check_number("min_confidence", self.min_confidence, below=1)
        if self.sfreq_ < _LOWEST_RATE:
            raise ValueError(
                f"A rate of {self.sfreq_:g} Hz cannot resolve a blink. Remove the eyes at "
                f"{_LOWEST_RATE:g} Hz or more, before resampling."
            )
        if not pieces:
            raise ValueError(
                "Annotations mark all of the data as bad or to keep, which leaves nothing to learn "
                "the eyes from. Fit on another stretch, or rename the annotations."
            )
        seed, n_cleaned = draw_seed(self.random_state), len(self.ch_names_)
        pieces = without_dead(pieces, self.sfreq_)
        self._eyes = EyeRemoval.fit(pieces, self._anatomy(signals), self.sfreq_, min_confidence)
        self._tell_what_was_learned()
        self._forget("threshold_modes_", "mode_energies_", "noise_interval_")
        if self.method == "published":
            self._fit_published([piece[:n_cleaned] for piece in pieces], seed)
            return
        decomposer = self.decomposer
        if decomposer is None:
            # Noise larger than the blinks holds the modes to regular bands through them. Fewer
            # directions or sifts, or a lower rate, would keep discharges a little less well.
            decomposer = NAMEMD(n_directions=32, n_noise=4, noise_std=4.0)
        decompose = bind(decomposer, self._eyes.rate, seed, max_imfs=_ADAPTIVE_MODES)
        self._clean_block: Callable[..., np.ndarray] = partial(
            self._eyes.clean, n_cleaned=n_cleaned, decompose=decompose
        )

    def _tell_what_was_learned(self) -> None:
        model, anatomy, n_cleaned = self._eyes.model, self._eyes.anatomy, len(self.ch_names_)
        patterns = np.empty((n_cleaned, 0)) if model is None else model.unmixer.patterns[:n_cleaned]
        largest = np.array([column[np.abs(column).argmax()] or 1.0 for column in patterns.T])
        self.patterns_ = patterns / largest
        logger.info(
            f"{type(self).__name__}: learned {patterns.shape[1]} eye source(s) from "
            f"{abridge(self.eye_names_) or 'the data alone'}"
        )
        if self.method == "published" or anatomy.sees_eyes:
            return
        remedy = "Name a frontal or EOG channel as ch_name if there is one."
        if anatomy.scalp and not anatomy.unplaced:
            warnings.warn(
                f"None of {abridge(self.ch_names_)} lies near the eyes, so a blink cannot be told "
                f"from an epileptiform discharge or a sleep wave, and none is removed. {remedy}",
                RuntimeWarning,
                stacklevel=4,
            )
        elif model is not None and len(anatomy.unplaced) < FEWEST_FOR_A_FIELD:
            warnings.warn(
                f"Nothing says that {abridge(self.ch_names_)} lies near the eyes, and with so few "
                "channels an upward epileptiform discharge can pass for a blink. Check what "
                f"find_events lists. {remedy}",
                RuntimeWarning,
                stacklevel=4,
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
            # In whole working samples, so that neighbouring blocks see the same ones.
            step = self._eyes.decimator.factor if method == "adaptive" else 1
            return Blocks(*(step * round(s * self.sfreq_ / step) for s in _LAYOUTS[method]))
        total = max(int(check_number("latency", self.latency) * self.sfreq_), 1)
        hop, fade = max(int(_LIVE_HOP * total), 1), int(_LIVE_FADE * total)
        return Blocks(hop, fade, round(_LIVE_PAST * self.sfreq_), total + 1 - hop - fade)

    def _stream(self, live: bool) -> Stream:
        layout, clean = self._layout(self.method, live), self._clean_block
        if self.method == "adaptive":
            clean = partial(clean, wanted=layout.length - layout.before)
        return self._overlap_add(partial(_each_block, clean), layout)
