"""scikit-learn's transformer interface for estimators that return signals, not tables."""

from typing import Any, Self

import numpy as np
from sklearn.base import TransformerMixin
from sklearn.utils.validation import check_is_fitted

from .._checks import check_option
from .estimator import SignalEstimator


class SignalTransformer(TransformerMixin, SignalEstimator, auto_wrap_output_keys=None):
    """Base of decomposers and cleaners."""

    def __init_subclass__(cls) -> None:
        # Without this, scikit-learn would wrap each subclass's result in a data frame on request.
        super().__init_subclass__(auto_wrap_output_keys=None)  # type: ignore[call-arg]

    def set_output(self, *, transform: str | None = None) -> Self:
        """Accept a pipeline's choice of table type. Signals are not tables and stay as they are."""
        if transform is not None:
            check_option("transform", transform, ("default", "pandas", "polars"))
        return self

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """Names of the channels that the estimator works on."""
        check_is_fitted(self)
        return np.array(self.ch_names_, dtype=object)
