"""An adaptive noise canceller by recursive least squares."""

import numpy as np
from numpy.typing import ArrayLike

from .._checks import check_integer, check_number, check_option
from ._packed import PackedSums

# Multiplications in one call of the kernel, about a tenth of a second: Ctrl-C acts between calls.
_WORK_PER_CALL = 2**26
_SIDES = ("earlier", "later", "both")


class RLSFilter:
    """Subtract from signals whatever a filtered reference predicts of them.

    After sample :math:`n` the weights minimise
    :math:`\\sum_i \\lambda^{n-i} (x_i - \\sum_k w_k r_{i-k})^2`. Each output is the a priori error:
    the sample less what the weights before it predict. The state carries over from one `push` to
    the next, so the result does not depend on how the data are cut, nor on either input's unit.

    The block form minimises the same sum, with :math:`i` counting blocks of samples. There each
    channel may have its own regressors, sample weights and prior: see `block_sums`, `set_prior`
    and `push_blocks`. A filter keeps to one form until `reset`.

    Parameters
    ----------
    n_taps : int
        Length of the filter in samples. The cost of a sample grows with its square.
    forgetting : float | None
        The factor :math:`\\lambda`, above 0 and at most 1. The memory is about
        ``1 / (1 - forgetting)`` samples, or blocks. None means ``1 - 1 / (10 * n_taps)``.

    Attributes
    ----------
    weights_ : ndarray, shape (n_taps,) or (n_channels, n_taps)
        The current filter of each channel, lag 0 first, in signal units per reference unit.

    Notes
    -----
    In `push`, a sample passes unchanged if the reference is so unlike its past that the prediction
    would be a wild guess, as in the first `n_taps` samples and just after a detached lead comes
    back. While the reference is exactly zero, `push` neither learns nor forgets.

    References
    ----------
    Navarro, X., Porée, F., Beuchée, A., and Carrault, G. Denoising preterm EEG by signal
    decomposition and adaptive filtering: a comparative study. INSERM U1099 and Université de Rennes
    1.

    Examples
    --------
    >>> import numpy as np
    >>> reference = np.random.default_rng(0).standard_normal(500)
    >>> signal = np.convolve(reference, [0.5, -0.25])[:500]
    >>> rls = RLSFilter(n_taps=2)
    >>> cleaned = rls.push(signal, reference)
    >>> rls.weights_.round(3)
    array([ 0.5 , -0.25])

    The same in five blocks of one channel:

    >>> lagged = np.array([reference, np.r_[0, reference[:-1]]])
    >>> regressors = lagged.reshape(1, 2, 5, 100).transpose(2, 0, 1, 3)
    >>> sums = RLSFilter.block_sums(signal.reshape(5, 1, 100), regressors)
    >>> RLSFilter(n_taps=2).push_blocks(sums)[-1].round(3)
    array([[ 0.5 , -0.25]])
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
        # The block form's state: the fading total of `block_sums`, and the ridge last asked for.
        self._sums: PackedSums | None = None
        self._ridge = 0.0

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
        if self._sums is not None:
            raise ValueError("This filter is in its block form. Call reset() before push.")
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

    @staticmethod
    def block_sums(
        signals: ArrayLike, regressors: ArrayLike, sample_weight: ArrayLike = 1.0
    ) -> np.ndarray:
        """Reduce blocks of samples to what `push_blocks` needs of them.

        This is the costly step, and filters with different memories can share its result.

        Parameters
        ----------
        signals : array, shape (..., n_times)
            The contaminated signals, usually ``(n_blocks, n_channels, n_times)``.
        regressors : array, shape (..., n_taps, n_times)
            What each tap multiplies: lagged copies of a reference, or any filtered ones.
        sample_weight : float | array, shape (..., n_times)
            How much each sample counts, best the inverse of its noise variance. Zero leaves it out.

        Returns
        -------
        sums : ndarray, shape (..., n_taps + 1, n_taps)
            The weighted products of the regressors with each other, then with the signal.
        """
        x, rows, weight = map(_real, (signals, regressors, sample_weight))
        if rows.ndim < 2 or x.shape != rows.shape[:-2] + rows.shape[-1:]:
            raise ValueError(
                "signals must have shape (..., n_times), and regressors (..., n_taps, n_times); "
                f"got {x.shape} and {rows.shape}."
            )
        if weight.shape not in ((), x.shape) or not (weight >= 0).all():
            raise ValueError(
                f"sample_weight must be 0 or more, and one number or of shape {x.shape}; got shape "
                f"{weight.shape} and a least value of {weight.min(initial=np.inf)}."
            )
        weighted = (rows * np.broadcast_to(weight, x.shape)[..., None, :]).swapaxes(-1, -2)
        return np.concatenate([rows @ weighted, x[..., None, :] @ weighted], axis=-2)

    def set_prior(self, weights: ArrayLike, precision: ArrayLike) -> None:
        """Start the block form anew from what is already known. It fades as an earlier block does.

        Parameters
        ----------
        weights : array, shape (n_channels, n_taps)
            The expected filter of each channel.
        precision : array, shape (n_channels, n_taps, n_taps)
            The inverse of its covariance: symmetric, and positive semi-definite.
        """
        n_taps = check_integer("n_taps", self.n_taps)
        mean, firmness = _real(weights), _real(precision)
        if mean.shape[1:] != (n_taps,) or firmness.shape != (*mean.shape, n_taps):
            raise ValueError(
                f"weights must have shape (n_channels, {n_taps}), and precision (n_channels, "
                f"{n_taps}, {n_taps}); got {mean.shape} and {firmness.shape}."
            )
        _check_finite(weights=mean, precision=firmness)
        self.reset()
        self._sums = PackedSums.of(np.hstack([firmness, mean[:, None] @ firmness])[None])

    def push_blocks(
        self,
        sums: ArrayLike | PackedSums,
        *,
        side: str = "earlier",
        ridge: float = 0.0,
        n_ahead: int = 0,
    ) -> np.ndarray:
        """Learn from the next blocks, and give each one weights that do not rest on itself.

        Parameters
        ----------
        sums : array, shape (n_blocks, n_channels, n_taps + 1, n_taps)
            From `block_sums`.
        side : {"earlier", "later", "both"}
            The blocks that a block's weights rest on. "earlier" gives the usual a priori weights.
            "later" runs the recursion backwards from the last block given. "both" joins the two,
            and so does not lag behind a change.
        ridge : float
            The precision of a prior that each weight is zero. It never fades.
        n_ahead : int
            This many of the last blocks are only looked at, and must come again in the next call.

        Returns
        -------
        weights : ndarray, shape (n_blocks + 1, n_channels, n_taps)
            For each block, then for the one to come. A call that raises leaves the state as it was.
        """
        n_taps = check_integer("n_taps", self.n_taps)
        forgetting = self._checked_forgetting(n_taps)
        check_option("side", side, _SIDES)
        ridge = 0.0 if ridge == 0 else check_number("ridge", ridge)
        blocks = self._checked_sums(sums, n_taps)
        if check_integer("n_ahead", n_ahead, low=0) > len(blocks):
            raise ValueError(f"n_ahead={n_ahead} is more than the {len(blocks)} blocks given.")
        totals, self._sums = blocks.fading_totals(self._sums, forgetting, side, n_ahead)
        self._ridge = ridge
        return totals.solve(ridge, overwrite=True)

    def _learn_blocks(self, sums: PackedSums) -> None:
        """Move on as `push_blocks` does, without the cost of the weights."""
        self._sums = sums.last_total(self._sums, self._checked_forgetting(sums.n_taps))

    @property
    def weights_(self) -> np.ndarray:
        """The current filter of each channel, lag 0 first."""
        if self._sums is not None:
            return self._sums.solve(self._ridge)[0]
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

    def _checked_sums(self, sums: ArrayLike | PackedSums, n_taps: int) -> PackedSums:
        if self._factor is not None:
            raise ValueError("This filter has taken single samples. Call reset() before blocks.")
        if not isinstance(sums, PackedSums):
            blocks = _real(sums)
            if blocks.shape[2:] != (n_taps + 1, n_taps):
                raise ValueError(
                    f"sums must have shape (n_blocks, n_channels, {n_taps + 1}, {n_taps}), as from "
                    f"block_sums; got {blocks.shape}."
                )
            _check_finite(sums=blocks)
            sums = PackedSums.of(blocks)
        old = self._sums
        if old is not None and (old.n_channels, old.n_taps) != (sums.n_channels, n_taps):
            raise ValueError(
                f"These blocks have {sums.n_channels} channels and {n_taps} taps, but earlier ones "
                f"had {old.n_channels} and {old.n_taps}. Call reset() first."
            )
        return sums


def _real(values: ArrayLike) -> np.ndarray:
    if np.iscomplexobj(values):
        raise TypeError("RLSFilter takes real numbers; got complex ones.")
    return np.asarray(values, float)


def _check_finite(**arrays: np.ndarray) -> None:
    for name, values in arrays.items():
        if not np.isfinite(values).all():
            index = np.argwhere(~np.isfinite(values))[0].tolist()
            raise ValueError(
                f"{name}{index} is {values[tuple(index)]}. Repair the sample or leave it out."
            )


def _checked_inputs(signals: ArrayLike, reference: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """A float64 copy of the signals, and the reference, both finite and equally long."""
    signals, reference = np.array(_real(signals), order="C"), _real(reference)
    if signals.ndim not in (1, 2) or reference.shape != signals.shape[-1:]:
        raise ValueError(
            "signals must have shape (n_times,) or (n_channels, n_times), and reference "
            f"(n_times,); got {signals.shape} and {reference.shape}."
        )
    _check_finite(signals=signals, reference=reference)
    return signals, reference
