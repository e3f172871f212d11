"""Modes against noise of a known spectrum."""

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

from mne_emd import EMD
from mne_emd.features import mode_significance
from mne_emd.features._background import band_sums, ratios_and_p_values

TONE = np.sin(2 * np.pi * 10 * np.arange(2560) / 128)


def noise(n_rows, n_times, exponent):
    white = np.random.default_rng(0).standard_normal((n_rows, 2 * n_times))
    gains = np.arange(n_times + 1).clip(1) ** (-exponent / 2)
    x = np.fft.irfft(np.fft.rfft(white) * gains)[:, :n_times]
    return x / x.std()


def as_raw(x):
    return mne.io.RawArray(x, mne.create_info(len(x), 128, "eeg"))


@pytest.mark.parametrize(
    ("name", "exponent", "decomposer"), [("white", 0, EMD()), ("1/f", 1, None), ("1/f", 2, EMD())]
)
def test_noise_is_significant_at_the_stated_rate(name, exponent, decomposer):
    table = mode_significance(
        noise(200, 512, exponent), noise=name, decomposer=decomposer, sfreq=128
    )
    p_values = table.p_value.dropna()
    assert len(p_values) > 800
    for rate in (0.01, 0.05, 0.5):
        assert abs((p_values < rate).mean() - rate) < 3 * np.sqrt(rate * (1 - rate) / len(p_values))


def test_a_rhythm_stands_out_with_its_frequency_and_power():
    x = 0.3 * noise(1, 2560, 1) + TONE
    found = mode_significance(x, sfreq=128).nlargest(1, "ratio").iloc[0]
    assert found.significant
    assert found["mode"] == 2
    assert found.fmin < 10 < found.fmax
    assert_allclose([found.frequency, found.power], [10, 0.5], rtol=0.15)


@pytest.mark.parametrize("frequency", [1.2, 35])
def test_a_rhythm_at_an_end_of_the_range_stands_out_alone(frequency):
    tone = np.sin(2 * np.pi * frequency * np.arange(5000) / 250)
    table = mode_significance(noise(1, 5000, 1) + 2 * tone, sfreq=250, alpha=0.001)
    (found,) = table[table.significant].itertuples()
    assert 1 <= found.fmin < frequency < found.fmax <= 40
    assert_allclose([table.fmin.min(), table.fmax.max()], [1, 40])


@pytest.mark.parametrize(("frequency", "size"), [(50, 30), (0.2, 30), (35, 2)])
def test_a_strong_tone_leaves_the_other_bands_at_their_rate(frequency, size):
    bands = np.array([[1, 3], [3, 7], [7, 14], [14, 28], [28, 40]])
    tones = np.sin(2 * np.pi * frequency * np.arange(1000) / 250 + np.arange(40)[:, None])
    x = noise(40, 1000, 1) + size * tones
    sums = np.vstack([band_sums(row, bands / 250, (1 / 250, 40 / 250), True) for row in x])
    others = (frequency < bands[:, 0]) | (frequency > bands[:, 1])
    p_values = ratios_and_p_values(sums)[1][np.tile(others, 40)]
    assert (p_values < 0.05).mean() < 0.05 + 3 * np.sqrt(0.05 * 0.95 / len(p_values))
    assert p_values.min() > 1e-4


def test_slow_modes_of_a_sloped_background_stand_out_from_white_noise_only():
    x = noise(1, 2560, 2)
    assert mode_significance(x, sfreq=128, noise="white").significant[2:6].all()
    assert not mode_significance(x, sfreq=128, alpha=0.001).significant.any()


def test_the_cumulants_are_those_of_simulated_noise():
    bands = np.array([[0.02, 0.06], [0.1, 0.3]])
    sums = np.array([band_sums(x, bands, (0.02, 0.3), True) for x in noise(2000, 256, 1)])
    observed, (mean, variance, third) = sums[..., 0], sums[0, :, 1:].T
    assert (np.abs(observed.mean(axis=0) - mean) < 3 * np.sqrt(variance / len(sums))).all()
    assert_allclose(observed.var(axis=0), variance, rtol=0.1)
    assert_allclose(((observed - mean) ** 3).mean(axis=0), third, rtol=0.3)


def test_pooled_epochs_find_a_weak_rhythm_and_keep_noise_at_its_ratio():
    x = noise(200, 256, 1).reshape(100, 2, 256) + [[0.3], [0]] * TONE[:256]
    table = mode_significance(x, sfreq=128, average=True, alpha=0.001)
    assert "epoch" not in table
    assert table[table.significant][["channel", "mode"]].to_numpy().tolist() == [["0", 2]]
    assert np.abs(table.ratio[table.channel == "1"].dropna() - 1).max() < 0.1


def test_what_a_filter_took_away_is_no_background():
    raw = as_raw(noise(1, 2560, 1)).filter(3, 20)
    table = mode_significance(raw, alpha=0.001)
    assert 3 <= table.fmin.min() < table.fmax.max() <= 20
    assert not table.significant.any()
    assert mode_significance(raw, alpha=0.001, fmin=1, fmax=40).significant.any()


def test_epochs_and_lists_are_numbered_and_flat_signals_have_no_rows():
    x = noise(3, 256, 1)[:, None] * [[[1]], [[0]], [[1]]]
    table = mode_significance(x, sfreq=128)
    assert set(table.epoch) == {0, 2}
    assert_frame_equal(mode_significance([as_raw(one) for one in x]), table)
    assert list(mode_significance(x[1], sfreq=128)) == list(table)
    assert mode_significance(x[0, 0, :16], sfreq=128).p_value.isna().all()


@pytest.mark.parametrize("wrong", [{"noise": "pink"}, {"alpha": 5}, {"fmin": 50}, {"fmax": 100}])
def test_a_wrong_parameter_is_named(wrong):
    with pytest.raises(ValueError, match=next(iter(wrong))):
        mode_significance(TONE, sfreq=128, **wrong)


@pytest.mark.parametrize("person", ["02", "03", "04", "06"])
def test_occipital_alpha_is_found(data_dir, person):
    raw = mne.io.read_raw(data_dir / "eegmat" / f"Subject{person}_2.edf")
    table = mode_significance(raw, picks="EEG O2", alpha=0.001)
    assert table.significant[table.frequency.between(8, 13)].tolist() == [True]
    assert not table.significant[table.frequency.between(2, 7)].any()
