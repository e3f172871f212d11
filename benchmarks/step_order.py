"""The error that is left after the four cleaners, in each of their 24 orders.

The recordings are simulated; with --data, they are the eegmat ones with simulated artifacts added.
"""

import argparse
from pathlib import Path

import mne
import numpy as np

from mne_emd import make_cleaner, metrics, simulation
from mne_emd.recipe import DEFAULT_STEPS

SITES = ["Fp1", "Fp2", "F7", "C3", "T4", "O1"]


def recordings(folder: Path | None) -> list[tuple[mne.io.BaseRaw, mne.io.BaseRaw]]:
    """Four noisy recordings of a minute with their truths; every other one has an EOG lead."""
    if folder is None:
        truths = [simulation.simulate_raw(artifacts=[], random_state=seed)[1] for seed in range(4)]
    else:
        files = sorted((folder / "eegmat").glob("*.edf"))
        truths = [mne.io.read_raw(file, preload=True).crop(0, 59).resample(250) for file in files]
        truths = [raw.rename_channels(lambda name: name.removeprefix("EEG ")) for raw in truths]
    truths = [raw.pick([name for name in SITES if name in raw.ch_names]) for raw in truths]
    return [
        (simulation.add_artifacts(truth, eog=seed % 2 == 1, random_state=seed), truth)
        for seed, truth in enumerate(truths)
    ]


def errors(raw: mne.io.BaseRaw, truth: mne.io.BaseRaw, done: tuple[str, ...] = ()) -> dict:
    """The error of each order that starts with `done`, which `raw` has been through."""
    left = [name for name in DEFAULT_STEPS["published"] if name not in done]
    if not left:
        return {done: metrics.relative_error(raw, truth)}
    found = {}
    for step in left:
        cleaned = make_cleaner(steps=step, random_state=0).fit_transform(raw)
        found |= errors(cleaned, truth, (*done, step))
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, help="the folder of public recordings")
    mne.set_log_level("error")
    pairs = recordings(parser.parse_args().data)
    tables = [errors(raw, truth) for raw, truth in pairs]
    rows = {",".join(order): [table[order] for table in tables] for order in tables[0]}
    rows["(none)"] = [metrics.relative_error(raw, truth) for raw, truth in pairs]
    for order, values in sorted(rows.items(), key=lambda row: np.mean(row[1])):
        print(f"{order:24} mean {np.mean(values):.3f}  ", *(f"{value:.3f}" for value in values))


if __name__ == "__main__":
    main()
