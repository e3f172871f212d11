"""A cleaner as a callback of mne-lsl's streams."""

from typing import Any

import mne
import numpy as np

from .._containers.signals import same_rate
from .._parallel import logger
from ._stamps import StampedCleaner
from .stream import StreamCleaner


class LSLCallback:
    """Clean an mne-lsl stream as it is acquired: pass this to ``StreamLSL.add_callback``.

    The stream's buffer then receives cleaned samples, `latency` seconds late and each with its own
    time stamp, so they stay aligned with markers. Zeros come first. Integers are rounded.

    Parameters
    ----------
    fitted : cleaner | Pipeline
        As in `StreamCleaner`.
    info : mne.Info
        The stream's ``info``, after any picking of channels. They are matched by name, or by
        position if `fit` saw an array.
    scale : float
        As in `StreamCleaner`.

    Attributes
    ----------
    latency, dropouts
        As in `StreamCleaner`.
    gaps : list of tuple
        The latest 1000 gaps in the time stamps: the stamp at which each began, and its length in
        seconds. The length is negative where the clock was set back.
    error : Exception | None
        What stopped the cleaning, if anything did. An exception in a callback would disconnect the
        stream, so it is logged instead, and from then on the data pass uncleaned and undelayed.

    Examples
    --------
    >>> from mne_emd import EMDDenoiser, simulation
    >>> raw, _ = simulation.simulate_raw(duration=10, artifacts=["muscle"], random_state=0)
    >>> callback = LSLCallback(EMDDenoiser(latency=0.5, verbose=False).fit(raw), raw.info)
    >>> data, stamps = callback(raw.get_data().T, 100 + raw.times, raw.info)
    >>> data.shape, float(stamps[0])
    ((2500, 19), 99.5)
    """

    def __init__(self, fitted: Any, info: Any, *, scale: float = 1.0) -> None:
        if not isinstance(info, mne.Info):
            raise TypeError(f"info must be the stream's info; got {type(info).__name__}.")
        live = StreamCleaner(fitted, ch_names=info["ch_names"], scale=scale)
        if not same_rate(info["sfreq"], live.sfreq):
            raise ValueError(
                f"The stream runs at {info['sfreq']:g} Hz, but fit saw {live.sfreq:g} Hz. "
                "Fit on data at the stream's rate."
            )
        self._stamped = StampedCleaner(live)
        self.error: Exception | None = None

    @property
    def latency(self) -> float:
        return self._stamped.live.latency

    @property
    def dropouts(self) -> Any:
        return self._stamped.live.dropouts

    @property
    def gaps(self) -> list[tuple[float, float]]:
        return list(self._stamped.gaps)

    def __call__(
        self, data: np.ndarray, timestamps: np.ndarray, info: Any
    ) -> tuple[np.ndarray, np.ndarray]:
        """Take ``(n_times, n_channels)`` and their stamps, and return as many of both."""
        if self.error is None:
            try:
                return self._clean(data, timestamps, info)
            except Exception as error:
                self.error = error
                logger.error(f"Cleaning has stopped, and the stream is now UNCLEANED: {error}")
        return data, timestamps

    def _clean(
        self, data: np.ndarray, stamps: np.ndarray, info: Any
    ) -> tuple[np.ndarray, np.ndarray]:
        if info["ch_names"] != self._stamped.live.ch_names:
            raise ValueError("The stream's channels have changed. Add the callback after picking.")
        cleaned, stamps, _ = self._stamped.push(data, stamps)
        if data.dtype.kind in "iu":
            limits = np.iinfo(data.dtype)
            cleaned = np.clip(np.rint(cleaned), limits.min, limits.max)
        return cleaned.astype(data.dtype), stamps
