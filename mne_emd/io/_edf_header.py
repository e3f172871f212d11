"""What an EDF or BDF file says of itself and MNE does not pass on: length, units and pauses."""

import re
from dataclasses import dataclass
from pathlib import Path

import edfio
import numpy as np

from ._formats import ending

_SAMPLE_BYTES = {".edf": 2, ".bdf": 3}
_BLOCK = 256  # Bytes of the general header, and of each signal's.
_N_RECORDS, _N_SIGNALS = slice(236, 244), slice(252, 256)
_ANNOTATIONS = "BDF Annotations"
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
        return [i for i, label in enumerate(self.labels) if label == _ANNOTATIONS]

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

    try:
        with path.open("rb") as file:
            general = file.read(_BLOCK).replace(b"\0", b" ")
            signals = file.read(_BLOCK * max(int(general[_N_SIGNALS]), 0)).replace(b"\0", b" ")
        n_stated = int(general[_N_RECORDS])
        # edfio gets the header alone, as that of a file without records: it would load all of a
        # BDF file, and correct the stated length. It hides annotation signals under EDF's name.
        empty = general[: _N_RECORDS.start] + b"0".ljust(8) + general[_N_RECORDS.stop :]
        signals = signals.replace(b"EDF Annotations", _ANNOTATIONS.encode())
        edf = edfio.read_edf(empty + signals, header_encoding="latin-1")
        header = Header(
            path,
            labels=[signal.label.strip() for signal in edf.signals],
            units=[signal.physical_dimension.strip() for signal in edf.signals],
            counts=[signal.samples_per_data_record for signal in edf.signals],
            n_stated=n_stated,
            seconds=edf.data_record_duration,
            discontinuous=edf.reserved[3:5] == "+D",
        )
    except Exception:  # edfio may raise anything at a damaged header. MNE's reader will say why.
        return None
    return header if sum(header.counts) > 0 else None
