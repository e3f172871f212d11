"""Waves that leave the baseline and come back, such as K-complexes, slow waves and blinks.

A wave with a net area has energy at the lowest frequencies, so a split by frequency alone would
take part of it for drift and leave dips beside it. As in `_adaptive`, times are in periods of the
cut-off, frequencies are in multiples of it, and `rate` is the number of samples in a period.
"""

import numpy as np
from scipy.ndimage import grey_opening

from ..._kernels._simd import LANES
from ..._kernels.baseline import fit_curves
from ..._signal.frames import Frames, ramp, ratio, smooth

ENERGY_RATE = 4  # Energies change slowly, and are held in this many frames a period.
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
    n_groups, n_times = -(-len(x) // LANES), x.shape[1]
    rows = np.concatenate([x, np.zeros((n_groups * LANES - len(x), n_times))])
    groups, space = rows.reshape(n_groups, LANES, n_times), np.empty((6, n_times, LANES))
    given, trust, stiffness, curve = space[:4]
    for group in groups:
        given[:], trust[:], stiffness[:-2], stiffness[-2:] = group.T, 1.0, price**2, 0.0
        fit_curves(space.reshape(6, -1), _ROUNDS, _FARTHEST, price, stiffest)
        group[:] = curve.T
    return rows[: len(x)]


def waves(x: np.ndarray, rate: float) -> np.ndarray:
    """What stands out from the baseline of ``(n_signals, n_times)``, and zero elsewhere."""
    if x.shape[-1] < 0.5 * rate / _FOLLOWS:  # The block could lie within one wave.
        return np.zeros(x.shape)
    frames, span = Frames(x.shape[-1], rate / ENERGY_RATE), ENERGY_RATE / _FOLLOWS
    energy = np.sort(smooth(frames.mean((x - smooth(x, rate)) ** 2), 2 * ENERGY_RATE))
    usual = np.sqrt(energy[:, [round(_USUAL * (energy.shape[1] - 1))]])
    usual = np.maximum(usual, np.abs(x).max(axis=-1, keepdims=True) / _FARTHEST**2)
    x = ratio(x, usual)
    curve = baseline(x, rate)
    course, away = frames.mean(curve), x - curve
    bends, power = smooth((course - smooth(course, span)) ** 2, span), away**2
    lasting = grey_opening(smooth(frames.mean(power), span / 2), (1, round(span)))
    expected = frames.expand(np.maximum(1, _LASTING * lasting) + _CORNER * bends)
    return usual * away * ramp(smooth(power, _SPAN * rate) / expected, *_STANDS_OUT)
