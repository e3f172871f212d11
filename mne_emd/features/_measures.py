"""What can be measured on a mode. Each measure is 0 for a mode of zeros."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ..hilbert import instantaneous

# Name -> the power of the signal's unit that it carries.
MEASURES = {
    "bam": 0,
    "bfm": 0,
    "mean_frequency": 0,
    "median_frequency": 0,
    "energy": 2,
    "energy_share": 0,
    "variance": 2,
    "skewness": 0,
    "kurtosis": 0,
    "median_amplitude": 1,
    "high_amplitude": 1,
    "median_share": 0,
    "amplitude_variation": 0,
}
SIGNED = ("skewness",)

# Share of the samples at each end that rates of change leave out. The Hilbert transform joins the
# two ends, and the step between them would outweigh the whole bandwidth of a slow mode.
_END_SHARE = 0.025
# Samples measured at a time, so that the work arrays stay in cache.
_BATCH_SIZE = 2**15
# A logarithm's floor, against the largest value among a signal's modes: below any mode that exists.
_FLOOR = 1e-12


def _ratio(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.divide(a, b, out=np.zeros(a.shape), where=b > 0)


def _dot(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.einsum("...t,...t->...", a, b)


def _share(values: np.ndarray) -> np.ndarray:
    return _ratio(values, values.sum(axis=-1, keepdims=True))


def _quantile(ordered: np.ndarray, q: float) -> np.ndarray:
    """As `numpy.quantile`, for sorted rows: one sort is faster than its partitions."""
    position = q * (ordered.shape[-1] - 1)
    below, above = ordered[..., int(position)], ordered[..., int(np.ceil(position))]
    return below + (position % 1) * (above - below)


class _Modes:
    """Modes of shape ``(..., n_modes, n_times)``, with each measure as a lazy attribute."""

    def __init__(self, modes: np.ndarray, sfreq: float) -> None:
        self._modes, self._sfreq, self._n_times = modes, sfreq, modes.shape[-1]
        self._amplitude, phase, _ = instantaneous(modes, sfreq=sfreq)
        # Rates of change are steps between neighbouring samples, and so is the power they get.
        end = int(_END_SHARE * self._n_times)
        self._inner = self._amplitude[..., end : self._n_times - end]
        self._to_hertz = sfreq / (2 * np.pi)
        self._turns = np.diff(phase[..., end : self._n_times - end])
        self._power = self._inner[..., 1:] * self._inner[..., :-1]
        self._total = self._power.sum(axis=-1)

    @cached_property
    def _mean_turn(self) -> np.ndarray:
        return _ratio(_dot(self._turns, self._power), self._total)

    @cached_property
    def _ordered(self) -> np.ndarray:
        return np.sort(self._amplitude)

    @cached_property
    def _standard(self) -> np.ndarray:
        centred = self._modes - self._modes.mean(axis=-1, keepdims=True)
        spread = np.sqrt(_dot(centred, centred) / self._n_times)
        return centred / np.where(spread > 0, spread, 1.0)[..., None]

    @property
    def bam(self) -> np.ndarray:
        steps = np.diff(self._inner)
        return self._to_hertz * np.sqrt(_ratio(_dot(steps, steps), self._total))

    @property
    def bfm(self) -> np.ndarray:
        # The chord, not the arc: with BAM's step it makes up the analytic signal's own step, also
        # where the phase slips within a sample.
        chords = 2 * np.sin(0.5 * (self._turns - self._mean_turn[..., None]))
        return self._to_hertz * np.sqrt(_ratio(_dot(chords**2, self._power), self._total))

    @property
    def mean_frequency(self) -> np.ndarray:
        return self._to_hertz * self._mean_turn

    @property
    def median_frequency(self) -> np.ndarray:
        return self._to_hertz * _quantile(np.sort(self._turns), 0.5)

    @cached_property
    def energy(self) -> np.ndarray:
        return _dot(self._modes, self._modes) / self._sfreq

    @property
    def energy_share(self) -> np.ndarray:
        return _share(self.energy)

    @property
    def variance(self) -> np.ndarray:
        return self._modes.var(axis=-1)

    @property
    def skewness(self) -> np.ndarray:
        return _dot(self._standard**2, self._standard) / self._n_times

    @property
    def kurtosis(self) -> np.ndarray:
        squares = self._standard**2
        return _dot(squares, squares) / self._n_times

    @property
    def median_amplitude(self) -> np.ndarray:
        return _quantile(self._ordered, 0.5)

    @property
    def high_amplitude(self) -> np.ndarray:
        return _quantile(self._ordered, 0.9)

    @property
    def median_share(self) -> np.ndarray:
        return _share(self.median_amplitude**2)

    @property
    def amplitude_variation(self) -> np.ndarray:
        return _ratio(self._amplitude.std(axis=-1), self._amplitude.mean(axis=-1))


def measure(modes: np.ndarray, sfreq: float, names: Sequence[str]) -> np.ndarray:
    """Turn ``(..., n_modes, n_times)``, without the residue, into ``(..., n_modes, n_names)``."""
    signals = modes.reshape(-1, *modes.shape[-2:])
    values = np.zeros((*signals.shape[:2], len(names)))
    if modes.shape[-1] > 1:
        step = max(_BATCH_SIZE // signals[0].size, 1)
        for start in range(0, len(signals), step):
            batch = _Modes(signals[start : start + step], sfreq)
            values[start : start + step] = np.stack([getattr(batch, n) for n in names], axis=-1)
    return values.reshape(*modes.shape[:-1], len(names))


def take_logs(values: np.ndarray, names: Sequence[str]) -> np.ndarray:
    """Finite logarithms of a result of `measure`. Signed measures stay as they are."""
    largest = values.max(axis=-2, keepdims=True)
    # A flat signal has no scale of its own, so it gets one below that of any recording.
    largest = np.where(largest > 0, largest, _FLOOR ** np.array([MEASURES[n] for n in names]))
    return np.where(np.isin(names, SIGNED), values, np.log(np.maximum(values, _FLOOR * largest)))
