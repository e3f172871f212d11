"""How kernels are compiled, cached and announced."""

import logging
from collections.abc import Callable
from typing import Any

import numba
from numba.core import event

# Fused multiply-add is the only liberty taken: the rest of fastmath would hide NaN.
_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}}
_entry_points: set[Any] = set()


class _Announcer(event.Listener):
    """Explains the pause of a first call. Loading from the cache raises no such event."""

    def on_start(self, compilation: Any) -> None:
        dispatcher = compilation.data["dispatcher"]
        if dispatcher in _entry_points:
            logging.getLogger("mne").info(
                "Compiling mne_emd's kernel %s: a few seconds, the first time only",
                dispatcher.py_func.__name__,
            )

    def on_end(self, compilation: Any) -> None:
        pass


event.register("numba:compile", _Announcer())


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a function that Python calls: on first use, cached on disk, without the GIL."""
    try:
        # Numba falls back to the user's cache folder when the package's is read-only.
        compiled = numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # No folder at all is writable.
        compiled = numba.njit(**_OPTIONS)(function)
    _entry_points.add(compiled)
    return compiled


def subkernel(function: Callable[..., Any]) -> Any:
    """Compile a function that only kernels call. It is cached as a part of them."""
    return numba.njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, **_OPTIONS)(function)
