"""The whole cleaning: its time beside ICA, its profile, and how it grows with the recording.

Run it with nothing else running.
"""

import os

# Before any library reads them.
os.environ |= dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")

import cProfile
import ctypes
import multiprocessing
import pstats
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor, wait
from functools import partial
from pathlib import Path
from typing import Any

import mne
import psutil
from common import Work, clean_recordings, fastest, head, row, run, tiled
from sklearn.base import clone

import mne_emd
from mne_emd.simulation import add_artifacts

SFREQ, N_CHANNELS, MINUTES = 250.0, 19, 10


def spoilt(data: Path | None, n_channels: int, minutes: float) -> mne.io.BaseRaw:
    """EEG with blinks, muscle, drift and heartbeat throughout, and an ECG lead."""
    eeg = tiled(clean_recordings(data, SFREQ), n_channels, 60 * minutes)
    raw = add_artifacts(eeg, random_state=0)
    # A RawArray keeps the array that it was made from, and MNE would copy that as well.
    return mne.io.RawArray(raw.get_data(), raw.info)


def clean(raw: mne.io.BaseRaw, n_jobs: int = 1) -> mne.io.BaseRaw:
    return mne_emd.make_cleaner(random_state=0, n_jobs=n_jobs).fit_transform(raw)


def remove_eye_components(raw: mne.io.BaseRaw) -> None:
    model = mne.preprocessing.ICA(random_state=0, max_iter=300).fit(raw.copy().filter(1, None))
    model.apply(raw.copy(), exclude=model.find_bads_eog(raw, "Fp1")[0])


def ica(data: Path | None) -> None:
    raw = spoilt(data, N_CHANNELS, MINUTES)
    works: dict[str, Work] = {"MNE's ICA": partial(remove_eye_components, raw)}
    works["Whole cleaning"] = partial(clean, raw)
    works["Whole cleaning, `n_jobs=2`"] = partial(clean, raw, 2)
    cleaned = raw
    for name, step in mne_emd.make_cleaner(random_state=0).fit(raw).named_steps.items():
        works[f'Step `"{name}"`'] = partial(clone(step).fit_transform, cleaned)
        cleaned = step.transform(cleaned)
    head("Work", "Time (s)", "Over ICA", "Times real time")
    times = fastest(works, seconds=1)
    for name, took in times.items():
        over = took / times["MNE's ICA"]
        row(name, f"{took:.2f}", f"{over:.2f}", f"{60 * MINUTES / took:.0f}")


def profile(data: Path | None) -> None:
    raw = spoilt(data, N_CHANNELS, MINUTES)
    clean(raw.copy().crop(0, 60))
    with cProfile.Profile() as profiler:
        clean(raw)
    pstats.Stats(profiler).sort_stats("cumulative").print_stats("mne_emd", 60)
    pstats.Stats(profiler).sort_stats("tottime").print_stats(30)


def measured(work: Callable[[], Any]) -> tuple[Any, float, float]:
    """The result, the seconds, and the most bytes that were resident beyond those at the start."""
    process = psutil.Process()
    start, before = time.perf_counter(), process.memory_info().rss
    with ThreadPoolExecutor(1) as pool:
        future, peak = pool.submit(work), before
        while not wait([future], timeout=0.02).done:
            peak = max(peak, process.memory_info().rss)
    return future.result(), time.perf_counter() - start, peak - before


def growth_row(data: Path | None, n_channels: int, minutes: float) -> None:
    mne.set_log_level("ERROR")
    raw = spoilt(data, n_channels, minutes)
    clean(spoilt(data, N_CHANNELS, 1))
    if hasattr(libc := ctypes.CDLL(None), "malloc_trim"):
        libc.malloc_trim(0)  # Memory that is free but still resident would hide what is needed.
    size = 8 * raw.n_times * len(raw.ch_names)
    took, peak = measured(partial(clean, raw))[1:]
    each, more = 1e6 * took / (n_channels * raw.n_times), max(peak - size, 0)
    cells = f"{1e-6 * size:,.0f}", f"{took:.1f}", f"{each:.2f}", f"{1e-6 * more:.0f}"
    row(n_channels, minutes, *cells)


def growth(data: Path | None) -> None:
    head("Channels", "Minutes", "Input (MB)", "Time (s)", "Per sample (µs)", "Memory (MB)")
    for shape in ((19, 10), (19, 100), (19, 480), (64, 10), (256, 10)):
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
            fresh.submit(growth_row, data, *shape).result()


if __name__ == "__main__":
    run(__doc__, ica, profile, growth)
