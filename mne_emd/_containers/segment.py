"""Some channels over one continuous stretch, with the holes in which single ones are left out."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from .._signal.faults import FLAT_SECONDS
from .sources import Source, between

# Samples of all channels read at a time: 16 MB, which bounds memory and the wait for Ctrl-C.
CHUNK_SIZE = 2**20
_LEVEL_SECONDS = 0.25  # Beside a hole. The median of so much is not swayed by a spike or a beat.


class Hole(NamedTuple):
    """Samples of the epoch in which one row of a segment is left out, and reads as `level`."""

    row: int
    start: int
    stop: int
    level: float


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
    holes: tuple[Hole, ...] = ()

    @property
    def n_times(self) -> int:
        return self.stop - self.start

    @property
    def size(self) -> int:
        return self.n_times * len(self.rows)

    def read(self, start: int = 0, stop: int | None = None) -> np.ndarray:
        """A finite float64 copy, ``(n_rows, n)``. Positions count from the segment's start.

        A row is flat in its holes, so what the data hold there plays no part.
        """
        first, last = self._span(start, stop)
        values = self.source.read(self.epoch, self.rows, first, last)
        for hole, inside in self._holes_within(first, last):
            values[hole.row, inside] = hole.level
        if not np.isfinite(values).all():
            sample, row = np.argwhere(~np.isfinite(values.T))[0]
            raise ValueError(self._not_finite(row, first + sample, values[row, sample]))
        return values

    def left_out(self, start: int = 0, stop: int | None = None) -> np.ndarray:
        """Which of the samples that `read` gives lie in holes."""
        first, last = self._span(start, stop)
        mask = np.zeros((len(self.rows), last - first), bool)
        for hole, inside in self._holes_within(first, last):
            mask[hole.row, inside] = True
        return mask

    def chunk_spans(self) -> Iterator[tuple[int, int]]:
        """The positions at which each of `chunks` starts and stops."""
        step, n_times = max(CHUNK_SIZE // len(self.rows), 1), self.n_times
        return ((start, min(start + step, n_times)) for start in range(0, n_times, step))

    def chunks(self) -> Iterator[np.ndarray]:
        """The whole segment, in consecutive parts of bounded size."""
        return (self.read(*span) for span in self.chunk_spans())

    def without(self, spans: Any) -> list["Segment"]:
        """The parts outside these spans of the epoch's samples."""
        return [replace(self, start=a, stop=b) for a, b in between(spans, self.start, self.stop)]

    def with_holes(self, spans: dict[int, list[tuple[int, int]]]) -> "Segment":
        """The segment, with each row of `spans` also left out over those samples of the epoch."""
        holes = [hole for hole in self.holes if hole.row not in spans]
        for row, own in spans.items():
            own = own + [(hole.start, hole.stop) for hole in self.holes if hole.row == row]
            holes += self._levelled(row, between([s for s in own if s[0] < s[1]], *self._span()))
        return replace(self, holes=tuple(holes))

    def apart(self) -> list[tuple[list[int], "Segment"]]:
        """The stretches between the holes, each with the positions of the rows that share it."""
        if not self.holes:
            return [(list(range(len(self.rows))), self)]
        holes, alike = defaultdict(list), defaultdict(list)
        for hole in self.holes:
            holes[hole.row].append((hole.start, hole.stop))
        for row in range(len(self.rows)):
            for span in between(holes[row], self.start, self.stop):
                alike[span].append(row)
        return [
            (own, replace(self, rows=[self.rows[i] for i in own], start=a, stop=b, holes=()))
            for (a, b), own in alike.items()
        ]

    def write(self, start: int, values: np.ndarray) -> None:
        """Store `values` in the segment's first ``len(values)`` rows, but not in their holes."""
        if not values.size:
            return
        rows, first, stop = self.rows[: len(values)], self.start + start, start + values.shape[1]
        if self.holes:
            given = self.source.read(self.epoch, rows, first, self.start + stop)
            values = np.where(self.left_out(start, stop)[: len(rows)], given, values)
        self.source.write(self.epoch, rows, first, values)

    def _span(self, start: int = 0, stop: int | None = None) -> tuple[int, int]:
        return self.start + start, self.stop if stop is None else min(self.start + stop, self.stop)

    def _holes_within(self, first: int, last: int) -> Iterator[tuple[Hole, slice]]:
        for hole in self.holes:
            if hole.start < last and hole.stop > first:
                yield hole, slice(max(hole.start - first, 0), hole.stop - first)

    def _levelled(self, row: int, sound: list[tuple[int, int]]) -> list[Hole]:
        """The holes between a row's `sound` stretches, at the level of the signal beside them.

        A long hole changes its level in the middle, as far from the signal as can be.
        """
        sfreq, holes = self.sfreq or 1.0, []
        reach = max(round(_LEVEL_SECONDS * sfreq), 1)

        def level(start: int, stop: int) -> list[float]:
            if start == stop:
                return []
            x = self.source.read(self.epoch, [self.rows[row]], start, stop)
            return [float(np.median(np.nan_to_num(x, posinf=0, neginf=0)))]

        edges = [(self.start, self.start), *sound, (self.stop, self.stop)]
        for (first, start), (stop, last) in pairwise(edges):
            if start == stop:
                continue
            sides = level(max(start - reach, first), start) + level(stop, min(stop + reach, last))
            if len(sides) == 2 and stop - start > 3 * FLAT_SECONDS * sfreq:
                middle = (start + stop) // 2
                holes += [Hole(row, start, middle, sides[0]), Hole(row, middle, stop, sides[1])]
            else:
                holes.append(Hole(row, start, stop, float(np.mean(sides or 0.0))))
        return holes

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
