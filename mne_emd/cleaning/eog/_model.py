"""Learn how a recording's eye signals reach its channels, and how large the EEG beneath them is."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from ..._signal.frames import Frames
from ._channels import Sites
from ._events import fast_part, find_events, quiet_level, slope
from ._field import Judge
from ._signals import (
    DRIFTS,
    decimation,
    divide,
    downsample,
    fit_baseline,
    largest_steps,
    sound_spans,
    split_bands,
)
from ._spatial import Unmixer, away_from, separate

# The EEG's power is tabulated in these octaves, in hertz, and in what lies below and above.
OCTAVES = (0.35, 0.7, 1.4, 2.8, 5.6, 11.2)
# A shorter signal cannot hold a blink and the baseline beside it.
FEWEST_SECONDS = 0.25
# Patterns come from events above the first score, and stand if they lift enough of them above the
# second. Clean EEG reaches the first a few times a minute, and the second hardly ever.
_CANDIDATE, _CONFIRMED, _FEWEST_EVENTS = 4.5, 7.0, 3
# Below this octave, EEG grows by at most this factor from one to the next. More is restless eyes.
_THETA, _STEEPEST = 4, 2.0
# Beside an EOG lead, most of what a source holds between events is the eye too. This share is EEG.
_LEAD_SHARE = 0.4
# A source's slope is never taken to be quieter than this share of the channel's that it reaches
# best. Smaller events are not worth finding.
_NEGLIGIBLE = 0.15
# A baseline is steady if it scatters less than the EEG, or than this share of the largest event.
_STEADY = 0.1
# Times with this many times the median power, such as seizures and movements, are not background.
_UNUSUAL = 3.0
_PIECE_SECONDS, _LEVEL_SECONDS = 30.0, 6.0
_MEDIAN_TO_STD = 1.4826


@dataclass(frozen=True)
class Background:
    """The EEG in some signals, between eye events. The first axis runs over the signals."""

    slope: np.ndarray  # Quiet level of the slope.
    fast: np.ndarray  # Quiet level above the eye's band.
    octaves: np.ndarray  # Power in each band of OCTAVES.
    offset: np.ndarray  # The baseline, or NaN if it wanders.
    drift: np.ndarray  # The frequency below which the baseline follows the signal, in hertz.
    peak: np.ndarray  # The largest departure from the baseline, events included.


@dataclass(frozen=True)
class EyeModel:
    """What the adaptive method carries from `fit` to `transform`.

    Without an `unmixer`, `fit` saw too few eye events to learn from. The sources are then the sums
    of channels in `plain`, and each block has to find its own pattern.
    """

    factor: int
    rate: float
    limits: np.ndarray  # (n_channels,), the steps that mark garbage.
    judge: Judge
    plain: np.ndarray  # (n_sums, n_channels)
    unmixer: Unmixer | None
    n_guides: int  # Events are sought in this many leading sources.
    background: Background


def _quiet_slope(pieces: list[np.ndarray], rate: float) -> np.ndarray:
    return quiet_level(np.hstack([slope(piece, rate) for piece in pieces]), rate)


def _quiet_fast(pieces: list[np.ndarray], rate: float) -> np.ndarray:
    return quiet_level(np.hstack([fast_part(piece, rate) for piece in pieces]), rate)


def _usual_octaves(level: list[np.ndarray], weights: list[np.ndarray], rate: float) -> np.ndarray:
    """Each row's power in each band, without the times when it is far above its median."""
    squares = np.concatenate(weights) ** 2
    frames = Frames(len(squares), _LEVEL_SECONDS * rate)
    each = zip(level, weights, strict=True)
    power = frames.mean(np.dstack([split_bands(x * w, OCTAVES, rate) ** 2 for x, w in each]))
    share = frames.mean(squares)
    total = power.sum(axis=0) / share
    usual = total <= _UNUSUAL * np.median(total, axis=1, keepdims=True)
    return ((power * usual).sum(axis=2) / (usual @ share)).T


def _levels(joined: np.ndarray, squares: np.ndarray, rate: float) -> tuple[np.ndarray, np.ndarray]:
    """Centre and scatter of each row's local means: of all samples, and of the quiet ones."""
    frames = Frames(len(squares), _LEVEL_SECONDS * rate)
    plain = ndimage.gaussian_filter1d(frames.mean(joined), 1.0)  # Longer than a gaze is held.
    levels = np.array([plain, frames.mean(joined * squares) / frames.mean(squares)])
    centres = np.median(levels, axis=2)
    scatter = _MEDIAN_TO_STD * np.median(np.abs(levels - centres[..., None]), axis=2)
    return centres, scatter if plain.shape[1] > 2 else np.full_like(scatter, np.inf)


def _steady_offset(
    joined: np.ndarray, witness: np.ndarray, squares: np.ndarray, tolerance: np.ndarray, rate: float
) -> np.ndarray:
    """Each row's baseline, or NaN if it scatters by more than `tolerance`.

    After a high-pass filter the plain mean is 0, and the dips between blinks are the eye's too.
    Without one, at best the quiet means agree. Filters often pass an EOG lead by, so the cleaned
    channel `witness` tells which it is.
    """
    centres, scatter = _levels(joined, squares, rate)
    plain, quiet = np.abs(_levels(witness, squares, rate)[0])
    restless = (np.abs(centres[0]) < tolerance / 4) & (scatter[0] < scatter[1])
    filtered = (plain < quiet / 2) | restless
    return np.where(np.where(filtered, *scatter) < tolerance, np.where(filtered, *centres), np.nan)


def _describe(
    pieces: list[np.ndarray],
    weights: list[np.ndarray],
    rate: float,
    witness: np.ndarray | None = None,
) -> Background:
    each = list(zip(pieces, weights, strict=True))
    levels = [[x - fit_baseline(x, w**2, rate, drift) for x, w in each] for drift in DRIFTS]
    octaves = np.array([_usual_octaves(level, weights, rate) for level in levels])
    peak = np.abs(np.hstack(levels[0])).max(axis=1)
    tolerance = np.maximum(np.sqrt(octaves[0].sum(axis=1)), _STEADY * peak)
    joined, squares = np.hstack(pieces), np.concatenate(weights) ** 2
    offset = _steady_offset(
        joined, joined if witness is None else witness, squares, tolerance, rate
    )
    # The stiffest baseline that leaves no more drift than there is delta.
    wanders = (octaves[..., 0] > octaves[..., 1:3].sum(axis=2)) & np.isnan(offset)
    choice = wanders[:-1].sum(axis=0)
    return Background(
        _quiet_slope(pieces, rate),
        _quiet_fast(pieces, rate),
        octaves[choice, np.arange(len(choice))],
        offset,
        np.take(DRIFTS, choice),
        peak,
    )


def _discount_eyes(
    found: Background, pieces: list[np.ndarray], unmixer: Unmixer, sites: Sites
) -> Background:
    """Correct the background of learned sources, in which the eyes are never quite at rest."""
    octaves = found.octaves * (_LEAD_SHARE if sites.leads else 1.0)
    for band in reversed(range(_THETA)):
        octaves[:, band] = np.minimum(octaves[:, band], _STEEPEST * octaves[:, band + 1])
    rows = np.abs(unmixer.weights[: sites.n_cleaned]).argmax(axis=0)
    reach = np.abs(unmixer.patterns[rows, np.arange(len(rows))]) / _NEGLIGIBLE
    fast = _quiet_fast([x[rows] for x in pieces], unmixer.rate)
    return replace(
        found,
        slope=np.maximum(found.slope, divide(unmixer.scale[rows], reach)),
        fast=np.maximum(found.fast, divide(fast, reach)),
        octaves=octaves,
    )


def _sound_pieces(
    stretches: list[np.ndarray], sfreq: float, sites: Sites
) -> tuple[list[np.ndarray], np.ndarray]:
    """The stretches at the working rate without garbage, and the steps that mark it."""
    factor, pieces = decimation(sfreq), []
    for stretch in stretches:
        n_pieces = int(np.ceil(stretch.shape[1] / sfreq / _PIECE_SECONDS))
        pieces += [downsample(part, factor) for part in np.array_split(stretch, n_pieces, axis=1)]
    rate = sfreq / factor
    limits = largest_steps(pieces, rate)
    if sites.scalp:  # A lead may hold next to nothing between blinks.
        least = np.median(limits[sites.scalp]) * (limits[sites.leads] > 0)
        limits[sites.leads] = np.maximum(limits[sites.leads], least)
    parts = [x[:, span] for x in pieces for span in sound_spans(x, limits, rate)]
    sound = [x for x in parts if x.shape[1] >= FEWEST_SECONDS * rate and np.ptp(x, axis=1).any()]
    return sound or pieces, limits


def _plain_sums(level: np.ndarray, sites: Sites) -> tuple[np.ndarray, np.ndarray]:
    """Weights of the signals in which to seek events: all that may serve, and the safest."""
    rows = np.eye(len(level))
    near = [row for row in sites.near if level[row] > 0] or list(range(len(rows)))
    if not level[sites.above].any():
        return rows[near], rows[near]
    # A noisy electrode gets little say in the frontal mean.
    say = divide(np.ones(len(sites.above)), level[sites.above] / level[sites.above].max()) ** 2
    mean = say / say.sum() @ rows[sites.above]
    return np.vstack([rows[near], mean]), np.vstack([mean, rows[sites.leads]])


def learn_eyes(stretches: list[np.ndarray], sfreq: float, sites: Sites) -> EyeModel:
    """Fit the model to continuous stretches, each of shape ``(n_channels, n_times)``."""
    factor = decimation(sfreq)
    rate = sfreq / factor
    pieces, limits = _sound_pieces(stretches, sfreq, sites)
    level = _quiet_slope(pieces, rate)
    judge = Judge(sites, level, rate)
    guides, plain = _plain_sums(level, sites)

    def events_in(signals: list[np.ndarray], threshold: float) -> tuple[list[np.ndarray], bool]:
        usual = _quiet_slope(signals, rate)
        found = [
            judge.keep_ocular(find_events(s, usual, threshold, rate), s, x)
            for s, x in zip(signals, pieces, strict=True)
        ]
        count = sum(len(events.movements(rate)) for events in found)
        return [events.times for events in found], count >= _FEWEST_EVENTS

    times, enough = events_in([guides @ x for x in pieces], _CANDIDATE)
    if enough:
        near = np.flatnonzero(guides.any(axis=0)).tolist()
        unmixer, n_clear, weights = separate(pieces, times, level, near, rate)
        sources = [unmixer(x) for x in pieces]
        if events_in([s[:n_clear] for s in sources], _CONFIRMED)[1]:
            row = np.abs(unmixer.weights[: sites.n_cleaned, 0]).argmax()
            found = _describe(sources, weights, rate, np.hstack([x[[row]] for x in pieces]))
            background = _discount_eyes(found, pieces, unmixer, sites)
            return EyeModel(factor, rate, limits, judge, plain, unmixer, n_clear, background)
    weights = [away_from(t, x.shape[1], 0.5, rate) for t, x in zip(times, pieces, strict=True)]
    background = _describe([plain @ x for x in pieces], weights, rate)
    return EyeModel(factor, rate, limits, judge, plain, None, len(plain), background)
