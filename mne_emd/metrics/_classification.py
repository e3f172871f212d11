"""How well a detector did."""

from typing import Any

import numpy as np
from sklearn.metrics import accuracy_score, make_scorer
from sklearn.utils import check_consistent_length, column_or_1d


def _hit_rate(y_true: Any, y_pred: Any, pos_label: Any, positive: bool) -> float:
    """Share of the positives, or of the negatives, that were taken for such."""
    truth, guess = column_or_1d(y_true), column_or_1d(y_pred)
    check_consistent_length(truth, guess)
    labels = {*truth.tolist(), *guess.tolist()}
    if pos_label is None:
        known, pos_label = labels <= {0, 1} or labels <= {-1, 1}, 1
    else:
        # A block of time may hold one class only, so a label can be right and yet absent.
        alike = all(isinstance(label, str) == isinstance(pos_label, str) for label in labels)
        known = pos_label in labels or (len(labels) < 2 and alike)
    if not known:
        raise ValueError(
            f"The labels are {sorted(labels, key=str)}. Set pos_label to the one that is a seizure."
        )
    cases = (truth == pos_label) == positive
    return float(np.mean((guess[cases] == pos_label) == positive)) if cases.any() else np.nan


def sensitivity(y_true: Any, y_pred: Any, *, pos_label: Any = None) -> float:
    """Share of the positives that were found: TP / (TP + FN).

    Parameters
    ----------
    y_true, y_pred : array-like, shape (n_samples,)
        True and predicted labels.
    pos_label : int | str | None
        The positive class; all others are negative. None serves for True and False, 1 and 0, or
        1 and -1.

    Returns
    -------
    sensitivity : float
        From 0 to 1; NaN if there are no positives.

    Examples
    --------
    >>> sensitivity([1, 1, 0, 0], [1, 0, 0, 0])
    0.5
    """
    return _hit_rate(y_true, y_pred, pos_label, positive=True)


def specificity(y_true: Any, y_pred: Any, *, pos_label: Any = None) -> float:
    """Share of the negatives that raised no alarm: TN / (TN + FP).

    Parameters
    ----------
    y_true, y_pred, pos_label
        As in `sensitivity`.

    Returns
    -------
    specificity : float
        From 0 to 1; NaN if there are no negatives.

    Examples
    --------
    >>> specificity(["Z", "N", "S"], ["N", "S", "S"], pos_label="S")
    0.5
    """
    return _hit_rate(y_true, y_pred, pos_label, positive=False)


def detection_scorers(*, pos_label: Any = None) -> dict[str, Any]:
    """Sensitivity, specificity and accuracy, for the ``scoring=`` of scikit-learn.

    Parameters
    ----------
    pos_label : int | str | None
        As in `sensitivity`. Accuracy ignores it and counts every confusion of two classes.

    Returns
    -------
    scorers : dict
        Pass it whole to ``cross_validate``, or one entry to ``cross_val_score``.

    Examples
    --------
    >>> list(detection_scorers())
    ['sensitivity', 'specificity', 'accuracy']
    """
    return {
        "sensitivity": make_scorer(sensitivity, pos_label=pos_label),
        "specificity": make_scorer(specificity, pos_label=pos_label),
        "accuracy": make_scorer(accuracy_score),
    }
