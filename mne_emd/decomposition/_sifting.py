"""The checked wrapper over the sifting kernel."""

from typing import Any

import numpy as np

from .._checks import check_integer, check_number, check_option
from .._kernels import ends as _ends
from .._kernels import sift as _sift
from .._kernels._simd import LANES
from .._kernels.extrema import MARGIN
from .._kernels.sift import Rule
from .._kernels.spline import room_for_knots
from .._parallel import interruptibly, parallel_map

ENDS = {
    "auto": _ends.CLAMP,
    "clamp": _ends.CLAMP,
    "rilling": _ends.RILLING,
    "samples": _ends.SAMPLES,
    "mirror": _ends.MIRROR,
    "slope": _ends.SLOPE,
}
# Each rule's code and its usual threshold in the literature.
_STOPS: dict[str, tuple[int, Any]] = {
    "fixed": (_sift.FIXED, 0.0),
    "sd_cauchy": (_sift.CAUCHY, 0.2),
    "sd_pointwise": (_sift.POINTWISE, 0.3),
    "s_number": (_sift.S_NUMBER, 4),
    "rilling": (_sift.THRESHOLDS, (0.05, 0.5, 0.05)),
}
MOST_SIFTS = 100_000
# Samples of helpers in one task: a few milliseconds a sift, and several tasks for one short signal.
_TASK_SIZE = 2**16
# Samples times sifts that may take a second, during which the kernel is deaf to Ctrl-C.
_LONG_CALL = 3e8
# Up to here a power of two is a float, and multiplying by it is quicker than ldexp.
_SAFE_EXPONENT = 1000


def make_rule(stop: str, n_sifts: int, threshold: Any, max_sifts: int, ends: str) -> Rule:
    """Validate a decomposer's sifting parameters."""
    check_option("stop", stop, _STOPS)
    check_option("ends", ends, ENDS)
    n_sifts = check_integer("n_sifts", n_sifts, high=MOST_SIFTS)
    max_sifts = check_integer("max_sifts", max_sifts, high=MOST_SIFTS)
    code, usual = _STOPS[stop]
    if stop == "fixed":
        if threshold is not None:
            raise ValueError(
                f"threshold={threshold!r} has no use with stop='fixed'. Choose another stop."
            )
        return Rule(code, n_sifts, 0.0, 0.0, 0.0, ENDS[ends])
    threshold = usual if threshold is None else threshold
    if stop == "rilling":
        if np.shape(threshold) != (3,):
            raise ValueError(
                f"stop='rilling' needs threshold=(theta_1, theta_2, alpha); got {threshold!r}."
            )
        low = check_number("threshold[0]", threshold[0])
        high = check_number("threshold[1]", threshold[1], above=low)
        share = check_number("threshold[2]", threshold[2], below=1.0)
        return Rule(code, max_sifts, low, high, share, ENDS[ends])
    check = check_integer if stop == "s_number" else check_number
    return Rule(code, max_sifts, float(check("threshold", threshold)), 0.0, 0.0, ENDS[ends])


def fewest_extrema(rule: Rule) -> int:
    """Extrema that a signal needs to yield a mode."""
    return 2 if rule.ends == _ends.SAMPLES else 3


def normalise(x: np.ndarray, joint: bool = False) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Centre each row and scale it into [-1, 1] by a power of two, which loses nothing.

    With `joint`, all rows share one scale. Returns the rows, the exponents that undo the scaling,
    and each row's *tie*: the largest step that is only rounding error, and so makes no extremum.
    """
    top, bottom = 0.5 * x.max(axis=1), 0.5 * x.min(axis=1)
    centre, reach = top + bottom, top - bottom
    size = np.abs(centre) + reach
    if joint:
        reach, size = (
            np.full_like(reach, reach.max()),
            np.full_like(size, size[reach > 0].max(initial=0)),
        )
    fraction, exponents = np.frexp(reach)
    # Errors of the sifting's own arithmetic, and of the input's digits under a large offset.
    ties = 2.0**-43 * fraction + np.ldexp(size * 2.0**-52, -exponents)
    scaled = x - centre[:, None]
    if np.abs(exponents).max() < _SAFE_EXPONENT:
        scaled *= np.ldexp(1.0, -exponents)[:, None]
    else:
        scaled = np.ldexp(scaled, -exponents[:, None])
    return scaled, exponents, ties


def _plain(a: np.ndarray) -> np.ndarray:
    """Arrays from Dask or a memory map are read-only, for which Numba would compile anew."""
    return a if a.flags.writeable and a.flags.c_contiguous else np.array(a, order="C")


def _end_arguments(ends: int) -> tuple[bool, int | None]:
    """`on_samples` and `beyond` of `place_knots`."""
    return ends == _ends.SAMPLES, None if ends in (_ends.SAMPLES, _ends.CLAMP) else ends


def count_extrema(
    signals: np.ndarray, ties: np.ndarray, crossings: np.ndarray | None = None
) -> np.ndarray:
    """Extrema in each row. The numbers of zero crossings are written to `crossings`, if given."""
    counts = np.empty(len(signals), np.int64)
    where = np.empty(signals.shape[1] + MARGIN + 1, np.int64)
    _sift.count_turns(_plain(signals), _plain(ties), where, counts, crossings)
    return counts


def count_turns(signals: np.ndarray, ties: np.ndarray) -> np.ndarray:
    """Numbers of extrema and of zero crossings of each row, shape ``(2, n_signals)``."""
    crossings = np.empty(len(signals), np.int64)
    return np.array([count_extrema(signals, ties, crossings), crossings])


def add_modes(inputs: tuple[np.ndarray, ...], n_modes: int, rule: Rule, out: np.ndarray) -> Any:
    """Call `sift_modes` on its first five arguments, and return its counts."""
    n_times, found = out.shape[-1], np.zeros(len(out), np.int64)
    how = (rule.max_sifts, None if rule.stop == _sift.FIXED else rule, *_end_arguments(rule.ends))
    space = (*room_for_knots(n_times), np.zeros((4, n_times + LANES)))
    args = (*map(_plain, inputs), n_modes, *how, *space, out, found)
    if inputs[0].size * len(inputs[2]) * n_modes * rule.max_sifts > _LONG_CALL:
        interruptibly(_sift.sift_modes, *args)
    else:
        _sift.sift_modes(*args)
    return found


def _sum_first_modes(
    signals: np.ndarray, ties: np.ndarray, rule: Rule, helpers: np.ndarray, gains: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    modes = np.zeros(signals.shape)
    inputs = (signals, ties, helpers, gains, np.ones(len(signals)))
    return modes, add_modes(inputs, 1, rule, modes[:, None])


def first_modes(signals: np.ndarray, ties: np.ndarray, rule: Rule) -> np.ndarray:
    """The first mode of each row, or zeros where it has too few extrema."""
    return _sum_first_modes(
        signals, ties, rule, np.zeros((1, signals.shape[1])), np.zeros(len(signals))
    )[0]


def all_modes(
    signals: np.ndarray, ties: np.ndarray, units: np.ndarray, out: np.ndarray, *, rule: Rule
) -> None:
    """Add each row's modes, times its unit, to ``out[:, :-1]``, in one call of the kernel."""
    inputs = (signals, ties, np.zeros((1, signals.shape[1])), np.zeros(len(signals)), units)
    add_modes(inputs, out.shape[1] - 1, rule, out)


def assisted_first_modes(
    signals: np.ndarray,
    ties: np.ndarray,
    rule: Rule,
    helpers: np.ndarray,
    gains: np.ndarray,
    n_jobs: int | None,
) -> tuple[np.ndarray, np.ndarray]:
    """Mean over `helpers` of the first mode of ``signal + gain * helper``; and how many had one."""
    # The split depends on the length alone, so that the order of the sum is always the same.
    n_parts = -(-len(helpers) // max(_TASK_SIZE // signals.shape[1], 4))
    step = -(-len(helpers) // n_parts)
    parts = [helpers[start : start + step] for start in range(0, len(helpers), step)]
    tasks = ((signals, ties, rule, part, gains) for part in parts)
    results = parallel_map(_sum_first_modes, tasks, len(parts), n_jobs)
    total, count = map(_plain, next(results))
    for modes, found in results:
        total += modes
        count += found
    return total / len(helpers), count


def envelopes(x: np.ndarray, ends: str = "auto") -> tuple[np.ndarray, ...]:
    """One sift of a 1-D signal: positions of maxima and minima, upper and lower envelope."""
    check_option("ends", ends, ENDS)
    x = np.array(x, dtype=np.float64)
    _, exponents, ties = normalise(x[None])
    (where, table), curves = room_for_knots(x.size), np.zeros((3, x.size + LANES))
    tie = np.ldexp(ties[0], exponents[0])
    count, first_is_max = _sift.trace_envelopes(
        x, tie, *_end_arguments(ENDS[ends]), where, table, curves
    )
    if count < 3:
        raise ValueError(f"Envelopes need 3 extrema or more, but the signal has {count}.")
    where = where[MARGIN : MARGIN + count]
    first = int(not first_is_max)
    return where[first::2], where[1 - first :: 2], curves[0, : x.size], curves[1, : x.size]
