"""An object's annotations, with the channels that they name, on each epoch's own time axis."""

import copy
from typing import Any, NamedTuple

import mne
import numpy as np


class Note(NamedTuple):
    """One annotation, in seconds. Without `ch_names` it holds for all channels."""

    onset: float
    duration: float
    text: str
    ch_names: tuple[str, ...]


def notes_of_raw(raw: Any) -> list[Note]:
    notes = raw.annotations
    columns = notes.onset - raw.first_time, notes.duration, map(str, notes.description)
    return list(map(Note, *columns, map(tuple, notes.ch_names)))


def as_cut(epochs: Any) -> Any:
    """The epochs with the times by which they were cut, to which events and annotations refer.

    ``shift_time`` changes the times and not the events. Decimating by 1 brings the old ones back.
    """
    return copy.copy(epochs).decimate(1, verbose=False)  # The copy shares the samples.


def _per_epoch(epochs: Any, notes: Any) -> list[Any]:
    """Where other annotations would fall. The copy shares the samples."""
    return copy.copy(epochs).set_annotations(notes).get_annotations_per_epoch()


def notes_of_epochs(epochs: Any, wanted: np.ndarray) -> list[list[Note]]:
    """For each epoch, those of the annotations with the indices `wanted` that reach into it."""
    notes, cut = epochs.annotations, as_cut(epochs)
    shift = epochs.tmin - cut.tmin
    # MNE's list for each epoch leaves the channels out, so the text carries the index instead.
    numbered = mne.Annotations(notes.onset[wanted], notes.duration[wanted], wanted.astype(str))
    about = {str(i): (str(notes.description[i]), tuple(notes.ch_names[i])) for i in wanted}
    return [
        [Note(onset + shift, duration, *about[i]) for onset, duration, i in own]
        for own in _per_epoch(cut, numbered)
    ]


def event_rate(epochs: Any) -> float:
    """The rate at which the events count samples, which decimation and resampling leave alone."""
    last = np.abs(epochs.events[:, 0]).argmax()
    if not (sample := epochs.events[last, 0]):
        return float(epochs.info["sfreq"])
    # MNE keeps it private, but tells how far from each event an annotation starts.
    reach = 1e9
    start = min(epochs.tmin, 0.0) + min(sample, 0)
    onset = _per_epoch(epochs, mne.Annotations([start], [reach], ["all"]))[last][0][0]
    return float(f"{sample / (start - onset):.12g}")


def notes_for(notes: Any, ch_name: str) -> Any:
    """A copy of the annotations that hold for one channel, which no longer name it."""
    kept = notes.copy()
    kept.delete([i for i, names in enumerate(notes.ch_names) if names and ch_name not in names])
    kept.ch_names.fill(())
    return kept
