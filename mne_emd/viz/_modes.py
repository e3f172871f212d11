"""Modes, and how they are made."""

from typing import Any

import numpy as np
from scipy import signal

from .._containers import Signals
from ..decomposition._sifting import envelopes
from ._changes import decibels, frequency_axis, squared
from ._data import View
from ._style import (
    BLUE,
    GREEN,
    GREY,
    VERMILION,
    centred,
    finish,
    get_axes,
    label_stack,
    legend,
    plain,
    reach,
    round_up,
    stack,
    unit_of,
)

_LONGEST_WINDOW = 4.0  # Seconds, of the modes' spectra.
_SPECTRUM_DEPTH = 30.0  # Decibels below its peak down to which a mode's spectrum is drawn.


def _unit(signals: Signals, name: str, ch_type: str) -> tuple[float, str]:
    channels = signals.channels
    return unit_of(ch_type if signals.info is None else channels.types[channels.rows([name])[0]])


def plot_modes(
    modes: Any,
    *,
    start: float | None = None,
    duration: float = 10.0,
    epoch: int = 0,
    sfreq: float | None = None,
    ch_type: str = "eeg",
    axes: Any = None,
    show: bool = True,
) -> Any:
    """Draw a signal above its modes, on one scale, and beside them their spectra.

    Parameters
    ----------
    modes : ndarray, shape ([n_epochs,] n_modes + 1, n_times) | Raw | Epochs | Evoked
        One channel of a decomposer's result, or what ``modes.decompose_channel`` returns.
    start : float | None
        In seconds. None means the first sample.
    duration : float
        Seconds to show. The spectra are of these.
    epoch : int
        Which epoch to show.
    sfreq : float | None
        Sampling rate of an array, in hertz.
    ch_type : str
        The channel type of an array, which sets its unit. "misc" shows the numbers as they are.
    axes : list of 2 Axes | None
        Where to draw. None makes a new figure.
    show : bool
        Whether to show the figure.

    Returns
    -------
    figure : matplotlib.figure.Figure

    Examples
    --------
    >>> from mne_emd import EMD, simulation
    >>> raw, _ = simulation.simulate_raw(duration=5, random_state=0)
    >>> figure = plot_modes(EMD(picks="O1").fit_transform(raw)[0], sfreq=250, show=False)
    """
    import matplotlib as mpl

    signals = Signals(modes, sfreq)
    names, rate = signals.channels.names, signals.require_sfreq()
    factor, unit = _unit(signals, names[0], ch_type)
    times, rows = View.of(signals, epoch, start, duration).read(signals, names)
    if signals.info is None:
        names = [*(f"IMF{number}" for number in range(1, len(rows))), "residue"]
    rows = factor * centred(np.vstack([rows.sum(axis=0), rows]))
    size = (12, min(2 + 0.45 * len(rows), 14))
    figure, (left, right) = get_axes(axes, 2, size, ncols=2, width_ratios=(2, 1))
    colours = [GREY, *mpl.colormaps["viridis"](np.linspace(0, 0.85, len(names)))]
    step = round_up(1.2 * reach(rows[0]))
    left.set_prop_cycle(color=colours)
    stack(left, times, rows, step)
    label_stack(left, times, ["signal", *names], step, unit)
    window = min(len(times), round(_LONGEST_WINDOW * rate))
    freqs, power = signal.welch(np.nan_to_num(rows), rate, nperseg=window)
    power[1:] *= power[1:] > power[1:].max(axis=1, keepdims=True) * 10 ** (-_SPECTRUM_DEPTH / 10)
    for level, colour in zip(decibels(power[:, 1:]), colours, strict=True):
        right.plot(freqs[1:], level, color=colour, lw=3 if colour is GREY else 1)
    frequency_axis(right, rate / window, rate / 2)
    right.set_ylabel(f"Power (dB re 1 {squared(unit)}/Hz)")
    return finish(figure, show)


def plot_sifting(
    inst: Any,
    *,
    ch_name: str | int | None = None,
    start: float | None = None,
    duration: float = 1.0,
    epoch: int = 0,
    ends: str = "auto",
    sfreq: float | None = None,
    ch_type: str = "eeg",
    axes: Any = None,
    show: bool = True,
) -> Any:
    """Draw one sift of a stretch: its extrema, the envelopes, their mean, and what is left.

    Parameters
    ----------
    inst : Raw | Epochs | Evoked | list | ndarray
        The signal.
    ch_name : str | int | None
        The channel. None means the first good brain channel.
    start, duration, epoch, sfreq, ch_type, axes, show
        As in `plot_modes`.
    ends : str
        How the envelopes reach the ends of the stretch, as in `EMD`.

    Returns
    -------
    figure : matplotlib.figure.Figure

    Examples
    --------
    >>> t = np.arange(250) / 250
    >>> x = np.sin(2 * np.pi * 20 * t) + np.sin(2 * np.pi * 3 * t)
    >>> figure = plot_sifting(x, sfreq=250, ch_type="misc", show=False)
    """
    signals = Signals(inst, sfreq)
    name = signals.channels.pick(ch_name, "ch_name")[0]
    factor, unit = _unit(signals, name, ch_type)
    view = View.of(signals, epoch, start, duration)
    times = view.read(signals, [name])[0]
    x = factor * signals.segments([name], ())[epoch].read(view.first, view.last)[0]
    maxima, minima, upper, lower = envelopes(x, ends)
    figure, (top, bottom) = get_axes(axes, 2, (9, 5.5), nrows=2, sharex=True, height_ratios=(2, 1))
    top.plot(times, x, color="black", lw=0.8, label="signal")
    top.plot(times, upper, color=VERMILION, label="upper")
    top.plot(times, lower, color=BLUE, label="lower")
    top.plot(times, (upper + lower) / 2, color=GREEN, ls="--", lw=2, label="mean")
    top.plot(times[maxima], x[maxima], "^", color=VERMILION, ms=4)
    top.plot(times[minima], x[minima], "v", color=BLUE, ms=4)
    bottom.plot(times, x - (upper + lower) / 2, color="black", lw=0.8, label="signal less mean")
    bottom.axhline(0, color=GREY, lw=0.5)
    bottom.set_xlabel("Time (s)")
    for ax in (top, bottom):
        ax.set(ylabel=unit, xlim=(times[0], times[-1]))
        legend(ax)
    if signals.info is not None:
        top.set_title(plain(name), loc="left")
    return finish(figure, show)
