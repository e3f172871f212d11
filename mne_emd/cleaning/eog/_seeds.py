"""The first events to learn from: those that are plainly the eye's, whoever the person is."""

from collections.abc import Iterator

import numpy as np

from ..._signal.frames import ratio
from ._anatomy import Anatomy
from ._evidence import Detector, Events, fast_part
from ._shapes import Matches, Shapes, sizes_of, slope
from ._sources import Sources, background

CLEAR = 0.15  # The most misfit of a plain event.
_ALIKE = 0.96  # The least cosine between the fields of two events of one group.
_SACCADE = 0.5  # A saccade counts as this share of a blink: more of the brain's waves resemble one.
_ROUNDING = 1e-14  # A ridge that only keeps the equations solvable.
FEWEST_FOR_A_FIELD = 3  # Channels.


def unit_length(x: np.ndarray) -> np.ndarray:
    return ratio(x, np.linalg.norm(x, axis=-1, keepdims=True))


def fields_of(matches: Matches, slopes: np.ndarray) -> np.ndarray:
    """The size of each match in each channel, ``(n_matches, n_rows)``."""
    return sizes_of(matches.slopes, slopes, _ROUNDING)


def guides_for(anatomy: Anatomy, slopes: np.ndarray, level: np.ndarray) -> np.ndarray:
    """Weights of the rows, for the signals in which to look."""
    if anatomy.sees_eyes:
        return anatomy.guides(level)
    rows = anatomy.scalp + anatomy.unplaced
    scaled = ratio(slopes[rows], level[rows, None])
    guides = np.zeros((min(len(rows), 2), len(level)))
    guides[:, rows] = ratio(np.linalg.eigh(scaled @ scaled.T)[1].T[::-1][:2], level[rows])
    return guides


def events_of_anyone(signals: list[np.ndarray], rate: float) -> list[Events]:
    """In pieces of one signal, each ``(1, n_times)``, with either polarity."""
    size = background(np.hstack([slope(x, rate) for x in signals]), rate)
    fast = background(np.hstack([fast_part(x, rate) for x in signals]), rate)
    detector = Detector(Shapes.of_anyone(rate), ratio(fast, size))
    return [detector(Sources(ratio(x, size), 0 * x, x[:0]), upward=False) for x in signals]


def _groups(fields: np.ndarray) -> Iterator[np.ndarray]:
    """Masks of alike fields, the largest group first."""
    alike = unit_length(fields) @ unit_length(fields).T > _ALIKE
    while alike.any():
        yield (members := alike[alike.sum(axis=1).argmax()].copy())
        alike[members] = alike[:, members] = False


def first_pattern(
    pieces: list[np.ndarray],
    slopes: list[np.ndarray],
    level: np.ndarray,
    anatomy: Anatomy,
    rate: float,
    fewest: int,
) -> tuple[np.ndarray | None, float]:
    """The field of the events that recur most, look most like blinks and fit the anatomy best.

    With it comes the number of perfect blinks that those events are worth.
    """
    if not (anatomy.sees_eyes or anatomy.unplaced):
        return None, 0.0
    # With nothing else to go by, a blink points up. Most of the brain's sharp waves point down.
    by_polarity = not anatomy.sees_eyes and len(anatomy.unplaced) < FEWEST_FOR_A_FIELD
    best, most = None, 0.0
    for guide in guides_for(anatomy, np.hstack(slopes), level):
        found = events_of_anyone([guide[None] @ x for x in pieces], rate)
        each = [(e.matches, e.misfit < CLEAR, y) for e, y in zip(found, slopes, strict=True)]
        if not (each := [item for item in each if item[1].any()]):
            continue
        fields = np.vstack([fields_of(matches, y)[clear] for matches, clear, y in each])
        blinks = np.concatenate([matches.is_blink[clear] for matches, clear, _ in each])
        for members in _groups(ratio(anatomy.comparable(fields), level)):
            count = np.where(blinks, 1.0, 0.0 if by_polarity else _SACCADE) @ members
            field = np.median(unit_length(ratio(fields[members], level)), axis=0) * level
            if count >= fewest and not (by_polarity and field[anatomy.unplaced].sum() <= 0):
                fit = max(1 - anatomy.blink_misfit(field), 0)
                if count * fit**2 > most:
                    best, most = field, count * fit**2
    return best, most
