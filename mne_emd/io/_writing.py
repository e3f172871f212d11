"""Write a recording whole, or not at all."""

import os
from pathlib import Path
from typing import Any

import mne

from ._edf import check_edf, write_edf
from ._fif import check_fif, write_fif
from ._formats import WRITTEN, ending
from ._staging import publish, staging


def check_output(raw: mne.io.BaseRaw, path: Path) -> None:
    """Refuse before any work what could not be written after it."""
    if not isinstance(raw, mne.io.BaseRaw):
        raise TypeError(f"raw must be a Raw; got {type(raw).__name__}.")
    if ending(path) not in WRITTEN:
        raise ValueError(f"{path.name} is in no format that is written. End it in .fif or .edf.")
    if ending(path) == ".edf":
        check_edf(raw)
    elif path.name.endswith(ending(path)):
        check_fif(raw, path)
    else:
        raise ValueError(f"MNE needs the ending of {path.name} in lower case. Rename it.")


def _in_the_way(paths: list[Path], overwrite: bool) -> list[Path]:
    there = [path for path in paths if os.path.lexists(path)]
    for path in there:
        if path.is_dir():
            raise FileExistsError(f"{path} is a folder. Choose another name.")
        if not overwrite:
            raise FileExistsError(f"{path} exists. Pass overwrite=True, or choose another name.")
    return there


def write_recording(
    raw: mne.io.BaseRaw,
    path: str | os.PathLike[str],
    *,
    overwrite: bool = False,
    verbose: Any = None,
) -> list[Path]:
    """Save a recording as FIF or EDF+, with a warning for whatever the format cannot hold.

    The file appears under its name only when it is whole.

    Parameters
    ----------
    raw : mne.io.Raw
        It is not changed.
    path : path-like
        The ending chooses the format: ``.fif``, ``.fif.gz`` or ``.edf``. Missing folders are made.
    overwrite : bool
        Whether to replace a file that exists.
    verbose : bool | str | int | None
        MNE's log level.

    Returns
    -------
    files : list of pathlib.Path
        The file, and the further parts of a FIF file over 2 GB.

    Examples
    --------
    >>> write_recording(raw, "night_clean.edf")  # doctest: +SKIP
    """
    path = Path(path).expanduser()
    check_output(raw, path)
    _in_the_way([path], overwrite)
    write = write_edf if ending(path) == ".edf" else write_fif
    with mne.use_log_level(verbose), staging(path.absolute().parent) as stage:
        parts = write(raw, stage / path.name)
        files = [path.with_name(part.name) for part in parts]
        publish(parts[::-1], _in_the_way(files, overwrite))
    return files
