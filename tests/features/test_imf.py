import pickle

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone

from mne_emd import CEEMDAN, DWT, EMD, MEMD, IMFFeatures, MaskedEMD

SFREQ = 128.0
INFO = mne.create_info(["Cz", "Pz", "EOG"], SFREQ, ["eeg", "eeg", "eog"])


@pytest.fixture
def data():
    return 1e-5 * np.random.default_rng(0).standard_normal((4, 3, 512))


def test_two_modulated_tones_land_in_named_columns():
    t = np.arange(10000) / 500
    fast = np.cos(2 * np.pi * 30 * t + 2 * np.sin(2 * np.pi * t))
    slow = (1 + 0.5 * np.cos(2 * np.pi * t)) * np.cos(2 * np.pi * 6 * t)
    epochs = mne.EpochsArray((fast + slow)[None, None], mne.create_info(["Cz"], 500, "eeg"))
    extractor = IMFFeatures(features=["bam", "bfm", "mean_frequency"], decomposer=EMD(max_imfs=2))
    row = extractor.set_output(transform="pandas").fit_transform(epochs).iloc[0]
    assert_allclose(row[["Cz_imf1_bfm", "Cz_imf2_bam"]], [2 / np.sqrt(2), 1 / 3], rtol=0.03)
    assert_allclose(row[["Cz_imf1_mean_frequency", "Cz_imf2_mean_frequency"]], [30, 6], rtol=0.01)


def test_all_containers_give_the_same_table(data):
    epochs = mne.EpochsArray(data, INFO)
    extractor = IMFFeatures().fit(epochs)
    table = extractor.transform(epochs)
    assert table.shape == (4, 2 * 6 * 13) == (4, len(set(extractor.get_feature_names_out())))
    assert_array_equal(extractor.transform([epochs[i] for i in range(4)]), table)
    assert_array_equal(extractor.transform(data), table)
    assert_array_equal(extractor.transform(epochs.copy().reorder_channels(["Pz", "Cz"])), table)
    assert_array_equal(extractor.transform(mne.io.RawArray(data[2], INFO)), table[2:3])
    assert_array_equal(extractor.transform(mne.EvokedArray(data[3], INFO)), table[3:])
    assert_array_equal(IMFFeatures(sfreq=SFREQ).fit_transform(data[:, 0]), table[:, : 6 * 13])
    assert_array_equal(pickle.loads(pickle.dumps(extractor)).transform(epochs), table)


@pytest.mark.parametrize(
    ("decomposer", "n_modes"),
    [
        (EMD(), 6),
        (EMD(max_imfs=12), 12),
        (MaskedEMD(mask_freqs=[30, 10]), 2),
        (MaskedEMD(max_imfs=3), 3),
        (DWT(), 6),
        (MEMD(n_directions=8, max_imfs=2), 2),
        (CEEMDAN(n_trials=2, max_imfs=2), 2),
    ],
)
def test_width_is_fixed_and_an_epoch_stands_alone(data, decomposer, n_modes):
    data[1] = np.arange(512)
    extractor = IMFFeatures(features="bam", decomposer=decomposer, sfreq=SFREQ).fit(data)
    table = extractor.transform(data)
    assert table.shape == (4, 3 * n_modes) and table[0].any()
    assert_array_equal(extractor.transform(data[2:3]), table[2:3])
    assert extractor.transform(data[..., :40]).shape == table.shape


@pytest.mark.parametrize("resample", [None, 256])
@pytest.mark.parametrize("n_times", [1, 2, 3, 511])
def test_flat_epochs_give_zeros_and_finite_logarithms(resample, n_times):
    flat, extractor = np.full((2, n_times), 0.1), IMFFeatures(resample=resample, sfreq=SFREQ)
    assert not extractor.fit_transform(flat).any()
    assert np.isfinite(extractor.set_params(log=True).fit_transform(flat)).all()


def test_log_and_pool(data):
    extractor = IMFFeatures(features=["energy", "skewness"], sfreq=SFREQ)
    plain = extractor.fit_transform(data).reshape(4, 3, 6, 2)
    plain[..., 0] = np.log(plain[..., 0])
    for pool in ("mean", "median", "max"):
        pooled = extractor.set_params(log=True, pool=pool).fit_transform(data)
        assert_allclose(pooled, getattr(np, pool)(plain, axis=1).reshape(4, -1))
    assert list(extractor.get_feature_names_out()[2:4]) == [
        "max_imf2_log_energy",
        "max_imf2_skewness",
    ]


@pytest.mark.parametrize("sfreq", [100, 173.61, 256, 2048])
def test_resampling_puts_a_tone_in_the_same_mode_at_any_rate(sfreq):
    x = 5 + 2 * np.sin(2 * np.pi * 15 * np.arange(round(5 * sfreq)) / sfreq)
    extractor = IMFFeatures(
        features=["median_amplitude", "mean_frequency"], resample=256, sfreq=sfreq
    )
    amplitudes, frequencies = extractor.fit_transform(x).reshape(7, 2).T
    assert amplitudes.argmax() == 2
    assert_allclose([amplitudes.sum(), frequencies[2]], [2, 15], rtol=0.05)


def test_a_raw_is_cut_at_skipped_spans(data):
    first, second = data[0], data[1, :, :256]
    raw = mne.io.RawArray(np.hstack([first, np.full((3, 128), np.nan), second]), INFO)
    extractor = IMFFeatures(features=["bam", "energy"])
    with pytest.raises(ValueError, match=r"'Cz' holds NaN at 4\.000 s"):
        extractor.fit(raw)
    raw.annotations.append(4, 1, "BAD_ACQ_SKIP")
    whole = extractor.fit_transform(raw)[0]
    a, b = extractor.transform([mne.io.RawArray(x, INFO) for x in (first, second)])
    assert_allclose(whole[::2], (2 * a + b)[::2] / 3)
    assert_allclose(whole[1::2], (a + b)[1::2])
    raw.annotations.append(0, 7, "BAD_ACQ_SKIP")
    with pytest.raises(ValueError, match="cover all of recording 0"):
        extractor.transform(raw)


def test_jobs_change_nothing():
    x = np.random.default_rng(0).standard_normal((70, 2048))
    extractor = IMFFeatures(features="bfm", decomposer=EMD(max_imfs=2), sfreq=SFREQ)
    in_parallel = clone(extractor).set_params(n_jobs=2).fit_transform(x)
    assert_array_equal(in_parallel, extractor.fit_transform(x))


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"features": ["bam", "entropy"]}, "one of 'bam'.*'entropy'"),
        ({"features": []}, "one or more"),
        ({"features": ["bam", "bam"]}, "each once"),
        ({"pool": "sum"}, "pool"),
        ({"log": "yes"}, "log"),
        ({"resample": -1}, "resample"),
        ({"sfreq": None}, "pass sfreq="),
        ({"decomposer": EMD(n_sifts=0)}, "n_sifts"),
    ],
)
def test_bad_parameters(data, parameters, message):
    extractor = IMFFeatures(sfreq=SFREQ).set_params(**parameters)
    with pytest.raises(ValueError, match=message):
        extractor.fit(data)
    assert not hasattr(extractor, "ch_names_")


def test_an_absurd_rate_is_refused_at_once(data):
    with pytest.raises(MemoryError, match="Lower resample"):
        IMFFeatures(resample=1e12, sfreq=SFREQ).fit_transform(data)
