import logging

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.pipeline import make_pipeline

from mne_emd import (
    CEEMDANECGCanceller,
    EMDDenoiser,
    EnergyDetrender,
    NAMEMDEOGRemover,
    StreamCleaner,
)
from mne_emd.metrics import relative_error
from mne_emd.simulation import simulate_raw

SFREQ = 100


@pytest.fixture(scope="module")
def simulated():
    return simulate_raw(duration=60, sfreq=SFREQ, ch_names=["Fp1", "Cz", "O1"], random_state=0)


@pytest.fixture(scope="module")
def model(simulated):
    return make_pipeline(EnergyDetrender(latency=4.0), EMDDenoiser(latency=1.0)).fit(simulated[0])


@pytest.fixture
def messages(caplog):
    logger = logging.getLogger("mne")
    logger.addHandler(caplog.handler)
    yield caplog
    logger.removeHandler(caplog.handler)


def test_passes_through_is_reported_and_leaves_no_trace(play, simulated, model, messages):
    x, live = simulated[0].get_data(), StreamCleaner(model)
    expected = model.transform(x)
    x[:, 1500:1580], x[1, 1700:1703], x[0, 1702] = np.nan, np.inf, -np.inf
    got = play(live, x, (33,))
    missing = ~np.isfinite(x)
    assert_array_equal(~np.isfinite(got), missing)
    assert_array_equal(got[missing], x[missing])
    assert_allclose(got[:, 3500:], expected[:, 3500:], rtol=0, atol=1e-15)
    assert relative_error(got[:3, 1580:1700], expected[:3, 1580:1700]) < 0.5
    assert_allclose([live.dropouts.onset, live.dropouts.duration], [[15, 17], [0.8, 0.03]])
    assert list(live.dropouts.ch_names) == [("Fp1", "Cz", "O1"), ("Fp1", "Cz")]
    assert messages.text.count("Dropout") == 1
    assert "15.000 s" in messages.text
    live.reset()
    assert len(live.dropouts) == 0


def test_a_dead_channel_leaves_the_others_cleaned(play, simulated, model):
    x = simulated[0].get_data()
    expected, x[1] = model.transform(x), np.nan
    got = play(StreamCleaner(model), x)
    assert np.isnan(got[1]).all()
    assert_allclose(got[[0, 2]], expected[[0, 2]], rtol=0, atol=1e-15)


def test_after_a_long_dropout_a_new_stretch_begins(play, simulated, model):
    x = simulated[0].get_data()
    x[:, 2500:] += 300e-6
    x[:, :70] = x[:, 2000:2500] = np.nan
    got = play(StreamCleaner(model), x)
    assert_array_equal(np.isnan(got), np.isnan(x))
    assert_allclose(got[:, 2500:], model.transform(x[:, 2500:]), rtol=0, atol=1e-15)
    assert_allclose(got[:, 70:1400], model.transform(x[:, 70:2000])[:, :1330], rtol=0, atol=1e-15)


@pytest.mark.parametrize("seed", range(4))
def test_output_does_not_depend_on_the_chunks(play, simulated, model, seed):
    rng, x = np.random.default_rng(seed), simulated[0].get_data()[:, :2000]
    for start, length in zip(rng.permutation(6) * 330, [1, 5, 199, 200, 201, 290], strict=True):
        x[:, start : start + length] = np.nan
    x[rng.random(x.shape) < 0.002] = np.nan
    live = StreamCleaner(model)
    whole, listed = play(live, x, (2000,)), live.dropouts
    live.reset()
    assert_allclose(play(live, x, (1, *rng.integers(0, 40, 5))), whole, rtol=0, atol=1e-15)
    assert_array_equal(live.dropouts.duration, listed.duration)


@pytest.mark.parametrize(
    ("cleaner", "artifact"), [(NAMEMDEOGRemover, "blinks"), (CEEMDANECGCanceller, "heartbeat")]
)
def test_eyes_and_heart_recover_from_the_loss_of_their_lead(play, cleaner, artifact):
    raw, truth = simulate_raw(
        duration=40,
        sfreq=SFREQ,
        ch_names=["Fp1", "Cz"],
        artifacts=[artifact],
        eog=True,
        random_state=0,
    )
    live, x = StreamCleaner(cleaner(random_state=0).fit(raw)), raw.get_data()
    late = truth.get_data()[:, 2500:]
    undisturbed = relative_error(play(live, x)[:2, 2500:], late)
    x[2, 500:1000] = x[:, 1200:1250] = np.nan
    got = play(live, x)
    assert_array_equal(np.isnan(got), np.isnan(x))
    assert relative_error(got[:2, 2500:], late) < 1.2 * undisturbed


def test_masked_samples_are_dropouts_and_the_record_is_bounded(simulated, model):
    x, live = np.ma.array(simulated[0].get_data()), StreamCleaner(model)
    x[0, ::4] = np.ma.masked
    assert np.isnan(live.push(x)[0, live.latency_samples :: 4]).all()
    assert len(live.dropouts) == 1000
    assert live.dropouts.onset[-1] == pytest.approx(59.96)
