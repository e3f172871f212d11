"""Speed beside other EMD packages, on one thread and at equal work; start-up, length and memory.

It needs the bench extra. Run it with nothing else running.
"""

import os

# Before any library reads them.
os.environ |= dict.fromkeys(("RAYON_NUM_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")

import itertools
import platform
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

import mne
import numpy as np
import psutil
from common import clean_recordings, head, row, run, tiled
from sklearn.pipeline import Pipeline, make_pipeline

import mne_emd
from mne_emd.simulation import add_artifacts

SFREQ, N_TIMES, N_MODES, N_SIFTS = 250.0, 4097, 8, 10
Work = Callable[[], object]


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


def signals(data: Path | None, count: int) -> np.ndarray:
    x = tiled(clean_recordings(data), count, N_TIMES / SFREQ).get_data()
    return (x - x.mean(axis=1, keepdims=True)) / x.std(axis=1, keepdims=True)


def rivals(data: Path | None) -> None:
    import emd
    import modewise
    import PyEMD
    import pyemd_rs

    warnings.filterwarnings("ignore", module="emd")
    x, seeds = signals(data, 20), itertools.count()
    ours = {"max_imfs": N_MODES, "n_sifts": N_SIFTS}
    rust = {"max_imfs": N_MODES, "stop": "fixed", "siftings": N_SIFTS}
    fixed = {"stop_method": "fixed", "max_iters": N_SIFTS, "energy_thresh": None}

    def pyemd() -> object:
        return PyEMD.EMD(FIXE=N_SIFTS)

    works: dict[str, dict[str, Work]] = {
        "EMD, 20 signals": {
            "mne_emd": lambda: mne_emd.EMD(**ours).fit_transform(x),
            "modewise": lambda: modewise.emd(x, SFREQ, **rust),
            "PyEMD": lambda: [pyemd().emd(s, max_imf=N_MODES) for s in x],
            "emd": lambda: [
                emd.sift.sift(s, max_imfs=N_MODES, energy_thresh=None, imf_opts=fixed) for s in x
            ],
            "pyemd-rs, at its own stopping rule": lambda: [pyemd_rs.emd(s, N_MODES) for s in x],
        },
        # A new seed each time, or we would reuse the noise's modes and the others would not.
        "CEEMDAN, 50 trials": {
            "mne_emd": lambda: mne_emd.CEEMDAN(random_state=next(seeds), **ours).fit_transform(
                x[0]
            ),
            "modewise": lambda: modewise.ceemdan(x[:1], SFREQ, trials=50, **rust),
            "PyEMD": lambda: PyEMD.CEEMDAN(50, 0.2, pyemd(), parallel=False)(x[0], max_imf=N_MODES),
        },
        "MEMD, 16 channels, 64 directions": {
            "mne_emd": lambda: mne_emd.MEMD(n_directions=64, **ours).fit_transform(x[:16]),
            "modewise": lambda: modewise.memd(x[:16], SFREQ, num_directions=64, **rust),
        },
    }
    head("Work", "Package", "Time (ms)", "Over ours")
    for work, packages in works.items():
        times = fastest(packages)
        for name, took in times.items():
            row(work, name, f"{1e3 * took:,.1f}", f"{took / times['mne_emd']:.1f}")
    packages = ("numba", "numpy", "modewise", "EMD-signal", "emd", "pyemd-rs", "mne")
    print(f"\nPython {platform.python_version()},", *(f"{p} {version(p)}," for p in packages))


def cleaners_in_a_row(n_jobs: int | None = None) -> Pipeline:
    return make_pipeline(
        mne_emd.CEEMDANECGCanceller(random_state=0, n_jobs=n_jobs),
        mne_emd.NAMEMDEOGRemover(random_state=0, n_jobs=n_jobs),
        mne_emd.EnergyDetrender(n_jobs=n_jobs),
        mne_emd.EMDDenoiser(n_jobs=n_jobs),
    )


def spoilt(data: Path | None, n_channels: int, seconds: float) -> mne.io.BaseRaw:
    return add_artifacts(tiled(clean_recordings(data, 256.0), n_channels, seconds), random_state=0)


def jobs(data: Path | None) -> None:
    x, seeds = signals(data, 64), itertools.count()
    many, epochs, raw = np.tile(x, (8, 1)), x.reshape(4, 16, -1), spoilt(data, 32, 300)
    works = {
        "EMD, 512 signals": lambda n: mne_emd.EMD(max_imfs=8, n_jobs=n).fit_transform(many),
        "CEEMDAN, one signal": lambda n: mne_emd.CEEMDAN(
            max_imfs=8, random_state=next(seeds), n_jobs=n
        ).fit_transform(x[0]),
        "CEEMDAN, 8 signals": lambda n: mne_emd.CEEMDAN(
            max_imfs=8, random_state=next(seeds), n_jobs=n
        ).fit_transform(x[:8]),
        "MEMD, 4 epochs": lambda n: mne_emd.MEMD(max_imfs=8, n_jobs=n).fit_transform(epochs),
        "IMFFeatures, 512 epochs": lambda n: mne_emd.IMFFeatures(
            sfreq=SFREQ, n_jobs=n
        ).fit_transform(many),
        "Four cleaners, 32 channels": lambda n: cleaners_in_a_row(n).fit_transform(raw),
    }
    head("Work", "Gain of `n_jobs=2`")
    for name, work in works.items():
        times = fastest({n: lambda work=work, n=n: work(int(n)) for n in "12"})
        row(name, f"{times['1'] / times['2']:.2f}")


def cleaners(data: Path | None) -> None:
    raw, pipeline = spoilt(data, 32, 600), cleaners_in_a_row(n_jobs=2)

    def ica() -> None:
        from threadpoolctl import threadpool_limits

        with threadpool_limits(2):
            model = mne.preprocessing.ICA(random_state=0).fit(raw.copy().filter(1, None))
            model.apply(raw.copy(), exclude=model.find_bads_eog(raw, "Fp1")[0])

    works: dict[str, Work] = {
        type(step).__name__: lambda step=step: step.fit_transform(raw) for step in pipeline
    }
    works |= {"All four": lambda: pipeline.fit_transform(raw), "MNE's ICA": ica}
    head("32 channels, 256 Hz, 10 minutes, 2 cores", "Time (s)", "Times real time")
    for name, took in fastest(works, seconds=1).items():
        row(name, f"{took:.1f}", f"{600 / took:.0f}")


def features(data: Path | None) -> None:
    x = np.tile(signals(data, 50), (10, 1))
    extractor = mne_emd.make_seizure_classifier(173.61)[0]
    took = fastest({"features": lambda: extractor.fit_transform(x)})["features"]
    print(f"The seizure classifier's features of 500 segments of {N_TIMES} samples: {took:.1f} s")


def startup(data: Path | None) -> None:
    script = (
        "import time; t = time.perf_counter(); import mne_emd, numpy; x = numpy.sin(range(999));"
        "a = time.perf_counter(); model = mne_emd.{}(verbose=False); b = time.perf_counter();"
        "model.fit_transform(x); print(a - t, b - a, time.perf_counter() - b)"
    )
    head("Seconds", "`import mne_emd`", "Importing MNE, Numba and the rest", "First call")
    for name in ("EMD", "MEMD"):
        with tempfile.TemporaryDirectory() as cache:
            for state in ("compiling", "cached"):
                line = [sys.executable, "-c", script.format(name)]
                times = subprocess.check_output(line, env=os.environ | {"NUMBA_CACHE_DIR": cache})
                row(f"{name}, {state}", *(f"{float(took):.2f}" for took in times.split()))


def measured(work: Callable[[], Any]) -> tuple[Any, float, float]:
    """The result, the seconds, and the most bytes that were resident beyond those at the start."""
    process = psutil.Process()
    start, before = time.perf_counter(), process.memory_info().rss
    with ThreadPoolExecutor(1) as pool:
        future, peak = pool.submit(work), before
        while not wait([future], timeout=0.02).done:
            peak = max(peak, process.memory_info().rss)
    return future.result(), time.perf_counter() - start, peak - before


def length(data: Path | None) -> None:
    steps = cleaners_in_a_row(n_jobs=2)
    steps.fit_transform(spoilt(data, 19, 30))
    head("19 channels, 256 Hz", "Input (MB)", *(type(step).__name__ for step in steps))
    for minutes in (10, 100, 480):
        raw, cells = spoilt(data, 19, 60 * minutes), []
        # A RawArray keeps the array that it was made from, and MNE would copy that as well.
        raw = mne.io.RawArray(raw.get_data(), raw.info)
        size = 8 * raw.n_times * len(raw.ch_names)
        for step in steps:
            raw, took, peak = measured(partial(step.fit_transform, raw))
            cells.append(f"{took:.1f} s, {1e-6 * max(peak - size, 0):.0f} MB")
        row(f"{minutes} minutes", f"{1e-6 * size:,.0f}", *cells)


if __name__ == "__main__":
    run(__doc__, rivals, jobs, cleaners, features, startup, length)
