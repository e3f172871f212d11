import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from mne_emd import EMD
from mne_emd.features import mode_ttest

T = np.arange(2000) / 200
INFO = mne.create_info(["C3", "C4"], 200, "eeg")


def tones(frequencies):
    return mne.EpochsArray(np.sin(2 * np.pi * frequencies[..., None] * T), INFO)


@pytest.mark.parametrize("equal_var", [False, True])
def test_matches_a_test_of_the_true_frequencies(equal_var):
    rng = np.random.default_rng(0)
    a, b = rng.normal(10, 1, (12, 2)), rng.normal([10, 7], 0.5, (20, 2))
    table = mode_ttest(tones(a), tones(b), decomposer=EMD(max_imfs=1), equal_var=equal_var)
    truth = stats.ttest_ind(a, b, equal_var=equal_var)
    assert table["channel"].tolist() == ["C3", "C4"]
    assert_allclose(table["mean_second"], b.mean(0), rtol=1e-3)
    assert_allclose(table["t"], truth.statistic, atol=0.02)
    assert_allclose(table["p"], truth.pvalue, atol=0.01)


@pytest.mark.parametrize(
    ("correction", "reference"),
    [("fdr", mne.stats.fdr_correction), ("bonferroni", mne.stats.bonferroni_correction)],
)
def test_missing_modes_are_left_out_of_tests_and_correction(correction, reference):
    a, b = np.random.default_rng(0).standard_normal((2, 8, 2, 400))
    a[:, 1], b[:3, 0] = 0, 0
    table = mode_ttest(a, b.cumsum(-1), features=["bam", "energy"], correction=correction, sfreq=1)
    live, flat = table[table["channel"] == "0"], table[table["channel"] == "1"]
    assert live["feature"].tolist() == ["bam", "energy"] * 4
    assert (live["n_second"] == 5).all() and flat["p_corrected"].isna().all()
    assert_allclose(live["p_corrected"], reference(live["p"].to_numpy())[1])


def test_bad_input():
    group = tones(np.full((3, 2), 10.0))
    with pytest.raises(ValueError, match="second holds 1"):
        mode_ttest(group, group[0])
    with pytest.raises(ValueError, match="lack channel 'C4'"):
        mode_ttest(group, group.copy().pick("C3"))
    with pytest.raises(ValueError, match="correction"):
        mode_ttest(group, group, correction="holm")
