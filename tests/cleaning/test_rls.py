import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import linalg, signal

from mne_emd.cleaning.rls import RLSFilter

TAPS = np.array([1.0, -2.0, 0.5, 0.25])


def mixture(n_times, n_channels=3):
    rng = np.random.default_rng(0)
    reference = signal.lfilter([1], [1, -0.7], rng.standard_normal(n_times))
    noise = 0.1 * rng.standard_normal((n_channels, n_times))
    return noise + signal.lfilter(TAPS, 1, reference), reference, noise


@pytest.mark.parametrize("forgetting", [None, 0.95, 1])
def test_matches_weighted_least_squares(forgetting):
    signals, reference, _ = mixture(301)
    lagged = linalg.toeplitz(reference, np.zeros(6))
    root = np.sqrt(forgetting or 1 - 1 / 60) ** np.arange(299, -1, -1)[:, None]
    exact = linalg.lstsq(root * lagged[:300], root * signals.T[:300])[0].T
    rls = RLSFilter(n_taps=6, forgetting=forgetting)
    rls.push(signals[:, :300], reference[:300])
    assert_allclose(rls.weights_, exact, atol=1e-9)
    a_priori = signals[:, 300] - exact @ lagged[300]
    assert_allclose(rls.push(signals[:, 300:], reference[300:])[:, 0], a_priori, atol=1e-9)


def test_chunks_channels_and_pickling_change_nothing():
    signals, reference, _ = mixture(500)
    whole = RLSFilter().push(signals, reference)
    rls, parts = RLSFilter(), []
    for part in np.split(np.arange(500), [0, 1, 3, 3, 40, 333]):
        parts.append(rls.push(signals[:, part], reference[part]))
        rls = pickle.loads(pickle.dumps(rls))
    assert_array_equal(np.hstack(parts), whole)
    rls.reset()
    assert_allclose(rls.push(signals[1], reference), whole[1], atol=1e-12)
    assert rls.weights_.shape == (16,)


@pytest.mark.parametrize(("unit", "reference_unit"), [(1e-15, 1e-15), (1e-6, 1e6), (1e6, 1e-15)])
def test_scale_free(unit, reference_unit):
    signals, reference, _ = mixture(500)
    scaled = RLSFilter().push(unit * signals, reference_unit * reference)
    assert_allclose(scaled / unit, RLSFilter().push(signals, reference), atol=1e-9)


@pytest.mark.parametrize("fault", ["zero", "constant", "sine", "faint noise"])
def test_recovers_from_two_hours_of_a_useless_reference(fault):
    _, reference, noise = mixture(2 * 3600 * 128, n_channels=1)
    lost = slice(1000, -1000)
    reference[lost] = {
        "zero": 0,
        "constant": 3,
        "sine": np.sin(2 * np.pi * 50 / 128 * np.arange(reference[lost].size)),
        "faint noise": 1e-7 * reference[lost],
    }[fault]
    signals = noise + signal.lfilter(TAPS, 1, reference)
    rls = RLSFilter(n_taps=8)
    cleaned = rls.push(signals, reference)
    assert np.abs(cleaned).max() <= np.abs(signals).max()
    assert np.std((cleaned - noise)[:, -900:]) < 0.04
    assert_allclose(rls.weights_[0, :4], TAPS, atol=0.05)


def test_bad_input_is_refused_and_leaves_the_state():
    signals, reference, _ = mixture(100)
    rls = RLSFilter()
    assert not hasattr(rls, "weights_")
    rls.push(signals, reference)
    weights = rls.weights_
    with pytest.raises(ValueError, match=r"reference\[7\] is nan"):
        rls.push(signals, np.where(np.arange(100) == 7, np.nan, reference))
    with pytest.raises(ValueError, match=r"got \(3, 100\) and \(99,\)"):
        rls.push(signals, reference[1:])
    with pytest.raises(ValueError, match="reset"):
        rls.push(signals[:2], reference)
    with pytest.raises(TypeError, match="real"):
        rls.push(1j * signals, reference)
    assert_array_equal(rls.weights_, weights)
    for name, value in (("n_taps", 0), ("forgetting", 1.01), ("forgetting", 0)):
        with pytest.raises(ValueError, match=name):
            RLSFilter(**{name: value}).push(signals, reference)


def blocks(n_blocks=7, n_channels=2, n_taps=3, n_times=10):
    rng, shape = np.random.default_rng(0), (n_blocks, n_channels, n_times)
    regressors = rng.standard_normal((n_blocks, n_channels, n_taps, n_times))
    return rng.standard_normal(shape), regressors, rng.uniform(-0.5, 2, shape).clip(0)


@pytest.mark.parametrize("side", ["earlier", "later", "both"])
def test_blocks_match_weighted_least_squares_with_a_prior(side):
    signals, regressors, weight = blocks()
    rng = np.random.default_rng(1)
    mean, root = rng.standard_normal((2, 3)), rng.standard_normal((2, 3, 3))
    rls = RLSFilter(n_taps=3, forgetting=0.8)
    rls.set_prior(mean, root.swapaxes(1, 2) @ root)
    found = rls.push_blocks(rls.block_sums(signals, regressors, weight), side=side, ridge=0.5)
    for block, channel in np.ndindex(8, 2):
        away = np.arange(7) - block
        used = {"earlier": away < 0, "later": away > 0, "both": away != 0}[side]
        scale = np.sqrt(weight[:, channel] * (used * 0.8 ** (abs(away) - 1.0))[:, None])
        prior = root[channel] * np.sqrt(0.8**block * (side != "later"))
        rows = (scale[:, None] * regressors[:, channel]).swapaxes(1, 2).reshape(-1, 3)
        left = np.vstack([rows, prior, np.sqrt(0.5) * np.eye(3)])
        right = np.r_[(scale * signals[:, channel]).ravel(), prior @ mean[channel], np.zeros(3)]
        assert_allclose(found[block, channel], linalg.lstsq(left, right)[0], atol=1e-9)


def test_blocks_of_one_sample_are_the_sample_form():
    signals, reference, _ = mixture(200)
    lagged = np.broadcast_to(
        linalg.toeplitz(reference, np.zeros(6))[:, None, :, None], (200, 3, 6, 1)
    )
    by_sample, by_block = RLSFilter(n_taps=6), RLSFilter(n_taps=6)
    cleaned = by_sample.push(signals, reference)
    weights = by_block.push_blocks(RLSFilter.block_sums(signals.T[..., None], lagged))
    assert_array_equal(weights[0], 0)
    assert_allclose(by_block.weights_, by_sample.weights_, atol=1e-8)
    a_priori = signals - np.sum(weights[:-1] * lagged[..., 0], axis=-1).T
    assert_allclose(a_priori[:, 30:], cleaned[:, 30:], atol=1e-8)


def test_blocks_ahead_are_not_learned_from():
    sums = RLSFilter.block_sums(*blocks())
    whole, rls = RLSFilter(n_taps=3).push_blocks(sums, side="both"), RLSFilter(n_taps=3)
    rls.push_blocks(sums[:0], side="both")
    rls.push_blocks(sums[:5], side="both", n_ahead=2)
    assert_array_equal(rls.push_blocks(sums[3:], side="both"), whole[3:])


def test_bad_blocks_are_refused_and_leave_the_state():
    signals, regressors, weight = blocks()
    sums, rls = RLSFilter.block_sums(signals, regressors), RLSFilter(n_taps=3)
    weights = rls.push_blocks(sums)[-1]
    for message, call in {
        "regressors": lambda: rls.block_sums(signals[1:], regressors),
        "sample_weight": lambda: rls.block_sums(signals, regressors, -weight),
        "precision": lambda: rls.set_prior(np.ones((2, 3)), np.eye(3)),
        "is nan": lambda: rls.push_blocks(np.nan * sums),
        "sums must": lambda: rls.push_blocks(sums[0]),
        "1 channels": lambda: rls.push_blocks(sums[:, :1]),
        "side": lambda: rls.push_blocks(sums, side="left"),
        "ridge": lambda: rls.push_blocks(sums, ridge=-1),
        "n_ahead": lambda: rls.push_blocks(sums, n_ahead=8),
        "block form": lambda: rls.push(np.ones(5), np.ones(5)),
    }.items():
        with pytest.raises(ValueError, match=message):
            call()
    assert_array_equal(rls.weights_, weights)
