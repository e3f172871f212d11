"""The cycles of any input, found block by block and gathered into a table."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from .._checks import check_memory
from .._containers import Signals
from .._parallel import parallel_map, progress
from ..decomposition._engine import MOST_MODES, Decomposition
from ._blocks import Block, check_any_left, cut_blocks, each_object, outside_flats
from ._cycle_shape import Columns, measure_cycles

if TYPE_CHECKING:
    import pandas as pd

# Read beyond a block, for its end effects to die out in: ten cycles of the slowest delta waves.
_MARGIN_SECONDS = 20.0
_TIMES = ("start", "peak", "middle", "trough", "stop")


def _take(columns: Columns, which: np.ndarray) -> Columns:
    return {name: values[which] for name, values in columns.items()}


def _join(parts: list[Columns]) -> Columns:
    """Empties the parts column by column, so that the whole is never held twice."""
    return {name: np.concatenate([part.pop(name) for part in parts]) for name in list(parts[0])}


@dataclass(frozen=True)
class CycleSearch:
    """The validated settings. With `n_phases`, it finds sound cycles only, and their profiles."""

    decompose: Decomposition
    sfreq: float
    imfs: tuple[int, ...] | None
    band: tuple[float, float]
    n_phases: int | None

    @property
    def margin(self) -> int:
        return math.ceil(_MARGIN_SECONDS * self.sfreq)

    def blocks(self, signals: Signals, picks: Any, avoid: Any) -> tuple[list[Block], list[str]]:
        """The blocks of all objects, and the names of the channels that their `rows` count."""
        codes: dict[str, int] = {}
        blocks: list[Block] = []
        n_before = 0
        for one, _, names in each_object(signals, picks):
            own = np.array([codes.setdefault(name, len(codes)) for name in names], np.int32)
            for block in cut_blocks(one, names, avoid, self.decompose.joint, self.margin):
                segment = replace(block.segment, index=n_before + block.segment.epoch)
                blocks.append(block._replace(segment=segment, rows=own[block.rows]))
            n_before += one.n_epochs
        check_any_left(blocks, avoid)
        return blocks, list(codes)

    def in_stretch(self, x: np.ndarray, rows: np.ndarray, first: int) -> Iterator[Columns]:
        """The cycles of `x`, which holds these `rows` of a segment from sample `first` on."""
        modes = self.decompose(x)[:, :-1]
        faster = np.zeros(x.shape)
        for index in range(min(modes.shape[1], max(self.imfs or [MOST_MODES]))):
            mode = np.ascontiguousarray(modes[:, index])
            if (self.imfs is None or index + 1 in self.imfs) and mode.any():
                found = measure_cycles(mode, self.n_phases, faster)
                found |= {name: found[name] + first for name in _TIMES}
                number = np.full(len(found["row"]), index, np.int16)
                yield found | {"row": rows[found["row"]], "mode": number}
            faster += mode

    def in_block(self, x: np.ndarray, first: int, start: int, stop: int) -> Columns:
        """The cycles that reach from `start` to `stop`, where `x` begins at sample `first`."""
        parts = [
            found
            for (a, b), rows in outside_flats(x, self.sfreq).items()
            for found in self.in_stretch(x[rows, a:b], np.array(rows), first + a)
        ]
        if not parts:
            return measure_cycles(np.zeros((1, 2)), self.n_phases) | {"mode": np.zeros(0, np.int16)}
        found = _join(parts)
        return _take(found, (found["stop"] > start) & (found["start"] < stop))

    def in_seconds(self, found: Columns, block: Block) -> Columns:
        """The columns of the table, for the cycles in the band."""
        frequency = self.sfreq / (found["stop"] - found["start"])
        found = _take(found, (frequency >= self.band[0]) & (frequency <= self.band[1]))
        length = found["stop"] - found["start"]
        origin = block.segment.source.tmin + block.segment.start / self.sfreq
        columns = {
            "channel": block.rows[found["row"]],
            "mode": found["mode"] + 1,
            "epoch": np.full(len(length), block.segment.index, np.int32),
            "onset": origin + found["start"] / self.sfreq,
            "duration": length / self.sfreq,
            "peak_time": origin + found["peak"] / self.sfreq,
            "trough_time": origin + found["trough"] / self.sfreq,
            "frequency": self.sfreq / length,
            "amplitude": found["amplitude"],
            "rise_decay_ratio": 1 - (found["trough"] - found["peak"]) / length,
            "peak_trough_ratio": (found["middle"] - found["start"]) / length,
            "sound": found["sound"],
        }
        return columns | ({"profile": found["profile"] * self.sfreq} if self.n_phases else {})

    def run(
        self, signals: Signals, picks: Any, avoid: Any, n_jobs: int | None
    ) -> tuple["pd.DataFrame", Any]:
        """The table, and the profiles or None."""
        import pandas as pd

        (blocks, names), trials = self.blocks(signals, picks, avoid), _trials(signals)

        def task(block: Block) -> tuple[Any, ...]:
            x, kept = block.read(self.margin)
            return x, block.start - kept.start, block.start, block.stop

        shares = np.cumsum([len(block.rows) * (block.stop - block.start) for block in blocks])
        results = parallel_map(self.in_block, map(task, blocks), len(blocks), n_jobs)
        parts, held, seam = [], 0.0, _Seam()
        with progress(len(blocks), "Cycles") as bar:
            for block, found, share in zip(blocks, results, shares / shares[-1], strict=True):
                parts.append(self.in_seconds(seam.without_repeats(found, block), block))
                held += sum(values.nbytes for values in parts[-1].values()) / 8
                held += len(parts[-1]["mode"]) * trials.shape[1]
                # What was found so far foretells the rest, so a refusal comes after one block.
                # Putting the rows in order takes as much room again.
                remedy = "Ask for fewer channels or imfs, or for a band with fmin and fmax."
                check_memory(2 * held / share - held, "The table of cycles", remedy)
                bar.update()
        columns: dict[str, Any] = _join(parts)
        order = np.lexsort([columns[name] for name in ("onset", "mode", "channel", "epoch")])
        for name in columns:
            columns[name] = columns[name][order]
        profiles = columns.pop("profile", None)
        columns["channel"] = pd.Categorical.from_codes(columns["channel"], names)
        for name, values in trials.items():
            while name in columns:
                name = f"metadata_{name}"
            columns[name] = values.array.take(columns["epoch"])
        return pd.DataFrame(columns, copy=False), profiles


class _Seam:
    """Gives a cycle that two blocks both found to the first of them."""

    def __init__(self) -> None:
        self.ends = np.empty((0, 0))  # Of the last cycle so far, for each row and mode.

    def without_repeats(self, found: Columns, block: Block) -> Columns:
        if block.stop - block.start == block.segment.n_times:
            return found
        if block.start == 0:
            self.ends = np.full((len(block.rows), MOST_MODES), -np.inf)
        centres = (found["start"] + found["stop"]) / 2
        found = _take(found, centres > self.ends[found["row"], found["mode"]])
        np.maximum.at(self.ends, (found["row"], found["mode"]), found["stop"])
        return found


def _trials(signals: Signals) -> "pd.DataFrame":
    """Each epoch's condition and metadata. Other inputs have no such columns."""
    import pandas as pd

    if signals.kind != "epochs":
        return pd.DataFrame()
    conditions, tables = [], []
    for epochs in (source.inst for source in signals.sources):
        labels = {code: label for label, code in epochs.event_id.items()}
        conditions += [labels[code] for code in epochs.events[:, 2]]
        empty = pd.DataFrame(index=range(len(epochs)))
        tables.append(empty if epochs.metadata is None else epochs.metadata)
    table = pd.concat(tables, ignore_index=True)
    table.insert(0, "condition", pd.Categorical(conditions), allow_duplicates=True)
    return table
