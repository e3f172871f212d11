"""Spikes, which reach as far above the cut-off as muscle does, and so must be told apart in time.

As in `_evidence`, times are in periods of the cut-off and frequencies in multiples of it.
"""

from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage

from ..._signal.frames import ramp, ratio, smooth

# A peak's square over the variance that background and muscle give: 3.2 to 4.5 standard deviations.
_STANDS_OUT = (10.0, 20.0)
# And over the energy that would be removed around it, which a flurry of muscle has more of.
_CLEAR, _NEAR = (3.0, 6.0), 4.0
_SPAN = 1.5  # The sharp part of a spike fits in 50 ms.
# A tone's amplitude over the median of the spectrum around it. Noise all but never reaches 4.
_TONE, _AROUND = (4.0, 8.0), 0.3


class Spikes(NamedTuple):
    """The rows that have spikes, and where those are."""

    rows: np.ndarray
    shares: np.ndarray  # (len(rows), n_times), from 0 to 1.


def spare_spikes(
    noise: np.ndarray, modes: np.ndarray, expected: np.ndarray, rate: float, first: int
) -> Spikes:
    """Take those spikes out of `noise`, ``(n_signals, n_times)``, that reach sample `first` or on.

    `modes` is the sum of the modes, in which a spike adds up because all of them peak together.
    `expected` is its variance without spikes. These two may be at another rate than `noise`.
    """
    n_times, span, squares = noise.shape[-1], round(_SPAN * rate), modes**2
    nearest = ((np.arange(n_times) + 0.5) * modes.shape[-1] / n_times).astype(int)
    stands_out = (squares > _STANDS_OUT[0] * expected) & (expected > 0)
    if not (rows := np.flatnonzero(stands_out[:, nearest[max(first - span, 0)] :].any(-1))).size:
        return Spikes(rows, noise[:0])
    rest = _without_hum(noise[rows], rate)
    # Few samples stand out, so only those are judged.
    which, times = np.divmod(np.flatnonzero(stands_out[rows].take(nearest, axis=1)), n_times)
    peaks = rows[which], nearest[times]
    sure = ramp(squares[peaks] / expected[peaks], *_STANDS_OUT)
    clear = ramp(ratio(squares[peaks], smooth(rest**2, _NEAR * rate)[which, times]), *_CLEAR)
    verdicts = np.zeros(rest.shape)
    verdicts[which, times] = sure * clear
    found = verdicts.any(axis=-1)
    shares = smooth(ndimage.maximum_filter1d(verdicts[found], span | 1), span / 2)
    noise[rows[found]] -= shares * rest[found]
    return Spikes(rows[found], shares)


def _without_hum(noise: np.ndarray, rate: float) -> np.ndarray:
    """Subtract the steady tones in place. They are known under a spike from around it."""
    spectrum = fft.rfft(noise)
    size, reach = np.abs(spectrum), round(_AROUND * noise.shape[-1] / rate) // 2
    size = ratio(size, size.max(axis=-1, keepdims=True)).astype(np.float32)
    padded = np.pad(size, ((0, 0), (reach, reach)), "reflect")
    # A tone stands far above most of its neighbours. Counting those is cheaper than a median.
    n_below, limit = np.zeros(size.shape, np.min_scalar_type(2 * reach + 1)), size / _TONE[0]
    for shift in range(2 * reach + 1):
        n_below += padded[:, shift : shift + size.shape[1]] < limit
    rows, bins = np.divmod(np.flatnonzero(n_below > reach), size.shape[1])
    around = padded[rows[:, None], bins[:, None] + np.arange(2 * reach + 1)]
    floor = np.partition(around, reach)[:, reach]
    humming, which = np.unique(rows, return_inverse=True)
    tones = np.zeros((len(humming), size.shape[1]), complex)
    tones[which, bins] = spectrum[rows, bins] * ramp(ratio(size[rows, bins], floor), *_TONE)
    noise[humming] -= fft.irfft(tones, noise.shape[-1])
    return noise
