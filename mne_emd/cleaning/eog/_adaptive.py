"""The adaptive eye remover on one block: find the zones, and take the eye's share of the modes."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ._events import (
    FLANK_SECONDS,
    SHORT_SECONDS,
    Events,
    fast_part,
    find_events,
    quiet_level,
    running_level,
    slope,
)
from ._model import FEWEST_SECONDS, OCTAVES, Background, EyeModel
from ._signals import (
    around,
    divide,
    downsample,
    fit_baseline,
    low_passes,
    smooth,
    sound_spans,
    upsample,
)
from ._spatial import ZONE_SECONDS

# The score that makes an event, when fit learned the eyes and the EEG is as it was then.
_EXPECTED = 5.0
# Otherwise a block must prove its events: their scores above the first value have to add up to the
# second, as one at 9 or four at 5.6 do. Those above the first value are then removed.
_UNEXPECTED, _PROOF = 4.5, 4.5
# EEG this many times larger than in fit is in another state, such as a seizure.
_OTHER_STATE = 2.5
# The quiet level of a few seconds may be this many times that of the block by chance.
_CHANCE = 1.5
# A zone goes on while a source stays this many slow standard deviations from its baseline, over
# gaps of up to _GAP_SECONDS. It fades out between these distances from the nearest event.
_TAIL, _GAP_SECONDS, _REACH_SECONDS = 2.0, 0.5, (2.5, 4.5)
# Even in a source that is all eye, what is below this share of the largest event is no tail.
_FAINTEST = 0.002
# In a short epoch, so large a departure marks an event whose flank lies outside it.
_CUT_OFF = 5.0
_FADE_SECONDS = 0.07
# Nothing is removed above this frequency, in hertz.
_HIGHEST = 15.0
# A mode's power is averaged over this many of its cycles, and at most as many seconds.
_POWER_CYCLES = 0.5
# An estimate with this many times the power of the slow EEG is taken as half eye, half EEG.
_EVEN_ODDS = 3.0
_LOG_CENTRES = np.log2([*OCTAVES, 2 * OCTAVES[-1]]) - 0.5


class _Zones(NamedTuple):
    """A stretch of a block at the working rate."""

    weights: np.ndarray  # (n_times,): 1 in the zones, and exactly 0 away from them.
    channels: np.ndarray  # (n_channels, n_times)
    sources: np.ndarray  # (n_sources, n_times), less their baseline.
    octaves: np.ndarray  # (n_sources, n_octaves), the power of the EEG in them during fit.
    growth: np.ndarray  # (n_sources, n_times), the EEG's amplitude against that.


def _growth(sources: np.ndarray, usual: Background, rate: float) -> np.ndarray:
    """How many times larger than in `fit` the EEG in each source is, at each sample."""
    # Blinks raise the first ratio and muscle the second. Larger EEG raises both.
    parts = [(slope(sources, rate), usual.slope), (fast_part(sources, rate), usual.fast)]
    whole = np.min([divide(quiet_level(x, rate), level) for x, level in parts], axis=0)[:, None]
    if sources.shape[1] < SHORT_SECONDS * rate:
        return np.broadcast_to(whole, sources.shape)
    slow, fast = (divide(running_level(x, level, rate), level[:, None]) for x, level in parts)
    # A slow rhythm raises only the first, but further than blinks do.
    return np.maximum(whole, np.maximum(np.minimum(slow, fast), slow / _OTHER_STATE) / _CHANCE)


def _proven(events: Events, model: EyeModel) -> bool:
    """Whether events that `fit` did not prepare for are too clear to be EEG."""
    excess = events.movements(model.rate) - _UNEXPECTED
    return excess.sum() > _PROOF and len(excess) > model.judge.sites.remote


def _baseline(
    source: np.ndarray,
    core: np.ndarray,
    noise: np.ndarray,
    usual: Background,
    row: int,
    rate: float,
) -> np.ndarray | float:
    """The level that a source would have without eye events."""
    offset = usual.offset[row]
    if len(source) < SHORT_SECONDS * rate and abs(source.mean() - offset) < usual.peak[row]:
        return offset
    trust = weights = np.where(core, 0.1, 1.0)
    for _ in range(4):
        line = fit_baseline(source, weights, rate, usual.drift[row])
        departure = smooth(smooth(source - line, FLANK_SECONDS, rate) ** 2, 0.2, rate)
        weights = trust / (1 + divide(departure, (_TAIL * noise) ** 2))
    # Among frequent blinks a known offset is far more exact, if the block agrees with it.
    return offset if np.mean((line - offset) ** 2) < np.mean((source - line) ** 2) else line


def _extend(core: np.ndarray, guides: np.ndarray, noise: np.ndarray, rate: float) -> np.ndarray:
    """Weights for the samples around events and for the tails that lead on from them."""
    power = smooth(smooth(guides, FLANK_SECONDS, rate) ** 2, 0.15, rate)
    tails = (power > (_TAIL * noise) ** 2).any(axis=0)
    tails = ndimage.maximum_filter1d(tails, round(_GAP_SECONDS * rate) | 1)
    reach = np.interp(ndimage.distance_transform_edt(~core) / rate, _REACH_SECONDS, (1, 0))
    inside = ndimage.binary_propagation(core, mask=core | (tails & (reach > 0)))
    return smooth(inside * reach, _FADE_SECONDS, rate)


def _find_zones(channels: np.ndarray, model: EyeModel) -> _Zones | None:
    rate, usual, unmixer = model.rate, model.background, model.unmixer
    sources = model.plain @ channels if unmixer is None else unmixer(channels)
    n_times, guides = sources.shape[1], sources[: model.n_guides]
    short = n_times < SHORT_SECONDS * rate
    events = find_events(guides, usual.slope[: len(guides)], _UNEXPECTED, rate)
    if not (len(events.times) or short):
        return None
    growth, rows = _growth(sources, usual, rate), np.arange(len(sources))
    expected = (growth[0] < _OTHER_STATE) & (unmixer is not None)
    removed = None if unmixer is None else unmixer.patterns @ sources
    events = model.judge.keep_ocular(events, guides, channels, removed)
    known = expected[events.times]
    if unmixer is None and len(events.times):
        rows = rows[[events.rows[events.scores.argmax()]]]
    proven = _proven(events.where(~known & np.isin(events.rows, rows)), model)
    events = events.where(np.where(known, events.scores > _EXPECTED, proven))
    short_and_usual = short and bool(expected.all())
    if not (len(events.times) or short_and_usual):
        return None

    growth = np.ones_like(growth) if short_and_usual else growth[rows]
    noise = np.sqrt(usual.octaves[rows, :-2].sum(axis=1, keepdims=True)) * growth
    noise = np.maximum(noise, _FAINTEST * usual.peak[rows, None])
    core = around(events.times, n_times, *ZONE_SECONDS, rate)
    each = zip(sources[rows], noise, rows.tolist(), strict=True)
    sources = np.array([s - _baseline(s, core, size, usual, row, rate) for s, size, row in each])
    guides, noise = sources[: model.n_guides], noise[: model.n_guides]
    if short_and_usual:
        core |= (np.abs(smooth(guides, 2 * FLANK_SECONDS, rate)) > _CUT_OFF * noise).any(axis=0)
    if not core.any():
        return None
    return _Zones(
        _extend(core, guides, noise, rate), channels, sources, usual.octaves[rows], growth
    )


def _each_stretch(x: np.ndarray, model: EyeModel) -> Iterator[tuple[slice, np.ndarray, _Zones]]:
    """The stretches between garbage that have zones, with the weights at the recording's rate."""
    channels, factor = downsample(x, model.factor), model.factor
    for span in sound_spans(channels, model.limits, model.rate):
        if span.stop - span.start < max(FEWEST_SECONDS * model.rate, 3):
            continue
        if (zones := _find_zones(channels[:, span], model)) is not None:
            start, stop = span.start * factor, min(span.stop * factor, x.shape[1])
            places = np.arange(len(zones.weights)) * factor
            yield (
                slice(start, stop),
                np.interp(np.arange(stop - start), places, zones.weights),
                zones,
            )


def _eye_share(
    modes: np.ndarray, octaves: np.ndarray, growth: np.ndarray, inside: np.ndarray, rate: float
) -> np.ndarray:
    """Sum one source's modes, each weighted by the share of its local power that is not EEG."""
    total = np.zeros(modes.shape[1])
    for mode in modes[modes[:, inside].any(axis=1)]:
        change = np.gradient(mode) * rate / (2 * np.pi)
        freq = float(np.linalg.norm(change[inside]) / np.linalg.norm(mode[inside]))
        freq = max(freq, OCTAVES[0] / 2)
        power = smooth(mode**2 + (change / freq) ** 2, _POWER_CYCLES / max(freq, 1.0), rate) / 2
        eeg = np.interp(np.log2(freq), _LOG_CENTRES, octaves) * growth**2
        gain = divide(np.maximum(power - eeg, 0), power)
        total += mode * gain
    return total


def _where_large(eyes: np.ndarray, zones: _Zones, rate: float) -> np.ndarray:
    """Slow modes smear a blink over its whole zone. Beside the blink, their sum is mostly EEG."""
    eeg = zones.octaves[:, :-2].sum(axis=1, keepdims=True) * zones.growth**2
    power = smooth(eyes**2, FLANK_SECONDS, rate)
    return eyes * divide(power, np.hypot(power, _EVEN_ODDS * eeg)) ** 2


def mark_zones(x: np.ndarray, model: EyeModel) -> np.ndarray:
    """Weights of shape ``(n_times,)``, positive wherever `estimate_eyes` may be other than 0."""
    marks = np.zeros(x.shape[1])
    for span, weights, _ in _each_stretch(x, model):
        marks[span] = weights
    return marks


def estimate_eyes(
    x: np.ndarray, model: EyeModel, decompose: Callable[[np.ndarray], np.ndarray]
) -> np.ndarray:
    """The eyes' part of a block of shape ``(n_channels, n_times)``.

    `decompose` maps ``(n_sources, n)`` to ``(n_sources, n_modes, n)``. It runs only if the block
    has a zone.
    """
    estimate, rate = np.zeros_like(x), model.rate
    for span, weights, zones in _each_stretch(x, model):
        # At equal size, each source has the same say in the multivariate envelopes.
        size = zones.sources.std(axis=1)[:, None]
        modes = decompose(divide(zones.sources, size)) * size[..., None]
        each = zip(modes, zones.octaves, zones.growth, strict=True)
        eyes = np.array([_eye_share(*source, zones.weights > 0, rate) for source in each])
        eyes = _where_large(low_passes(eyes, [_HIGHEST], rate)[0], zones, rate)
        if model.unmixer is None:
            course = (slope(eyes, rate) * zones.weights).T
            patterns = divide(*(slope(y, rate) @ course for y in (zones.channels, zones.sources)))
        else:
            patterns = model.unmixer.patterns
        estimate[:, span] = patterns @ (upsample(eyes, model.factor, len(weights)) * weights)
    return estimate
