"""The shape of cycles."""

from itertools import cycle, product
from typing import Any

import numpy as np

from ..features.cycles import CycleProfiles
from ._style import COLOURS, GREY, finish, get_axes, plain

_STYLES = list(product(("-", "--", "-.", (0, (4, 1, 1, 1, 1, 1))), COLOURS))


def _groups(profiles: CycleProfiles, by: str | None) -> dict[str, np.ndarray]:
    """The rows of each line, by its label."""
    table = profiles.table
    if by is None:
        return {"All": np.arange(len(table))}
    if not isinstance(by, str) or by not in table.columns:
        raise ValueError(f"by must be None or one of the columns {list(table)}; got {by!r}.")
    groups = table.groupby(by, observed=True, dropna=False).indices
    if len(groups) > len(_STYLES):
        raise ValueError(
            f"by={by!r} makes {len(groups)} lines, and at most {len(_STYLES)} can be told apart. "
            "Choose fewer cycles with profiles[mask], or pool them with by=None."
        )
    return {f"IMF{key}" if by == "mode" else plain(key): rows for key, rows in groups.items()}


def _landmarks(table: Any) -> np.ndarray:
    """The times of the rise, peak, fall, trough and next rise, as shares of a cycle.

    Peak and trough lie the median decay apart, so that the wave shows the table's medians.
    """
    centre = (((table.peak_time + table.trough_time) / 2 - table.onset) / table.duration).median()
    half = (1 - table.rise_decay_ratio.median()) / 2
    times = np.array([0, centre - half, table.peak_trough_ratio.median(), centre + half, 1])
    return np.maximum.accumulate(times.clip(0, 1)) + 1e-9 * np.arange(5)  # They must rise.


def plot_cycle_profiles(
    profiles: CycleProfiles, *, by: str | None = "mode", axes: Any = None, show: bool = True
) -> Any:
    """Draw the median frequency profile of groups of cycles, and a sketch of their wave.

    Each profile is divided by its cycle's frequency, so a sine lies at 1 whatever its speed. The
    band holds the middle half of the cycles. The sketch, beside a dotted sine, passes through the
    median times of the peak, the fall through zero and the trough. Only those dots are measured.

    Parameters
    ----------
    profiles : CycleProfiles
        The result of `~mne_emd.features.cycle_profiles`, or a part of it.
    by : str | None
        The column of ``profiles.table`` whose values each get a line, such as "channel" or
        "condition". At most 24 can be told apart. None pools all cycles.
    axes : list of Axes | None
        Two axes to draw in. None makes a new figure.
    show : bool
        Whether to show the figure.

    Returns
    -------
    figure : matplotlib.figure.Figure

    References
    ----------
    Quinn et al. (2021), cited in full under `~mne_emd.features.cycle_table`.

    Examples
    --------
    >>> from mne_emd.features import cycle_profiles
    >>> angle = 2 * np.pi * 10 * np.arange(2000) / 500
    >>> profiles = cycle_profiles(np.sin(angle) + 0.2 * np.sin(2 * angle), sfreq=500, imfs=1)
    >>> figure = plot_cycle_profiles(profiles, show=False)
    """
    from scipy.interpolate import PchipInterpolator

    if not isinstance(profiles, CycleProfiles):
        raise TypeError(
            f"profiles must be the result of cycle_profiles; got {type(profiles).__name__}."
        )
    if not len(profiles):
        raise ValueError("profiles holds no cycle. Ask for other imfs, or for a wider band.")
    groups, phases = _groups(profiles, by), profiles.phases
    figure, (left, right) = get_axes(axes, 2, (10, 4), ncols=2)
    turn, own = np.linspace(0, 1, 201), profiles.table["frequency"].to_numpy()
    for (label, rows), (dashes, colour) in zip(groups.items(), cycle(_STYLES)):
        relative = profiles.frequency[rows] / own[rows, None]
        low, median, high = np.quantile(relative, [0.25, 0.5, 0.75], axis=0)
        left.plot(phases, median, ls=dashes, color=colour)
        left.fill_between(phases, low, high, color=colour, alpha=0.15, lw=0)
        marks = _landmarks(profiles.table.iloc[rows])
        wave = np.sin(PchipInterpolator(marks, np.pi / 2 * np.arange(5))(turn))
        label = f"{label}: {len(rows):,} at {np.median(own[rows]):.3g} Hz"
        right.plot(turn, wave, ls=dashes, color=colour, label=label)
        right.scatter(marks[1:-1], [1, 0, -1], s=12, color=colour)
    left.axhline(1, color=GREY, ls=":")
    right.plot(turn, np.sin(2 * np.pi * turn), ":", color=GREY)
    ticks = ["0\nrise", "π/2\npeak", "π\nfall", "3π/2\ntrough", "2π\nrise"]
    left.set_xticks(np.pi / 2 * np.arange(5), ticks)
    # A sine's rounding errors must not fill the picture.
    limits = min(left.get_ylim()[0], 0.9), max(left.get_ylim()[1], 1.1)
    left.set(xlabel="Phase", ylabel="Frequency / the cycle's frequency", ylim=limits)
    right.set(xlabel="Time / the cycle's duration", ylabel="Sketch of the wave", xlim=(0, 1))
    title = "Cycles" if by is None else f"Cycles by {plain(by)}"
    size = "x-small" if len(groups) > 12 else None
    right.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, title=title, fontsize=size)
    return finish(figure, show)
