"""scikit-learn's rules for estimators."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC
from sklearn.utils.estimator_checks import parametrize_with_checks

import mne_emd


def test_transform_is_repeatable_and_changes_nothing(estimator, epochs, samples):
    with pytest.raises(NotFittedError):
        estimator.transform(epochs)
    state = pickle.dumps(np.random.get_state())  # noqa: NPY002
    stored, before = pickle.dumps(estimator.fit(epochs)), epochs.get_data()
    result = samples(estimator.transform(epochs))
    assert pickle.dumps(estimator) == stored
    assert_array_equal(epochs.get_data(), before)
    assert_array_equal(samples(pickle.loads(stored).transform(epochs)), result)
    assert_array_equal(samples(clone(estimator).fit_transform(epochs)), result)
    assert pickle.dumps(np.random.get_state()) == state  # noqa: NPY002


def test_without_a_seed_the_global_generator_is_left_alone(estimator, epochs, samples):
    epochs = epochs[:4]
    if "random_state" in estimator.get_params():
        estimator.set_params(random_state=None)
    state = pickle.dumps(np.random.get_state())  # noqa: NPY002
    result = samples(estimator.fit_transform(epochs))
    assert_array_equal(samples(estimator.transform(epochs)), result)
    assert pickle.dumps(np.random.get_state()) == state  # noqa: NPY002


def test_an_epoch_does_not_depend_on_its_company(estimator, epochs, samples):
    together = samples(estimator.fit_transform(epochs))
    for i in (0, 5):
        assert_allclose(samples(estimator.transform(epochs[i]))[0], together[i], 1e-9, 1e-17)


def test_n_jobs_does_not_change_the_result(estimator, raw, epochs, samples, monkeypatch):
    for module in ("cleaning._base", "_signal.blocks", "decomposition._engine"):
        monkeypatch.setattr(f"mne_emd.{module}._TASK_SIZE", 2**11)  # Makes several tasks.
    for inst in (epochs,) if isinstance(estimator, mne_emd.ERPDetector) else (epochs, raw):
        results = [estimator.set_params(n_jobs=n).fit_transform(inst) for n in (1, 2)]
        assert_array_equal(*map(samples, results))


def test_a_failed_fit_leaves_it_unfitted(estimator, epochs):
    estimator.fit(epochs := epochs[:2])
    with pytest.raises(ValueError, match="n_jobs"):
        estimator.set_params(n_jobs=0).fit(epochs)
    with pytest.raises(NotFittedError):
        estimator.transform(epochs)


def test_a_pipeline_gives_a_named_table(cleaner, extractor, epochs):
    epochs = epochs[:3]
    table = make_pipeline(cleaner, extractor).set_output(transform="pandas").fit_transform(epochs)
    assert isinstance(table, pd.DataFrame)
    assert len(table) == len(epochs)
    assert table.columns[0].startswith("Fp1_")


def test_cross_validation_and_grid_search_run_on_epochs(epochs):
    y = epochs.events[:, 2]
    epochs.get_data(copy=False)[y == 2, :4] += 2e-4 * np.sin(2 * np.pi * 6 * epochs.times)
    model = make_pipeline(
        mne_emd.EnergyDetrender(),
        mne_emd.CEEMDANECGCanceller(random_state=0),
        mne_emd.NAMEMDEOGRemover(random_state=0),
        mne_emd.EMDDenoiser(),
        mne_emd.IMFFeatures(features="energy", decomposer=mne_emd.MaskedEMD(), log=True),
        StandardScaler(),
        SVC(kernel="linear"),
    )
    assert cross_val_score(model, epochs, y, cv=2, error_score="raise").mean() == 1
    grid = {"imffeatures__decomposer__n_sifts": [2, 5]}
    search = GridSearchCV(model, grid, cv=2, error_score="raise").fit(epochs, y)
    assert_array_equal(search.predict(epochs), y)


def expected_failures(estimator):
    any_length = "Columns are samples in time, and any number of them is accepted."
    one_signal = "A 1-D array is one signal."
    failures = {
        "check_n_features_in_after_fitting": any_length,
        "check_transformer_general": any_length,
        "check_fit2d_predict1d": one_signal,
    }
    if isinstance(estimator, mne_emd.CEEMDANECGCanceller):
        failures["check_fit2d_1sample"] = "One row is the ECG alone, with nothing to clean."
    else:
        failures["check_fit1d"] = one_signal
    if isinstance(estimator, mne_emd.MEMD) or hasattr(estimator, "apply"):
        channels = "Rows are channels, so transform needs those that fit saw."
        failures |= {"check_fit_idempotent": channels, "check_methods_subset_invariance": channels}
    return failures


@parametrize_with_checks(
    [
        mne_emd.EMD(max_imfs=2),
        mne_emd.MaskedEMD(max_imfs=2),
        mne_emd.EEMD(max_imfs=2, n_trials=2),
        mne_emd.CEEMDAN(max_imfs=2, n_trials=2),
        mne_emd.MEMD(max_imfs=2, n_directions=4),
        mne_emd.NAMEMD(max_imfs=2, n_directions=4),
        mne_emd.DWT(max_imfs=2),
        mne_emd.VMD(max_imfs=2),
        mne_emd.EMDDenoiser(sfreq=100),
        mne_emd.EnergyDetrender(sfreq=100),
        mne_emd.NAMEMDEOGRemover(sfreq=100),
        mne_emd.CEEMDANECGCanceller(sfreq=100, ch_name=0),
        mne_emd.LineNoiseRemover(sfreq=100),
        mne_emd.make_cleaner(sfreq=100),
        mne_emd.IMFFeatures(sfreq=100),
        mne_emd.ERPDetector(sfreq=100),
    ],
    expected_failed_checks=expected_failures,
)
def test_scikit_learns_own_checks(estimator, check):
    check(estimator)
