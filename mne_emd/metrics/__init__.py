"""Measures of cleaning, of decompositions and of classifiers."""

from ._cleaning import relative_error, variance_ratio

__all__ = [
    "relative_error",
    "variance_ratio",
]
