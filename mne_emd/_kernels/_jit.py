"""How kernels are compiled, cached and announced."""

import gc
import logging
from collections.abc import Callable
from typing import Any, NoReturn

import numba
from numba.core import event

from ._cache import cache_folder

# Fused multiply-add is the only liberty taken: the rest of fastmath would hide NaN.
_OPTIONS = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"contract"},
    "no_cfunc_wrapper": True,
}
_entry_points: set[Any] = set()


class _Compilation(event.Listener):
    """Explains the pause of a first call. Loading from the cache raises no such event.

    It also holds back Python's garbage collector, whose passes over the compiler's many objects
    would take a sixth of the time.
    """

    collecting = False

    def on_start(self, compilation: Any) -> None:
        dispatcher = compilation.data["dispatcher"]
        if dispatcher in _entry_points:
            logging.getLogger("mne").info(
                "Compiling mne_emd's kernel %s: a few seconds, the first time only",
                dispatcher.py_func.__name__,
            )
            self.collecting = gc.isenabled()
            gc.disable()

    def on_end(self, compilation: Any) -> None:
        if compilation.data["dispatcher"] in _entry_points and self.collecting:
            gc.enable()


event.register("numba:compile", _Compilation())


def _refuse(*args: Any, **kwargs: Any) -> NoReturn:
    raise RuntimeError(
        "NUMBA_DISABLE_JIT is set, but mne_emd's kernels use vector instructions and run only "
        "compiled. Unset it, or set it to 0, before Python starts."
    )


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a function that Python calls: on first use, cached on disk, without the GIL."""
    if numba.config.DISABLE_JIT:
        return _refuse  # Only a call fails, so that a program may still import the package.
    folder, usual = cache_folder(), numba.config.CACHE_DIR
    # Numba reads this setting only while it decorates, so other packages keep their own.
    numba.config.CACHE_DIR = folder or usual
    try:
        compiled = numba.njit(cache=folder is not None, **_OPTIONS)(function)
    finally:
        numba.config.CACHE_DIR = usual
    _entry_points.add(compiled)
    return compiled


def subkernel(function: Callable[..., Any]) -> Any:
    """Compile a function that only kernels call. It is cached as a part of them."""
    return numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function)


def inlined(function: Callable[..., Any]) -> Any:
    """As `subkernel`, for a function that is tiny or mostly calls others.

    Numba optimises a function again in every caller above it, so each level spared saves time.
    """
    return numba.njit(inline="always", **_OPTIONS)(function)
