"""Recordings in blocks of bounded size, for analyses that sum over time."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from .._containers import Segment, Signals
from .._containers.notes import notes_of_epochs
from .._containers.signals import as_prefixes
from .._containers.sources import Source, between
from .._signal.faults import flat_runs

# Samples decomposed at a time, which bounds memory: a longer stretch is taken in blocks.
BLOCK = 2**16


class Block(NamedTuple):
    """Samples `start` to `stop` of a segment, whose channels are `rows` of the result."""

    segment: Segment
    rows: np.ndarray
    start: int
    stop: int

    def read(self, margin: int = 0) -> tuple[np.ndarray, slice]:
        """The samples with up to `margin` more on each side, and where the block lies in them."""
        first = max(self.start - margin, 0)
        x = self.segment.read(first, self.stop + margin)
        return x, slice(self.start - first, self.stop - first)


def each_object(signals: Signals, picks: Any) -> Iterator[tuple[Signals, Source, list[str]]]:
    """Each object of the input on its own, with its picked channels."""
    for source in signals.sources:
        yield Signals(source.inst, signals.sfreq), source, source.channels.pick(picks)


def _annotated(source: Source, avoid: Any) -> dict[int, np.ndarray]:
    """Each epoch's spans under the annotations for all channels. A Raw's come cut out already."""
    notes = source.inst.annotations if source.kind == "epochs" else None
    prefixes = tuple(prefix.lower() for prefix in as_prefixes(avoid))
    pairs = zip(notes.description, notes.ch_names, strict=True) if notes else ()
    wanted = np.flatnonzero([str(t).lower().startswith(prefixes) and not own for t, own in pairs])
    if not wanted.size:
        return {}
    epochs, spans = source.inst, {}
    for epoch, own in enumerate(notes_of_epochs(epochs, wanted)):
        seconds = np.reshape([(note.onset, note.onset + note.duration) for note in own], (-1, 2))
        spans[epoch] = np.round((seconds - epochs.tmin) * source.info["sfreq"])
    return spans


def cut_blocks(
    signals: Signals, names: list[str], avoid: Any, joint: bool, margin: int = 0
) -> list[Block]:
    """All that lies outside the annotations of `avoid`. With `joint`, channels stay together."""
    length, blocks = max(BLOCK, 4 * margin), []  # So that margins never are most of the work.
    step = len(names) if joint else max(BLOCK // signals.n_times, 1)
    annotated = _annotated(signals.sources[0], avoid)
    for row in range(0, len(names), step):
        wholes = signals.masked(names[row : row + step], avoid, bad=False)
        for own, part in (pair for whole in wholes for pair in whole.apart()):
            for segment in part.without(annotated[part.epoch]) if annotated else [part]:
                n_blocks = -(-segment.n_times // length)
                for k in range(n_blocks):
                    start, stop = (segment.n_times * i // n_blocks for i in (k, k + 1))
                    blocks.append(Block(segment, row + np.array(own), start, stop))
    return blocks


def check_any_left(blocks: list[Any], avoid: Any) -> None:
    if not blocks:
        raise ValueError(f"Annotations that start with {avoid!r} cover all of the data.")


def outside_flats(x: np.ndarray, sfreq: float) -> dict[tuple[int, int], list[int]]:
    """The spans between flat stretches, each with the rows that share it.

    Envelopes drawn across a flat stretch swing wide, and would put large slow waves beside it.
    """
    flats, alike = defaultdict(list), defaultdict(list)
    for row, start, stop in flat_runs(x, sfreq):
        flats[row].append((start, stop))
    for row in range(len(x)):
        for span in between(flats[row], 0, x.shape[1]) if row in flats else [(0, x.shape[1])]:
            alike[span].append(row)
    return alike
