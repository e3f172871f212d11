"""The adaptive eye remover, block by block."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..._signal.faults import background_step, is_dead, repair
from ..._signal.frames import ratio, runs
from ..._signal.resampling import Decimator
from ._anatomy import Anatomy
from ._bridging import bridged
from ._evidence import Events
from ._learning import EyeModel, learn_eyes
from ._seeds import CLEAR, events_of_anyone, guides_for
from ._shapes import Matches, slope
from ._sources import Sources, background
from ._subtraction import Decompose, estimate_eyes, zone_weights

# Eye signals end near 20 Hz, so work is done at the lowest whole fraction of the rate above this.
_WORK_RATE = 60.0
_PIECE_SECONDS = 30.0
# Plain events that show a person's eyes: in the data of `fit`; or else in one block, of which a
# long recording has many in which waves might agree by chance.
_FEWEST, _FEWEST_IN_A_BLOCK = 2, 3
_RAILED = 0.01  # A channel that spends this share of the time at its very extremes is clipped.
_NO_MEAN = 0.2  # A channel's mean against its median.
_LISTED = 0.005  # An event with less confidence is not even doubtful.
_VISIBLE = 0.15  # An event lasts while its shape is above this share of its peak.
#: What `EyeRemoval.mark_events` gives for each event.
EVENT_ROWS = ("kind", "before", "after", "size", "confidence", "removed")


@dataclass(frozen=True)
class EyeRemoval:
    """Its methods take a block, ``(n_rows, n_times)``, at the recording's rate."""

    anatomy: Anatomy
    decimator: Decimator
    rate: float  # The working rate.
    usual_step: np.ndarray
    min_confidence: float
    model: EyeModel | None = None

    @classmethod
    def fit(
        cls, pieces: list[np.ndarray], anatomy: Anatomy, sfreq: float, min_confidence: float
    ) -> "EyeRemoval":
        decimator = Decimator(max(int(sfreq // _WORK_RATE), 1), reach=6, cutoff=1.0)
        steps = background_step(pieces, len(anatomy.places))
        rails = (rail(x, axis=1, keepdims=True) == x for x in pieces for rail in (np.min, np.max))
        railed = np.sum([at_rail.sum(axis=1) - 1 for at_rail in rails], axis=0)
        clipped = np.flatnonzero(railed > _RAILED * sum(x.shape[1] for x in pieces))
        anatomy = replace(anatomy, clipped=tuple(clipped))
        blank = cls(anatomy, decimator, sfreq / decimator.factor, steps, min_confidence)
        short = []
        for x in map(blank._downsample, pieces):
            short += np.array_split(x, math.ceil(x.shape[1] / blank.rate / _PIECE_SECONDS), axis=1)
        model = learn_eyes(short, anatomy, blank.rate, _FEWEST)
        if model is not None and (rows := anatomy.scalp + anatomy.unplaced):
            # Even a gentle high-pass filter takes away the mean, where blinks leave the median.
            row = rows[np.abs(model.unmixer.patterns[rows, 0]).argmax()]
            x = np.concatenate([piece[row] for piece in pieces])
            if abs(x.mean()) < _NO_MEAN * abs(np.median(x)):
                model = replace(model, high_passed=True)
        return replace(blank, model=model)

    def _repaired(self, x: np.ndarray) -> np.ndarray:
        """Without glitches, jumps, and the offset, which the filter's ripple would show."""
        return repair(x - np.median(x[:, :3], axis=1, keepdims=True), self.usual_step)[1]

    def _downsample(self, x: np.ndarray) -> np.ndarray:
        if x.shape[1] < 3:
            return np.zeros_like(x[:, :: self.decimator.factor])
        return self.decimator.down(self._repaired(x))

    def _look(self, x: np.ndarray) -> tuple[EyeModel | None, np.ndarray]:
        """The model for a block, and the block at the working rate without its dead channels."""
        model, dead = self.model, is_dead(x, self.rate * self.decimator.factor)
        if model is not None and dead.any():
            if (found := bridged(self._repaired(x), dead, model, self.anatomy)) is not None:
                return found[0], self.decimator.down(found[1])
            model = None  # The channels that are left must prove the eyes by themselves.
        low = self._downsample(x)
        if model is None:
            low = np.where(dead.any(axis=1, keepdims=True), 0.0, low)
            model = learn_eyes([low], self.anatomy, self.rate, _FEWEST_IN_A_BLOCK)
        return model, low

    def _find(
        self, model: EyeModel | None, low: np.ndarray
    ) -> tuple[EyeModel, Sources, Events] | None:
        if model is None or low.shape[1] < 3:
            return None
        return model, (sources := model.unmixer(low)), model.detector(sources)

    def _to_remove(self, x: np.ndarray) -> tuple[Sources, Matches, EyeModel] | None:
        if (found := self._find(*self._look(x))) is None:
            return None
        model, sources, events = found
        matches = events.matches.where(events.confidence > self.min_confidence)
        return (sources, matches, model) if len(matches.times) else None

    def _upsample(self, weights: np.ndarray, n_times: int) -> np.ndarray:
        return np.interp(
            np.arange(n_times) / self.decimator.factor, np.arange(len(weights)), weights
        )

    def clean(
        self, x: np.ndarray, n_cleaned: int, decompose: Decompose, wanted: int | None = None
    ) -> np.ndarray:
        """The first `n_cleaned` rows; as they came, if the last `wanted` samples need no change."""
        if (found := self._to_remove(x)) is None:
            return x[:n_cleaned]
        first = max(x.shape[1] - (wanted or x.shape[1]), 0)
        eyes = estimate_eyes(*found, decompose, first // self.decimator.factor)
        if eyes is None:
            return x[:n_cleaned]
        inside = self._upsample(np.abs(eyes).sum(axis=0), x.shape[1]) > 0
        removed = found[2].unmixer.patterns[:n_cleaned] @ (
            self.decimator.up(eyes, x.shape[1]) * inside
        )
        return np.subtract(x[:n_cleaned], removed, out=removed)

    def mark_zones(self, x: np.ndarray) -> np.ndarray:
        """Positive wherever `clean` may change the data."""
        if (found := self._to_remove(x)) is None:
            return np.zeros(x.shape[1])
        return self._upsample(zone_weights(*found), x.shape[1])

    def mark_events(self, x: np.ndarray) -> np.ndarray:
        """The `EVENT_ROWS` at each event's peak, and zeros elsewhere. Kinds count from 1."""
        marks, factor = np.zeros((len(EVENT_ROWS), x.shape[1])), self.decimator.factor
        model, low = self._look(x)
        if (found := self._find(model, low)) is None:
            matches, sizes = self._unproven(low)
            confidence = np.zeros(len(sizes))
        else:
            model, _, events = found
            listed = events.confidence > min(_LISTED, self.min_confidence)
            matches, confidence = events.matches.where(listed), events.confidence[listed]
            sizes = matches.sizes @ model.unmixer.patterns.T
        rows = self.anatomy.scalp or self.anatomy.unplaced or slice(None)
        for i, time in enumerate(matches.times.clip(0, low.shape[1] - 1)):
            spans = runs(matches.courses[i] >= min(_VISIBLE, matches.courses[i, time]))
            start, stop = spans[np.searchsorted(spans[:, 1], time, side="right")]
            marks[:, time * factor] = (
                matches.kinds[i] + 1,
                (time - start) * factor,
                (stop - time) * factor,
                max(sizes[i, rows], key=abs),
                confidence[i],
                confidence[i] > self.min_confidence,
            )
        return marks

    def _unproven(self, low: np.ndarray) -> tuple[Matches, np.ndarray]:
        """What has an eye's shape though nothing proves it one, with its size in each channel."""
        slopes = slope(low, self.rate)
        level = background(slopes, self.rate)
        anatomy = self.anatomy.without(level == 0)
        signals = [guide[None] @ low for guide in guides_for(anatomy, slopes, level)] or [
            0 * low[:1]
        ]
        found = [events_of_anyone([x], self.rate)[0] for x in signals]
        events = max(found, key=lambda events: (events.misfit < CLEAR).sum())
        matches = events.matches.where(events.misfit < CLEAR)
        return matches, ratio(matches.slopes @ slopes.T, (matches.slopes**2).sum(axis=1)[:, None])
