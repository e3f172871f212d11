"""Judge candidate events by their field: how strongly each channel follows them."""

from dataclasses import dataclass

import numpy as np

from ._channels import Sites
from ._events import (
    EVENT_SECONDS,
    FLANK_SECONDS,
    LEVEL_FLOOR,
    SHORT_SECONDS,
    Events,
    quiet_level,
    slope,
)
from ._signals import divide, smooth

# Other channels count as calm below this many quiet levels, once the event is regressed out.
_CALM = 2.5
# EEG shifts a channel's weight in a field by up to this many quiet levels.
_DOUBT = 1.0
# The eye's field changes over the head by at least this share. A jolt of the reference does not.
_GRADIENT = 0.25
# Near the eyes it departs from its median by at least this share of the largest departure.
_FRONTAL_SHARE = 0.8
# Both eyes move, so the weaker side has this share of the stronger: near the eyes, and far away.
_BOTH_SIDES, _BOTH_SIDES_REMOTE = 0.25, 0.6
# A twin this much quieter than the other has come off, and says nothing.
_DEAD = 0.25
# A second channel bears out an event with this share of the first one's weight.
_WITNESS = 0.3
# The slope over this shorter time, against that over a flank, is 1 for a step and about 0.6 for a
# blink. A spike is sharper than this, and falls back to a share of its jump within the given time.
_SHARP_SECONDS, _SHARP, _HOLD, _HOLD_SECONDS = 0.015, 0.8, 0.6, 0.2
# Removing an event may raise the power of the channels' slopes by this factor at most.
_WORSE = 1.5


def _is_spike(course: np.ndarray, time: int, rate: float) -> bool:
    """Whether the deflection at `time` is sharper than a blink and, unlike a gaze, returns."""
    reach = round(2 * EVENT_SECONDS * rate)
    course, time = course[max(time - reach, 0) : time + reach], min(time, reach)
    near = np.flatnonzero(np.abs(np.arange(len(course)) - time) <= EVENT_SECONDS * rate / 2)
    sharp, blunt = (
        np.abs(smooth(course, seconds, rate, order=1)) * seconds
        for seconds in (_SHARP_SECONDS, FLANK_SECONDS)
    )
    # The EEG beneath a faint blink would make it seem sharp.
    sharp, blunt = sharp[near] - np.median(sharp), blunt[near]
    lags = np.rint(np.outer([FLANK_SECONDS, _HOLD_SECONDS], [-rate, rate])).astype(int)
    jump, held = np.diff(course.take(near[sharp.argmax()] + lags, mode="clip"))[:, 0]
    return bool(sharp.max() > _SHARP * blunt.max() and divide(held, jump) < _HOLD)


@dataclass(frozen=True)
class Judge:
    """Tells the eyes from brain activity and electrode faults."""

    sites: Sites
    usual: np.ndarray  # Each channel's quiet level of slope in the data of fit; 0 if flat.
    rate: float

    def keep_ocular(
        self, events: Events, guides: np.ndarray, x: np.ndarray, removed: np.ndarray | None = None
    ) -> Events:
        """Drop those events of `guides` whose field in the channels `x` is not the eye's.

        `removed` is what learned patterns would take from `x`.
        """
        if self.sites.intracranial or not len(events.times):
            return events.where(np.zeros(len(events.times), bool))
        rate, alive = self.rate, self.usual > 0
        slopes, courses, level = slope(x, rate) * alive[:, None], slope(guides, rate), self.usual
        if x.shape[1] >= SHORT_SECONDS * rate:
            level = np.maximum(quiet_level(slopes, rate), LEVEL_FLOOR * level)
        powers = None
        if removed is not None:
            both = divide(np.array([slopes, slopes - slope(removed, rate)]), level[:, None])
            powers = (both[:, : self.sites.n_cleaned] ** 2).sum(axis=1)
        half, keep, spikes = round(EVENT_SECONDS * rate), [], []
        for time, row in zip(events.times, events.rows, strict=True):
            window = slice(max(time - half, 0), time + half + 1)
            course = courses[row, window] / np.abs(courses[row, window]).max()
            field = slopes[:, window] @ course / (course @ course)
            ocular = (
                _calm(divide(slopes[:, window], level[:, None])[alive], course)
                and self._frontal(field, level)
                and self._two_sided(field, level)
            )
            if powers is not None:
                before, after = powers[:, window].sum(axis=1)
                ocular = ocular and after < _WORSE * before
            keep.append(ocular)
            suspect = ocular and not self._borne_out(field, level)
            spikes.append(suspect and _is_spike(guides[row], time, rate))
        ocular_events, spike_events = np.array(keep) & ~np.array(spikes), np.array(spikes)
        # Among spikes, a blunter deflection is most likely a spike too, or the wave after one.
        if events.scores[spike_events].sum() > events.scores[ocular_events].sum():
            ocular_events[:] = False
        return events.where(ocular_events)

    def _frontal(self, field: np.ndarray, level: np.ndarray) -> bool:
        """Whether the field on the scalp stands out most near the eyes."""
        scalp = np.array([row for row in self.sites.scalp if level[row] > 0], int)
        near = np.isin(scalp, self.sites.near)
        if len(scalp) < 3 or near.all() or not near.any():
            return True
        field, doubt = field[scalp], _DOUBT * level[scalp]
        departure = np.abs(field - np.median(field[~near]))
        front = (departure + doubt)[near].max()
        return bool(
            front > _FRONTAL_SHARE * (departure - 2 * doubt)[~near].max()
            and front > _GRADIENT * np.abs(field[near]).max()
        )

    def _two_sided(self, field: np.ndarray, level: np.ndarray) -> bool:
        """Whether the field reaches both sides of the head, as far as the montage can tell."""
        pairs = np.array(self.sites.pairs, int).reshape(-1, 2)
        pairs = pairs[level[pairs].min(axis=1) > _DEAD * level[pairs].max(axis=1)]
        if not len(pairs):
            return True
        if self.sites.remote:  # From afar, only a blink can be told from a focus in the brain.
            left, right = field[pairs[np.abs(field[pairs]).max(axis=1).argmax()]]
            return bool(left * right > _BOTH_SIDES_REMOTE * max(left**2, right**2))
        size = np.abs(field[pairs])
        return bool((size + _DOUBT * level[pairs]).max(axis=0).min() > _BOTH_SIDES * size.max())

    def _borne_out(self, field: np.ndarray, level: np.ndarray) -> bool:
        """Whether the montage speaks for the eyes, so that an event's shape need not."""
        if self.sites.near or self.sites.remote:
            return not self.sites.remote
        weights = np.sort(divide(np.abs(field), level))
        return len(weights) > 1 and bool(weights[-2] > _WITNESS * weights[-1])


def _calm(slopes: np.ndarray, course: np.ndarray) -> bool:
    """Whether most channels, in quiet levels, do no more than follow the event's `course`."""
    if len(slopes) < 3:
        return True
    followed = np.outer(slopes @ course / (course @ course), course)
    rest = np.median((slopes - followed).std(axis=1))
    return bool(rest < max(_CALM, np.median(followed.std(axis=1)) / 2))
