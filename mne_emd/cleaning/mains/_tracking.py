"""Following the hum: one phase for all, then a slowly changing size for each channel and line."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from ..._signal.frames import ramp, ratio, smooth
from ._phasors import MARGIN, Framing, alias, usual_power

# Seconds of the Hann windows over which phasors are averaged, each on what the longer ones left.
_WINDOWS = (16.0, 11.0, 8.0, 5.6, 4.0, 2.8, 2.0, 1.0, 0.5, 0.25)
_SLOPED = 8.0  # Under this one a slope is fitted too, so that live use does not lag.
# Among the EEG's rhythms a quick change is the brain's, so no window is shorter than this.
SLOW_SECONDS = 4.0
# A change is followed once it has this many times the power that the EEG alone would give it.
_CHANGE = 2.5
_JUDGED_SECONDS = 2.0  # That power is a mean over at least this long, or chance would sway it.
# A line is subtracted in part from the first of these powers, against the EEG's, and wholly from
# the second. Where `fit` saw no hum, it takes more than chance gives in hours.
_EXPECTED, _UNEXPECTED = (0.5, 2.0), (16.0, 32.0)
_N_ROUNDS = 4  # Of the search for the hum's field. It stands far out, so few are enough.


def average(z: np.ndarray, weights: np.ndarray, width: float) -> tuple[np.ndarray, np.ndarray]:
    """The weighted mean under a window of `width` frames, and one over its variance."""
    total, reach = smooth(weights, width), max(round(width / 2), 1)
    count = np.convolve(np.ones(z.shape[-1]), np.hanning(2 * reach + 1))[reach:-reach]
    return smooth(z * weights, width) * ratio(np.ones(1), total), total * count


def _trend(z: np.ndarray, weights: np.ndarray, width: float) -> tuple[np.ndarray, np.ndarray]:
    """As `average`, but by straight lines, which do not lag at an end or beside a gap."""
    t = np.arange(z.shape[-1], dtype=float)
    (mean, product), precision = average(np.array([z, z * t]), weights, width)
    total = smooth(weights, width)
    mean_t, square = (ratio(smooth(weights * u, width), total) for u in (t, t * t))
    spread = square - mean_t**2 + 1  # A frame's own width is added, so one alone gives no slope.
    lever = (t - mean_t) / spread
    return mean + lever * (product - mean_t * mean), precision / (1 + lever * (t - mean_t))


def follow(
    z: np.ndarray, weights: np.ndarray, rate: float, shortest: float = 0.0
) -> tuple[np.ndarray, np.ndarray]:
    """The course of phasors at `rate` frames a second, and its power against the EEG's in it.

    Each shorter window adds only what stands out from the EEG. So a steady hum costs a sliver of
    the spectrum, and the band widens only while and where the hum changes.
    """
    course, precision = average(z, weights, _WINDOWS[0] * rate)
    strength = np.abs(course) ** 2 * precision
    for seconds in _WINDOWS[1:]:
        if seconds < shortest or seconds * rate > 2 * z.shape[-1]:
            continue
        change, precision = (_trend if seconds == _SLOPED else average)(
            z - course, weights, seconds * rate
        )
        width = max(seconds, _JUDGED_SECONDS) * rate
        power = smooth(np.abs(change) ** 2 * precision, width)
        if seconds < _JUDGED_SECONDS:  # A spike must not pass along with the changes around it.
            power *= np.minimum(ratio(precision, smooth(precision, width)), 1)
        course += change * (1 - (_CHANGE / np.maximum(power, _CHANGE)) ** 2)
        strength = np.maximum(strength, power)
    return course, strength


def combine(
    z: np.ndarray, weights: np.ndarray, beside: np.ndarray, rate: float
) -> tuple[np.ndarray, np.ndarray]:
    """One line's phasors ``(n_channels, n_frames)`` as those of one source, with their weights."""
    scaled = smooth(z * np.sqrt(weights), rate)
    common = scaled[np.argmax((np.abs(scaled) ** 2).sum(axis=1))]
    for _ in range(_N_ROUNDS):
        common = common * ratio(np.ones(1), np.linalg.norm(common))
        common = (scaled @ common.conj()).conj() @ scaled
    field = (scaled @ common.conj()) * ratio(np.ones(1), np.sqrt(weights).mean(axis=1))
    total = np.abs(field) ** 2 @ weights
    # Neighbouring channels share their EEG, so it averages out less than their number suggests.
    left = ratio(np.abs(field.conj() @ (beside * weights)) ** 2, total)
    excess = max(np.median(usual_power(left)), 1.0)
    return field.conj() @ (z * weights) * ratio(np.ones(1), total), total / excess


def shared_phase(
    common: np.ndarray, weights: np.ndarray, rate: float, shortest: float
) -> np.ndarray:
    """The radians by which a source leads its steady tone, with `MARGIN` frames at each end."""
    n_frames = len(common)
    if n_frames < MARGIN:  # Too few to improve on the frequency that `fit` found.
        return np.zeros(n_frames + 2 * MARGIN)
    spectrum = np.abs(fft.fft(common * weights, 8 * fft.next_fast_len(n_frames)))
    phase = 2 * np.pi * fft.fftfreq(len(spectrum))[np.argmax(spectrum)] * np.arange(n_frames)
    course = follow(common * np.exp(-1j * phase), weights, rate, shortest)[0]
    angle = np.unwrap(np.angle(course))
    phase += _trend(angle, np.abs(course) ** 2 * weights, SLOW_SECONDS / 2 * rate)[0]
    course = follow(common * np.exp(-1j * phase), weights, rate, shortest)[0]
    rest = np.pad(np.unwrap(np.angle(course)), MARGIN, "edge")
    return np.pad(phase, MARGIN, "reflect", reflect_type="odd") + rest


def discounted(z: np.ndarray, weights: np.ndarray, rate: float) -> np.ndarray:
    """Weights that allow for a rhythm right under the line, which does not show beside it."""
    rest = z - average(z, weights, SLOW_SECONDS * rate)[0]
    near, precision = average(rest, weights, SLOW_SECONDS / 4 * rate)
    excess = np.median(np.abs(near) ** 2 * precision, axis=-1, keepdims=True)
    return weights / np.maximum(SLOW_SECONDS * excess, 1)


@dataclass(frozen=True)
class Hum:
    """The lines that `fit` found, largest first. The first one gives the phase."""

    sfreq: float
    freqs: np.ndarray  # In hertz, before aliasing.
    orders: np.ndarray  # Multiples of the mains frequency; 0 at the Nyquist frequency.
    in_rhythms: np.ndarray  # Whether each is an alias among the EEG's rhythms.
    # Each one's power over the EEG's in one hertz, (n_lines, n_channels); 0 where it did not show.
    sizes: np.ndarray

    def subtract(self, blocks: np.ndarray) -> np.ndarray:
        """Clean ``(n_blocks, n_channels, n_times)``."""
        lines = self._resolved(blocks.shape[-1])
        if not lines:
            return blocks
        return np.array([x - self._estimate(x, lines) for x in blocks])

    def _resolved(self, n_times: int) -> list[int]:
        """The lines that so many samples tell from slow waves and from larger lines."""
        seconds, shown = n_times / self.sfreq, alias(self.freqs, self.sfreq)
        lines: list[int] = []
        for i, freq in enumerate(shown):
            if (
                n_times >= Framing.fewest_samples(len(lines) + 1)
                and freq * seconds >= 2
                and (np.abs(shown[lines] - freq) * seconds >= 1).all()
                and (seconds >= SLOW_SECONDS or not self.in_rhythms[i])
            ):
                lines.append(i)
        return lines

    def _estimate(self, x: np.ndarray, lines: list[int]) -> np.ndarray:
        framing = Framing.of(self.freqs[lines], self.sfreq, x.shape[-1])
        z, weights, beside = framing.measure(x)
        rate, orders, slow = self.sfreq / framing.hop, self.orders[lines], self.in_rhythms[lines]
        turns = np.ones((len(lines), 1, z.shape[-1] + 2 * MARGIN), complex)
        if orders[0]:
            source = combine(z[0], weights[0], beside[0], rate)
            phase = shared_phase(*source, rate, SLOW_SECONDS / 2 * slow[0])
            turns = np.exp(1j * np.outer(orders / orders[0], phase))[:, None]
        z *= turns[..., MARGIN:-MARGIN].conj()
        course, strength = np.zeros_like(z), np.zeros(z.shape)
        if not slow.all():
            course[~slow], strength[~slow] = follow(z[~slow], weights[~slow], rate)
        if slow.any():
            weights = discounted(z[slow], weights[slow], rate)
            course[slow], strength[slow] = follow(z[slow], weights, rate, SLOW_SECONDS)
        # In a short epoch, a small hum would take more EEG along than it is worth.
        sizes = self.sizes[lines]
        expected = ((sizes * x.shape[-1] > self.sfreq) & ~slow[:, None])[..., None]
        course *= np.where(expected, ramp(strength, *_EXPECTED), ramp(strength, *_UNEXPECTED))
        course[slow[:, None] & (sizes == 0)] = 0
        return framing.synthesize(turns * np.pad(course, [(0, 0), (0, 0), (MARGIN,) * 2], "edge"))
