"""Wavelet kernels for support vector machines."""

from collections.abc import Callable
from typing import Any

import numpy as np
from sklearn.metrics.pairwise import check_pairwise_arrays

from .._checks import check_memory, check_number

_BATCH_SIZE = 2**16  # Differences held at a time, which stay in cache.


def _product_kernel(
    X: Any, Y: Any, gamma: float | None, wave: Callable[[np.ndarray], np.ndarray]
) -> np.ndarray:
    """The product over the features of ``wave(u) exp(-u²/2)``."""
    X, Y = check_pairwise_arrays(X, Y, dtype=np.float64, accept_sparse=False)
    root = np.sqrt(1 / X.shape[1] if gamma is None else check_number("gamma", gamma))
    check_memory(float(len(X)) * len(Y), "The kernel matrix", "Pass fewer samples.")
    kernel, step = np.empty((len(X), len(Y))), max(_BATCH_SIZE // Y.size, 1)
    for start in range(0, len(X), step):
        u = root * (X[start : start + step, None] - Y)
        # Each factor is damped before the product is taken, which could otherwise overflow.
        kernel[start : start + step] = np.prod(wave(u) * np.exp(-0.5 * u**2), axis=-1)
    return kernel


def mexican_hat_kernel(X: Any, Y: Any = None, *, gamma: float | None = None) -> np.ndarray:
    """The product over features of ``(1 - u²) exp(-u²/2)``, with ``u = √gamma (x - y)``.

    Parameters
    ----------
    X : array-like, shape (n_samples_X, n_features)
        Standardised features.
    Y : array-like, shape (n_samples_Y, n_features) | None
        None means `X`.
    gamma : float | None
        1/a² for a wavelet of scale a. None means ``1 / n_features``.

    Returns
    -------
    kernel : ndarray, shape (n_samples_X, n_samples_Y)
        Positive semi-definite if `Y` is `X`.

    Examples
    --------
    >>> from sklearn.svm import SVC
    >>> SVC(kernel=mexican_hat_kernel).fit([[0.0], [1.0]], [0, 1]).predict([[0.9]])
    array([1])
    """
    return _product_kernel(X, Y, gamma, lambda u: 1 - u**2)


def morlet_kernel(
    X: Any, Y: Any = None, *, gamma: float | None = None, omega: float = 1.75
) -> np.ndarray:
    """The product over features of ``cos(omega u) exp(-u²/2)``, with ``u = √gamma (x - y)``.

    Parameters
    ----------
    X, Y, gamma
        As in `mexican_hat_kernel`.
    omega : float
        The wavelet's frequency, in radians per unit of u.

    Returns
    -------
    kernel : ndarray, shape (n_samples_X, n_samples_Y)
        Positive semi-definite if `Y` is `X`.

    Examples
    --------
    >>> from functools import partial
    >>> from sklearn.svm import SVC
    >>> SVC(kernel=partial(morlet_kernel, gamma=0.5)).fit([[0.0], [1.0]], [0, 1]).predict([[0.9]])
    array([1])
    """
    omega = check_number("omega", omega)
    return _product_kernel(X, Y, gamma, lambda u: np.cos(omega * u))
