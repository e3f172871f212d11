"""The estimator around a `Decomposition`."""

from contextlib import AbstractContextManager, nullcontext
from typing import Any, Self

import mne
import numpy as np
from sklearn.base import clone

from .._checks import check_integer, draw_seed
from .._containers import Segment, Signals, SignalTransformer
from .._containers.signals import check_finite
from .._parallel import check_n_jobs
from ._engine import MOST_MODES, Decomposition, pad_modes


class BaseDecomposer(SignalTransformer):
    """Base of all decomposers. A subclass stores its parameters and writes `_build`."""

    max_imfs: int | None
    n_jobs: int | None
    verbose: Any
    _joint = False

    def _build(self, sfreq: float | None, seed: int) -> Decomposition:
        raise NotImplementedError

    def _decomposition(self, sfreq: float | None, seed: int) -> Decomposition:
        if self.max_imfs is not None:
            check_integer("max_imfs", self.max_imfs, high=MOST_MODES)
        check_n_jobs(self.n_jobs)
        return self._build(sfreq, seed)

    def _log_level(self) -> AbstractContextManager[None]:
        return nullcontext() if self.verbose is None else mne.use_log_level(self.verbose)

    def _stretches(self, signals: Signals, names: list[str]) -> list[Segment]:
        """A bad channel could sway the others only where they are decomposed together."""
        return self._masked(signals, names) if self._joint else signals.masked(names, bad=False)

    def fit(self, X: Any, y: Any = None) -> Self:
        """Check the parameters and note the channels, the rate and the seed.

        Parameters
        ----------
        X : Raw | Epochs | Evoked | list | ndarray
            Arrays have shape ``(n_times,)``, ``(n_channels, n_times)`` or
            ``(n_epochs, n_channels, n_times)``.
        y : None
            Ignored.

        Returns
        -------
        self : object
            The fitted decomposer.
        """
        with self._log_level(), self._unfitted_on_error():
            signals, _ = self._prepare(X)
            check_finite(self._stretches(signals, self.ch_names_))
        return self

    def _prepare(self, X: Any) -> tuple[Signals, Decomposition]:
        signals = self._learn_layout(X)
        self._seed = draw_seed(getattr(self, "random_state", 0))
        return signals, self._decomposition(self.sfreq_, self._seed)

    def fit_transform(self, X: Any, y: Any = None, **fit_params: Any) -> np.ndarray:
        """`fit`, then `transform`, with the data read and checked once."""
        if fit_params:  # Only a subclass's `fit` can take any.
            return self.fit(X, y, **fit_params).transform(X)
        with self._log_level(), self._unfitted_on_error():
            return self._modes(*self._prepare(X), self.ch_names_)

    def transform(self, X: Any) -> np.ndarray:
        """Decompose the picked channels.

        Parameters
        ----------
        X : Raw | Epochs | Evoked | list | ndarray
            Data of any length with the channels that `fit` saw. A Raw is decomposed stretch by
            stretch between "edge" and "bad_acq_skip" annotations; what those cover is residue.
            For `MEMD` and `NAMEMD`, so is a channel where it is bad or annotated as bad.

        Returns
        -------
        modes : ndarray, shape (..., n_modes + 1, n_times)
            The input's leading axes, then the modes from fast to slow and the residue, in the
            input's unit. They sum to the input. A list is stacked along the first axis.
        """
        with self._log_level():
            # Nameless signals that are each taken alone may be any number.
            signals = self._match_layout(X, any_rows=self.picks is None and not self._joint)
            names = self.ch_names_
            if signals.kind == "array" and signals.channels is not self._channels:
                names = signals.channels.names
            return self._modes(signals, self._decomposition(signals.sfreq, self._seed), names)

    def _modes(self, signals: Signals, decompose: Decomposition, names: list[str]) -> np.ndarray:
        data, label = signals.stack(names, check=False), type(self).__name__
        segments = self._stretches(signals, names)
        if sum(s.n_times == data.shape[-1] and not s.holes for s in segments) == len(data):
            if not np.isfinite(data).all():
                check_finite(segments)
            return signals.restore_axes(decompose(data, label))
        out = pad_modes(data[:, :, None], (decompose.max_imfs or 0) + 1)
        for rows, part in (pair for segment in segments for pair in segment.apart()):
            modes = decompose(part.read(), label)
            out = pad_modes(out, modes.shape[-2])
            out[part.index, rows, :, part.start : part.stop] = pad_modes(modes, out.shape[-2])
        return signals.restore_axes(out)


def bind(
    decomposer: Any, sfreq: float | None, seed: int | None = None, **defaults: Any
) -> Decomposition:
    """Turn an estimator's ``decomposer=`` into a function on arrays, leaving the object alone.

    `seed` serves unless the decomposer has a `random_state` of its own. `defaults` fill those of
    its parameters that exist and are None, such as ``mask_freqs`` or ``max_imfs``.
    """
    if not isinstance(decomposer, BaseDecomposer):
        raise TypeError(
            "decomposer must be an instance of EMD, MaskedEMD, EEMD, CEEMDAN, MEMD, NAMEMD, VMD or "
            f"DWT, such as EMD(); got {decomposer!r}."
        )
    twin = clone(decomposer)
    own = twin.get_params()
    defaults.setdefault("leftover", "modes")  # Callers take the residue for a slow trend.
    twin.set_params(**{k: v for k, v in defaults.items() if k in own and own[k] is None})
    state = own.get("random_state")
    return twin._decomposition(sfreq, draw_seed(seed if state is None else state))
