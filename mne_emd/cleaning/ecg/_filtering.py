"""Products with lagged copies of a signal, by BLAS and by FFT."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from scipy import fft

_BAND = 32  # Results that `correlate` takes from each row of a matrix product.


def windows(x: np.ndarray, size: int, hop: int = 1) -> np.ndarray:
    """``sliding_window_view`` of the last axis, without the checks that outlast a small product."""
    x = np.ascontiguousarray(x)
    count, strides = (
        (x.shape[-1] - size) // hop + 1,
        (*x.strides[:-1], hop * x.itemsize, x.itemsize),
    )
    return np.ndarray((*x.shape[:-1], count, size), x.dtype, x, strides=strides)


def fitted(x: np.ndarray, n: int) -> np.ndarray:
    """A copy whose last axis is cut or filled up with zeros to `n` samples."""
    out = np.empty((*x.shape[:-1], n))
    out[..., : x.shape[-1]], out[..., x.shape[-1] :] = x[..., :n], 0.0
    return out


def banded(taps: np.ndarray, n: int) -> np.ndarray:
    """The matrices that take `n` results of a correlation with `taps` from a row of samples."""
    padded = np.zeros((*taps.shape[:-1], taps.shape[-1] + 2 * (n - 1)))
    padded[..., n - 1 : n - 1 + taps.shape[-1]] = taps
    return windows(padded, n)[..., ::-1].copy()


def correlate(x: np.ndarray, taps: np.ndarray) -> np.ndarray:
    """``np.correlate`` of each row of `x` with its few `taps`, several times as fast."""
    n, matrix = x.shape[-1] - taps.shape[-1] + 1, banded(taps, _BAND)
    n_rows, length = -(-n // _BAND), matrix.shape[-2]
    rows = fitted(x, (n_rows + -(-length // _BAND)) * _BAND).reshape(*x.shape[:-1], -1, _BAND)
    out = rows[..., :n_rows, :] @ matrix[..., :_BAND, :]
    for shift, start in enumerate(range(_BAND, length, _BAND), 1):
        part = matrix[..., start : start + _BAND, :]
        out += rows[..., shift : shift + n_rows, : part.shape[-2]] @ part
    return out.reshape(*x.shape[:-1], -1)[..., :n]


def lagged(references: np.ndarray, n_taps: int, step: int) -> np.ndarray:
    """What each tap of each reference multiplies, as rows, for taps that are `step` apart."""
    n_times = references.shape[1] - (n_taps - 1) * step
    return np.ascontiguousarray(windows(references, n_times, step)).reshape(-1, n_times)


def response(taps: np.ndarray, size: int) -> np.ndarray:
    """What a spectrum of `size` points is multiplied by to correlate its signal with `taps`."""
    return fft.rfft(taps, size).conj()


@dataclass(frozen=True)
class Sections:
    """Rows as the spectra of overlapping sections, which many filters can then share."""

    spectra: np.ndarray  # (n_rows, n_sections, size // 2 + 1)
    size: int
    hop: int
    n_times: int

    @classmethod
    def of(cls, x: np.ndarray, size: int, hop: int) -> "Sections":
        """For filters that together reach ``size - hop`` samples ahead at most. `size` is even."""
        padded = fitted(x, (x.shape[-1] - 1) // hop * hop + size)
        return cls(fft.rfft(windows(padded, size, hop)), size, hop, x.shape[-1])

    def __getitem__(self, rows: slice) -> "Sections":
        return replace(self, spectra=self.spectra[rows])

    def through(self, taps: np.ndarray) -> "Sections":
        """Correlated with `taps`, which may differ from row to row."""
        spectra = self.spectra * response(taps, self.size)[..., None, :]
        return Sections(spectra, self.size, self.hop, self.n_times - taps.shape[-1] + 1)

    def samples(self) -> np.ndarray:
        parts = fft.irfft(self.spectra, self.size)[..., : self.hop]
        return parts.reshape(len(parts), -1)[:, : self.n_times]

    def filtered(self, taps: np.ndarray, start: int, stop: int) -> np.ndarray:
        """``through(taps).samples()[:, start:stop]``, at the cost of that part alone."""
        first, last = start // self.hop, -(-stop // self.hop)
        part = replace(self, spectra=self.spectra[:, first:last]).through(taps)
        return part.samples()[:, start - first * self.hop : stop - first * self.hop]

    def products(self, y: np.ndarray, edges: np.ndarray, n_lags: int) -> np.ndarray:
        """Between each two `edges`, the products of the rows of `y` with the lagged rows.

        The shape is ``(n_parts, len(y), n_rows, n_lags)``.
        """
        sums = []
        for start, stop in pairwise(edges):
            first, last = start // self.hop, -(-stop // self.hop)
            part = np.zeros((len(y), (last - first) * self.hop))
            part[:, start - first * self.hop : stop - first * self.hop] = y[:, start:stop]
            others = response(part.reshape(len(y), 1, -1, self.hop), self.size)
            sums.append((others * self.spectra[:, first:last]).sum(axis=2))
        return fft.irfft(np.array(sums), self.size)[..., :n_lags]


def normal_equations(
    references: Sections, signal: np.ndarray, weights: np.ndarray, edges: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """``X.T @ W @ X`` and ``X.T @ W @ signal`` between each two cell `edges`.

    X holds the lagged references side by side, and W has one of the `weights` for each cell. One
    step down a diagonal moves the window by a sample, which matters only where W changes.
    """
    rows, cell = references.samples(), len(signal) // len(weights)
    n_rows, n_parts, n_taps = len(rows), len(edges) - 1, rows.shape[1] - len(signal) + 1
    weighted = np.vstack([rows[:, : len(signal)], signal]) * np.repeat(weights, cell)
    products = references.products(weighted, cell * edges, n_taps)
    delayed = np.hstack([np.zeros((n_rows, 1)), rows])
    at_edges = windows(delayed, n_taps, cell).swapaxes(0, 1).reshape(len(weights) + 1, -1)
    grams = np.empty((n_parts, n_rows * n_taps, n_rows * n_taps))
    for gram, (start, stop) in zip(grams, pairwise(edges), strict=True):
        own = weights[start:stop]
        falls = np.append(0.0, own) - np.append(own, 0.0)
        # BLAS takes half the time for the product of a matrix with itself.
        down, up = (
            np.sqrt(np.abs(falls[which]))[:, None] * at_edges[start + which]
            for which in (np.flatnonzero(falls > 0), np.flatnonzero(falls < 0))
        )
        np.subtract(down.T @ down, up.T @ up, out=gram)
    blocks = grams.reshape(n_parts, n_rows, n_taps, n_rows, n_taps)
    blocks[:, :, 0], blocks[..., 0] = products[:, :-1], products[:, :-1].transpose(0, 2, 3, 1)
    by_lag = np.moveaxis(blocks, 2, 0)
    by_lag = by_lag.squeeze(tuple(k for k in (1, 2, 3) if by_lag.shape[k] == 1))  # For speed.
    for earlier, later in zip(by_lag[:-1, ..., :-1], by_lag[1:, ..., 1:], strict=True):
        later += earlier
    return grams, products[:, -1].reshape(n_parts, -1)
