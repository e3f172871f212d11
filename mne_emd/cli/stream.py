"""Clean a Lab Streaming Layer stream, and publish the result as a new one.

The first seconds calibrate the steps. The cleaned stream has the source's channels, units and time
stamps. Stop with Ctrl-C.
"""

import argparse
import logging
import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from ._console import one_line, say
from ._kinds import Roles, add_channel_arguments, assign_roles, listed, unmatched
from ._steps import CLEANERS, add_step_arguments, build_steps

# In seconds. The other steps' own defaults are meant for live use, or are the papers'.
_LIVE_LATENCIES = {"detrend": 2.0, "denoise": 0.5}
_STOP_SECONDS = 3.0  # The longest wait for the last samples to be cleaned.


def _seconds(text: str) -> float:
    try:
        if 0 < float(text) < math.inf:
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is no number of seconds above 0")


def _latencies(text: str) -> dict[str, float]:
    """Seconds by step. A bare number is for each step, and has the empty name."""
    latencies = {}
    for item in text.split(","):
        name, _, seconds = item.lower().replace(" ", "").rpartition("=")
        if name and name not in CLEANERS:
            raise argparse.ArgumentTypeError(
                f"{name!r} is no step; the steps are {', '.join(CLEANERS)}"
            )
        latencies[name] = _seconds(seconds)
    return latencies


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", metavar="NAME", help="the name of the stream to clean")
    parser.add_argument("--source-id", metavar="ID", help="choose among streams of one name")
    parser.add_argument(
        "--output", metavar="NAME", help="the name of the cleaned stream (default: NAME-clean)"
    )
    parser.add_argument(
        "--latency",
        type=_latencies,
        default={},
        metavar="[STEP=]SECONDS",
        help="the delay of each step, as in 0.5 or detrend=4,denoise=0.25; the delays add up "
        "(default: ecg=0.75,eog=1.5,detrend=2,denoise=0.5, or the papers' for published)",
    )
    for option, default, text in (
        ("--calibration", 60.0, "the data to fit on"),
        ("--buffer", 10.0, "the data that may wait to be cleaned before they are dropped"),
        ("--timeout", 10.0, "how long to wait for the source to appear or come back"),
        ("--duration", None, "stop after this much data, beside the calibration"),
    ):
        text += " (default: never)" if default is None else f" (default: {default:g})"
        parser.add_argument(option, type=_seconds, default=default, metavar="SECONDS", help=text)
    add_step_arguments(parser, default=("detrend", "denoise"))
    add_channel_arguments(parser)


def run(args: argparse.Namespace) -> int:
    output = f"{args.name}-clean" if args.output is None else args.output
    if output in ("", args.name):
        raise ValueError(f"--output {output!r} is empty or the source's name. Choose another.")
    if idle := [name for name in args.latency if name and name not in args.steps]:
        raise ValueError(f"--latency names {listed(idle)}, which is not run. Add it to --steps.")

    from ..realtime import _link
    from ..realtime._relay import Relay

    with _as_lines():
        source = _link.Source(args.name, args.source_id, args.timeout)
        say(f"Found {args.name!r}: {source.info['nchan']} channels at {source.info['sfreq']:g} Hz.")
        live, steps = _calibrate(source, args)
        notes = {"steps": ",".join(steps), "method": args.method, "latency": f"{live.latency:g}"}
        outlet = _link.Outlet(source.sinfo, output, notes)
        relay = Relay(live, outlet.publish, _warn, args.buffer)
        source.skip_waiting()
        try:
            say(f"Publishing {output!r}, {live.latency:.2f} s late. Stop with Ctrl-C.")
            _pump(source, relay, (args.duration or math.inf) * live.sfreq)
        except KeyboardInterrupt:  # The usual way to end.
            pass
        finally:
            if not relay.close(_STOP_SECONDS):
                _warn("Stopping before all that waited was cleaned.")
            outlet.linger()
            published, dropped = relay.n_published / live.sfreq, relay.n_dropped / live.sfreq
            say(f"Stopped: published {published:.1f} s, dropped {dropped:.1f} s.")
    return 0


def _pump(source: Any, relay: Any, n_left: float) -> None:
    for data, stamps in source.chunks(_warn, on_silence=relay.flush):
        n = math.ceil(min(len(stamps), n_left))
        relay.put(data[:n], stamps[:n])
        if (n_left := n_left - n) <= 0:
            return


def _calibrate(source: Any, args: argparse.Namespace) -> tuple[Any, list[str]]:
    """A StreamCleaner fitted on the source's next seconds, and the names of its steps."""
    from sklearn.pipeline import Pipeline

    from ..realtime import StreamCleaner
    from ..realtime._calibration import record, skip_dropouts

    _choose_steps(_roles(source.info, args), args)  # Refuse bad options before the wait.
    say(f"Calibrating for {args.calibration:g} s.")
    raw = record(source.chunks(_warn), source.info, args.calibration)
    if raw.info["bads"]:
        _warn(f"Mostly NaN during the calibration, so taken as bad: {listed(raw.info['bads'])}.")
    roles = _roles(raw.info, args)
    roles.retype(raw)
    cleaners, skipped = _choose_steps(roles, args)
    for line in (*roles.lines(), *skipped):
        say(f"  {line}")
    for word in unmatched(args.exclude, roles):
        _warn(f"--exclude {word!r} matches no channel.")
    leads = {"eog": roles.eog, "ecg": [roles.ecg] if roles.ecg else []}
    skip_dropouts(raw, roles.picks + [name for step in cleaners for name in leads.get(step, [])])
    pipeline = Pipeline(list(_share_decomposition(cleaners).items())).fit(raw)
    return StreamCleaner(pipeline), list(cleaners)


def _roles(info: Any, args: argparse.Namespace) -> Roles:
    return assign_roles(info, eog=args.eog, ecg=args.ecg, picks=args.picks, exclude=args.exclude)


def _choose_steps(roles: Roles, args: argparse.Namespace) -> tuple[dict[str, Any], list[str]]:
    """The unfitted cleaners by name, and a line for each step that cannot apply."""
    steps = build_steps(roles, args.steps, method=args.method, seed=args.seed)
    skipped = [f"skipping {step.name}: {step.skipped}" for step in steps if step.skipped]
    cleaners = {step.name: step.cleaner for step in steps if not step.skipped}
    if not cleaners:
        raise ValueError(f"No step can run: {'; '.join(skipped)}.")
    defaults = _LIVE_LATENCIES if args.method == "adaptive" else {}
    for name, cleaner in cleaners.items():
        if latency := args.latency.get(name) or args.latency.get("") or defaults.get(name):
            cleaner.set_params(latency=latency)
    return cleaners, skipped


def _share_decomposition(cleaners: dict[str, Any]) -> dict[str, Any]:
    """Merge the published detrender into the denoiser next to it, as the paper does."""
    names = list(cleaners)
    if not {"detrend", "denoise"} <= set(names):
        return cleaners
    detrender, denoiser = cleaners["detrend"], cleaners["denoise"]
    adjacent = abs(names.index("detrend") - names.index("denoise")) == 1
    if denoiser.method != "published" or not adjacent or detrender.latency != denoiser.latency:
        return cleaners
    denoiser.set_params(detrend=True)
    return {name: cleaner for name, cleaner in cleaners.items() if name != "detrend"}


def _warn(text: object) -> None:
    say(f"mne-emd: warning: {one_line(text)}", error=True)


@contextmanager
def _as_lines() -> Iterator[None]:
    """Show the libraries' warnings as lines of ours, and nothing of their chatter."""
    import mne

    def divert(record: logging.LogRecord) -> bool:
        _warn(record.getMessage())
        return False

    logger = logging.getLogger("mne")
    with mne.use_log_level("WARNING"), warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: _warn(message)
        logger.addFilter(divert)
        try:
            yield
        finally:
            logger.removeFilter(divert)
