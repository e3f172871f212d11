"""ERPDetector against low-pass peak picking, and the Hilbert-Huang spectrum against Morlet's.

Usage: python benchmarks/erp.py [--data DIR]

DIR holds eegmat/, bonn/, eeglab/ and gtn_p300/. Without it the background is simulated and the
tables of real responses are left out.
"""

import argparse
import time
import tracemalloc
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import mne
import numpy as np
import pandas as pd
from scipy import signal
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import RepeatedStratifiedKFold, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler

from mne_emd import EMD, ERPDetector, hilbert_huang
from mne_emd.datasets import load_bonn
from mne_emd.decomposition._filter_bank import FilterBank
from mne_emd.simulation import simulate_raw

Background = tuple[np.ndarray, float]  # One channel and its rate.
RIVAL = "low-pass peak"
VARIANTS = {
    "`ERPDetector`": {},
    "with a fixed filter bank": {"decomposer": FilterBank()},
    "with plain `EMD`": {"decomposer": EMD()},
    "`shrinkage=0`": {"shrinkage": 0.0},
    "`shrinkage=1` (no modes)": {"shrinkage": 1.0},
}


class Wave(NamedTuple):
    width: float = 0.06  # The bell's standard deviation, in seconds.
    size: float = 2.0  # In standard deviations of the background; negative for a negative wave.
    spread: float = 0.5  # Heights vary evenly by this share to each side.
    tmin: float = 0.25
    tmax: float = 0.55
    skew: float = 1.0  # The fall lasts this many times as long as the rise.
    neighbours: bool = False
    baseline: bool = False
    cutoff: float = 6.0  # Of the rival's filter, in hertz.


WAVES = {
    "standard": Wave(),
    "constant height": Wave(spread=0.0),
    "narrow, 30 ms": Wave(width=0.03),
    "wide, 100 ms": Wave(width=0.1),
    "weak, 1 SD": Wave(size=1.0),
    "strong, 5 SD": Wave(size=5.0),
    "negative": Wave(size=-2.0),
    "N170: 20 ms, negative": Wave(0.02, -2.0, tmin=0.12, tmax=0.22, cutoff=18.0),
    "skewed": Wave(width=0.04, skew=2.5),
    "after N1, P2 and N2": Wave(neighbours=True),
    "baseline-corrected": Wave(baseline=True),
}


def low_pass_peak(X: Any, tmin: float, tmax: float, sign: float, cutoff: float) -> np.ndarray:
    parts = X if isinstance(X, list) else [X]
    times, x = parts[0].times, sign * np.concatenate([part.get_data() for part in parts])
    inside = (times >= tmin) & (times <= tmax)
    sos = signal.butter(4, cutoff, fs=parts[0].info["sfreq"], output="sos")
    smooth = signal.sosfiltfilt(sos, x)[..., inside]
    peaks = np.stack([times[inside][smooth.argmax(-1)], sign * smooth.max(-1)], axis=-1)
    return peaks.reshape(len(x), -1)


def make_method(name: str, tmin: float, tmax: float, sign: float = 1, cutoff: float = 6) -> Any:
    if name == RIVAL:
        return FunctionTransformer(lambda X: low_pass_peak(X, tmin, tmax, sign, cutoff))
    polarity = "positive" if sign > 0 else "negative"
    return ERPDetector(tmin=tmin, tmax=tmax, polarity=polarity, **VARIANTS[name])


def backgrounds(root: Path | None) -> dict[str, list[Background]]:
    if root is None:
        raws = [simulate_raw(artifacts=[], n_seizures=0, random_state=s)[0] for s in range(4)]
        return {"simulated": [(x, 250.0) for raw in raws for x in raw.get_data(["Fz", "Pz"])]}
    paths = sorted(root.glob("eegmat/*.edf"))
    raws = [mne.io.read_raw_edf(path, preload=True).resample(250) for path in paths]
    bonn = load_bonn(root / "bonn", sets="ZO")
    segments = bonn.get_data()[:, 0]
    segments = segments - segments.mean(axis=1, keepdims=True)
    # 19 epochs of each of three segments, at one size: the archive does not say whose they are.
    scaled = (segments / segments.std(axis=1, keepdims=True))[:, : 19 * 208]
    return {
        "eegmat": [(x, 250.0) for raw in raws for x in raw.get_data(["EEG Fz", "EEG Pz"])],
        "Bonn": [(scaled[i : i + 3].ravel(), 173.61) for i in range(0, 200, 25)],
    }


def mix(background: Background, wave: Wave, seed: int) -> tuple[Any, np.ndarray, np.ndarray]:
    """Epochs, and the true latency and height of each."""
    (x, sfreq), rng = background, np.random.default_rng(seed)
    times = (np.arange(round(1.2 * sfreq)) - round(0.2 * sfreq)) / sfreq
    noise = x[: x.size // times.size * times.size].reshape(-1, times.size)
    inset, unit = (wave.tmax - wave.tmin) / 6, wave.size * noise.std()
    latency = rng.uniform(wave.tmin + inset, wave.tmax - inset, len(noise))
    height = unit * (1 + wave.spread * rng.uniform(-1, 1, len(noise)))
    lag = times - latency[:, None]
    widths = wave.width * np.where(lag > 0, wave.skew, 1)
    data = noise + height[:, None] * np.exp(-0.5 * (lag / widths) ** 2)
    if wave.neighbours:
        for share, at, width in ((-0.6, 0.1, 0.02), (0.6, 0.17, 0.025), (-0.5, 0.25, 0.03)):
            data += share * unit * np.exp(-0.5 * ((times - at) / width) ** 2)
    info, baseline = mne.create_info(1, sfreq, "eeg"), (None, 0) if wave.baseline else None
    return mne.EpochsArray(data[:, None], info, tmin=times[0], baseline=baseline), latency, height


def score(name: str, wave: Wave, channels: list[Background]) -> np.ndarray:
    """Mean errors of latency (ms) and amplitude (share of the height), and their slopes."""
    rows = []
    for seed, background in enumerate(channels):
        epochs, latency, height = mix(background, wave, seed)
        method = make_method(name, wave.tmin, wave.tmax, np.sign(wave.size), wave.cutoff)
        when, size = method.fit_transform(epochs).T
        errors = 1e3 * np.abs(when - latency).mean(), np.abs((size - height) / height.mean()).mean()
        slope = np.polyfit(height / height[0], size / height[0], 1)[0] if wave.spread else np.nan
        rows.append([*errors, np.polyfit(latency, when, 1)[0], slope])
    return np.mean(rows, axis=0)


def oddballs(root: Path) -> Iterator[tuple[Any, np.ndarray]]:
    for name, digit in pd.read_csv(root / "gtn_p300/targets.tsv", sep="\t").to_numpy():
        raw = mne.io.read_raw_brainvision(root / f"gtn_p300/{name}.vhdr", preload=True)
        # What follows the last stimulus is not EEG.
        raw.crop(tmax=raw.annotations.onset[-1] + 1.2).filter(0.1, None).resample(250)
        epochs = mne.Epochs(raw, mne.events_from_annotations(raw)[0], None, -0.2, 1.0, preload=True)
        yield epochs, epochs.events[:, 2] == digit


def reactions(root: Path) -> tuple[Any, np.ndarray]:
    raw = mne.io.read_raw_eeglab(root / "eeglab/eeglab_data.set", preload=True).filter(0.1, None)
    events, ids = mne.events_from_annotations(raw)
    answered = (events[:-1, 2] == ids["square"]) & (events[1:, 2] == ids["rt"])
    epochs = mne.Epochs(raw, events[:-1][answered], None, -0.2, 1.0, picks="Cz", preload=True)
    return epochs, np.diff(events[:, 0])[answered][epochs.selection]


def row(*cells: Any) -> None:
    print("|", " | ".join(f"{c:.2f}" if isinstance(c, float) else c for c in cells), "|")


def known_waves(source: str, channels: list[Background]) -> None:
    print(f"\n{source}: latency error (ms), amplitude error, latency slope, amplitude slope")
    for name in (RIVAL, *VARIANTS):
        milliseconds, *others = score(name, Wave(), channels)
        row(name, f"{milliseconds:.1f}", *others)
    print(f"\n{source}: the two errors over those of the {RIVAL}; slopes (and the rival's)")
    for label, wave in WAVES.items():
        ours, theirs = (score(name, wave, channels) for name in ("`ERPDetector`", RIVAL))
        slopes = (f"{a:.2f} ({b:.2f})" for a, b in zip(ours[2:], theirs[2:], strict=True))
        row(label, *(ours[:2] / theirs[:2]), *slopes)


def real_responses(root: Path) -> None:
    print("\nAUC of targets for each child and their mean; r of latency with reaction time")
    games, (epochs, reaction) = list(oddballs(root)), reactions(root)
    folds = RepeatedStratifiedKFold(n_splits=5, n_repeats=3, random_state=0)
    for name in (RIVAL, *VARIANTS):
        lda = LinearDiscriminantAnalysis("lsqr", "auto")
        model = make_pipeline(make_method(name, 0.25, 0.65), StandardScaler(), lda)
        areas = [cross_val_score(model, *g, cv=folds, scoring="roc_auc").mean() for g in games]
        latency = make_method(name, 0.25, 0.6).fit_transform(epochs)[:, 0]
        row(name, *areas, np.mean(areas), np.corrcoef(latency, reaction)[0, 1])


def chirp() -> None:
    sfreq, freqs, inner = 500.0, np.arange(3, 45, 0.25), slice(500, -500)
    times = np.arange(4000) / sfreq
    truth = np.linspace(5, 35, times.size)[inner]
    noise = mne.filter.filter_data(np.random.default_rng(0).normal(size=4000), sfreq, None, 45)
    print("\nChirp: mean error of the ridge and RMS distance of the power from the truth, in Hz")
    for label, size in (("no noise", 0.0), ("20 dB", 0.1), ("6 dB", 0.5)):
        x = signal.chirp(times, 5, times[-1], 35) + size * np.sqrt(0.5) * noise / noise.std()
        morlet = mne.time_frequency.tfr_array_morlet(x[None, None], sfreq, freqs, 7, output="power")
        cells = []
        for power in (
            hilbert_huang(x, freqs, sfreq=sfreq).data[0][:, inner],
            morlet[0, 0, :, inner],
        ):
            cells.append(np.abs(freqs[power.argmax(axis=0)] - truth).mean())
            cells.append(np.sqrt(np.average((freqs[:, None] - truth) ** 2, weights=power)))
        row(label, *cells)


def long_spectrum(channels: list[Background]) -> None:
    shares = []
    for x, sfreq in channels:
        power = hilbert_huang(x, np.arange(sfreq // 2), sfreq=sfreq, decim=50).data
        shares.append(power.sum(axis=1).mean() / x.var())
    print(f"\nThe spectrum's power over the variance: {min(shares):.2f} to {max(shares):.2f}")
    raw, _ = simulate_raw(duration=3600, ch_names=["Fz", "Cz", "Pz", "Oz"], random_state=0)
    tracemalloc.start()
    start = time.process_time()
    result = hilbert_huang(raw, np.arange(1, 41), decim=50).data.nbytes
    seconds, peak = time.process_time() - start, tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    print(f"4 channels, 1 h: {seconds:.1f} CPU s, {peak / 1e6:.0f} MB for {result / 1e6:.0f} MB")


def speed() -> None:
    raw, _ = simulate_raw(duration=240, random_state=0)
    epochs = mne.make_fixed_length_epochs(raw, 1.2, preload=True)
    detector = ERPDetector(tmin=0.25, tmax=0.55)
    print(f"\n{len(epochs)} epochs of 19 channels and 1.2 s at 250 Hz, CPU seconds")
    for step in (detector.fit, detector.transform):
        start = time.process_time()
        step(epochs)
        row(step.__name__, time.process_time() - start)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--data", type=Path)
    root = parser.parse_args().data
    mne.set_log_level("ERROR")
    sources = backgrounds(root)
    for source, channels in sources.items():
        known_waves(source, channels)
    if root is not None:
        real_responses(root)
    speed()
    chirp()
    long_spectrum(next(iter(sources.values())))


if __name__ == "__main__":
    main()
