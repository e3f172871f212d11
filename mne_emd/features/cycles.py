"""The timing, size and shape of single cycles."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import mne
import numpy as np

from .._checks import check_integer, check_number, draw_seed
from .._containers import Signals
from .._parallel import check_n_jobs
from ..decomposition._base import bind
from ..decomposition._engine import MOST_MODES
from ..decomposition.emd import EMD
from ..decomposition.vmd import warn_if_variational
from ._cycle_search import CycleSearch
from ._cycle_shape import phase_grid

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["CycleProfiles", "cycle_profiles", "cycle_table"]

_WITH_VMD = "every cycle looks like a sine, and a burst's cycles may be listed in several modes"


def _check_imfs(imfs: Any) -> tuple[int, ...] | None:
    if imfs is None:
        return None
    listed = list(imfs) if np.iterable(imfs) and not isinstance(imfs, str) else [imfs]
    if not listed:
        raise ValueError("imfs is empty. Give numbers, such as [1, 2], or None for all modes.")
    return tuple(check_integer("Each of imfs", number, high=MOST_MODES) for number in listed)


def _prepare(
    signals: Signals,
    imfs: Any,
    band: tuple[float | None, float | None],
    n_phases: int | None,
    decomposer: Any,
    random_state: Any,
) -> CycleSearch:
    sfreq, imfs, (fmin, fmax) = signals.require_sfreq(), _check_imfs(imfs), band
    low = 0.0 if fmin is None or fmin == 0 else check_number("fmin", fmin, below=sfreq / 2)
    high = math.inf if fmax is None or fmax == math.inf else check_number("fmax", fmax, above=low)
    if decomposer is None:  # Later modes do not change earlier ones, so they need no sifting.
        decomposer = EMD(max_imfs=None if imfs is None else max(imfs))
    decompose = bind(decomposer, sfreq, draw_seed(random_state))
    if imfs is not None and max(imfs) > (decompose.max_imfs or MOST_MODES):
        raise ValueError(
            f"imfs holds {max(imfs)}, but the decomposer gives {decompose.max_imfs} modes. "
            "Ask for an earlier mode, or let the decomposer give more."
        )
    return CycleSearch(decompose, sfreq, imfs, (low, high), n_phases)


def cycle_table(
    inst: Any,
    *,
    imfs: Any = None,
    fmin: float | None = None,
    fmax: float | None = None,
    decomposer: Any = None,
    picks: Any = None,
    sfreq: float | None = None,
    skip_by_annotation: Any = ("edge", "bad"),
    random_state: Any = None,
    n_jobs: int | None = None,
    verbose: Any = None,
) -> "pd.DataFrame":
    """A row for each cycle of each mode: its time, frequency, amplitude and shape.

    A cycle runs from one rising zero crossing of a mode to the next.

    Parameters
    ----------
    inst : Raw | Epochs | Evoked | list | ndarray
        An array has shape ``(n_times,)``, ``(n_channels, n_times)`` or
        ``(n_epochs, n_channels, n_times)``. A list gives one table.
    imfs : int | list of int | None
        Numbers of the modes, as in their names: 1 is the fastest, IMF1. None means all.
    fmin, fmax : float | None
        List only the cycles whose frequency lies between these, in hertz. Nothing is filtered.
    decomposer : decomposer | None
        None means `EMD`. `VMD` keeps neither shape nor bursts, and gives a warning.
    picks : str | list | slice | None
        None means all good brain channels, or every channel of an array.
    sfreq : float | None
        Sampling rate of an array, in hertz.
    skip_by_annotation : str | list of str
        The data are cut at annotations that start with one of these, in the channels that they
        name or else in all. They are also cut where a channel is flat for 0.5 s.
    random_state : int | numpy.random.Generator | None
        Seed for a decomposer that adds noise and has no seed of its own.
    n_jobs : int | None
        Channels, epochs or blocks searched at once.
    verbose : bool | str | int | None
        MNE's log level during the call.

    Returns
    -------
    table : pandas.DataFrame
        In the order of epoch, channel, mode and time, with these columns:

        - ``channel``, and the number of the ``mode``, from 1. Write ``table["mode"]``, because
          ``table.mode`` is a method of pandas.
        - ``epoch``: the position of the epoch, or of the recording in a list, from 0.
        - ``onset``, ``peak_time`` and ``trough_time``: in seconds, on the axis of ``inst.times``.
        - ``duration`` in seconds, and its inverse, the ``frequency`` in hertz.
        - ``amplitude``: half of the way from the peak to the trough, in the data's unit.
        - ``rise_decay_ratio``: rise / (rise + decay), in time. It is 0.5 for a sine.
        - ``peak_trough_ratio``: the share of the time above zero. It is 0.5 for a sine.
        - ``sound``: whether the cycle has one peak and one trough, a phase that only advances,
          4.5 samples or more, and a size above the ripple that sifting the faster modes leaves.
          The shape of any other cycle means little.
        - For Epochs, the ``condition`` and the metadata. A column of the metadata whose name is
          taken gets the prefix ``metadata_``.

    See Also
    --------
    cycle_profiles, cycles_to_annotations, cycles_to_events

    References
    ----------
    Quinn, A. J., Lopes-dos-Santos, V., Huang, N., Liang, W.-K., Juan, C.-H., Yeh, J.-R., Nobre,
    A. C., Dupret, D., and Woolrich, M. W. (2021). Within-cycle instantaneous frequency profiles
    report oscillatory waveform dynamics. Journal of Neurophysiology, 126(4), 1190-1208.
    doi:10.1152/jn.00201.2021

    Examples
    --------
    >>> x = 3 * np.cos(2 * np.pi * 10 * np.arange(1000) / 250)
    >>> table = cycle_table(x, sfreq=250, imfs=1)
    >>> print(len(table), table.frequency.median().round(1), table.amplitude.median().round(1))
    39 10.0 3.0
    """
    with mne.use_log_level(verbose):
        check_n_jobs(n_jobs)
        signals = Signals(inst, sfreq)
        search = _prepare(signals, imfs, (fmin, fmax), None, decomposer, random_state)
        warn_if_variational(decomposer, _WITH_VMD)
        return search.run(signals, picks, skip_by_annotation, n_jobs)[0]


@dataclass(frozen=True, eq=False, repr=False)
class CycleProfiles:
    """What `cycle_profiles` returns. Index it with a mask or positions to choose cycles.

    Attributes
    ----------
    table : pandas.DataFrame
        The sound cycles, as `cycle_table` lists them.
    phases : ndarray, shape (n_phases,)
        In radians: 0 is the rising zero crossing and π the falling one.
    frequency : ndarray, shape (n_cycles, n_phases)
        Each cycle's instantaneous frequency at those phases, in hertz.

    References
    ----------
    Quinn et al. (2021), cited in full under `~mne_emd.features.cycle_table`.

    Examples
    --------
    >>> profiles = cycle_profiles(np.cos(2 * np.pi * np.arange(1000) / 25), sfreq=250, imfs=1)
    >>> profiles[profiles.table.onset.between(1, 2)]
    <CycleProfiles | 10 cycles, 48 phases>
    """

    table: "pd.DataFrame"
    phases: np.ndarray
    frequency: np.ndarray

    def __len__(self) -> int:
        return len(self.frequency)

    def __getitem__(self, which: Any) -> "CycleProfiles":
        rows = np.atleast_1d(np.arange(len(self))[which])
        table = self.table.iloc[rows].reset_index(drop=True)
        return CycleProfiles(table, self.phases, self.frequency[rows])

    def __repr__(self) -> str:
        return f"<CycleProfiles | {len(self)} cycles, {len(self.phases)} phases>"


def cycle_profiles(
    inst: Any,
    *,
    n_phases: int = 48,
    imfs: Any = None,
    fmin: float | None = None,
    fmax: float | None = None,
    decomposer: Any = None,
    picks: Any = None,
    sfreq: float | None = None,
    skip_by_annotation: Any = ("edge", "bad"),
    random_state: Any = None,
    n_jobs: int | None = None,
    verbose: Any = None,
) -> CycleProfiles:
    """The instantaneous frequency within each sound cycle, on one grid of phases.

    A sine's profile is flat. Any other wave's is high where it hurries, as on a steep flank or a
    sharp peak. The common grid lets cycles of different lengths be compared and averaged.

    Parameters
    ----------
    inst : Raw | Epochs | Evoked | list | ndarray
        As in `cycle_table`.
    n_phases : int
        Points of the grid, 4 or more.
    imfs, fmin, fmax, decomposer, picks, sfreq, skip_by_annotation, random_state, n_jobs, verbose
        As in `cycle_table`.

    Returns
    -------
    profiles : CycleProfiles
        The cycles' ``table``, the ``phases`` in radians, and the ``frequency`` in hertz, of shape
        ``(n_cycles, n_phases)``.

    See Also
    --------
    mne_emd.viz.plot_cycle_profiles

    References
    ----------
    Quinn, A. J., Lopes-dos-Santos, V., Huang, N., Liang, W.-K., Juan, C.-H., Yeh, J.-R., Nobre,
    A. C., Dupret, D., and Woolrich, M. W. (2021). Within-cycle instantaneous frequency profiles
    report oscillatory waveform dynamics. Journal of Neurophysiology, 126(4), 1190-1208.
    doi:10.1152/jn.00201.2021

    Examples
    --------
    >>> angle = 2 * np.pi * 10 * np.arange(2000) / 500
    >>> profiles = cycle_profiles(np.sin(angle) + 0.2 * np.sin(2 * angle), sfreq=500, imfs=1)
    >>> profile = np.median(profiles.frequency, axis=0)
    >>> print(profile[0].round(1), profile[24].round(1))  # It rises faster than it falls.
    11.7 7.5
    """
    with mne.use_log_level(verbose):
        check_n_jobs(n_jobs)
        signals, n_phases = Signals(inst, sfreq), check_integer("n_phases", n_phases, 4, 1024)
        search = _prepare(signals, imfs, (fmin, fmax), n_phases, decomposer, random_state)
        warn_if_variational(decomposer, _WITH_VMD)
        table, frequency = search.run(signals, picks, skip_by_annotation, n_jobs)
        return CycleProfiles(table, phase_grid(n_phases), frequency)
