"""The adaptive eye remover on one block: find the zones, and take the eye's share of the modes."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ._eog_events import (
    FLANK_SECONDS,
    SHORT_SECONDS,
    fast_part,
    find_events,
    keep_ocular,
    quiet_level,
    slope,
)
from ._eog_model import OCTAVES, ZONE_SECONDS, EyeModel, extract_sources
from ._eog_signals import around, divide, downsample, fit_baseline, low_passes, smooth, upsample

# Scores that make an event: when fit learned the eyes and the EEG is as it was then; when either
# is not so but the event recurs in the block; and when it stands alone.
_EXPECTED, _REPEATED, _ALONE = 5.0, 6.0, 9.0
# EEG this many times larger than in fit is in another state, such as a seizure.
_OTHER_STATE = 2.5
# A zone goes on while a source stays this many slow standard deviations from its baseline, over
# gaps of up to _GAP_SECONDS and no further than _REACH_SECONDS from an event.
_TAIL, _GAP_SECONDS, _REACH_SECONDS = 2.0, 0.5, 4.0
# In a short epoch, so large a departure marks an event whose flank lies outside it.
_CUT_OFF = 5.0
_FADE_SECONDS = 0.07
# Nothing is removed above this frequency, in hertz.
_HIGHEST = 15.0
# A shorter signal cannot hold a blink and the baseline beside it.
_FEWEST_SECONDS = 0.25
_LOG_CENTRES = np.log2([*OCTAVES, 2 * OCTAVES[-1]]) - 0.5


class _Zones(NamedTuple):
    """A block at the working rate."""

    mask: np.ndarray  # (n_times,)
    channels: np.ndarray  # (n_channels, n_times)
    sources: np.ndarray  # (n_sources, n_times), less their baseline.
    octaves: np.ndarray  # (n_sources, n_octaves), the power of the EEG in them.


def _baseline(
    source: np.ndarray, core: np.ndarray, noise: float, offset: float, rate: float
) -> np.ndarray:
    """The level that a source would have without eye events."""
    trust = weights = np.where(core, 0.1, 1.0)
    for _ in range(4):
        line = fit_baseline(source, weights, rate)
        departure = smooth(smooth(source - line, FLANK_SECONDS, rate) ** 2, 0.2, rate)
        weights = trust / (1 + divide(departure, np.array((_TAIL * noise) ** 2)))
    # Among frequent blinks a known offset is far more exact, if the block agrees with it.
    agrees = np.mean((line - offset) ** 2) < np.mean((source - line) ** 2)
    return np.full_like(source, offset) if agrees else line


def _find_zones(x: np.ndarray, model: EyeModel) -> _Zones | None:
    rate, usual, learned = model.rate, model.background, model.patterns is not None
    if x.shape[1] < max(_FEWEST_SECONDS * rate, 3) * model.factor:
        return None
    channels = downsample(x, model.factor)
    sources = extract_sources(model.filters, channels, rate)
    n_times, guides = sources.shape[1], sources[: model.n_guides]
    short = n_times < SHORT_SECONDS * rate
    events = find_events(guides, usual.slope[: len(guides)], _EXPECTED, rate)
    if not (len(events.times) or short):
        return None

    # Blinks raise the first ratio and muscle the second. Larger EEG raises both.
    growth = np.minimum(
        divide(quiet_level(slope(sources, rate), rate), usual.slope),
        divide(quiet_level(fast_part(sources, rate), rate), usual.fast),
    )
    expected = learned and growth[0] < _OTHER_STATE
    events = keep_ocular(events, guides, channels, model.channel_slope, model.spread, rate)
    rows = np.arange(len(sources))
    if not expected:
        events = events.where(events.scores > _REPEATED)
        if not len(events.times):
            return None
        row = events.rows[events.scores.argmax()]
        if events.scores.max() < _ALONE and events.where(events.rows == row).count(rate) < 2:
            return None
        rows = rows if learned else rows[[row]]
    if short and expected:
        growth = np.ones_like(growth)
    octaves = (usual.octaves * growth[:, None] ** 2)[rows]
    noise, sources, offset = np.sqrt(octaves[:, :-2].sum(axis=1)), sources[rows], usual.offset[rows]

    core = around(events.times, n_times, *ZONE_SECONDS, rate)
    if short and (np.abs(sources.mean(axis=1) - offset) < usual.peak[rows])[0]:
        sources = sources - np.where(np.isnan(offset), np.median(sources, axis=1), offset)[:, None]
        if expected:
            core |= np.abs(smooth(sources[0], 2 * FLANK_SECONDS, rate)) > _CUT_OFF * noise[0]
    else:
        each = zip(sources, noise, offset, strict=True)
        sources = sources - [_baseline(s, core, size, level, rate) for s, size, level in each]
    if not core.any():
        return None
    power = smooth(smooth(sources[: model.n_guides], FLANK_SECONDS, rate) ** 2, 0.15, rate)
    tails = (power > (_TAIL * noise[: model.n_guides, None]) ** 2).any(axis=0)
    tails = ndimage.maximum_filter1d(tails, round(_GAP_SECONDS * rate) | 1)
    tails &= ndimage.maximum_filter1d(core, round(2 * _REACH_SECONDS * rate) | 1)
    return _Zones(ndimage.binary_propagation(core, mask=core | tails), channels, sources, octaves)


def _eye_share(modes: np.ndarray, octaves: np.ndarray, mask: np.ndarray, rate: float) -> np.ndarray:
    """Sum one source's modes, each weighted by the share of its local power that is not EEG."""
    total = np.zeros(modes.shape[1])
    for mode in modes[modes[:, mask].any(axis=1)]:
        change = np.gradient(mode) * rate / (2 * np.pi)
        freq = max(np.linalg.norm(change[mask]) / np.linalg.norm(mode[mask]), OCTAVES[0] / 2)
        power = smooth(mode**2 + (change / freq) ** 2, min(0.5 / freq, 0.5), rate) / 2
        eeg = np.interp(np.log2(freq), _LOG_CENTRES, octaves)
        total += mode * divide(np.maximum(power - eeg, 0), power)
    return total


def _fade(mask: np.ndarray, model: EyeModel, n_times: int) -> np.ndarray:
    """Weights at the recording's rate that are exactly 0 away from the zones."""
    weights = smooth(mask, _FADE_SECONDS, model.rate)
    return np.interp(np.arange(n_times) / model.factor, np.arange(len(mask)), weights)


def mark_zones(x: np.ndarray, model: EyeModel) -> np.ndarray:
    """Weights of shape ``(n_times,)``, positive wherever `estimate_eyes` may be other than 0."""
    zones = _find_zones(x, model)
    return np.zeros(x.shape[1]) if zones is None else _fade(zones.mask, model, x.shape[1])


def estimate_eyes(
    x: np.ndarray, model: EyeModel, decompose: Callable[[np.ndarray], np.ndarray]
) -> np.ndarray:
    """The eyes' part of a block of shape ``(n_channels, n_times)``.

    `decompose` maps ``(n_sources, n)`` to ``(n_sources, n_modes, n)``. It runs only if the block
    has a zone.
    """
    zones, rate = _find_zones(x, model), model.rate
    if zones is None:
        return np.zeros_like(x)
    # At equal size, each source has the same say in the multivariate envelopes.
    size = zones.sources.std(axis=1)[:, None]
    modes = decompose(divide(zones.sources, size)) * size[..., None]
    each = zip(modes, zones.octaves, strict=True)
    eyes = np.array([_eye_share(rows, octaves, zones.mask, rate) for rows, octaves in each])
    eyes = low_passes(eyes, [_HIGHEST], rate)[0]
    patterns = model.patterns
    if patterns is None:
        course = slope(eyes, rate)[0] * zones.mask
        patterns = divide(slope(zones.channels, rate) @ course, slope(zones.sources, rate) @ course)
    eyes = upsample(eyes, model.factor, x.shape[1]) * _fade(zones.mask, model, x.shape[1])
    return patterns.reshape(len(x), -1) @ eyes
