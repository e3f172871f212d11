"""Clean one file: read, run the steps, write."""

import logging
import os
import sys
import threading
import traceback
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from html import escape
from pathlib import Path
from typing import Any

import mne

from . import _record
from ._cleaning import run_steps
from ._console import explain, one_line
from ._edf import check_edf, write_edf
from ._edf_header import read_header
from ._fif import check_fif, write_fif
from ._formats import ending, report_path, side_path
from ._kinds import assign_roles, listed, unmatched
from ._reading import files_of, load, open_recording
from ._room import needs_disk
from ._staging import publish, staging

# Warnings of MNE that say nothing about the data, or that the steps take care of.
_NOISE = (
    "does not conform to MNE naming",
    "'boundary' events",
    "Online software filter",
    "shows no QRS complexes",
)
# Warning filters and MNE's log level belong to the process, and a Dask worker may have threads.
_ONE_AT_A_TIME = threading.Lock()

_REPLACE = "Add --overwrite to replace it, or choose another -o."

Say = Callable[[str], None]


@dataclass(frozen=True)
class Job:
    """One recording to clean. Both paths are absolute."""

    source: Path
    target: Path
    options: dict[str, Any]  # All that decides the samples: steps, method, seed and channels.
    report: bool = False
    overwrite: bool = False
    resume: bool = False  # Whether a result that is there already is welcome.
    n_jobs: int = 1
    n_beside: int = 1  # Jobs that share this machine's memory, this one included.


@dataclass(frozen=True)
class Outcome:
    status: str  # "cleaned", "skipped" or "failed".
    lines: list[str] = field(default_factory=list)
    error: str = ""
    trace: str = ""

    @classmethod
    def of_error(cls, error: BaseException, lines: list[str] | None = None) -> "Outcome":
        trace = "".join(traceback.format_exception(error))
        return cls("failed", lines or [], explain(error), trace)


def attempt(job: Job, show: Say | None = None) -> Outcome:
    """Do a job, and return what it had to say unless `show` took that as it came."""
    lines: list[str] = []
    say = show or lines.append
    bars = show is not None and sys.stderr.isatty()
    try:
        with _ONE_AT_A_TIME, _listening(say, bars) as heard:
            return Outcome(_clean_file(job, say, heard), lines)
    except Exception as error:
        return Outcome.of_error(error, lines)


@contextmanager
def _listening(say: Say, bars: bool) -> Iterator[list[str]]:
    """Turn each warning into one line, and silence MNE's log. Yields the warnings so far."""
    heard: list[str] = []

    def hear(message: Any, category: type, *_: Any) -> None:
        text = one_line(message)
        for_users = issubclass(category, RuntimeWarning | UserWarning)
        if for_users and text not in heard and not any(noise in text for noise in _NOISE):
            heard.append(text)
            say(f"warning: {text}")

    def mute(_: logging.LogRecord) -> bool:
        return False

    logger = logging.getLogger("mne")
    logger.addFilter(mute)
    try:
        # The cleaners show their progress bars at the level INFO.
        with warnings.catch_warnings(), mne.use_log_level("INFO" if bars else "WARNING"):
            warnings.simplefilter("always")
            warnings.showwarning = hear  # type: ignore[assignment]
            yield heard
    finally:
        logger.removeFilter(mute)


def _clean_file(job: Job, say: Say, heard: list[str]) -> str:
    raw, target, options = open_recording(job.source), job.target, job.options
    files = files_of(job.source, raw)
    _protect(files, [target])
    as_edf = ending(target) == ".edf"
    check_edf(raw) if as_edf else check_fif(raw, target)
    roles = assign_roles(raw.info, **{k: options[k] for k in ("eog", "ecg", "picks", "exclude")})
    if not job.overwrite and _is_done(job, files) and job.resume:
        return "skipped"
    _in_the_way(job, files, [target, side_path(target), *[report_path(target)] * job.report])
    with staging(target.parent) as stage:
        on_disk = needs_disk(raw, stage, ending(target), job.report, job.n_beside)
        record = _record.new_record(job.source, files, options)
        sfreq = raw.info["sfreq"]
        say(f"{len(raw.ch_names)} channels, {raw.n_times / sfreq:.1f} s at {sfreq:g} Hz")
        for line in roles.lines():
            say(line)
        if missing := unmatched(options["exclude"], roles):
            warnings.warn(f"--exclude {listed(missing)} matches no channel.", stacklevel=1)
        raw = load(job.source, raw, stage / "after" if on_disk else None)
        roles.retype(raw)
        record["input"] |= {"sfreq": sfreq, "n_times": int(raw.n_times)}
        record["channels"] = {"types": roles.types, "guessed": roles.guessed}
        record["channels"] |= {"cleaned": roles.picks, "eog": roles.eog, "ecg": roles.ecg}
        report = mne.Report(title=job.source.name, verbose="error") if job.report else None
        record["steps"] = run_steps(
            raw, roles, options, job.n_jobs, say, stage / "before" if on_disk else None, report
        )
        if as_edf:
            edf = read_header(job.source)
            units = dict(zip(edf.labels, edf.units, strict=True)) if edf else {}
            parts = write_edf(raw, stage / target.name, units)
        else:
            parts = write_fif(raw, stage / target.name, ending(job.source).startswith(".fif"))
        del raw  # Windows cannot delete a file that is still mapped.
        extras: list[Path] = []
        if report is not None:
            extras.append(stage / report_path(target).name)
            _save_report(report, record["steps"], extras[0])
        record["warnings"] = heard
        record["output"] = {
            "files": [_record.describe_file(part) for part in parts],
            "report": extras[0].name if extras else None,
        }
        _record.write_record(record, side := stage / side_path(target).name)
        staged = [side, *extras, *reversed(parts)]
        publish(staged, _in_the_way(job, files, [target.with_name(f.name) for f in staged]))
    say(f"wrote {listed([file.name for file in (*parts, side, *extras)])}")
    return "cleaned"


def _save_report(report: Any, steps: list[dict[str, Any]], path: Path) -> None:
    if skipped := [f"{step['name']}: {step['skipped']}" for step in steps if step["skipped"]]:
        items = "".join(f"<li>{escape(line)}</li>" for line in skipped)
        report.add_html(f"<ul>{items}</ul>", title="Skipped steps", tags=("cleaning",))
    report.save(path, open_browser=False, verbose="error")


def _protect(inputs: list[Path], outputs: list[Path]) -> None:
    for output in outputs:
        if output.exists() and any(output.samefile(file) for file in inputs):
            raise ValueError(f"{output} is the input, which is never replaced. Choose another -o.")


def _is_done(job: Job, files: list[Path]) -> bool:
    old = _record.read_record(side_path(job.target))
    if old is None or not job.target.exists():
        return False
    new = _record.new_record(job.source, files, job.options)
    if reason := _record.difference(old, new, job.target.parent, job.report):
        raise FileExistsError(f"{job.target} exists, but {reason}. {_REPLACE}")
    return True


def _in_the_way(job: Job, inputs: list[Path], outputs: list[Path]) -> list[Path]:
    """The files that must go for `outputs` to appear, the recording first; or a refusal."""
    side, earlier = side_path(job.target), []
    if old := _record.read_record(side):
        stem = job.target.name.rpartition(".")[0]
        names = [file["name"] for file in old["output"]["files"][1:]]
        earlier = [side, *(side.with_name(name) for name in names if name.startswith(f"{stem}-"))]
        earlier += [report_path(job.target)] * bool(old["output"]["report"])
    paths = [p for p in dict.fromkeys([job.target, *outputs, *earlier]) if os.path.lexists(p)]
    _protect(inputs, paths)
    for path in paths:
        if path.is_dir():
            raise FileExistsError(f"{path} is a folder. Choose another -o.")
        # What belongs to a recording that is gone, or never arrived, is of no use to anyone.
        if not job.overwrite and path not in earlier:
            raise FileExistsError(f"{path} exists. {_REPLACE}")
    return paths
