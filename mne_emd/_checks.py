"""Checks of parameters and of memory, with errors that give the remedy."""

import math
import numbers
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

# Smaller requests are not worth a system call.
_ALWAYS_FITS = 2**26


def check_option(name: str, value: Any, options: Collection[str]) -> None:
    """Refuse anything but one of `options`."""
    if not isinstance(value, str) or value not in options:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, options))}; got {value!r}.")


def check_integer(name: str, value: Any, low: int = 1, high: float = math.inf) -> int:
    """Return a whole number from `low` to `high`."""
    whole = type(value) is int or (isinstance(value, numbers.Integral) and type(value) is not bool)
    if not whole or not low <= value <= high:
        span = f"from {low} to {high}" if math.isfinite(high) else f"of at least {low}"
        raise ValueError(f"{name} must be a whole number {span}; got {value!r}.")
    return int(value)


def check_number(name: str, value: Any, above: float = 0.0, below: float = math.inf) -> float:
    """Return a finite number strictly between `above` and `below`."""
    real = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not real or not above < value < below:
        limits = (("above", above), ("below", below))
        span = " and".join(f" {word} {limit:g}" for word, limit in limits if math.isfinite(limit))
        raise ValueError(f"{name} must be a finite number{span}; got {value!r}.")
    return float(value)


def draw_seed(random_state: Any) -> int:
    """One integer that fixes all later draws. None takes entropy, not NumPy's global generator."""
    if random_state is None or isinstance(random_state, np.random.Generator):
        return int(np.random.default_rng(random_state).integers(2**32))
    if isinstance(random_state, np.random.RandomState):
        return int(random_state.randint(2**31))
    return check_integer("random_state", random_state, low=0)


def available_memory() -> float:
    """Bytes that this process can still take, under any address-space or container limit."""
    import psutil

    free = [float(psutil.virtual_memory().available)]
    process = psutil.Process()
    if hasattr(process, "rlimit") and (limit := process.rlimit(psutil.RLIMIT_AS)[0]) > 0:
        free.append(limit - process.memory_info().vms)
    with suppress(OSError, ValueError):  # No such file, or it says "max".
        free.append(int(Path("/sys/fs/cgroup/memory.max").read_text()) - process.memory_info().rss)
    return max(min(free), 0.0)


def check_memory(n_floats: float, what: str, remedy: str) -> None:
    """Refuse at once to hold more float64 values than fit in memory."""
    needed = 8.0 * n_floats
    if needed > _ALWAYS_FITS and needed > (free := available_memory()):
        raise MemoryError(
            f"{what} would take {needed / 1e9:,.1f} GB, but {free / 1e9:,.1f} GB are free. {remedy}"
        )
