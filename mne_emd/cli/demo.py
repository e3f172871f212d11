"""Clean a simulated recording, audit that, classify seizures, and save a picture and a report.

It needs no file and no network.
"""

import argparse
from pathlib import Path
from typing import Any

from ._compiling import compiling_ahead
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
    args.output.mkdir(parents=True, exist_ok=True)
    say("Simulated data throughout. The first run also compiles, which takes a few seconds.")
    with compiling_ahead():
        import mne

        with mne.use_log_level("warning"):
            _clean(args.output)
            _classify()
    return 0


def _clean(folder: Path) -> None:
    import mne
    from matplotlib.figure import Figure

    from .. import audit, make_cleaner, metrics, report, simulation, viz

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
    found = audit(cleaner, raw, random_state=0)
    say("Kept of brain waves that were planted in it as a test:")
    for kind, share in found.kept.items():
        say(f"  {kind:<28}{share:5.0%}")
    figure = Figure(figsize=(11, 3.6), layout="constrained")
    viz.plot_traces(raw, cleaned, picks=_PICTURED, axes=figure.subplots(ncols=2), show=False)
    figure.suptitle("Simulated EEG")
    figure.savefig(folder / "demo.png", dpi=100)
    pages = mne.Report(title="mne-emd demo: simulated EEG")
    report.add_cleaning(pages, raw, cleaned, cleaner=cleaner, audit=found)
    pages.save(folder / "demo.html", overwrite=True, open_browser=False)
    say(f"Saved {folder / 'demo.png'} and {folder / 'demo.html'}")


def _classify() -> None:
    import numpy as np

    from .. import classification, make_cleaner, make_seizure_classifier, simulation

    options: dict[str, Any] = {"duration": _SECONDS, "n_seizures": _N_SEIZURES, "random_state": 0}
    raws = [
        simulation.simulate_raw(ch_names=_HEADBAND, artifacts=artifacts, **options)[0]
        for artifacts in (("heartbeat",), _ARTIFACTS)
    ]
    # The cleaning sees no label, so each recording may be cleaned whole before it is cut up.
    cleaned = [make_cleaner(random_state=0).fit_transform(raw) for raw in raws]
    say(f"\nFinding simulated seizures in windows of {_WINDOW:g} s of {' and '.join(_HEADBAND)}.")
    say("The training folds are of a person at rest; the test folds have all the artifacts.")
    say(f"Accuracy over {_N_FOLDS} folds, blocked in time:")
    for name, pair in (("without", raws), ("with", cleaned)):
        (calm, labels), (spoilt, _) = (
            classification.sliding_windows(raw, duration=_WINDOW, step=_WINDOW) for raw in pair
        )
        model, folds = (
            make_seizure_classifier(),
            classification.blocked_folds(calm, n_splits=_N_FOLDS),
        )
        scores = [model.fit(calm[a], labels[a]).score(spoilt[b], labels[b]) for a, b in folds]
        say(f"  {name + ' cleaning':<28}{np.mean(scores):5.1%} ± {np.std(scores):.1%}")
