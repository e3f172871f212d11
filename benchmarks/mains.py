"""The hum remover beside what a user would do instead. It needs the bench extra.

A figure is the RMS error over the RMS of the true EEG, as a mean over recordings. Half of them get
a hum of 50 Hz, and half one of 60 Hz. The truth holds a steady 40 Hz response of 3 µV.
"""

import warnings
from collections.abc import Callable
from pathlib import Path

import mne
import numpy as np
from common import clean_recordings, head, row, run
from mne_denoise.zapline import ZapLine
from scipy import ndimage, signal

from mne_emd import StreamCleaner, metrics
from mne_emd.cleaning.mains import LineNoiseRemover

SFREQ = 250.0
Trial = tuple[np.ndarray, np.ndarray, float]  # The mixture, the truth and the mains frequency.
CASES = {
    "Steady": {"stray": 0.0, "swell": 0.0},
    "Wandering": {},
    "Restless": {"stray": 0.15, "seconds": 1.0},
    "Weak": {"size": 2e-6},
    "Switched": {"switched": True},
    "One channel": {"n_channels": 1},
    "No hum": {"size": 0.0},
}


def trials(
    data: Path | None,
    size: float = 20e-6,
    stray: float = 0.03,
    swell: float = 0.2,
    seconds: float = 3.0,
    switched: bool = False,
    n_channels: int = 6,
) -> list[Trial]:
    """Three harmonics, whose frequency strays and whose size swells within about `seconds`."""
    found = []
    for seed, raw in enumerate(clean_recordings(data, SFREQ)):
        rng, times, freq = np.random.default_rng(seed), raw.times, (50.0, 60.0)[seed % 2]
        truth = raw.get_data()[4 : 4 + n_channels] + 3e-6 * np.sin(2 * np.pi * 40 * times)
        slow = rng.standard_normal((1 + n_channels, len(times)))
        slow = ndimage.gaussian_filter1d(slow, seconds * SFREQ)
        slow /= slow.std(axis=1, keepdims=True)
        phase = 2 * np.pi * np.cumsum(freq + 0.02 + stray * slow[0]) / SFREQ
        sizes = size * rng.uniform(0.3, 2, (n_channels, 1)) * (1 + swell * slow[1:])
        if switched:
            sizes *= np.select([times < 15.1, times < 31.3, times < 47.7], [0, 1, 2])
        hum = sum(
            share * np.sin(order * phase + rng.uniform(0, 2 * np.pi, (n_channels, 1)))
            for order, share in enumerate((1, 0.2, 0.2), 1)
        )
        found.append((truth + sizes * hum, truth, freq))
    return found


def lines(freq: float) -> np.ndarray:
    """Where the three harmonics show. The rivals are told; ours is not."""
    return np.unique(np.abs((freq * np.arange(1, 4) + SFREQ / 2) % SFREQ - SFREQ / 2))


def ours(x: np.ndarray, freq: float) -> np.ndarray:
    return LineNoiseRemover(sfreq=SFREQ).fit_transform(x)


def notch(x: np.ndarray, freq: float) -> np.ndarray:
    return mne.filter.notch_filter(x, SFREQ, lines(freq))


def spectrum_fit(x: np.ndarray, freq: float) -> np.ndarray:
    return mne.filter.notch_filter(x, SFREQ, lines(freq), method="spectrum_fit")


def zapline(x: np.ndarray, freq: float) -> np.ndarray:
    return ZapLine(sfreq=SFREQ, line_freq=freq).fit_transform(x)


def error(method: Callable[[np.ndarray, float], np.ndarray], found: list[Trial]) -> float:
    return float(np.mean([metrics.relative_error(method(x, f), truth) for x, truth, f in found]))


def rivals(data: Path | None) -> None:
    methods = {
        "Untouched": lambda x, freq: x,
        "**`LineNoiseRemover`**": ours,
        "MNE's notch": notch,
        "MNE's `spectrum_fit`": spectrum_fit,
        "ZapLine": zapline,
    }
    cases = [trials(data, **options) for options in CASES.values()]
    head("Method", *CASES)
    for name, method in methods.items():
        row(name, *(error(method, found) for found in cases))


def live(data: Path | None) -> None:
    """The first half minute of the wandering hum."""
    half = round(30 * SFREQ)
    found = [(x[:, :half], truth[:, :half], freq) for x, truth, freq in trials(data)]
    head("Latency in seconds", "Error")
    for latency in (0.1, 0.25, 0.5, 1, 2):

        def streamed(x: np.ndarray, freq: float, latency: float = latency) -> np.ndarray:
            stream = StreamCleaner(LineNoiseRemover(sfreq=SFREQ, latency=latency).fit(x))
            return np.hstack([stream.push(x), stream.flush()])[:, stream.latency_samples :]

        row(f"{latency:g}", error(streamed, found))
    row("Offline", error(ours, found))


def real(data: Path | None) -> None:
    """The power within half a hertz of the line over that 2 to 5 Hz away, in decibels."""
    if data is None:
        print("This needs --data.")
        return
    path = data / "openbci/jaw_clench.txt"
    found = {"OpenBCI": (np.loadtxt(path, comments="%", delimiter=",", usecols=range(1, 9)), 250)}
    for i, path in enumerate(sorted(data.glob("field/muse/*.csv")), 1):
        found[f"Muse {i}"] = np.loadtxt(path, delimiter=",", skiprows=1, usecols=range(1, 5)), 256
    head("Recording", "Lines found, Hz", "Before, dB", "After, dB", "After MNE's notch, dB")
    for name, (table, sfreq) in found.items():
        x, remover = np.ascontiguousarray(table.T), LineNoiseRemover(sfreq=sfreq)
        cleaned, cells = remover.fit_transform(x), []
        for y in (x, cleaned, mne.filter.notch_filter(x, sfreq, remover.line_freq_)):
            freqs, power = signal.welch(y, sfreq, nperseg=4 * sfreq, average="median")
            away = np.abs(freqs - remover.line_freq_)
            heights = power[:, away < 0.5].mean(1) / power[:, (away > 2) & (away < 5)].mean(1)
            cells.append(f"{10 * np.log10(heights).mean():+.1f}")
        row(name, ", ".join(f"{freq:.1f}" for freq in remover.freqs_), *cells)


if __name__ == "__main__":
    warnings.simplefilter("ignore")  # Of the rivals.
    run(__doc__, rivals, live, real)
