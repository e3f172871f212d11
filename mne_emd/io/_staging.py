"""Files appear under their names only when they are whole."""

import os
import shutil
import socket
import tempfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

_SUFFIX = ".part"


def _prefix() -> str:
    # A process number means something only on the machine that gave it.
    return f".mne-emd-{zlib.crc32(socket.gethostname().encode()):08x}-"


def sweep(folder: Path) -> None:
    """Delete the stages that killed runs on this machine left in `folder`."""
    for stage in folder.glob(f"{_prefix()}*{_SUFFIX}"):
        owner = stage.name.removeprefix(_prefix()).split("-")[0]
        if owner.isdigit() and not psutil.pid_exists(int(owner)):
            shutil.rmtree(stage, ignore_errors=True)


@contextmanager
def staging(folder: Path) -> Iterator[Path]:
    """A hidden folder inside `folder`, so that renaming is atomic. It goes, whatever happens.

    It is a folder because the parts of a split FIF file hold each other's final names.
    """
    made = [parent for parent in (folder, *folder.parents) if not parent.exists()]
    while True:
        folder.mkdir(parents=True, exist_ok=True)
        try:
            stage = tempfile.mkdtemp(_SUFFIX, f"{_prefix()}{os.getpid()}-", folder)
            break
        except OSError as error:
            # Otherwise a failed neighbour has just removed the folder, which was still empty.
            if not (made and isinstance(error, FileNotFoundError)):
                raise OSError(error.errno, error.strerror, str(folder)) from error
            made = []
    sweep(folder)
    try:
        yield Path(stage)
    finally:
        shutil.rmtree(stage, ignore_errors=True)
        for parent in made:
            with suppress(OSError):  # It holds something.
                parent.rmdir()


def publish(files: Sequence[Path], replaced: Sequence[Path]) -> None:
    """Move `replaced` away, then `files` from their stage to its folder, both in order; or neither.

    With the recording first in `replaced` and last in `files`, no kill can leave it beside the
    parts or the side file of another run.
    """
    stage = files[0].parent
    for file in files:
        with file.open("rb+") as opened:  # A full network disk may complain only now.
            os.fsync(opened.fileno())
    moves = [(old, stage / f"replaced-{number}") for number, old in enumerate(replaced)]
    moves += [(file, stage.parent / file.name) for file in files]
    try:
        for source, target in moves:
            os.replace(source, target)
    except BaseException:
        for source, target in reversed(moves):
            if os.path.lexists(target) and not os.path.lexists(source):
                os.replace(target, source)
        raise
