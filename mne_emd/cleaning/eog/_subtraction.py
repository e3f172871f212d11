"""The eyes' signals: the shapes that were matched, and what they allow of the remainder's modes."""

from collections.abc import Callable

import numpy as np
from scipy import ndimage

from ..._kernels.eyes import spread_events
from ..._signal.filters import gaussian, low_passes
from ..._signal.frames import Frames, ratio
from ._evidence import fast_part
from ._learning import OCTAVES, EyeModel
from ._shapes import SACCADE, Matches
from ._sources import Sources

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
_TRIMMED = np.array([0.01, 0.99])  # Quantiles beyond which a sample does not sway the mean.
_BASELINE_SECONDS = 8.0  # A shorter block does not show where the eyes rest.
# A zone goes on while a source is this many times its slow background, over gaps of these seconds.
_TAIL, _GAP_SECONDS, _FADE_SECONDS = 2.0, 0.7, 0.07
_LOG_CENTRES = np.log2([*OCTAVES, 2 * OCTAVES[-1]]) - 0.5

Decompose = Callable[[np.ndarray], np.ndarray]  # (n_sources, n) -> (n_sources, n_modes, n)


def _between(pair: tuple[float, float], model: EyeModel) -> float:
    return pair[0] + (pair[1] - pair[0]) * model.detector.resolution


def _median(x: np.ndarray) -> np.ndarray:
    ordered, n = np.sort(x), x.shape[-1]
    return (ordered[..., (n - 1) // 2] + ordered[..., n // 2]) / 2


def _robust_lines(y: np.ndarray, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each row's slope and level by repeated medians, as in `scipy.stats.siegelslopes`."""
    others = (np.arange(len(x))[:, None] + np.arange(1, len(x))) % len(x)
    slopes = _median(_median((y[:, others] - y[..., None]) / (x[others] - x[:, None])))
    return slopes, _median(y - slopes[:, None] * x)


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
        slopes, levels = _robust_lines(means, frames.centres)
        return rest - levels[:, None] - slopes[:, None] * times
    ordered, places = np.sort(rest), np.arange(rest.shape[1])
    limits = [np.interp(_TRIMMED * places[-1], places, row) for row in ordered]
    rest -= rest.clip(*np.transpose(limits)[..., None]).mean(axis=1)[:, None]
    # After the filter the eyes have no mean, so the dips between blinks are theirs too.
    taper = np.hanning(rest.shape[1] + 2)[1:-1] ** 0.5
    return rest - long * model.detector.resolution * (matches.total @ taper / taper.sum())[:, None]


def _zones(eyes: np.ndarray, times: np.ndarray, model: EyeModel) -> np.ndarray:
    """The `zone_weights`, from the sources without their baseline and the events' peaks."""
    rate, usual = model.unmixer.rate, model.octaves[:, 1:4].sum(axis=1, keepdims=True)
    tails = (gaussian(gaussian(eyes, 0.05, rate) ** 2, 0.15, rate) > _TAIL**2 * usual).any(axis=0)
    tails = ndimage.maximum_filter1d(tails, round(_GAP_SECONDS * rate) | 1)
    # Seconds since the latest peak, and until the next.
    samples, peaks = np.arange(eyes.shape[1]), np.concatenate([[-np.inf], times, [np.inf]])
    following = np.searchsorted(peaks, samples)
    since, until = (samples - peaks[following - 1]) / rate, (peaks[following] - samples) / rate
    beyond = np.minimum(until - _between(_BEFORE, model), since - _between(_AFTER, model))
    core = beyond < 2 * _FADE_SECONDS
    possible = core | (tails & ((until < 1.5) | (since < 4.0)))
    # A zone is a run of possible samples that holds a core.
    run = np.cumsum(~possible)
    has_core = np.bincount(run, core) > 0
    return gaussian(possible & has_core[run], _FADE_SECONDS, rate)


def zone_weights(sources: Sources, matches: Matches, model: EyeModel) -> np.ndarray:
    """1 around the events and while their tails last, and exactly 0 away from them."""
    return _zones(matches.total + _remainder(sources, matches, model), matches.times, model)


def _blurred(x: np.ndarray, seconds: float, rate: float) -> np.ndarray:
    """A Gaussian average whose width is rounded to a tenth of a sample, so that its taps recur."""
    return gaussian(x, round(seconds * rate, 1), 1.0)


def _departures(
    modes: np.ndarray,
    spans: np.ndarray,
    spikes: np.ndarray,
    leak: np.ndarray,
    octaves: np.ndarray,
    resolution: float,
    rate: float,
) -> np.ndarray:
    """What one source's modes hold beyond the EEG, as far as the events' `spans` allow."""
    changes = np.empty_like(modes)  # Over two samples.
    np.subtract(modes[:, 2:], modes[:, :-2], out=changes[:, 1:-1])
    changes[:, [0, -1]] = 2 * (modes[:, [1, -1]] - modes[:, [0, -2]])
    changes *= changes
    power, to_hertz = modes * modes, rate / (4 * np.pi)
    freqs = np.maximum(to_hertz * np.sqrt(changes.sum(axis=1) / power.sum(axis=1)), OCTAVES[0])
    changes *= (to_hertz / freqs[:, None]) ** 2
    power += changes
    power /= 2

    brain, leaked = np.empty_like(modes), {}
    for m, freq in enumerate(freqs.tolist()):
        power[m] = _blurred(power[m], 0.5 / max(freq, 1.0), rate)
        if (seconds := 0.4 / min(freq, 1.0)) not in leaked:
            leaked[seconds] = _blurred(leak, seconds, rate)
        np.multiply(leaked[seconds], _LEFT_OF_LEAK / freq, out=brain[m])
    allowed, free = np.zeros_like(modes), np.ones_like(modes)
    spread_events(spans, freqs, allowed, free)
    allowed *= (1 + (freqs[:, None] / _KNEE) ** 2) ** -1.5
    eeg = np.interp(np.log2(freqs), _LOG_CENTRES, octaves)[:, None]
    brain += eeg
    brain += spikes
    if resolution < 1 and (fast := freqs > _RHYTHM_HZ).any():
        beside, share = gaussian(np.array([free[fast] * power[fast], free[fast]]), 0.3, rate)
        brain[fast] += np.maximum((1 - resolution) * beside / (share + 0.05) - eeg[fast], 0)
    excess = np.minimum(np.subtract(power, brain, out=brain), allowed, out=brain)
    shares = np.divide(excess, power, out=np.zeros_like(modes), where=excess > 0)
    return np.einsum("mt,mt->t", shares, modes)


def estimate_eyes(
    sources: Sources, matches: Matches, model: EyeModel, decompose: Decompose, first: int = 0
) -> np.ndarray | None:
    """The eyes' part of the sources, ``(n_sources, n_times)``; None if it is 0 from `first` on."""
    rate, resolution = model.unmixer.rate, model.detector.resolution
    eyes, rest = matches.total, _remainder(sources, matches, model)
    zones = _zones(eyes + rest, matches.times, model)
    if not zones[first:].any():
        return None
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
    spans = np.zeros((len(matches.times), 5))  # The `events` of `spread_events`.
    spans[:, 0] = matches.times - _between(_BEFORE, model) * rate
    spans[:, 1] = matches.times + _between(_AFTER, model) * rate
    spans[:, 2] = 2 * rate * _between((0.2, 0.5), model)
    spans[:, 3] = 2 * rate * np.maximum(lasts, resolution)
    spikes = gaussian(fast_part(np.array([rest, sources.eyes]), rate) ** 2, 0.15, rate).min(axis=0)
    spikes = _AROUND_A_SPIKE * (spikes - 3 * model.detector.fast_level[:, None] ** 2).clip(0)

    leaks, departures = sources.leak**2, np.zeros(eyes.shape)
    for row, own in enumerate(modes):
        if len(own := own[own.any(axis=1)]):
            spans[:, 4], brain = variances[row], (spikes[row], leaks[row], model.octaves[row])
            departures[row] = _departures(own, spans, *brain, resolution, rate)
    return (eyes + departures) * zones
