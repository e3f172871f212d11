"""Learn how a recording's eye signals reach its channels, and how large the EEG beneath them is."""

from dataclasses import dataclass

import numpy as np

from ._eog_events import fast_part, find_events, keep_ocular, quiet_level, slope
from ._eog_signals import (
    around,
    decimation,
    divide,
    downsample,
    fit_baseline,
    low_passes,
    smooth,
    split_bands,
)

# Seconds before and after an event that always belong to its zone.
ZONE_SECONDS = (0.5, 0.7)
# The EEG's power is tabulated in these octaves, in hertz, and in what lies below and above.
OCTAVES = (0.35, 0.7, 1.4, 2.8, 5.6, 11.2)
# Drift, delta, theta and alpha have different fields, so each band gets its own spatial filter.
_BANDS = (0.15, 1.2, 3.0, 7.0, 14.0)
# Patterns come from events above the first score, and stand if they lift enough of them above the
# second. Clean EEG reaches the first a few times a minute, and the second hardly ever.
_CANDIDATE, _CONFIRMED, _FEWEST_EVENTS = 4.5, 7.0, 3
# Power in the zones over power outside them, for the first, second and third source to count.
_CONTRASTS = np.array([0.0, 2.5, 6.0])
# With this many channels a second source costs little EEG, and catches small sideways movements.
_ENOUGH_FOR_TWO = 6
# A further source must reach a channel near the eyes with this share of its largest weight.
_FRONTAL_SHARE = 0.5
# Each round takes the quiet samples from the sources of the round before.
_ROUNDS = 4
# Samples count as quiet up to this multiple of the sources' quiet power.
_QUIET_POWER = 2.0
# Directions with less of the quiet power than this are empty, as after an average reference.
_RANK_TOLERANCE = 1e-6
_PIECE_SECONDS, _LEVEL_SECONDS = 30.0, 6.0


@dataclass(frozen=True)
class Background:
    """The EEG in some signals, between eye events. The first axis runs over the signals."""

    slope: np.ndarray  # Quiet level of the slope.
    fast: np.ndarray  # Quiet level above the eye's band.
    octaves: np.ndarray  # Power in each band of OCTAVES.
    offset: np.ndarray  # The baseline, or NaN if it wanders.
    peak: np.ndarray  # The largest departure from the baseline, events included.


@dataclass(frozen=True)
class EyeModel:
    """What the adaptive method carries from `fit` to `transform`.

    Without `patterns`, `fit` saw too few eye events to learn from. The sources are then plain sums
    of channels, and each block has to find its own pattern.
    """

    factor: int
    rate: float
    channel_slope: np.ndarray  # (n_channels,)
    spread: bool  # Whether some channels lie far from the eyes.
    filters: np.ndarray  # (n_bands, n_sources, n_channels)
    patterns: np.ndarray | None  # (n_channels, n_sources)
    n_guides: int  # Events are sought in this many leading sources.
    background: Background


def extract_sources(filters: np.ndarray, x: np.ndarray, rate: float) -> np.ndarray:
    """Apply each band's spatial filter to its band of ``(n_channels, n_times)``."""
    mixed = filters @ x
    sources = mixed[-1]
    for step, edge in zip(mixed[:-1] - mixed[1:], _BANDS[1:], strict=False):
        sources = sources + low_passes(step, [edge], rate)[0]
    return sources


def _quiet_slope(pieces: list[np.ndarray], rate: float) -> np.ndarray:
    return quiet_level(np.hstack([slope(piece, rate) for piece in pieces]), rate)


def _away_from(times: np.ndarray, n_times: int, reach: float, rate: float) -> np.ndarray:
    """Weights that fade to almost 0 around events. They stay positive, so that sums exist."""
    return smooth(~around(times, n_times, reach, 1.5 * reach, rate), 0.05, rate) + 0.02


def _band_products(x: np.ndarray, rate: float, keep: np.ndarray | slice = np.s_[:]) -> np.ndarray:
    bands = split_bands(x, _BANDS, rate)[1:-1][..., keep]
    return bands @ bands.swapaxes(1, 2)


def _separate(
    pieces: list[np.ndarray], times: list[np.ndarray], near: list[int], rate: float
) -> tuple[np.ndarray, np.ndarray, int, list[np.ndarray]]:
    """Generalised eigenvectors of the zones against the quiet, on channels of equal quiet level.

    Returns the filters, the patterns, the number of clear sources and the samples' quiet weights.
    """
    lengths, widths = [piece.shape[1] for piece in pieces], np.diff(_BANDS)
    zones = [around(t, n, *ZONE_SECONDS, rate) for t, n in zip(times, lengths, strict=True)]
    weights = [_away_from(t, n, 0.3, rate) for t, n in zip(times, lengths, strict=True)]
    limits = [_away_from(t, n, 0.2, rate) for t, n in zip(times, lengths, strict=True)]
    for _ in range(_ROUNDS):
        level = [x - fit_baseline(x, w**2, rate) for x, w in zip(pieces, weights, strict=True)]
        # Weighting comes before filtering, or blinks would ring into the quiet between them.
        quiet = np.zeros((len(widths), len(level[0]), len(level[0])))
        active, squares = np.zeros_like(quiet), np.concatenate(weights) ** 2
        for x, weight, zone in zip(level, weights, zones, strict=True):
            quiet += _band_products(x * weight, rate) / squares.sum()
            if zone.any():
                active += _band_products(x, rate, zone)
        active /= np.concatenate(zones).sum()
        # A band counts by the independent samples that it holds, not by its power.
        say = widths / np.trace(quiet, axis1=1, axis2=2)
        pooled = np.tensordot(say, quiet, 1)
        power, axes = np.linalg.eigh(pooled)
        full = power > _RANK_TOLERANCE * power[-1]
        whiten = (axes[:, full] / np.sqrt(power[full])).T
        contrast, turns = np.linalg.eigh(whiten @ np.tensordot(say, active, 1) @ whiten.T)
        contrast, turns = contrast[::-1][: len(_CONTRASTS)], turns[:, ::-1][:, : len(_CONTRASTS)]
        patterns = pooled @ whiten.T @ turns
        frontal = np.abs(patterns[near]).max(axis=0) >= _FRONTAL_SHARE * np.abs(patterns).max(
            axis=0
        )
        clear = frontal & (contrast > _CONTRASTS[: len(contrast)])
        clear[0] = True
        kept = clear.copy()
        kept[1:2] |= frontal[1:2] & (len(whiten) >= _ENOUGH_FOR_TWO) & (clear.sum() < 2)
        turns, patterns = turns[:, kept], patterns[:, kept]
        powers = [smooth(smooth(turns.T @ whiten @ x, 0.03, rate) ** 2, 0.1, rate) for x in level]
        usual = _QUIET_POWER * (np.hstack(powers) @ squares)[:, None] / squares.sum()
        weights = [
            limit / np.hypot(1, divide(power, usual).max(axis=0))
            for limit, power in zip(limits, powers, strict=True)
        ]
    seconds = squares.sum() ** 2 / (squares**2).sum() / rate
    filters = [
        _pass_only(turns, whiten @ band @ whiten.T, 2 * width * seconds) @ whiten
        for band, width in zip(quiet, widths, strict=True)
    ]
    return np.array(filters), patterns, int(clear.sum()), weights


def _pass_only(patterns: np.ndarray, covariance: np.ndarray, n_samples: float) -> np.ndarray:
    """The filters that pass each pattern whole, block the others, and let the least EEG through."""
    size = len(covariance)
    shrink = size / (size + 2 * n_samples)
    covariance = (1 - shrink) * covariance * size / np.trace(covariance) + shrink * np.eye(size)
    steered = np.linalg.solve(covariance, patterns)
    return np.linalg.solve(patterns.T @ steered, steered.T)


def _describe(pieces: list[np.ndarray], weights: list[np.ndarray], rate: float) -> Background:
    octaves, peak, levels = 0.0, np.zeros(len(pieces[0])), []
    for x, weight in zip(pieces, weights, strict=True):
        level = x - fit_baseline(x, weight**2, rate)
        octaves = octaves + (split_bands(level * weight, OCTAVES, rate) ** 2).sum(axis=2).T
        peak = np.maximum(peak, np.abs(level).max(axis=1))
        n_parts = max(int(len(weight) / rate / _LEVEL_SECONDS), 1)
        for part in np.array_split(np.arange(len(weight)), n_parts):
            levels.append([np.average(x[:, part], 1, w) for w in (None, weight[part] ** 2)])
    power = np.asarray(octaves) / (np.concatenate(weights) ** 2).sum()
    # After a high-pass filter the plain means agree; without one, at best the quiet means do.
    centres = np.median(levels, axis=0)
    scatter = 1.4826 * np.median(np.abs(levels - centres), axis=0)
    steady = (scatter.min(axis=0) ** 2 < power.sum(axis=1)) & (len(levels) > 2)
    return Background(
        _quiet_slope(pieces, rate),
        quiet_level(np.hstack([fast_part(x, rate) for x in pieces]), rate),
        power,
        np.where(steady, np.choose(scatter.argmin(axis=0), centres), np.nan),
        peak,
    )


def learn_eyes(
    stretches: list[np.ndarray], sfreq: float, above: list[int], others: list[int]
) -> EyeModel:
    """Fit the model to continuous stretches, each of shape ``(n_channels, n_times)``.

    `above` are rows that see a blink alike, and `others` further rows near the eyes, such as EOG.
    With neither, any row may show the eyes.
    """
    factor = decimation(sfreq)
    rate, pieces = sfreq / factor, []
    for stretch in stretches:
        n_pieces = int(np.ceil(stretch.shape[1] / sfreq / _PIECE_SECONDS))
        pieces += [downsample(part, factor) for part in np.array_split(stretch, n_pieces, axis=1)]
    level = _quiet_slope(pieces, rate)
    rows = np.eye(len(level))
    near = [row for row in above + others if level[row] > 0] or list(range(len(rows)))
    spread = 0 < len(above) < np.count_nonzero(level) - len(others)
    plain = guides = rows[near]
    if level[above].any():
        # A noisy electrode gets little say in the frontal mean.
        say = divide(np.ones(len(above)), level[above] / level[above].max()) ** 2
        plain = (say / say.sum() @ rows[above])[None]
        guides = np.vstack([guides, plain])

    def events_in(signals: list[np.ndarray], threshold: float) -> tuple[list[np.ndarray], int]:
        usual = _quiet_slope(signals, rate)
        found = [
            keep_ocular(find_events(s, usual, threshold, rate), s, x, level, spread, rate)
            for s, x in zip(signals, pieces, strict=True)
        ]
        return [events.times for events in found], sum(events.count(rate) for events in found)

    times, count = events_in([guides @ x for x in pieces], _CANDIDATE)
    if count >= _FEWEST_EVENTS:
        scaled = [divide(x, level[:, None]) for x in pieces]
        filters, patterns, n_clear, weights = _separate(scaled, times, near, rate)
        filters, patterns = divide(filters, level), patterns * level[:, None]
        sources = [extract_sources(filters, x, rate) for x in pieces]
        if events_in([s[:n_clear] for s in sources], _CONFIRMED)[1] >= _FEWEST_EVENTS:
            background = _describe(sources, weights, rate)
            return EyeModel(factor, rate, level, spread, filters, patterns, n_clear, background)
    weights = [_away_from(t, x.shape[1], 0.5, rate) for t, x in zip(times, pieces, strict=True)]
    background = _describe([plain @ x for x in pieces], weights, rate)
    return EyeModel(factor, rate, level, spread, plain[None], None, len(plain), background)
