"""Any supported input, as continuous segments or as one stacked array."""

import copy
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._checks import check_memory, check_number
from .channels import Channels
from .sources import MNE_TYPES, Source, between, open_source

SKIP = ("edge", "bad_acq_skip")
# Samples of all channels read at a time: 16 MB, which bounds memory and the wait for Ctrl-C.
CHUNK_SIZE = 2**21


def same_rate(a: float, b: float) -> bool:
    """Equal but for FIF files, which store the rate in single precision."""
    return math.isclose(a, b, rel_tol=1e-6)


@dataclass(frozen=True)
class Segment:
    """Some channels over one continuous stretch of one epoch or recording."""

    source: Source
    index: int  # Of the epoch, counted through the whole input.
    epoch: int  # Within its source.
    rows: list[int]
    start: int
    stop: int
    sfreq: float | None

    @property
    def n_times(self) -> int:
        return self.stop - self.start

    @property
    def size(self) -> int:
        return self.n_times * len(self.rows)

    def read(self, start: int = 0, stop: int | None = None) -> np.ndarray:
        """A finite float64 copy, ``(n_rows, n)``. Positions count from the segment's start."""
        first = self.start + start
        last = self.stop if stop is None else min(self.start + stop, self.stop)
        values = self.source.read(self.epoch, self.rows, first, last)
        if not np.isfinite(values).all():
            sample, row = np.argwhere(~np.isfinite(values.T))[0]
            raise ValueError(self._not_finite(row, first + sample, values[row, sample]))
        return values

    def chunks(self) -> Iterator[np.ndarray]:
        """The whole segment, in consecutive parts of bounded size."""
        step = max(CHUNK_SIZE // len(self.rows), 1)
        return (self.read(start, start + step) for start in range(0, self.n_times, step))

    def without(self, spans: np.ndarray) -> list["Segment"]:
        """The parts outside these spans of the epoch's samples."""
        return [replace(self, start=a, stop=b) for a, b in between(spans, self.start, self.stop)]

    def write(self, start: int, values: np.ndarray) -> None:
        """Store `values` in the segment's first ``len(values)`` rows."""
        if values.size:
            self.source.write(self.epoch, self.rows[: len(values)], self.start + start, values)

    def _not_finite(self, row: int, sample: int, value: float) -> str:
        source = self.source
        when = f"sample {sample}"
        if self.sfreq:
            when = f"{source.tmin + sample / self.sfreq:.3f} s ({when})"
        if source.kind == "epochs" or source.shape[0] > 1 or self.index:
            when += f" of {'recording' if source.kind == 'raw' else 'epoch'} {self.index}"
        remedy = "Repair the samples, or leave the channel out with picks or info['bads']"
        if source.kind == "raw":
            remedy += ", or cover them with a 'BAD_ACQ_SKIP' annotation"
        what = "NaN" if np.isnan(value) else "infinity"
        return (
            f"Channel {source.channels.names[self.rows[row]]!r} holds {what} at {when}. {remedy}."
        )


class Signals:
    """Raw, Epochs, Evoked, a list of one of those, or an array.

    Attributes `kind`, `channels`, `info` (None for an array) and `tmin` describe the first object.
    `sfreq` is None for an array that came without one.
    """

    def __init__(
        self, X: Any, sfreq: float | None = None, *, rows_are_epochs: bool = False
    ) -> None:
        self.is_list = isinstance(X, list | tuple) and any(isinstance(x, MNE_TYPES) for x in X)
        self._given = list(X) if self.is_list else [X]
        self.sources = [open_source(inst, rows_are_epochs) for inst in self._given]
        first = self.sources[0]
        if len(kinds := {source.kind for source in self.sources}) > 1:
            raise TypeError(f"A list must hold one kind of object; got {sorted(kinds)}.")
        self.kind, self.channels = first.kind, first.channels
        self.info, self.tmin = first.info, first.tmin
        self.sfreq = None if sfreq is None else check_number("sfreq", sfreq)
        if self.info is not None:
            self.sfreq, stated = float(self.info["sfreq"]), self.sfreq
            if stated is not None and not same_rate(stated, self.sfreq):
                raise ValueError(
                    f"sfreq={stated:g} contradicts the data's {self.sfreq:g} Hz. "
                    "Leave sfreq out: it is only for arrays."
                )
            rates = sorted({float(source.info["sfreq"]) for source in self.sources})
            if not same_rate(rates[0], rates[-1]):
                raise ValueError(f"The list mixes rates of {rates} Hz. Resample to one of them.")

    @property
    def n_epochs(self) -> int:
        """Epochs in all; a Raw, an Evoked or a 1-D or 2-D array counts as one."""
        return sum(source.shape[0] for source in self.sources)

    @property
    def n_times(self) -> int:
        """The length that all epochs share."""
        lengths = sorted({source.shape[-1] for source in self.sources})
        if len(lengths) > 1:
            raise ValueError(
                f"The list mixes lengths from {lengths[0]} to {lengths[-1]} samples, which make no "
                "array. Crop them to one length, or pass them one by one."
            )
        return lengths[0]

    def require_sfreq(self) -> float:
        if self.sfreq is None:
            raise ValueError("An array does not carry its sampling rate: pass sfreq= in hertz.")
        return self.sfreq

    def segments(self, names: list[str], avoid: Any = SKIP) -> list[Segment]:
        """These channels, cut at (and without) annotations that start with one of `avoid`."""
        prefixes = as_prefixes(avoid)
        segments, index = [], 0
        for source in self.sources:
            rows, spans = source.channels.rows(names), source.spans(prefixes)
            for epoch in range(source.shape[0]):
                segments += [Segment(source, index, epoch, rows, *s, self.sfreq) for s in spans]
                index += 1
        return segments

    def stack(self, names: list[str], avoid: Any = SKIP) -> np.ndarray:
        """A float64 copy, shape ``(n_epochs, len(names), n_times)``, finite outside `avoid`."""
        shape = (self.n_epochs, len(names), self.n_times)
        check_memory(math.prod(shape), "The data", "Crop them or pick fewer channels.")
        data = np.empty(shape)
        for whole in self.segments(names, ()):
            data[whole.index] = whole.source.read(whole.epoch, whole.rows, 0, whole.stop)
        if not np.isfinite(data).all():
            self.check_finite(names, avoid)
        return data

    def check_finite(self, names: list[str], avoid: Any = SKIP) -> None:
        for segment in self.segments(names, avoid):
            for _ in segment.chunks():
                pass

    def restore_axes(self, stacked: np.ndarray) -> np.ndarray:
        """Drop the leading axes of a result of `stack` that the input did not have."""
        if self.is_list or self.kind == "epochs":
            return stacked
        n_dims = self.sources[0].inst.ndim if self.kind == "array" else 2
        return stacked[(0,) * (3 - n_dims)]

    def copy(self) -> "Signals":
        """Writable copies of the objects, in memory."""
        twin = copy.copy(self)
        twin.sources = [source.copy() for source in self.sources]
        for source, original in zip(twin.sources, self.sources, strict=True):
            source.channels = original.channels
        twin._given = [source.inst for source in twin.sources]
        return twin

    def described_as(self, channels: Channels) -> "Signals":
        """The same samples under other types and bads. The objects themselves keep theirs."""
        twin = copy.copy(self)
        twin.channels = channels
        return twin

    def check_writable(self) -> None:
        for source, original in zip(self.sources, self._given, strict=True):
            source.check_writable(original)

    def unwrap(self) -> Any:
        """The objects, in the form in which they came."""
        objects = [source.inst for source in self.sources]
        return objects if self.is_list else objects[0]


def as_prefixes(avoid: Any, argument: str = "skip_by_annotation") -> tuple[str, ...]:
    """Read an argument that names annotations by how they start."""
    prefixes = (avoid,) if isinstance(avoid, str) else () if avoid is None else avoid
    if not isinstance(prefixes, list | tuple) or not all(isinstance(p, str) for p in prefixes):
        raise ValueError(f"{argument} must be a string or a list of them; got {avoid!r}.")
    return tuple(prefixes)
