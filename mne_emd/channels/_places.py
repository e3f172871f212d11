"""Where on the head a channel lies, from its name or its position."""

from typing import Any, NamedTuple

import numpy as np

from ._names import electrodes

# Degrees from straight ahead to each row of the 10-5 system. A and M are the ears and mastoids.
_ROWS = {
    "FP": 18, "AFP": 22, "AF": 28, "AFF": 38, "F": 48, "FFC": 58, "FFT": 62, "FC": 68, "FT": 72,
    "FCC": 79, "FTT": 81, "C": 90, "T": 90, "CCP": 101, "TTP": 99, "CP": 112, "TP": 108, "A": 110,
    "M": 110, "CPP": 123, "TPP": 117, "P": 132, "PPO": 142, "PO": 152, "POO": 158, "O": 162,
    "I": 170,
}  # fmt: skip
_OUTERMOST = ("FP", "O", "I", "A", "M")  # In these rows even number 1 lies at the side of the head.
_FEW = 16  # Channels. No cap with banks is this small.
# The middle of an adult head in MNE's head coordinates, in metres.
_CENTRE = np.array([0.0, 0.015, 0.04])


class Place(NamedTuple):
    """A point on a spherical head."""

    angle: float  # From straight ahead, in degrees.
    right: float  # From -1 at the left ear to 1 at the right.


def _by_name(row: str, number: str) -> Place:
    angle = _ROWS[row]
    if number == "z":
        return Place(angle, 0.0)
    sideways = 1.0 if row in _OUTERMOST else min((int(number) + 1) // 2 / 4, 1.0)
    size = np.sin(np.deg2rad(angle)) * np.sin(sideways * np.pi / 2)
    return Place(angle, -size if int(number) % 2 else size)


def places_of(names: list[str], info: Any = None) -> dict[str, list[Place]]:
    """Each channel's electrode, and its reference if the name gives that too; none if unknown."""
    # Some caps number whole banks, as in F1 to F32, and those are no 10-5 names.
    known = {name: [_by_name(*one) for one in electrodes(name)[:2]] for name in names}
    if 2 * sum(map(bool, known.values())) < len(names) and len(names) > _FEW:
        known = {name: [] for name in names}
    for channel in [] if info is None else info["chs"]:
        name, position = channel["ch_name"], channel["loc"][:3]
        if known.get(name) == [] and np.isfinite(position).all() and position.any():
            right, ahead, _ = (ray := position - _CENTRE) / np.linalg.norm(ray)
            known[name] = [Place(np.rad2deg(np.arccos(ahead)), right)]
    return known
