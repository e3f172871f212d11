import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.datasets import make_blobs
from sklearn.metrics import make_scorer, recall_score
from sklearn.model_selection import cross_validate

from mne_emd import LSSVC
from mne_emd.metrics import detection_scorers, sensitivity, specificity


@pytest.mark.parametrize("labels", [(0, 1), (False, True), (-1, 1)])
def test_counts(labels):
    truth, guess = (np.take(labels, y) for y in ([1, 1, 1, 1, 0, 0], [1, 1, 1, 0, 1, 0]))
    assert (sensitivity(truth, guess), specificity(truth, guess)) == (0.75, 0.5)


def test_confusing_two_negative_classes_is_no_false_alarm():
    assert specificity([0, 1, 2], [1, 0, 2], pos_label=2) == 1


def test_a_block_with_one_class():
    assert np.isnan(sensitivity(["rest"], ["rest"], pos_label="ictal"))
    assert np.isnan(specificity([True], [False]))


@pytest.mark.parametrize(
    ("labels", "pos_label"), [([0, 1, 2], None), (["a", "b"], None), (["a", "b"], "c"), (["a"], 1)]
)
def test_an_unclear_positive_class_is_refused(labels, pos_label):
    with pytest.raises(ValueError, match="Set pos_label"):
        sensitivity(labels, labels, pos_label=pos_label)


@pytest.mark.parametrize(
    ("labels", "pos_label"), [([False, True], None), (["ictal", "x"], "ictal")]
)
def test_scorers_agree_with_recall(labels, pos_label):
    X, y = make_blobs(80, centers=2, cluster_std=3, random_state=0)
    positive, negative = labels if pos_label else labels[::-1]
    scoring = detection_scorers(pos_label=pos_label) | {
        "found": make_scorer(recall_score, pos_label=positive),
        "spared": make_scorer(recall_score, pos_label=negative),
    }
    result = cross_validate(LSSVC(), X, np.take(labels, y), scoring=scoring, error_score="raise")
    assert_allclose(result["test_sensitivity"], result["test_found"])
    assert_allclose(result["test_specificity"], result["test_spared"])
    assert_allclose(result["test_accuracy"], (result["test_found"] + result["test_spared"]) / 2)
