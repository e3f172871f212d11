"""Local extrema and zero crossings."""

import numpy as np

from ._jit import subkernel
from ._simd import LANES, greater_bits, least_size, load, lowest_bit, splat
from ._span import Span

# Extrema are stored from this index on, leaving room for the knots that the end condition adds.
MARGIN = 4
_WORD = 64
_ALL_LANES = 2**LANES - 1


@subkernel
def find_extrema(x: Span, n: int, tie: float, where: Span) -> tuple[int, bool]:
    """Write the positions of the extrema of ``x[:n]`` to ``where[MARGIN:]``.

    Steps no larger than `tie` count as level, and a plateau is one extremum, at its middle, so
    maxima and minima always alternate. Returns their number, and whether the first is a maximum.
    """
    slot = MARGIN
    heading = 0  # Sign of the last step that was not level.
    level_since = 0  # The sample at which that step ended.
    for start in range(0, n - 1, _WORD):
        if heading != 0 and level_since == start and start + _WORD < n:
            rises, least = 0, splat(np.inf)
            for shift in range(0, _WORD, LANES):
                step = load(x, start + shift + 1) - load(x, start + shift)
                rises |= greater_bits(step, splat(0.0)) << shift
                least = least_size(least, step)
            # Without a plateau, an extremum is a change of bit.
            if greater_bits(least, splat(tie)) == _ALL_LANES:
                turns = rises ^ (rises << 1 | (1 if heading > 0 else 0))
                while turns:
                    where[slot] = start + lowest_bit(turns)
                    slot += 1
                    turns &= turns - 1
                heading = 1 if rises < 0 else -1
                level_since = start + _WORD
                continue
        for i in range(start, start + _WORD if start + _WORD < n else n - 1):
            change = x[i + 1] - x[i]
            sign = (change > tie) - (change < -tie)
            where[slot] = (level_since + i) >> 1
            slot += sign * heading < 0
            heading = sign if sign != 0 else heading
            level_since = i + 1 if sign != 0 else level_since
    count = slot - MARGIN
    return count, (heading < 0) == (count % 2 == 1)


@subkernel
def count_zero_crossings(x: Span, n: int, tie: float) -> int:
    """Changes of sign in ``x[:n]``; samples within `tie` of zero have no sign."""
    crossings, doubtful = 0, 0
    for i in range(n - 1):
        crossings += int((x[i] > 0) != (x[i + 1] > 0))
        doubtful += int(abs(x[i]) <= tie)
    if doubtful == 0 and abs(x[n - 1]) > tie:
        return crossings
    crossings, last = 0, 0
    for i in range(n):
        sign = int(x[i] > tie) - int(x[i] < -tie)
        crossings += int(sign * last < 0)
        last = sign if sign != 0 else last
    return crossings
