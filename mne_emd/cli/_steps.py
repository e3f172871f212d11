"""The cleaners that a command runs, built from its options."""

import argparse
import difflib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ._kinds import Roles

# In the default order. Leads are never cleaned, so steps that compare the EEG with one go first.
CLEANERS = {
    "ecg": "CEEMDANECGCanceller",
    "eog": "NAMEMDEOGRemover",
    "detrend": "EnergyDetrender",
    "denoise": "EMDDenoiser",
}
_LARGEST_SEED = 2**32 - 1


@dataclass(frozen=True)
class Step:
    """An unfitted cleaner, or the reason why this step cannot apply."""

    name: str
    cleaner: Any = None
    skipped: str | None = None


def _step_names(text: str) -> list[str]:
    names = [name.strip().lower() for name in text.split(",")]
    for name in names:
        if name not in CLEANERS:
            close = difflib.get_close_matches(name, CLEANERS, 1)
            hint = f"did you mean {close[0]!r}? " if close else ""
            raise argparse.ArgumentTypeError(
                f"{name!r} is no step; {hint}the steps are {', '.join(CLEANERS)}"
            )
        if names.count(name) > 1:
            raise argparse.ArgumentTypeError(f"{name!r} is named twice; name each step once")
    return names


def _seed(text: str) -> int:
    if not (text.isascii() and text.isdigit() and int(text) <= _LARGEST_SEED):
        raise argparse.ArgumentTypeError(f"{text!r} is no whole number from 0 to {_LARGEST_SEED}")
    return int(text)


def add_step_arguments(
    parser: argparse.ArgumentParser, default: Sequence[str] = tuple(CLEANERS)
) -> None:
    """Add the options that `build_steps` takes."""
    group = parser.add_argument_group("steps")
    group.add_argument(
        "--steps",
        type=_step_names,
        default=list(default),
        help=f"any of {', '.join(CLEANERS)}, separated by commas, in the order to run them "
        f"(default: {','.join(default)})",
    )
    group.add_argument(
        "--method",
        choices=("adaptive", "published"),
        default="adaptive",
        help="ours, or the papers' as printed (default: adaptive)",
    )
    group.add_argument(
        "--seed", type=_seed, default=0, help="fixes the noise that the steps draw (default: 0)"
    )


def build_steps(
    roles: Roles,
    names: Sequence[str],
    *,
    method: str = "adaptive",
    seed: int = 0,
    n_jobs: int | None = None,
) -> list[Step]:
    """One `Step` for each name, for data that `roles` has retyped."""
    import mne_emd

    steps = []
    for name in names:
        options: dict[str, Any] = {"method": method, "picks": roles.picks, "n_jobs": n_jobs}
        if name == "eog":
            options |= {"ch_name": roles.eog or None, "random_state": seed}
        elif name == "ecg":
            options |= {"ch_name": roles.ecg, "random_state": seed}
        if reason := _obstacle(name, roles):
            steps.append(Step(name, skipped=reason))
        else:
            steps.append(Step(name, getattr(mne_emd, CLEANERS[name])(**options)))
    return steps


def _obstacle(name: str, roles: Roles) -> str | None:
    if name == "ecg" and roles.ecg is None:
        return "no ECG lead; if there is one, name it with --ecg"
    if name == "eog" and not roles.eog and all(roles.types[n] != "eeg" for n in roles.picks):
        return "neither scalp EEG nor an EOG lead; if there is a lead, name it with --eog"
    return None
