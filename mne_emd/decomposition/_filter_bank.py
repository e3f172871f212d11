"""A fixed linear filter bank in a decomposer's place, to measure what the sifting adds."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy import fft

from ._base import BaseDecomposer
from ._engine import Decomposition
from .masked import ladder, relative_frequencies


def band_modes(
    signals: np.ndarray, ties: np.ndarray, *, frequencies: Any, ratio: float, order: int
) -> Iterator[np.ndarray]:
    """Zero-phase Butterworth bands of the evenly extended rows."""
    n_times = signals.shape[1]
    spectrum, axis = fft.dct(signals), np.arange(n_times) / (2 * n_times)
    for frequency in ladder(frequencies):
        if frequency * n_times < 2:
            return
        slow = spectrum / (1 + (axis / (ratio * frequency)) ** (2 * order))
        yield fft.idct(spectrum - slow)
        spectrum = slow


class FilterBank(BaseDecomposer):
    """Splits where `MaskedEMD` would: at `ratio` times each of `mask_freqs`.

    With None, the bands are octaves from a quarter of the sampling rate down.
    """

    def __init__(
        self,
        *,
        mask_freqs: Any = None,
        ratio: float = 0.65,
        order: int = 4,
        max_imfs: int | None = None,
        picks: Any = None,
        sfreq: float | None = None,
        n_jobs: int | None = None,
        verbose: Any = None,
    ) -> None:
        self.mask_freqs = mask_freqs
        self.ratio = ratio
        self.order = order
        self.max_imfs = max_imfs
        self.picks = picks
        self.sfreq = sfreq
        self.n_jobs = n_jobs
        self.verbose = verbose

    def _build(self, sfreq: float | None, seed: int) -> Decomposition:
        given = self.mask_freqs
        frequencies = 0.25 / self.ratio if given is None else relative_frequencies(given, sfreq)
        split = partial(band_modes, frequencies=frequencies, ratio=self.ratio, order=self.order)
        listed = len(frequencies) if isinstance(frequencies, tuple) else None
        return Decomposition(split, self.max_imfs or listed, self.n_jobs)
