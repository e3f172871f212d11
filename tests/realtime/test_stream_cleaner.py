import pickle
import subprocess
import sys
from functools import cache

import mne
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.exceptions import NotFittedError
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from mne_emd import (
    CEEMDANECGCanceller,
    EMDDenoiser,
    EnergyDetrender,
    NAMEMDEOGRemover,
    StreamCleaner,
)
from mne_emd.metrics import relative_error
from mne_emd.simulation import simulate_raw

SFREQ = 128.0
NAMES = ["Fp1", "Fp2", "T7", "O1"]
EXACT = {
    "denoiser": lambda: EMDDenoiser(latency=0.5),
    "detrender": lambda: EnergyDetrender(latency=2.0),
    "published denoiser": lambda: EMDDenoiser(method="published"),
    "published detrender": lambda: EnergyDetrender(method="published", latency=1.0),
    "shared decomposition": lambda: EMDDenoiser(method="published", detrend=True),
    "pipeline": lambda: make_pipeline(
        EnergyDetrender(picks=["O1", "Fp1"]), "passthrough", make_pipeline(EMDDenoiser(latency=1.0))
    ),
}


@cache
def recording():
    raw, _ = simulate_raw(duration=20, sfreq=SFREQ, ch_names=NAMES, random_state=0)
    stim = (np.arange(raw.n_times) % 97 == 0)[None] * 5.0
    extra = mne.io.RawArray(stim, mne.create_info(["STI"], SFREQ, "stim"))
    return raw.add_channels([extra], force_update_info=True)


@cache
def fitted(name):
    return EXACT[name]().fit(recording())


def assert_same(got, expected):
    assert_allclose(got, expected, rtol=0, atol=1e-9 * np.abs(expected[:2]).max())


@pytest.mark.parametrize("name", EXACT)
@settings(max_examples=8)
@given(
    sizes=st.lists(st.integers(0, 700), max_size=6).map(lambda sizes: [*sizes, 1]),
    n_times=st.integers(2, 2560) | st.just(2560),
)
def test_equals_transform_however_it_is_cut(play, name, sizes, n_times):
    x = recording().get_data()[:, :n_times]
    got = play(StreamCleaner(fitted(name)), x, sizes)
    assert_same(got, fitted(name).transform(x))
    assert_array_equal(got[-2:], x[-2:])  # ECG and stim.


def test_latency_is_the_users_and_adds_up():
    live = StreamCleaner(fitted("denoiser"))
    assert 0.45 < live.latency <= 0.5
    assert live.latency_samples == live.latency * SFREQ
    both = StreamCleaner(make_pipeline(fitted("detrender"), fitted("denoiser")))
    assert both.latency == pytest.approx(fitted("detrender").latency_ + live.latency)
    assert "EnergyDetrender, EMDDenoiser | 4 of 6 channels" in repr(both)


@pytest.mark.parametrize(
    ("cleaner", "artifact"), [(NAMEMDEOGRemover, "blinks"), (CEEMDANECGCanceller, "heartbeat")]
)
def test_eyes_and_heart_live_are_near_offline(play, cleaner, artifact):
    raw, truth = simulate_raw(
        duration=100, sfreq=SFREQ, ch_names=NAMES, artifacts=[artifact], random_state=1
    )
    model = cleaner(random_state=0).fit(raw.copy().crop(0, 60))
    x, clean = raw.crop(60).get_data(), truth.crop(60).get_data()
    live = StreamCleaner(model)
    got = play(live, x)
    offline = relative_error(model.transform(x)[:4], clean)
    assert relative_error(got[:4], clean) <= 1.5 * offline < relative_error(x[:4], clean)
    assert_same(play(live, x, (1, 333, 7)), got)


def test_average_reference_is_kept(play):
    raw = recording().copy().set_eeg_reference("average")
    model = EMDDenoiser(latency=0.5).fit(raw)
    got = play(StreamCleaner(model), raw.get_data())
    assert_same(got, model.transform(raw).get_data())
    assert np.abs(got[:4].mean(axis=0)).max() < 1e-15


def test_a_step_that_gives_an_array_hands_on_its_channels_alone(play):
    first = EnergyDetrender(picks=["O1", "Fp2", "T7"], output="array")
    model = make_pipeline(first, EMDDenoiser(sfreq=SFREQ, picks=[0, 2])).fit(recording())
    x = recording().get_data()
    got = play(StreamCleaner(model), x)
    assert_same(got[[3, 1, 2]], model.transform(recording()))
    assert_array_equal(got[0], x[0])


def test_channels_by_name_and_another_unit(play):
    x, rows = recording().get_data(), [5, 3, 0, 2, 1]
    names = [recording().ch_names[row] for row in rows]
    got = play(StreamCleaner(fitted("denoiser"), ch_names=names, scale=1e-6), 1e6 * x[rows])
    assert_same(got[1:], 1e6 * fitted("denoiser").transform(x)[rows[1:]])
    assert_array_equal(got[0], 1e6 * x[5])


def test_one_channel_of_integers():
    x = (recording().get_data()[0] * 1e7).astype(np.int32)
    model = EMDDenoiser(sfreq=SFREQ, latency=0.5).fit(x)
    live = StreamCleaner(model)
    assert_same(live.push(x)[live.latency_samples :], model.transform(x)[: -live.latency_samples])


def test_reset_and_flush_start_again(play):
    x, live = recording().get_data(), StreamCleaner(fitted("pipeline"))
    assert_array_equal(live.flush(), np.zeros((6, live.latency_samples)))
    first = play(live, x)
    assert_array_equal(play(live, x), first)
    live.push(x[:, 300:1999])
    live.reset()
    assert_array_equal(play(live, x), first)


def test_shares_nothing_with_the_caller():
    x, model = recording().get_data(), EMDDenoiser(latency=0.5).fit(recording())
    expected, live = model.transform(x), StreamCleaner(model)
    model.set_params(latency=2.0, cutoff=20.0).fit(recording())
    buffer, out = np.empty((6, 40)), []
    for chunk in np.split(x, 64, axis=1):
        buffer[:] = chunk
        result = live.push(buffer)
        assert_array_equal(buffer, chunk)
        out.append(result.copy())
        result[:] = np.nan
    assert_same(np.hstack([*out, live.flush()])[:, live.latency_samples :], expected)


def test_state_stays_flat_and_survives_pickling():
    x = recording().get_data()
    model = make_pipeline(
        EnergyDetrender(), CEEMDANECGCanceller(random_state=0), EMDDenoiser(latency=1.0)
    )
    live, sizes = StreamCleaner(model.fit(recording())), []
    for _ in range(6):
        for chunk in np.split(x, 4, axis=1):
            live.push(chunk)
        sizes.append(len(pickle.dumps(live)))
    assert max(sizes[3:]) < 1.2 * max(sizes[:3])
    assert_same(pickle.loads(pickle.dumps(live)).push(x), live.push(x))


def test_no_push_loads_a_kernel():
    script = """
from mne_emd import DWT, CEEMDANECGCanceller, EMDDenoiser, EnergyDetrender, NAMEMDEOGRemover
from mne_emd import StreamCleaner, simulation
from mne_emd._kernels._jit import _entry_points
raw, _ = simulation.simulate_raw(duration=30, sfreq=128, ch_names=["Fp1", "T7"], random_state=0)
count = lambda: sum(len(kernel.signatures) for kernel in _entry_points)
for model in (
    EMDDenoiser(method="published"),
    NAMEMDEOGRemover(),
    CEEMDANECGCanceller(method="published", decomposer=DWT()),
    EnergyDetrender(),
):
    live = StreamCleaner(model.fit(raw))
    before = count()
    live.push(raw.get_data())
    live.flush()
    assert count() == before > 0, model
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_refuses_what_cannot_run_live():
    model, other = fitted("denoiser"), EMDDenoiser(sfreq=200).fit(recording().get_data())
    with pytest.raises(NotFittedError, match="calibration"):
        StreamCleaner(EMDDenoiser())
    with pytest.raises(TypeError, match="StandardScaler cannot run live"):
        StreamCleaner(make_pipeline(model, StandardScaler()))
    with pytest.raises(ValueError, match="no cleaner"):
        StreamCleaner(make_pipeline("passthrough"))
    with pytest.raises(ValueError, match="one rate"):
        StreamCleaner(make_pipeline(model, other))
    with pytest.raises(ValueError, match="needs channel 'O1'"):
        StreamCleaner(model, ch_names=NAMES[:3])
    with pytest.raises(ValueError, match="array of 6 channels, but would get 4"):
        StreamCleaner(other, ch_names=NAMES)
    with pytest.raises(ValueError, match="distinct names"):
        StreamCleaner(model, ch_names=NAMES * 2)
    with pytest.raises(ValueError, match="scale"):
        StreamCleaner(model, scale=0)


def test_a_bad_chunk_is_refused_and_does_no_harm():
    x, live = recording().get_data(), StreamCleaner(fitted("denoiser"))
    out = [live.push(x[:, :500])]
    for chunk, error, text in [
        (x.T, ValueError, r"chunk\.T"),
        (x[:, 0], ValueError, "single sample"),
        (x[:4], ValueError, r"shape \(6, n\); got \(4, 2560\)"),
        (x * 1j, TypeError, "complex"),
        (recording(), TypeError, "get_data"),
    ]:
        with pytest.raises(error, match=text):
            live.push(chunk)
    out += [live.push(x[:, 500:]), live.flush()]
    assert_same(np.hstack(out)[:, live.latency_samples :], fitted("denoiser").transform(x))
