"""The eye remover's inner loops: the choice among shapes, and how far events reach in modes."""

import numpy as np

from ._jit import kernel


@kernel
def choose_shapes(
    products: np.ndarray,
    present: np.ndarray,
    inverse_energies: np.ndarray,
    traits: np.ndarray,
    costs: np.ndarray,
    gains: np.ndarray,
    indices: np.ndarray,
) -> None:
    """At each sample, the shape that leaves least of the energy `present`. All is float32.

    `products` of one or two signals with the shapes is ``(n_signals, n_shapes, n_samples)``, and
    `inverse_energies` is ``(n_shapes, n_samples)``. A shape's row of `traits` holds the factor on
    what it leaves, and 1 or 0 for whether it may be taken where it points up in the first signal
    and is largest there, and where it does not. `costs` must start at infinity, and `gains`, the
    energy that the shape explains, at 0.
    """
    last = len(products) - 1
    share = np.float32(last)  # A lone signal has no second one.
    for s in range(len(traits)):
        rarity, if_up, if_not, index = traits[s, 0], traits[s, 1], traits[s, 2], np.float32(s)
        upward, sideways, inverse = products[0, s], products[last, s], inverse_energies[s]
        for t in range(len(present)):
            first, second = upward[t], abs(sideways[t]) * share
            gain = (first * first + second * second) * inverse[t]
            gain *= if_up if first >= second else if_not
            cost, least, most, best = (present[t] - gain) * rarity, costs[t], gains[t], indices[t]
            better = (gain > 0) & (cost < least)
            costs[t] = cost if better else least
            gains[t] = gain if better else most
            indices[t] = index if better else best


@kernel
def spread_events(
    events: np.ndarray, freqs: np.ndarray, variance: np.ndarray, free: np.ndarray
) -> None:
    """Add the events to each mode's `variance`, and lower `free` from 1 where they reach.

    A row of `events` holds the first and last time of an event's span, in samples, how far a mode
    of 1 Hz reaches before and after that, and the variance.
    """
    for m in range(len(freqs)):
        for e in range(len(events)):
            start, stop = events[e, 0], events[e, 1]
            before, after = events[e, 2] / freqs[m], events[e, 3] / freqs[m]
            t = int(start - before) + 1 if start >= before else 0
            while t < free.shape[1] and t < stop + after:
                beyond = (start - t) / before if t < start else (t - stop) / after
                reach = 1.0 if beyond < 0 else 1 - beyond * beyond
                reach *= reach
                reach *= reach
                variance[m, t] += events[e, 4] * reach
                if 1 - reach < free[m, t]:
                    free[m, t] = 1 - reach
                t += 1
