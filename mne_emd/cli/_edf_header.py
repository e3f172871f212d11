"""What an EDF or BDF file says of itself and MNE does not pass on: length, units and pauses."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ._formats import ending

_SAMPLE_BYTES = {".edf": 2, ".bdf": 3}
_BLOCK = 256  # Bytes of the general header, and of each signal's.
_TIME_STAMP = re.compile(rb"[+-]\d+\.?\d*")


@dataclass(frozen=True)
class Header:
    path: Path
    labels: list[str]
    units: list[str]
    counts: list[int]  # Of each signal's samples in a record.
    n_stated: int  # Records; -1 if the recorder never filled it in.
    seconds: float  # Of a record.
    discontinuous: bool

    @property
    def _start(self) -> int:
        return _BLOCK * (len(self.labels) + 1)

    def _bytes(self, n_signals: int | None = None) -> int:
        return sum(self.counts[:n_signals]) * _SAMPLE_BYTES[ending(self.path)]

    @property
    def _annotation_signals(self) -> list[int]:
        return [i for i, label in enumerate(self.labels) if label[1:] == "DF Annotations"]

    @property
    def n_annotation_signals(self) -> int:
        return len(self._annotation_signals)

    @property
    def n_present(self) -> int:
        return max(self.path.stat().st_size - self._start, 0) // self._bytes()

    @property
    def n_times(self) -> int:
        others = (n for i, n in enumerate(self.counts) if i not in self._annotation_signals)
        return self.n_present * max(others, default=0)

    def gaps(self) -> np.ndarray:
        """Where the recording paused, in seconds of the samples joined end to end."""
        if not (self.discontinuous and self.n_annotation_signals):
            return np.empty(0)
        first, step = self._start + self._bytes(self._annotation_signals[0]), self._bytes()
        starts = []
        with self.path.open("rb") as file:
            for record in range(self.n_present):
                file.seek(first + record * step)
                stamp = _TIME_STAMP.match(file.read(32))
                starts.append(float(stamp[0]) if stamp else np.nan)
        late = np.abs(np.diff(starts) - self.seconds) > self.seconds / max(self.counts)
        return (np.flatnonzero(late) + 1) * self.seconds


def read_header(path: Path) -> Header | None:
    """None for another format, and for a header too damaged to say anything."""
    if ending(path) not in _SAMPLE_BYTES or not path.is_file():
        return None

    def fields(block: bytes, start: int, width: int, count: int = 1) -> list[str]:
        parts = (block[start + i * width : start + (i + 1) * width] for i in range(count))
        return [part.decode("latin-1").split("\0")[0].strip() for part in parts]

    try:
        with path.open("rb") as file:
            general = file.read(_BLOCK)
            n = int(fields(general, 252, 4)[0])
            signals = file.read(_BLOCK * max(n, 0))
        n_stated, seconds = fields(general, 236, 8, 2)
        header = Header(
            path,
            labels=fields(signals, 0, 16, n),
            units=fields(signals, 96 * n, 8, n),
            counts=[int(count) for count in fields(signals, 216 * n, 8, n)],
            n_stated=int(n_stated),
            seconds=float(seconds),
            discontinuous=general[195:197] == b"+D",
        )
    except ValueError:
        return None
    return header if sum(header.counts) > 0 else None
