"""Rows of a table of cycles as MNE's annotations and events."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import mne
import numpy as np

from .._checks import check_option
from .._containers import Signals
from .._containers.annotations import raw_annotations
from .._containers.building import is_epoched, per_input
from .._containers.notes import as_cut, event_rate
from .._containers.sources import Source

if TYPE_CHECKING:
    import pandas as pd

_TIMES = {"onset": "onset", "peak": "peak_time", "trough": "trough_time"}


def _check_table(table: Any, time: str) -> None:
    needed = ["channel", "mode", "epoch", "duration", time]
    if not hasattr(table, "columns"):
        raise TypeError(f"table must be rows of cycle_table's result; got {type(table).__name__}.")
    if missing := [name for name in needed if name not in table.columns]:
        raise ValueError(f"table lacks the columns {missing}. Keep those that cycle_table gave it.")


def _by_source(table: Any, signals: Signals, time: str) -> Iterator[tuple[Source, Any, np.ndarray]]:
    """Each object with its rows, and their epochs counted within it."""
    remedy = "Pass the data that the table was made from, neither cropped nor with fewer epochs."
    if (table["epoch"] >= signals.n_epochs).any():
        raise ValueError(
            f"table has cycles of epoch {table['epoch'].max()}, but the data hold "
            f"{signals.n_epochs}. {remedy}"
        )
    n_before = 0
    for source in signals.sources:
        own = table[table["epoch"].between(n_before, n_before + source.shape[0] - 1)]
        end = source.tmin + source.shape[-1] / signals.require_sfreq()
        if len(outside := own[time][~own[time].between(source.tmin, end)]):
            raise ValueError(
                f"table has a cycle at {outside.iloc[0]:g} s, but the data run from "
                f"{source.tmin:g} to {end:g} s. {remedy}"
            )
        yield source, own, own["epoch"].to_numpy(int) - n_before
        n_before += source.shape[0]


def _annotations(source: Source, rows: Any, description: str | None) -> mne.Annotations:
    onsets, durations = rows["onset"].to_numpy(), rows["duration"].to_numpy()
    texts = [description or f"cycle/IMF{mode}" for mode in rows["mode"]]
    date = None
    if source.kind == "raw":
        origin = raw_annotations(source.inst, np.zeros(1), np.zeros(1), "start")
        onsets, date = origin.onset[0] + onsets, origin.orig_time
    names = [(name,) for name in rows["channel"]]
    return mne.Annotations(onsets, durations, np.array(texts, str), date, ch_names=names)


def cycles_to_annotations(
    table: "pd.DataFrame", inst: Any, *, description: str | None = None, sfreq: float | None = None
) -> mne.Annotations | list[mne.Annotations]:
    """An annotation over each cycle, which names its channel.

    Parameters
    ----------
    table : pandas.DataFrame
        Any rows of the result of `cycle_table`.
    inst : Raw | Epochs | Evoked | list | ndarray
        The data that the table was made from.
    description : str | None
        The text of all annotations. None names the mode, as in "cycle/IMF1".
    sfreq : float | None
        Sampling rate of an array, in hertz.

    Returns
    -------
    annotations : mne.Annotations | list of mne.Annotations
        For a Raw, ready for ``raw.set_annotations``. For epochs or a list, one for each epoch or
        recording, on its own time axis.

    References
    ----------
    Quinn et al. (2021), cited in full under `~mne_emd.features.cycle_table`.

    Examples
    --------
    >>> from mne_emd.features import cycle_table
    >>> x = np.cos(2 * np.pi * 10 * np.arange(1000) / 250)
    >>> raw = mne.io.RawArray(x[None], mne.create_info(["Oz"], 250, "eeg"), verbose=False)
    >>> annotations = cycles_to_annotations(cycle_table(raw, imfs=1), raw)
    >>> print(len(annotations), annotations.description[0], annotations.onset[0].round(3))
    39 cycle/IMF1 0.075
    """
    if description is not None and not (isinstance(description, str) and description):
        raise ValueError(f"description must be some text, or None; got {description!r}.")
    _check_table(table, "onset")
    signals, found = Signals(inst, sfreq), []
    for source, rows, epochs in _by_source(table, signals, "onset"):
        places = rows.groupby(epochs).indices
        for epoch in range(source.shape[0]):
            found.append(_annotations(source, rows.iloc[places.get(epoch, [])], description))
    return found if signals.is_list or is_epoched(signals.sources[0]) else found[0]


def cycles_to_events(
    table: "pd.DataFrame", inst: Any, *, at: str = "peak", sfreq: float | None = None
) -> np.ndarray | list[np.ndarray]:
    """An event at one point of each cycle, for ``mne.Epochs``.

    Parameters
    ----------
    table : pandas.DataFrame
        Any rows of the result of `cycle_table`.
    inst : Raw | Epochs | Evoked | list | ndarray
        The data that the table was made from.
    at : "peak" | "trough" | "onset"
        The point. The onset is the rising zero crossing.
    sfreq : float | None
        Sampling rate of an array, in hertz.

    Returns
    -------
    events : ndarray of int, shape (n_cycles, 3) | list
        One for each row, in the table's order, so that the table can be the epochs' metadata. The
        code is the mode's number. Samples include a Raw's ``first_samp``. For Epochs they are
        those of the recording that the epochs were cut from; for an Evoked or an array they count
        from its first sample, through all epochs. A list for a list. Cycles of different channels
        or modes may share a sample, which ``mne.Epochs`` refuses unless given ``event_repeated``.

    References
    ----------
    Quinn et al. (2021), cited in full under `~mne_emd.features.cycle_table`.

    Examples
    --------
    >>> from mne_emd.features import cycle_table
    >>> x = np.cos(2 * np.pi * 10 * np.arange(1000) / 250)
    >>> cycles_to_events(cycle_table(x, sfreq=250, imfs=1), x, sfreq=250)[:2].tolist()
    [[25, 0, 1], [50, 0, 1]]
    """
    check_option("at", at, _TIMES)
    _check_table(table, _TIMES[at])
    signals, found = Signals(inst, sfreq), []
    for source, rows, epochs in _by_source(table, signals, _TIMES[at]):
        times = rows[_TIMES[at]].to_numpy()
        if source.kind == "epochs":
            cut = as_cut(source.inst)
            origins = cut.events[epochs, 0]
            samples = (times + (cut.tmin - source.tmin)) * event_rate(cut)
        else:
            origins = source.inst.first_samp if source.kind == "raw" else epochs * source.shape[-1]
            samples = (times - source.tmin) * signals.require_sfreq()
        samples = origins + np.rint(samples).astype(int)
        found.append(np.column_stack([samples, 0 * samples, rows["mode"].to_numpy(int)]))
    return per_input(signals, found)
