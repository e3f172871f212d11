"""Tell which channels lie near the eyes, from their names or positions."""

import re
from typing import Any

import numpy as np

# Electrodes of the 10-5 system, as whole words of a name such as "EEG FP1-REF" or "Fp1-F7".
_ABOVE = ("fp[12z]h?|afp(?:\\d+h?|z)", "af(?:\\d+h?|z)")
_FRONTAL = "a?ff?(?:[1-9]h?|10h?|z)"
_BESIDE = "a?f(?:[789]|10)|[a-z]?eog[a-z]?\\d*|[lr]oc"
# The middle of an adult head in MNE's head coordinates, in metres.
_CENTRE = np.array([0.0, 0.015, 0.04])
# Cosines of the angle to the straight-ahead direction: the F row, and the width of one row.
_FRONT_COSINE, _ROW_COSINE = 0.5, 0.08
_MOST = 6


def _matching(names: list[str], pattern: str) -> list[str]:
    word = re.compile(f"(?<![a-z0-9])(?:eeg)?(?:{pattern})(?![a-z0-9])", re.IGNORECASE)
    return [name for name in names if word.search(name)]


def is_frontal(name: str) -> bool:
    """Whether this is the name of a scalp electrode over the frontal lobe."""
    return bool(_matching([name], "|".join((*_ABOVE, _FRONTAL))))


def _by_position(names: list[str], info: Any) -> tuple[list[str], list[str]]:
    located = {} if info is None else {ch["ch_name"]: ch["loc"][:3] for ch in info["chs"]}
    names = [
        n for n in names if n in located and np.isfinite(located[n]).all() and located[n].any()
    ]
    if not names:
        return [], []
    rays = np.array([located[name] for name in names]) - _CENTRE
    right, ahead, _ = (rays / np.linalg.norm(rays, axis=1, keepdims=True)).T
    front = [row for row in np.argsort(-ahead, kind="stable") if ahead[row] > _FRONT_COSINE]
    if not front:
        return [], []
    above = [names[row] for row in front[:_MOST] if ahead[row] > ahead.max() - _ROW_COSINE]
    return above, [names[side(front, key=lambda row: right[row])] for side in (min, max)]


def find_frontal(names: list[str], info: Any = None) -> tuple[list[str], list[str]]:
    """Of these EEG channels, those nearest above the eyes and those beside them.

    Blinks are largest in the first list and sideways glances in the second. Both may be empty.
    """
    above = _matching(names, _ABOVE[0]) or _matching(names, _ABOVE[1])
    beside = _matching(names, _BESIDE)
    if not above:
        # Positions come before the F row, because some caps number whole banks F1 to F32.
        above, sides = _by_position(names, info)
        beside = sides or beside
    above = above or _matching(names, _FRONTAL) or beside
    return above, [name for name in dict.fromkeys(beside) if name not in above]
