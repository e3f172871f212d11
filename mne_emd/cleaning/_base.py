"""The base class of all cleaners."""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any, Self

import mne
import numpy as np

from .._checks import check_option
from .._containers import Segment, Signals, SignalTransformer
from .._containers.sampling import sample
from .._containers.signals import as_prefixes
from .._parallel import check_n_jobs, logger, one_blas_thread, parallel_map, progress
from .._signal.blocks import BlockFunction, Blocks, OverlapAdd, Stream, outputs, run
from .._signal.faults import without_faults
from ._guard import guarded
from ._reference import Rereferenced, average_referenced

METHODS = ("adaptive", "published")
KEEP = ("keep",)
_KEEP_FADE = 0.1  # Seconds over which the cleaning comes back beside a span to keep.
_TASK_SIZE = 2**18  # Samples of short segments that make one task.


class BaseCleaner(SignalTransformer):
    """Handles containers, annotations and the reference; a subclass handles arrays.

    The *rows* that a subclass sees are the cleaned channels (``ch_names_``), then its reference
    channels (``ref_names_``), as finite float64. It writes `_fit` and `_stream`, and `_references`
    if it has any. The references are never cleaned.
    """

    method: str
    output: str
    skip_by_annotation: Any
    n_jobs: int | None
    verbose: Any

    _removes_baseline = False  # Whether offsets are among what it removes.
    # `_fit` gets at most this many seconds; of a longer input, pieces of at most this many.
    _fit_seconds = 600.0
    _piece_seconds = 60.0

    def _references(self, signals: Signals) -> list[str]:
        """Names of the channels to read but not clean."""
        return []

    def _fit(self, pieces: list[np.ndarray], signals: Signals) -> None:
        """Validate the parameters and learn from good stretches, each ``(n_rows, n)``.

        `pieces` is empty if annotations mark everything as bad. `signals` is for names and `info`.
        """
        raise NotImplementedError

    def _stream(self, live: bool) -> Stream:
        """A new stream for one continuous stretch. A live one may trade quality for latency."""
        raise NotImplementedError

    def _overlap_add(self, function: BlockFunction, blocks: Blocks) -> Stream:
        """The stream of a block function. Ours is kept from making any channel larger."""
        if self.method == "adaptive":
            function = partial(guarded, function, self.sfreq_, self._removes_baseline)
        return OverlapAdd(function, blocks, len(self.ch_names_), self.n_jobs)

    def _kept_spans(self, segment: Segment) -> np.ndarray:
        """The first sample of each span to keep and the one after its last, in the epoch."""
        labels = as_prefixes(getattr(self, "keep_by_annotation", None), "keep_by_annotation")
        return segment.source.annotated(segment.epoch, labels)

    def _write(self, segment: Segment, start: int, cleaned: np.ndarray) -> None:
        """Store cleaned samples, but for the spans to keep."""
        first, n_times = segment.start + start, cleaned.shape[1]
        spans, fade = self._kept_spans(segment) - first, max(_KEEP_FADE * self.sfreq_, 1)
        spans = spans[(spans[:, 1] > -fade) & (spans[:, 0] < n_times + fade)]
        if len(spans) and n_times:
            times, away = np.arange(n_times), np.ones(n_times)
            for begin, end in spans:
                away = np.minimum(away, np.maximum(begin - times, times + 1 - end).clip(0) / fade)
            given = segment.read(start, start + n_times)[: len(cleaned)]
            cleaned = np.where(away < 1, given + away * (cleaned - given), cleaned)
        segment.write(start, cleaned)

    def _forget(self, *names: str) -> None:
        """Drop what an earlier `fit` with the other method learned."""
        for name in names:
            if hasattr(self, name):
                delattr(self, name)

    def _start_fit(self, X: Any) -> Signals:
        check_option("method", self.method, METHODS)
        check_option("output", self.output, ("same", "array"))
        check_n_jobs(self.n_jobs)
        signals = self._learn_layout(X)
        signals.require_sfreq()
        return signals

    def fit(self, X: Any, y: Any = None) -> Self:
        """Note the channels and the rate, and learn from what is neither marked BAD nor faulty.

        Parameters
        ----------
        X : Raw | Epochs | Evoked | list | ndarray
            Arrays have shape ``(n_times,)``, ``(n_channels, n_times)`` or
            ``(n_epochs, n_channels, n_times)``, and need `sfreq`.
        y : None
            Ignored.

        Returns
        -------
        self : object
            The fitted cleaner.
        """
        with mne.use_log_level(self.verbose), self._unfitted_on_error(), one_blas_thread():
            signals = self._start_fit(X)
            self.ref_names_: list[str] = self._references(signals)
            self.ch_names_ = [name for name in self.ch_names_ if name not in self.ref_names_]
            if not self.ch_names_:
                raise ValueError(
                    f"No channel is left to clean beside the reference {self.ref_names_}. "
                    "Add brain channels to the data or to picks."
                )
            self._types = [signals.channels.types[i] for i in signals.channels.rows(self.ch_names_)]
            names, skip = self.ch_names_ + self.ref_names_, as_prefixes(self.skip_by_annotation)
            signals.check_finite(names, skip)
            good = signals.segments(names, (*skip, "bad"))
            good = [part for whole in good for part in whole.without(self._kept_spans(whole))]
            pieces = [part.read() for part in sample(good, self._fit_seconds, self._piece_seconds)]
            pieces = without_faults(pieces, len(self.ch_names_), self.sfreq_)
            self._live_groups = average_referenced(pieces, self._types)
            self._fit(pieces, signals)
        return self

    def transform(self, X: Any) -> Any:
        """Return a cleaned copy.

        Parameters
        ----------
        X : Raw | Epochs | Evoked | list | ndarray
            Data of any length, with the channels and the rate that `fit` saw.

        Returns
        -------
        cleaned : Raw | Epochs | Evoked | list | ndarray
            Of the same kind as `X`, with all else intact. With ``output="array"``, the cleaned
            channels alone, shape ``([n_epochs,] n_channels, n_times)``.
        """
        with mne.use_log_level(self.verbose):
            signals = self._match_layout(X)
            signals.segments(self.ch_names_ + self.ref_names_, ())  # Refuse before the copy.
            cleaned = signals.copy()
            self._clean(cleaned)
            return self._result(cleaned)

    def _result(self, cleaned: Signals) -> Any:
        if self.output == "array":
            return cleaned.restore_axes(cleaned.stack(self.ch_names_, self.skip_by_annotation))
        return cleaned.unwrap()

    def apply(self, inst: Any) -> Any:
        """Clean in place, as ``ICA.apply`` does.

        Parameters
        ----------
        inst : Raw | Epochs | Evoked | list | ndarray
            Preloaded data, or a writable floating-point array. Bad data are refused before anything
            is changed.

        Returns
        -------
        inst : Raw | Epochs | Evoked | list | ndarray
            The same object.
        """
        with mne.use_log_level(self.verbose):
            signals = self._match_layout(inst)
            signals.check_writable()
            self._clean(signals)
        return inst

    def _open(self, groups: list[np.ndarray], live: bool = False) -> Stream:
        stream = self._stream(live)
        return Rereferenced(stream, groups) if groups else stream

    def _clean(self, signals: Signals) -> None:
        segments = signals.segments(self.ch_names_ + self.ref_names_, self.skip_by_annotation)
        # This pass also finds any NaN, before the first sample is overwritten.
        work = [(s, average_referenced(s.chunks(), self._types)) for s in segments]
        total, label = sum(segment.n_times for segment in segments), type(self).__name__
        logger.info(
            f"{label} ({self.method}): cleaning {len(self.ch_names_)} channels, "
            f"{total / self.sfreq_:.1f} s"
        )
        short = [item for item in work if item[0].size <= _TASK_SIZE]
        with progress(total, label) as bar, one_blas_thread():
            for segment, cleaned in self._clean_short(short):
                self._write(segment, 0, cleaned)
                bar.update(cleaned.shape[1])
            for segment, groups in work:
                if segment.size > _TASK_SIZE:
                    self._clean_long(segment, groups, bar)

    def _clean_long(self, segment: Segment, groups: list[np.ndarray], bar: Any) -> None:
        written = 0
        for cleaned in outputs(self._open(groups), segment.chunks()):
            self._write(segment, written, cleaned)
            written += cleaned.shape[1]
            bar.update(cleaned.shape[1])

    def _clean_short(
        self, work: list[tuple[Segment, list[np.ndarray]]]
    ) -> Iterator[tuple[Segment, np.ndarray]]:
        """Share whole segments, such as epochs, out among the jobs."""
        step = math.ceil(_TASK_SIZE / 4 / max((s.size for s, _ in work), default=1))
        batches = [work[start : start + step] for start in range(0, len(work), step)]
        tasks = (([(s.read(), groups) for s, groups in batch],) for batch in batches)
        results = parallel_map(self._clean_arrays, tasks, len(batches), self.n_jobs)
        for batch, arrays in zip(batches, results, strict=True):
            for (segment, _), cleaned in zip(batch, arrays, strict=True):
                yield segment, cleaned

    def _clean_arrays(self, batch: list[tuple[np.ndarray, list[np.ndarray]]]) -> list[np.ndarray]:
        return [run(self._open(groups), x) for x, groups in batch]
