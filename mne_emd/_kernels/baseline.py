"""A stiff curve through each of many signals."""

import numpy as np

from ._jit import kernel
from ._simd import LANES, least_size, load, splat, store
from ._span import row


@kernel
def fit_curves(
    space: np.ndarray, n_rounds: int, farthest: float, price: float, stiffest: float
) -> None:
    """Reweighted least squares, for `LANES` signals side by side.

    `space` is ``(6, n_times * LANES)``, and holds the signals x, trust, stiffness, the
    curves, and two rows for the LDL factors of the five-diagonal equations. The curves minimise the
    sum of ``trust * (x - curve)**2`` and ``stiffness * bend**2``. The bend at t spans t to t + 2,
    so the last two times have no stiffness.

    After each round, trust becomes one over the distance, taken as from 1 to `farthest`, and
    stiffness becomes `price` over the bend, but at most `stiffest`.
    """
    zero, one, two, size = splat(0.0), splat(1.0), splat(2.0), space.shape[1]
    x, trust, stiffness = row(space, 0), row(space, 1), row(space, 2)
    curve, nears, fars = row(space, 3), row(space, 4), row(space, 5)
    for _ in range(n_rounds):
        # Each pair is a quantity one and two samples ago.
        s1 = s2 = y1 = y2 = far1 = far2 = near = coupling = zero
        for t in range(0, size, LANES):
            own, weight = load(stiffness, t), load(trust, t)
            inverse = one / (weight + own + two * two * s1 + s2 - near * coupling - far2 * s2)
            y1, y2 = weight * load(x, t) - near * y1 - far2 * y2, y1
            coupling = zero - two * (own + s1) - near * s1
            near, far1, far2, s1, s2 = coupling * inverse, own * inverse, far1, own, s1
            store(curve, t, y1 * inverse)
            store(nears, t, near)
            store(fars, t, far1)
        c1 = c2 = zero
        for t in range(size - LANES, -1, -LANES):
            c = load(curve, t) - load(nears, t) * c1 - load(fars, t) * c2
            store(curve, t, c)
            store(trust, t, least_size(one, one / least_size(splat(farthest), load(x, t) - c)))
            if t < size - 2 * LANES:
                store(stiffness, t, least_size(splat(stiffest), splat(price) / (c - two * c1 + c2)))
            c1, c2 = c, c1
