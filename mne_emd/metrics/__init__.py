"""Measures of cleaning, of decompositions and of classifiers."""

from ._cardiac import artifact_rejection_ratio, critical_mixing, rmse
from ._cleaning import relative_error, variance_ratio

__all__ = [
    "artifact_rejection_ratio",
    "critical_mixing",
    "relative_error",
    "rmse",
    "variance_ratio",
]
