"""The canceller's fast products, against the matrices that they avoid building."""

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from numpy.testing import assert_allclose, assert_array_equal
from scipy import linalg

from mne_emd import RLSFilter
from mne_emd.cleaning._packed import PackedSums
from mne_emd.cleaning.ecg._filtering import correlate, filter_all, weighted_gram
from mne_emd.cleaning.ecg._grid import Grid
from mne_emd.cleaning.ecg._lags import _best_of
from mne_emd.cleaning.ecg._model import Coupling, Noise
from mne_emd.cleaning.ecg._regressors import Regressors


@pytest.fixture
def normal():
    return np.random.default_rng(0).standard_normal


@pytest.mark.parametrize(("n", "n_taps"), [(1, 1), (70, 7), (200, 9), (2100, 2051)])
def test_correlate(normal, n, n_taps):
    x, taps = normal(n), normal(n_taps)
    assert_allclose(correlate(x, taps), np.correlate(x, taps), atol=1e-11)


def test_filters_with_spaced_taps(normal):
    references, filters = normal((2, 230)), normal((9, 2, 70))
    lagged = sliding_window_view(references, 69 * 3 + 1, axis=1)[..., ::3]
    expected = np.einsum("rtk,crk->ct", lagged, filters)
    assert_allclose(filter_all(references, filters, 3), expected, atol=1e-12)


@pytest.mark.parametrize(("n_rows", "n_taps"), [(1, 1), (1, 16), (2, 11)])
def test_weighted_gram(normal, n_rows, n_taps):
    references, weights = normal((n_rows, 70 * 5 + n_taps - 1)), normal(70) ** 2
    lagged = np.hstack(list(sliding_window_view(references, n_taps, axis=1)))
    expected = lagged.T * weights.repeat(5) @ lagged
    assert_allclose(weighted_gram(references, weights, 5), expected, atol=1e-10)


@pytest.mark.parametrize("sfreq", [50.0, 250.0])
def test_cell_sums_of_shapes_that_read_either_reference(normal, sfreq):
    grid = Grid.of(sfreq, -0.3, 0.6)
    couplings = [
        Coupling.of(
            Noise(normal(grid.order + 1), 0.0, 1.0),
            [normal((grid.n_taps, size)) for size in sizes],
            np.eye(len(sizes) * grid.n_taps),
        )
        for sizes in ([32], [16, 16])
    ]
    eeg = normal((2, grid.order + 15 * grid.frame))
    references = normal((2, eeg.shape[1] + grid.n_taps - 1))
    batches = Regressors(couplings, grid).cell_sums(eeg, references)
    found = np.concatenate([cells.packs[:, 0].copy() for _, cells in batches])
    for lane, c in enumerate(couplings):
        pairs = zip(references[c.reads_beats.astype(int)], c.shapes.T, strict=True)
        rows = [*(np.correlate(*pair) for pair in pairs), eeg[lane]]
        white = np.array([np.convolve(row, c.noise.whitener, "valid") for row in rows])
        cells = white.reshape(33, -1, grid.cell).swapaxes(0, 1)
        expected = (cells @ cells.swapaxes(1, 2))[(slice(None), *np.tril_indices(33))]
        assert_allclose(found[..., lane], expected, atol=1e-12 * expected.max())


def test_packed_sums_of_more_channels_than_lanes(normal):
    signals, regressors, tried = normal((3, 11, 20)), normal((3, 11, 6, 20)), normal((3, 11, 2, 6))
    sums = RLSFilter.block_sums(signals, regressors)
    packed = PackedSums.of(sums)
    expected = np.linalg.solve(sums[:, :, :-1] + 0.5 * np.eye(6), sums[:, :, -1, :, None])[..., 0]
    assert_allclose(packed.solve(0.5), expected, atol=1e-9)
    errors = np.sum((signals[:, :, None] - tried @ regressors) ** 2 - signals[:, :, None] ** 2, -1)
    assert_allclose(packed.squared_errors(tried), errors, atol=1e-10)


def test_evidence_is_the_marginal_likelihood(normal):
    lagged = normal((2, 40, 9))
    y = lagged[..., 3:6] @ [1.0, -2.0, 1.0] + normal((2, 40))
    both = np.concatenate([lagged, y[..., None]], axis=2)
    windows, variances = np.arange(7)[:, None] + np.arange(3), 2.0 ** np.arange(-5, 6)

    def log_odds(window, variance):
        covariances = [np.eye(40) + variance * x[:, window] @ x[:, window].T for x in lagged]
        covariance, data = linalg.block_diag(*covariances), y.ravel()
        fit = data @ (data - np.linalg.solve(covariance, data))
        return 0.5 * (fit - np.linalg.slogdet(covariance)[1])

    evidence, atoms, variance = _best_of(both.swapaxes(1, 2) @ both, windows, variances)
    assert_array_equal(atoms, [3, 4, 5])
    assert variance == max(variances, key=lambda v: log_odds(atoms, v))
    assert_allclose(evidence, log_odds(atoms, variance))


def test_a_cell_is_unusable_if_anything_that_it_reads_is_faulty(normal):
    grid = Grid.of(40.0, -0.1, 0.2)
    eeg, reach = normal((2, grid.order + 8 * grid.cell)), grid.order + grid.cell
    for at in range(eeg.shape[1]):
        missing, faulty = np.zeros(eeg.shape, bool), np.zeros(eeg.shape[1] + grid.n_taps - 1)
        missing[0, at] = faulty[-1 - at] = 1
        expected = [
            [
                not (row[k : k + reach].any() or faulty[k : k + reach + grid.n_taps - 1].any())
                for k in range(0, 8 * grid.cell, grid.cell)
            ]
            for row in missing
        ]
        assert_array_equal(grid.usable(eeg, missing, faulty), expected)
