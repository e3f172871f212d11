"""The courses that the eyes can take, and the search for them in a signal.

The search works on slopes, in which drift weighs little and alpha is damped.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage, signal, special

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


def slope(x: np.ndarray, rate: float) -> np.ndarray:
    """The change over the time that an eye takes to move."""
    return gaussian(x - x[..., :1], _SLOPE, rate, order=1) * (_SLOPE * rate)


def lags(rate: float) -> np.ndarray:
    """The times of a course's samples from its peak."""
    return np.arange(-round(_BEFORE * rate), round(_AFTER * rate) + 1) / rate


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

    def lay(self, rows: np.ndarray, times: np.ndarray, n_times: int) -> np.ndarray:
        """Put each of `rows` with its peak at its time, ``(len(rows), n_times)``."""
        length = rows.shape[1]
        out = np.zeros((len(rows), n_times + 2 * length))
        np.put_along_axis(out, (times - self.lead + length)[:, None] + np.arange(length), rows, 1)
        return out[:, length:-length]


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


def _best_shapes(left: np.ndarray, shapes: Shapes, upward: bool) -> tuple[np.ndarray, ...]:
    """For a peak at each sample: the likeliest shape, the energy it explains, and its slope.

    The samples start and end `_OUTSIDE` beyond the signals.
    """
    atoms, n_times = shapes.slopes, left.shape[1]
    margin = round(_OUTSIDE * shapes.rate)
    pad = (shapes.lead + margin, atoms.shape[1] - shapes.lead - 1 + margin)

    def windows(x: np.ndarray) -> np.ndarray:
        padded = np.pad(np.atleast_2d(x), [(0, 0), pad])
        return np.ascontiguousarray(sliding_window_view(padded, atoms.shape[1], axis=1))

    energies = windows(np.ones(n_times))[0] @ atoms.T**2  # Less, where a shape runs over an end.
    seen = energies > _SEEN * (atoms**2).sum(axis=1)
    # At an end there is no telling a saccade from half a blink.
    seen[: 2 * margin, shapes.kinds >= SACCADE] = seen[-2 * margin :, shapes.kinds >= SACCADE] = (
        False
    )
    sizes = windows(left) @ atoms.T / np.where(seen, energies, np.inf)
    gains = (sizes**2).sum(axis=0) * energies
    blinks, waves = shapes.kinds <= BLINK, shapes.kinds == SHARP_WAVE
    if upward:
        gains[:, blinks] *= sizes[0][:, blinks] >= np.abs(sizes[:, :, blinks]).max(axis=0)
        gains[:, waves] *= sizes[0][:, waves] < np.abs(sizes[1:, :, waves]).max(axis=0, initial=0)
    else:
        gains[:, waves] = 0
    present = windows((left**2).sum(axis=0))[0].sum(axis=1, keepdims=True)
    best = np.where(gains > 0, (present - gains) * shapes.rarity, np.inf).argmin(axis=1)
    times = np.arange(len(best))
    steepest = np.linalg.norm(sizes[:, times, best], axis=0) * np.abs(atoms).max(axis=1)[best]
    return best, gains[times, best], steepest


def find_matches(slopes: np.ndarray, shapes: Shapes, upward: bool) -> Matches:
    """Matching pursuit in ``(n_signals, n_times)``, in multiples of their background.

    With `upward`, a blink must point up in the first signal and be largest there.
    """
    n_times, spacing = slopes.shape[1], round(_SPACING * shapes.rate)
    margin = round(_OUTSIDE * shapes.rate)
    times = rows = np.empty(0, int)
    sizes, left = np.empty((0, len(slopes))), slopes
    for _ in range(_ROUNDS):
        if np.linalg.norm(left, axis=0).max() < _FAINTEST:
            break
        best, gain, steepest = _best_shapes(left, shapes, upward)
        for time in times + margin:
            gain[max(time - spacing, 0) : time + spacing + 1] = 0
        # Only the best of a neighbourhood is taken, because it explains much of the rest.
        peaks = signal.find_peaks(np.pad(gain, 1), distance=2 * spacing)[0] - 1
        highest = gain[peaks] >= ndimage.maximum_filter1d(gain, 4 * spacing + 1)[peaks]
        if not len(peaks := peaks[highest & (steepest[peaks] > _FAINTEST)]):
            break
        times, rows = np.r_[times, peaks - margin], np.r_[rows, best[peaks]]
        laid = shapes.lay(shapes.slopes[rows], times, n_times)
        gram = laid @ laid.T
        sizes = np.linalg.solve(gram + 1e-9 * np.diag(gram.diagonal()), laid @ slopes.T)
        left = slopes - sizes.T @ laid
    laid_out = (shapes.lay(each[rows], times, n_times) for each in (shapes.courses, shapes.slopes))
    return Matches(times, shapes.kinds[rows], sizes, *laid_out).where(np.argsort(times))
