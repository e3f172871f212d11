"""How sure it is that a match is the eye's.

The *misfit* of a match is the energy around it that it does not explain, over its own. A spike
before it, a rhythm that goes on beside it and a background that is nearly as large all raise it.
The log odds for the eye fall with its logarithm, and the terms of `Detector._prior` add to them.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import signal, special

from ..._signal.filters import chord, low_passes
from ..._signal.frames import filtered
from ._shapes import SACCADE, Matches, Shapes, find_matches, lay, slope
from ._sources import Sources

# At this misfit the odds are even. They fall with this power of it.
_EVEN, _STEEPNESS = 0.28, 3.0
# Log odds by kind: the person's own blink, another blink, a saccade, a sharp wave.
_BY_KIND = np.array([0.5, 0.0, 0.0, -np.inf])
# The steep flank of a K-complex is much like a saccade. So a saccade's odds run between these, from
# eyes that only blink to eyes that are restless, or whose field shows them.
_GAZE = (-2.0, 0.5)
_FIELD = 4.0  # Log odds that the person's own field gives, on a montage that resolves it.
_MEASURABLE = (3.0, 7.0)  # Slopes at which a field cannot be measured at all, and can be in full.
_SMALLEST = 0.8  # Events below this share of the usual blink lose odds, up to `_STEEPNESS`.

# Seconds on either side of a peak: what must be explained; where a spike would be; the company.
_AROUND, _AT, _COMPANY = 0.55, 0.25, 10.0
# The background explains its own energy, but for this share: its uncertainty in so short a time.
_CHANCE = 0.35
_FAST_HZ, _SPIKE = 11.0, 1.5  # Eyes have nothing above this. What is there counts so many times.
_FAST_REACH = 0.4  # Seconds after which that filter has died away.
# Eyes often move twice in a row, where the brain's rhythms go on. So one neighbour is forgiven, to
# this share: a second blink from the first of these seconds on, or anything from the second.
_FORGIVEN, _TWICE = 0.85, (0.28, 0.45)
# Lids that stay shut or flutter fit no shape, but hold the signal away from its baseline. This much
# energy in this band, in hertz, against that of the slope halves the misfit of a large event.
_HELD, _SLOW_HZ = 7.0, (0.25, 0.9)
_WINDOW_ENDS = 3.5  # So many widths from its middle, a window is below 1e-32.
_ROUNDS = 3  # Events that are sure explain their own surroundings in the next round.


@lru_cache(maxsize=32)
def _fast_taps(rate: float) -> np.ndarray:
    """What `low_passes` leaves of an impulse, from its centre on."""
    reach = round(_FAST_REACH * rate)
    impulse = signal.unit_impulse(8 * reach + 1, "mid")
    taps = (impulse - low_passes(impulse, [_FAST_HZ], rate)[0])[4 * reach :][: reach + 1]
    taps[0] = -2 * taps[1:].sum()  # No offset passes.
    return taps


def fast_part(x: np.ndarray, rate: float) -> np.ndarray:
    """What is too quick for an eye, as a spike is."""
    return filtered(x - chord(x), _fast_taps(rate), mirrored=True)


def slow_part(x: np.ndarray, rate: float) -> np.ndarray:
    """What lasts longer than a blink, without drift."""
    return np.diff(low_passes(x, _SLOW_HZ, rate), axis=0)[0]


class Events(NamedTuple):
    matches: Matches
    misfit: np.ndarray
    confidence: np.ndarray


class _Window(NamedTuple):
    weights: np.ndarray  # (n_matches, n_times)
    sums: np.ndarray


class _Surroundings:
    """Energies around each match, in multiples of its own."""

    def __init__(self, matches: Matches, rate: float) -> None:
        self._times, self._n_times, self._rate = matches.times, matches.slopes.shape[1], rate
        squares, powers = (matches.sizes**2).sum(axis=1), matches.slopes**2
        self._direction = matches.sizes**2 / squares[:, None]
        #: Of each match's slope at a size of 1.
        self.energies = powers.sum(axis=1)
        self.around = self.window(_AROUND)
        energies = self.around.weights @ powers.T * squares
        self.own = energies.diagonal()
        #: Of match j around match i.
        self.neighbours = energies / self.own[:, None] - np.eye(len(squares))

    def window(self, seconds: float, later: float = 0.0) -> _Window:
        reach = int((_WINDOW_ENDS * seconds + later) * self._rate)
        lag = np.arange(-reach, reach + 1) / self._rate
        taps = np.exp(-0.5 * np.square(np.square((lag - later) / seconds)))
        starts, sums = self._times - reach, np.concatenate([[0], np.cumsum(taps)])
        first, last = (np.array([[0], [self._n_times]]) - starts).clip(0, len(taps))
        return _Window(lay(taps, starts, self._n_times), sums[last] - sums[first])

    def excess(self, x: np.ndarray, usual: np.ndarray | float, window: _Window) -> np.ndarray:
        """The energy of the signals `x` beyond a `usual` power, in each match's own direction."""
        energy = window.weights @ (x**2).T - window.sums[:, None] * usual
        return (np.maximum(energy, 0) * self._direction).sum(axis=1) / self.own


@dataclass(frozen=True)
class Detector:
    """Finds events in the sources. All levels are multiples of the background of their slopes."""

    shapes: Shapes
    fast_level: np.ndarray  # The background of each source's `fast_part`.
    slow_level: np.ndarray | float = np.inf  # Likewise of its `slow_part`.
    blink_size: float = 0.0  # Of the person's usual blink, or 0 if that is not known.
    least_size: float = 0.0  # Below this, an event may be one of the brain's slow waves.
    scatter: float = np.inf  # The power that it may leave in `Sources.others`, over its own.
    resolution: float = 0.0  # From 0 to 1: how well the montage tells the eyes' field from others.
    restless: float = 0.6  # From 0 to 1, which it is where half of the events are saccades.
    doubt: float = 0.0  # Log odds against every event.

    def __call__(self, sources: Sources, upward: bool = True) -> Events:
        rate, eyes = self.shapes.rate, sources.eyes
        matches = find_matches(slopes := slope(eyes, rate), self.shapes, upward)
        if not len(matches.times):
            return Events(matches, np.empty(0), np.empty(0))
        near = _Surroundings(matches, rate)
        around, at = near.around, near.window(_AT)
        rest = near.excess(slopes - matches.sizes.T @ matches.slopes, 1.0, around)
        rest += _CHANCE * around.sums / near.own
        # A shape that is a little too sharp or too blunt makes no spike.
        spikes = fast_part(np.array([eyes, eyes - matches.total]), rate)
        spike = _SPIKE * np.min(
            [near.excess(x, 1.5 * self.fast_level**2, at) for x in spikes], axis=0
        )
        leaked = ((matches.slopes @ slope(sources.leak, rate).T) ** 2).sum(axis=1) / near.energies
        # The field excuses an odd shape more readily than a spike or a rhythm.
        foreign = spike * (1 + self.resolution) + leaked / near.own

        apart, height = np.abs(matches.times - matches.times[:, None]) / rate, matches.sizes[:, 0]
        second_blink = matches.is_blink & (apart > _TWICE[0]) & (height * height[:, None] > 0)
        forgivable = second_blink | (apart > _TWICE[1])
        company = (apart > 2 * _AROUND) & (apart < _COMPANY)
        large = np.abs(height) > _SMALLEST * self.blink_size
        prior = self._prior(matches, near.energies, sources.others)
        odds = np.full(len(height), -np.inf)
        later = near.window(0.7, later=0.2) if np.isfinite(self.slow_level).any() else None
        for _ in range(_ROUNDS):
            sure = special.expit(odds - 2)
            others = near.neighbours * (1 - sure)
            # A second blink is not forgiven if a third follows: that is a rhythm.
            waves = others * second_blink
            goes_on = (2 * (waves.sum(axis=1) - waves.T)).clip(0, 1) * second_blink
            forgiven = _FORGIVEN * others * forgivable * (1 - goes_on)
            others = others.sum(axis=1) - forgiven.max(axis=1)
            held = large * (1 - sure) * np.minimum(company @ (sure * matches.is_blink), 1) / _HELD
            if later is not None and held.any():
                slow = slow_part(eyes - (matches.sizes.T * sure) @ matches.courses, rate)
                held *= near.excess(slow, 3 * self.slow_level**2, later)
            else:
                held[:] = 0
            misfit = (rest + others * (1 + self.resolution)) / (1 + held**2) + foreign
            # Eyes that are open keep moving, whereas a K-complex comes alone.
            rate_of_events = np.log(0.5 + company @ sure)
            odds = np.maximum(odds, prior + _STEEPNESS * np.log(_EVEN / misfit) + rate_of_events)
        return Events(matches, misfit, special.expit(odds))

    def _prior(self, matches: Matches, energies: np.ndarray, others: np.ndarray) -> np.ndarray:
        """The log odds that the kind, the size and the field of each match give."""
        odds, squares = _BY_KIND[matches.kinds] - self.doubt, (matches.sizes**2).sum(axis=1)
        odds += (matches.kinds == SACCADE) * np.interp(
            max(self.restless, self.resolution), (0, 1), _GAZE
        )
        if self.blink_size:
            small = np.clip(np.log(np.sqrt(squares) / (_SMALLEST * self.blink_size)), -1, 0)
            odds += (1 - self.resolution) * _STEEPNESS * small
        if self.least_size:
            odds += 3 * _STEEPNESS * np.minimum(np.log(np.sqrt(squares) / self.least_size), 0)
        if self.resolution:
            elsewhere = ((matches.slopes @ others.T) ** 2).sum(axis=1) / energies**2
            # Slopes are smooth, so the background counts for several samples in a row.
            usual = self.scatter * squares + self.shapes.rate / 8 * len(others) / energies
            against = _STEEPNESS * np.log(np.maximum(elsewhere / usual, 1))
            steepest = np.sqrt(squares) * np.abs(matches.slopes).max(axis=1)
            measurable = np.interp(steepest, _MEASURABLE, (0, 1))
            odds += self.resolution * measurable * np.maximum(_FIELD - against, 0)
        return odds
