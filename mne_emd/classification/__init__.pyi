from ._kernels import mexican_hat_kernel, morlet_kernel
from ._windows import blocked_folds, scores_to_annotations, sliding_windows
from .lssvc import LSSVC
from .seizure import make_seizure_classifier

__all__ = [
    "LSSVC",
    "blocked_folds",
    "make_seizure_classifier",
    "mexican_hat_kernel",
    "morlet_kernel",
    "scores_to_annotations",
    "sliding_windows",
]
