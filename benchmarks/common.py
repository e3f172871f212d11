"""What the benchmarks share: their command line, their tables, their clock and their clean EEG."""

import argparse
import time
from collections.abc import Callable, Iterable
from pathlib import Path

import mne
import numpy as np

from mne_emd.simulation import simulate_raw

Section = Callable[[Path | None], None]
Work = Callable[[], object]
# The benchmarks use the old names, as the eegmat recordings do.
NEW_NAMES = {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8"}


def run(description: str | None, *sections: Section) -> None:
    """Run the sections that the command line names, or all."""
    known = {section.__name__: section for section in sections}
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("sections", nargs="*", help=f"any of {', '.join(known)} (default: all)")
    parser.add_argument(
        "--data", type=Path, help="the folder of public recordings (default: simulated EEG)"
    )
    args = parser.parse_args()
    if unknown := set(args.sections) - set(known):
        parser.error(f"no section is named {', '.join(unknown)}")
    mne.set_log_level("ERROR")
    for name in args.sections or known:
        print(f"\n## {name}, on {'public' if args.data else 'simulated'} recordings\n", flush=True)
        known[name](args.data)


def row(*cells: object) -> None:
    """One line of a Markdown table."""
    texts = (f"{cell:.3f}" if isinstance(cell, float) else str(cell) for cell in cells)
    print("|", " | ".join(texts), "|", flush=True)


def head(*cells: object) -> None:
    row(*cells)
    print("|---" * len(cells) + "|")


def fastest(works: dict[str, Work], seconds: float = 4.0) -> dict[str, float]:
    """The best time of each. They take turns, so that all meet the same moods of the machine."""
    best = dict.fromkeys(works, np.inf)
    for _ in range(3):
        for name, work in works.items():
            began = now = time.perf_counter()
            while now - began < seconds / 3:
                start = now
                work()
                now = time.perf_counter()
                best[name] = min(best[name], now - start)
    return best


def clean_recordings(data: Path | None, sfreq: float = 250.0) -> list[mne.io.BaseRaw]:
    """A minute of 19-channel EEG without artifacts, from each of four adults."""
    if data is None:
        options = {"sfreq": sfreq, "artifacts": [], "n_seizures": 0}
        truths = (simulate_raw(**options, random_state=seed)[1] for seed in range(4))
        return [raw.rename_channels({new: old for old, new in NEW_NAMES.items()}) for raw in truths]
    recordings = []
    for path in sorted((data / "eegmat").glob("*.edf")):
        raw = mne.io.read_raw(path, preload=True).pick(range(19)).resample(sfreq)
        raw.rename_channels(lambda name: name.removeprefix("EEG "))
        recordings.append(raw.crop(0, 60, include_tmax=False))
    if not recordings:
        raise SystemExit(f"{data / 'eegmat'} holds no EDF file. See doc/quality.md for the layout.")
    return recordings


def tiled(recordings: Iterable[mne.io.BaseRaw], n_channels: int, seconds: float) -> mne.io.BaseRaw:
    """A recording of any size. Each pass plays the minute the other way, so there is no jump."""
    recordings = list(recordings)
    rows = np.vstack([raw.get_data() for raw in recordings])
    # Where the rows run out they come again, 7 s later each time.
    lag = round(7 * recordings[0].info["sfreq"])
    data = np.vstack([np.roll(rows, k * lag, 1) for k in range(-(-n_channels // len(rows)))])
    data = data[:n_channels]
    sfreq, names = recordings[0].info["sfreq"], recordings[0].ch_names
    names = [*names, *(f"E{i}" for i in range(n_channels))][:n_channels]
    n_times = round(seconds * sfreq)
    data = np.pad(data[:, :n_times], [(0, 0), (0, max(n_times - data.shape[1], 0))], "reflect")
    return mne.io.RawArray(data, mne.create_info(names, sfreq, "eeg"))
