"""An adaptive noise canceller by recursive least squares."""

import numpy as np
from numpy.typing import ArrayLike

from .._checks import check_integer, check_number

# Multiplications in one call of the kernel, about a tenth of a second: Ctrl-C acts between calls.
_WORK_PER_CALL = 2**26


class RLSFilter:
    """Subtract from signals whatever a filtered reference predicts of them.

    After sample :math:`n` the weights minimise
    :math:`\\sum_i \\lambda^{n-i} (x_i - \\sum_k w_k r_{i-k})^2`. Each output is the a priori error:
    the sample less what the weights before it predict. The state carries over from one `push` to
    the next, so the result does not depend on how the data are cut, nor on either input's unit.

    Parameters
    ----------
    n_taps : int
        Length of the filter in samples. The cost of a sample grows with its square.
    forgetting : float | None
        The factor :math:`\\lambda`, above 0 and at most 1. The memory is about
        ``1 / (1 - forgetting)`` samples. None means ``1 - 1 / (10 * n_taps)``.

    Attributes
    ----------
    weights_ : ndarray, shape (n_taps,) or (n_channels, n_taps)
        The current filter of each channel, lag 0 first, in signal units per reference unit.

    Notes
    -----
    A sample passes unchanged if the reference is so unlike its past that the prediction would be a
    wild guess, as in the first `n_taps` samples and just after a detached lead comes back. While
    the reference is exactly zero the filter neither learns nor forgets.

    Examples
    --------
    >>> import numpy as np
    >>> reference = np.random.default_rng(0).standard_normal(500)
    >>> signal = np.convolve(reference, [0.5, -0.25])[:500]
    >>> rls = RLSFilter(n_taps=2)
    >>> cleaned = rls.push(signal, reference)
    >>> rls.weights_.round(3)
    array([ 0.5 , -0.25])
    """

    def __init__(self, *, n_taps: int = 16, forgetting: float | None = None) -> None:
        self.n_taps = n_taps
        self.forgetting = forgetting
        self.reset()

    def __repr__(self) -> str:
        return f"RLSFilter(n_taps={self.n_taps!r}, forgetting={self.forgetting!r})"

    def reset(self) -> None:
        """Forget everything. The next `push` may have another number of channels."""
        self._factor: np.ndarray | None = None
        self._history = np.empty(0)
        self._channel_shape: tuple[int, ...] = ()
        self._n_seen = 0

    def push(self, signals: ArrayLike, reference: ArrayLike) -> np.ndarray:
        """Clean the next samples and learn from them.

        Parameters
        ----------
        signals : array, shape (n_times,) or (n_channels, n_times)
            The contaminated signals. All channels share the work that the reference takes.
        reference : array, shape (n_times,)
            The source of the contamination over the same samples.

        Returns
        -------
        cleaned : ndarray
            A new array, shaped like `signals`. A push that raises leaves the state as it was.
        """
        from .._kernels.rls import rls_cancel

        n_taps = check_integer("n_taps", self.n_taps)
        forgetting = self._checked_forgetting(n_taps)
        cleaned, reference = _checked_inputs(signals, reference)
        rows = np.atleast_2d(cleaned)
        if self._factor is None:
            self._factor = np.zeros((n_taps, n_taps + len(rows)))
            self._history, self._channel_shape = np.zeros(n_taps - 1), cleaned.shape[:-1]
        elif self._factor.shape != (n_taps, n_taps + len(rows)):
            old_taps, width = self._factor.shape
            raise ValueError(
                f"This push has {len(rows)} channels and {n_taps} taps, but earlier ones had "
                f"{width - old_taps} and {old_taps}. Call reset() first."
            )
        step = max(_WORK_PER_CALL // self._factor.size, 1)
        for start in range(0, reference.size, step):
            part = np.ascontiguousarray(rows[:, start : start + step])
            delayed = np.concatenate([self._history, reference[start : start + step]])
            rls_cancel(part, delayed, self._factor, forgetting, self._n_seen)
            rows[:, start : start + step] = part
            self._history = delayed[part.shape[1] :].copy()
            self._n_seen += part.shape[1]
        return cleaned

    @property
    def weights_(self) -> np.ndarray:
        """The current filter of each channel, lag 0 first."""
        if self._factor is None:
            raise AttributeError("RLSFilter has no weights_ before the first push.")
        n_taps = len(self._factor)
        # Not a triangular solve: the factor is singular until every tap has seen the reference.
        weights = np.linalg.lstsq(self._factor[:, :n_taps], self._factor[:, n_taps:], rcond=None)[0]
        return weights.T.reshape(*self._channel_shape, n_taps)

    def _checked_forgetting(self, n_taps: int) -> float:
        if self.forgetting is None:
            return 1 - 1 / (10 * n_taps)
        if check_number("forgetting", self.forgetting) > 1:
            raise ValueError(f"forgetting must be at most 1; got {self.forgetting!r}.")
        return float(self.forgetting)


def _checked_inputs(signals: ArrayLike, reference: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """A float64 copy of the signals, and the reference, both finite and equally long."""
    if np.iscomplexobj(signals) or np.iscomplexobj(reference):
        raise TypeError("signals and reference must be real; got complex numbers.")
    signals, reference = np.array(signals, float, order="C"), np.asarray(reference, float)
    if signals.ndim not in (1, 2) or reference.shape != signals.shape[-1:]:
        raise ValueError(
            "signals must have shape (n_times,) or (n_channels, n_times), and reference "
            f"(n_times,); got {signals.shape} and {reference.shape}."
        )
    for name, values in (("signals", signals), ("reference", reference)):
        if not np.isfinite(values).all():
            index = np.argwhere(~np.isfinite(values))[0].tolist()
            raise ValueError(
                f"{name}{index} is {values[tuple(index)]}. Repair the sample or leave it out."
            )
    return signals, reference
