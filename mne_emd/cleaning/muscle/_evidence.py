"""Where there is noise, and how much: read off the spectrum above the denoiser's cut-off.

Frequencies here are in multiples of the cut-off and times in its periods, so that 1 stands for
30 Hz or 1/30 s by default. A ramp (low, high) turns a ratio into a verdict from 0 to 1.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from ..._signal.frames import Frames, ramp, ratio, smooth

FRAME = 1.875  # Periods from frame to frame: 16 frames a second.
_WINDOW = 7.5  # A quarter of a second resolves both the edge of a burst and the bands below.
_SHORT, _LONG = 4.0, 32.0  # Frames over which bursts and steady noise are judged.

_LONGEST_PRODUCT = 80  # Samples up to which a matrix product is quicker than an FFT.
_CACHED = 2**16  # Samples of windows that are transformed at a time, to stay in the CPU's cache.

_BRAIN, _EDGE, _NEAR = (0.4, 0.8), (1.0, 4 / 3), (1.2, 2.4)
# The least of these is the floor of steady noise. No mains line can fill them all.
_FLOORS = (_EDGE, (4 / 3, 1.6), (1.6, 1.87), (1.87, 2.27), (2.27, 3.0))
# At low rates little of a flat spectrum shows as excess. Scale that up, but not beyond this.
_LEAST_VISIBLE = 0.2

# The excess, as a share of all energy, that proves noise within a moment; over a longer time; and
# in a moment that also stands out from the channel's background by _RISE.
_PLAIN, _STEADY, _FAINT, _RISE = (0.08, 0.2), (0.015, 0.04), (0.005, 0.015), (2.0, 4.0)
_WITHIN = (0.3, 0.7)  # The moment against the longer time, lest a burst count before it starts.
# A recording that was low-passed has no excess. There a burst must stand out further, be flat
# against the brain's band, which spikes and seizures are not, and hold a share of all energy.
_LEAP, _FLAT, _SHARE = (6.0, 14.0), (0.35, 0.7), (0.1, 0.25)
# A rhythm just below the cut-off leaks into the edge. Unlike muscle, it misses its outer half.
_OUTER, _REACHES = (1.17, 4 / 3), (0.15, 0.4)
_NEAR_TO_EDGE = 1.3  # Muscle is at most this much denser at the cut-off than above it.
_FLOOR_BIAS = 1.4  # The least of several estimates is too low by about this.


class Levels(NamedTuple):
    """Each is ``(n_signals, n_frames)``: four spectral densities, three energies, the floor."""

    brain: np.ndarray
    edge: np.ndarray
    outer: np.ndarray
    near: np.ndarray
    total: np.ndarray
    high: np.ndarray
    excess: np.ndarray  # Beyond a spectrum that falls from the edge as 1/f², as a brain's does.
    floor: np.ndarray


def _band_mean(freqs: np.ndarray, band: tuple[float, float]) -> np.ndarray:
    """Weights that average a band, or take the nearest bin if it holds none."""
    inside = (freqs >= band[0]) & (freqs < band[1])
    inside[np.abs(freqs - np.mean(band)).argmin()] = True
    return inside / inside.sum()


def _padded(size: int) -> int:
    """The length of the transform of a window."""
    return size if size <= _LONGEST_PRODUCT else int(fft.next_fast_len(size, real=True))


@lru_cache(maxsize=32)
def _weights(size: int, rate: float) -> tuple[np.ndarray, np.ndarray]:
    """A window, and the matrix to the levels from the squared parts of a spectrum of steps."""
    window, n_fft = np.hanning(size + 2)[1:-1], _padded(size)
    freqs = fft.rfftfreq(n_fft, 1 / rate)[1:]
    step, edge = rate / n_fft, _band_mean(freqs, _EDGE)
    beyond = freqs >= _EDGE[1]
    excess = beyond - edge * np.sum(beyond * (np.mean(_EDGE) / freqs) ** 2)
    rows = [
        _band_mean(freqs, _BRAIN),
        edge,
        _band_mean(freqs, _OUTER),
        _band_mean(freqs, _NEAR),
        np.full(len(freqs), step),
        step * (freqs >= min(_NEAR[0], 0.5 * (1 + freqs[-1]))),
        step * excess / max(excess.mean(), _LEAST_VISIBLE),
        edge,
        *(_band_mean(freqs, band) for band in _FLOORS[1:] if band[0] < 0.42 * rate),
    ]
    density = 2 / (rate * (window @ window) * (2 * np.sin(np.pi * freqs / rate)) ** 2)
    weights = np.pad(np.array(rows) * density, ((0, 0), (1, 0)))
    window = np.pad(window, (0, n_fft - size))
    return window.astype(np.float32), np.repeat(weights, 2, axis=1).astype(np.float32)


@lru_cache(maxsize=32)
def _windowed_transform(size: int, rate: float) -> np.ndarray:
    """The matrix from samples to the real and imaginary parts of their windowed spectrum."""
    return fft.rfft(np.diag(_weights(size, rate)[0])).view(np.float32)


def measure(x: np.ndarray, frames: Frames, rate: float) -> Levels:
    """The levels of ``(n_signals, n_times)``, which has at least 4 samples."""
    size = min(round(_WINDOW * rate), x.shape[-1] - 1)
    window, weights = _weights(size, rate)
    starts = np.clip(np.round(frames.centres - size / 2).astype(int), 0, x.shape[-1] - 1 - size)
    levels, length = np.empty((len(weights), len(x), len(starts))), len(window)
    step = min(max(_CACHED // (len(starts) * length), 1), len(x))
    scaled = np.zeros((step, x.shape[-1] - 1 + length - size), np.float32)
    pieces = sliding_window_view(scaled, length, axis=-1)
    for first in range(0, len(x), step):
        # Differencing keeps offsets and slow waves from leaking into the high bands. Single
        # precision is then enough, in units of each row's largest step.
        steps = x[first : first + step, 1:] - x[first : first + step, :-1]
        units = np.abs(steps).max(axis=-1, keepdims=True)
        np.multiply(steps, ratio(1.0, units), out=scaled[: len(steps), : steps.shape[1]])
        some = pieces[: len(steps), starts]
        if size <= _LONGEST_PRODUCT:
            parts = some @ _windowed_transform(size, rate)
        else:
            parts = fft.rfft(np.multiply(some, window, out=some)).view(np.float32)
        found = weights @ np.square(parts, out=parts).swapaxes(1, 2)
        np.multiply(found.swapaxes(0, 1), units**2, out=levels[:, first : first + step])
    return Levels._make([*smooth(levels[:7], _SHORT), smooth(levels[7:], _LONG).min(axis=0)])


def burst_at_edge(now: Levels, background: Levels) -> np.ndarray:
    """The verdict that needs nothing of the spectrum beyond the band just above the cut-off."""
    edge, outer, brain = smooth(np.array([now.edge, now.outer, now.brain]), 2 * _SHORT)
    return (
        ramp(ratio(now.edge, background.edge), *_LEAP)
        * ramp(ratio(edge, brain), *_FLAT)
        * ramp(ratio(outer, edge), *_REACHES)
        * ramp(ratio(now.edge, now.total), *_SHARE)
    )


def noisiness(now: Levels, background: Levels, at_edge: np.ndarray) -> np.ndarray:
    """From 0, where the signal must be left alone, to 1, where it is surely noisy."""
    total, high, excess = smooth(np.array([now.total, now.high, now.excess]), _LONG)
    share, rise = ratio(now.excess, now.total), ratio(now.high, background.high)
    verdicts = (
        ramp(share, *_PLAIN),
        ramp(ratio(excess, total), *_STEADY) * ramp(ratio(now.high, high), *_WITHIN),
        ramp(share, *_FAINT) * ramp(rise, *_RISE),
        at_edge,
    )
    return smooth(np.max(verdicts, axis=0), _SHORT)


def noise_densities(
    now: Levels, background: Levels, at_edge: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Spectral densities of the steady noise, and of what a burst adds to the background."""
    steady = np.minimum(_FLOOR_BIAS * np.minimum(now.floor, background.floor), now.edge)
    rise = now.edge - background.edge
    most = np.maximum(_NEAR_TO_EDGE * (now.near - background.near), at_edge * rise)
    burst = np.minimum(rise, most)
    return steady, smooth(np.maximum(burst, 0), _SHORT)
