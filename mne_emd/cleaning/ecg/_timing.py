"""The canceller's span, memory and latency: their defaults and their limits."""

import math
from typing import Any

from ..._checks import check_number
from ._adaptive import look_ahead
from ._grid import Grid

# Default `tmin`, `tmax` and `latency`. The published span is 16 taps at 128 Hz.
DEFAULTS = {"adaptive": (-0.3, 0.6, 0.75), "published": (0.0, 15 / 128, 4.0)}
LIVE_HOP = 0.1  # Seconds of a live lead that are conditioned at once, at least.
_LONGEST_SPAN = 2.0  # Seconds: more than any heartbeat lasts.
_MOST_TAPS = 1024  # Of the published filter, whose cost for each sample grows with their square.


def checked_span(method: str, first: Any, last: Any, sfreq: float) -> tuple[float, float]:
    tmin, tmax, _ = DEFAULTS[method]
    tmin = tmin if first is None else check_number("tmin", first, above=-math.inf)
    tmax = tmax if last is None else check_number("tmax", last)
    if tmin > 0 or tmax - tmin > _LONGEST_SPAN:
        raise ValueError(
            f"tmin must be 0 or less, and at most {_LONGEST_SPAN:g} s before tmax; got "
            f"tmin={tmin!r} and tmax={tmax!r}. Both are in seconds."
        )
    if method == "published" and (tmax - tmin) * sfreq > _MOST_TAPS:
        raise ValueError(
            f"A span of {tmax - tmin:g} s at {sfreq:g} Hz takes more than {_MOST_TAPS} "
            "taps. Resample (the paper works at 128 Hz), or bring tmin and tmax closer."
        )
    return tmin, tmax


def checked_memory(method: str, given: Any, lags: tuple[float, float]) -> float | None:
    if given is None:
        return None
    memory, span = check_number("memory", given), lags[1] - lags[0]
    if method == "published" and memory < span:
        raise ValueError(
            f"memory={given!r} is shorter than the filter's span of {span:g} s, and so "
            "cannot determine it. Give a longer one, in seconds."
        )
    return memory


def spare_latency(method: str, given: Any, span: tuple[float, float], sfreq: float) -> int:
    """The samples of a live stream's latency that the filter's span leaves free."""
    if method == "published":
        needed = round(-span[0] * sfreq) + 1
    else:
        needed = look_ahead(Grid.of(sfreq, *span))
        needed += 2 * round(LIVE_HOP * sfreq)
    if given is None:  # The default grows with a span that reaches further ahead.
        usual_tmin, _, latency = DEFAULTS[method]
        latency += max(usual_tmin - span[0], 0)
    else:
        latency = check_number("latency", given)
    if (spare := int(latency * sfreq) - needed) < 0:
        raise ValueError(
            f"latency={latency!r} is less than the {needed / sfreq:.3f} s that "
            f"tmin={span[0]:g} needs. Raise it, or bring tmin closer to 0."
        )
    return spare
