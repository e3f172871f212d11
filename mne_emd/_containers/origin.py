"""What a file said of a recording that MNE's Info has no field for.

It travels in ``info["temp"]``, which MNE copies with the object and never saves.
"""

from typing import Any

_KEY = "mne_emd"


def note_origin(info: Any, **facts: Any) -> None:
    """Keep `facts`, which are plain data, with the recording."""
    info["temp"] = {_KEY: origin_of(info) | facts}


def origin_of(info: Any) -> dict[str, Any]:
    """The facts that were noted; none for an array, or if the user has taken the field over."""
    temp = None if info is None else info.get("temp")
    return dict(temp.get(_KEY, {})) if isinstance(temp, dict) else {}
