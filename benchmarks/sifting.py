"""The error of each end condition, and the variance ratios of Santillán-Guzmán et al."""

from pathlib import Path

import mne
import numpy as np
from artifacts import openbci, picked, trials, with_data
from common import clean_recordings, head, row, run
from sklearn.pipeline import make_pipeline

from mne_emd import EMD, EMDDenoiser, EnergyDetrender, metrics

ENDS = ("clamp", "rilling", "mirror", "samples", "slope")
WINDOW, EDGE, N_MODES = 500, 50, 4


def ends(data: Path | None) -> None:
    """The modes of a window against those of the whole signal, which has no end there."""
    signals = {"Scalp EEG": np.vstack([raw.get_data()[::3] for raw in clean_recordings(data)])}
    if data:
        from mne_emd.datasets import load_bonn

        signals["Bonn"] = load_bonn(data / "bonn").get_data()[::5, 0]
    head("`ends`", *(f"{name}: {kind}" for name in signals for kind in ("median", "worst 1 %")))
    for condition in ENDS:
        decomposer, cells = EMD(max_imfs=N_MODES, ends=condition), []
        for x in signals.values():
            whole, errors = decomposer.fit_transform(x), []
            for start in range(WINDOW, x.shape[1] - 2 * WINDOW, WINDOW):
                span = slice(start, start + WINDOW)
                wrong = decomposer.transform(x[:, span]) - whole[..., span]
                edges = wrong[:, :-1, np.r_[:EDGE, -EDGE:0]]
                errors += list(
                    np.sqrt((edges**2).sum(axis=1).mean(axis=1)) / x[:, span].std(axis=1)
                )
            cells += [f"{value:.2f}" for value in np.quantile(errors, [0.5, 0.99])]
        row(f'`"{condition}"`', *cells)


def variance_ratios(data: Path | None) -> None:
    """The variance of a quiet stretch over that of one with a clench."""
    cases = []
    raw, truth = picked(trials(data, "muscle"), ["Fp1", "C4"])[0]
    noisy = np.abs(raw.get_data(0) - truth.get_data(0))[0] > 0
    first = raw.times[noisy.argmax()]
    last = raw.times[noisy.argmax() + noisy[noisy.argmax() :].argmin()]
    # As in the paper: muscle above 30 Hz only, and a rate of 1378 Hz.
    added = mne.filter.filter_data(
        raw.get_data() - truth.get_data(), 250, 34, None, l_trans_bandwidth=4
    )
    raw = with_data(truth, added).resample(1378)
    cases.append(("added", raw, (last + 0.5, last + 4.5), (first, last)))
    if data:
        raw = openbci(data).pick([2, 3, 6]).rename_channels({"2": "C3", "3": "C4", "6": "O1"})
        cases.append(("recorded", raw, (60, 70), (8.5, 13)))
    cleaners = {
        "Before": lambda raw: raw,
        "Published": EMDDenoiser(method="published", detrend=True).fit_transform,
        "Default": make_pipeline(EnergyDetrender(), EMDDenoiser()).fit_transform,
    }

    def ratios(raw: mne.io.BaseRaw, *spans: tuple[float, float]) -> np.ndarray:
        return metrics.variance_ratio(*(raw.copy().crop(*span) for span in spans))

    head("Channel, clench", *cleaners)
    for kind, raw, *spans in cases:
        columns = [ratios(clean(raw), *spans) for clean in cleaners.values()]
        for name, *cells in zip(raw.ch_names, *columns, strict=True):
            row(f"{name}, {kind}", *(f"{cell:.2f}" for cell in cells))


if __name__ == "__main__":
    run(__doc__, ends, variance_ratios)
