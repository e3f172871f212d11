"""Which channel is the ECG lead, and whether it is fit for use."""

import warnings
from typing import Any

from ..._containers import Signals
from ..._text import abridge
from ...channels._names import may_be_ecg
from ._lead import Lead


def choose_lead(signals: Signals, ch_name: Any, required: bool) -> list[str]:
    """The lead's name, or no name if the beats are to be sought in the EEG."""
    channels = signals.channels
    if isinstance(ch_name, list | tuple) and not ch_name:
        if required:
            raise ValueError("method='published' needs an ECG lead. Name it as ch_name.")
        return []
    if ch_name is not None:
        names = channels.pick(ch_name, "ch_name")
        if len(names) > 1:
            raise ValueError(f"ch_name={ch_name!r} matches {abridge(names)}. Name one ECG lead.")
        return names
    if names := channels.of_type("ecg"):
        return names[:1]
    without = "" if required else " Pass ch_name=[] to seek the beats in the EEG."
    if signals.kind == "array":
        # A row that is the ECG would otherwise be cleaned of its own beats.
        raise ValueError(f"An array has no channel types. Pass the ECG's row as ch_name.{without}")
    pairs = zip(channels.names, channels.types, strict=True)
    if bad := [name for name, kind in pairs if kind == "ecg"]:
        raise ValueError(
            f"The ECG lead {bad[0]!r} is marked as bad. Pass ch_name={bad[0]!r} to use it "
            f"all the same.{without}"
        )
    if likely := list(filter(may_be_ecg, channels.names)):
        raise ValueError(
            f"No channel has the type ecg, but {abridge(likely)} may be the ECG. Pass "
            f"ch_name={likely[0]!r}, or call set_channel_types({{{likely[0]!r}: 'ecg'}}).{without}"
        )
    if required:
        raise ValueError(
            f"No channel has the type ecg or a name like it; they are {abridge(channels.names)}. "
            "Pass the ECG lead as ch_name. Only method='adaptive' works without one."
        )
    return []


def shows_beats(lead: Lead, name: str) -> bool:
    """Whether the lead shows a heartbeat. It warns if not."""
    if lead.height == 0:
        fault = (
            f"The ECG lead {name!r} is flat, so no heartbeat will be cancelled. "
            "Name another as ch_name, or fit on a stretch where it is attached."
        )
    elif lead.beatless:
        fault = (
            f"{name!r} shows no QRS complexes. Check that it is the ECG and is "
            "attached, or name another lead as ch_name."
        )
    else:
        return True
    warnings.warn(fault, RuntimeWarning, stacklevel=5)
    return False
