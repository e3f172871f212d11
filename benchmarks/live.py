"""Live cleaning: its cost, its quality against latency, and its memory."""

import time
from pathlib import Path
from typing import Any

import mne
import numpy as np
import psutil
from artifacts import picked, trials
from common import clean_recordings, head, row, run, tiled
from sklearn.base import clone
from sklearn.pipeline import make_pipeline

from mne_emd import (
    CEEMDANECGCanceller,
    EMDDenoiser,
    EnergyDetrender,
    NAMEMDEOGRemover,
    StreamCleaner,
    metrics,
)
from mne_emd.simulation import add_artifacts

CHUNK_SECONDS = 0.025


def chunks(raw: mne.io.BaseRaw) -> list[np.ndarray]:
    return np.array_split(raw.get_data(), round(raw.times[-1] / CHUNK_SECONDS), axis=1)


def all_four() -> Any:
    return make_pipeline(
        CEEMDANECGCanceller(random_state=0),
        NAMEMDEOGRemover(random_state=0),
        EnergyDetrender(latency=2),
        EMDDenoiser(latency=0.5),
    )


def cost(data: Path | None) -> None:
    """The load of Santillán-Guzmán et al.: 30 channels at 1378 Hz, on one core."""
    raw = add_artifacts(tiled(clean_recordings(data, 1378.0), 30, 60), random_state=0)
    cleaners = {
        "Published denoiser and detrender": EMDDenoiser(method="published", detrend=True),
        "Default detrender and denoiser": make_pipeline(EnergyDetrender(), EMDDenoiser()),
        "`EMDDenoiser(latency=0.5)`": EMDDenoiser(latency=0.5),
        "`EnergyDetrender(latency=2)`": EnergyDetrender(latency=2),
        "`NAMEMDEOGRemover()`": NAMEMDEOGRemover(random_state=0),
        "`CEEMDANECGCanceller()`": CEEMDANECGCanceller(random_state=0),
        "The last four in a row": all_four(),
    }
    head("Cleaner", "Latency (s)", "Times real time", "99 % of pushes (ms)", "Worst push (ms)")
    for name, cleaner in cleaners.items():
        live, times = StreamCleaner(cleaner.fit(raw)), []
        for chunk in chunks(raw):
            start = time.perf_counter()
            live.push(chunk)
            times.append(time.perf_counter() - start)
        slow = (f"{1e3 * took:.1f}" for took in np.quantile(times, [0.99, 1]))
        row(name, f"{live.latency:.2f}", f"{60 / sum(times):.0f}", *slow)


def quality(data: Path | None) -> None:
    """Fitted on the first half minute, scored on the second, as in quality.py."""
    latencies = (0.25, 0.5, 0.75, 1.5, 2, 4, 8)
    cases = {
        "Denoiser": (EMDDenoiser(), picked(trials(data, "muscle"), ["T3", "C4"])),
        "Detrender": (EnergyDetrender(), picked(trials(data, "drift"), ["T3", "C4"])),
        "Eye remover, 19 channels": (
            NAMEMDEOGRemover(random_state=0),
            picked(trials(data, "blinks"), None, False),
        ),
        "Eye remover, Fp1 and Fp2": (
            NAMEMDEOGRemover(random_state=0),
            picked(trials(data, "blinks"), ["Fp1", "Fp2"], leads=False),
        ),
        "Heartbeat canceller": (
            CEEMDANECGCanceller(random_state=0),
            picked(trials(data, "heartbeat"), ["T3", "C4"]),
        ),
    }
    head("Latency (s)", *(f"{latency:g}" for latency in latencies), "Offline")
    for name, (cleaner, found) in cases.items():
        errors: dict[object, list[float]] = {key: [] for key in (*latencies, "offline")}
        for raw, truth in found:
            first, second = raw.copy().crop(0, 30), raw.copy().crop(30)
            expected = truth.copy().crop(30).get_data()
            offline = cleaner.fit(first).transform(second).get_data("eeg")
            errors["offline"].append(metrics.relative_error(offline, expected))
            for latency in latencies:
                if isinstance(cleaner, CEEMDANECGCanceller) and latency < 0.75:
                    continue  # Its default span alone looks further ahead.
                live = StreamCleaner(clone(cleaner).set_params(latency=latency).fit(first))
                out = np.hstack([live.push(second.get_data()), live.flush()])
                cleaned = out[: len(expected), live.latency_samples :]
                errors[latency].append(metrics.relative_error(cleaned, expected))
        row(name, *(np.mean(values) if values else "–" for values in errors.values()))


def memory(data: Path | None) -> None:
    """All four cleaners on four channels, for an hour."""
    raw = add_artifacts(tiled(clean_recordings(data), 4, 60), random_state=0)
    live, pieces = StreamCleaner(all_four().fit(raw)), np.array_split(raw.get_data(), 60, axis=1)
    head("Minutes pushed", "Resident memory (MB)")
    for minute in range(1, 61):
        for piece in pieces:
            live.push(piece)
        if minute in (5, 30, 60):
            row(minute, f"{1e-6 * psutil.Process().memory_info().rss:.1f}")


if __name__ == "__main__":
    run(__doc__, cost, quality, memory)
