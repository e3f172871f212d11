"""Waves that leave the baseline and come back, such as K-complexes, slow waves and blinks.

A wave with a net area has energy at the lowest frequencies, so a split by frequency alone would
take part of it for drift and leave dips beside it. As in `_adaptive`, times are in periods of the
cut-off, frequencies are in multiples of it, and `rate` is the number of samples in a period.
"""

import numpy as np
from scipy.linalg import solveh_banded
from scipy.ndimage import grey_opening

from ..._signal.frames import ramp, ratio, smooth

# The baseline follows a large wave only if it is slower than this. Sleep's begin at 0.5 Hz.
_FOLLOWS = 1 / 3
_CALM = 0.2  # Where nothing is large, the baseline is a low-pass at this frequency.
_ROUNDS = 6  # Of reweighting. More hardly move the baseline.
_FARTHEST = 1e6  # In usual sizes. With weights further apart the equations lose their precision.
# A wave's energy against the usual, around its peak: from 1.7 to 5 times the size.
_STANDS_OUT, _SPAN = (3.0, 25.0), 0.5
_USUAL = 0.25  # Waves may fill most of a block, so the usual energy is a low quantile.
# The baseline cuts sharp corners, as at the start of a sweat wave. What it misses there is drift,
# and has up to this many times the energy of its own bends.
_CORNER = 4.0
# A rhythm that outlasts the longest wave shows no baseline between its waves, and swings about its
# mean. So a wave must also stand out from this share of the energy that lasts.
_LASTING = 0.5


def baseline(x: np.ndarray, rate: float) -> np.ndarray:
    """The curve with the least sum of distances from `x` and of bends, by reweighted least squares.

    `x` is ``(n_signals, n_times)``, in multiples of its usual size. Neither distances nor bends are
    squared unless small. So a large wave pulls no harder than a small one, as with a median, and
    the curve can still turn sharply.
    """
    price, stiffest = (rate / (2 * np.pi * _FOLLOWS)) ** 2, (rate / (2 * np.pi * _CALM)) ** 4
    trust, stiffness = np.ones(x.shape), np.zeros(x.shape)
    stiffness[:, :-2] = price**2
    for _ in range(_ROUNDS):
        # The signals are solved end to end. No bend spans two of them, so they stay apart.
        first = stiffness.ravel()
        second, third = np.roll(first, 1), np.roll(first, 2)
        diagonals = [trust.ravel() + first + 4 * second + third, -2 * (first + second), first]
        curve = solveh_banded(diagonals, (trust * x).ravel(), lower=True).reshape(x.shape)
        trust = 1 / np.clip(np.abs(x - curve), 1, _FARTHEST)
        stiffness[:, :-2] = price / np.maximum(np.abs(np.diff(curve, 2)), price / stiffest)
    return np.asarray(curve)


def waves(x: np.ndarray, rate: float) -> np.ndarray:
    """What stands out from the baseline of ``(n_signals, n_times)``, and zero elsewhere."""
    if x.shape[-1] < 0.5 * rate / _FOLLOWS:  # The block could lie within one wave.
        return np.zeros(x.shape)
    energy = smooth((x - smooth(x, rate)) ** 2, 2 * rate)
    usual = np.sqrt(np.quantile(energy, _USUAL, axis=-1, keepdims=True))
    usual = np.maximum(usual, np.abs(x).max(axis=-1, keepdims=True) / _FARTHEST**2)
    x = ratio(x, usual)
    curve, span = baseline(x, rate), rate / _FOLLOWS
    bends = smooth((curve - smooth(curve, span)) ** 2, span)
    away = x - curve
    lasting = grey_opening(smooth(away**2, span / 2), (1, round(span)))
    size = smooth(away**2, _SPAN * rate) / (np.maximum(1, _LASTING * lasting) + _CORNER * bends)
    return usual * away * ramp(size, *_STANDS_OUT)
