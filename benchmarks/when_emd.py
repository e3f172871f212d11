"""Where the cycles of modes tell more than those of a filter or a wavelet, and where they do not.

Usage: python benchmarks/when_emd.py [--data DIR] [shape timing overlap seizures blinks]

The first three plant a known wave in EEG. The last two take recordings as they are.
"""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import mne
import numpy as np
import pandas as pd
from common import head, row, run
from cycles import RATIOS, SFREQ, eeg
from scipy import signal
from seizure_patients import MOST_ICTAL, band_powers, recordings
from sklearn.ensemble import ExtraTreesClassifier
from sklearn.metrics import roc_auc_score

from mne_emd import EMD, MaskedEMD, make_seizure_classifier
from mne_emd.classification import sliding_windows
from mne_emd.decomposition._filter_bank import FilterBank
from mne_emd.features import cycle_table
from mne_emd.features._cycle_shape import measure_cycles

TIMES = np.arange(round(60 * SFREQ)) / SFREQ
OCTAVES = [64, 32, 16, 8, 4, 2]
RISE = 0.35  # The share of a cycle in which the planted wave rises.
Method = Callable[[np.ndarray], pd.DataFrame]


def cycles_of(waves: np.ndarray) -> pd.DataFrame:
    found = pd.DataFrame(measure_cycles(np.ascontiguousarray(waves)))
    length = found.stop - found.start
    return found.assign(
        channel=found.row.astype(str),
        onset=found.start / SFREQ,
        duration=length / SFREQ,
        frequency=SFREQ / length,
        rise_decay_ratio=1 - (found.trough - found.peak) / length,
        peak_trough_ratio=(found.middle - found.start) / length,
    )


def largest_at(table: pd.DataFrame, channel: int, times: np.ndarray) -> pd.DataFrame:
    """For each time the largest cycle that covers it, or a row of NaN."""
    own = table[table.channel == str(channel)].sort_values("amplitude", ascending=False)
    since = times[:, None] - own.onset.to_numpy()
    covers = (since >= 0) & (since < own.duration.to_numpy())
    return own.reset_index(drop=True).reindex(np.where(covers.any(1), covers.argmax(1), -1))


def sifted(masks: list[float] | None = None) -> Method:
    decomposer = None if masks is None else MaskedEMD(mask_freqs=masks)
    return lambda x: cycle_table(x, sfreq=SFREQ, decomposer=decomposer)


def filtered(low: float, high: float) -> Method:
    sos = signal.butter(4, [low, high], "bandpass", fs=SFREQ, output="sos")
    return lambda x: cycles_of(signal.sosfiltfilt(sos, x))


def ridge(x: np.ndarray) -> pd.DataFrame:
    """The cycles of the strongest Morlet wavelet at each moment, of 5 cycles and 1.5 to 24 Hz."""
    freqs, options = np.geomspace(1.5, 24, 60), {"n_cycles": 5, "zero_mean": True}
    waves = mne.time_frequency.tfr_array_morlet(x[None], SFREQ, freqs, **options)[0]
    waves *= np.sqrt(freqs)[:, None]  # Equal sines then weigh the same.
    best = np.abs(waves).argmax(axis=1, keepdims=True)
    return cycles_of(np.take_along_axis(waves, best, axis=1)[:, 0].real)


def steep(angle: np.ndarray) -> np.ndarray:
    """sin(w), where w = angle + e sin(w), so that the peak comes at the angle π/2 - e."""
    warped = angle
    for _ in range(60):
        warped = angle + np.pi * (0.5 - RISE) * np.sin(warped)
    return np.sin(warped)


def planted(
    data: Path | None, angle: np.ndarray, wave: np.ndarray, methods: dict[str, Method]
) -> Iterator[tuple[str, np.ndarray, list[pd.DataFrame]]]:
    """At each level of the EEG: the true cycles' frequencies, and what each method finds there."""
    background, turns = eeg(data, ["Cz"]), np.arange(10, angle[-1] / (2 * np.pi) - 10, 0.5)
    times = np.interp(2 * np.pi * turns, angle, TIMES)
    frequencies = 1 / np.diff(times[::2])
    middles = times[1::2][: len(frequencies)]
    for level in (np.inf, 20, 10, 0):
        x = wave + background * 10 ** (-level / 20) / np.sqrt(2)
        tables = [method(x) for method in methods.values()]
        found = [pd.concat([largest_at(own, i, middles) for i in range(len(x))]) for own in tables]
        yield "No EEG" if np.isinf(level) else f"{level} dB", np.tile(frequencies, len(x)), found


def print_shapes(data: Path | None, angle: np.ndarray, wave: np.ndarray, methods: dict) -> None:
    head("Median ratio (mean error of a cycle)", *methods)
    for level, _, found in planted(data, angle, wave, methods):
        ratios = [own.rise_decay_ratio for own in found]
        row(level, *(f"{r.median():.2f} ({(r - RISE).abs().mean():.3f})" for r in ratios))


def shape(data: Path | None) -> None:
    """A steady wave of 6 Hz with a steep rise."""
    methods = {
        "EMD": sifted(),
        "Masks at 40 and 6 Hz": sifted([40, 6]),
        "Masks at octaves": sifted(OCTAVES),
        "Iterated masks": partial(
            cycle_table, sfreq=SFREQ, decomposer=MaskedEMD(iterate_masks=True, max_imfs=6)
        ),
        "Filter, 4-8 Hz": filtered(4, 8),
        "Filter, 3-25 Hz": filtered(3, 25),
        "Wavelets": ridge,
    }
    print_shapes(data, 2 * np.pi * 6 * TIMES, steep(2 * np.pi * 6 * TIMES), methods)


def timing(data: Path | None) -> None:
    """A sine that glides between 3 and 12 Hz, and one whose cycles last 1/8 to 1/5 s at random."""
    gliding = np.cumsum(6 * 2 ** np.sin(2 * np.pi * TIMES / 10)) / SFREQ
    ends = np.r_[0, np.random.default_rng(0).uniform(1 / 8, 1 / 5, 500).cumsum()]
    methods = {
        "EMD": sifted(),
        "Masks at octaves": sifted(OCTAVES),
        "Filter, 4-8 Hz": filtered(4, 8),
        "Filter, 2-16 Hz": filtered(2, 16),
        "Wavelets": ridge,
    }
    head("Mean error of a cycle's frequency (%)", *methods)
    for name, turns in (("Gliding", gliding), ("Irregular", np.interp(TIMES, ends, range(501)))):
        angle = 2 * np.pi * turns
        for level, truth, found in planted(data, angle, np.sin(angle), methods):
            errors = (100 * (own.frequency / truth - 1).abs().mean() for own in found)
            row(f"{name}, {level}", *(f"{error:.1f}" for error in errors))


def overlap(data: Path | None) -> None:
    """The steep wave glides between 2 and 12 Hz, on a sine that is always four times as slow."""
    angle = (
        2 * np.pi * np.cumsum(np.sqrt(24) * np.sqrt(6) ** np.sin(2 * np.pi * TIMES / 20)) / SFREQ
    )
    methods = {"EMD": sifted()} | {f"Filter, {f}-40 Hz": filtered(f, 40) for f in (1, 2, 3)}
    print_shapes(data, angle, steep(angle) + 0.8 * np.sin(angle / 4), methods | {"Wavelets": ridge})


def areas(parts: list[np.ndarray], y: np.ndarray, people: np.ndarray) -> list[float]:
    """The AUC in every other person, each left out in turn; then in the rest, trained on those."""
    X, first = np.nan_to_num(np.hstack(parts), nan=0.5), np.unique(people)[::2]
    developed, scores = np.isin(people, first), np.empty(len(y))
    for test in [*(people == person for person in first), ~developed]:
        trees = ExtraTreesClassifier(200, min_samples_leaf=3, random_state=0)
        train = developed & ~test
        scores[test] = trees.fit(X[train], y[train]).predict_proba(X[test])[:, 1]
    return [roc_auc_score(y[half], scores[half]) for half in (developed, ~developed)]


def window_shapes(x: np.ndarray, sfreq: float, decomposer: Any) -> np.ndarray:
    """For each window and mode: the share of sound cycles, and the ratios' means and spreads."""
    table = cycle_table(x, sfreq=sfreq, decomposer=decomposer)
    groups = table.groupby(["epoch", "mode"])
    summary = pd.concat([groups[["sound", *RATIOS]].mean(), groups[RATIOS].std()], axis=1)
    index = pd.MultiIndex.from_product([range(len(x)), range(1, len(OCTAVES) + 1)])
    return summary.reindex(index).to_numpy(float).reshape(len(x), -1)


def seizures(data: Path | None) -> None:
    """Windows of 5 s, as in seizure_patients.py."""
    results, decomposers = {}, (EMD(max_imfs=len(OCTAVES)), FilterBank(mask_freqs=OCTAVES))
    for name in ("chbmit", "siena") if data else ("simulated",):
        parts = []
        for patient, raw in recordings(data, name):
            x, y = sliding_windows(raw, step=5)
            used, sfreq = np.cumsum(y) <= MOST_ICTAL, raw.info["sfreq"]
            x, y = np.asarray(x)[used], y[used]
            shapes = [window_shapes(x, sfreq, decomposer) for decomposer in decomposers]
            own = make_seizure_classifier(sfreq)[0].fit_transform(x)
            parts.append((band_powers(x, sfreq), own, *shapes, y, [patient] * len(y)))
        powers, own, modes, bands, y, people = map(np.concatenate, zip(*parts, strict=True))
        sets = {
            "Shape of EMD's cycles": [modes],
            "Shape of a filter bank's cycles": [bands],
            "Band powers": [powers],
            "Band powers and EMD's shape": [powers, modes],
            "Band powers and the filter bank's shape": [powers, bands],
            "The window classifier's features": [own],
            "Those and EMD's shape": [own, modes],
        }
        found = np.array([areas(features, y, people) for features in sets.values()]).T
        results |= {f"{name}, development": found[0], f"{name}, check": found[1]}
    head("AUC", *results)
    for cells in zip(sets, *results.values(), strict=True):
        row(*cells)


def frontal_waves(raw: mne.io.BaseRaw) -> tuple[np.ndarray, ...]:
    """The mean of Fp1 and Fp2, the times of its large peaks, and which of them are ictal.

    A blink lies outside the seizure, and is on both sides and twice as large as at F3 and F4.
    An ictal wave lies within it and has any other field. Neither rule looks at the shape.
    """
    x = raw.copy().filter(0.5, 30, method="iir").get_data(["Fp1", "Fp2", "F3", "F4"])
    pole = x[:2].mean(axis=0)
    peaks = signal.find_peaks(pole, height=50e-6, distance=SFREQ / 2)[0]
    ocular = (x[:2, peaks].min(axis=0) > 0.6 * pole[peaks]) & (
        np.abs(x[2:, peaks]).mean(axis=0) < 0.5 * pole[peaks]
    )
    times, ictal = peaks / SFREQ, np.zeros(len(peaks), bool)
    for note in raw.annotations[raw.annotations.description == "seizure"]:
        ictal |= (times > note["onset"]) & (times < note["onset"] + note["duration"])
    return pole, times[ictal != ocular], ictal[ictal != ocular]


def blinks(data: Path | None) -> None:
    """Both kinds of wave come from the same Siena recordings, so the equipment tells nothing."""
    if data is None:
        print("This section needs --data.")
        return
    methods = {
        "EMD": lambda x: cycle_table(x, sfreq=SFREQ, fmin=0.5),
        "Masks at 24 and 1 Hz": sifted([24, 1]),
        "Filter, 0.5-15 Hz": filtered(0.5, 15),
    }
    parts = []
    for patient, raw in recordings(data, "siena"):
        pole, times, y = frontal_waves(raw)
        tables = [method(pole[None]) for method in methods.values()]
        columns = ["amplitude", "frequency", *RATIOS, "sound"]
        found = [largest_at(table, 0, times)[columns].to_numpy(float) for table in tables]
        parts.append((*found, y, np.full(len(y), patient)))
    *found, y, people = map(np.concatenate, zip(*parts, strict=True))
    developed = np.isin(people, np.unique(people)[::2])
    halves = {"Development": y[developed], "Check": y[~developed]}
    head("AUC", *(f"{k}: {(~v).sum()} blinks, {v.sum()} ictal waves" for k, v in halves.items()))
    for name, values in zip(methods, found, strict=True):
        size, form = np.log(np.nan_to_num(values[:, :2], nan=1e-6)), values[:, 2:]
        sets = {"shape": [form], "amplitude and frequency": [size], "all of these": [size, form]}
        for label, features in sets.items():
            row(f"{name}: {label}", *areas(features, y, people))


if __name__ == "__main__":
    run(__doc__, shape, timing, overlap, seizures, blinks)
