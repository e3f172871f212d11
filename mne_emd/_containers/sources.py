"""One object's samples behind one interface: ``(n_epochs, n_channels, n_times)``, read in parts."""

from collections.abc import Collection
from functools import cached_property
from typing import Any

import mne
import numpy as np
from sklearn.utils import check_array

from .._checks import check_memory
from .channels import Channels
from .notes import Note, notes_of_epochs, notes_of_raw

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
        if isinstance(inst, list | tuple) or getattr(inst, "dtype", None) == np.dtype(object):
            _check_alike(inst)
        # scikit-learn's check would pass such an array as it is, but takes longer than a short EMD.
        if not (type(inst) is np.ndarray and inst.dtype.kind == "f" and inst.ndim and inst.size):
            inst = check_array(inst, ensure_2d=False, allow_nd=True, ensure_all_finite=False)
        self.inst = inst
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

    def spans(
        self, avoid: tuple[str, ...], names: Collection[str] = (), by_any: bool = True
    ) -> list[Span]:
        """The continuous stretches of an epoch outside annotations that start with `avoid`.

        One that names channels counts if all of `names` are among them, or with `by_any` any.
        """
        return [(0, self.shape[-1])]

    def annotated(
        self, epoch: int, labels: tuple[str, ...], names: Collection[str] | None = None
    ) -> np.ndarray:
        """The samples of an epoch under annotations that start with `labels`, ``(n_spans, 2)``.

        They may reach beyond its ends. With `names`, those for other channels alone are left out.
        """
        notes = [
            note
            for note in self._notes(labels, False)[epoch]
            if names is None or not note.ch_names or any(name in names for name in note.ch_names)
        ]
        return self._samples(notes, _POINT_SECONDS)

    def by_name(self, epoch: int, labels: tuple[str, ...]) -> list[tuple[int, int, tuple]]:
        """Start, stop and channels of the annotations that start with `labels` and name any."""
        if not (notes := self._notes(labels, True)[epoch]):
            return []
        spans = self._samples(notes, 0.0).tolist()
        return [(a, b, note.ch_names) for (a, b), note in zip(spans, notes, strict=True)]

    def _samples(self, notes: list[Note], point_seconds: float) -> np.ndarray:
        if not notes:
            return np.empty((0, 2), int)
        onsets, durations = np.array([note[:2] for note in notes]).T
        margins = np.where(durations > 0, 0, point_seconds)
        seconds = np.column_stack([onsets - margins, onsets + durations + margins]) - self.tmin
        return np.round(seconds * self.info["sfreq"]).astype(int)

    def _notes(self, labels: tuple[str, ...], named_only: bool) -> list[list[Note]]:
        """For each epoch, the annotations that start with `labels`."""
        if (labels, named_only) not in self._known:
            notes, prefixes = getattr(self.inst, "annotations", None), tuple(map(str.lower, labels))
            pairs = zip(notes.description, notes.ch_names, strict=True) if labels and notes else ()
            wanted = [
                i
                for i, (text, ch_names) in enumerate(pairs)
                if (ch_names or not named_only) and str(text).lower().startswith(prefixes)
            ]
            found = self._notes_by_epoch(wanted) if wanted else [[]] * self.shape[0]
            self._known[labels, named_only] = found
        return self._known[labels, named_only]

    @cached_property
    def _known(self) -> dict[tuple[tuple[str, ...], bool], list[list[Note]]]:
        return {}

    def _notes_by_epoch(self, wanted: list[int]) -> list[list[Note]]:
        return notes_of_epochs(self.inst, np.array(wanted))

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

    def spans(
        self, avoid: tuple[str, ...], names: Collection[str] = (), by_any: bool = True
    ) -> list[Span]:
        avoid, cuts = tuple(prefix.lower() for prefix in avoid), []
        for onset, duration, text, ch_names in notes_of_raw(self.inst) if avoid else ():
            if text == "boundary" and "edge" in avoid and not text.startswith(avoid):
                # EEGLAB's mark of a cut. Its duration is that of the data which are gone.
                cuts.append((onset, onset))
            elif text.lower().startswith(avoid):
                # A cut without a duration makes no hole, and costs the other channels nothing.
                enough = 1 if by_any or not duration else max(len(names), 1)
                if not ch_names or len(set(names) & set(ch_names)) >= enough:
                    cuts.append((onset, onset + duration))
        return between(np.round(np.reshape(cuts, (-1, 2)) * self.info["sfreq"]), 0, self.shape[-1])

    def _notes_by_epoch(self, wanted: list[int]) -> list[list[Note]]:
        notes = notes_of_raw(self.inst)
        return [[notes[i] for i in wanted]]

    def copy(self) -> Source:
        self._check_room()
        return RawSource(self.inst.copy().load_data())


def _check_alike(arrays: Any) -> None:
    items = arrays if np.iterable(arrays) else ()
    if len(shapes := sorted({x.shape for x in items if isinstance(x, np.ndarray)})) > 1:
        raise ValueError(
            f"The arrays of the list differ in length or channels, from shape {shapes[0]} to "
            f"{shapes[-1]}. Crop them to one length, or pass a list of Epochs, which may differ in "
            "length: [mne.EpochsArray(x[None], info) for x in arrays]."
        )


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
