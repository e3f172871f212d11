"""How good a decomposition is: orthogonality and the two conditions of an IMF."""

from typing import Any, NamedTuple

import numpy as np

from .._checks import check_number
from ..hilbert import _as_modes


class IMFConditions(NamedTuple):
    """What `imf_conditions` returns. Each field has the modes' shape without the time axis.

    Attributes
    ----------
    n_extrema, n_zero_crossings : ndarray of int
        A plateau counts as one extremum.
    asymmetry : ndarray of float
        RMS of the envelopes' mean over RMS of half their distance, from the first extremum to the
        last. NaN with fewer than three extrema.
    counts_agree : ndarray of bool
        The first condition: the two counts differ by at most 1.
    symmetric : ndarray of bool
        The second condition: `asymmetry` is within the tolerance.

    Examples
    --------
    >>> found = imf_conditions(np.sin(2 * np.pi * np.arange(500) / 50))
    >>> int(found.n_extrema), bool(found.is_imf)
    (20, True)
    """

    n_extrema: np.ndarray
    n_zero_crossings: np.ndarray
    asymmetry: np.ndarray
    counts_agree: np.ndarray
    symmetric: np.ndarray

    @property
    def is_imf(self) -> np.ndarray:
        """Whether both conditions hold."""
        return self.counts_agree & self.symmetric


def orthogonality_index(modes: Any) -> np.ndarray:
    """The share of a signal's variance that lies in products of different modes.

    Parameters
    ----------
    modes : ndarray, shape (..., n_modes + 1, n_times)
        A decomposer's result. Each row's mean is taken out, so an offset plays no part.

    Returns
    -------
    index : ndarray, shape (...)
        0 if the modes' variances add up to the signal's, and for a flat signal. Positive if modes
        share an oscillation; negative if they cancel each other, as overshoots do.

    References
    ----------
    Huang, N. E., Shen, Z., Long, S. R., Wu, M. C., Shih, H. H., Zheng, Q., Yen, N. C., Tung, C. C.,
    and Liu, H. H. (1998). The empirical mode decomposition and the Hilbert spectrum for nonlinear
    and non-stationary time series analysis. Proceedings of the Royal Society of London A,
    454(1971), 903-995. doi:10.1098/rspa.1998.0193

    Examples
    --------
    >>> tone = np.sin(2 * np.pi * np.arange(100) / 10)
    >>> print(orthogonality_index([tone, tone]).round(6))
    0.5
    """
    x = _as_modes(modes)
    if x.ndim < 2:
        raise ValueError(f"modes must have shape (..., n_modes + 1, n_times); got {x.shape}.")
    x = x - x[..., :1]  # Makes a flat row exactly zero, which subtracting its mean may not.
    whole, parts = x.sum(axis=-2).var(axis=-1), x.var(axis=-1).sum(axis=-1)
    with np.errstate(divide="ignore"):
        return (whole - parts) / np.where(parts > 0, whole, 1.0)


def _asymmetry(mode: np.ndarray) -> float:
    from ..decomposition._sifting import envelopes

    maxima, minima, upper, lower = envelopes(mode)
    inner = slice(min(maxima[0], minima[0]), max(maxima[-1], minima[-1]) + 1)
    return float(np.linalg.norm((upper + lower)[inner]) / np.linalg.norm((upper - lower)[inner]))


def imf_conditions(modes: Any, *, tolerance: float = 0.1) -> IMFConditions:
    """Whether each mode is an intrinsic mode function (Huang et al. 1998).

    Parameters
    ----------
    modes : ndarray, shape (..., n_times)
        Any signals. A residue or a mode of zeros is no IMF.
    tolerance : float
        The largest asymmetry that passes for an envelope mean of zero, which no real mode has.

    Returns
    -------
    conditions : IMFConditions
        The counts, the asymmetry, the two verdicts and ``is_imf``, each of shape (...).

    References
    ----------
    Huang, N. E., Shen, Z., Long, S. R., Wu, M. C., Shih, H. H., Zheng, Q., Yen, N. C., Tung, C. C.,
    and Liu, H. H. (1998). The empirical mode decomposition and the Hilbert spectrum for nonlinear
    and non-stationary time series analysis. Proceedings of the Royal Society of London A,
    454(1971), 903-995. doi:10.1098/rspa.1998.0193

    Examples
    --------
    >>> tone = np.sin(2 * np.pi * np.arange(500) / 50)
    >>> imf_conditions([tone, tone + 0.5]).is_imf.tolist()
    [True, False]
    """
    # Numba loads only when it is needed.
    from ..decomposition._sifting import count_turns, normalise

    x, tolerance = _as_modes(modes), check_number("tolerance", tolerance)
    rows = np.array(x.reshape(-1, x.shape[-1]), order="C")
    _, exponents, ties = normalise(rows)
    extrema, crossings = count_turns(rows, np.ldexp(ties, exponents))
    asymmetry = np.array(
        [_asymmetry(row) if n >= 3 else np.nan for row, n in zip(rows, extrema, strict=True)]
    )
    fields = (extrema, crossings, asymmetry, abs(extrema - crossings) <= 1, asymmetry <= tolerance)
    return IMFConditions(*(field.reshape(x.shape[:-1]) for field in fields))
