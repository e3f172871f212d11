"""VMD, iterated masks, the holospectrum and the significance of modes: results and speed."""

import time
import tracemalloc
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import mne
import numpy as np
from common import clean_recordings, head, row, run, tiled

from mne_emd import EMD, VMD, MaskedEMD
from mne_emd.datasets import load_bonn
from mne_emd.features import holospectrum, mode_significance

SFREQ = 250
TIMES = np.arange(20 * SFREQ) / SFREQ
TONES = np.array([[1], [2], [3]]) * np.sin(2 * np.pi * np.outer([31, 12, 8], TIMES))
FREQS, AM_FREQS = np.arange(2, 101, 2), np.arange(1, 21)


def coloured(n_rows: int, n_times: int, exponent: int) -> np.ndarray:
    white = np.random.default_rng([n_times, exponent]).standard_normal((n_rows, 2 * n_times))
    gains = np.arange(n_times + 1).clip(1) ** (-exponent / 2)
    return np.fft.irfft(np.fft.rfft(white) * gains)[:, :n_times]


def vmd(data: Path | None) -> None:
    """RMS error of the first three modes, a second away from the ends."""
    head("Decomposer", "Noise", "31 Hz", "12 Hz", "8 Hz")
    for size in (0, 0.5):
        x = TONES.sum(axis=0) + size * coloured(1, len(TIMES), 0)[0]
        for decomposer in (VMD(max_imfs=3), EMD(max_imfs=3)):
            error = (decomposer.fit_transform(x)[:3] - TONES)[:, SFREQ:-SFREQ]
            row(type(decomposer).__name__, str(size), *np.sqrt(np.mean(error**2, axis=1)))


def masks(data: Path | None) -> None:
    """Bursts of a skewed wave from 4 to 8 Hz. Mixing is Fabus's pseudo mode splitting index."""
    head("Noise", "Decomposer", "Correlation of the best mode", "Its mixing with its neighbours")
    decomposers = {
        "EMD": EMD(max_imfs=7),
        "Fixed masks": MaskedEMD(max_imfs=7),
        "Iterated masks": MaskedEMD(max_imfs=7, iterate_masks=True),
    }
    rng = np.random.default_rng(0)
    phase = 2 * np.pi * np.outer(np.geomspace(4, 8, 20), TIMES)
    gate = (3 * np.sin(2 * TIMES + rng.uniform(0, 2 * np.pi, (20, 1))) + 1).clip(0, 1)
    bursts = gate * np.sin(phase + 0.3 * np.sin(phase))
    for size in (0.1, 0.5):
        x = bursts + size * rng.standard_normal(bursts.shape)
        for name, decomposer in decomposers.items():
            scores = []
            for truth, modes in zip(bursts, decomposer.fit_transform(x), strict=True):
                products = modes @ modes.T
                energy = np.diag(products)
                match = modes @ truth / np.sqrt(energy * (truth @ truth))
                mixing = (np.diag(products, 1) / (energy[1:] + energy[:-1])).clip(0)
                best = match.argmax()
                scores.append((match[best], mixing[max(best - 1, 0) : best + 1].sum()))
            row(str(size), name, *np.mean(scores, axis=0))


def holo(data: Path | None) -> None:
    """A 40 Hz carrier of size 1, modulated at 6 Hz."""
    head("Depth", "Noise", "Peak (Hz)", "Power within 5 and 1.5 Hz of (40, 6)", "True power")
    near = np.ix_(abs(FREQS - 40) < 5, abs(AM_FREQS - 6) < 1.5)
    for size in (0, 0.1, 0.3):
        for depth in (0.5, 0):
            x = (1 + depth * np.cos(2 * np.pi * 6 * TIMES)) * np.sin(2 * np.pi * 40 * TIMES)
            x += size * coloured(1, len(TIMES), 0)[0]
            power = holospectrum(x, FREQS, AM_FREQS, sfreq=SFREQ).data[0]
            i, j = np.unravel_index(power.argmax(), power.shape)
            row(
                str(depth), str(size), f"{FREQS[i]}, {AM_FREQS[j]}", power[near].sum(), depth**2 / 2
            )


def significance(data: Path | None) -> None:
    """False positives on Gaussian noise."""
    head("Noise", "Exponent", "Signals", "Modes tested", "Below 0.05", "0.01", "0.001")
    for noise, exponent in (("white", 0), ("1/f", 1), ("1/f", 2)):
        cut = mne.io.RawArray(
            coloured(200, 60 * SFREQ, exponent), mne.create_info(200, SFREQ, "eeg")
        )
        cut.set_annotations(mne.Annotations(np.arange(6, 60, 6), 0.1, "BAD"))
        cases = {
            "2 s": coloured(1000, 2 * SFREQ, exponent),
            "20 s": coloured(500, 20 * SFREQ, exponent),
            "60 s in 10 stretches": cut,
        }
        for name, x in cases.items():
            p = mode_significance(x, noise=noise, sfreq=SFREQ).p_value.dropna()
            row(
                noise,
                exponent,
                name,
                len(p),
                *(f"{(p < a).mean():.4f}" for a in (0.05, 0.01, 0.001)),
            )


def alpha(data: Path | None) -> None:
    """The occipital modes of each recording; then the Bonn segments of healthy people."""
    head("Recording", "Channel", "Modes with p < 0.001: Hz (times the background)")
    for number, raw in enumerate(clean_recordings(data), 1):
        table = mode_significance(raw, picks=["O1", "O2"], alpha=0.001)
        for name, own in table.groupby("channel"):
            found = own[own.significant].itertuples()
            row(number, name, ", ".join(f"{m.frequency:.1f} ({m.ratio:.1f})" for m in found))
    if data:
        print()
        head("Bonn set", "Segments with p < 0.001 at 8 to 13 Hz", "Median ratio", "At 2 to 7 Hz")
        for letter, name in (("O", "Eyes closed"), ("Z", "Eyes open")):
            table = mode_significance(load_bonn(data / "bonn", sets=letter), alpha=0.001)
            own, slow = (table[table.frequency.between(*band)] for band in ((8, 13), (2, 7)))
            counts = [modes.epoch[modes.significant].nunique() for modes in (own, slow)]
            row(name, counts[0], f"{own.ratio.median():.1f}", counts[1])


def night(data: Path | None) -> None:
    """Eight hours of one channel: processor time, and memory beyond the recording's."""
    raw = tiled(clean_recordings(data)[:1], 1, 8 * 3600)
    calls = {
        "VMD, 6 modes": VMD(max_imfs=6).fit_transform,
        "Holospectrum": partial(holospectrum, freqs=FREQS, am_freqs=AM_FREQS),
        "Significance": mode_significance,
    }
    head("Work", "Seconds", "MB")
    for name, call in calls.items():
        call(raw.copy().crop(0, 10))
        tracemalloc.start()
        start = time.process_time()
        call(raw)
        row(name, f"{time.process_time() - start:.1f}", tracemalloc.get_traced_memory()[1] // 10**6)
        tracemalloc.stop()


def quickest(*calls: Callable[[], object]) -> list[float]:
    """The least processor time of each, in milliseconds, over runs that take turns."""
    times = np.zeros((4, len(calls)))
    for turn, index in np.ndindex(times.shape):
        start = time.process_time()
        calls[index]()
        times[turn, index] = time.process_time() - start
    return (1e3 * times.min(axis=0)).tolist()


def speed(data: Path | None) -> None:
    """A minute of O1 on one core. Both sides make 6 modes, with 10 sifts for each."""
    import emd
    import modewise
    import PyEMD
    from PyEMD.checks import whitenoise_check

    warnings.simplefilter("ignore")
    x = clean_recordings(data)[0].get_data("O1")[0]
    x /= x.std()
    sifts = {"stop_method": "fixed", "max_iters": 10}
    start, ours = 60 / 2.0 ** np.arange(6), EMD(max_imfs=6)

    def their_masks() -> object:
        options = {"max_iter": 5, "iter_th": 1e-12, "max_imfs": 6, "nphases": 4, "imf_opts": sifts}
        return emd.sift.iterated_mask_sift(x, mask_0=start.copy(), sample_rate=SFREQ, **options)

    def their_holospectrum() -> object:
        options = {"max_imfs": 6, "imf_opts": sifts}
        modes = emd.sift.sift(x, **options)[:, :6]
        _, carriers, envelopes = emd.spectra.frequency_transform(modes, SFREQ, "hilbert")
        swings = np.stack([emd.sift.sift(e, **options)[:, :6] for e in envelopes.T], axis=1)
        _, rates, depths = emd.spectra.frequency_transform(swings, SFREQ, "hilbert")
        return emd.spectra.holospectrum(carriers, rates, depths, (1, 101, 50), (0.5, 20.5, 20))

    iterated = MaskedEMD(
        mask_freqs=start, iterate_masks=True, max_rounds=5, tolerance=1e-12, sfreq=SFREQ
    )
    tones, epochs = TONES.sum(axis=0)[None], x.reshape(-1, 2 * SFREQ)
    their_vmd = partial(modewise.vmd, sampling_rate=SFREQ, num_modes=6, alpha=2000, tau=0)
    our_rounds = VMD(max_imfs=6, max_rounds=20, tolerance=1e-30).fit_transform
    their_rounds = partial(their_vmd, max_iterations=20, tolerance=1e-30)
    races = {
        ("VMD, the three tones, until it settles", "modewise"): (
            partial(VMD(max_imfs=3).fit_transform, tones),
            partial(their_vmd, tones, num_modes=3),
        ),
        ("VMD, until it settles", "modewise"): (
            partial(VMD(max_imfs=6).fit_transform, x),
            partial(their_vmd, x[None]),
        ),
        ("VMD, 20 rounds", "modewise"): (partial(our_rounds, x), partial(their_rounds, x[None])),
        ("VMD, 20 rounds, in epochs of 2 s", "modewise"): (
            partial(our_rounds, epochs),
            partial(their_rounds, epochs),
        ),
        ("Iterated masks, 5 rounds of 4 phases", "emd"): (
            partial(iterated.fit_transform, x),
            their_masks,
        ),
        ("Holospectrum, both layers", "emd"): (
            partial(holospectrum, x, FREQS, AM_FREQS, decomposer=ours, sfreq=SFREQ),
            their_holospectrum,
        ),
        ("Modes and their test against white noise", "PyEMD"): (
            partial(mode_significance, x, noise="white", decomposer=ours, sfreq=SFREQ),
            lambda: whitenoise_check(PyEMD.EMD(FIXE=10).emd(x, max_imf=6)[:6]),
        ),
    }
    head("Work", "Rival", "Ours (ms)", "Rival (ms)", "Times as fast")
    for (work, rival), calls in races.items():
        own, theirs = quickest(*calls)
        row(work, rival, f"{own:.1f}", f"{theirs:.1f}", f"{theirs / own:.1f}")


if __name__ == "__main__":
    run(__doc__, vmd, masks, holo, significance, alpha, night, speed)
