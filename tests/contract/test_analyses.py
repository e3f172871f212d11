"""The contract, for the functions that sum up modes over time."""

import tracemalloc

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from mne_emd import EEMD, EMD
from mne_emd.features import (
    _blocks,
    hilbert_huang,
    holospectrum,
    marginal_spectrum,
    mode_significance,
)

X = np.random.default_rng(0).standard_normal((2, 384))


def modulation(inst, **options):
    found = holospectrum(inst, [10, 20, 30], [2, 4], **{"decomposer": EMD(max_imfs=2), **options})
    parts = found if isinstance(found, list) else [found]
    return np.concatenate([part.data.ravel() for part in parts])


def excess(inst, **options):
    table = mode_significance(inst, **{"decomposer": EMD(max_imfs=2), **options})
    return (table.power * table.ratio.fillna(1)).to_numpy()


def density(inst):
    return marginal_spectrum(inst, [10, 20, 30], decomposer=EMD(max_imfs=2)).get_data().ravel()


def power(inst):
    return hilbert_huang(inst, [10, 20, 30], decomposer=EMD(max_imfs=2)).data.ravel()


@pytest.fixture(params=[modulation, excess])
def analyse(request):
    """From data to powers, by epoch and then by channel."""
    return request.param


def as_raw(x):
    return mne.io.RawArray(x, mne.create_info(["a", "b"][: len(x)], 128, "eeg"))


def test_every_container_gives_the_same(analyse, tmp_path):
    expected, raw = analyse(X, sfreq=128), as_raw(X)
    raw.save(tmp_path / "raw.fif", fmt="double")
    epochs = mne.EpochsArray(X[None], raw.info)
    assert (expected > 0).all()
    for inst in (raw, mne.io.read_raw(tmp_path / "raw.fif"), epochs, epochs.average(), [epochs]):
        assert_array_equal(analyse(inst), expected)
    assert_array_equal(raw.get_data(), X)


def test_a_signal_does_not_depend_on_the_others(analyse):
    alone = np.concatenate([analyse(row, sfreq=128) for row in X])
    assert_allclose(analyse(X, sfreq=128), alone, rtol=1e-9)
    assert_allclose(analyse(X[:, None], sfreq=128), alone, rtol=1e-9)


@pytest.mark.parametrize("scale", [1e-15, 1e6])
def test_scale_and_offset_play_no_part(analyse, scale):
    assert_allclose(analyse(scale * (X + 100), sfreq=128), scale**2 * analyse(X, sfreq=128), 1e-6)


def test_any_kind_of_array_is_taken(analyse):
    whole = np.round(1000 * X)
    frozen = np.broadcast_to(np.asfortranarray(whole), whole.shape)
    for x in (whole.astype(np.int16), whole.astype(np.float32), frozen):
        assert_array_equal(analyse(x, sfreq=128), analyse(whole, sfreq=128))


def test_a_bad_channel_is_left_out(analyse):
    raw = as_raw(X * [[1], [np.nan]])
    raw.info["bads"] = ["b"]
    assert_array_equal(analyse(raw), analyse(as_raw(X[:1])))


@pytest.mark.parametrize("ch_names", [[], ["b"]])
def test_nan_is_refused_unless_a_bad_span_covers_it(analyse, ch_names):
    raw = as_raw(np.hstack([X, X * [[1], [np.nan]], X]))
    with pytest.raises(ValueError, match=r"'b' holds NaN at 3\.000 s"):
        analyse(raw)
    raw.set_annotations(mne.Annotations(3, 3, "BAD", ch_names=[ch_names]))
    first = np.tile(X[:1], 3 if ch_names else 1)
    assert_allclose(analyse(raw), np.r_[analyse(as_raw(first)), analyse(as_raw(X[1:]))], 1e-9)


@pytest.mark.parametrize("analyse", [modulation, excess, density, power])
@pytest.mark.parametrize("shift", [0, 0.35])
def test_an_epoch_is_cut_at_annotations_as_a_raw_is(analyse, shift):
    raw = as_raw(np.hstack([X, np.full((2, 64), np.nan), X]))
    raw.set_annotations(mne.Annotations([1, 3], [0, 0.5], ["EDGE boundary", "BAD_ACQ_SKIP"]))
    epochs = mne.make_fixed_length_epochs(raw, 6.5, preload=True, reject_by_annotation=False)
    assert_array_equal(analyse(epochs.shift_time(shift)), analyse(raw))
    assert epochs.tmin == shift


def test_a_flat_stretch_is_left_out(analyse):
    gapped = np.hstack([X, np.full((2, 128), 50), X])
    assert_allclose(analyse(gapped, sfreq=128), analyse(X, sfreq=128), 1e-9)


@pytest.mark.parametrize("x", [np.ones(300), np.arange(300), [1], [1, 3], [1, 3, 0]])
def test_a_signal_without_modes_has_no_power(analyse, x):
    assert not analyse(np.array(x), sfreq=128).any()


def test_the_seed_fixes_the_result_for_any_n_jobs(analyse):
    def seeded(**options):
        noisy = EEMD(n_trials=2, max_imfs=2)
        return analyse(X[:, None], sfreq=128, decomposer=noisy, **options)

    assert_array_equal(seeded(random_state=0, n_jobs=2), seeded(random_state=0))
    assert (seeded(random_state=1) != seeded(random_state=0)).any()


def test_memory_does_not_grow_with_the_length(analyse, monkeypatch):
    def peak(n_blocks):
        raw = as_raw(np.tile(X[:1], 8 * n_blocks))
        tracemalloc.start()
        try:
            analyse(raw)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    monkeypatch.setattr(_blocks, "BLOCK", 8 * X.shape[1])
    analyse(as_raw(X))  # Imports are not to count.
    assert peak(9) < 1.3 * peak(3)


def test_errors_say_what_is_wrong(analyse):
    with pytest.raises(ValueError, match="sfreq"):
        analyse(X)
    with pytest.raises(TypeError, match="VMD or DWT"):
        analyse(as_raw(X), decomposer="EMD")
    with pytest.raises(ValueError, match="cover all of the data"):
        analyse(as_raw(X).set_annotations(mne.Annotations(0, 3, "BAD")))
