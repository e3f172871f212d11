"""Speed beside other EMD packages, on one thread and at equal work; more cores; start-up.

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
from importlib.metadata import version
from pathlib import Path

import numpy as np
from common import Work, clean_recordings, fastest, head, row, run, tiled

import mne_emd

SFREQ, N_TIMES, N_MODES, N_SIFTS = 250.0, 4097, 8, 10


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
    short, window = mne_emd.EMD(max_imfs=4, n_sifts=N_SIFTS), x[:1, :256].copy()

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
        "EMD, 256 samples, 4 modes": {
            "mne_emd": lambda: short.fit_transform(window),
            "modewise": lambda: modewise.emd(window, SFREQ, **(rust | {"max_imfs": 4})),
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
            row(
                work,
                name,
                f"{1e3 * took:,.{1 if took > 1e-3 else 2}f}",
                f"{took / times['mne_emd']:.1f}",
            )
    packages = ("numba", "numpy", "modewise", "EMD-signal", "emd", "pyemd-rs", "mne")
    print(f"\nPython {platform.python_version()},", *(f"{p} {version(p)}," for p in packages))


def jobs(data: Path | None) -> None:
    x, seeds = signals(data, 64), itertools.count()
    many, epochs = np.tile(x, (8, 1)), x.reshape(4, 16, -1)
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
    }
    head("Work", "Gain of `n_jobs=2`")
    for name, work in works.items():
        times = fastest({n: lambda work=work, n=n: work(int(n)) for n in "12"})
        row(name, f"{times['1'] / times['2']:.2f}")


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
    with tempfile.TemporaryDirectory() as folder:
        line = [sys.executable, "-m", "mne_emd", "demo", "-o", folder]
        environment, times = os.environ | {"NUMBA_CACHE_DIR": folder}, []
        for _ in range(2):
            start = time.perf_counter()
            subprocess.run(line, env=environment, stdout=subprocess.DEVNULL, check=True)
            times.append(time.perf_counter() - start)
    print(f"\nThe demo takes {times[0]:.1f} s when it compiles, and {times[1]:.1f} s after that.")


if __name__ == "__main__":
    run(__doc__, rivals, jobs, features, startup)
