"""The file of a saved detector: a NumPy ``.npz`` archive of plain arrays and one JSON text.

The default classifier is stored by its weights. Any other is stored by its name, its parameters and
the rows that it learned from, and is fitted again on loading. Names are looked up among the
estimators of scikit-learn and of this package, so a file cannot make anything else be imported.
"""

import json
import os
import uuid
import warnings
import zipfile
import zlib
from contextlib import suppress
from dataclasses import asdict, dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from .. import __version__
from .._parallel import one_blas_thread
from ..classification.lssvc import LSSVC
from ._features import NAMES
from ._model import KERNEL, Model, make_classifier
from ._training import Calibration

FORMAT, VERSION = "mne-emd seizure detector", 1
SETTINGS = ("sensitivity", "min_duration", "labels", "skip_by_annotation")
_N_CHECKED = 200  # Rows whose verdicts are stored, to show that a loaded model is the saved one.
_DAMAGED = (zipfile.BadZipFile, zlib.error, EOFError, LookupError, TypeError, ValueError)


@dataclass(frozen=True)
class Stored:
    """All that a fitted detector is made of."""

    settings: dict[str, Any]
    seed: int
    model: Model
    calibration: Calibration


@cache
def _known() -> dict[str, type]:
    from sklearn.utils import all_estimators

    from ..decomposition.emd import EMD
    from ..decomposition.ensemble import CEEMDAN, EEMD
    from ..decomposition.masked import MaskedEMD
    from ..decomposition.vmd import VMD
    from ..decomposition.wavelet import DWT

    ours = {kind.__name__: kind for kind in (LSSVC, EMD, EEMD, CEEMDAN, MaskedEMD, VMD, DWT)}
    return dict(all_estimators()) | ours


def _encode(value: Any) -> Any:
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, list):
        return [_encode(item) for item in value]
    if isinstance(value, tuple):
        return {"tuple": _encode(list(value))}
    if isinstance(value, dict):
        return {"dict": [_encode(list(pair)) for pair in value.items()]}
    if type(value) in _known().values():
        name = type(value).__name__
        return {"estimator": name, "parameters": _encode(_harmless(value.get_params(deep=False)))}
    raise ValueError(
        f"{value!r} cannot be saved without code. Use estimators of scikit-learn or mne_emd whose "
        "parameters are plain values."
    )


def _harmless(parameters: dict[str, Any]) -> dict[str, Any]:
    """A Pipeline's cache is a folder of pickles, so a file must not name one."""
    return {name: value for name, value in parameters.items() if name != "memory"}


def _decode(value: Any) -> Any:
    if isinstance(value, list):
        return [_decode(item) for item in value]
    if not isinstance(value, dict):
        return value
    if "tuple" in value:
        return tuple(_decode(value["tuple"]))
    if "dict" in value:
        return dict(_decode(value["dict"]))
    return _known()[value["estimator"]](**_harmless(_decode(value["parameters"])))


def _checked_verdicts(model: Model) -> np.ndarray:
    rows = model.rows[:: max(len(model.rows) // _N_CHECKED, 1)]
    # Between the rows, since any tree agrees with any other on the rows that both have learned.
    return model.verdicts(0.5 * (rows + rows[::-1]) * model.scale + model.mean)


def is_detector(path: Path) -> bool:
    """Whether `path` is a saved detector of any version."""
    with suppress(OSError, *_DAMAGED), zipfile.ZipFile(path) as archive:
        return json.loads(archive.read("header.json"))["format"] == FORMAT
    return False


def write(stored: Stored, path: Path, overwrite: bool) -> None:
    """Write the whole file, or leave `path` as it was."""
    model = stored.model
    header = {"format": FORMAT, "version": VERSION, "written_by": __version__, "features": NAMES}
    header |= {"settings": {name: _encode(value) for name, value in stored.settings.items()}}
    header |= {"seed": stored.seed, "calibration": asdict(stored.calibration)}
    arrays = {name: getattr(model, name) for name in ("mean", "scale", "rows", "labels")}
    arrays["verdicts"] = _checked_verdicts(model)
    if stored.settings["classifier"] is None:
        svm = model.classifier
        arrays |= {"coefs": svm.dual_coef_, "intercept": svm.intercept_, "gamma": svm.gamma_}
    if path.is_dir():
        raise IsADirectoryError(f"{path} is a folder. A detector is saved as one file.")
    if path.exists() and path.stat().st_size and not overwrite and not is_detector(path):
        raise FileExistsError(
            f"{path} exists and is no detector. To replace it, pass overwrite=True."
        )
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{uuid.uuid4().hex}.part")
    try:
        with zipfile.ZipFile(draft, "w") as archive:
            # A ZipInfo of our own has no date, so the same detector gives the same bytes.
            archive.writestr(zipfile.ZipInfo("header.json"), json.dumps(header, indent=1))
            for name, array in arrays.items():
                with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w") as member:
                    np.save(member, array, allow_pickle=False)
        os.replace(draft, path)
    finally:
        draft.unlink(missing_ok=True)


def read(path: Path) -> Stored:
    """The inverse of `write`."""
    with path.open("rb") as file:
        if not is_detector(path):
            raise ValueError(
                f"{path} is no saved seizure detector, or is damaged. Give a file that "
                "SeizureDetector.save or 'mne-emd train' wrote."
            )
        archive = np.load(file, allow_pickle=False)
        header = json.loads(archive["header.json"])
        if header.get("version") != VERSION:
            raise ValueError(
                f"{path} has version {header.get('version')!r} of the format, but this release "
                f"reads version {VERSION}. Upgrade mne-emd."
            )
        try:
            with one_blas_thread():
                stored = _rebuild(header, archive)
                same = np.allclose(_checked_verdicts(stored.model), archive["verdicts"], atol=1e-6)
        except _DAMAGED as error:
            raise ValueError(
                f"{path} is damaged, or holds a classifier that the installed scikit-learn does "
                f"not have ({type(error).__name__}: {error}). Copy it again, or train again."
            ) from error
    if not same:
        warnings.warn(
            f"The classifier of {path} scores differently than when it was saved, most likely "
            "because scikit-learn has changed. Check its results, or train again.",
            RuntimeWarning,
            stacklevel=3,
        )
    return stored


def _rebuild(header: dict[str, Any], arrays: Any) -> Stored:
    names = (*SETTINGS, "classifier", "decomposer")
    settings = {name: _decode(header["settings"][name]) for name in names}
    rows, labels, seed = arrays["rows"], arrays["labels"], int(header["seed"])
    if settings["classifier"] is None:
        classifier = LSSVC(kernel=KERNEL, gamma=float(arrays["gamma"]))
        classifier.gamma_, classifier.classes_ = float(arrays["gamma"]), np.arange(2)
        classifier.dual_coef_, classifier.intercept_ = arrays["coefs"], arrays["intercept"]
        classifier.support_vectors_, classifier.n_features_in_ = rows, len(NAMES)
    else:
        classifier = make_classifier(settings["classifier"], seed).fit(rows, labels)
    model = Model(classifier, arrays["mean"], arrays["scale"], rows, labels)
    return Stored(settings, seed, model, Calibration(**header["calibration"]))
