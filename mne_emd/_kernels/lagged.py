"""Filtering a reference, and the sums of products that least squares needs of it."""

import numpy as np

from ._jit import kernel
from ._simd import LANES, load, splat, store

PAIR = 2 * LANES  # Eight complex numbers: their real parts, then their imaginary parts.
STRIDE = 8 * LANES  # Results that `correlate` works on at once.
_CACHED_TAPS, _CACHED_WINDOWS = 1024, 64  # So many at a time stay in the first cache.


@kernel
def correlate(x: np.ndarray, taps: np.ndarray, out: np.ndarray) -> None:
    """Add ``np.correlate(x, taps)`` to `out`, whose length is a multiple of `STRIDE`.

    Taps that lie a vector apart meet the same vectors of `x`, so one load serves eight products.
    """
    for first in range(0, len(taps), _CACHED_TAPS):
        last = min(first + _CACHED_TAPS, len(taps))
        for at in range(0, len(out), STRIDE):
            s0 = s1 = s2 = s3 = s4 = s5 = s6 = s7 = splat(0.0)
            for phase in range(first, min(first + LANES, last)):
                i = at + phase
                x0, x1, x2 = load(x, i), load(x, i + LANES), load(x, i + 2 * LANES)
                x3, x4 = load(x, i + 3 * LANES), load(x, i + 4 * LANES)
                x5, x6 = load(x, i + 5 * LANES), load(x, i + 6 * LANES)
                for k in range(phase, last, LANES):
                    tap, x7 = splat(taps[np.uintp(k)]), load(x, at + k + 7 * LANES)
                    s0, s1, s2, s3 = s0 + tap * x0, s1 + tap * x1, s2 + tap * x2, s3 + tap * x3
                    s4, s5, s6, s7 = s4 + tap * x4, s5 + tap * x5, s6 + tap * x6, s7 + tap * x7
                    x0, x1, x2, x3, x4, x5, x6 = x1, x2, x3, x4, x5, x6, x7
            i = at
            for total in (s0, s1, s2, s3, s4, s5, s6, s7):
                store(out, i, load(out, i) + total)
                i += LANES


@kernel
def outer_sums(
    a: np.ndarray,
    b: np.ndarray,
    steps: tuple[int, int],
    scales: np.ndarray,
    lower: bool,
    out: np.ndarray,
) -> None:
    """Add ``scales[k] * a[k * steps[0] + i] * b[k * steps[1] + j]`` to ``out[i, j]`` for each k.

    This is a matrix product whose factors may be overlapping windows, which BLAS would need copied.
    The sizes of `out` are multiples of `LANES`. With `lower`, only its lower triangle is right.
    """
    n_rows, n_columns = out.shape
    for first in range(0, len(scales), _CACHED_WINDOWS):
        last = min(first + _CACHED_WINDOWS, len(scales))
        for i in range(0, n_rows, LANES):
            for j in range(0, i + 1 if lower else n_columns, LANES):
                s0 = s1 = s2 = s3 = s4 = s5 = s6 = s7 = splat(0.0)
                for k in range(first, last):
                    x = load(b, k * steps[1] + j) * splat(scales[np.uintp(k)])
                    r = k * steps[0] + i
                    s0, s1 = s0 + x * splat(a[np.uintp(r)]), s1 + x * splat(a[np.uintp(r + 1)])
                    s2, s3 = s2 + x * splat(a[np.uintp(r + 2)]), s3 + x * splat(a[np.uintp(r + 3)])
                    s4, s5 = s4 + x * splat(a[np.uintp(r + 4)]), s5 + x * splat(a[np.uintp(r + 5)])
                    s6, s7 = s6 + x * splat(a[np.uintp(r + 6)]), s7 + x * splat(a[np.uintp(r + 7)])
                at = i * n_columns + j
                for total in (s0, s1, s2, s3, s4, s5, s6, s7):
                    store(out, at, load(out, at) + total)
                    at += n_columns


@kernel
def sum_diagonals(firsts: np.ndarray, steps: np.ndarray, gram: np.ndarray) -> None:
    """Fill the symmetric `gram`, ``(n_rows, n, n_rows, n)``, down the diagonals of its blocks.

    ``firsts[row, other]`` is the first row of a block, and ``steps[row, other]`` has what each
    entry adds to the one before. Only steps in the lower triangle of the whole are read.
    """
    n_rows, n = gram.shape[0], gram.shape[1]
    for row in range(n_rows):
        for other in range(row + 1):
            for i in range(n):
                for j in range(i + 1 if other == row else n):
                    if j == 0:
                        value = firsts[other, row, i]
                    elif i == 0:
                        value = firsts[row, other, j]
                    else:
                        value = gram[row, i - 1, other, j - 1] + steps[row, other, i, j]
                    gram[row, i, other, j] = gram[other, j, row, i] = value


@kernel
def filter_bank(
    responses: np.ndarray, spectra: np.ndarray, turns: np.ndarray, out: np.ndarray
) -> None:
    """Fill `out` with the unscaled inverse FFT of `responses` times `spectra`, by radix 4.

    `responses` and `out` have shape ``(n_banks, size, 2, LANES)``, and `spectra` lacks the last
    axis. The size is a power of 4, and frequencies come in the order of their reversed base 4
    digits. `turns`, ``(size, 2)``, has the cosine and sine of each multiple of ``2 * pi / size``.
    """
    size = out.shape[1]
    for done in range(4, len(out) * size + 1, 4):
        bank = (done - 1) // size
        for k in range(done - 4, done):
            re, im = load(responses, k * PAIR), load(responses, k * PAIR + LANES)
            cos = splat(spectra[bank, k - bank * size, 0])
            sin = splat(spectra[bank, k - bank * size, 1])
            store(out, k * PAIR, re * cos - im * sin)
            store(out, k * PAIR + LANES, re * sin + im * cos)
        # Four transforms are joined as soon as they are complete, while they are in the cache.
        part, pace = 1, size // 4
        while pace > 0 and done & (4 * part - 1) == 0:
            for k in range(part):
                a = (done - 4 * part + k) * PAIR
                b, c, d = a + part * PAIR, a + 2 * part * PAIR, a + 3 * part * PAIR
                turn = np.uintp(k * pace)
                cos, sin = splat(turns[turn, 0]), splat(turns[turn, 1])
                re, im = load(out, b), load(out, b + LANES)
                b_re, b_im = re * cos - im * sin, re * sin + im * cos
                cos, sin = splat(turns[turn + turn, 0]), splat(turns[turn + turn, 1])
                re, im = load(out, c), load(out, c + LANES)
                c_re, c_im = re * cos - im * sin, re * sin + im * cos
                cos, sin = splat(turns[turn + turn + turn, 0]), splat(turns[turn + turn + turn, 1])
                re, im = load(out, d), load(out, d + LANES)
                d_re, d_im = re * cos - im * sin, re * sin + im * cos
                re, im = load(out, a), load(out, a + LANES)
                store(out, a, (re + c_re) + (b_re + d_re))
                store(out, a + LANES, (im + c_im) + (b_im + d_im))
                store(out, b, (re - c_re) - (b_im - d_im))
                store(out, b + LANES, (im - c_im) + (b_re - d_re))
                store(out, c, (re + c_re) - (b_re + d_re))
                store(out, c + LANES, (im + c_im) - (b_im + d_im))
                store(out, d, (re - c_re) + (b_im - d_im))
                store(out, d + LANES, (im - c_im) - (b_re - d_re))
            part, pace = 4 * part, pace // 4


@kernel
def cell_sums(
    regressors: np.ndarray, signal: np.ndarray, lane: int, tile: np.ndarray, packs: np.ndarray
) -> None:
    """Fill one lane of `packs` (see `normal`) with the sums over each cell of `signal`.

    `signal` has shape ``(n_cells, cell)``, `regressors` is from `filter_bank`, and `tile` is room
    for ``(LANES + 1, LANES)`` numbers.
    """
    n, size, cell = len(regressors) * PAIR, regressors.shape[1], signal.shape[1]
    last = n * (n + 1) // 2
    for index in range(len(signal)):
        for i in range(0, n, LANES):
            bank, half = np.uintp(i // PAIR), np.uintp(i // LANES % 2)
            for j in range(0, i + 1, LANES):
                columns = (j // PAIR * size + index * cell) * PAIR + j % PAIR
                s0 = s1 = s2 = s3 = s4 = s5 = s6 = s7 = cross = splat(0.0)
                for t in range(cell):
                    x = load(regressors, columns + t * PAIR)
                    r = regressors[bank, np.uintp(index * cell + t), half]
                    s0, s1 = s0 + x * splat(r[0]), s1 + x * splat(r[1])
                    s2, s3 = s2 + x * splat(r[2]), s3 + x * splat(r[3])
                    s4, s5 = s4 + x * splat(r[4]), s5 + x * splat(r[5])
                    s6, s7 = s6 + x * splat(r[6]), s7 + x * splat(r[7])
                    cross = cross + x * splat(signal[index, t])
                at = 0
                for total in (s0, s1, s2, s3, s4, s5, s6, s7, cross):
                    store(tile, at, total)
                    at += LANES
                for row in range(LANES + (i == j)):
                    start = j + ((i + row) * (i + row + 1) // 2 if row < LANES else last)
                    for k in range(min(i + row + 1 - j, LANES)):
                        packs[index, np.uintp(start + k), np.uintp(lane)] = tile[row, k]
        energy = 0.0
        for t in range(cell):
            energy += signal[index, t] * signal[index, t]
        packs[index, last + n, lane] = energy
