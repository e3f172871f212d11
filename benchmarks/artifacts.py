"""Clean recordings with one kind of artifact added: a recorded one, or else a simulated one."""

from collections.abc import Iterator
from pathlib import Path

import mne
import numpy as np
from common import NEW_NAMES, clean_recordings
from scipy import signal

from mne_emd.simulation import add_artifacts, simulate_raw

SFREQ = 250.0
Trial = tuple[mne.io.BaseRaw, mne.io.BaseRaw]  # Spoilt, with any leads, and the truth.


def with_data(truth: mne.io.BaseRaw, added: np.ndarray, **leads: np.ndarray) -> mne.io.BaseRaw:
    names, types = [*truth.ch_names, *map(str.upper, leads)], ["eeg"] * len(added) + list(leads)
    data = np.vstack([truth.get_data() + added, *leads.values()])
    raw = mne.io.RawArray(data, mne.create_info(names, truth.info["sfreq"], types))
    return raw.set_montage("easycap-M1", on_missing="ignore")


def openbci(data: Path) -> mne.io.BaseRaw:
    """Eight channels with jaw clenches at 8 to 14 s, without the mains."""
    path = data / "openbci/jaw_clench.txt"
    table = np.loadtxt(path, comments="%", delimiter=",", usecols=range(1, 9))
    return mne.io.RawArray(1e-6 * table.T, mne.create_info(8, 250, "eeg")).notch_filter([60, 120])


def _muscle(data: Path, truth: mne.io.BaseRaw, rng: np.random.Generator) -> mne.io.BaseRaw:
    """Three clenches of 4 s, of eight sources, which reach each channel in their own mixture."""
    clench, added = openbci(data).filter(15, None).get_data(), np.zeros_like(truth.get_data())
    for start in (np.array([5, 25, 45]) + rng.uniform(0, 10, 3)) * SFREQ:
        first = round(rng.uniform(8.3, 9.3) * SFREQ)
        burst = rng.standard_normal((len(added), 8)) ** 3 @ clench[:, first : first + 1000]
        burst *= rng.uniform(10e-6, 50e-6, (len(added), 1)) / burst.std(axis=1, keepdims=True)
        added[:, int(start) :][:, :1000] = burst * signal.windows.tukey(1000, 0.1)
    return with_data(truth, added)


def _drift(data: Path, truth: mne.io.BaseRaw, rng: np.random.Generator) -> mne.io.BaseRaw:
    """What dry and gel electrodes did below 0.2 Hz, at a tenth of the size."""
    slow = openbci(data).filter(None, 0.2, h_trans_bandwidth=0.1).get_data(tmin=10)
    starts = rng.integers(slow.shape[1] - truth.n_times, size=len(truth.ch_names))
    added = np.array([slow[i % 8, start:][: truth.n_times] for i, start in enumerate(starts)])
    return with_data(truth, 0.1 * (added - added.mean(axis=1, keepdims=True)))


def _blinks(data: Path, truth: mne.io.BaseRaw, rng: np.random.Generator) -> mne.io.BaseRaw:
    """Another person's blinks, with the field that they had there. The lead sees EEG too."""
    raw = mne.io.read_raw(data / "eegmmidb/S001R01.edf", preload=True)
    raw.rename_channels(lambda name: name.strip(".").upper()).filter(0.3, 12).resample(SFREQ)
    x = raw.get_data([NEW_NAMES.get(name, name).upper() for name in truth.ch_names])
    front, peaks = raw.get_data(["FP1", "FP2"]).mean(axis=0), np.zeros(raw.n_times)
    peaks[signal.find_peaks(front, height=200e-6, distance=SFREQ / 2)[0]] = 1
    course = front * np.convolve(peaks, signal.windows.tukey(375), "same").clip(0, 1)
    field = x @ course / (course @ course)
    course = 0.5 * np.roll(course, rng.integers(len(course)))[: truth.n_times]
    lead = 2 * course + 0.5 * truth.get_data(["Fp1", "Fp2"]).mean(axis=0)
    return with_data(truth, field[:, None] * course, eog=lead)


def _heartbeat(data: Path, truth: mne.io.BaseRaw, rng: np.random.Generator) -> mne.io.BaseRaw:
    """A newborn's ECG, through a random filter for each channel."""
    raw = mne.io.read_raw(data / "neonatal/eeg_burst_eg.edf", include=["ECG EKG-Ref"], preload=True)
    ecg = raw.filter(0.5, 40).resample(SFREQ).get_data(tmin=rng.uniform(5, 140))[0, : truth.n_times]
    added = np.array([signal.lfilter(rng.standard_normal(8), 1, ecg) for _ in truth.ch_names])
    added *= rng.uniform(1e-6, 8e-6, (len(added), 1)) / added.std(axis=1, keepdims=True)
    return with_data(truth, added, ecg=ecg)


_RECORDED = {"muscle": _muscle, "drift": _drift, "blinks": _blinks, "heartbeat": _heartbeat}


def trials(data: Path | None, artifact: str) -> list[Trial]:
    """Four minutes of four adults. Blinks come with a lead named EOG, heartbeats with ECG."""
    found = []
    for seed, truth in enumerate(clean_recordings(data, SFREQ)):
        if data is None:
            raw = add_artifacts(truth, artifacts=[artifact], eog=True, random_state=seed)
        else:
            raw = _RECORDED[artifact](data, truth, np.random.default_rng(seed))
        found.append((raw, truth))
    return found


def picked(found: list[Trial], names: list[str] | None = None, leads: bool = True) -> list[Trial]:
    """With fewer channels, or without the leads."""
    result = []
    for raw, truth in found:
        extra = [name for name in raw.ch_names if name not in truth.ch_names and leads]
        kept = names or truth.ch_names
        result.append((raw.copy().pick(kept + extra), truth.copy().pick(kept)))
    return result


def unspoilt(found: list[Trial]) -> list[Trial]:
    """The truth in place of the EEG. Any leads stay."""
    result = []
    for raw, truth in found:
        raw = raw.copy()
        raw[truth.ch_names, :] = truth.get_data()
        result.append((raw, truth))
    return result


def epileptic(data: Path | None, ictal: bool = True) -> Iterator[Trial]:
    """Seizures or spikes, which should stay, on Fp1 and Fp2, where they look most like eyes."""
    if data is None:
        for seed in range(4):
            options = {"ch_names": ["T3", "C3"], "artifacts": [], "random_state": seed}
            truth = simulate_raw(n_seizures=int(ictal), **options)[1].rename_channels(
                {"T3": "Fp1", "C3": "Fp2"}
            )
            yield truth, truth
        return
    from mne_emd.datasets import load_bonn

    bonn = load_bonn(data / "bonn", sets="S" if ictal else "F")
    # One focus seen by both channels, as the eyes are.
    for segment in bonn.get_data()[1::2]:
        pair = np.c_[[1.0, 0.8]] * segment
        truth = mne.io.RawArray(pair, mne.create_info(["Fp1", "Fp2"], bonn.info["sfreq"], "eeg"))
        yield truth, truth
