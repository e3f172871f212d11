"""The Hilbert-Huang spectrum and its marginal, as MNE's own objects."""

import math
from dataclasses import dataclass
from typing import Any

import mne
import numpy as np

from .._checks import check_integer, check_memory, check_number, draw_seed
from .._containers import SKIP, Signals
from .._containers.building import as_spectrum, as_tfr, is_epoched, per_input, picked_info
from .._parallel import check_n_jobs, parallel_map, progress
from ..decomposition._base import bind
from ..decomposition._engine import Decomposition
from ..decomposition.emd import EMD
from ..hilbert import instantaneous
from ._blocks import Block, check_any_left, cut_blocks, each_object

__all__ = ["hilbert_huang", "marginal_spectrum"]

# Cycles of the lowest frequency that are read beyond a block, for its end effects to die out in.
_MARGIN_CYCLES = 10
# Of the bell 1 / (1 + u²)². A Gaussian's tails would underflow to 0, which has no logarithm.
_FWHM = 2 * math.sqrt(math.sqrt(2) - 1)


def _check_freqs(name: str, freqs: Any, sfreq: float) -> np.ndarray:
    values = np.asarray(freqs)
    if values.dtype.kind not in "iuf" or values.ndim != 1 or values.size < 2:
        raise ValueError(
            f"{name} must list two or more frequencies in hertz, such as np.arange(1, 41); "
            f"got {freqs!r}."
        )
    values = values.astype(float)
    if not (values[0] >= 0 and (np.diff(values) > 0).all() and values[-1] <= sfreq * 0.5000001):
        raise ValueError(
            f"{name} must rise, from 0 or more to at most the Nyquist frequency, "
            f"{sfreq / 2:g} Hz; got {np.array2string(values, threshold=8, precision=3)}."
        )
    return values


class Bins:
    """Frequency bins that meet halfway between `freqs`, and the smoothing across them."""

    def __init__(
        self, freqs: Any, sfreq: float, bandwidth: float | None = None, name: str = "freqs"
    ) -> None:
        self.freqs = f = _check_freqs(name, freqs, sfreq)
        self.margin = math.ceil(_MARGIN_CYCLES * sfreq / f[f > 0][0])
        outer = np.r_[2 * f[0] - f[1], f, 2 * f[-1] - f[-2]]
        self.edges = ((outer[1:] + outer[:-1]) / 2).clip(0, sfreq / 2)
        self.spread = None
        if bandwidth is not None:
            scale = check_number("bandwidth", bandwidth) / _FWHM
            check_memory(3.0 * f.size**2, "Smoothing", "Ask for fewer freqs.")
            spread = np.diff(self.edges)[:, None] / (1 + ((f[:, None] - f) / scale) ** 2) ** 2
            self.spread = spread / spread.sum(axis=0)  # Each bin hands on exactly what it had.


@dataclass(frozen=True)
class _Transform:
    """The validated settings. A `decim` of None puts all samples into one column."""

    decompose: Decomposition
    bins: Bins
    sfreq: float
    decim: int | None

    def n_columns(self, n_times: int) -> int:
        return 1 if self.decim is None else -(-n_times // self.decim)

    def columns(self, start: int, stop: int, n_times: int) -> np.ndarray:
        """The column whose time is nearest to each of these samples."""
        if self.decim is None:
            return np.zeros(stop - start, int)
        nearest = (np.arange(start, stop) + self.decim // 2) // self.decim
        return np.minimum(nearest, self.n_columns(n_times) - 1)

    def energy(self, x: np.ndarray, skip: int, columns: np.ndarray) -> np.ndarray:
        """Summed power of ``x[:, skip:]``, shape ``(n_rows, n_freqs, n_columns)``."""
        columns, kept = columns - columns[0], slice(skip, skip + len(columns))
        # One more bin at each end catches what lies outside.
        shape = (len(x), len(self.bins.freqs) + 2, columns[-1] + 1)
        total, rows = np.zeros(math.prod(shape)), np.arange(len(x))[:, None]
        for mode in self.decompose(x).swapaxes(0, 1)[:-1]:
            amplitude, _, frequency = instantaneous(mode, sfreq=self.sfreq)
            bins = np.searchsorted(self.bins.edges, frequency[:, kept], side="right")
            cells = (rows * shape[1] + bins) * shape[2] + columns
            np.add.at(total, cells.ravel(), 0.5 * amplitude[:, kept].ravel() ** 2)
        inner = total.reshape(shape)[:, 1:-1]
        return inner if self.bins.spread is None else self.bins.spread @ inner

    def power(
        self, signals: Signals, names: list[str], avoid: Any, average: bool, n_jobs: int | None
    ) -> np.ndarray:
        """Mean power of one object, shape ``(n_epochs or 1, n_channels, n_freqs, n_columns)``."""
        n_times, n_epochs = signals.n_times, 1 if average else signals.n_epochs
        shape = (n_epochs, len(names), len(self.bins.freqs), self.n_columns(n_times))
        remedy = "Raise decim, ask for fewer freqs or channels, or use average=True for epochs."
        check_memory(float(math.prod(shape)), f"A spectrum of shape {shape}", remedy)
        blocks = cut_blocks(signals, names, avoid, self.decompose.joint, self.bins.margin)
        check_any_left(blocks, avoid)

        def columns_of(block: Block) -> np.ndarray:
            offset = block.segment.start
            return self.columns(offset + block.start, offset + block.stop, n_times)

        def task(block: Block) -> tuple[Any, ...]:
            x, own = block.read(self.bins.margin)
            return x, own.start, columns_of(block)

        total, counts = np.zeros(shape), np.zeros((n_epochs, len(names), 1, shape[-1]))
        results = parallel_map(self.energy, map(task, blocks), len(blocks), n_jobs)
        with progress(len(blocks), "Hilbert-Huang") as bar:
            for block, energy in zip(blocks, results, strict=True):
                epoch, columns = 0 if average else block.segment.index, columns_of(block)
                span = slice(columns[0], columns[-1] + 1)
                total[epoch, block.rows, :, span] += energy
                counts[epoch, block.rows, :, span] += np.bincount(columns - columns[0])
                bar.update()
        total /= np.maximum(counts, 1)
        return total


def _prepare(
    signals: Signals,
    freqs: Any,
    bandwidth: float | None,
    decim: int | None,
    decomposer: Any,
    random_state: Any,
) -> _Transform:
    sfreq = signals.require_sfreq()
    decompose = bind(EMD() if decomposer is None else decomposer, sfreq, draw_seed(random_state))
    return _Transform(decompose, Bins(freqs, sfreq, bandwidth), sfreq, decim)


def hilbert_huang(
    inst: Any,
    freqs: Any,
    *,
    decim: int = 1,
    bandwidth: float | None = None,
    average: bool = False,
    decomposer: Any = None,
    picks: Any = None,
    sfreq: float | None = None,
    skip_by_annotation: Any = SKIP,
    random_state: Any = None,
    n_jobs: int | None = None,
    verbose: Any = None,
) -> Any:
    """Power over time and frequency: each mode's power, put at its instantaneous frequency.

    Parameters
    ----------
    inst : Raw | Epochs | Evoked | list | ndarray
        An array has shape ``(n_times,)`` or ``(n_channels, n_times)`` and is read as Raw, or
        ``(n_epochs, n_channels, n_times)`` and is read as Epochs.
    freqs : array-like of float
        Rising centres of the frequency bins, in hertz. Power outside the bins is left out.
    decim : int
        Keep every `decim`-th time, with the mean power of the samples around it.
    bandwidth : float | None
        Smooth across frequencies with a bell of this full width at half height, in hertz. With
        None, most cells of a single trial are 0, which ratios and logarithms cannot take.
    average : bool
        Whether to return the mean over epochs, without ever holding them all.
    decomposer : decomposer | None
        None means `EMD`.
    picks : str | list | slice | None
        None means all good brain channels, or every channel of an array.
    sfreq : float | None
        Sampling rate of an array, in hertz.
    skip_by_annotation : str | list of str
        A Raw or an epoch is cut at annotations that start with one of these. The power under them
        is 0, in the channels that they name or else in all; `average` leaves those samples out.
        Add "bad" to skip all BAD spans.
    random_state : int | numpy.random.Generator | None
        Seed for a decomposer that adds noise and has no seed of its own.
    n_jobs : int | None
        Channels, epochs or blocks transformed at once.
    verbose : bool | str | int | None
        MNE's log level during the call.

    Returns
    -------
    tfr : RawTFRArray | EpochsTFRArray | AverageTFRArray | list
        With ``method="hht"``, in the data's unit squared: a sine of amplitude A puts A²/2 into its
        bin. AverageTFRArray for an Evoked or an `average`, and a list for a list.

    References
    ----------
    Huang, N. E., Shen, Z., Long, S. R., Wu, M. C., Shih, H. H., Zheng, Q., Yen, N. C., Tung, C. C.,
    and Liu, H. H. (1998). The empirical mode decomposition and the Hilbert spectrum for nonlinear
    and non-stationary time series analysis. Proceedings of the Royal Society of London A,
    454(1971), 903-995. doi:10.1098/rspa.1998.0193

    Examples
    --------
    >>> x = 2 * np.sin(2 * np.pi * 10 * np.arange(1000) / 250)
    >>> tfr = hilbert_huang(x, freqs=np.arange(1, 31), sfreq=250, decim=10)
    >>> print(tfr.shape, tfr.data[0, 9, 50].round(1))
    (1, 30, 100) 2.0
    """
    with mne.use_log_level(verbose):
        check_n_jobs(n_jobs)
        signals, decim = Signals(inst, sfreq), check_integer("decim", decim)
        transform = _prepare(signals, freqs, bandwidth, decim, decomposer, random_state)
        results = []
        for one, source, names in each_object(signals, picks):
            pooled = average and is_epoched(source)
            power = transform.power(one, names, skip_by_annotation, pooled, n_jobs)
            info = picked_info(source, names, transform.sfreq, decim)
            results.append(as_tfr(source, power, info, transform.bins.freqs, pooled))
        return per_input(signals, results)


def marginal_spectrum(
    inst: Any,
    freqs: Any,
    *,
    bandwidth: float | None = None,
    decomposer: Any = None,
    picks: Any = None,
    sfreq: float | None = None,
    skip_by_annotation: Any = ("edge", "bad"),
    random_state: Any = None,
    n_jobs: int | None = None,
    verbose: Any = None,
) -> Any:
    """The Hilbert-Huang spectrum averaged over time, as a density like that of ``compute_psd``.

    Parameters
    ----------
    inst, freqs, bandwidth, decomposer, picks, sfreq, random_state, n_jobs, verbose
        As in `hilbert_huang`.
    skip_by_annotation : str | list of str
        What annotations that start with one of these cover is left out, in a Raw or an epoch.
        An epoch with nothing left has a power of 0.

    Returns
    -------
    spectrum : SpectrumArray | EpochsSpectrumArray | list
        In the data's unit squared per hertz. A list for a list.

    References
    ----------
    Huang, N. E., Shen, Z., Long, S. R., Wu, M. C., Shih, H. H., Zheng, Q., Yen, N. C., Tung, C. C.,
    and Liu, H. H. (1998). The empirical mode decomposition and the Hilbert spectrum for nonlinear
    and non-stationary time series analysis. Proceedings of the Royal Society of London A,
    454(1971), 903-995. doi:10.1098/rspa.1998.0193

    Examples
    --------
    >>> x = 2 * np.sin(2 * np.pi * 10 * np.arange(1000) / 250)
    >>> spectrum = marginal_spectrum(x, freqs=np.arange(2, 31, 2), sfreq=250)
    >>> print(spectrum.freqs[spectrum.data.argmax()], spectrum.data.max().round(1))
    10.0 1.0
    """
    with mne.use_log_level(verbose):
        check_n_jobs(n_jobs)
        signals, results = Signals(inst, sfreq), []
        transform = _prepare(signals, freqs, bandwidth, None, decomposer, random_state)
        for one, source, names in each_object(signals, picks):
            power = transform.power(one, names, skip_by_annotation, False, n_jobs)[..., 0]
            density = power / np.diff(transform.bins.edges)
            info = picked_info(source, names, transform.sfreq)
            results.append(as_spectrum(source, density, info, transform.bins.freqs))
        return per_input(signals, results)
