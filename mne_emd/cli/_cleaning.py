"""Run the steps on a loaded recording, and measure what each removed."""

import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import mne
import numpy as np

from .._containers import SKIP, Signals
from ..cleaning._garbage import is_garbage, steps_by_second
from . import _record
from ._kinds import Roles, listed
from ._steps import Step, build_steps

# In hertz: the rate that a step needs at least, and what is lost below it.
_NEEDS = {
    "ecg": (40.0, "a heartbeat"),
    "eog": (20.0, "a blink"),
    "denoise": (np.nextafter(60.0, 61.0), "muscle, which is measured above 30 Hz"),
}


def _check_finite(signals: Signals, names: list[str]) -> None:
    try:
        signals.check_finite(names)
    except ValueError as error:
        where = str(error).partition(". Repair")[0]  # The remedies that follow are for Python.
        raise ValueError(
            f"{where}. Leave the channel out with --exclude, or annotate the stretch BAD_ACQ_SKIP."
        ) from error


def _flat(signals: Signals, names: list[str]) -> list[str]:
    low, high = np.full(len(names), np.inf), np.full(len(names), -np.inf)
    for segment in signals.segments(names):
        for chunk in segment.chunks():
            low, high = np.minimum(low, chunk.min(axis=1)), np.maximum(high, chunk.max(axis=1))
    return [name for name, is_flat in zip(names, low == high, strict=True) if is_flat]


def _warn_of_garbage(signals: Signals, names: list[str]) -> None:
    sfreq, steps, starts = signals.require_sfreq(), [], []
    for segment in signals.segments(names, (*SKIP, "bad")):
        first = segment.start
        for chunk in segment.chunks():
            steps.append(steps_by_second(chunk, sfreq))
            starts += list(np.linspace(first, first + chunk.shape[1], steps[-1].shape[1] + 1)[:-1])
            first += chunk.shape[1]
    if steps and (garbage := is_garbage(np.hstack(steps))).any():
        warnings.warn(
            f"Most channels are stuck or far too large for EEG in about {garbage.sum()} s, first "
            f"at {starts[garbage.argmax()] / sfreq:.0f} s. The steps learn nothing there, but it "
            "counts in their figures. Crop it or mark it BAD before any analysis.",
            stacklevel=1,
        )


def _obstacle(step: Step, signals: Signals, roles: Roles, flat: list[str]) -> str | None:
    """Why a step cannot apply to these samples."""
    if step.skipped:
        return step.skipped
    sfreq = signals.require_sfreq()
    if step.name in _NEEDS and sfreq < _NEEDS[step.name][0]:
        return f"a rate of {sfreq:g} Hz is too low to show {_NEEDS[step.name][1]}"
    if not signals.segments(roles.picks):
        return "annotations mark all of the recording as not acquired"
    if step.name in ("ecg", "eog") and not signals.segments(roles.picks, (*SKIP, "bad")):
        return "annotations mark all of the recording as bad, which leaves nothing to learn from"
    if step.name == "ecg" and roles.ecg in flat:
        return f"the ECG lead {roles.ecg} is flat; if there is another, name it with --ecg"
    return None


def _fit(step: Step, raw: Any, roles: Roles) -> str | None:
    """Fit the step's cleaner, and return why it must not be applied after all."""
    bads = list(raw.info["bads"])
    # Being bad is what keeps a cleaner from taking a channel as a lead of its own accord.
    raw.info["bads"] = list(dict.fromkeys([*bads, *roles.unread]))
    step.cleaner.fit(raw)
    raw.info["bads"] = bads
    if step.name == "ecg" and step.cleaner._lead.beatless:
        return f"{roles.ecg} shows no heartbeat; if there is another lead, name it with --ecg"
    return None


def _summary(removed: dict[str, dict[str, float]]) -> str:
    shares = {name: sizes["removed_share"] for name, sizes in removed.items()}
    most = max(shares, key=shares.__getitem__)
    if not any(sizes["removed_std"] or sizes["removed_mean"] for sizes in removed.values()):
        return "found nothing to remove"
    if len(shares) == 1:
        return f"removed {shares[most]:.1%} of the variance"
    return (
        f"removed {np.median(list(shares.values())):.1%} of the variance in the median channel, "
        f"{shares[most]:.1%} in {most}"
    )


def _show(report: Any, step: Step, before: np.ndarray, raw: Any) -> None:
    from ..report import add_cleaning

    old = mne.io.RawArray(before, raw.info, first_samp=raw.first_samp, verbose="error")
    notes = raw.annotations.copy()
    # Without a date, MNE reads onsets from the first sample, but stores them from sample 0.
    if notes.orig_time is None:
        notes.onset -= raw.first_time
    old.set_annotations(notes, emit_warning=False, verbose="error")
    title = f"{step.name}: {type(step.cleaner).__name__}"
    add_cleaning(report, old, raw, cleaner=step.cleaner, title=title)


def run_steps(
    raw: Any,
    roles: Roles,
    options: dict[str, Any],
    n_jobs: int,
    say: Callable[[str], None],
    scratch: Path | None = None,
    report: Any = None,
) -> list[dict[str, Any]]:
    """Clean `raw` in place, and return the side file's entry for each step.

    The copy that a step is measured against is mapped from `scratch`, if that is given. Each
    step adds a section to `report`, an `mne.Report`.
    """
    steps = build_steps(
        roles, options["steps"], method=options["method"], seed=options["seed"], n_jobs=n_jobs
    )
    leads = {"eog": roles.eog, "ecg": [roles.ecg] if roles.ecg else []}
    read = [*roles.picks, *(name for step in steps for name in leads.get(step.name, ()))]
    signals, read = Signals(raw), list(dict.fromkeys(read))
    _check_finite(signals, read)
    flat = _flat(signals, read)
    if dead := [name for name in flat if name != roles.ecg]:
        warnings.warn(f"Flat throughout: {listed(dead)}.", stacklevel=1)
    _warn_of_garbage(signals, roles.picks)
    shape = (len(raw.ch_names), int(raw.n_times))
    before = np.empty(shape) if scratch is None else np.memmap(scratch, float, "w+", shape=shape)
    entries: list[dict[str, Any]] = []
    for step in steps:
        if reason := _obstacle(step, signals, roles, flat) or _fit(step, raw, roles):
            say(f"{step.name}: skipped: {reason}")
            entries.append({"name": step.name, "skipped": reason})
            continue
        for row in range(len(before)):
            before[row] = raw.get_data([row])[0]
        step.cleaner.apply(raw)
        rows = zip(
            step.cleaner.ch_names_, signals.channels.rows(step.cleaner.ch_names_), strict=True
        )
        removed = {n: _record.removal(before[row], raw.get_data([row])[0]) for n, row in rows}
        say(f"{step.name}: {_summary(removed)}")
        if report is not None:
            _show(report, step, before, raw)
        entries.append(
            {
                "name": step.name,
                "skipped": None,
                "cleaner": type(step.cleaner).__name__,
                "parameters": _record.parameters(step.cleaner),
                "removed": removed,
            }
        )
    return entries
