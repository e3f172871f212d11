"""NAMEMDEOGRemover on real, unmixed recordings: what goes, what stays, and how fast.

Usage: python benchmarks/eyes_real.py --data DIR [--method published] [--plot traces.png]

DIR holds eeglab/eeglab_data.set, eegmmidb/S001R01.edf, eegmmidb/frequent_blinks.edf,
openbci/jaw_clench.txt and eye_state/eeg-eye-state.csv.
"""

import argparse
import time
import tracemalloc
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import mne
import numpy as np
from scipy import ndimage, signal

from mne_emd import NAMEMDEOGRemover

BLINK_BAND = (0.5, 15.0)
BLINK_SECONDS = 0.3  # The average runs this far to each side of the peak.
AWAY_SECONDS = 0.5  # Samples further than this from every blink count as away from blinks.


class Recording(NamedTuple):
    name: str
    raw: mne.io.BaseRaw
    frontal: str
    occipital: list[str]
    blink: float  # A blink's least height in volts, with its sign.


def from_microvolts(table: np.ndarray, names: str, sfreq: float) -> mne.io.BaseRaw:
    return mne.io.RawArray(1e-6 * table.T, mne.create_info(names.split(), sfreq, "eeg"))


def recordings(root: Path) -> Iterator[Recording]:
    raw = mne.io.read_raw_eeglab(root / "eeglab/eeglab_data.set", preload=True)
    back = ["O1", "Oz", "O2"]
    yield Recording("eeglab, no EOG", raw.copy().drop_channels(["EOG1", "EOG2"]), "FPz", back, 1e-4)
    raw.set_channel_types({"EOG1": "eog", "EOG2": "eog"})
    yield Recording("eeglab, with EOG", raw, "FPz", back, 1e-4)
    for name, file in (("rare blinks", "S001R01"), ("frequent blinks", "frequent_blinks")):
        raw = mne.io.read_raw_edf(root / f"eegmmidb/{file}.edf", preload=True)
        yield Recording(f"eegmmidb, {name}", raw, "Fp1.", ["O1..", "Oz..", "O2.."], 2e-4)
    path = root / "openbci/jaw_clench.txt"
    table = np.loadtxt(path, comments="%", delimiter=",", usecols=range(1, 9))
    raw = from_microvolts(table, "Fp1 Fp2 C3 C4 P7 P8 O1 O2", 250.0)
    yield Recording("openbci", raw, "Fp1", ["O1", "O2"], -1.2e-4)
    path = root / "eye_state/eeg-eye-state.csv"
    table = np.loadtxt(path, delimiter=",", skiprows=1, usecols=range(14))
    raw = from_microvolts(table, "AF3 F7 F3 FC5 T7 P7 O1 O2 P8 T8 FC6 F4 F8 AF4", 128.0)
    yield Recording("eye_state", raw, "AF3", ["O1", "O2"], 7e-5)


def band(raw: mne.io.BaseRaw, names: list[str], edges: tuple[float, float]) -> np.ndarray:
    """Band-passed channels. A three-point median first takes out single-sample glitches."""
    x = ndimage.median_filter(raw.get_data(names), (1, 3), mode="mirror")
    sos = signal.butter(2, edges, "band", fs=raw.info["sfreq"], output="sos")
    return signal.sosfiltfilt(sos, x)


def find_blinks(recording: Recording) -> np.ndarray:
    """Peaks at the frontal channel, found without the remover's help."""
    sfreq = recording.raw.info["sfreq"]
    names = [recording.frontal, *recording.occipital]
    x, *back = band(recording.raw, names, BLINK_BAND) / recording.blink
    peaks = signal.find_peaks(x, height=1, prominence=1, distance=0.2 * sfreq)[0]
    peaks = peaks[np.mean(back, axis=0)[peaks] < x[peaks] / 2]  # A jolt reaches the whole head.
    return peaks[(peaks > 2 * sfreq) & (peaks < len(x) - sfreq)]  # Amplifiers settle at first.


def locked_average(x: np.ndarray, onsets: np.ndarray, first: int, last: int) -> np.ndarray:
    return x[onsets[:, None] + np.arange(first, last)].mean(axis=0)


def measure(recording: Recording, cleaned: mne.io.BaseRaw) -> list[str]:
    raw, blinks = recording.raw, find_blinks(recording)
    sfreq, both = raw.info["sfreq"], (raw, cleaned)
    half = round(BLINK_SECONDS * sfreq)
    before, after = (
        np.ptp(locked_average(band(r, [recording.frontal], BLINK_BAND)[0], blinks, -half, half))
        for r in both
    )
    away = np.abs(np.arange(raw.n_times)[:, None] - blinks).min(axis=1) > AWAY_SECONDS * sfreq
    alpha = [np.mean(band(r, recording.occipital, (8.0, 13.0))[:, away] ** 2) for r in both]
    cells = [str(len(blinks)), f"{1 - after / before:.1%}", f"{alpha[1] / alpha[0] - 1:+.1%}", "–"]
    if "square" in raw.annotations.description:
        first, last = round(-0.2 * sfreq), round(0.8 * sfreq)
        onsets = mne.events_from_annotations(raw, {"square": 1})[0][:, 0]
        onsets = np.array([t for t in onsets if away[t + first : t + last].all()])
        waves = [locked_average(r.get_data("Pz")[0], onsets, first, last) for r in both]
        old, new = (wave - wave[:-first].mean() for wave in waves)
        cells[-1] = f"{np.linalg.norm(new - old) / np.linalg.norm(old):.1%}"
    return cells


def cost(raw: mne.io.BaseRaw, method: str) -> Iterator[str]:
    """Time and extra memory on 32 channels at 256 Hz that have a blink in every block."""
    raw = raw.copy().pick(range(10, 42)).resample(256.0)
    for minutes in (2, 10):
        long = mne.io.RawArray(np.tile(raw.get_data(stop=120 * 256), minutes // 2), raw.info)
        remover = NAMEMDEOGRemover(method=method, random_state=0)
        start = time.process_time()
        remover.fit_transform(long)
        speed = 60 * minutes / (time.process_time() - start)
        tracemalloc.start()
        remover.fit(long).apply(long)
        peak = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
        yield f"{minutes} min: {speed:.0f} times real time; {peak:.0f} MB beside the data"


def plot(results: list[tuple[Recording, mne.io.BaseRaw, mne.Annotations]], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(18, 2.2 * len(results)), layout="constrained")
    for ax, (recording, cleaned, zones) in zip(figure.subplots(len(results)), results, strict=True):
        for raw in (recording.raw, cleaned):
            ax.plot(raw.times, 1e6 * band(raw, [recording.frontal], (0.1, 30.0))[0], linewidth=0.6)
        for zone in zones:
            ax.axvspan(zone["onset"], zone["onset"] + zone["duration"], color="0.92")
        limit = 4e6 * abs(recording.blink)
        ax.set(title=recording.name, xlim=(0, 60), ylim=(-limit, limit))
        ax.set_ylabel(f"{recording.frontal}, µV")
    figure.savefig(path, dpi=90)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, required=True, metavar="DIR")
    parser.add_argument("--method", choices=("adaptive", "published"), default="adaptive")
    parser.add_argument("--plot", type=Path, metavar="FILE", help="save the first minute's traces")
    args = parser.parse_args()
    mne.set_log_level("ERROR")
    print(
        "| Recording | Blinks | Blink average falls by | Occipital alpha | Pz average changes by |"
    )
    print("|---|---|---|---|---|")
    results = []
    for recording in recordings(args.data):
        remover = NAMEMDEOGRemover(method=args.method, random_state=0)
        cleaned = remover.fit_transform(recording.raw)
        results.append((recording, cleaned, remover.find_zones(recording.raw)))
        print("|", " | ".join([recording.name, *measure(recording, cleaned)]), "|", flush=True)
    if args.plot:
        plot(results, args.plot)
    if args.method == "adaptive":
        frequent = next(r.raw for r, _, _ in results if "frequent" in r.name)
        print(*cost(frequent, args.method), sep="\n")


if __name__ == "__main__":
    main()
