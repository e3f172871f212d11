"""What test_over_lsl.py runs inside its namespace. Importing this opens nothing."""

import io
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import redirect_stderr, redirect_stdout

import mne
import numpy as np
from numpy.testing import assert_allclose, assert_array_equal

from mne_emd import EMDDenoiser
from mne_emd.cli import main
from mne_emd.realtime import LSLCallback
from mne_emd.simulation import simulate_raw

SFREQ = 200.0
OFFSET = 5000.0  # Microvolts.


def recording():
    """EEG in microvolts with an offset, an ECG, and a stim channel that counts.

    It has no bursts, because the part that is played depends on the machine's speed.
    """
    options = {"ch_names": ["Fp1", "T7"], "artifacts": ["drift", "heartbeat"], "random_state": 0}
    raw, _ = simulate_raw(duration=200, sfreq=SFREQ, **options)
    data = np.vstack([1e6 * raw.get_data(), np.arange(1, raw.n_times + 1)])
    data[:2] += OFFSET
    types = ["eeg", "eeg", "ecg", "stim"]
    return mne.io.RawArray(data, mne.create_info([*raw.ch_names, "STI"], SFREQ, types))


def until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.02)
    return result


def connect(name):
    from mne_lsl.lsl import StreamInlet, resolve_streams

    inlet = StreamInlet(until(lambda: resolve_streams(name=name))[0])
    inlet.open_stream(10)
    inlet.get_sinfo(10)  # Or the first pull would wait for it, also once the outlet is gone.
    return inlet


def drain(inlet):
    data, stamps = inlet.pull_chunk(max_samples=100_000)
    return data.T.copy(), stamps.copy()


def callback():
    """The buffer of a StreamLSL holds what `transform` gives, under the player's stamps."""
    from mne_lsl.player import PlayerLSL
    from mne_lsl.stream import StreamLSL

    raw = recording()
    raw[0, :] = raw.get_data(0) + 100 * np.random.default_rng(0).standard_normal(raw.n_times)
    model = EMDDenoiser(method="published", latency=0.5).fit(raw)
    with PlayerLSL(raw, name="amp"):
        stream, seen = StreamLSL(200, name="amp").connect(None, timeout=10), []
        clean = LSLCallback(model, stream.info)
        stream.add_callback(lambda x, t, _: seen.append((x.copy(), t.copy())) or (x, t))
        stream.add_callback(clean)
        until(lambda: stream.acquire() or (len(seen) > 20 and stream.n_new_samples > 2 * SFREQ))
        given, stamps = map(np.concatenate, zip(*seen, strict=True))
        n = len(stamps) - round(clean.latency * SFREQ)
        got, got_stamps = stream.get_data()
        assert stream.connected and clean.error is None and not clean.gaps
        stream.disconnect()
    assert_allclose(got[:, -n:], model.transform(given.T)[:, :n], rtol=1e-9)
    assert np.std(got[0, -n:] - given[:n, 0]) > 30
    assert_array_equal(got_stamps[-n:], stamps[:n])


def command():
    """The command cleans a played recording, and ends on Ctrl-C."""
    from mne_lsl.player import PlayerLSL

    raw = recording()
    player = PlayerLSL(raw.copy(), name="amp").set_channel_units({"Fp1": "uv", "T7": "uv"})
    line = [sys.executable, "-m", "mne_emd", "stream", "amp", "--calibration", "2"]
    with player:
        source = connect("amp")
        process = subprocess.Popen(
            [*line, "--latency", "detrend=1"],
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            # A test run in the background would hand down that Ctrl-C is ignored.
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )
        try:
            inlet = connect("amp-clean")
            theirs, ours = source.get_sinfo(), inlet.get_sinfo()
            until(lambda: inlet.samples_available > SFREQ)
            n_before = inlet.samples_available
            process.send_signal(signal.SIGINT)
            said = process.communicate(timeout=60)[0]
        finally:
            process.kill()
        (got, stamps), (given, given_stamps) = drain(inlet), drain(source)
    assert process.returncode == 0 and "Traceback" not in said and "dropped 0.0 s" in said, said
    assert len(stamps) - n_before > 1.4 * SFREQ  # What was held back came too.
    assert ours.get_channel_names() == raw.ch_names
    assert ours.get_channel_types() == raw.get_channel_types()
    assert ours.get_channel_units() == theirs.get_channel_units() == ["-6", "-6", "0", "0"]
    assert (ours.sfreq, ours.stype) == (SFREQ, theirs.stype)
    assert ours.desc.child("mne_emd").child_value("steps") == "detrend,denoise"
    same = slice(first := int(got[3, 0] - given[3, 0]), first + len(stamps))
    assert_array_equal(got[2:], given[2:, same])
    assert_allclose(stamps, given_stamps[same], rtol=0, atol=0.4 / SFREQ)
    assert (np.abs(got[:2].mean(axis=1)) < 0.02 * given[:2].mean(axis=1)).all()
    assert np.corrcoef(np.diff(got[0]), np.diff(given[0, same]))[0, 1] > 0.8


def faults():
    """Wrong names are refused; dropouts, gaps and the loss of the source are told."""
    from mne_lsl.lsl import StreamInfo, StreamOutlet, local_clock

    said = io.StringIO()

    def run(*words):
        with redirect_stdout(said), redirect_stderr(said):
            return main(["stream", *words])

    def heard(text):
        return until(lambda: text in said.getvalue(), 60)

    outlets = [
        StreamOutlet(StreamInfo(name, "EEG", 2, rate, "float32", source_id))
        for name, rate, source_id in (("amp", SFREQ, "a"), ("amp", SFREQ, "b"), ("marks", 0, "c"))
    ]
    assert run("ampp", "--timeout", "0.1") == 1 and heard("There are: 'amp'")
    assert run("amp") == 1 and heard("--source-id: 'a', 'b'")
    assert run("marks") == 1 and heard("no regular rate")

    x = recording().get_data()[:2].T.astype(np.float32)
    x[100:120], x[1100:1110, 1] = np.nan, np.nan
    stamps = local_clock() + np.arange(len(x)) / SFREQ
    kept = np.r_[1000:1300, 1400:1600]
    options = ["--source-id", "a", "--calibration", "5", "--timeout", "8", "--steps", "detrend"]
    with ThreadPoolExecutor(1) as pool:
        status = pool.submit(run, "amp", *options, "--output", "tidy")
        heard("Calibrating")
        outlets[0].push_chunk(x[:1000], stamps[:1000])
        inlet = connect("tidy")
        outlets[0].push_chunk(x[kept], stamps[kept])
        heard("is silent")
        outlets[0].push_sample(x[2500], float(stamps[2500]))
        heard("is back")
        outlets.clear()
        assert status.result(60) == 1
    for text in ("Dropout at 0.500 s", "Gap of 0.500 s", "went away", "published 2.5 s"):
        assert text in said.getvalue(), said.getvalue()
    got, got_stamps = drain(inlet)
    assert got.dtype == np.float32
    assert_array_equal(np.isnan(got.T), np.isnan(x[[*kept, 2500]]))
    assert_allclose(got_stamps, stamps[[*kept, 2500]], rtol=0, atol=0.4 / SFREQ)


if __name__ == "__main__":
    # New namespaces also get the kernel's tunnel devices, if loaded, but those are down.
    up = subprocess.run(["ip", "-o", "link", "show", "up"], capture_output=True, text=True).stdout
    if [line.split()[1] for line in up.splitlines()] != ["lo:"] or "LSLAPICFG" not in os.environ:
        sys.exit("This would open streams on a real network. Run test_over_lsl.py instead.")
    mne.set_log_level("WARNING")
    {"callback": callback, "command": command, "faults": faults}[sys.argv[1]]()
