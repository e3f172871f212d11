"""Draw the eyes' signals from the channels, and keep out what has another field."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._signal.faults import background_level
from ..._signal.filters import gaussian, low_passes
from ..._signal.frames import Frames, ratio, smooth
from ._shapes import slope

# The background is a low quantile of the RMS in half seconds, so that it holds with a blink every
# second. For Gaussian noise, that quantile is about this share of the standard deviation.
_FRAME_SECONDS, _QUANTILE, _SHARE = 0.5, 0.3, 0.78
_LEAST_BACKGROUND = 1e-3  # Of the RMS, for a signal that holds nothing between its events.
# A source's background counts as at least this share of that of the channel which it reaches best.
_NEGLIGIBLE = 0.2
# Another source is kept out where its slopes have this many times the background's power. Its field
# is estimated over these seconds, and a block has at most so many of them.
_STANDS_OUT, _LOCAL_SECONDS, _MOST_OTHERS = 2.0, 2.0, 6
_SLOWEST = 0.3  # Hertz. Slower waves of other sources cannot be told from the electrodes' drift.
# A channel is faulty if it alone holds this share of what is not the eyes', at this many times the
# background's power. So few are left out at most.
_ALONE, _FAULTY, _MOST_FAULTY = 0.8, 25.0, 2


def background(x: np.ndarray, rate: float) -> np.ndarray:
    """Each row's standard deviation between events. Flat stretches do not count."""
    power = Frames(x.shape[-1], _FRAME_SECONDS * rate).mean(x**2)
    level = np.sqrt(background_level(power, _QUANTILE)[..., 0]) / _SHARE
    return np.maximum(level, _LEAST_BACKGROUND * np.sqrt(power.mean(axis=-1)))


def _power(x: np.ndarray) -> np.ndarray:
    return np.einsum("ct,ct->t", x, x)


class Sources(NamedTuple):
    """What an `Unmixer` makes of a block."""

    eyes: np.ndarray  # (n_sources, n_times)
    leak: np.ndarray  # What other sources had added to them, and was taken out.
    others: np.ndarray  # (n_rows - n_sources, n_times): slopes of all that is not the eyes'.


@dataclass(frozen=True)
class Unmixer:
    """From the channels to the vertical eye source, and the horizontal one if there is any."""

    patterns: np.ndarray  # (n_rows, n_sources), in the channels' units.
    filters: np.ndarray  # (n_sources, n_rows). The slopes of what they give have a background of 1.
    blockers: np.ndarray  # (n_rows - n_sources, n_rows). Likewise, but blind to the eyes.
    rate: float
    # No blink has exactly the pattern: the most power that one leaves in the blockers, over that in
    # the sources. Until that is known, nothing is kept out.
    scatter: float

    @classmethod
    def of(
        cls,
        patterns: np.ndarray,
        whitener: np.ndarray,
        slopes: np.ndarray,
        rate: float,
        scatter: float = np.inf,
    ) -> "Unmixer":
        """The filters that pass `patterns` whole, and the least of what `whitener` makes white."""
        white = whitener @ patterns
        filters = np.linalg.pinv(white) @ whitener
        blockers = np.linalg.svd(white)[0][:, patterns.shape[1] :].T @ whitener
        reach = np.abs(ratio(patterns, background(slopes, rate)[:, None])).max(axis=0)
        size = np.maximum(background(filters @ slopes, rate), ratio(_NEGLIGIBLE, reach))
        return cls(patterns * size, ratio(filters, size[:, None]), blockers, rate, scatter)

    def __call__(self, x: np.ndarray, slopes: np.ndarray | None = None) -> Sources:
        x = x - x[:, :1]
        slopes = slope(x, self.rate) if slopes is None else slopes
        if not len(self.blockers) or np.isinf(self.scatter):
            return Sources(eyes := self.filters @ x, np.zeros_like(eyes), self.blockers @ slopes)
        own, others = self.filters @ slopes, self.blockers @ slopes
        if faulty := self._faulty_rows(own, others):  # They give way to what the others predict.
            signatures = self.blockers[:, faulty]
            solver = np.linalg.pinv(signatures)
            x[faulty] -= solver @ self.blockers @ x
            own -= self.filters[:, faulty] @ (excess := solver @ others)
            others -= signatures @ excess
        leak = self._leak(own, others, x)
        return Sources(self.filters @ x - leak, leak, others)

    def _faulty_rows(self, own: np.ndarray, others: np.ndarray) -> list[int]:
        """The channels that stand out alone, as with a pop or a lead that has come off."""
        signatures, frames = self.blockers, Frames(own.shape[1], _FRAME_SECONDS * self.rate)
        usual = _FAULTY + self.scatter * frames.mean(_power(own)) / 5
        faulty: list[int] = []
        # With few channels to spare, there is no telling which of them is at fault.
        for _ in range(min(_MOST_FAULTY, len(signatures) - 2)):
            # No channel holds more than all of them, so most frames need no closer look.
            whole = frames.mean(_power(others))
            if not (loud := whole > usual).any():
                break
            size, lengths = np.linalg.norm(signatures, axis=0), np.diff(frames.edges)
            size[faulty] = 0
            axes, starts = ratio(signatures, size), np.cumsum(lengths[loud]) - lengths[loud]
            alone = np.square(axes.T @ others.compress(loud.repeat(lengths), axis=1))
            alone = np.add.reduceat(alone, starts, axis=1) / lengths[loud]
            excess = (alone * (alone > np.maximum(_ALONE * whole, usual)[loud])).sum(axis=1)
            if not excess.any():
                break
            faulty.append(row := int(excess.argmax()))
            axis = axes[:, row]
            signatures = signatures - np.outer(axis, axis @ signatures)
            others = others - np.outer(axis, axis @ others)
        return faulty

    def _leak(self, own: np.ndarray, others: np.ndarray, x: np.ndarray) -> np.ndarray:
        """Regress the sources on the other ones, where and as far as those stand out."""
        axes = np.linalg.eigh(others @ others.T)[1][:, -_MOST_OTHERS:].T
        others, frames = axes @ others, Frames(x.shape[1], self.rate / 10)
        # Moments with large eye signals count for little, since those pass the blockers too.
        eyes = gaussian(_power(own), 0.1, self.rate)
        weighted = others / (_STANDS_OUT + self.scatter * eyes)
        power, shared = (
            np.moveaxis(smooth(frames.mean(weighted[:, None] * y), 10 * _LOCAL_SECONDS), -1, 0)
            for y in (others, own)
        )
        weights = np.linalg.solve(power @ power + np.eye(len(axes)), power @ shared)
        blocked = axes @ self.blockers @ x
        blocked -= low_passes(blocked, [_SLOWEST], self.rate)[0]
        return np.einsum("ost,ot->st", frames.expand(np.moveaxis(weights, 0, -1)), blocked)
