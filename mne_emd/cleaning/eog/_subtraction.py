"""The eyes' signals: the shapes that were matched, and what they allow of the remainder's modes."""

from collections.abc import Callable

import numpy as np
from scipy import ndimage, stats

from ..._signal.filters import gaussian, low_passes
from ..._signal.frames import Frames, ratio
from ._evidence import fast_part
from ._learning import OCTAVES, EyeModel
from ._shapes import SACCADE, Matches
from ._sources import Sources

# (n_sources, n_times) -> (n_sources, n_modes, n_times)
Decompose = Callable[[np.ndarray], np.ndarray]

# Pairs are for a montage that cannot resolve the eyes' field, and for one that can. On the second
# the sources hold little of the brain, so more of them may go.

# By kind, an event departs from its shape by up to this share of its size, and for this many
# periods of a mode: after a high-pass filter, which makes it swing, and otherwise.
_DEPARTURE, _LASTS = np.array([0.15, 0.6, 1.0]), np.array([0.3, 0.7, 1.2])
_PLAIN_DEPARTURE, _PLAIN_LASTS = 0.05, 0.15
_RESOLVED_DEPARTURE = 0.5  # It adds to those.
_KNEE = 1.5  # Hertz. Above it, the power of a departure falls with the cube of the frequency.
_BEFORE, _AFTER = (
    (0.15, 0.45),
    (0.3, 0.9),
)  # Seconds around a peak in which any mode may be the eye's.
# The brain's waves around a spike have this many times its power, and another source leaves this
# share of the power that was taken out.
_AROUND_A_SPIKE, _LEFT_OF_LEAK = 4.0, 0.3
_RHYTHM_HZ = 1.2  # A faster mode that is large beside the events is the brain's under them too.
_DRIFT_HZ = 0.15
_BASELINE_SECONDS = 8.0  # A shorter block does not show where the eyes rest.
# A zone goes on while a source is this many times its slow background, over gaps of these seconds.
_TAIL, _GAP_SECONDS, _FADE_SECONDS = 2.0, 0.7, 0.07
_LOG_CENTRES = np.log2([*OCTAVES, 2 * OCTAVES[-1]]) - 0.5


def _between(pair: tuple[float, float], model: EyeModel) -> float:
    return pair[0] + (pair[1] - pair[0]) * model.detector.resolution


def _remainder(sources: Sources, matches: Matches, model: EyeModel) -> np.ndarray:
    """The sources without the shapes and the baseline."""
    rest = sources.eyes - matches.total
    rate, long = model.unmixer.rate, rest.shape[1] >= _BASELINE_SECONDS * model.unmixer.rate
    if not model.high_passed:
        if model.detector.resolution < 0.5 or not long:
            return rest - low_passes(rest, [_DRIFT_HZ], rate)[0]
        # A gaze is held as a step, and is mostly at rest. Drift keeps to a line in so short a time.
        frames = Frames(rest.shape[1], rate / 2)
        means, times = (
            frames.mean(sources.eyes - matches.where(matches.is_blink).total),
            np.arange(rest.shape[1]),
        )
        slopes, levels = np.array([stats.siegelslopes(row, frames.centres) for row in means]).T
        return rest - levels[:, None] - slopes[:, None] * times
    rest -= rest.clip(*np.quantile(rest, [0.01, 0.99], axis=1, keepdims=True)).mean(axis=1)[:, None]
    # After the filter the eyes have no mean, so the dips between blinks are theirs too.
    taper = np.hanning(rest.shape[1] + 2)[1:-1] ** 0.5
    return rest - long * model.detector.resolution * (matches.total @ taper / taper.sum())[:, None]


def _lags(matches: Matches, model: EyeModel) -> tuple[np.ndarray, np.ndarray]:
    """Seconds from each peak, and from the span around it in which any mode may be the eye's."""
    lag = (np.arange(matches.courses.shape[1]) - matches.times[:, None]) / model.unmixer.rate
    beyond = np.maximum(-lag - _between(_BEFORE, model), lag - _between(_AFTER, model))
    return lag, beyond.clip(0)


def zone_weights(sources: Sources, matches: Matches, model: EyeModel) -> np.ndarray:
    """1 around the events and while their tails last, and exactly 0 away from them."""
    rate, (lag, beyond) = model.unmixer.rate, _lags(matches, model)
    swing = gaussian(matches.total + _remainder(sources, matches, model), 0.05, rate)
    usual = model.octaves[:, 1:4].sum(axis=1, keepdims=True)
    tails = (gaussian(swing**2, 0.15, rate) > _TAIL**2 * usual).any(axis=0)
    tails = ndimage.maximum_filter1d(tails, round(_GAP_SECONDS * rate) | 1)
    core = (beyond < 2 * _FADE_SECONDS).any(axis=0)
    within = ((lag > -1.5) & (lag < 4.0)).any(axis=0)
    return gaussian(
        ndimage.binary_propagation(core, mask=core | (tails & within)), _FADE_SECONDS, rate
    )


def estimate_eyes(
    sources: Sources, matches: Matches, model: EyeModel, decompose: Decompose
) -> np.ndarray:
    """The eyes' part of the sources, shape ``(n_sources, n_times)``."""
    rate, resolution = model.unmixer.rate, model.detector.resolution
    eyes, rest = matches.total, _remainder(sources, matches, model)
    # At equal size, each source has the same say in the multivariate envelopes.
    size = rest.std(axis=1)[:, None]
    modes = decompose(ratio(rest, size)) * size[..., None]

    # Restless eyes shift their gaze as they blink.
    departure, lasts = (
        x[matches.kinds] + model.detector.restless * (x[SACCADE] - x[matches.kinds])
        for x in (_DEPARTURE, _LASTS)
    )
    if not model.high_passed and resolution < 0.5:
        departure, lasts = np.minimum(departure, _PLAIN_DEPARTURE), np.minimum(lasts, _PLAIN_LASTS)
    heights = matches.sizes**2 + 0.05 * (matches.sizes**2).sum(axis=1, keepdims=True)
    variances = heights.T * (departure + _RESOLVED_DEPARTURE * resolution) ** 2
    lag, beyond = _lags(matches, model)
    periods = np.where(lag < 0, _between((0.2, 0.5), model), np.maximum(lasts, resolution)[:, None])
    spikes = np.min(
        [gaussian(fast_part(x, rate) ** 2, 0.15, rate) for x in (rest, sources.eyes)], axis=0
    )
    spikes = _AROUND_A_SPIKE * (spikes - 3 * model.detector.fast_level[:, None] ** 2).clip(0)

    for row, own in enumerate(modes):
        for mode in own[own.any(axis=1)]:
            change = np.gradient(mode) * rate / (2 * np.pi)
            freq = max(float(np.linalg.norm(change) / np.linalg.norm(mode)), OCTAVES[0])
            power = gaussian(mode**2 + (change / freq) ** 2, 0.5 / max(freq, 1.0), rate) / 2
            reach = np.clip(1 - (beyond * freq / (2 * periods)) ** 2, 0, 1) ** 4
            allowed = variances[row] @ reach / (1 + (freq / _KNEE) ** 2) ** 1.5
            eeg = np.interp(np.log2(freq), _LOG_CENTRES, model.octaves[row])
            if freq > _RHYTHM_HZ:
                free = 1 - reach.max(axis=0)
                beside = gaussian(free * power, 0.3, rate) / (gaussian(free, 0.3, rate) + 0.05)
                eeg = np.maximum(eeg, (1 - resolution) * beside)
            leak = gaussian(sources.leak[row] ** 2, 0.4 / min(freq, 1.0), rate) / freq
            excess = power - eeg - spikes[row] - _LEFT_OF_LEAK * leak
            eyes[row] += mode * ratio(np.clip(excess, 0, allowed), power)
    return eyes * zone_weights(sources, matches, model)
