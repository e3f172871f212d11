from ._cardiac import artifact_rejection_ratio, critical_mixing, rmse
from ._classification import detection_scorers, sensitivity, specificity
from ._cleaning import relative_error, variance_ratio
from ._modes import IMFConditions, imf_conditions, orthogonality_index

__all__ = [
    "IMFConditions",
    "artifact_rejection_ratio",
    "critical_mixing",
    "detection_scorers",
    "imf_conditions",
    "orthogonality_index",
    "relative_error",
    "rmse",
    "sensitivity",
    "specificity",
    "variance_ratio",
]
