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
_NEGLIGIBLE = 2e-5  # To this share, the shapes' slopes are mixtures of fewer than 20 waves.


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
        length = x.shape[1] + 2 * self.margin + self.slopes.shape[1] - 1
        out = np.zeros((len(x), length), x.dtype)
        out[:, self.lead + self.margin :][:, : x.shape[1]] = x
        return out

    def _inverse_energies(self, n_times: int) -> np.ndarray:
        inside = _windows(self.padded(np.ones((1, n_times))), self.slopes.shape[1])[0]
        energies = inside.copy() @ self.slopes.T**2  # Less, where a shape runs over an end.
        seen = energies > _SEEN * (self.slopes**2).sum(axis=1)
        # At an end there is no telling a saccade from half a blink.
        ends, others = 2 * self.margin, self.kinds >= SACCADE
        seen[:ends, others] = seen[-ends:, others] = False
        return np.ascontiguousarray(1 / np.where(seen, energies, np.inf).T, np.float32)

    @cached_property
    def _inverse_energies_if_long(self) -> np.ndarray:
        return self._inverse_energies(self.slopes.shape[1])

    def inverse_energies(self, n_times: int) -> np.ndarray:
        """``(n_shapes, n_peaks)``, with 0 where a shape is not seen."""
        if (spare := n_times - self.slopes.shape[1]) < 0:
            return self._inverse_energies(n_times)
        # All peaks whose shapes lie wholly within the signal are alike.
        short, whole = self._inverse_energies_if_long, self.lead + self.margin
        out = np.empty((len(short), short.shape[1] + spare), short.dtype)
        out[:, :whole], out[:, whole + spare :] = short[:, :whole], short[:, whole:]
        out[:, whole : whole + spare] = short[:, whole, None]
        return out

    @cached_property
    def factors(self) -> tuple[np.ndarray, np.ndarray]:
        """Two narrow matrices whose product is `slopes`, in the single precision of the search."""
        mixtures, sizes, basis = np.linalg.svd(self.slopes, full_matrices=False)
        kept = sizes > _NEGLIGIBLE * sizes[0]
        return (mixtures * sizes)[:, kept].astype(np.float32), basis[kept].astype(np.float32)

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


class _Search:
    """Looks for shapes in signals of one length. Peaks count from `Shapes.margin` before them.

    Single precision is enough to choose shapes and times. The sizes are fitted afterwards.
    """

    def __init__(self, shapes: Shapes, n_times: int, upward: bool) -> None:
        self._shapes, self._spacing = shapes, round(_SPACING * shapes.rate)
        self._inverse = shapes.inverse_energies(n_times)
        self._batches = [
            (first, self._inverse[:, first : first + _BATCH].copy())
            for first in range(0, self._inverse.shape[1], _BATCH)
        ]
        if_up = shapes.kinds != SHARP_WAVE
        traits = [shapes.rarity, if_up, shapes.kinds > BLINK if upward else if_up]
        self._traits = np.array(traits, np.float32).T.copy()
        self._free = np.ones(self._inverse.shape[1], bool)

    def _best_shapes(self, left: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each peak, the energy that the likeliest shape explains, and its index."""
        (mixtures, basis), padded = (
            self._shapes.factors,
            self._shapes.padded(left.astype(np.float32)),
        )
        length, sums = basis.shape[1], np.zeros(padded.shape[1] + 1)
        np.cumsum((padded * padded).sum(axis=0), dtype=float, out=sums[1:])
        present = (sums[length:] - sums[:-length]).astype(np.float32)
        costs, gains, indices = np.zeros((3, len(present)), np.float32)
        costs += np.inf
        for first, inverse in self._batches:
            part = slice(first, first + _BATCH)
            lagged = _windows(padded, inverse.shape[1])[:, first : first + length].copy()
            chosen = costs[part], gains[part], indices[part]
            choose_shapes(
                mixtures @ (basis @ lagged), present[part], inverse, self._traits, *chosen
            )
        return gains, indices

    def __call__(self, left: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The peaks and shapes of new events, which keep their distance from the earlier ones."""
        spacing, (gain, best) = self._spacing, self._best_shapes(left)
        gain *= self._free
        # Only the best of a neighbourhood is taken, because it explains much of the rest.
        highest = gain >= ndimage.maximum_filter1d(gain, 4 * spacing + 1)
        peaks = (highest & (gain > 0)).nonzero()[0]
        rows = best[peaks].astype(int)
        steepest = np.sqrt(gain[peaks] * self._inverse[rows, peaks]) * self._shapes.steepest[rows]
        taken = steepest > _FAINTEST
        taken[1:] &= peaks[1:] - peaks[:-1] > 2 * spacing  # The first of a tie.
        self._free.put(peaks[taken, None] + np.arange(-spacing, spacing + 1), False, mode="clip")
        return peaks[taken], rows[taken]


def sizes_of(laid: np.ndarray, slopes: np.ndarray, ridge: float) -> np.ndarray:
    """The least-squares size of each row of `laid` in each of `slopes`."""
    gram = laid @ laid.T
    gram.flat[:: len(gram) + 1] *= 1 + ridge
    return np.linalg.solve(gram, laid @ slopes.T)


def find_matches(slopes: np.ndarray, shapes: Shapes, upward: bool) -> Matches:
    """Matching pursuit in the rows of one or two signals, in multiples of their background.

    With `upward`, a blink must point up in the first signal and be largest there.
    """
    n_times = slopes.shape[1]
    times = rows = np.empty(0, int)
    sizes, laid, left = np.empty((0, len(slopes))), np.empty((0, n_times)), slopes
    search = _Search(shapes, n_times, upward)
    for _ in range(_ROUNDS):
        if (left**2).sum(axis=0).max() < _FAINTEST**2:
            break
        peaks, best = search(left)
        if not len(peaks):
            break
        times, rows = np.concatenate([times, peaks - shapes.margin]), np.concatenate([rows, best])
        order = np.argsort(times)
        times, rows = times[order], rows[order]
        laid = lay(shapes.slopes[rows], times - shapes.lead, n_times)
        sizes = sizes_of(laid, slopes, _RIDGE)
        left = slopes - sizes.T @ laid
    courses = lay(shapes.courses[rows], times - shapes.lead, n_times)
    return Matches(times, shapes.kinds[rows], sizes, courses, laid)
