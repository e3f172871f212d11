import numpy as np
import pytest
from numpy.testing import assert_allclose

from mne_emd import MaskedEMD
from mne_emd.cleaning._bands import MaskedBands, edges_of


@pytest.mark.parametrize("n_times", [20, 300])
@pytest.mark.parametrize("scale", [1e-15, 1e6])
def test_the_cleaners_bands_are_the_modes_of_a_masked_emd(n_times, scale):
    x, periods = np.random.default_rng(0).standard_normal((3, n_times)), (6, 14, 28)
    x[1] = 0
    masked = MaskedEMD(
        mask_freqs=[1 / p for p in periods], sfreq=1, mask_amplitude=20, n_phases=3, n_sifts=2
    )
    found = MaskedBands(edges_of(periods), periods, 3, 2)(scale * x) / scale
    assert_allclose(found.swapaxes(0, 1), masked.fit_transform(x), atol=1e-9)
