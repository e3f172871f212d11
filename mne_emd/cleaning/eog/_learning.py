"""Learn a person's eyes: their field, their blink, and the EEG beneath."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..._signal.filters import gaussian, low_passes, split_bands
from ..._signal.frames import ratio
from ._anatomy import Anatomy
from ._evidence import Detector, fast_part, slow_part
from ._seeds import FEWEST_FOR_A_FIELD, fields_of, first_pattern, unit_length
from ._shapes import HIGH_PASSES, Matches, Shapes, lags, slope
from ._sources import Sources, Unmixer, background

# The EEG's power is tabulated in these octaves, in hertz, and in what lies below and above.
OCTAVES = (0.35, 0.7, 1.4, 2.8, 5.6, 11.2)
_SHORTEST = 0.25  # Seconds. A shorter piece cannot hold a blink and the baseline beside it.
# The first guess is refined on all the data, so it may come from a sample of so many seconds, if
# that holds so many plain blinks.
_SAMPLE_SECONDS, _PLENTY = 120.0, 15.0
_SURE = 0.73  # The confidence of the events that are learned from.
_SCATTER = 10.0  # A blink's field may miss the pattern by this many times the median.
# This share of each channel's variance is added to the background's covariance. Without it, the
# filters would lean on directions that are empty now, and amplify any wave that fills them.
_LOADING = 0.03
_MOST_SAY = 10.0  # No moment counts for more than this many of the background in the covariance.
_CLIPPED = 1e3  # A clipped channel gets this many times as much: it misses the top of each blink.
_ENOUGH_FOR_TWO = 6  # With this many channels a second source costs little EEG, if it is weak too.
_SECOND = 1.5  # With fewer, it needs this many times the background's power around the events.
# A montage resolves a field that departs from its median by these shares of its peak: not at all,
# and fully. It takes this many channels.
_STEEP, _RESOLVING = (0.5, 0.65), 7
# On such a montage, the EEG in a source is at most this many times a typical channel's. Where the
# signal swings after each gaze shift, or an EOG lead shows every twitch, it is this share of that.
_PASSES, _NEVER_AT_REST = 1.5, 0.2
_BLIND_DOUBT = 2.0  # Log odds against events in one or two channels of unknown place.
_MOSTLY_BLINKS = (
    0.4  # The share of saccades below which the blinks alone show the high-pass filter.
)
_OWN_BLINK_SPAN = (-0.35, -0.2, 0.4, 1.0)  # Seconds over which it fades in and out.
_DRIFT_EDGES = (0.12, 0.35, 1.4)  # Hertz: the end of drift, and the band that it is compared with.
_OWN_BLINK_DETAIL = 0.015  # Seconds. Anything finer in it is noise.
# The slow waves of sleep can fit a blink's shape, but they are only the largest of many like them.
# Eye events must be this many times the slow activity, and the upper quartile of a person's must be
# this many times: sleep reaches about 13, and blinks 20 or more. Then its band in hertz.
_LEAST, _STANDS_OUT, _SLOW_WAVES = 11.0, 16.0, (0.4, 5.0)
# Only a montage that all but fully resolves the field excuses a person's events from standing out,
# hence this power of the resolution. Three EEG channels and two EOG leads see sleep as steep too.
_EXCUSE = 8
_QUIET_SECONDS = 10.0  # With less time between events, the slow EEG is judged from the faster.


@dataclass(frozen=True)
class EyeModel:
    """What the adaptive method carries from `fit` to `transform`."""

    unmixer: Unmixer
    detector: Detector
    high_passed: bool  # Whether the signal swings back after an eye event.
    octaves: np.ndarray  # (n_sources, n_octaves): the power of the EEG in each source.


class _TrainingData:
    """The data of `fit`, with the sources and the sure events of the latest model."""

    def __init__(self, pieces: list[np.ndarray], anatomy: Anatomy, rate: float) -> None:
        self.pieces, self.rate = [x - x[:, :1] for x in pieces], rate
        self.slopes = [slope(x, rate) for x in self.pieces]
        self.joined = np.hstack(self.slopes)
        self.level = background(self.joined, rate)
        self.anatomy = anatomy.without(self.level == 0)
        # Channels of one kind share a unit, in which their sizes can be compared.
        self.unit, alike = self.level.copy(), self.anatomy.scalp + self.anatomy.leads
        if self.anatomy.scalp:
            self.unit[alike] = np.median(self.level[self.anatomy.scalp])
        self.sources: list[Sources] = []
        self.events: list[Matches] = []

    def look(self, unmixer: Unmixer, shapes: Shapes, blink_size: float = 0.0) -> Detector:
        self.sources = list(map(unmixer, self.pieces, self.slopes))
        fast = np.hstack([fast_part(source.eyes, self.rate) for source in self.sources])
        detector = Detector(shapes, background(fast, self.rate), blink_size=blink_size)
        found = map(detector, self.sources)
        self.events = [events.matches.where(events.confidence > _SURE) for events in found]
        return detector

    @property
    def n_events(self) -> int:
        return sum(len(matches.times) for matches in self.events)

    def saccade_share(self) -> float:
        return float(np.mean(~np.concatenate([matches.is_blink for matches in self.events])))

    def near_events(self, seconds: float) -> np.ndarray:
        """From 1 at the events down to 0, over about twice these seconds."""
        moving = (np.abs(matches.slopes).sum(axis=0) for matches in self.events)
        return np.minimum(50 * np.concatenate([gaussian(x, seconds, self.rate) for x in moving]), 1)

    def power(self, weights: np.ndarray) -> np.ndarray:
        """The local power of the slopes that these filters give."""
        return gaussian(((weights @ self.joined) ** 2).sum(axis=0), 0.15, self.rate)

    def whitener(self) -> np.ndarray:
        """Makes the slopes of the brain's activity white."""
        x = ratio(self.joined, self.level[:, None])
        power = gaussian((x**2).mean(axis=0), 0.25, self.rate)
        usual = np.quantile(power, 0.4) or power.mean()
        if self.sources:  # Discharges count, so that the filters learn to shut them out.
            parts = ((slope(source.eyes, self.rate) ** 2).sum(axis=0) for source in self.sources)
            eyes = np.concatenate([gaussian(part, 0.1, self.rate) for part in parts])
            weights = np.minimum(ratio(_MOST_SAY * usual, power), 1)
            weights /= 1 + eyes / (np.quantile(eyes, 0.15) or eyes.mean())
        else:  # Whatever is large may be an eye.
            weights = np.minimum(ratio(1.5 * usual, power), 1) ** 2
        covariance = (x * weights) @ x.T / weights.sum()
        # The eyes are never quite at rest, so a frontal channel's own variance is too much.
        scale = ratio(self.unit, self.level) ** 2
        own = np.minimum(
            covariance.diagonal(), scale * np.median(ratio(covariance.diagonal(), scale))
        )
        n_samples = 8 * weights.sum() ** 2 / (weights**2).sum() / self.rate
        loading = _LOADING + 0.1 * len(x) / (len(x) + n_samples)
        own[list(self.anatomy.clipped)] *= _CLIPPED
        covariance += loading * np.diag(np.where(own > 0, own, 1))
        return ratio(np.linalg.inv(np.linalg.cholesky(covariance)), self.level)


def _refine_patterns(
    data: _TrainingData, unmixer: Unmixer, whitener: np.ndarray
) -> tuple[np.ndarray, float]:
    """The patterns of the sure events, and the scatter of their fields."""
    each = zip(data.events, data.slopes, strict=True)
    fields = np.vstack([fields_of(matches, y) for matches, y in each if len(matches.times)])
    own = fields @ unmixer.filters.T
    misses = ratio(((fields @ unmixer.blockers.T) ** 2).sum(axis=1), (own**2).sum(axis=1))
    scatter = _SCATTER * float(np.median(misses)) + 0.01
    # The moments count less where another source stands out, and no event counts for many.
    eyes, near = data.power(unmixer.filters), data.near_events(0.3)
    foreign = data.power(unmixer.blockers) / (3 * len(data.level) + scatter * eyes)
    near = near / np.maximum(foreign, 1) ** 2
    say = near / np.maximum(eyes / np.quantile(eyes[near >= near.max() / 2], 0.9), 1)
    # Slopes are not smoothed, or a slow evoked wave that comes with the blinks joins their pattern.
    channels = data.joined
    sources = unmixer.filters @ channels
    vertical = np.linalg.lstsq(sources * say @ sources.T, sources * say @ channels.T, rcond=None)[
        0
    ][0]
    patterns = [vertical, *_horizontal(data, vertical, whitener, near)]
    return (unit_length(ratio(np.array(patterns), data.level)) * data.level).T, scatter


def _horizontal(
    data: _TrainingData, vertical: np.ndarray, whitener: np.ndarray, near: np.ndarray
) -> list[np.ndarray]:
    """The strongest further source around the events that has a glance's field, if there is one."""
    blockers = Unmixer.of(vertical[:, None], whitener, data.joined, data.rate).blockers
    others = blockers @ data.joined
    powers, axes = np.linalg.eigh((others * near) @ others.T / near.sum())
    to_channels = data.level[:, None] * np.linalg.pinv(whitener * data.level)
    to_white, upright = to_channels.T, unit_length(ratio(vertical, data.unit))
    for power, axis in list(zip(powers, axes.T, strict=True))[:-4:-1]:
        field = ratio(to_channels @ to_white @ blockers.T @ axis, data.unit)
        field = (field - upright * (field @ upright)) * data.unit
        if (power > _SECOND or len(field) >= _ENOUGH_FOR_TWO) and data.anatomy.is_sideways(field):
            return [field]
    return []


def _high_pass(data: _TrainingData) -> tuple[float, ...]:
    """The filter through which anyone's shapes fit the events best."""
    shapes, slack = Shapes.of_anyone(data.rate), 4
    length, windows = shapes.slopes.shape[1], []
    # Blinks show it best. A K-complex can pass for a saccade behind a filter that is not there.
    by_blinks = data.saccade_share() < _MOSTLY_BLINKS
    for source, matches in zip(data.sources, data.events, strict=True):
        padded = np.pad(slope(source.eyes[0], data.rate), (shapes.lead + slack, length + slack))
        times = matches.times[matches.is_blink | (not by_blinks)].clip(0, source.eyes.shape[1] - 1)
        windows += [padded[time : time + length + 2 * slack] for time in times]
    shifted = sliding_window_view(unit_length(np.array(windows)), length, axis=1)

    def explained(high_pass: tuple[float, ...]) -> float:
        atoms = unit_length(Shapes.of_anyone(data.rate, high_pass).slopes)
        return float(((shifted @ atoms.T) ** 2).max(axis=(1, 2)).sum())

    return max(HIGH_PASSES, key=explained)


def _own_blink(data: _TrainingData, shapes: Shapes, fewest: int) -> tuple[Shapes, float]:
    """The shapes with the median of the sure blinks, and its size, if there are enough."""
    times, sizes, blinks = lags(data.rate), [], []
    for source, matches in zip(data.sources, data.events, strict=True):
        rest = gaussian(source.eyes[0] - matches.total[0], _OWN_BLINK_DETAIL, data.rate)
        rest -= low_passes(rest, _DRIFT_EDGES[:1], data.rate)[0]
        inside = (matches.times >= 0) & (matches.times < len(rest))
        own = matches.where(matches.is_blink & inside & (matches.sizes[:, 0] > 0))
        around = (own.times[:, None] - shapes.lead + np.arange(len(times))).clip(0, len(rest) - 1)
        blinks.append([np.take_along_axis(own.courses, around, 1), rest[around] / own.sizes[:, :1]])
        sizes += own.sizes[:, 0].tolist()
    if len(sizes) < fewest:
        return shapes, 0.0
    matched, rests = np.concatenate(blinks, axis=1)
    rests = rests - rests[:, times < _OWN_BLINK_SPAN[1]].mean(axis=1, keepdims=True)
    # What few blinks have in common beside their matched shape is mostly EEG.
    rests *= np.interp(times, _OWN_BLINK_SPAN, (0, 1, 1, 0)) * len(rests) / (len(rests) + 5)
    blink = np.median(matched + rests, axis=0)
    return shapes.with_own(ratio(blink, np.abs(blink).max())), float(np.median(sizes))


def _eeg_in_sources(data: _TrainingData) -> tuple[np.ndarray, np.ndarray]:
    """The power in each of `OCTAVES`, and the level of the `slow_part`, between the events."""
    rate, quiet = data.rate, data.near_events(0.7) < 0.1
    rests = [s.eyes - m.total for s, m in zip(data.sources, data.events, strict=True)]
    rests = [x - np.median(x, axis=1, keepdims=True) for x in rests]
    bands = np.dstack([[*split_bands(x, OCTAVES, rate), slow_part(x, rate)] for x in rests])
    if quiet.sum() > _QUIET_SECONDS * rate:
        levels = np.median(np.abs(bands[..., quiet]), axis=-1) / 0.6745
        return levels[:-1].T ** 2, levels[-1]
    powers = background(bands[:-1], rate).T ** 2
    for band in (2, 1, 0):  # The EEG's power at most doubles with each slower octave.
        powers[:, band] = np.minimum(powers[:, band], 2 * powers[:, band + 1])
    return powers, np.sqrt(powers[:, :3].mean(axis=1) * 1.5)


def _slow_activity(data: _TrainingData) -> float:
    """The size of the vertical source's slow waves, in the quiet fifth that discharges leave."""
    rests = (s.eyes[0] - m.total[0] for s, m in zip(data.sources, data.events, strict=True))
    waves = (split_bands(x, _SLOW_WAVES, data.rate)[1] for x in rests)
    power = np.hstack([gaussian(x**2, 0.25, data.rate) for x in waves])
    return float(np.sqrt(max(np.quantile(power, 0.2), 0)))


def _drifts(data: _TrainingData) -> bool:
    """Whether the vertical source wanders more than it could behind any of `HIGH_PASSES`."""
    eyes = [source.eyes[0] - source.eyes[0].mean() for source in data.sources]
    drift, _, delta, _ = np.hstack([split_bands(x, _DRIFT_EDGES, data.rate) for x in eyes]) ** 2
    return bool(drift.mean() > delta.mean())


def _resolution(data: _TrainingData, pattern: np.ndarray) -> float:
    field, anatomy = ratio(pattern, data.unit)[data.level > 0], data.anatomy
    if len(field) < FEWEST_FOR_A_FIELD or (anatomy.sees_eyes and not anatomy.is_close):
        return 0.0
    steep = np.interp(np.abs(field - np.median(field)).max() / np.abs(field).max(), _STEEP, (0, 1))
    enough = min((len(field) - 1) / (_RESOLVING - 1), 1)
    return float(steep * enough * (1 if anatomy.sees_eyes else 0.5))  # Unplaced, it may be a focus.


def _brain_share(data: _TrainingData, patterns: np.ndarray, restless: float) -> np.ndarray:
    """Of each source's power between the events. The eyes are never quite at rest."""
    sizes = np.abs(ratio(patterns, data.unit[:, None]))[data.anatomy.scalp or slice(None)].max(
        axis=0
    )
    moving = 1.0 if data.anatomy.leads else restless
    return np.minimum(ratio(_PASSES, sizes) ** 2, 1) * _NEVER_AT_REST**moving


def _first_guess(
    data: _TrainingData, fewest: int, worth: float = 0.0
) -> tuple[Unmixer, np.ndarray, float, tuple[float, ...]] | None:
    """From anyone's shapes: a rough unmixer, better patterns, their scatter, and the high-pass."""
    first, found = first_pattern(
        data.pieces, data.slopes, data.level, data.anatomy, data.rate, fewest
    )
    if first is None or found < worth:
        return None
    whitener = data.whitener()
    unmixer = Unmixer.of(first[:, None], whitener, data.joined, data.rate)
    data.look(unmixer, Shapes.of_anyone(data.rate))
    if data.n_events < max(fewest, worth):
        return None
    return unmixer, *_refine_patterns(data, unmixer, whitener), _high_pass(data)


def learn_eyes(
    pieces: list[np.ndarray], anatomy: Anatomy, rate: float, fewest: int
) -> EyeModel | None:
    """From stretches of shape ``(n_rows, n_times)``; None without `fewest` plain events."""
    if not (pieces := [x for x in pieces if x.shape[1] > _SHORTEST * rate]):
        return None
    data, guess = _TrainingData(pieces, anatomy, rate), None
    step = int(data.joined.shape[1] / rate / _SAMPLE_SECONDS)
    if step > 2 and (sample := pieces[step // 2 :: step]):
        guess = _first_guess(_TrainingData(sample, anatomy, rate), fewest, _PLENTY)
    if guess is not None:
        data.sources = list(map(guess[0], data.pieces, data.slopes))
    elif (guess := _first_guess(data, fewest)) is None:
        return None
    _, patterns, scatter, high_pass = guess
    high_pass = () if _drifts(data) else high_pass
    shapes, size = Shapes.of_anyone(rate, high_pass), 0.0
    for learning in (True, False):
        whitener = data.whitener()
        unmixer = Unmixer.of(patterns, whitener, data.joined, rate, scatter)
        detector = data.look(unmixer, shapes, size)
        if data.n_events < fewest:
            return None
        if learning:
            shapes, size = _own_blink(data, shapes, fewest)
            patterns, scatter = _refine_patterns(data, unmixer, whitener)
    resolution = _resolution(data, unmixer.patterns[:, 0])
    slow_waves = _slow_activity(data)
    sizes = np.concatenate([np.linalg.norm(matches.sizes, axis=1) for matches in data.events])
    if np.quantile(sizes, 0.75) < _STANDS_OUT * slow_waves * (1 - resolution**_EXCUSE):
        return None
    octaves, slow_level = _eeg_in_sources(data)
    blind = not anatomy.sees_eyes and len(anatomy.unplaced) < FEWEST_FOR_A_FIELD
    detector = replace(
        detector,
        slow_level=slow_level,
        scatter=scatter / 2.5,
        least_size=_LEAST * slow_waves * (1 - resolution**2),
        resolution=resolution,
        restless=min(2 * data.saccade_share(), 1),
        doubt=_BLIND_DOUBT * blind,
    )
    octaves *= (
        _brain_share(data, unmixer.patterns, detector.restless * bool(high_pass))[:, None]
        ** detector.resolution
    )
    return EyeModel(unmixer, detector, bool(high_pass), octaves)
