"""Findings as annotations, in the form of the data that they were found in."""

import mne
import numpy as np

from .signals import Signals


def as_annotations(
    signals: Signals,
    epochs: np.ndarray,
    onsets: np.ndarray,
    durations: np.ndarray,
    texts: np.ndarray,
) -> mne.Annotations | list[mne.Annotations]:
    """One for a Raw, ready for ``set_annotations``; else a list with one for each epoch."""
    found = []
    for whole in signals.segments([], ()):
        source, own = whole.source, epochs == whole.index
        date = source.info["meas_date"] if source.kind == "raw" else None
        zero = 0.0 if date is None else source.inst.first_time
        found.append(
            mne.Annotations(zero + onsets[own], durations[own], texts[own], orig_time=date)
        )
    return found if signals.restore_axes(np.empty((1, 1, 1))).ndim == 3 else found[0]
