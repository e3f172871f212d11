import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal

from mne_emd import EMD, MEMD, NAMEMD
from mne_emd.decomposition._directions import make_directions
from mne_emd.simulation import fractional_gaussian_noise


def test_one_channel_is_plain_emd():
    x = np.random.default_rng(0).standard_normal(1000)
    assert_allclose(MEMD(max_imfs=5).fit_transform(x), EMD(max_imfs=5).fit_transform(x), atol=1e-8)


@pytest.mark.parametrize(
    "decomposer", [MEMD(), MEMD(stop="rilling"), NAMEMD(random_state=0), MEMD(standardize=True)]
)
def test_a_shared_tone_lands_in_one_mode_in_every_channel(decomposer):
    times = np.arange(1500) / 500
    tones = np.sin(2 * np.pi * np.array([[50], [16], [4]]) * times)
    holds = np.array([[1, 0, 1], [1, 1, 0], [0, 1, 1], [0, 0, 1]])
    likeness = decomposer.fit_transform(holds @ tones) @ tones.T / (tones**2).sum(axis=1)
    for tone, channels in enumerate(holds.T.astype(bool)):
        shares = likeness[channels, :, tone]
        assert len(set(shares.argmax(axis=1))) == 1
        # A tone on the border of two of the noise's bands is split, but alike in every channel.
        assert np.ptp(shares, axis=0).max() < 0.05
        assert (shares[:, 1:] + shares[:, :-1]).max(axis=1).min() > 0.9
        assert np.abs(likeness[~channels, :, tone]).max() < 0.1
    alone = EMD().fit_transform(holds @ tones) @ tones[2]
    assert len(set(alone[[0, 2, 3]].argmax(axis=1))) > 1


def test_on_noise_same_index_modes_overlap_better_than_channel_by_channel():
    x = np.random.default_rng(0).standard_normal((8, 1000))

    def overlap(decomposer):
        power = signal.welch(decomposer.fit_transform(x)[:, 2:6], nperseg=256)[1]
        shapes = np.sqrt(power / power.sum(axis=-1, keepdims=True))
        return np.einsum("amf,bmf->ab", shapes, shapes)[np.triu_indices(8, 1)].mean() / 4

    assert 1 - overlap(MEMD(max_imfs=6)) < 0.8 * (1 - overlap(EMD(max_imfs=6)))


def test_128_channels_share_a_tone():
    rng = np.random.default_rng(0)
    fast, slow = np.sin(np.arange(400) / [[2.0], [15.0]])
    weights = rng.standard_normal((2, 128, 1))
    modes = MEMD(max_imfs=1).fit_transform(weights[0] * fast + weights[1] * slow)
    error = (modes[:, 0] - weights[0] * fast)[:, 50:-50]
    assert np.linalg.norm(error) < 0.1 * np.linalg.norm((weights[0] * fast)[:, 50:-50])


def test_hammersley_directions_are_radical_inverses():
    cube = np.array([[1 / 8, 1 / 2, 1 / 3], [3 / 8, 1 / 4, 2 / 3], [5 / 8, 3 / 4, 1 / 9]]) * 2 - 1
    expected = cube / np.linalg.norm(cube, axis=1, keepdims=True)
    assert_allclose(make_directions("hammersley", 4, 3)[:3], expected)


@pytest.mark.parametrize("n_channels", [2, 8, 16, 33, 65, 128])
def test_the_default_directions_stay_spread(n_channels):
    directions = make_directions("auto", 64, n_channels)
    spread = np.linalg.eigvalsh(directions.T @ directions)
    assert spread.sum() ** 2 / (spread**2).sum() > 0.7 * min(n_channels, 64)


@pytest.mark.parametrize("hurst", [0.05, 0.3, 0.5, 0.8, 0.97])
def test_fractional_noise_has_the_exact_autocovariance(hurst):
    noise = fractional_gaussian_noise(40_000, 24, hurst=hurst, random_state=0)
    lags = np.abs(np.subtract.outer(range(24), range(24)))
    powers = [np.abs(lags + step) ** (2 * hurst) for step in (-1, 0, 1)]
    # Each entry's standard error is at most sqrt(2 / 40000) = 0.007.
    assert_allclose(noise.T @ noise / 40_000, (powers[0] + powers[2]) / 2 - powers[1], atol=0.03)


@pytest.mark.parametrize(
    ("decomposer", "message"),
    [
        (MEMD(n_directions=10**6), "n_directions must be a whole number from 1 to 4096"),
        (MEMD(stop="s_number"), "stop must be one of 'fixed', 'rilling'"),
        (MEMD(directions="sobol"), "directions must be one of"),
        (NAMEMD(hurst=1), "hurst must be a finite number above 0 and below 1"),
        (NAMEMD(n_noise=0), "n_noise must be"),
    ],
)
def test_nonsense_is_refused(decomposer, message):
    with pytest.raises(ValueError, match=message):
        decomposer.fit(np.eye(3, 50))
