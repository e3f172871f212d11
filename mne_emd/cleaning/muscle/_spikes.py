"""Spikes, which reach as far above the cut-off as muscle does, and so must be told apart in time.

As in `_evidence`, times are in periods of the cut-off and frequencies in multiples of it.
"""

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


def spare_spikes(
    noise: np.ndarray, modes: np.ndarray, expected: np.ndarray, rate: float
) -> tuple[np.ndarray, np.ndarray]:
    """What is left to remove of `noise`, ``(n_signals, n_times)``, and where spikes are, 0 to 1.

    `modes` is the sum of the modes, in which a spike adds up because all of them peak together.
    `expected` is its variance without spikes. These two may be at another rate than `noise`.
    """
    sure = ramp(ratio(modes**2, expected), *_STANDS_OUT)
    spikes, rows = np.zeros(noise.shape), sure.any(axis=-1)
    if not rows.any():
        return noise, spikes
    n_times, span = noise.shape[-1], round(_SPAN * rate)
    nearest = ((np.arange(n_times) + 0.5) * modes.shape[-1] / n_times).astype(int)
    rest = noise[rows] - _hum(noise[rows], rate)
    clear = ramp(ratio(modes[rows][:, nearest] ** 2, smooth(rest**2, _NEAR * rate)), *_CLEAR)
    spikes[rows] = smooth(
        ndimage.maximum_filter1d(sure[rows][:, nearest] * clear, span | 1), span / 2
    )
    noise = noise.copy()
    noise[rows] -= spikes[rows] * rest
    return noise, spikes


def _hum(noise: np.ndarray, rate: float) -> np.ndarray:
    """The steady tones in ``(n_signals, n_times)``. They are known under a spike from around it."""
    spectrum = fft.rfft(noise)
    size = np.abs(spectrum)
    width = round(_AROUND * noise.shape[-1] / rate) | 1
    # Row by row, SciPy has a much faster median.
    floor = np.array([ndimage.median_filter(row, width, mode="mirror") for row in size])
    return fft.irfft(spectrum * ramp(ratio(size, floor), *_TONE), noise.shape[-1])
