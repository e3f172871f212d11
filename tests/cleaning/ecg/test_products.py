"""The canceller's fast products, against the matrices that they avoid building."""

from itertools import product

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from numpy.testing import assert_allclose, assert_array_equal
from scipy import linalg

from mne_emd import RLSFilter
from mne_emd.cleaning._packed import PackedSums
from mne_emd.cleaning.ecg._filtering import Sections, correlate, lagged, normal_equations
from mne_emd.cleaning.ecg._grid import Grid
from mne_emd.cleaning.ecg._lags import _best_of
from mne_emd.cleaning.ecg._model import Coupling, _shapes
from mne_emd.cleaning.ecg._regressors import Regressors
from mne_emd.cleaning.ecg._sample import Noise
from mne_emd.cleaning.ecg._screening import Screen
from mne_emd.cleaning.ecg._tracking import _SWITCH, _trust


@pytest.fixture
def normal():
    return np.random.default_rng(0).standard_normal


@pytest.mark.parametrize(("n", "n_taps"), [(1, 1), (70, 7), (200, 9), (300, 65)])
def test_correlate(normal, n, n_taps):
    x, taps = normal(n), normal(n_taps)
    assert_allclose(correlate(x, taps), np.correlate(x, taps), atol=1e-11)


def test_filters_with_spaced_taps(normal):
    references, filters = normal((2, 230)), normal((9, 2, 70))
    rows = sliding_window_view(references, 69 * 3 + 1, axis=1)[..., ::3]
    expected = np.einsum("rtk,crk->ct", rows, filters)
    assert_allclose(filters.reshape(9, -1) @ lagged(references, 70, 3), expected, atol=1e-12)


def test_sections_filter_any_part(normal):
    x, taps = normal((2, 333)), normal((2, 25))
    expected = np.array([np.correlate(*pair) for pair in zip(x, taps, strict=True)])
    sections = Sections.of(x, 64, 40)
    assert_allclose(sections.through(taps).samples(), expected, atol=1e-12)
    assert_allclose(sections.filtered(taps, 70, 309), expected[:, 70:], atol=1e-12)


@pytest.mark.parametrize(("n_rows", "n_taps"), [(1, 1), (1, 16), (2, 11)])
def test_normal_equations_in_parts(normal, n_rows, n_taps):
    references, y = normal((n_rows, 70 * 5 + n_taps - 1)), normal(70 * 5)
    weights, edges = normal(70) ** 2, np.array([0, 13, 70])
    rows = np.hstack(list(sliding_window_view(references, n_taps, axis=1)))
    found = normal_equations(Sections.of(references, 64, 40), y, weights, edges)
    for gram, cross, part in zip(*found, np.split(np.arange(350), [65]), strict=True):
        weighted = rows[part].T * weights.repeat(5)[part]
        assert_allclose(gram, weighted @ rows[part], atol=1e-10)
        assert_allclose(cross, weighted @ y[part], atol=1e-10)


def test_shapes_span_the_changes_that_matter_most(normal):
    prior, covariance = np.diag(0.95 ** np.arange(200)), 0.9 ** np.arange(200)
    changes = _shapes(normal(200), prior, covariance, 32)[:, 1:]
    best = linalg.eigvalsh(prior**0.5 @ linalg.toeplitz(covariance) @ prior**0.5)[-31:].sum()
    assert_allclose(changes.T @ linalg.inv(prior) @ changes, np.eye(31), atol=1e-9)
    assert_allclose(np.trace(changes.T @ linalg.toeplitz(covariance) @ changes), best, rtol=1e-3)


def coupling(normal, grid, sizes):
    shapes = [normal((grid.n_taps, size)) for size in sizes]
    priors, noise = [np.eye(grid.n_taps)] * len(sizes), Noise(normal(grid.order + 1), 0.0, 1.0)
    return Coupling.of(noise, shapes, linalg.block_diag(*priors), priors)


def regressors_of(c, references):
    pairs = zip(references[c.reads_beats.astype(int)], c.shapes.T, strict=True)
    return np.array([np.convolve(np.correlate(*pair), c.noise.whitener, "valid") for pair in pairs])


@pytest.mark.parametrize(("sfreq", "n_frames"), [(50.0, 1), (250.0, 4)])
def test_cell_sums_of_shapes_that_read_either_reference(normal, sfreq, n_frames):
    grid = Grid.of(sfreq, -0.3, 0.6)
    couplings = [coupling(normal, grid, sizes) for sizes in ([32], [16, 16])]
    eeg = normal((2, grid.order + 8 * grid.frame))
    references = normal((2, eeg.shape[1] + grid.n_taps - 1))
    made = Regressors(couplings, grid, n_frames)
    white = made.whiten(eeg).reshape(2, 8 // n_frames, -1)
    spectra = made.sections(references).spectra[:, : white.shape[1]]
    found = made.cell_sums(np.arange(2), white, spectra)
    for c, x, sums in zip(couplings, eeg, found, strict=True):
        rows = np.vstack([regressors_of(c, references), np.convolve(x, c.noise.whitener, "valid")])
        cells = rows.reshape(33, -1, grid.cell).swapaxes(0, 1)
        expected = cells @ cells.swapaxes(1, 2)
        assert_allclose(sums.reshape(-1, 33, 33), expected, atol=1e-12 * expected.max())


def test_the_screen_passes_only_a_steady_coupling_and_its_sums_find_that(normal):
    grid, n_frames = Grid.of(100.0, -0.3, 0.6), 80
    c, n = coupling(normal, grid, [32]), n_frames * grid.frame
    references = normal((3, n + grid.order + grid.n_taps - 1)) * [[1], [0], [0]]
    rows = regressors_of(c, references)
    true, times = c.mixture + 0.005 * normal(32), np.arange(n) // grid.frame
    white = true @ rows + rows.std() * normal((4, n))
    white[1] += rows[5] * np.isin(times, [40, 41, 42])
    white[2] += 0.2 * rows[5] * (times > 50)
    white[3] += 100 * rows[5] * (times == 40)  # No filter can learn from one frame alone.
    made, sums = Regressors([c] * 4, grid, 4), PackedSums.empty(n_frames, 4, 32)
    data = white, references, made.sections(references), np.ones((4, 4 * n_frames), bool)
    steady = Screen([c] * 4, grid, made.responses).fill(sums, np.tile(c.mixture, (4, 1)), *data)
    assert_array_equal(steady, [True, False, False, True])
    best = linalg.lstsq(rows.T, white[0])[0]
    found = sums.last_total(None, 1.0).solve(0.0)[0, 0]
    assert np.linalg.norm(found - best) < 0.2 * np.linalg.norm(c.mixture - best)


def test_trust_is_the_sum_over_all_paths(normal):
    likelihood, first = np.exp(5 * normal((3, 1, 3))), np.array([[0.7, 0.2, 0.1]])
    switch, expected = _SWITCH + (1 - 3 * _SWITCH) * np.eye(3), np.zeros((4, 3))
    for path in product(range(3), repeat=4):
        steps = switch[path[:-1], path[1:]] * likelihood[range(3), 0, path[:-1]]
        expected[range(4), path] += first[0, path[0]] * steps.prod()
    assert_allclose(_trust(likelihood, first)[0][:, 0], expected / expected[0].sum())


def test_packed_sums_of_more_channels_than_lanes(normal):
    signals, regressors, tried = normal((3, 11, 20)), normal((3, 11, 6, 20)), normal((3, 11, 2, 6))
    sums = RLSFilter.block_sums(signals, regressors)
    packed = PackedSums.of(sums)
    expected = np.linalg.solve(sums[:, :, :-1] + 0.5 * np.eye(6), sums[:, :, -1, :, None])[..., 0]
    assert_allclose(packed.solve(0.5), expected, atol=1e-9)
    errors = np.sum((signals[:, :, None] - tried @ regressors) ** 2 - signals[:, :, None] ** 2, -1)
    assert_allclose(packed.gains(tried), -0.5 * errors, atol=1e-10)


def test_evidence_is_the_marginal_likelihood(normal):
    rows = normal((2, 40, 9))
    y = rows[..., 3:6] @ [1.0, -2.0, 1.0] + normal((2, 40))
    both = np.concatenate([rows, y[..., None]], axis=2)
    windows, variances = np.arange(7)[:, None] + np.arange(3), 2.0 ** np.arange(-5, 6)

    def log_odds(window, variance):
        covariances = [np.eye(40) + variance * x[:, window] @ x[:, window].T for x in rows]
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
