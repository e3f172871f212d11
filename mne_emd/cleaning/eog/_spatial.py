"""Learn the eyes' patterns, and the spatial filters that draw their sources from the channels."""

from dataclasses import dataclass

import numpy as np

from ._events import quiet_level, slope
from ._signals import around, divide, fit_baseline, low_passes, smooth, split_bands

# Seconds before and after an event that always belong to its zone.
ZONE_SECONDS = (0.5, 0.7)
# Drift, delta, theta and alpha have different fields, so each band gets its own spatial filter.
_BANDS = (0.15, 1.2, 3.0, 7.0, 14.0)
# Power in the zones over power outside them, for the first, second and third source to count.
_CONTRASTS = np.array([0.0, 2.5, 6.0])
# The second also counts if its slope reaches this many quiet levels at so many events.
_LEAP, _FEWEST_LEAPS = 5.0, 4
# With this many channels a second source costs little EEG, and catches small sideways movements.
_ENOUGH_FOR_TWO = 6
# A further source must reach a channel near the eyes with this share of its largest weight.
_FRONTAL_SHARE = 0.5
# Each round takes the quiet samples from the sources of the round before.
_ROUNDS = 4
# Samples count as quiet up to this multiple of the sources' quiet power.
_QUIET_POWER = 2.0
# Where the rest of the head exceeds its median power by this factor, samples count for less.
_DISTURBED = 4.0
# Directions with less of the power than this are empty, as after an average reference. Those that
# only the eyes fill, as with a spotless EOG, are given this much of the quiet power.
_RANK_TOLERANCE, _QUIET_FLOOR = 1e-6, 1e-4
# A channel is left out of a block's filter if what the others cannot explain of it has grown by
# this factor in power, against that of a typical channel. So few are left out at most.
_FAULTY, _STILL_FAULTY, _MOST_FAULTY = 16.0, 2.0, 3


def _bands(x: np.ndarray, rate: float) -> np.ndarray:
    return split_bands(x, _BANDS, rate)[1:-1]


def _pass_only(patterns: np.ndarray, precision: np.ndarray) -> np.ndarray:
    """The filters that pass each pattern whole, block the others, and let the least EEG through."""
    steered = precision @ patterns
    return np.linalg.solve(patterns.T @ steered, steered.T)


@dataclass(frozen=True)
class Unmixer:
    """Turns ``(n_channels, n_times)`` into ``(n_sources, n_times)``."""

    scale: np.ndarray  # (n_channels,): the unit of each channel in what follows; 0 if it is flat.
    weights: np.ndarray  # (n_channels, n_sources): the patterns.
    precisions: np.ndarray  # (n_bands, n_channels, n_channels): the EEG's inverse covariance.
    rate: float

    @property
    def patterns(self) -> np.ndarray:
        """In the channels' own units."""
        return self.weights * self.scale[:, None]

    def __call__(self, x: np.ndarray) -> np.ndarray:
        x = divide(x, self.scale[:, None])
        each = zip(self.precisions, _bands(x, self.rate), strict=True)
        limits = np.full(len(x), _FAULTY)
        mixed = np.array([self._filters(precision, band, limits) for precision, band in each]) @ x
        sources = mixed[-1]
        for step, edge in zip(mixed[:-1] - mixed[1:], _BANDS[1:-1], strict=True):
            sources = sources + low_passes(step, [edge], self.rate)[0]
        return sources

    def _filters(self, precision: np.ndarray, band: np.ndarray, limits: np.ndarray) -> np.ndarray:
        """One band's filters, which do without channels that have gone bad since `fit`.

        The `limits` of those channels are lowered for the faster bands, which a fault leaks into.
        """
        filters = _pass_only(self.weights, precision)
        # With few channels to spare, there is no telling which of them is at fault.
        for _ in range(min(_MOST_FAULTY, int(np.count_nonzero(self.scale)) - len(filters) - 2)):
            blind = precision - precision @ self.weights @ filters
            usual = np.diag(blind) * (np.diag(blind) > _RANK_TOLERANCE * np.diag(precision))
            # Real blinks differ a little from their pattern, so their peaks must not count.
            growth = divide(np.median((blind @ band) ** 2, axis=1), usual)
            row = np.where(growth > limits, growth, 0).argmax()
            if growth[row] <= limits[row]:
                break
            limits[row] = _STILL_FAULTY
            added, column = growth[row] / usual[row], precision[row]
            precision = precision - np.outer(column, column) / (1 / added + column[row])
            filters = _pass_only(self.weights, precision)
        return filters


def away_from(times: np.ndarray, n_times: int, reach: float, rate: float) -> np.ndarray:
    """Weights that fade to almost 0 around events. They stay positive, so that sums exist."""
    return smooth(~around(times, n_times, reach, 1.5 * reach, rate), 0.05, rate) + 0.02


def _covariances(bands: np.ndarray, weights: np.ndarray) -> np.ndarray:
    return (bands * weights[:, None]) @ bands.swapaxes(1, 2)


def _undisturbed(bands: np.ndarray, rest: np.ndarray, rate: float) -> np.ndarray:
    """Weights, per band and sample, that cap the power seen through the filters `rest`."""
    power = smooth(np.array([((rest @ band) ** 2).sum(axis=0) for band in bands]), 0.3, rate)
    return 1 / np.maximum(divide(power, _DISTURBED * np.median(power, axis=1, keepdims=True)), 1)


def _eigenvectors(active: np.ndarray, quiet: np.ndarray) -> tuple[np.ndarray, ...]:
    """Contrasts, filters and patterns, largest contrast first; the filters whiten `quiet`."""
    size = np.sqrt(np.diag(quiet))
    active, quiet = (divide(matrix, np.outer(size, size)) for matrix in (active, quiet))
    power, axes = np.linalg.eigh(quiet + divide(active, np.trace(active) / np.trace(quiet)))
    axes = axes[:, power > _RANK_TOLERANCE * power[-1]]
    power, turns = np.linalg.eigh(axes.T @ quiet @ axes)
    axes, root = axes @ turns, np.sqrt(np.maximum(power, _QUIET_FLOOR))
    contrast, turns = np.linalg.eigh((axes / root).T @ active @ (axes / root))
    filters = divide((axes / root @ turns).T[::-1], size)
    return contrast[::-1], filters, (axes * root @ turns)[:, ::-1] * size[:, None]


def _steps_out(source: list[np.ndarray], times: list[np.ndarray], rate: float) -> bool:
    """Whether a source leaps at several events, as one does whose gaze never returns to rest."""
    slopes = [slope(piece, rate) for piece in source]
    leaps = np.concatenate([x[0, events] for x, events in zip(slopes, times, strict=True)])
    return np.sum(np.abs(leaps) > _LEAP * quiet_level(np.hstack(slopes), rate)) >= _FEWEST_LEAPS


def _shrunk_inverse(covariance: np.ndarray, n_samples: float) -> np.ndarray:
    size = len(covariance)
    shrink = size / (size + 2 * n_samples)
    covariance = (1 - shrink) * covariance + shrink * np.eye(size) * np.median(np.diag(covariance))
    return np.linalg.inv(covariance)


def separate(
    pieces: list[np.ndarray],
    times: list[np.ndarray],
    scale: np.ndarray,
    near: list[int],
    rate: float,
) -> tuple[Unmixer, int, list[np.ndarray]]:
    """Generalised eigenvectors of the zones around `times` against the quiet between them.

    Returns the unmixer, the number of its sources that are clear, and the samples' quiet weights.
    """
    pieces, widths = [divide(x, scale[:, None]) for x in pieces], np.diff(_BANDS)
    each = [(events, x.shape[1]) for events, x in zip(times, pieces, strict=True)]
    zones = np.concatenate([around(*piece, *ZONE_SECONDS, rate) for piece in each])
    weights = [away_from(*piece, 0.3, rate) for piece in each]
    limits = [away_from(*piece, 0.2, rate) for piece in each]
    rest = None
    for _ in range(_ROUNDS):
        level = [x - fit_baseline(x, w**2, rate) for x, w in zip(pieces, weights, strict=True)]
        bands, squares = np.dstack([_bands(x, rate) for x in level]), np.concatenate(weights) ** 2
        trust = np.ones_like(bands[:, 0]) if rest is None else _undisturbed(bands, rest, rate)
        active = _covariances(bands, trust * zones) / (trust @ zones)[:, None, None]
        # Weighting comes before filtering, or blinks would ring into the quiet between them.
        bands = np.dstack([_bands(x * w, rate) for x, w in zip(level, weights, strict=True)])
        quiet = _covariances(bands, trust) / (trust @ squares)[:, None, None]
        # A band counts by the independent samples that it holds, not by its power. The slowest one
        # waits until it is known where electrodes settle or sway.
        say = divide(widths, np.trace(quiet, axis1=1, axis2=2))
        say[0] *= rest is not None
        contrast, filters, patterns = _eigenvectors(
            *(np.tensordot(say, c, 1) for c in (active, quiet))
        )
        rest = filters[2:]
        size = np.abs(patterns[:, : len(_CONTRASTS)])
        frontal = size[near].max(axis=0) >= _FRONTAL_SHARE * size.max(axis=0)
        clear = frontal & (contrast[: len(frontal)] > _CONTRASTS[: len(frontal)])
        clear[0] = True
        if len(clear) > 1 and frontal[1]:
            clear[1] |= _steps_out([filters[1:2] @ x for x in pieces], times, rate)
        kept = clear.copy()
        kept[1:2] |= frontal[1:2] & (len(filters) >= _ENOUGH_FOR_TWO) & (clear.sum() < 2)
        rows = np.flatnonzero(kept)
        powers = [smooth(smooth(filters[rows] @ x, 0.03, rate) ** 2, 0.1, rate) for x in level]
        usual = _QUIET_POWER * (np.hstack(powers) @ squares)[:, None] / squares.sum()
        weights = [
            limit / np.hypot(1, divide(power, usual).max(axis=0))
            for limit, power in zip(limits, powers, strict=True)
        ]
    seconds = squares.sum() ** 2 / (squares**2).sum() / rate
    precisions = [
        filters.T @ _shrunk_inverse(filters @ band @ filters.T, 2 * width * seconds) @ filters
        for band, width in zip(quiet, widths, strict=True)
    ]
    return Unmixer(scale, patterns[:, rows], np.array(precisions), rate), int(clear.sum()), weights
