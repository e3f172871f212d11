from ._noise import fractional_gaussian_noise
from ._recording import add_artifacts, simulate_raw

__all__ = ["add_artifacts", "fractional_gaussian_noise", "simulate_raw"]
