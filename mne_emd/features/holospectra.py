"""The holospectrum: how much each carrier's amplitude swings, and how fast."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import mne
import numpy as np

from .._checks import check_memory, draw_seed
from .._containers import Signals
from .._containers.building import is_epoched, per_input, picked_info
from .._parallel import check_n_jobs, parallel_map, progress
from ..decomposition._base import bind
from ..decomposition._engine import Decomposition
from ..decomposition.emd import EMD
from ..decomposition.vmd import warn_if_variational
from ..hilbert import instantaneous
from ._blocks import check_any_left, cut_blocks, each_object, outside_flats
from .spectrum import Bins

__all__ = ["Holospectrum", "holospectrum"]

# Over successive peaks and troughs. It takes out their alternation, and spares slower swings.
_SMOOTHER = np.array([-1, 4, 10, 4, -1]) / 16


@dataclass(frozen=True, eq=False)
class Holospectrum:
    """What `holospectrum` returns. ``viz.plot_holospectrum`` draws it.

    Attributes
    ----------
    data : ndarray, shape ([n_epochs,] n_channels, n_freqs, n_am_freqs)
        Mean power of the envelopes' oscillations, in the data's unit squared.
    freqs : ndarray, shape (n_freqs,)
        The carriers' frequencies, in hertz.
    am_freqs : ndarray, shape (n_am_freqs,)
        The frequencies of amplitude modulation, in hertz.
    info : mne.Info
        The channels. Those of an array count as EEG.
    carrier_power : ndarray, shape ([n_epochs,] n_channels)
        Mean power of the carriers in all bins together, against which to judge `data`.

    References
    ----------
    Huang, N. E., Hu, K., Yang, A. C. C., et al. (2016). On Holo-Hilbert spectral analysis: a full
    informational spectral representation for nonlinear and non-stationary data. Philosophical
    Transactions of the Royal Society A, 374(2065), 20150206. doi:10.1098/rsta.2015.0206

    Examples
    --------
    >>> x = np.random.default_rng(0).standard_normal((2, 1000))
    >>> found = holospectrum(x, freqs=[20, 30, 40], am_freqs=[2, 4], sfreq=250)
    >>> found.data.shape, found.info["nchan"]
    ((2, 3, 2), 2)
    """

    data: np.ndarray
    freqs: np.ndarray
    am_freqs: np.ndarray
    info: mne.Info
    carrier_power: np.ndarray

    def __repr__(self) -> str:
        spans = (f"{f[0]:g} to {f[-1]:g} Hz" for f in (self.freqs, self.am_freqs))
        return f"<Holospectrum | {self.data.shape}, carriers of {', modulated at '.join(spans)}>"


def _envelope(mode: np.ndarray, amplitude: np.ndarray) -> np.ndarray:
    """A spline through the amplitude at the mode's peaks and troughs; zeros if those are too few.

    The amplitude itself ripples, most at the ends. Sifting would blow that up into slow swings.
    """
    from scipy.interpolate import CubicSpline

    size = np.abs(mode)
    knots = 1 + np.flatnonzero((size[1:-1] > size[:-2]) & (size[1:-1] >= size[2:]))[1:-1]
    if len(knots) < len(_SMOOTHER):
        return np.zeros(len(mode))
    padded = np.pad(amplitude[knots], len(_SMOOTHER) // 2, "reflect", reflect_type="odd")
    spline = CubicSpline(knots, np.convolve(padded, _SMOOTHER, "valid"))
    return spline(np.arange(len(mode)).clip(knots[0], knots[-1]))


@dataclass(frozen=True)
class _Layers:
    """The validated settings."""

    decompose: Decomposition
    carriers: Bins
    rates: Bins
    sfreq: float

    def modes(self, x: np.ndarray, bins: Bins) -> Iterator[np.ndarray]:
        """Each mode of all rows, but for the residue and what is far too slow for the bins."""
        for mode in self.decompose(x).swapaxes(0, 1)[:-1]:
            for row in mode:
                # Not one of its half-waves is as short as a whole cycle of the slowest bin.
                half_waves = np.diff(np.flatnonzero(np.diff(row > 0)))
                if not (half_waves * bins.edges[0] < self.sfreq).any():
                    row[:] = 0
            if mode.any():
                yield mode

    def energy(self, x: np.ndarray, kept: slice) -> np.ndarray:
        """Power summed over ``x[:, kept]``, shape ``(n_rows, n_freqs, n_am_freqs + 1)``.

        The last column holds the carriers' own.
        """
        # One more bin at each end catches what lies outside.
        shape = (len(x), len(self.carriers.freqs) + 2, len(self.rates.freqs) + 3)
        total, rows = np.zeros(math.prod(shape)), np.arange(len(x))[:, None]
        for mode in self.modes(x, self.carriers):
            amplitude, _, carrier = instantaneous(mode, sfreq=self.sfreq)
            carrier = carrier[:, kept]
            bins = np.searchsorted(self.carriers.edges, carrier, side="right")
            cells = (rows * shape[1] + bins) * shape[2]
            power = 0.5 * amplitude[:, kept] ** 2
            total += np.bincount(cells.ravel() + shape[2] - 1, power.ravel(), total.size)
            envelopes = np.array(list(map(_envelope, mode, amplitude)))
            for swing in self.modes(envelopes, self.rates):
                depth, _, rate = (a[:, kept] for a in instantaneous(swing, sfreq=self.sfreq))
                own = cells + np.searchsorted(self.rates.edges, rate, side="right")
                # An envelope that is faster than its carrier is no modulation.
                power = 0.5 * depth**2 * (rate < carrier)
                total += np.bincount(own.ravel(), power.ravel(), total.size)
        return np.delete(total.reshape(shape)[:, 1:-1], [0, -2], axis=-1)

    def sums(self, x: np.ndarray, kept: slice) -> tuple[np.ndarray, np.ndarray]:
        """`energy` outside flat stretches, and the number of each row's samples in it."""
        total = np.zeros((len(x), len(self.carriers.freqs), len(self.rates.freqs) + 1))
        counts = np.zeros((len(x), 1, 1))
        for (start, stop), rows in outside_flats(x, self.sfreq).items():
            first, last = max(start, kept.start), min(stop, kept.stop)
            if first < last:
                total[rows] += self.energy(x[rows, start:stop], slice(first - start, last - start))
                counts[rows] += last - first
        return total, counts

    def power(
        self, signals: Signals, names: list[str], avoid: Any, average: bool, n_jobs: int | None
    ) -> np.ndarray:
        """The mean `energy` of one object, for each epoch, or for all as one, and each channel."""
        n_epochs = 1 if average else signals.n_epochs
        shape = (n_epochs, len(names), len(self.carriers.freqs), len(self.rates.freqs) + 1)
        remedy = "Ask for fewer freqs, am_freqs or channels, or use average=True for epochs."
        check_memory(float(math.prod(shape)), f"A holospectrum of shape {shape}", remedy)
        margin = max(self.carriers.margin, self.rates.margin)
        blocks = cut_blocks(signals, names, avoid, self.decompose.joint, margin)
        check_any_left(blocks, avoid)
        total, counts = np.zeros(shape), np.zeros((*shape[:2], 1, 1))
        results = parallel_map(self.sums, (b.read(margin) for b in blocks), len(blocks), n_jobs)
        with progress(len(blocks), "Holospectrum") as bar:
            for block, (energy, count) in zip(blocks, results, strict=True):
                cells = 0 if average else block.segment.index, block.rows
                total[cells] += energy
                counts[cells] += count
                bar.update()
        total /= np.maximum(counts, 1)
        return total


def holospectrum(
    inst: Any,
    freqs: Any,
    am_freqs: Any,
    *,
    average: bool = False,
    decomposer: Any = None,
    picks: Any = None,
    sfreq: float | None = None,
    skip_by_annotation: Any = ("edge", "bad"),
    random_state: Any = None,
    n_jobs: int | None = None,
    verbose: Any = None,
) -> Holospectrum | list[Holospectrum]:
    """Power of amplitude modulation, by the frequency of the carrier and that of the modulation.

    The envelope of each mode is decomposed in its turn. The power of each of those second modes is
    put at the two instantaneous frequencies, and averaged over time.

    Parameters
    ----------
    inst : Raw | Epochs | Evoked | list | ndarray
        As in `hilbert_huang`.
    freqs : array-like of float
        Rising centres of the carriers' bins, in hertz. Power outside the bins is left out.
    am_freqs : array-like of float
        The same for the modulation. A modulation counts only while it is slower than its carrier.
    average : bool
        Whether to return the mean over epochs, without ever holding them all.
    decomposer : decomposer | None
        For the signals and for the envelopes. None means `EMD`. One with fixed bands, such as
        `MaskedEMD` or `DWT`, leaves stripes an octave apart that can pass for peaks. `VMD` loses
        the modulation, and gives a warning.
    picks, sfreq, random_state, n_jobs, verbose
        As in `hilbert_huang`.
    skip_by_annotation : str | list of str
        What annotations that start with one of these cover is left out, in a Raw or an epoch,
        as is any stretch in which a channel is flat. A channel with nothing left has a power of 0.

    Returns
    -------
    spectrum : Holospectrum | list of Holospectrum
        In the data's unit squared: an envelope that swings by ±B about its mean puts B²/2 into its
        cell, and a steady rhythm puts next to nothing anywhere. A list for a list.

    References
    ----------
    Huang, N. E., Hu, K., Yang, A. C. C., et al. (2016). On Holo-Hilbert spectral analysis: a full
    informational spectral representation for nonlinear and non-stationary data. Philosophical
    Transactions of the Royal Society A, 374(2065), 20150206. doi:10.1098/rsta.2015.0206

    Examples
    --------
    >>> t = np.arange(5000) / 500
    >>> x = (2 + np.cos(2 * np.pi * 6 * t)) * np.sin(2 * np.pi * 40 * t)
    >>> found = holospectrum(x, np.arange(10, 61, 5), np.arange(1, 11), sfreq=500)
    >>> _, row, column = np.unravel_index(found.data.argmax(), found.data.shape)
    >>> print(found.freqs[row], found.am_freqs[column], found.data.max().round(1))
    40.0 6.0 0.5
    """
    with mne.use_log_level(verbose):
        check_n_jobs(n_jobs)
        signals, results = Signals(inst, sfreq), []
        rate = signals.require_sfreq()
        carriers, rates = Bins(freqs, rate), Bins(am_freqs, rate, name="am_freqs")
        chosen = EMD() if decomposer is None else decomposer
        layers = _Layers(bind(chosen, rate, draw_seed(random_state)), carriers, rates, rate)
        warn_if_variational(decomposer, "the holospectrum misses the modulation")
        for one, source, names in each_object(signals, picks):
            power = layers.power(one, names, skip_by_annotation, average, n_jobs)
            data = power if is_epoched(source) and not average else power[0]
            info = picked_info(source, names, rate)
            own = data[..., -1].sum(axis=-1)
            results.append(Holospectrum(data[..., :-1], carriers.freqs, rates.freqs, info, own))
        return per_input(signals, results)
