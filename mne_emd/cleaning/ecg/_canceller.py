"""Cancel the heartbeat, with an ECG lead or without one."""

import math
import warnings
from dataclasses import replace
from functools import partial
from typing import Any

import mne
import numpy as np

from ..._checks import draw_seed
from ..._containers import SKIP, Signals
from ..._parallel import logger, parallel_map, progress
from ..._signal.blocks import Blocks, OverlapAdd, Stream, run
from ..._signal.faults import background_step, without_dead
from ...decomposition._base import bind
from ...decomposition._engine import Decomposition
from ...decomposition.ensemble import CEEMDAN
from ...decomposition.wavelet import DWT
from ...metrics._cardiac import SLOWEST_EEG
from .._base import BaseCleaner
from ._adaptive import HeartStream
from ._choice import choose_lead, shows_beats
from ._grid import Grid
from ._lead import Lead
from ._leadless import LeadlessCancelling
from ._locked import annotate_beats, locked_average
from ._model import learn_coupling
from ._published import PublishedStream, split_blocks
from ._reference import Conditioner
from ._sample import Sample
from ._timing import DEFAULTS, LIVE_HOP, checked_memory, checked_span, spare_latency
from ._tracking import forgetting

_LOWEST_RATE = 40.0  # Below this a QRS complex is a sample or two.
# Offline, this many frames are held, or fewer if that would be more than this many samples.
_HELD_FRAMES, _HELD_SIZE = 96, 2**22
_FORESIGHT = 16  # Frames. Later ones add little to what all the earlier ones have taught.
_OFFLINE_HOP = 8  # Frames of the lead that are conditioned at once.
_LIVE_AFTER = 0.6  # Seconds that the lead's conditioning looks ahead at most, live.
_HOP_SHARE = 0.2  # Of the spare latency, for longer hops of the lead, which save time.
# Published blocks have this many samples, which CEEMDAN can keep its noise modes for, but at least
# this many seconds, in which a 0.5 Hz mode can form; of which context and fade, in seconds.
_BLOCK_SIZE, _BLOCK_SECONDS, _CONTEXT, _FADE = 5120, 16.0, 2.0, 1.0
_AVERAGE_SPAN = (-0.3, 0.6)
_WITH_LEAD_SECONDS = 180.0  # To learn from. Proving a heartbeat without a lead gains from more.


class CEEMDANECGCanceller(BaseCleaner):
    """Cancel the heart's electrical and pulse artifacts, in one channel or many.

    Parameters
    ----------
    method : {"adaptive", "published"}
        "adaptive" learns each channel's coupling where the EEG is weakest, follows it with
        `RLSFilter` when it changes, and leaves a channel alone that shows none. "published" is the
        method of Navarro et al.: an `RLSFilter` on the modes above the split frequency. It also
        drops the modes below 0.5 Hz.
    ch_name : str | int | list | None
        The ECG lead, by index for an array. None means the first good channel of type ecg. If there
        is none, or with ``[]``, "adaptive" seeks the beats in the EEG and subtracts their average;
        `decomposer`, `tmin`, `tmax` and `memory` then have no effect.
    decomposer : decomposer | "passthrough" | None
        Such as `CEEMDAN`, `EMD` or `DWT`; "passthrough" means no decomposition. None means
        ``CEEMDAN(stop="rilling")`` for "published". "adaptive" decomposes only in `fit`, to take
        bursts out of what it learns from, and None means
        ``CEEMDAN(n_trials=4, n_sifts=4, max_imfs=4)``.
    tmin, tmax : float | None
        The filter's span: the artifact may lead the ECG by ``-tmin`` seconds and follow it by
        `tmax`. None means -0.3 and 0.6, or for "published" the paper's 16 taps at 128 Hz.
    memory : float | None
        The RLS memory in seconds: data this far away count 1 / e as much as the nearest. A short
        one follows a changing coupling sooner, and a long one takes less EEG with it. None lets
        the data choose for each channel and second, or for "published" means the paper's ten
        filter lengths, which is 1.25 s.
    latency : float | None
        The longest delay in a `StreamCleaner`, in seconds. None means 0.75, or 4 for "published".
        It has no effect on `transform`.
    picks : str | list | slice | None
        The channels to clean. None means all good brain channels.
    sfreq : float | None
        The sampling rate in hertz, for arrays only.
    skip_by_annotation : str | list of str
        A Raw is cut at annotations that start like this, and what they cover is left as it is.
    output : {"same", "array"}
        Whether `transform` returns the kind of object it got, or the cleaned channels as an array.
    random_state : int | numpy.random.Generator | None
        Seeds the decomposer's noise at `fit`.
    n_jobs : int | None
        Channels, blocks or epochs handled at once. The result does not depend on it.
    verbose : bool | str | int | None
        MNE's log level.

    Attributes
    ----------
    ch_names_ : list of str
        The channels that are cleaned.
    ref_names_ : list of str
        The ECG lead's name. It is empty without a lead, and the attributes of the ECG are absent.
    no_heartbeat_ : str | None
        Without a lead: why no heartbeat was accepted. `fit` warns then, and nothing is changed.
    heart_rate_ : float | None
        Without a lead: the beats a minute that `fit` found.
    lead_shows_beats_ : bool
        False if the lead was flat, or if it had no QRS complexes in 15 s or more. `fit` warns then.
    split_freq_ : float
        In hertz: 5 % of the ECG's power lies below it. "adaptive" counts from 0.5 Hz up. NaN if
        the lead was flat.
    ecg_freqs_, ecg_psd_ : ndarray, shape (n_freqs,)
        The ECG's spectrum, in hertz and in its unit squared per hertz.
    lags_ : ndarray, shape (n_lags,)
        With "adaptive": the seconds by which the artifact follows the ECG, in rising order.
    filters_ : ndarray, shape (n_channels, n_lags)
        With "adaptive": the weight of the ECG at each lag, as `fit` learned it. A row is zero if
        the channel showed no heartbeat.
    pulses_ : ndarray, shape (n_channels, n_lags)
        With "adaptive": the wave around each R peak that no filtered ECG explains, such as the
        pulse, in the channel's unit. Most rows are zero. Without a lead it is all that is removed.

    References
    ----------
    Navarro, X., Porée, F., Beuchée, A., and Carrault, G. Denoising preterm EEG by signal
    decomposition and adaptive filtering: a comparative study. INSERM U1099 and Université de Rennes
    1.

    Examples
    --------
    >>> from mne_emd import metrics, simulation
    >>> raw, clean = simulation.simulate_raw(artifacts=["heartbeat"], random_state=0)
    >>> cleaned = CEEMDANECGCanceller(random_state=0, verbose=False).fit_transform(raw)
    >>> metrics.relative_error(cleaned, clean) < 0.2 * metrics.relative_error(raw, clean)
    True
    """

    def __init__(
        self,
        *,
        method: str = "adaptive",
        ch_name: Any = None,
        decomposer: Any = None,
        tmin: float | None = None,
        tmax: float | None = None,
        memory: float | None = None,
        latency: float | None = None,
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
        self.tmin = tmin
        self.tmax = tmax
        self.memory = memory
        self.latency = latency
        self.picks = picks
        self.sfreq = sfreq
        self.skip_by_annotation = skip_by_annotation
        self.output = output
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.verbose = verbose

    def find_beats(self, X: Any) -> mne.Annotations | list[mne.Annotations]:
        """Annotate the heartbeats: the lead's R peaks, or those that are found in the EEG.

        Parameters
        ----------
        X : Raw | Epochs | Evoked | list | ndarray
            Data that are not cleaned yet, with the channels and the rate that `fit` saw.

        Returns
        -------
        beats : mne.Annotations | list of mne.Annotations
            Described as "heartbeat". One object for a Raw, ready for ``set_annotations``; else a
            list with one for each epoch, in seconds on the data's own ``times``.
        """
        with mne.use_log_level(self.verbose):
            signals = self._match_layout(X)
            return annotate_beats(signals, self._segments(signals), self._find)

    def average_beats(self, X: Any, *, beats_of: Any = None) -> tuple[np.ndarray, np.ndarray]:
        """Average the data around the R peaks, to compare before and after cleaning.

        Parameters
        ----------
        X : Raw | Epochs | Evoked | list | ndarray
            Data with the channels and the rate that `fit` saw. BAD spans and faults are left out.
        beats_of : Raw | Epochs | Evoked | list | ndarray | None
            Where to find the beats; None means in `X`. Without a lead, cleaned data show none, so
            give the same data before cleaning.

        Returns
        -------
        times : ndarray, shape (n_times,)
            From -0.3 to 0.6 s around the R peak.
        average : ndarray, shape (n_rows, n_times)
            Of `ch_names_` and then `ref_names_`, each about its own mean. NaN if there is no beat.
        """
        with mne.use_log_level(self.verbose):
            layouts = [self._match_layout(x) for x in (X, X if beats_of is None else beats_of)]
            data, marks = (self._segments(signals, "bad") for signals in layouts)
        if [(s.start, s.stop) for s in data] != [(s.start, s.stop) for s in marks]:
            raise ValueError("beats_of must have the same length and BAD spans as the data.")
        first, last = (round(edge * self.sfreq_) for edge in _AVERAGE_SPAN)
        offsets = np.arange(first, last + 1)
        n_rows = len(self.ch_names_ + self.ref_names_)
        average = locked_average(zip(data, marks, strict=True), self._find, offsets, n_rows)
        return offsets / self.sfreq_, average

    def _find(self, rows: np.ndarray) -> np.ndarray:
        if self.ref_names_:
            return self._lead.beats_of_last_row(rows)
        return np.empty(0, int) if self._leadless is None else self._leadless.find_beats(rows)

    def _references(self, signals: Signals) -> list[str]:
        return choose_lead(signals, self.ch_name, required=self.method == "published")

    @property
    def _fit_seconds(self) -> float:
        return _WITH_LEAD_SECONDS if self.ref_names_ else super()._fit_seconds

    def _fit(self, pieces: list[np.ndarray], signals: Signals) -> None:
        if self.sfreq_ < _LOWEST_RATE:
            raise ValueError(
                f"A rate of {self.sfreq_:g} Hz cannot resolve a heartbeat. Cancel it at "
                f"{_LOWEST_RATE:g} Hz or more, before resampling."
            )
        self._span = checked_span(self.method, self.tmin, self.tmax, self.sfreq_)
        self._memory = checked_memory(self.method, self.memory, self._span)
        if self.latency is not None:
            self._spare_latency()
        if not pieces:
            raise ValueError(
                "Annotations mark all of the data as bad, so the heartbeat cannot be learned. "
                "Fit on another stretch, or rename the annotations."
            )
        self._forget("lags_", "filters_", "pulses_", "lead_shows_beats_")
        self._forget("split_freq_", "ecg_freqs_", "ecg_psd_")
        self.no_heartbeat_: str | None = None
        self.heart_rate_: float | None = None
        if not self.ref_names_:
            self._fit_leadless(pieces)
            return
        self._lead = Lead.learn([piece[-1] for piece in pieces], self.sfreq_)
        self.ecg_freqs_, self.ecg_psd_ = self._lead.freqs, self._lead.psd
        self.split_freq_ = self._lead.split_freq(SLOWEST_EEG if self.method == "adaptive" else 0)
        self.lead_shows_beats_ = shows_beats(self._lead, self.ref_names_[0])
        if self.method == "adaptive":
            self._fit_adaptive(pieces)
            return
        self._usual_step = background_step([piece[:-1] for piece in pieces], len(self.ch_names_))
        # The wavelet's last level ends at 0.5 Hz, which makes the paper's seven at 128 Hz.
        levels = round(math.log2(self.sfreq_ / 2 / SLOWEST_EEG))
        most = levels if isinstance(self.decomposer, DWT) else None
        self._decompose = self._bind(CEEMDAN(stop="rilling"), self.sfreq_, most)

    def _fit_leadless(self, pieces: list[np.ndarray]) -> None:
        found = LeadlessCancelling.fit(without_dead(pieces, self.sfreq_), self.sfreq_)
        self._leadless = None if isinstance(found, str) else found
        if isinstance(found, str):
            self.no_heartbeat_ = found
            warnings.warn(f"No heartbeat will be cancelled: {found}.", RuntimeWarning, stacklevel=4)
            return
        self.heart_rate_, self.lags_, self.pulses_ = found.rate, found.times, found.template
        logger.info(
            f"{type(self).__name__}: {found.template.any(axis=1).sum()} of {len(self.ch_names_)} "
            f"channels show a heartbeat of {found.rate:.0f} a minute; no lead is used"
        )

    def _fit_adaptive(self, pieces: list[np.ndarray]) -> None:
        grid = self._grid = Grid.of(self.sfreq_, *self._span)
        self._conditioner = Conditioner.design(self._lead, _OFFLINE_HOP * grid.frame * grid.step)
        leads = [run(self._conditioner.stream(), piece[-1:]) for piece in pieces]
        sample = Sample.join([piece[:-1] for piece in pieces], leads, grid)
        # Each mode is about an octave below the one before, from a quarter of the rate down.
        octaves = math.log2(grid.rate / 2 / self.split_freq_) if self.split_freq_ > 0 else 1
        # Slower modes than four are all but whitened away.
        default = CEEMDAN(n_trials=4, n_sifts=4, max_imfs=4)
        decompose = self._bind(default, grid.rate, max(round(octaves), 1))
        n_channels, self._couplings = len(self.ch_names_), []
        tasks = ((sample.channel(row), grid, decompose) for row in range(n_channels))
        with progress(n_channels, type(self).__name__) as bar:
            for coupling in parallel_map(learn_coupling, tasks, n_channels, self.n_jobs):
                self._couplings.append(coupling)
                bar.update()
        self.lags_ = grid.lags[::-1]
        filters = np.array([coupling.filters[:, ::-1] for coupling in self._couplings])
        self.filters_, self.pulses_ = filters[:, 0], filters[:, 1]
        logger.info(
            f"{type(self).__name__}: {filters.any(axis=(1, 2)).sum()} of {n_channels} channels "
            f"show the heartbeat of {self.ref_names_[0]!r}"
        )

    def _bind(self, default: CEEMDAN, rate: float, max_imfs: int | None) -> Decomposition | None:
        seed = draw_seed(self.random_state)
        if isinstance(self.decomposer, str):
            if self.decomposer == "passthrough":
                return None
            raise ValueError(
                "decomposer must be an object such as DWT(), 'passthrough' for no decomposition, "
                f"or None for the default; got {self.decomposer!r}."
            )
        chosen = default if self.decomposer is None else self.decomposer
        return bind(chosen, rate, seed, max_imfs=max_imfs)

    def _spare_latency(self) -> int:
        return spare_latency(self.method, self.latency, self._span, self.sfreq_)

    def _leadless_stream(self, live: bool) -> Stream:
        seconds = DEFAULTS[self.method][2] if self.latency is None else self.latency
        if self._leadless is None:
            return self._pass_through(int(seconds * self.sfreq_))
        blocks = self._leadless.layout(int(seconds * self.sfreq_) if live else None)
        return self._overlap_add(self._leadless.clean_blocks, blocks)

    def _stream(self, live: bool) -> Stream:
        if not self.ref_names_:
            return self._leadless_stream(live)
        if self.method == "published":
            return self._published_stream(live)
        grid, conditioner = self._grid, self._conditioner
        frame = grid.frame * grid.step
        if live:
            spare, short = self._spare_latency(), round(LIVE_HOP * self.sfreq_)
            hop = 1
            foresight = min(max(spare - round(_LIVE_AFTER * self.sfreq_), 0) // frame, _FORESIGHT)
            spare -= foresight * frame
            longer = min(round(_HOP_SHARE * spare), short)
            conditioner = Conditioner.design(self._lead, short + longer, short + spare - longer)
        else:
            held = min(max(_HELD_SIZE // (frame * len(self.ch_names_)), 9), _HELD_FRAMES)
            foresight = min(held // 3, _FORESIGHT)
            hop = held - foresight
        if not self.pulses_.any():
            conditioner = replace(conditioner, marks_beats=False)
        return HeartStream(
            self._couplings, conditioner, grid, hop, foresight, self.n_jobs, self._memory
        )

    def _published_stream(self, live: bool) -> Stream:
        sfreq, n_channels = self.sfreq_, len(self.ch_names_)
        length = max(_BLOCK_SIZE, round(_BLOCK_SECONDS * sfreq))
        if live:
            total = self._spare_latency() + 1
            hop, fade = max(total // 3, 1), total // 6
            blocks = Blocks(hop, fade, round(_BLOCK_SECONDS * sfreq), total - hop - fade)
        else:
            context, fade = round(_CONTEXT * sfreq), round(_FADE * sfreq)
            blocks = Blocks(length - 2 * context - fade, fade, context, context)
        split = partial(
            split_blocks,
            lead=self._lead,
            usual_step=self._usual_step,
            split_freq=self.split_freq_,
            decompose=self._decompose,
        )
        splitter = OverlapAdd(split, blocks, 2 * n_channels + 1, self.n_jobs)
        future, past = (round(abs(edge) * sfreq) for edge in self._span)
        factor = None if self._memory is None else forgetting(self._memory, sfreq)
        return PublishedStream(splitter, n_channels, past, future, factor)
