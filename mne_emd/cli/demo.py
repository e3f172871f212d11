"""Clean a simulated recording, classify its seizures, and save a picture and a report.

It needs no file and no network.
"""

import argparse
from pathlib import Path
from typing import Any

from ._console import say

_ARTIFACTS = ("drift", "heartbeat", "blinks", "muscle")
_PICTURED = ["Fp1", "F8", "T7", "O1"]
# The classifier gets what a headband has: two channels. Seizures fill a third of the time.
_HEADBAND, _SECONDS, _N_SEIZURES, _WINDOW = ["Fp1", "Fp2"], 480, 8, 4.0
_N_FOLDS = 4


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        default=Path("mne-emd-demo"),
        metavar="DIR",
        help="folder for demo.png and demo.html, which are replaced (default: mne-emd-demo)",
    )


def run(args: argparse.Namespace) -> int:
    import mne

    args.output.mkdir(parents=True, exist_ok=True)
    say("Simulated data throughout. The first run also compiles, which takes about 20 s.")
    with mne.use_log_level("warning"):
        _clean(args.output)
        _classify()
    return 0


def _clean(folder: Path) -> None:
    import mne
    from matplotlib.figure import Figure

    from .. import make_cleaner, metrics, report, simulation, viz

    raw, truth = simulation.simulate_raw(artifacts=_ARTIFACTS, random_state=0)
    say(f"\nCleaning 60 s of 19-channel EEG with {', '.join(_ARTIFACTS)}, spikes and a seizure.")
    say("RMS error over the RMS of the true EEG:")
    say(f"  {'before cleaning':<28}{metrics.relative_error(raw, truth):5.2f}")
    cleaner, cleaned = make_cleaner(random_state=0), raw.copy()

    def tell(step: str) -> None:
        if step not in cleaner.skipped_:
            say(f"  {'after ' + step:<28}{metrics.relative_error(cleaned, truth):5.2f}")

    cleaner.fit_apply(cleaned, after_step=tell)
    filtered = raw.copy().filter(1, 30)
    say(f"  {'a 1-30 Hz filter instead':<28}{metrics.relative_error(filtered, truth):5.2f}")
    figure = Figure(figsize=(11, 3.6), layout="constrained")
    viz.plot_traces(raw, cleaned, picks=_PICTURED, axes=figure.subplots(ncols=2), show=False)
    figure.suptitle("Simulated EEG")
    figure.savefig(folder / "demo.png", dpi=100)
    pages = mne.Report(title="mne-emd demo: simulated EEG")
    report.add_cleaning(pages, raw, cleaned, cleaner=cleaner)
    pages.save(folder / "demo.html", overwrite=True, open_browser=False)
    say(f"Saved {folder / 'demo.png'} and {folder / 'demo.html'}")


def _classify() -> None:
    import numpy as np
    from sklearn.pipeline import make_pipeline

    from .. import classification, make_cleaner, make_seizure_classifier, simulation

    def windows_with(artifacts: tuple[str, ...]) -> tuple[Any, np.ndarray]:
        options: dict[str, Any] = {"duration": _SECONDS, "n_seizures": _N_SEIZURES}
        raw, _ = simulation.simulate_raw(
            ch_names=_HEADBAND, artifacts=artifacts, random_state=0, **options
        )
        return classification.sliding_windows(raw, duration=_WINDOW, step=_WINDOW)

    (calm, labels), (spoilt, _) = windows_with(("heartbeat",)), windows_with(_ARTIFACTS)
    say(f"\nFinding simulated seizures in {len(labels)} windows of {' and '.join(_HEADBAND)}.")
    say("The training folds are of a person at rest; the test folds have all the artifacts.")
    say(f"Accuracy over {_N_FOLDS} folds, blocked in time:")
    folds, classifier = (
        classification.blocked_folds(calm, n_splits=_N_FOLDS),
        make_seizure_classifier(),
    )
    cleaned_first = make_pipeline(make_cleaner(random_state=0), classifier)
    for name, model in (("without", classifier), ("with", cleaned_first)):
        scores = [model.fit(calm[a], labels[a]).score(spoilt[b], labels[b]) for a, b in folds]
        say(f"  {name + ' cleaning':<28}{np.mean(scores):5.1%} ± {np.std(scores):.1%}")
