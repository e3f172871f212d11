"""Single cycles: speed and agreement beside other packages.

Usage: python benchmarks/cycles.py [--data DIR] [speed agreement night]

It needs the bench extra. Run `speed` with nothing else running.
"""

import tempfile
import time
import tracemalloc
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import mne
import numpy as np
from common import clean_recordings, head, row, run, tiled

from mne_emd import EMD
from mne_emd.features import cycle_profiles, cycle_table
from mne_emd.features._cycle_shape import measure_cycles

SFREQ, N_MODES, N_SIFTS = 250.0, 6, 10
RATIOS = ["rise_decay_ratio", "peak_trough_ratio"]


def eeg(data: Path | None, names: list[str]) -> np.ndarray:
    """A minute of these channels from each of four adults, with unit variance."""
    x = np.vstack([raw.get_data(names) for raw in clean_recordings(data)])
    return (x - x.mean(axis=1, keepdims=True)) / x.std(axis=1, keepdims=True)


def their_cycles(modes: np.ndarray, profiles: bool) -> Iterator[tuple[Any, ...]]:
    """For each column: the cycles and their good ones, control points, amplitudes and profiles."""
    import emd

    transform = emd.spectra.frequency_transform
    phases, frequencies, sizes = transform(modes, SFREQ, "hilbert", smooth_phase=None)
    for mode, phase, frequency, size in zip(modes.T, phases.T, frequencies.T, sizes.T, strict=True):
        good = emd.cycles.get_cycle_vector(phase, return_good=True).ravel()
        cycles = good if profiles else emd.cycles.get_cycle_vector(phase, False).ravel()
        if good.max() < 1:
            continue
        points = emd.cycles.get_control_points(mode, cycles, interp=True)
        amplitudes = emd.cycles.get_cycle_stat(cycles, size)
        aligned = emd.cycles.phase_align(phase, frequency, good)[0] if profiles else None
        yield cycles, good, points, amplitudes, aligned


def speed(data: Path | None) -> None:
    """Short signals, on which the emd package takes the least time for each sample."""
    import emd
    from bycycle.features import compute_shape_features

    x, fixed = eeg(data, ["O1"])[:, :4096], {"stop_method": "fixed", "max_iters": N_SIFTS}
    options = {"max_imfs": N_MODES, "energy_thresh": None}
    options["imf_opts"] = fixed | {"energy_thresh": None}
    ours = {"decomposer": EMD(max_imfs=N_MODES, n_sifts=N_SIFTS), "sfreq": SFREQ}
    modes = ours["decomposer"].fit_transform(x)[:, :-1]

    def theirs(profiles: bool) -> list:
        return [list(their_cycles(emd.sift.sift(s, **options)[:, :N_MODES], profiles)) for s in x]

    races: dict[str, tuple[Callable[[], object], ...]] = {
        "Table, from the signals": (lambda: cycle_table(x, **ours), lambda: theirs(False)),
        "Profiles, from the signals": (lambda: cycle_profiles(x, **ours), lambda: theirs(True)),
        "Table, from the same modes": (
            lambda: [measure_cycles(own) for own in modes],
            lambda: [list(their_cycles(own.T, False)) for own in modes],
        ),
        "Profiles, from the same modes": (
            lambda: [measure_cycles(own, 48) for own in modes],
            lambda: [list(their_cycles(own.T, True)) for own in modes],
        ),
    }
    races = {f"{name}: emd": works for name, works in races.items()}
    long = eeg(data, ["O1"])
    races["Table of one rhythm, from the signals: bycycle"] = (
        lambda: cycle_table(long, sfreq=SFREQ, imfs=2),
        lambda: [compute_shape_features(s, SFREQ, (8, 13)) for s in long],
    )
    head("CPU time", "mne_emd (ms)", "The other (ms)", "Times as fast")
    for name, works in races.items():
        best = np.full(2, np.inf)
        for side in (0, 1, 0, 1, 0, 1):
            start = time.process_time()
            works[side]()
            best[side] = min(best[side], time.process_time() - start)
        row(name, *(f"{1e3 * seconds:.1f}" for seconds in best), f"{best[1] / best[0]:.0f}")


def agreement(data: Path | None) -> None:
    """Both packages get the same mode: the strongest of the first four, in which alpha lies."""
    pairs, counts = [], np.zeros(5, int)
    for x in eeg(data, ["O1"]):
        modes = EMD(max_imfs=4).fit_transform(x)[:-1]
        index = int(modes.var(axis=1).argmax())
        table = cycle_table(x, sfreq=SFREQ, imfs=index + 1)
        profiles = cycle_profiles(x, sfreq=SFREQ, imfs=index + 1)
        ((good, _, points, sizes, aligned),) = their_cycles(modes[index][:, None], True)
        starts = np.array([np.argmax(good == k) for k in range(good.max() + 1)])
        places = {int(np.ceil(t * SFREQ)): i for i, t in enumerate(profiles.table.onset)}
        found = np.isin(starts, np.ceil(table.onset * SFREQ)).sum()
        counts += len(table), len(profiles), len(starts), found, np.isin(starts, list(places)).sum()
        for k, start in enumerate(starts):
            if start in places:
                own, (_, peak, middle, trough, last) = profiles.table.iloc[places[start]], points[k]
                n = last + 1  # Its points count from the cycle's first sample to its last.
                other = SFREQ / n, sizes[k], 1 - (trough - peak) / n, (middle + 0.5) / n
                mine = own[["frequency", "amplitude", *RATIOS]].to_numpy(float)
                both = profiles.frequency[places[start]], aligned[:, k]
                pairs.append([np.r_[mine, both[0]], np.r_[other, both[1]]])
    head("Our cycles", "Sound", "Good in emd", "Of those, in our table", "Of those, sound")
    row(*counts)
    print()
    head("In the cycles that both accept", "Correlation", "Median difference (%)")
    names = ["frequency", "amplitude", *RATIOS, "Profile"]
    for name, part in zip(names, [0, 1, 2, 3, slice(4, None)], strict=True):
        a, b = np.array(pairs, float)[:, :, part].swapaxes(0, 1).reshape(2, -1)
        a, b = a[np.isfinite(b)], b[np.isfinite(b)]
        row(name, np.corrcoef(a, b)[0, 1], f"{100 * np.median(np.abs(b / a - 1)):.1f}")


def night(data: Path | None) -> None:
    """Eight hours of one channel, read from a file."""
    head("Cycles", "CPU time (s)", "The table (MB)", "Peak memory (MB)")
    with tempfile.TemporaryDirectory() as folder:
        tiled(clean_recordings(data), 1, 8 * 3600).save(f"{folder}/night_raw.fif")
        raw = mne.io.read_raw(f"{folder}/night_raw.fif")
        tracemalloc.start()
        table = cycle_table(raw)
        sizes = table.memory_usage().sum(), tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        start = time.process_time()
        cycle_table(raw)
    row(len(table), f"{time.process_time() - start:.1f}", *(f"{n / 1e6:.0f}" for n in sizes))


if __name__ == "__main__":
    warnings.filterwarnings("ignore", module="emd")
    run(__doc__, speed, agreement, night)
