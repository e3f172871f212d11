"""Every estimator that takes signals, and one small recording in each kind of container."""

import mne
import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone

import mne_emd
from mne_emd.simulation import simulate_raw

DECOMPOSERS = [
    mne_emd.EMD(max_imfs=4),
    mne_emd.MaskedEMD(max_imfs=4),
    mne_emd.MaskedEMD(max_imfs=4, iterate_masks=True, max_rounds=2, n_sifts=2),
    mne_emd.EEMD(max_imfs=4, n_trials=4, random_state=0),
    mne_emd.CEEMDAN(max_imfs=4, n_trials=4, random_state=0),
    mne_emd.MEMD(max_imfs=4, n_directions=8),
    mne_emd.NAMEMD(max_imfs=4, n_directions=8, random_state=0),
    mne_emd.DWT(max_imfs=4),
    mne_emd.VMD(max_imfs=4),
]
CLEANERS = [
    mne_emd.EMDDenoiser(),
    mne_emd.EnergyDetrender(),
    mne_emd.NAMEMDEOGRemover(random_state=0),
    mne_emd.CEEMDANECGCanceller(random_state=0),
    mne_emd.LineNoiseRemover(),
    mne_emd.make_cleaner(random_state=0),
    mne_emd.EMDDenoiser(method="published"),
    mne_emd.EnergyDetrender(method="published"),
    mne_emd.NAMEMDEOGRemover(
        method="published", decomposer=mne_emd.MEMD(n_directions=8, n_sifts=3), random_state=0
    ),
    mne_emd.CEEMDANECGCanceller(
        method="published", decomposer=mne_emd.CEEMDAN(n_trials=4), random_state=0
    ),
]
EXTRACTORS = [mne_emd.IMFFeatures(), mne_emd.ERPDetector(random_state=0)]


def _name(estimator):
    return f"{type(estimator).__name__}-{getattr(estimator, 'method', '')}".strip("-")


def _fixture(estimators):
    return pytest.fixture(params=estimators, ids=_name)(lambda request: clone(request.param))


decomposer = _fixture(DECOMPOSERS)
cleaner = _fixture(CLEANERS)
extractor = _fixture(EXTRACTORS)
estimator = _fixture(DECOMPOSERS + CLEANERS + EXTRACTORS)


@pytest.fixture(scope="session")
def _recording():
    names = ["Fp1", "Fp2", "T3", "O1", "Cz"]
    mixed, _ = simulate_raw(duration=24, sfreq=128, ch_names=names, eog=True, random_state=0)
    mixed.apply_function(lambda x: x + x.std() * np.sin(2 * np.pi * 50.02 * mixed.times), "eeg")
    info = mne.create_info(["STI", "temperature"], 128, ["stim", "misc"])
    others = np.array([np.arange(mixed.n_times) % 100 == 0, np.sin(mixed.times)])
    mixed.add_channels([mne.io.RawArray(others, info, verbose=False)], force_update_info=True)
    raw = mne.io.RawArray(mixed.get_data(), mixed.info, first_samp=1000, verbose=False)
    raw.set_annotations(mne.Annotations([3.0, 9.0], [0.5, 0.0], ["task", "press"]))
    raw.info["bads"] = ["Cz"]
    return raw.set_eeg_reference(projection=True, verbose=False)


@pytest.fixture(scope="session", params=CLEANERS, ids=_name)
def fitted(request, _recording):
    """Each cleaner, fitted on the whole recording. Tests share it, and must not change it."""
    with mne.use_log_level("ERROR"):
        return clone(request.param).fit(_recording)


@pytest.fixture
def short(raw):
    """The first 12 s."""
    return raw.crop(tmax=12, include_tmax=False)


@pytest.fixture
def raw(_recording):
    """Four good EEG channels, a bad one, ECG, EOG, stim and misc; with an inactive projector."""
    return _recording.copy()


@pytest.fixture
def epochs(raw):
    events = mne.make_fixed_length_events(raw, duration=2)
    events[::2, 2] = 2
    metadata = pd.DataFrame({"trial": range(len(events))})
    return mne.Epochs(
        raw, events, tmin=0, tmax=255 / 128, baseline=None, metadata=metadata, proj=False
    ).load_data()


@pytest.fixture
def samples():
    """Any result as one array."""

    def convert(result):
        if isinstance(result, list):
            return np.concatenate([convert(item) for item in result])
        return result if isinstance(result, np.ndarray) else result.get_data(picks="all")

    return convert


@pytest.fixture
def for_arrays():
    """Set an estimator up for arrays whose last row is the ECG."""

    def configure(estimator):
        needs_lead = isinstance(estimator, mne_emd.CEEMDANECGCanceller)
        return estimator.set_params(sfreq=128, **({"ch_name": -1} if needs_lead else {}))

    return configure


@pytest.fixture
def array(epochs):
    return epochs.get_data(["Fp1", "Fp2", "T3", "ECG"])
