import numpy as np
import pytest
from numpy.testing import assert_allclose

from mne_emd import EMD
from mne_emd.metrics import imf_conditions, orthogonality_index

TIMES = np.arange(1000) / 250
FAST, SLOW = np.sin(2 * np.pi * np.array([[10], [1]]) * TIMES + 0.3)


@pytest.mark.parametrize("scale", [1e-15, 1.0, 1e6])
def test_orthogonality_in_closed_form(scale):
    pairs = [[FAST, SLOW + 1e3], [FAST, FAST], [2 * FAST, -FAST], [0 * FAST, 0 * FAST + 0.1]]
    assert_allclose(orthogonality_index(scale * np.array(pairs)), [0, 0.5, -4, 0], atol=1e-9)


def test_orthogonality_is_the_sum_of_cross_products():
    x = np.random.default_rng(0).standard_normal(500)
    modes = EMD().fit_transform(x)
    products = np.cov(modes, bias=True)
    assert_allclose(orthogonality_index(modes), (products.sum() - products.trace()) / x.var())


@pytest.mark.parametrize("scale", [1e-15, 1e6])
def test_each_condition_fails_on_its_own_case(scale):
    rows = [FAST * (2 + SLOW), FAST + 0.3, FAST + 3 * SLOW, TIMES, 0 * TIMES]
    result = imf_conditions(scale * np.array(rows))
    assert result.counts_agree.tolist() == [True, True, False, True, True]
    assert result.is_imf.tolist() == [True, False, False, False, False]
    assert result.n_extrema[1] == result.n_zero_crossings[1] == 80
    assert_allclose(result.asymmetry[1], (rows[1].max() + rows[1].min()) / np.ptp(rows[1]))
    assert np.isnan(result.asymmetry[3:]).all()


def test_tolerance_shape_and_plateaus():
    assert imf_conditions(FAST + 0.3, tolerance=0.4).is_imf
    clipped = imf_conditions(np.broadcast_to(FAST.clip(-0.5, 0.5), (2, 3, 1000)))
    assert clipped.n_extrema.tolist() == [[80] * 3] * 2


def test_bad_input():
    with pytest.raises(ValueError, match="must have shape"):
        orthogonality_index(FAST)
    with pytest.raises(ValueError, match="nan"):
        imf_conditions([1.0, np.nan, 0.0])
