"""A cleaning section for an ``mne.Report``."""

import warnings
from collections.abc import Iterator
from html import escape
from typing import Any

import mne
import numpy as np
from matplotlib.figure import Figure
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import check_is_fitted

from . import viz
from ._containers import SKIP, Signals
from ._containers.signals import as_prefixes
from ._text import abridge
from .cleaning._base import BaseCleaner
from .cleaning._blockwise import BlockCleaner
from .cleaning.ecg import CEEMDANECGCanceller
from .cleaning.eog import NAMEMDEOGRemover
from .cleaning.mains import LineNoiseRemover
from .recipe._estimator import steps_of
from .viz._changes import MOST_TRACES, draw_spectra, draw_topomap, draw_traces
from .viz._data import Change
from .viz._style import has_positions, unit_of

__all__ = ["add_cleaning"]

# Artifacts come and go, or lie outside the brain's bands. A step that takes this share of such a
# band's power most of the time is probably taking EEG.
_SUSPICIOUS = 0.5
_TRACE_SECONDS, _DECISION_SECONDS = 10.0, 30.0
_TAGS = ("cleaning",)


def add_cleaning(
    report: Any,
    before: Any,
    after: Any,
    *,
    cleaner: Any = None,
    title: str | None = None,
    sfreq: float | None = None,
) -> Any:
    """Add a section that shows what cleaning removed, and why.

    It has a table by channel, traces, spectra, a scalp map if there is a montage, and the cleaner's
    decisions. A ``RuntimeWarning`` and a notice in the section name the channels that lost more
    than half of their power at 2-7 Hz or at 7-20 Hz in most windows of 2 s.

    Parameters
    ----------
    report : mne.Report
        It is changed in place.
    before, after : Raw | Epochs | Evoked | list | ndarray
        The data before and after cleaning.
    cleaner : cleaner | Pipeline | None
        What turned `before` into `after`, fitted. Each step of a recipe or a Pipeline is run again
        and gets a section of its own, after that of the whole.
    title : str | None
        Of the section. None means the cleaner's name.
    sfreq : float | None
        Sampling rate of arrays, in hertz. None means the cleaner's.

    Returns
    -------
    report : mne.Report
        The same report. Its ``save`` writes one HTML file that needs no network.

    Examples
    --------
    >>> from mne_emd import EMDDenoiser, simulation
    >>> raw, _ = simulation.simulate_raw(duration=10, ch_names=["T7", "T8"], random_state=0)
    >>> denoiser = EMDDenoiser(verbose=False).fit(raw)
    >>> report = mne.Report(verbose=False)
    >>> report = add_cleaning(report, raw, denoiser.transform(raw), cleaner=denoiser)
    """
    if not isinstance(report, mne.Report):
        raise TypeError(f"report must be an mne.Report; got {type(report).__name__}.")
    cleaners = list(_cleaners(cleaner))
    steps = [step for one in cleaners for step in steps_of(one)]
    sfreq = cleaners[0].sfreq_ if cleaners and sfreq is None else sfreq
    with mne.use_log_level("warning"):
        add_skipped(report, [s for c in cleaners for s in getattr(c, "skipped_", {}).items()])
        if len(steps) == 1:
            _add_section(report, title or _name(steps[0]), before, after, steps, sfreq)
            return report
        title = title or "Cleaning"
        _add_section(report, title, before, after, steps, sfreq)
        for number, step in enumerate(steps, 1):
            result = step.apply(step._match_layout(before).copy().unwrap())
            _add_section(report, f"{title} {number}: {_name(step)}", before, result, [step], sfreq)
            before = result
    return report


def add_skipped(report: mne.Report, skipped: list[tuple[str, str]]) -> None:
    """List the steps that could not apply, each with its reason."""
    if items := "".join(f"<li>{escape(f'{step}: {reason}')}</li>" for step, reason in skipped):
        report.add_html(f"<ul>{items}</ul>", title="Skipped steps", tags=_TAGS)


def _name(cleaner: BaseCleaner) -> str:
    return type(cleaner).__name__


def _cleaners(cleaner: Any) -> Iterator[BaseCleaner]:
    if isinstance(cleaner, Pipeline):
        for _, step in cleaner.steps:
            yield from _cleaners(None if step == "passthrough" else step)
    elif isinstance(cleaner, BaseCleaner):
        check_is_fitted(cleaner)
        yield cleaner
    elif cleaner is not None:
        raise TypeError(
            f"cleaner must be a fitted cleaner or a Pipeline of them; got {type(cleaner).__name__}."
        )


def _changes(before: Any, after: Any, steps: list[Any], sfreq: float | None) -> list[Change]:
    """One for each unit among the channels that were cleaned."""
    # An array's rows are the channels that the cleaner was fitted on.
    channels = (steps[0]._match_layout(before) if steps else Signals(before, sfreq)).channels
    names = [name for step in steps for name in step.ch_names_] or channels.pick(None)
    avoid = [prefix for step in steps for prefix in as_prefixes(step.skip_by_annotation)]
    groups: dict[Any, list[int]] = {}
    for row in sorted(set(channels.rows(names))):
        groups.setdefault(unit_of(channels.types[row]), []).append(row)
    return [Change(before, after, g, sfreq, avoid if steps else SKIP) for g in groups.values()]


def _add_section(
    report: Any, title: str, before: Any, after: Any, steps: list[Any], sfreq: float | None
) -> None:
    changes = _changes(before, after, steps, sfreq)
    notice = ""
    # Of a chain, the step that is to blame gives the warning.
    if len(steps) < 2 and (suspects := _suspects(changes)):
        text = (
            f"{title} removed suspiciously much from {abridge(suspects)}: more than half of the "
            "power at 2-7 Hz or 7-20 Hz, most of the time. Check that it was all artifact."
        )
        warnings.warn(text, RuntimeWarning, stacklevel=3)
        notice = f'<div class="alert alert-warning" role="alert">{escape(text)}</div>'
    settings = "".join(f"<p><code>{escape(repr(step))}</code></p>" for step in steps)
    summary = notice + settings + _table(changes)
    report.add_html(summary, title="Summary", section=title, tags=_TAGS)
    figures = [figure for change in changes for figure in _overview(change)]
    if len(steps) == 1:
        figures += _decisions(steps[0], changes[0], before, after)
    for name, figure in figures:
        report.add_figure(figure, title=name, section=title, tags=_TAGS, image_format="png")


def _suspects(changes: list[Change]) -> list[str]:
    pairs = (pair for c in changes for pair in zip(c.names, c.survey.usual_loss, strict=True))
    return [name for name, loss in pairs if loss > _SUSPICIOUS]


def _table(changes: list[Change]) -> str:
    rows = []
    for change in changes:
        columns = change.names, change.removed_rms, change.survey.usual_loss
        for name, size, loss in zip(*columns, strict=True):
            style = ' class="table-warning"' if loss > _SUSPICIOUS else ""
            cells = escape(name), f"{size:,.2f} {change.unit}", f"{loss:.0%}"
            rows.append(f"<tr{style}>{''.join(f'<td>{cell}</td>' for cell in cells)}</tr>")
    heads = "Channel", "Removed (RMS, without offsets)", "Usual loss at 2-7 or 7-20 Hz"
    return (
        '<div style="max-height: 16em; overflow-y: auto"><table class="table table-sm">'
        f"<tr>{''.join(f'<th>{head}</th>' for head in heads)}</tr>{''.join(rows)}</table></div>"
    )


def _canvas(height: float, **grid: Any) -> tuple[Figure, list]:
    """Made without pyplot, so that no window opens and any thread will do."""
    figure = Figure(figsize=(10, height), layout="constrained")
    return figure, list(figure.subplots(squeeze=False, **grid).flat)


def _overview(change: Change) -> Iterator[tuple[str, Figure]]:
    names = change.most_changed(MOST_TRACES)
    figure, axes = _canvas(2 + 0.45 * len(names), ncols=2)
    draw_traces(axes, change, names, change.view(None, None, _TRACE_SECONDS))
    yield f"Traces, {change.unit}", figure
    if len(change.survey.freqs) < 2:
        return
    if has_positions(change.before.info, change.names):
        figure, axes = _canvas(3.6, ncols=2, width_ratios=(3, 2))
        draw_topomap(axes[1], change)
    else:
        figure, axes = _canvas(3.6)
    draw_spectra(axes[0], change)
    yield f"Spectra, {change.unit}", figure


def _decisions(step: Any, change: Change, before: Any, after: Any) -> Iterator[tuple[str, Figure]]:
    view = change.view(None, None, _DECISION_SECONDS)
    start = view.read(change.before, change.names[:1])[0][0]
    where = {"epoch": view.epoch, "start": start, "duration": _DECISION_SECONDS, "show": False}
    if isinstance(step, BlockCleaner):
        _, axes = _canvas(4.5, nrows=2, sharex=True)
        name: Any = change.names[int(np.argmax(change.removed_rms))]
        channel = name if change.before.info is not None else int(name)
        yield "Gains", viz.plot_gains(step, before, ch_name=channel, axes=axes, **where)
    elif isinstance(step, NAMEMDEOGRemover) and step.method == "published":
        yield "Mode energies", viz.plot_mode_energies(step, axes=_canvas(3.6)[1], show=False)
    elif isinstance(step, NAMEMDEOGRemover):
        yield "Eye zones", viz.plot_eye_zones(step, before, axes=_canvas(3.6)[1], **where)
    elif isinstance(step, CEEMDANECGCanceller):
        _, axes = _canvas(4, ncols=1 + len(step.ref_names_))
        if step.ref_names_:
            viz.plot_split_frequency(step, axes=axes[0], show=False)
        yield "Heartbeat", viz.plot_beat_average(step, before, after, axes=axes[-1], show=False)
    elif isinstance(step, LineNoiseRemover) and len(change.survey.freqs) > 1:
        figure, axes = _canvas(3.6)
        draw_spectra(axes[0], change)
        lines = ", ".join(f"{freq:.2f} Hz" for freq in step.freqs_) or "none"
        axes[0].set(xscale="linear", title=f"Lines removed: {lines}")
        yield "Mains hum", figure
