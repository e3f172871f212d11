"""The eye remover's inner loops: the choice among shapes, and the eyes' share of each mode."""

import math

import numpy as np

from ._jit import kernel, subkernel


@kernel
def choose_shapes(
    products: np.ndarray,
    samples: np.ndarray,
    present: np.ndarray,
    inverse_energies: np.ndarray,
    places: np.ndarray,
    traits: np.ndarray,
    work: np.ndarray,
    best: np.ndarray,
    gain: np.ndarray,
) -> None:
    """At each of `samples`, the shape that leaves least of the energy `present`, and its gain.

    `products` of the signals with the shapes is ``(n_signals, n_samples, n_shapes)``. `places`
    gives each sample's row of `inverse_energies`. The rows of `traits` hold the factor on what a
    shape leaves, and 1 or 0 for whether it may be taken where it points up in the first signal and
    is largest there, and where it does not. `work` is ``(3, n_shapes)``.
    """
    rarity, if_up, if_not = traits[0], traits[1], traits[2]
    gains, sideways, costs = work[0], work[1], work[2]
    for i in range(len(samples)):
        t = samples[i]
        first, inverse, whole = products[0, i], inverse_energies[places[t]], present[t]
        for s in range(len(gains)):
            gains[s] = sideways[s] = 0.0
        for row in range(1, len(products)):
            other = products[row, i]
            for s in range(len(gains)):
                size, largest = abs(other[s]), sideways[s]
                gains[s] += size * size
                sideways[s] = size if size > largest else largest
        for s in range(len(gains)):
            up, down = if_up[s], if_not[s]
            allowed = up if first[s] >= sideways[s] else down
            gains[s] = (gains[s] + first[s] * first[s]) * inverse[s] * allowed
        for s in range(len(gains)):
            cost = (whole - gains[s]) * rarity[s]
            costs[s] = cost if gains[s] > 0 else math.inf
        chosen, least = 0, math.inf
        for s in range(len(gains)):
            if costs[s] < least:
                chosen, least = s, costs[s]
        best[t], gain[t] = chosen, gains[chosen]


@subkernel
def _blur(x: np.ndarray, deviation: float, padded: np.ndarray, out: np.ndarray) -> None:
    """The Gaussian average of `_signal.filters.gaussian`, with a deviation in samples."""
    n, radius, total = len(x), int(4 * deviation + 0.5), 1.0
    middle = padded[radius:]
    for k in range(radius):
        padded[k], middle[n + k] = x[0], x[n - 1]
    for t in range(n):
        middle[t] = out[t] = x[t]
    for k in range(1, radius + 1):
        weight = math.exp(-0.5 * (k / deviation) ** 2)
        earlier, later = padded[radius - k :], middle[k:]
        total += 2 * weight
        for t in range(n):
            out[t] += weight * (earlier[t] + later[t])
    for t in range(n):
        out[t] /= total


@kernel
def add_departures(
    modes: np.ndarray,
    squares: np.ndarray,
    bands: np.ndarray,
    events: np.ndarray,
    spikes: np.ndarray,
    leak: np.ndarray,
    work: np.ndarray,
    padded: np.ndarray,
    eyes: np.ndarray,
) -> None:
    """Add to one source's `eyes` what its modes hold beyond the EEG, as far as the events allow.

    `squares` are the modes' squared envelopes. A row of `bands` describes a mode: its frequency;
    the EEG's power; the factors on the events' variances, on the power beside the events and on
    `leak`; and the deviations, in samples, over which its own power and those two are averaged.
    A row of `events` holds the first and last time of an event's span, in samples, how far a mode
    of 1 Hz reaches before and after that, and the variance. `work` is ``(7, n_times)``, and
    `padded` has room for a signal and four deviations at each end.
    """
    n, last_deviation = len(eyes), 0.0
    power, allowed, free, beside, share = work[0], work[1], work[2], work[3], work[4]
    leaked, scratch = work[5], work[6]
    for m in range(len(modes)):
        band, mode = bands[m], modes[m]
        freq, eeg, of_events, of_beside, of_leak = band[0], band[1], band[2], band[3], band[4]
        for t in range(n):
            allowed[t], free[t], beside[t], share[t] = 0.0, 1.0, 0.0, 1.0
        for e in range(len(events)):
            start, stop, variance = events[e, 0], events[e, 1], events[e, 4] * of_events
            before, after = events[e, 2] / freq, events[e, 3] / freq
            t = int(start - before) if start > before else 0
            while t < n and t < stop + after:
                beyond = (start - t) / before if t < start else (t - stop) / after
                reach = 1.0 if beyond < 0 else 1 - beyond * beyond
                if reach > 0:
                    reach *= reach
                    reach *= reach
                    allowed[t] += variance * reach
                    if 1 - reach < free[t]:
                        free[t] = 1 - reach
                t += 1
        _blur(squares[m], band[5], padded, power)
        if of_beside > 0:
            for t in range(n):
                scratch[t] = free[t] * power[t]
            _blur(scratch, band[6], padded, beside)
            _blur(free, band[6], padded, share)
        if band[7] != last_deviation:
            last_deviation = band[7]
            _blur(leak, last_deviation, padded, leaked)
        for t in range(n):
            rhythm = of_beside * beside[t] / (share[t] + 0.05)
            excess = power[t] - (rhythm if rhythm > eeg else eeg) - spikes[t] - of_leak * leaked[t]
            if excess > 0:
                eyes[t] += mode[t] * (excess if excess < allowed[t] else allowed[t]) / power[t]
