"""A stiff curve through each of many signals."""

import numpy as np

from ._jit import kernel

MARGIN = 2  # Rows of zeros at both ends of time, which spare the ends their own equations.


@kernel
def fit_curves(
    x: np.ndarray, trust: np.ndarray, stiffness: np.ndarray, factors: np.ndarray, curve: np.ndarray
) -> None:
    """Minimise the sum of ``trust * (x - curve)**2`` and ``stiffness * bend**2`` in each column.

    Time is the first axis, so that the signals' serial chains overlap. The bend at t spans t to
    t + 2. `factors`, ``(3, *x.shape)``, takes the LDL factors of the five-diagonal equations.
    It, `stiffness` and `curve` have zeros in the `MARGIN`.
    """
    n_times, n_signals = x.shape
    for t in range(MARGIN, n_times - MARGIN):
        for s in range(n_signals):
            own, before = stiffness[t, s], stiffness[t - 1, s]
            near, far = factors[1, t - 1, s], factors[2, t - 2, s]
            coupling = near * factors[0, t - 1, s]
            pivot = trust[t, s] + own + 4 * before + stiffness[t - 2, s]
            pivot -= near * coupling + far * stiffness[t - 2, s]
            inverse = 1 / pivot
            factors[0, t, s] = pivot
            factors[1, t, s] = (-2 * (own + before) - near * before) * inverse
            factors[2, t, s] = own * inverse
            curve[t, s] = trust[t, s] * x[t, s] - near * curve[t - 1, s] - far * curve[t - 2, s]
    for t in range(n_times - MARGIN - 1, MARGIN - 1, -1):
        for s in range(n_signals):
            curve[t, s] = (
                curve[t, s] / factors[0, t, s]
                - factors[1, t, s] * curve[t + 1, s]
                - factors[2, t, s] * curve[t + 2, s]
            )
