import mne
import pytest
from numpy.testing import assert_array_equal
from sklearn.pipeline import make_pipeline

import mne_emd
import mne_emd.accessor


def test_the_methods_chain_in_place_and_equal_the_pipeline():
    raw, _ = mne_emd.simulation.simulate_raw(duration=20, ch_names=["Fp1", "T7"], random_state=0)
    expected = make_pipeline(
        mne_emd.EnergyDetrender(),
        mne_emd.CEEMDANECGCanceller(random_state=0),
        mne_emd.NAMEMDEOGRemover(random_state=0),
        mne_emd.EMDDenoiser(cutoff=35),
    ).fit_transform(raw)
    raw.emd.detrend().emd.remove_ecg(random_state=0).emd.remove_eog(random_state=0)
    assert raw.emd.denoise(cutoff=35) is raw
    assert_array_equal(raw.get_data(), expected.get_data())


def test_epochs_must_be_in_memory():
    raw, _ = mne_emd.simulation.simulate_raw(duration=8, ch_names=["T7"], random_state=0)
    epochs = mne.make_fixed_length_epochs(raw, 2)
    with pytest.raises(ValueError, match="load_data"):
        epochs.emd.detrend()
    assert epochs.load_data().emd.detrend() is epochs
