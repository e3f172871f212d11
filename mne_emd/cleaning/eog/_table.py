"""The eye events of a recording, as a table and as annotations."""

from typing import TYPE_CHECKING

import numpy as np

from ..._containers import Segment, Signals
from ..._signal.blocks import Stream, outputs
from ._adaptive import EVENT_ROWS
from ._shapes import SACCADE

if TYPE_CHECKING:
    import pandas as pd


def collect_events(segment: Segment, marking: Stream) -> np.ndarray:
    """A row for each event: the epoch, the peak's sample, then the `EVENT_ROWS`."""
    rows, first = [], segment.start
    for marks in outputs(marking, segment.chunks()):
        peaks = np.flatnonzero(marks[0])
        rows.append(
            np.column_stack([np.full(len(peaks), segment.index), first + peaks, marks.T[peaks]])
        )
        first += marks.shape[1]
    return np.vstack(rows)


def as_table(events: np.ndarray, signals: Signals) -> "pd.DataFrame":
    import pandas as pd

    sfreq, (epochs, peaks) = signals.require_sfreq(), events[:, :2].T
    marks = dict(zip(EVENT_ROWS, events[:, 2:].T, strict=True))
    zeros = np.array([s.source.tmin for s in signals.segments([], ())])[epochs.astype(int)]
    columns = {
        "epoch": epochs.astype(int),
        "onset": zeros + (peaks - marks["before"]) / sfreq,
        "duration": (marks["before"] + marks["after"]) / sfreq,
        "kind": np.where(marks["kind"] - 1 == SACCADE, "saccade", "blink"),
        "size": marks["size"],
        "confidence": marks["confidence"],
        "removed": marks["removed"] > 0,
    }
    return pd.DataFrame(columns)
