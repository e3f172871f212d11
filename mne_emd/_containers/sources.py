"""One object's samples behind one interface: ``(n_epochs, n_channels, n_times)``, read in parts."""

from functools import cached_property
from typing import Any

import mne
import numpy as np
from sklearn.utils import check_array

from .._checks import check_memory
from .channels import Channels

Span = tuple[int, int]
MNE_TYPES = (mne.io.BaseRaw, mne.BaseEpochs, mne.Evoked)


_POINT_SECONDS = 0.5  # An annotation without a duration stands for this much on either side.


def between(holes: Any, start: int, stop: int) -> list[Span]:
    """The stretches from `start` to `stop` outside `holes`. An empty hole still cuts."""
    spans = []
    for first, last in sorted(np.clip(holes, start, stop).tolist()):
        spans.append((start, int(first)))
        start = max(start, int(last))
    return [(a, b) for a, b in [*spans, (start, stop)] if b > a]


class Source:
    """Samples that are all in memory: an array, and the base of the other kinds."""

    kind = "array"
    info: Any = None
    tmin = 0.0

    def __init__(self, inst: Any, rows_are_epochs: bool = False) -> None:
        if isinstance(inst, np.ma.MaskedArray):
            inst = np.ma.filled(inst.astype(float), np.nan)
        if inst is None or type(inst) in (str, dict) or hasattr(inst, "__fspath__"):
            raise TypeError(
                "Expected Raw, Epochs, Evoked, a list of them, or an array; got "
                f"{type(inst).__name__}. Open a file with mne.io.read_raw first."
            )
        self.inst = check_array(inst, ensure_2d=False, allow_nd=True, ensure_all_finite=False)
        if not 1 <= self.inst.ndim <= 3 or self.inst.size == 0:
            raise ValueError(
                "An array must have shape (n_times,), (n_channels, n_times) or "
                f"(n_epochs, n_channels, n_times), none of them 0; got {self.inst.shape}."
            )
        self._rows_are_epochs = rows_are_epochs
        if self.inst.ndim == 2 and rows_are_epochs:
            self.data = self.inst[:, None]
        else:
            self.data = self.inst[(None,) * (3 - self.inst.ndim)]
        self.shape: tuple[int, ...] = self.data.shape
        self.channels = Channels.of_array(self.shape[1])

    def _describe(self, inst: Any) -> None:
        self.inst, self.info, self.tmin = inst, inst.info, float(inst.times[0])
        self.channels = Channels.of_info(inst.info)

    def read(self, epoch: int, rows: list[int], start: int, stop: int) -> np.ndarray:
        """A float64 copy, shape ``(len(rows), stop - start)``."""
        return _as_real(self.data[epoch, rows, start:stop])

    def write(self, epoch: int, rows: list[int], start: int, values: np.ndarray) -> None:
        self.data[epoch, rows, start : start + values.shape[-1]] = values

    def spans(self, avoid: tuple[str, ...]) -> list[Span]:
        """The continuous stretches of an epoch outside annotations that start with `avoid`."""
        return [(0, self.shape[-1])]

    def annotated(self, epoch: int, labels: tuple[str, ...]) -> np.ndarray:
        """The samples of an epoch under annotations that start with `labels`, ``(n_spans, 2)``.

        They may reach beyond its ends.
        """
        notes, prefixes = getattr(self.inst, "annotations", None), tuple(map(str.lower, labels))
        if labels not in self._annotated:
            texts = notes.description if labels and notes else ()
            wanted = any(str(text).lower().startswith(prefixes) for text in set(texts))
            self._annotated[labels] = [
                [(at, length) for at, length, text in own if str(text).lower().startswith(prefixes)]
                for own in (self._notes_by_epoch() if wanted else [[]] * self.shape[0])
            ]
        onsets, durations = np.reshape(self._annotated[labels][epoch], (-1, 2)).T
        margins = np.where(durations > 0, 0, _POINT_SECONDS)
        seconds = np.column_stack([onsets - margins, onsets + durations + margins]) - self.tmin
        return np.round(seconds * (self.info["sfreq"] if len(seconds) else 0)).astype(int)

    @cached_property
    def _annotated(self) -> dict[tuple[str, ...], list[list[tuple[float, float]]]]:
        return {}

    def _notes_by_epoch(self) -> list[Any]:
        """For each epoch, the onset on its own time axis, duration and text of each note."""
        return self.inst.get_annotations_per_epoch()

    def copy(self) -> "Source":
        """A writable copy in memory."""
        self._check_room()
        return Source(np.array(self.inst, dtype=np.float64, order="C"), self._rows_are_epochs)

    def check_writable(self, original: Any) -> None:
        """Refuse to work in place where the caller would not see the result."""
        shared = isinstance(original, np.ndarray) and np.may_share_memory(original, self.inst)
        if not (shared and self.inst.dtype.kind == "f" and self.inst.flags.writeable):
            raise ValueError(
                "apply works in place, so it needs a writable floating-point NumPy array. "
                "Use transform, which returns a new one."
            )

    def _check_room(self) -> None:
        check_memory(
            np.prod(self.shape, dtype=float),
            "A copy of the data",
            "Crop it, pick fewer channels, or use apply on data preloaded into a file on disk.",
        )


class EvokedSource(Source):
    kind = "evoked"

    def __init__(self, inst: Any) -> None:
        self._describe(inst)
        self.data = inst.data[None]
        self.shape = self.data.shape

    def copy(self) -> Source:
        self._check_room()
        return type(self)(self.inst.copy())

    def check_writable(self, original: Any) -> None:
        if not getattr(original, "preload", True):
            raise ValueError(
                "apply works in place, so the data must be in memory. "
                "Call load_data() first, or use transform."
            )


class EpochsSource(EvokedSource):
    kind = "epochs"

    def __init__(self, inst: Any) -> None:
        # Loading drops rejected epochs, which must not happen to the caller's object.
        self._describe(inst if inst.preload else inst.copy().load_data())
        if len(self.inst) == 0:
            raise ValueError("The Epochs are empty. See epochs.drop_log for why all were dropped.")
        self.data = self.inst.get_data(copy=False)
        self.shape = self.data.shape


class RawSource(EvokedSource):
    kind = "raw"

    def __init__(self, inst: Any) -> None:
        self.inst, self.info = inst, inst.info  # Its `times` would be an array as long as the data.
        self.channels = Channels.of_info(inst.info)
        self.shape = (1, len(inst.ch_names), int(inst.n_times))

    def read(self, epoch: int, rows: list[int], start: int, stop: int) -> np.ndarray:
        return _as_real(self.inst.get_data(rows, start, stop))

    def write(self, epoch: int, rows: list[int], start: int, values: np.ndarray) -> None:
        self.inst[rows, start : start + values.shape[-1]] = values

    def spans(self, avoid: tuple[str, ...]) -> list[Span]:
        raw, n_times = self.inst, self.shape[-1]
        avoid = tuple(prefix.lower() for prefix in avoid)
        notes, holes = raw.annotations, []
        for onset, duration, text in zip(
            notes.onset - raw.first_time, notes.duration, notes.description, strict=True
        ):
            if str(text).lower().startswith(avoid):
                holes.append((onset, onset + duration))
            elif text == "boundary" and "edge" in avoid:
                # EEGLAB's mark of a cut. Its duration is that of the data which are gone.
                holes.append((onset, onset))
        return between(np.round(np.reshape(holes, (-1, 2)) * self.info["sfreq"]), 0, n_times)

    def _notes_by_epoch(self) -> list[Any]:
        notes = self.inst.annotations
        onsets = notes.onset - self.inst.first_time
        return [zip(onsets, notes.duration, notes.description, strict=True)]

    def copy(self) -> Source:
        self._check_room()
        return RawSource(self.inst.copy().load_data())


def _as_real(values: np.ndarray) -> np.ndarray:
    if np.iscomplexobj(values):
        raise ValueError("Complex data not supported. Do this before apply_hilbert.")
    return np.ascontiguousarray(values, dtype=np.float64)


def open_source(inst: Any, rows_are_epochs: bool) -> Source:
    """Wrap one MNE object or array."""
    for mne_type, source in zip(MNE_TYPES, (RawSource, EpochsSource, EvokedSource), strict=True):
        if isinstance(inst, mne_type):
            return source(inst)
    return Source(inst, rows_are_epochs)
