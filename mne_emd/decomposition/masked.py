"""EMD with masking tones, which tie each mode to a band."""

from collections.abc import Callable, Iterator
from functools import lru_cache, partial
from itertools import count, islice, takewhile
from typing import Any

import numpy as np

from .._checks import check_integer, check_number
from .._kernels.sift import Rule
from ..modes import mean_frequency
from ._base import BaseDecomposer
from ._engine import MOST_MODES, Decomposition
from ._sifting import assisted_first_modes, make_rule

# Above a quarter of the rate a mask's sampled peaks beat, unless its period is 2 or 3 samples.
_FASTEST_AUTOMATIC = 0.25
_LONGEST_CACHED = 2**14
_OVER_LAST_MODE = 2.0  # An iterated mask's limit. With less, noise cuts a rhythm in two.


def _make_masks(frequency: float, n_phases: int, n_times: int) -> np.ndarray:
    """Tones at evenly spaced phases, which sum to zero. `frequency` is in cycles a sample."""
    if np.isclose(frequency, 0.5):  # Only two phases exist there.
        frequency, n_phases = 0.5, 2
    cycles = frequency * np.arange(n_times) + np.arange(n_phases)[:, None] / n_phases
    return np.cos(2 * np.pi * (cycles % 1.0))


cached_masks = lru_cache(maxsize=64)(_make_masks)


def fastest_frequency(x: np.ndarray) -> float:
    """Frequency, in cycles a sample, that weighs a signal's fastest content most.

    Differencing multiplies a tone of frequency f by 2 sin(πf), so for a tone the result is exact.
    """
    step = np.diff(x)
    ratio = np.sqrt(np.mean(np.diff(step) ** 2) / np.mean(step**2))
    return min(float(np.arcsin(min(ratio / 2, 1.0)) / np.pi), _FASTEST_AUTOMATIC)


def relative_frequencies(mask_freqs: Any, sfreq: float | None) -> tuple[float, ...] | float:
    """Validate ``mask_freqs`` and express it in cycles a sample."""
    if sfreq is None:
        raise ValueError("mask_freqs are in hertz, so an array needs sfreq= as well.")
    freqs = np.array([check_number("mask_freqs", f) for f in np.atleast_1d(mask_freqs).tolist()])
    if freqs.size == 0 or (np.diff(freqs) >= 0).any() or freqs[0] > 0.5 * sfreq * (1 + 1e-6):
        raise ValueError(
            "mask_freqs must fall from first to last and not exceed the Nyquist frequency, "
            f"{sfreq / 2:g} Hz; got {mask_freqs!r}."
        )
    return tuple((freqs / sfreq).tolist()) if np.ndim(mask_freqs) else float(freqs[0] / sfreq)


def ladder(frequencies: tuple[float, ...] | float) -> Iterator[float]:
    """The frequencies given, or the first and its endless halvings."""
    if isinstance(frequencies, tuple):
        return iter(frequencies)
    return (frequencies / 2**level for level in count())


def masked_modes(
    residues: np.ndarray,
    ties: np.ndarray,
    *,
    frequencies: tuple[float, ...] | float | None,
    amplitude: float,
    n_phases: int,
    rule: Rule,
    iterated: bool = False,
) -> Iterator[np.ndarray]:
    """Peel one mode a mask off each row of `residues`, in place.

    An `iterated` mask is no larger than the faster activity calls for. One that slid to a rhythm's
    harmonic at full size would pull the harmonic out, and so make a sine of the rhythm.
    """
    n_times = residues.shape[1]
    limits = np.diff(residues).std(axis=1) if iterated else np.full(len(residues), np.inf)
    masks_of = cached_masks if not iterated and n_times <= _LONGEST_CACHED else _make_masks
    if frequencies is None:
        groups = [(slice(i, i + 1), ladder(fastest_frequency(x))) for i, x in enumerate(residues)]
        masks_of = _make_masks
    else:
        groups = [(slice(None), ladder(frequencies))]
    while True:
        # A mask needs two cycles to have three extrema at every phase.
        due = [(rows, f) for rows, steps in groups if (f := next(steps, 0.0)) * n_times >= 2]
        if not due:
            return
        modes = np.zeros(residues.shape)
        for rows, frequency in due:
            masks = masks_of(frequency, n_phases, n_times)
            gains = amplitude * np.minimum(residues[rows].std(axis=1), limits[rows])
            mean, found = assisted_first_modes(
                residues[rows], ties[rows] * (1 + amplitude), rule, masks, gains, 1
            )
            # The masks cancel only if every phase gave a mode.
            modes[rows] = mean * (found == len(masks))[:, None]
        residues -= modes
        if iterated:
            limits = _OVER_LAST_MODE * modes.std(axis=1)
        yield modes


def iterated_modes(
    signals: np.ndarray,
    ties: np.ndarray,
    *,
    peel: Callable[..., Iterator[np.ndarray]],
    frequencies: tuple[float, ...] | float | None,
    n_modes: int,
    tolerance: float,
    max_rounds: int,
) -> Iterator[np.ndarray]:
    """Decompose each row again and again, with each mask at the frequency of its last mode."""
    n_times, found = signals.shape[1], []
    slowest = np.nextafter(2 / n_times, 1)
    for x, tie in zip(signals[:, None], ties[:, None], strict=True):
        steps = ladder(_FASTEST_AUTOMATIC if frequencies is None else frequencies)
        masks = np.array(list(islice(takewhile(lambda f: f * n_times >= 2, steps), n_modes)))
        modes = np.empty((0, n_times))
        for _ in range(max_rounds if masks.size else 0):
            modes = np.concatenate(list(peel(x.copy(), tie, frequencies=tuple(masks.tolist()))))
            own = mean_frequency(modes, sfreq=1)
            own = np.where(own > 0, own.clip(max=max(_FASTEST_AUTOMATIC, masks[0])), masks)
            before, masks = masks, np.sort(own.clip(min=slowest))[::-1]
            if (np.abs(masks - before) < tolerance * before).all():
                break
        found.append(modes)
    for k in range(max(map(len, found))):
        yield np.array([modes[k] if k < len(modes) else np.zeros(n_times) for modes in found])


class MaskedEMD(BaseDecomposer):
    """EMD in which a masking tone sets each mode's band (Deering and Kaiser 2005).

    A mode is the mean, over several phases of the mask, of the first mode of signal plus mask. It
    holds what is faster than about 0.7 of the mask's frequency and was not taken by earlier modes.

    Parameters
    ----------
    mask_freqs : float | list of float | None
        In hertz: one mask a mode, falling; or the first, which is halved from mode to mode. With
        None, the first follows the fastest content of each signal, so bands differ between signals.
    mask_amplitude : float
        In standard deviations of what is left of the signal. The larger it is, the more the
        decomposition acts as a fixed filter bank.
    n_phases : int
        Phases of each mask, 2 or more.
    iterate_masks : bool
        Whether the masks find their own frequencies (Fabus et al. 2021). Each signal is decomposed
        again and again, with each mask moved to the mean frequency of its mode. `mask_freqs` then
        only says where they start, and None means a quarter of the rate. Bands differ between
        signals, and a mask that follows a weak mode is weak too, so that it spares harmonics.
    tolerance : float
        The iteration ends when every mask moves by less than this share of its frequency.
    max_rounds : int
        Most decompositions of a signal, with `iterate_masks`.
    max_imfs : int | None
        As in `EMD`. With None, modes end where a mask has fewer than two cycles in the signal.
    stop, n_sifts, threshold, max_sifts, ends, picks, n_jobs, verbose
        As in `EMD`.
    sfreq : float | None
        Sampling rate of an array, in hertz; needed with `mask_freqs`.

    References
    ----------
    Deering, R., and Kaiser, J. F. (2005). The use of a masking signal to improve empirical mode
    decomposition. IEEE International Conference on Acoustics, Speech, and Signal Processing
    (ICASSP), 4, 485-488. doi:10.1109/ICASSP.2005.1416051

    Fabus, M. S., Quinn, A. J., Warnaby, C. E., and Woolrich, M. W. (2021). Automatic decomposition
    of electrophysiological data into distinct nonsinusoidal oscillatory modes. Journal of
    Neurophysiology, 126(5), 1670-1684. doi:10.1152/jn.00315.2021

    Examples
    --------
    >>> import numpy as np
    >>> x = np.random.default_rng(0).standard_normal((3, 1000))
    >>> MaskedEMD(mask_freqs=[40, 20, 10], sfreq=250).fit_transform(x).shape
    (3, 4, 1000)
    >>> MaskedEMD(iterate_masks=True, max_imfs=5).fit_transform(x).shape
    (3, 6, 1000)
    """

    # For objects that were pickled by a release without these parameters.
    iterate_masks, tolerance, max_rounds = False, 0.1, 15

    def __init__(
        self,
        *,
        mask_freqs: Any = None,
        mask_amplitude: float = 2.0,
        n_phases: int = 4,
        iterate_masks: bool = False,
        tolerance: float = 0.1,
        max_rounds: int = 15,
        max_imfs: int | None = None,
        stop: str = "fixed",
        n_sifts: int = 10,
        threshold: Any = None,
        max_sifts: int = 1000,
        ends: str = "auto",
        picks: Any = None,
        sfreq: float | None = None,
        n_jobs: int | None = None,
        verbose: Any = None,
    ) -> None:
        self.mask_freqs = mask_freqs
        self.mask_amplitude = mask_amplitude
        self.n_phases = n_phases
        self.iterate_masks = iterate_masks
        self.tolerance = tolerance
        self.max_rounds = max_rounds
        self.max_imfs = max_imfs
        self.stop = stop
        self.n_sifts = n_sifts
        self.threshold = threshold
        self.max_sifts = max_sifts
        self.ends = ends
        self.picks = picks
        self.sfreq = sfreq
        self.n_jobs = n_jobs
        self.verbose = verbose

    def _build(self, sfreq: float | None, seed: int) -> Decomposition:
        given = self.mask_freqs
        frequencies = None if given is None else relative_frequencies(given, sfreq)
        split = partial(
            masked_modes,
            frequencies=frequencies,
            amplitude=check_number("mask_amplitude", self.mask_amplitude, below=1e6),
            n_phases=check_integer("n_phases", self.n_phases, low=2, high=64),
            rule=make_rule(self.stop, self.n_sifts, self.threshold, self.max_sifts, self.ends),
        )
        listed = len(frequencies) if isinstance(frequencies, tuple) else None
        if not isinstance(self.iterate_masks, bool | np.bool_):
            raise ValueError(f"iterate_masks must be True or False; got {self.iterate_masks!r}.")
        if self.iterate_masks:
            split = partial(
                iterated_modes,
                peel=partial(split, iterated=True),
                frequencies=frequencies,
                n_modes=self.max_imfs or MOST_MODES,
                tolerance=check_number("tolerance", self.tolerance),
                max_rounds=check_integer("max_rounds", self.max_rounds, high=1000),
            )
        return Decomposition(split, self.max_imfs or listed, self.n_jobs, extra_rows=self.n_phases)
