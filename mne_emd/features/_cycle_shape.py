"""The cycles of modes in memory: their control points, soundness and frequency profiles."""

import numpy as np
from scipy import fft

# Four control points need more than four samples. Half a sample more keeps a steady rhythm, such as
# the mains at a quarter or a fifth of the rate, off the limit.
_FEWEST_SAMPLES = 4.5
# Samples miss a sine's peak by up to this share of its mean absolute second difference. Sifting
# leaves that error in the slower modes, as a ripple that looks like cycles.
_LEAK = np.pi / 16
# Beyond its ends a mode fades out over this many cycles, or this many samples if that is less.
_FADE_CYCLES, _FADE_SAMPLES = 4, 512

Columns = dict[str, np.ndarray]


def phase_grid(n_phases: int) -> np.ndarray:
    """The centres of equal steps through a cycle, in radians from its rising zero crossing."""
    return 2 * np.pi * (np.arange(n_phases) + 0.5) / n_phases


def _summits(size: np.ndarray, edges: np.ndarray, wanted: np.ndarray, n_times: int) -> np.ndarray:
    """Time in its row and height of the `wanted` half waves' tops, from a parabola through each.

    `size` holds the rows end to end, and the half waves start at `edges`.
    """
    heights = np.maximum.reduceat(size, edges)
    tops = np.flatnonzero(size == np.repeat(heights, np.diff(edges, append=size.size)))
    places = tops.searchsorted(np.append(edges, size.size))
    first, last, height = tops[places[wanted]], tops[places[wanted + 1] - 1], heights[wanted]
    # A neighbour beyond the zero crossing has the other sign.
    fall_before = height - np.where(first > edges[wanted], 1, -1) * size[first - 1]
    fall_after = height - np.where(last + 1 < edges[wanted + 1], 1, -1) * size[last + 1]
    lean = np.where(first == last, fall_before - fall_after, 0.0)  # A plateau peaks in its middle.
    shift = 0.5 * lean / np.maximum(fall_before + fall_after, np.finfo(float).tiny)
    return np.array([first % n_times + (last - first) / 2 + shift, height + 0.25 * lean * shift])


def _count(flags: np.ndarray, starts: np.ndarray, stops: np.ndarray) -> np.ndarray:
    places = np.flatnonzero(flags)
    return np.searchsorted(places, stops) - np.searchsorted(places, starts)


def _analytic(
    modes: np.ndarray, rows: np.ndarray, start: np.ndarray, stop: np.ndarray
) -> tuple[np.ndarray, np.ndarray, int]:
    """The rows with new ends, their Hilbert transforms, and the samples that were put in front.

    An abrupt end would bend the phase of the cycles near it, so the outer cycles go on and fade.
    """
    n_times = modes.shape[1]
    room = min(n_times // 2, _FADE_SAMPLES)
    width = fft.next_fast_len(n_times + 2 * room, real=True)
    firsts = np.flatnonzero(np.diff(rows, prepend=-1))
    lasts = np.flatnonzero(np.diff(rows, append=-1))
    lows, highs = np.zeros((2, len(modes), 1))
    lows[rows[firsts], 0], highs[rows[lasts], 0] = start[firsts], stop[lasts]
    whole = (np.arange(n_times) >= lows) & (np.arange(n_times) <= highs)
    # A wave with narrow peaks has a mean. To fade to zero instead would be a step.
    levels = modes.sum(axis=1, keepdims=True, where=whole) / np.maximum(highs - lows, 1)
    x = np.repeat(levels, width, axis=1)
    np.copyto(x[:, room : room + n_times], modes, where=whole)
    for outer, edge, way in ((firsts, start[firsts], -1), (lasts, stop[lasts], 1)):
        period = (stop - start)[outer]
        reach = np.minimum(_FADE_CYCLES * period, room + (edge if way < 0 else n_times - 1 - edge))
        counts = reach.astype(int)
        own = np.repeat(np.arange(len(outer)), counts)
        steps = np.arange(len(own)) - (counts.cumsum() - counts)[own] + 1
        at = (np.ceil(edge) if way < 0 else np.floor(edge)).astype(int)[own] + way * steps
        row, origin = rows[outer][own], start[outer][own]
        source = origin + (at - origin) % period[own]
        left = np.minimum(source.astype(int), n_times - 2)
        wave = modes[row, left] + (source - left) * (modes[row, left + 1] - modes[row, left])
        fade = np.cos(np.pi / 2 * (at - edge[own]) / reach[own]) ** 2
        x[row, room + at] += fade * (wave - levels[row, 0])
    return x, fft.irfft(-1j * fft.rfft(x), width), room


def measure_cycles(
    modes: np.ndarray, n_phases: int | None = None, faster: np.ndarray | None = None
) -> Columns:
    """The whole cycles of each row, from one rising zero crossing to the next.

    Times count samples of the row. `faster` holds the sum of the modes before each. With `n_phases`
    only sound cycles are returned, and "profile" holds their frequency at the phases of
    `phase_grid`, in cycles a sample.
    """
    n_times, x = modes.shape[1], modes.ravel()
    above = x >= 0
    changes = np.r_[True, above[1:] != above[:-1]]
    changes[::n_times] = True
    edges = np.flatnonzero(changes)
    inner = edges % n_times > 0
    up = np.flatnonzero(above[edges[:-2]] & inner[:-2] & inner[1:-1] & inner[2:])
    crossings = edges[up + np.arange(3)[:, None]]  # The first sample after each.
    start, middle, stop = crossings % n_times - x[crossings] / (x[crossings] - x[crossings - 1])
    times, heights = _summits(np.abs(x), edges, up + np.arange(2)[:, None], n_times)
    first, last, rows = crossings[0], crossings[2], crossings[0] // n_times
    rises, amplitude = x[1:] > x[:-1], heights.mean(axis=0)
    sound = stop - start >= _FEWEST_SAMPLES
    sound &= _count(rises[1:] != rises[:-1], first - 1, last - 1) == 2
    if faster is not None:
        bends = np.zeros(modes.shape)
        np.abs(np.diff(faster, 2), out=bends[:, 1:-1])
        beside = np.add.reduceat(bends.ravel(), edges)
        sound &= amplitude >= _LEAK * (beside[up] + beside[up + 1]) / (last - first)

    real, imaginary, room = _analytic(modes, rows, start, stop)
    first, last = crossings[::2] + rows * (real.shape[1] - n_times) + room
    real, imaginary = real.ravel(), imaginary.ravel()
    turns = real[:-1] * imaginary[1:] - imaginary[:-1] * real[1:]  # Has the sign of a phase step.
    sound &= _count(turns <= 0, first - 1, last) == 0
    found = {
        "row": rows,
        "start": start,
        "peak": times[0].clip(start, middle),
        "middle": middle,
        "trough": times[1].clip(middle, stop),
        "stop": stop,
        "amplitude": amplitude,
        "sound": sound,
    }
    if n_phases is None:
        return found
    profile = _profiles(real, imaginary, turns, first[sound], n_phases)
    return {name: values[sound] for name, values in found.items()} | {"profile": profile}


def _profiles(
    real: np.ndarray, imaginary: np.ndarray, turns: np.ndarray, first: np.ndarray, n_phases: int
) -> np.ndarray:
    """The frequency at each phase of the sound cycles that begin at the samples `first`."""
    steps = np.arctan2(turns, real[:-1] * real[1:] + imaginary[:-1] * imaginary[1:])
    # An axis that never falls, and that is the phase but for a constant within each sound cycle.
    sizes = np.abs(steps)
    travelled = sizes.cumsum()
    origins = travelled[first - 1] - np.arctan2(real[first], -imaginary[first])
    wanted = origins[:, None] + phase_grid(n_phases)
    return np.interp(wanted, travelled - sizes / 2, sizes) / (2 * np.pi)
