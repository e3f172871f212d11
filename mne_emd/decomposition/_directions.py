"""Unit vectors along which a multivariate signal is projected."""

from functools import lru_cache

import numpy as np
from scipy.stats import qmc

# The published setting. With more channels, 64 Hammersley points crowd onto a few dimensions.
_MOST_HAMMERSLEY_CHANNELS = 16


def _hammersley(n_directions: int, n_channels: int) -> np.ndarray:
    """Points of the cube [-1, 1]^n: even steps on one axis, radical inverses on the others."""
    steps = (np.arange(n_directions)[:, None] + 0.5) / n_directions
    inverses = qmc.Halton(n_channels - 1, scramble=False, seed=0).random(n_directions + 1)[1:]
    points = 2 * np.hstack([steps, inverses]) - 1
    points[~points.any(axis=1), 0] = 1.0  # The centre of the cube has no direction.
    return points


def _orthogonal(n_directions: int, n_channels: int) -> np.ndarray:
    """Rows of as many random rotations as it takes: always the same ones."""
    rng = np.random.default_rng(0)
    shape = (n_channels, min(n_channels, n_directions))
    frames = [
        np.linalg.qr(rng.standard_normal(shape))[0].T for _ in range(0, n_directions, shape[1])
    ]
    return np.vstack(frames)[:n_directions]


@lru_cache(maxsize=16)
def make_directions(kind: str, n_directions: int, n_channels: int) -> np.ndarray:
    """Shape ``(n_directions, n_channels)``; one channel has but one direction."""
    if n_channels == 1:
        return np.ones((1, 1))
    if kind == "auto":
        kind = "hammersley" if n_channels <= _MOST_HAMMERSLEY_CHANNELS else "orthogonal"
    points = (_hammersley if kind == "hammersley" else _orthogonal)(n_directions, n_channels)
    return np.ascontiguousarray(points / np.linalg.norm(points, axis=1, keepdims=True))
