"""The base class of all cleaners."""

import math
import warnings
from collections.abc import Iterator
from functools import partial
from typing import Any, Self

import mne
import numpy as np
from sklearn.utils.validation import check_is_fitted

from .._checks import check_option
from .._containers import Segment, Signals, SignalTransformer
from .._containers.claims import Constraints
from .._containers.sampling import sample
from .._containers.signals import as_prefixes, check_finite
from .._parallel import check_n_jobs, logger, one_blas_thread, parallel_map, progress
from .._signal.blocks import BlockFunction, Blocks, OverlapAdd, Stream, outputs, run
from .._signal.faults import without_faults
from .._text import abridge
from ._guard import guarded, sparing_flat
from ._reference import Rereferenced
from ._writing import Writer

METHODS = ("adaptive", "published")
KEEP = ("keep",)
_TASK_SIZE = 2**18  # Samples of short segments that make one task.


class BaseCleaner(SignalTransformer):
    """Handles containers, annotations and the reference; a subclass handles arrays.

    The *rows* that a subclass sees are the cleaned channels (``ch_names_``), then its reference
    channels (``ref_names_``), as finite float64. It writes `_fit` and `_stream`, and `_references`
    if it has any. The references are never cleaned. A row is flat wherever its channel is bad or
    annotated as bad, so a subclass need only see to it that a flat row sways no other.
    """

    method: str
    output: str
    skip_by_annotation: Any
    n_jobs: int | None
    verbose: Any

    _piece_seconds = (
        60.0  # Of an input that is longer than `_fit_seconds`, `_fit` gets such pieces.
    )

    @property
    def _fit_seconds(self) -> float:
        """The most that `_fit` gets."""
        return 600.0

    @property
    def _removes_baseline(self) -> bool:
        """Whether offsets are among what it removes."""
        return False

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

    def _overlap_add(self, function: BlockFunction, blocks: Blocks, task_factor: int = 1) -> Stream:
        """The stream of a block function. Ours is kept from making any channel larger."""
        if self.method == "adaptive":
            function = partial(guarded, function, self.sfreq_, self._removes_baseline)
        function = partial(sparing_flat, function, self.sfreq_, self._removes_baseline)
        return OverlapAdd(function, blocks, len(self.ch_names_), self.n_jobs, task_factor)

    def _pass_through(self, latency: int) -> Stream:
        """The stream of a cleaner that found nothing to remove, with its usual latency."""
        return OverlapAdd(np.copy, Blocks(latency + 1), len(self.ch_names_))

    def _keep(self) -> tuple[str, ...]:
        return as_prefixes(getattr(self, "keep_by_annotation", None), "keep_by_annotation")

    def _segments(self, signals: Signals, *also_avoid: str) -> list[Segment]:
        """The stretches of all rows, with holes where single ones are left out."""
        avoid = (*as_prefixes(self.skip_by_annotation), *also_avoid)
        return self._masked(signals, self.ch_names_ + self.ref_names_, avoid)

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
            check_finite(self._segments(signals))
            good = [
                part
                for whole in self._segments(signals, "bad")
                for part in whole.without(whole.source.annotated(whole.epoch, self._keep()))
            ]
            self._learn_unit(good)
            chosen = sample(good, self._fit_seconds, self._piece_seconds)
            pieces = [part.read() for part in chosen]
            pieces = without_faults(pieces, len(self.ch_names_), self.sfreq_)
            self._constraints = Constraints(self._types, warn=False).holding_in(chosen)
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
            return cleaned.restore_axes(cleaned.stack(self.ch_names_, check=False))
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

    @property
    def usual_steps_(self) -> np.ndarray | None:
        """The size of the data in `fit`, by which another unit is noticed; None if all was BAD.

        For each of ``ch_names_`` and then ``ref_names_``, it is the background's mean step from
        sample to sample, in the data's unit. A flat channel has 0.
        """
        check_is_fitted(self)
        return self._usual_steps

    def open_stream(self) -> Stream:
        """A new live stream from ``ch_names_ + ref_names_`` to ``ch_names_``.

        Use `StreamCleaner`, which builds on it, and adds the other channels and a fixed delay.
        """
        check_is_fitted(self)
        stream = self._stream(True)
        return Rereferenced(stream, self._constraints) if len(self._constraints) else stream

    def _clean(self, signals: Signals) -> None:
        segments = self._segments(signals)
        check_finite(segments)  # Before the first sample is overwritten.
        self._check_unit(self._segments(signals, "bad"))
        self._warn_of_bad_leads(segments)
        constraints, keep = Constraints(self._types), self._keep()
        work = [(s, Writer(s, constraints.holding_in([s]), keep)) for s in segments]
        total, label = sum(segment.n_times for segment in segments), type(self).__name__
        logger.info(
            f"{label} ({self.method}): cleaning {len(self.ch_names_)} channels, "
            f"{total / self.sfreq_:.1f} s"
        )
        short = [item for item in work if item[0].size <= _TASK_SIZE]
        with progress(total, label) as bar, one_blas_thread():
            results = self._clean_short([segment for segment, _ in short])
            for (_, writer), cleaned in zip(short, results, strict=True):
                writer.write(cleaned)
                bar.update(cleaned.shape[1])
            for segment, writer in work:
                if segment.size > _TASK_SIZE:
                    for cleaned in outputs(self._stream(False), segment.chunks()):
                        writer.write(cleaned)
                        bar.update(cleaned.shape[1])

    def _warn_of_bad_leads(self, segments: list[Segment]) -> None:
        bads = {name for segment in segments for name in segment.source.channels.bads}
        if lost := [n for n in self.ref_names_ if n in bads and n not in self._channels.bads]:
            warnings.warn(
                f"The lead {abridge(lost)} was good in fit, but is now marked as bad, so "
                f"{type(self).__name__} does without it, and may remove less or nothing. "
                "Fit again on these data.",
                RuntimeWarning,
                stacklevel=4,
            )

    def _clean_short(self, segments: list[Segment]) -> Iterator[np.ndarray]:
        """Share whole segments, such as epochs, out among the jobs."""
        step = math.ceil(_TASK_SIZE / 4 / max((s.size for s in segments), default=1))
        starts = range(0, len(segments), step)
        tasks = (([s.read() for s in segments[start : start + step]],) for start in starts)
        for arrays in parallel_map(self._clean_arrays, tasks, len(starts), self.n_jobs):
            yield from arrays

    def _clean_arrays(self, batch: list[np.ndarray]) -> list[np.ndarray]:
        return [run(self._stream(False), x) for x in batch]
