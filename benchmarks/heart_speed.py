"""The heartbeat canceller's time, which depends on the kind of coupling."""

import time
from pathlib import Path

import numpy as np
from common import clean_recordings, head, row, run, tiled
from scipy import signal

from mne_emd import CEEMDANECGCanceller
from mne_emd.simulation import simulate_raw


def mixture(data: Path | None, n_channels: int, seconds: float, sway: float = 0.0) -> np.ndarray:
    """EEG at 250 Hz and an ECG lead. The heartbeat's size varies by `sway` over 20 s."""
    eeg = tiled(clean_recordings(data), n_channels, seconds).get_data()
    options = {"ch_names": ["C3"], "artifacts": ["heartbeat"], "random_state": 0}
    raw = simulate_raw(duration=seconds, sfreq=250.0, **options)[0]
    ecg, rng = raw.get_data("ECG")[0], np.random.default_rng(0)
    heart = np.array([signal.lfilter(rng.standard_normal(8), 1, ecg - ecg.mean()) for _ in eeg])
    heart *= 0.5 * eeg.std() / heart.std() * (1 + sway * np.sin(2 * np.pi * raw.times / 20))
    return np.vstack([eeg + heart, ecg])


def seconds_for(x: np.ndarray, with_lead: bool = True) -> list[float]:
    """Processor time of `fit` and of `transform`, once the kernels are loaded."""
    lead = len(x) - 1 if with_lead else []
    canceller = CEEMDANECGCanceller(ch_name=lead, sfreq=250.0, random_state=0)
    CEEMDANECGCanceller(ch_name=1, sfreq=250.0).fit_transform(x[-2:, :10_000])
    x = x if with_lead else x[:-1]
    times = [time.process_time()]
    for step in (canceller.fit, canceller.transform):
        step(x)
        times.append(time.process_time())
    return list(np.diff(times))


def couplings(data: Path | None) -> None:
    """Ten minutes of 19 channels."""
    head("Heartbeat", "`fit` (s)", "`transform` (s)")
    row("Steady", *seconds_for(mixture(data, 19, 600)))
    row("Always changing", *seconds_for(mixture(data, 19, 600, sway=0.5)))
    row("Steady, without the lead", *seconds_for(mixture(data, 19, 600), with_lead=False))


if __name__ == "__main__":
    run(__doc__, couplings)
