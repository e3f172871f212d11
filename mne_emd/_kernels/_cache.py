"""Where compiled kernels are kept.

Never in the package's folder: pip would leave them behind, and they would shadow the next install.
"""

import getpass
import hashlib
import os
import stat
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

import numba
import platformdirs


def _fingerprint() -> str:
    """Numba notices an edit only in a kernel's own file, not in the files of what it calls."""
    digest = hashlib.sha256(repr(numba.config.BOUNDSCHECK).encode())
    for path in sorted(Path(__file__).parent.glob("*.py")):
        digest.update(path.name.encode() + path.read_bytes())
    return digest.hexdigest()[:16]


def _is_private(folder: Path) -> bool:
    """Loading a kernel runs its code, so nobody else may be able to put one there."""
    status = folder.lstat()
    if not hasattr(os, "getuid"):  # Windows gives each user a temporary folder of their own.
        return True
    return (
        stat.S_ISDIR(status.st_mode) and status.st_uid == os.getuid() and not status.st_mode & 0o22
    )


def _roots() -> Iterator[Path]:
    if numba.config.CACHE_DIR:
        yield Path(numba.config.CACHE_DIR) / "mne-emd"
    with suppress(OSError, KeyError, RuntimeError):  # A container's user may have no home.
        yield platformdirs.user_cache_path("mne-emd", appauthor=False)
    with suppress(OSError):
        user = os.getuid() if hasattr(os, "getuid") else getpass.getuser()
        folder = Path(tempfile.gettempdir()) / f"mne-emd-{user}"
        folder.mkdir(mode=0o700, exist_ok=True)
        if _is_private(folder):
            yield folder


@cache
def cache_folder() -> str | None:
    """The first folder that can be written to, or None if there is none."""
    for root in _roots():
        with suppress(OSError):
            (folder := root / f"kernels-{_fingerprint()}").mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return str(folder)
    return None
