"""Tell where channels lie with respect to the eyes, from their names or positions."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

# Electrodes of the 10-5 system, as whole words of a name such as "EEG FP1-REF" or "Fp1-F7".
_ABOVE = ("fp[12z]h?|afp(?:\\d+h?|z)", "af(?:\\d+h?|z)")
_FRONTAL = "a?ff?(?:[1-9]h?|10h?|z)"
_BESIDE = "a?f(?:[789]|10)|[a-z]?eog[a-z]?\\d*|[lr]oc"
_BEHIND = "(?:f?f[ct]|[ct]p?|p|po|o|i)(?:[1-9]h?|10h?|z)"
_INTRACRANIAL = ("seeg", "ecog", "dbs")
# The middle of an adult head in MNE's head coordinates, in metres.
_CENTRE = np.array([0.0, 0.015, 0.04])
# Cosines of the angle to the straight-ahead direction: the F row, and the width of one row.
_FRONT_COSINE, _ROW_COSINE = 0.5, 0.08
_MOST = 6


@dataclass(frozen=True)
class Sites:
    """What is known of the rows' places. Each list holds row numbers and may be empty."""

    n_cleaned: int  # The rows after these are only read.
    leads: list[int]  # EOG, or named by the user.
    above: list[int]  # Nearest above the eyes: they see a blink alike.
    beside: list[int]  # They see sideways glances best.
    scalp: list[int]  # All EEG that is not a lead.
    pairs: list[tuple[int, int]]  # Left and right twins; only frontal ones, if any row is frontal.
    remote: bool  # Every row is known to lie far from the eyes.
    intracranial: bool  # Every row lies inside the skull, where a slow transient is the brain's.

    @property
    def near(self) -> list[int]:
        return self.leads + self.above + self.beside


def _word(pattern: str) -> re.Pattern[str]:
    return re.compile(f"(?<![a-z0-9])(?:eeg)?(?:{pattern})(?![a-z0-9])", re.IGNORECASE)


def _matching(names: list[str], pattern: str) -> list[str]:
    return list(filter(_word(pattern).search, names))


def is_frontal(name: str) -> bool:
    """Whether this is the name of a scalp electrode over the frontal lobe."""
    return bool(_matching([name], "|".join((*_ABOVE, _FRONTAL))))


def _by_position(names: list[str], info: Any) -> tuple[list[str], list[str]]:
    places = {} if info is None else {ch["ch_name"]: ch["loc"][:3] for ch in info["chs"]}
    names = [n for n in names if n in places and np.isfinite(places[n]).all() and places[n].any()]
    if not names:
        return [], []
    rays = np.array([places[name] for name in names]) - _CENTRE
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


def _twins(names: list[str]) -> list[tuple[str, str]]:
    """Pairs such as "Fp1-F7" and "Fp2-F8": odd numbers lie on the left."""

    def mirror(name: str) -> str:
        return re.sub(r"\d+", lambda n: str(int(n[0]) + int(n[0]) % 2), name.lower())

    right = {name.lower(): name for name in names}
    return [(n, right[mirror(n)]) for n in names if right.get(mirror(n), n) != n]


def locate(
    types: dict[str, str], n_cleaned: int, leads: list[str], above: list[str], beside: list[str]
) -> Sites:
    """Describe the rows, given in order as names with their channel types."""
    row = {name: index for index, name in enumerate(types)}
    scalp = [name for name, kind in types.items() if kind == "eeg" and name not in leads]
    # Letters that are only banks of a cap, as in A1 to D32, leave some names unmatched.
    behind = _matching(scalp, _BEHIND)
    remote = not (leads or above) and all(
        name in behind or kind in _INTRACRANIAL for name, kind in types.items()
    )
    paired = behind if remote else list(filter(is_frontal, scalp))
    pairs = [(row[left], row[right]) for left, right in _twins(paired)]
    rows = ([row[name] for name in names] for names in (leads, above, beside, scalp))
    inside = remote and not scalp
    return Sites(n_cleaned, next(rows), next(rows), next(rows), next(rows), pairs, remote, inside)
