"""Tell where channels lie with respect to the eyes, from their names or positions."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...channels._names import in_region, is_frontal, left_right_pairs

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
    above = in_region(names, "frontopolar") or in_region(names, "anterior")
    beside = in_region(names, "beside")
    if not above:
        # Positions come before the F row, because some caps number whole banks F1 to F32.
        above, sides = _by_position(names, info)
        beside = sides or beside
    above = above or in_region(names, "frontal") or beside
    return above, [name for name in dict.fromkeys(beside) if name not in above]


def locate(
    types: dict[str, str], n_cleaned: int, leads: list[str], above: list[str], beside: list[str]
) -> Sites:
    """Describe the rows, given in order as names with their channel types."""
    row = {name: index for index, name in enumerate(types)}
    scalp = [name for name, kind in types.items() if kind == "eeg" and name not in leads]
    # Letters that are only banks of a cap, as in A1 to D32, leave some names unmatched.
    behind = in_region(scalp, "behind")
    remote = not (leads or above) and all(
        name in behind or kind in _INTRACRANIAL for name, kind in types.items()
    )
    paired = behind if remote else list(filter(is_frontal, scalp))
    pairs = [(row[left], row[right]) for left, right in left_right_pairs(paired)]
    rows = ([row[name] for name in names] for names in (leads, above, beside, scalp))
    inside = remote and not scalp
    return Sites(n_cleaned, next(rows), next(rows), next(rows), next(rows), pairs, remote, inside)
