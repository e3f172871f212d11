"""Noise that the decomposers and the simulations share."""

from ..decomposition._fgn import fractional_gaussian_noise

__all__ = ["fractional_gaussian_noise"]
