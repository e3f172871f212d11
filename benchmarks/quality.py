"""Each cleaner beside what a user would do instead. It needs the bench extra.

A figure is the RMS error over the RMS of the true EEG, as a mean over recordings. With nothing
added, it is the harm that a method does.
"""

import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import mne
import numpy as np
from artifacts import Trial, epileptic, picked, trials, unspoilt, with_data
from common import head, row, run
from mne_denoise.asr import ASR
from mne_denoise.bss_cca import BSSCCA
from scipy import io

from mne_emd import CEEMDANECGCanceller, EMDDenoiser, EnergyDetrender, NAMEMDEOGRemover, metrics
from mne_emd.decomposition._filter_bank import FilterBank

Raw = mne.io.BaseRaw
Method = Callable[[Raw], Raw | None]  # None where it cannot apply.
FEWEST_TO_UNMIX = 4  # Channels. With fewer, dropping one source drops most of the EEG.


def ours(cleaner: type, without_emd: Any, **params: Any) -> dict[str, Method]:
    return {
        "Untouched": lambda raw: raw,
        "**Default**": cleaner(**params).fit_transform,
        "Default with no EMD": cleaner(decomposer=without_emd, **params).fit_transform,
        "Published": cleaner(method="published", **params).fit_transform,
    }


def filtered(low: float | None, high: float | None, method: str = "fir") -> Method:
    return lambda raw: raw.copy().filter(low, high, method=method)


def ica(raw: Raw, kind: str) -> Raw | None:
    """As in MNE's tutorials: fitted above 1 Hz, with components chosen by MNE's own detectors."""
    if len(raw.get_channel_types("eeg")) < FEWEST_TO_UNMIX:
        return None
    high = raw.copy().filter(1, None)
    model = mne.preprocessing.ICA(random_state=0).fit(high)
    if kind == "muscle":
        # Without positions it judges by the spectrum alone.
        bad = model.find_bads_muscle(high.set_montage(None))[0]
    elif kind == "ecg":
        bad = model.find_bads_ecg(raw, method="correlation")[0]
    else:
        bad = model.find_bads_eog(raw, None if "eog" in raw else "Fp1")[0]
    return model.apply(raw.copy(), exclude=bad)


def regression(raw: Raw, kind: str) -> Raw | None:
    if kind not in raw:
        return None
    raw = raw.copy().set_eeg_reference([])
    return mne.preprocessing.EOGRegression(picks_artifact=kind).fit(raw).apply(raw)


def lagged_regression(raw: Raw) -> Raw:
    lead = np.pad(raw.get_data("ecg")[0], (31, 0))
    lagged = np.lib.stride_tricks.sliding_window_view(lead, 32)
    return raw.copy().apply_function(
        lambda x: x - lagged @ np.linalg.lstsq(lagged, x, rcond=1e-4)[0], picks="eeg"
    )


def asr(raw: Raw) -> Raw | None:
    """At its defaults, after the high-pass that it needs; it finds its own calibration windows."""
    if np.linalg.matrix_rank(raw.get_data("eeg")) < 2:
        return None
    return ASR().fit_transform(raw.copy().filter(0.5, None))


def cca(raw: Raw) -> Raw | None:
    """In windows of 10 s, dropping the sources of low autocorrelation."""
    if len(raw.get_channel_types("eeg")) < FEWEST_TO_UNMIX:
        return None
    return BSSCCA(lag_samples=1, rho_threshold=0.9, segment_len=10.0).fit_transform(
        raw.copy().pick("eeg")
    )


def table(methods: dict[str, Method], cases: dict[str, list[Trial]]) -> None:
    head("", *cases)
    for name, method in methods.items():
        cells: list[object] = []
        for found in cases.values():
            pairs = [(method(raw), truth) for raw, truth in found]
            applies = pairs[0][0] is not None
            cells.append(np.mean([metrics.relative_error(*p) for p in pairs]) if applies else "–")
        row(name, *cells)


def muscle(data: Path | None) -> None:
    found, rng = trials(data, "muscle"), np.random.default_rng(0)
    noisy = [
        (with_data(t, 0.3 * t.get_data().std() * rng.standard_normal(t.get_data().shape)), t)
        for _, t in found
    ]
    methods = ours(EMDDenoiser, FilterBank()) | {
        "FIR low-pass, 30 Hz": filtered(None, 30),
        "IIR low-pass, 30 Hz": filtered(None, 30, "iir"),
        "ICA": partial(ica, kind="muscle"),
        "ASR": asr,
        "CCA": cca,
    }
    cases = {
        "Clenches, 19 channels": found,
        "Clenches, 2 channels": picked(found, ["T3", "T4"]),
        "White noise, 10 dB": noisy,
        "Clean EEG": unspoilt(found),
        "Seizures": list(epileptic(data)),
        "Spikes": list(epileptic(data, ictal=False)),
    }
    table(methods, cases)


def drift(data: Path | None) -> None:
    found, rng = picked(trials(data, "drift"), ["Fp1", "C3", "T4", "O1"]), np.random.default_rng(0)
    breathing = [
        (with_data(t, 50e-6 * np.sin(2 * np.pi * rng.uniform(0.25, 0.45, (4, 1)) * t.times)), t)
        for _, t in found
    ]
    methods = ours(EnergyDetrender, FilterBank())
    methods |= {f"FIR high-pass, {low} Hz": filtered(low, None) for low in (0.1, 0.5, 1)}
    methods |= {"IIR high-pass, 0.5 Hz": filtered(0.5, None, "iir"), "ASR": asr}
    cases = {
        "Drift": found,
        "Breathing, 0.25 to 0.45 Hz": breathing,
        "Clean EEG": unspoilt(found),
        "Seizures": list(epileptic(data)),
        "Spikes": list(epileptic(data, ictal=False)),
    }
    table(methods, cases)


def eyes(data: Path | None) -> None:
    found = trials(data, "blinks")
    methods = ours(NAMEMDEOGRemover, FilterBank(), random_state=0) | {
        "IIR high-pass, 1 Hz": filtered(1, None, "iir"),
        "IIR high-pass, 4 Hz": filtered(4, None, "iir"),
        "ICA": partial(ica, kind="eog"),
        "Regression": partial(regression, kind="eog"),
        "ASR": asr,
    }
    cases = {
        "19 channels and EOG": found,
        "19 channels": picked(found, leads=False),
        "Fp1 and Fp2": picked(found, ["Fp1", "Fp2"], leads=False),
        "Clean EEG": unspoilt(picked(found, leads=False)),
        "Seizures": list(epileptic(data)),
        "Spikes": list(epileptic(data, ictal=False)),
    }
    table(methods, cases)


def heart(data: Path | None) -> None:
    found, shifting = picked(trials(data, "heartbeat"), ["Fp1", "T3", "C4", "T4", "P3", "O2"]), []
    for raw, truth in found:
        added, after = raw.get_data("eeg") - truth.get_data(), np.clip(raw.times / 4 - 7, 0, 1)
        added += after * (np.roll(added, 1, axis=0) - added)
        shifting.append((with_data(truth, added, ecg=raw.get_data("ecg")[0]), truth))
    methods = ours(CEEMDANECGCanceller, "passthrough", random_state=0) | {
        "ICA": partial(ica, kind="ecg"),
        "MNE's regression": partial(regression, kind="ecg"),
        "Regression on 32 lags": lagged_regression,
        "ASR": asr,
    }
    table(methods, {"Steady": found, "Coupling shifts": shifting, "Clean EEG": unspoilt(found)})


def pulse(data: Path | None) -> None:
    """A recording with a strong, delayed pulse: fitted on one half, judged on the other."""
    if data is None:
        print("This needs --data.")
        return
    samples = io.loadmat(data / "oset/SampleEEG1.mat")["dat"].astype(float)
    halves = np.array_split(samples if len(samples) == 3 else samples.T, 2, axis=1)
    head("The R-locked average at AF8 falls by", "First half", "Second half")
    for method in ("adaptive", "published"):
        canceller, cells = (
            CEEMDANECGCanceller(method=method, ch_name=2, sfreq=250, random_state=0),
            [],
        )
        for judged, seen in (halves, halves[::-1]):
            both = judged, canceller.fit(seen).transform(judged)
            before, after = (canceller.average_beats(x)[1][1].std() for x in both)
            cells.append(f"{1 - after / before:.0%}")
        row(method, *cells)


if __name__ == "__main__":
    warnings.simplefilter("ignore")  # Of the rivals, which mostly say that ICA did not converge.
    run(__doc__, muscle, drift, eyes, heart, pulse)
