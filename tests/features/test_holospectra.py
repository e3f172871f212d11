"""The holospectrum, against modulated tones."""

import matplotlib.pyplot as plt
import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from mne_emd.features import _blocks, holospectrum
from mne_emd.viz import plot_holospectrum

TIMES = np.arange(2000) / 500
STEADY = np.sin(2 * np.pi * 40 * TIMES)
MODULATED = (2 + np.cos(2 * np.pi * 6 * TIMES)) * STEADY
GRID = {"freqs": [20, 30, 40, 50], "am_freqs": [3, 6, 9]}
EXPECTED = np.outer([0, 0, 1, 0], [0, 0.5, 0])


def as_raw(*rows, types="eeg"):
    return mne.io.RawArray(np.array(rows), mne.create_info(len(rows), 500, types))


def test_a_modulation_has_its_place_and_power_and_a_steady_tone_has_none():
    data = holospectrum(as_raw(MODULATED, STEADY, 0 * TIMES), **GRID).data
    assert_allclose(data[0], EXPECTED, atol=0.03)
    assert data[1:].max() < 1e-4


def test_in_noise_only_the_modulated_carrier_peaks_at_its_cell():
    noise = 0.05 * np.random.default_rng(0).standard_normal(2000)
    freqs, am_freqs = np.arange(10, 101, 5), np.arange(1, 16)
    modulated, steady = holospectrum(
        as_raw(MODULATED + noise, 2 * STEADY + noise), freqs, am_freqs
    ).data
    cell = np.unravel_index(modulated.argmax(), modulated.shape)
    assert (freqs[cell[0]], am_freqs[cell[1]]) == (40, 6)
    assert steady[cell] < 0.05 * modulated[cell]


def test_the_ends_invent_no_slow_modulation():
    phases = np.arange(8)[:, None]
    x = (2 + np.cos(2 * np.pi * 6.3 * TIMES + phases)) * np.sin(2 * np.pi * 41.1 * TIMES + phases)
    assert holospectrum(x, [30, 50], [1, 3], sfreq=500).data.sum(axis=(1, 2)).max() < 0.05


def test_epochs_are_kept_apart_or_averaged():
    x = np.array([[MODULATED], [STEADY]])
    each = holospectrum(x, **GRID, sfreq=500).data
    assert each.shape == (2, 1, 4, 3)
    assert_allclose(holospectrum(x, **GRID, sfreq=500, average=True).data, each.mean(axis=0))
    listed = holospectrum([as_raw(MODULATED), as_raw(STEADY)], **GRID)
    assert_array_equal([one.data for one in listed], each)


def test_blocks_count_each_sample_once(monkeypatch):
    monkeypatch.setattr(_blocks, "BLOCK", 1000)
    assert_allclose(
        holospectrum(as_raw(np.tile(MODULATED, 5)), **GRID).data[0], EXPECTED, atol=0.03
    )


def test_the_wrong_grid_is_named():
    with pytest.raises(ValueError, match=r"^am_freqs must rise"):
        holospectrum(STEADY, [30, 40], [6, 3], sfreq=500)


def test_a_result_too_large_for_memory_is_refused():
    grid = np.linspace(1, 200, 10**6)
    with pytest.raises(MemoryError, match="Ask for fewer freqs"):
        holospectrum(STEADY, grid, grid, sfreq=500)


def test_a_geometric_grid_gets_a_logarithmic_axis():
    found = holospectrum(MODULATED, [10, 20, 40, 80], [3, 6, 9], sfreq=500)
    assert (
        repr(found) == "<Holospectrum | (1, 4, 3), carriers of 10 to 80 Hz, modulated at 3 to 9 Hz>"
    )
    ax = plot_holospectrum(found, show=False).axes[0]
    assert (ax.get_xscale(), ax.get_yscale()) == ("log", "linear")
    plt.close(ax.figure)


@pytest.mark.parametrize("log", [True, False])
def test_the_picture_shows_the_picked_channel_in_its_unit(log):
    found = holospectrum(as_raw(1e-6 * MODULATED, STEADY, types=["eeg", "mag"]), **GRID)
    figure = plot_holospectrum(found, picks="eeg", log=log, show=False)
    assert_allclose(figure.axes[0].collections[0].get_array(), EXPECTED.T, atol=0.03)
    plt.close(figure)
    with pytest.raises(ValueError, match="Pick one type"):
        plot_holospectrum(found)


def test_a_steady_tone_is_drawn_dark():
    found = holospectrum(STEADY, **GRID, sfreq=500)
    assert_allclose(found.carrier_power, [0.5], rtol=0.01)
    mesh = plot_holospectrum(found, show=False).axes[0].collections[0]
    assert mesh.norm(mesh.get_array().max()) < 0.3
    plt.close(mesh.figure)
