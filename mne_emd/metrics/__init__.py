"""Measures of cleaning, of decompositions and of classifiers."""

from ._cardiac import artifact_rejection_ratio, critical_mixing, rmse
from ._classification import detection_scorers, sensitivity, specificity
from ._cleaning import relative_error, variance_ratio

__all__ = [
    "artifact_rejection_ratio",
    "critical_mixing",
    "detection_scorers",
    "relative_error",
    "rmse",
    "sensitivity",
    "specificity",
    "variance_ratio",
]
