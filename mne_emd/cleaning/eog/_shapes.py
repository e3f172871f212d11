"""The courses that the eyes can take, and the search for them in a signal.

The search works on slopes, in which drift weighs little and alpha is damped.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from scipy import ndimage, signal, special

from ..._kernels.eyes import choose_shapes
from ..._signal.filters import gaussian

# The person's own blink, anyone's blink, a saccade; and a downward wave, which is the brain's.
OWN_BLINK, BLINK, SACCADE, SHARP_WAVE = range(4)
# The time constants of the high-pass filters that a recording may have been through, in seconds.
HIGH_PASSES = ((), (0.8,), (0.35,), (0.15,), (0.7, 0.7))

# All of these are in seconds.
_SLOPE = 0.035  # The deviation of a Gaussian that matches the movement of a lid or an eyeball.
_BEFORE, _AFTER = 0.5, 4.0  # The span of a course around its peak.
_MATCHED = 0.9  # Later than this, a course has next to no slope.
_CLOSING, _OPENING = (0.03, 0.045, 0.07), (0.05, 0.08, 0.13)  # Deviations of half Gaussians.
_SNAPPING = (0.022, 0.04)  # The closing of a lid that opens slowly.
_SHUT = (0.08, 0.18, 0.33, 0.55)  # How long a lid may stay down.
_TURNING = (0.02, 0.05)  # Deviations of an eyeball's speed.
_DRIFTING = (3.0, 0.6)  # Time constants with which a gaze comes back.
_OUTSIDE = 0.2  # A peak may lie this far beyond an end, as in an epoch that cuts a blink.
_SPACING = 0.2  # Between two events at least.

_STRETCHES = 2.0 ** (np.arange(-2, 4) / 4)  # Of a person's own blink.
# Another shape must leave this many times less unexplained than the own blink, to be chosen. Each
# freedom of shape takes a little of the brain's waves with it.
_UNUSUAL = 1.8
_RIVAL = 1.6  # A sharp wave must do better still, since its return fits the start of any blink.
_FAINTEST = 3.0  # The least slope of an event, in multiples of the background's.
_SEEN = 0.15  # The least share of a shape's energy that must lie within the signal.
_ROUNDS = 3
_RIDGE = 1e-9  # Shapes that are cut by an end may be all but alike.
_BATCH = 512  # Samples whose products with the shapes stay in the processor's cache.


def slope(x: np.ndarray, rate: float) -> np.ndarray:
    """The change over the time that an eye takes to move."""
    return gaussian(x - x[..., :1], _SLOPE, rate, order=1) * (_SLOPE * rate)


def lags(rate: float) -> np.ndarray:
    """The times of a course's samples from its peak."""
    return np.arange(-round(_BEFORE * rate), round(_AFTER * rate) + 1) / rate


def _windows(x: np.ndarray, length: int) -> np.ndarray:
    """A writable view of each stretch of contiguous rows, ``(n_rows, n_starts, length)``."""
    shape = (len(x), x.shape[1] - length + 1, length)
    return np.ndarray(shape, x.dtype, x, strides=(*x.strides, x.itemsize))


def lay(rows: np.ndarray, starts: np.ndarray, n_times: int) -> np.ndarray:
    """Put `rows`, or one row for all, at `starts` in zeros, ``(len(starts), n_times)``."""
    if not len(starts):
        return np.empty((0, n_times))
    length, before = rows.shape[-1], -starts.min(initial=0)
    out = np.zeros((len(starts), before + max(n_times, starts.max(initial=0) + length)))
    _windows(out, length)[np.arange(len(starts)), starts + before] = rows
    return out[:, before : before + n_times]


def _recovering(course: np.ndarray, constants: tuple[float, ...], rate: float) -> np.ndarray:
    for seconds in constants:
        course = signal.lfilter([1, -1], [1, -np.exp(-1 / (seconds * rate))], course)
    return course


def _lid(t: np.ndarray, closing: float, opening: float, shut: float = 0.0) -> np.ndarray:
    return np.exp(
        -0.5 * (np.minimum(t, 0) / closing) ** 2 - 0.5 * (np.maximum(t - shut, 0) / opening) ** 2
    )


@dataclass(frozen=True)
class Shapes:
    """Courses on `lags`, each with a peak of 1."""

    courses: np.ndarray
    kinds: np.ndarray
    rarity: np.ndarray
    rate: float

    @staticmethod
    @lru_cache(maxsize=32)
    def of_anyone(rate: float, high_pass: tuple[float, ...] | None = None) -> "Shapes":
        """Through one of `HIGH_PASSES`; with None, the commonest shapes through each of them."""
        t = lags(rate)
        lids = [_lid(t, a, b) for a in _CLOSING for b in _OPENING if b > a]
        # Many lids creep open, and do not swing.
        lids += [
            _lid(t, a, np.inf) / np.cosh(np.clip(t / b, 0, 30)) for a in _SNAPPING for b in _OPENING
        ]
        if high_pass is not None:
            lids += [_lid(t, a, b, s) for a in _CLOSING[:2] for b in _OPENING[:2] for s in _SHUT]
        turns = [
            _recovering(special.ndtr(t / a + 1), (b,), rate) for a in _TURNING for b in _DRIFTING
        ]
        waves = [_lid(t, a, a) for a in _CLOSING[:2]]
        kinds = np.repeat([BLINK, SACCADE, SHARP_WAVE], [len(lids), len(turns), len(waves)])
        filters = HIGH_PASSES if high_pass is None else [high_pass]
        courses = np.vstack([_recovering(np.array(lids + turns + waves), f, rate) for f in filters])
        courses *= np.clip(2 * (1 - t / _AFTER), 0, 1) / courses.max(axis=1, keepdims=True)
        kinds = np.tile(kinds, len(filters))
        return Shapes(courses, kinds, _UNUSUAL * np.where(kinds == SHARP_WAVE, _RIVAL, 1), rate)

    def with_own(self, blink: np.ndarray) -> "Shapes":
        """These shapes and a person's blink: quicker, slower, and half a sample later."""
        t, stretches = lags(self.rate), np.repeat(_STRETCHES, 2)
        times = (t - np.c_[np.tile([0, 0.5 / self.rate], len(_STRETCHES))]) / np.c_[stretches]
        return Shapes(
            np.vstack([np.interp(times, t, blink, 0, 0), self.courses]),
            np.r_[np.full(len(stretches), OWN_BLINK), self.kinds],
            np.r_[1 + 2 * np.log2(stretches) ** 2, self.rarity],
            self.rate,
        )

    @property
    def lead(self) -> int:
        """Samples of a course before its peak."""
        return round(_BEFORE * self.rate)

    @cached_property
    def slopes(self) -> np.ndarray:
        return slope(self.courses, self.rate)[:, : self.lead + round(_MATCHED * self.rate)]

    @property
    def margin(self) -> int:
        """Samples beyond each end of a signal at which a peak may lie."""
        return round(_OUTSIDE * self.rate)

    def padded(self, x: np.ndarray) -> np.ndarray:
        """Rows with the zeros that `slopes` need for a peak anywhere up to `margin` beyond them."""
        out = np.zeros((len(x), x.shape[1] + 2 * self.margin + self.slopes.shape[1] - 1))
        out[:, self.lead + self.margin :][:, : x.shape[1]] = x
        return out

    def _inverse_energies(self, n_times: int) -> np.ndarray:
        inside = _windows(self.padded(np.ones((1, n_times))), self.slopes.shape[1])[0]
        energies = inside.copy() @ self.slopes.T**2  # Less, where a shape runs over an end.
        seen = energies > _SEEN * (self.slopes**2).sum(axis=1)
        # At an end there is no telling a saccade from half a blink.
        ends, others = 2 * self.margin, self.kinds >= SACCADE
        seen[:ends, others] = seen[-ends:, others] = False
        return 1 / np.where(seen, energies, np.inf)

    @cached_property
    def _inverse_energies_if_long(self) -> np.ndarray:
        return self._inverse_energies(self.slopes.shape[1])

    def inverse_energies(self, n_times: int) -> tuple[np.ndarray, np.ndarray]:
        """A table with a column for each shape, 0 where it is not seen, and each peak's row in it.

        All peaks whose shapes lie wholly within the signal share a row.
        """
        peaks, spare = np.arange(n_times + 2 * self.margin), n_times - self.slopes.shape[1]
        if spare < 0:
            return self._inverse_energies(n_times), peaks
        whole = np.minimum(peaks, self.lead + self.margin)
        return self._inverse_energies_if_long, np.maximum(whole, peaks - spare)

    @cached_property
    def steepest(self) -> np.ndarray:
        return np.abs(self.slopes).max(axis=1)


class Matches(NamedTuple):
    """The stretches of some signals that follow a shape, in the order of time."""

    times: np.ndarray  # The sample of each peak, which may lie just outside the signals.
    kinds: np.ndarray
    sizes: np.ndarray  # (n_matches, n_signals)
    courses: np.ndarray  # (n_matches, n_times): each shape in its place, at a size of 1.
    slopes: np.ndarray  # Likewise.

    def where(self, chosen: np.ndarray) -> "Matches":
        return Matches._make(part[chosen] for part in self)

    @property
    def is_blink(self) -> np.ndarray:
        return self.kinds <= BLINK

    @property
    def total(self) -> np.ndarray:
        """Their sum in each signal."""
        return self.sizes.T @ self.courses


def _best_shapes(
    left: np.ndarray, shapes: Shapes, upward: bool, free: np.ndarray
) -> tuple[np.ndarray, ...]:
    """For a peak at each sample: the likeliest shape, the energy it explains, and its slope.

    The samples start and end `_OUTSIDE` beyond the signals. All is 0 at those that are not `free`.
    """
    atoms, padded, samples = shapes.slopes, shapes.padded(left), np.flatnonzero(free)
    (n_shapes, length), windows = atoms.shape, _windows(padded, atoms.shape[1])
    inverse, places = shapes.inverse_energies(left.shape[1])
    present = np.correlate((padded**2).sum(axis=0), np.ones(length))
    if_up = shapes.kinds != SHARP_WAVE
    traits = np.array([shapes.rarity, if_up, shapes.kinds > BLINK if upward else if_up], float)
    best, gain, work = np.zeros(len(free), np.intp), np.zeros(len(free)), np.empty((3, n_shapes))
    columns, rows = np.ascontiguousarray(atoms.T), np.arange(len(left))[:, None]
    for first in range(0, len(samples), _BATCH):
        batch = samples[first : first + _BATCH]
        products = windows[rows, batch] @ columns
        choose_shapes(products, batch, present, inverse, places, traits, work, best, gain)
    return best, gain, np.sqrt(gain * inverse[places, best]) * shapes.steepest[best]


def sizes_of(laid: np.ndarray, slopes: np.ndarray, ridge: float) -> np.ndarray:
    """The least-squares size of each row of `laid` in each of `slopes`."""
    gram = laid @ laid.T
    gram.flat[:: len(gram) + 1] *= 1 + ridge
    return np.linalg.solve(gram, laid @ slopes.T)


def find_matches(slopes: np.ndarray, shapes: Shapes, upward: bool) -> Matches:
    """Matching pursuit in ``(n_signals, n_times)``, in multiples of their background.

    With `upward`, a blink must point up in the first signal and be largest there.
    """
    n_times, spacing, margin = slopes.shape[1], round(_SPACING * shapes.rate), shapes.margin
    times = rows = np.empty(0, int)
    sizes, laid, left = np.empty((0, len(slopes))), np.empty((0, n_times)), slopes
    free = np.ones(n_times + 2 * margin, bool)
    for _ in range(_ROUNDS):
        if (left**2).sum(axis=0).max() < _FAINTEST**2:
            break
        best, gain, steepest = _best_shapes(left, shapes, upward, free)
        # Only the best of a neighbourhood is taken, because it explains much of the rest.
        peaks = signal.find_peaks(np.concatenate([[0], gain, [0]]), distance=2 * spacing)[0] - 1
        highest = gain[peaks] >= ndimage.maximum_filter1d(gain, 4 * spacing + 1)[peaks]
        if not len(peaks := peaks[highest & (steepest[peaks] > _FAINTEST)]):
            break
        free[(peaks[:, None] + np.arange(-spacing, spacing + 1)).clip(0, len(free) - 1)] = False
        times, rows = np.concatenate([times, peaks - margin]), np.concatenate([rows, best[peaks]])
        order = np.argsort(times)
        times, rows = times[order], rows[order]
        laid = lay(shapes.slopes[rows], times - shapes.lead, n_times)
        sizes = sizes_of(laid, slopes, _RIDGE)
        left = slopes - sizes.T @ laid
    courses = lay(shapes.courses[rows], times - shapes.lead, n_times)
    return Matches(times, shapes.kinds[rows], sizes, courses, laid)
