"""What is true of the eyes' field in everyone, as far as a montage can show it."""

from dataclasses import dataclass

import numpy as np
from scipy import optimize

from ..._signal.frames import ratio
from ...channels._places import Place

# Degrees from straight ahead: the frontopolar row, the end of the F row, and behind the ears' line.
_FRONTOPOLAR, _FRONTAL, _POSTERIOR = 18.0, 55.0, 100.0
_ROW = 5.0  # Degrees within which electrodes count as one row.
_LATERAL = 0.7  # From here on, an electrode lies at the side of the head.
# A blink's potential falls with that angle to a power between these. The brain's frontal waves fall
# more slowly, or peak further back.
_FALLS, _EVEN_FALL = (0.8, 1.8), 0.5
_LOPSIDED = 0.5  # A blink may hold this much of a sideways glance's field.
# The share of a field that may miss these rules. Few channels fit any rule, so they must fit well.
_MISFIT_PER_CHANNEL, _MOST_MISFIT = 0.06, 0.25
_ENOUGH_TO_COMPARE = 6  # Channels that leave enough of a field once two patterns are taken out.
_SIDEWAYS = 0.75  # The least correlation of a glance's field with the left-to-right gradient.


def _potential(place: Place, fall: float) -> float:
    return (_FRONTOPOLAR / max(place.angle, _FRONTOPOLAR)) ** fall


def nearest_the_eyes(places: dict[str, list[Place]]) -> list[str]:
    """The channels of the foremost row, where blinks are largest, then those beside the eyes."""
    front = {n: min(known) for n, known in places.items() if known and min(known).angle <= _FRONTAL}
    foremost = min((place.angle for place in front.values()), default=0.0)
    above = [name for name, place in front.items() if place.angle < foremost + _ROW]
    return above + [n for n, p in front.items() if n not in above and abs(p.right) > _LATERAL]


@dataclass(frozen=True)
class Anatomy:
    """The places of the rows. A field has an entry for each row, in the row's own unit."""

    places: list[list[Place]]  # Of placed EEG: the electrode, and its reference if that is known.
    leads: list[int]  # The rows that are said to show the eyes, with either polarity.
    unplaced: list[int]  # The other rows that lie outside the skull.
    clipped: tuple[int, ...] = ()  # The rows that often touch a rail.

    def without(self, flat: np.ndarray) -> "Anatomy":
        """The montage less the rows of this mask."""
        places = [[] if gone else known for known, gone in zip(self.places, flat, strict=True)]
        leads, unplaced = ([r for r in rows if not flat[r]] for rows in (self.leads, self.unplaced))
        return Anatomy(places, leads, unplaced, self.clipped)

    @property
    def scalp(self) -> list[int]:
        return [row for row, known in enumerate(self.places) if known]

    @property
    def _angles(self) -> np.ndarray:
        """Of each placed channel's foremost electrode."""
        return np.array([min(self.places[row]).angle for row in self.scalp])

    @property
    def _is_headband(self) -> bool:
        """With an electrode behind each ear and none on top, the reference lies on the forehead."""
        firsts = [self.places[row][0] for row in self.scalp]
        ears = {p.right > 0 for p in firsts if p.angle > _POSTERIOR and abs(p.right) > 0.9}
        return len(ears) == 2 and not any(_FRONTAL < p.angle < _POSTERIOR for p in firsts)

    @property
    def sees_eyes(self) -> bool:
        """Whether some channel is known to lie where blinks are larger than the brain's waves."""
        return bool(self.leads or (self._angles <= _FRONTAL).any() or self._is_headband)

    @property
    def is_close(self) -> bool:
        """Whether some channel lies next to the eyes, where their field is steepest."""
        return bool(self.leads or (self._angles < _FRONTOPOLAR + _ROW).any())

    def _derived(self, fall: float, sideways: bool = False) -> np.ndarray:
        """The potential at each placed channel, less that at its reference if that is known."""
        values = (
            [_potential(p, fall) * (p.right if sideways else 1.0) for p in self.places[row]]
            for row in self.scalp
        )
        return np.array([first - sum(reference) for first, *reference in values])

    @property
    def glance(self) -> np.ndarray:
        """The field of a glance to the right."""
        field = np.zeros(len(self.places))
        field[self.scalp] = self._derived(_FALLS[0], sideways=True)
        return field

    def _blink_fields(self) -> np.ndarray:
        """Columns, of which a blink's field on the placed channels is a positive sum."""
        glance, angles = _LOPSIDED * self.glance[self.scalp], self._angles
        fields = [self._derived(fall) + side * glance for fall in _FALLS for side in (-1, 1)]
        # Some blinks fall more evenly, to nothing at the back of the head.
        shared = np.array([len(self.places[row]) == 1 for row in self.scalp], float)
        fields.append(self._derived(_EVEN_FALL) - shared * _potential(Place(180, 0), _EVEN_FALL))
        # An ear is less active than its angle says.
        fields.append(np.array([_potential(self.places[row][0], _FALLS[0]) for row in self.scalp]))
        # A reference on the forehead or the nose turns blinks downward elsewhere. Only a channel
        # at the back can show that from a downward wave of the brain, which is largest in front.
        if angles.max() > _POSTERIOR:
            fields += [f - shared for f in fields] if angles.min() <= _FRONTOPOLAR else [-shared]
        return np.array(fields).T

    def guides(self, level: np.ndarray) -> np.ndarray:
        """Weights of the rows, ``(n, n_rows)``, for the signals in which to seek the eyes first."""
        rows, scalp = np.eye(len(self.places)), self.scalp
        guides = list(rows[self.leads])
        if scalp:
            say = np.minimum(np.median(level[scalp]) / level[scalp], 1) ** 2  # Little, if noisy.
            in_front, behind = self._derived(_FALLS[1]), self._angles > _FRONTAL
            guides += [weights * say @ rows[scalp] for weights in (in_front**3, behind)]
        return np.array([guide for guide in guides if guide.any()])

    def comparable(self, fields: np.ndarray) -> np.ndarray:
        """Fields without what a glance to the side adds, and what any wave has everywhere."""
        if len(self.scalp) < _ENOUGH_TO_COMPARE:
            return fields
        common = np.isin(np.arange(len(self.places)), self.scalp) * self.is_close
        nuisance = np.array([self.glance, common], float)
        return fields - fields @ np.linalg.pinv(nuisance) @ nuisance

    def blink_misfit(self, field: np.ndarray) -> float:
        """How far a field is from any blink's, in multiples of what is allowed."""
        on_scalp, angles = field[self.scalp], self._angles
        if self.leads:
            # A lead picks up the brain too, but less of it than the scalp behind the forehead.
            near = np.r_[field[self.leads], on_scalp[angles < 2 * _FRONTOPOLAR]]
            if np.abs(near).max() <= np.abs(on_scalp[angles > _FRONTAL]).max(initial=0):
                return np.inf
        if not ((angles <= _FRONTAL).any() or self._is_headband):
            return 0.0
        fields, allowed = self._blink_fields(), _MISFIT_PER_CHANNEL * max(len(on_scalp) - 1, 2)
        rows = np.arange(len(on_scalp))
        if len(rows) >= _ENOUGH_TO_COMPARE:  # One channel may be clipped, or half off.
            weights = optimize.nnls(fields, ratio(on_scalp, np.abs(on_scalp).max()))[0]
            rows = np.delete(
                rows, np.abs(fields @ weights * np.abs(on_scalp).max() - on_scalp).argmax()
            )
        size = np.linalg.norm(np.r_[on_scalp[rows], field[self.leads]])
        return float(
            optimize.nnls(fields[rows], ratio(on_scalp[rows], size))[1] / min(allowed, _MOST_MISFIT)
        )

    def is_sideways(self, field: np.ndarray) -> bool:
        """Whether a field changes its sign from the left of the forehead to the right."""
        on_scalp, glance = field[self.scalp], self.glance[self.scalp]
        if glance.min(initial=0) * glance.max(initial=0) >= 0:
            leads = np.abs(field[self.leads]).max(initial=0)
            return len(self.leads) > 1 and bool(leads > np.abs(on_scalp).max(initial=0))
        size = np.linalg.norm(on_scalp) * np.linalg.norm(glance)
        return bool(abs(on_scalp @ glance) > _SIDEWAYS * size)
