"""Which modes hold more power than noise would put into their bands."""

import math
from itertools import product, zip_longest
from typing import TYPE_CHECKING, Any

import mne
import numpy as np

from .._checks import check_number, check_option, draw_seed
from .._containers import Signals
from .._parallel import check_n_jobs, parallel_map, progress
from ..decomposition._base import bind
from ..decomposition._engine import Decomposition
from ..decomposition.masked import MaskedEMD
from ..modes import mean_frequency
from ._background import N_SUMS, band_sums, ratios_and_p_values
from ._blocks import Block, check_any_left, cut_blocks, each_object, outside_flats

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["mode_significance"]

# In hertz. Outside, drift, muscle, mains and a recording's filters bend the EEG's power law.
_EEG_RANGE = (1.0, 40.0)
_ALPHA_MASK = 10.0  # Hertz. With masks at its octaves, one mode holds 7 to 13 Hz.
_N_SIFTS = 6  # More would cost time and hardly move the bands.

_Span = tuple[float, float]  # In cycles a sample.
_Key = tuple[int, str]  # An epoch and a channel.


class _Modes:
    """What the stretches of one signal add up to, for each of its modes."""

    def __init__(self, span: _Span) -> None:
        self.span, self.n_samples, self.moments = span, 0, np.zeros((0, 2))
        self.settle()

    def add(self, n_samples: int, moments: np.ndarray) -> None:
        """Pool a stretch's energies, and those times the frequencies. It may have fewer modes."""
        pairs = zip_longest(self.moments, moments, fillvalue=0)
        self.moments = np.reshape([a + b for a, b in pairs], (-1, 2))
        self.n_samples += n_samples

    def settle(self) -> None:
        """Give each mode the band up to halfway to its neighbours, cut to the span, or NaN."""
        (self.indices,) = np.nonzero(self.moments[:, 0])
        energies, weighted = self.moments[self.indices].T
        self.powers, self.centres = energies / self.n_samples, weighted / energies
        rising = np.sort(self.centres)
        edges = np.r_[rising[:1] / 2, np.sqrt(rising[1:] * rising[:-1]), 1].clip(*self.span)
        self.bands = edges[self.centres.argsort().argsort()[:, None] + [0, 1]]
        self.bands[self.bands[:, 0] == self.bands[:, 1]] = np.nan
        self.sums = np.zeros((len(self.bands), N_SUMS))


def _moments(
    decompose: Decomposition, x: np.ndarray, sfreq: float
) -> list[tuple[int, int, np.ndarray]]:
    """The row, and the arguments of `_Modes.add`, of each stretch that is not flat."""
    found = []
    for (start, stop), rows in outside_flats(x, sfreq).items():
        for row, modes in zip(rows, decompose(x[rows, start:stop])[:, :-1], strict=True):
            energies = np.einsum("kt,kt->k", modes, modes)
            weighted = energies * mean_frequency(modes, sfreq=1)
            found.append((row, stop - start, np.stack([energies, weighted], axis=1)))
    return found


def _sums(
    x: np.ndarray, sfreq: float, bands: list[np.ndarray], span: _Span, sloped: bool
) -> list[tuple[int, np.ndarray]]:
    """The row and the `band_sums` of each stretch that is not flat."""
    return [
        (row, band_sums(x[row, start:stop], bands[row], span, sloped))
        for (start, stop), rows in outside_flats(x, sfreq).items()
        for row in rows
    ]


def _measure(
    work: list[tuple[Block, list[_Modes]]],
    decompose: Decomposition,
    sfreq: float,
    sloped: bool,
    n_jobs: int | None,
) -> None:
    """Fill in the `_Modes` of each block's rows.

    The bands are settled first: those of each stretch by itself would lean toward its chance peaks,
    and that bias would add up over many stretches.
    """
    tasks = ((decompose, block.read()[0], sfreq) for block, _ in work)
    with progress(len(work), "Significance") as bar:
        results = parallel_map(_moments, tasks, len(work), n_jobs)
        for (_, signals), stretches in zip(work, results, strict=True):
            for row, n_samples, moments in stretches:
                signals[row].add(n_samples, moments)
            bar.update()
    for modes in {modes for _, signals in work for modes in signals}:
        modes.settle()
    tests = (
        (block.read()[0], sfreq, [modes.bands for modes in signals], signals[0].span, sloped)
        for block, signals in work
    )
    for (_, signals), found in zip(
        work, parallel_map(_sums, tests, len(work), n_jobs), strict=True
    ):
        for row, sums in found:
            signals[row].sums += sums


def _span(fmin: Any, fmax: Any, sloped: bool, sfreq: float, infos: list[Any]) -> _Span:
    """The range of the test. What a filter took away is no background."""
    low, high = _EEG_RANGE if sloped else (0.0, math.inf)
    for info in filter(None, infos):
        low, high = max(low, info["highpass"]), min(high, info["lowpass"])
    low = low if fmin is None else check_number("fmin", fmin, above=-math.inf)
    high = min(high, sfreq / 2) if fmax is None else check_number("fmax", fmax)
    if not 0 <= low < high <= sfreq * 0.5000001:
        raise ValueError(
            f"fmin and fmax must rise, from 0 or more to at most the Nyquist frequency, "
            f"{sfreq / 2:g} Hz; got {low:g} and {high:g}. Set both within the data's pass band."
        )
    return low / sfreq, high / sfreq


def _table(found: dict[_Key, _Modes], sfreq: float, alpha: float) -> "pd.DataFrame":
    import pandas as pd

    def joined(name: str) -> np.ndarray:
        return np.concatenate([getattr(modes, name) for modes in found.values()])

    keys = [key for key, modes in found.items() for _ in modes.indices]
    ratios, p_values = ratios_and_p_values(joined("sums"))
    low, high = sfreq * joined("bands").T
    return pd.DataFrame(
        {
            "channel": pd.Series([name for _, name in keys], dtype=str),
            "mode": joined("indices") + 1,
            "epoch": np.array([epoch for epoch, _ in keys], int),
            "frequency": sfreq * joined("centres"),
            "power": joined("powers"),
            "fmin": low,
            "fmax": high,
            "ratio": ratios,
            "p_value": p_values,
            "significant": p_values < alpha,
        }
    )


def mode_significance(
    inst: Any,
    *,
    noise: str = "1/f",
    alpha: float = 0.05,
    fmin: float | None = None,
    fmax: float | None = None,
    average: bool = False,
    decomposer: Any = None,
    picks: Any = None,
    sfreq: float | None = None,
    skip_by_annotation: Any = ("edge", "bad"),
    random_state: Any = None,
    n_jobs: int | None = None,
    verbose: Any = None,
) -> "pd.DataFrame":
    """Test which modes stand out from noise.

    Noise has modes too, and its spectrum fixes their power (Wu and Huang 2004; Flandrin et al.
    2004). Here each mode stands for the band between its neighbours. The signal's power in that
    band is tested against a background that is fitted to the same signal.

    Parameters
    ----------
    inst : Raw | Epochs | Evoked | list | ndarray
        As in `hilbert_huang`.
    noise : {"1/f", "white"}
        The background: a power law whose exponent is fitted to each signal, or a flat spectrum.
        Against white noise, nearly every slow mode of an EEG stands out.
    alpha : float
        The share of the tested modes of Gaussian noise that are called significant. It is not
        corrected for the number of modes, channels or epochs.
    fmin, fmax : float | None
        In hertz: where the background is fitted and modes are tested. Keep them inside the
        data's pass band. None means the pass band that an MNE object's ``info`` gives, and for
        "1/f" no more than 1 to 40 Hz.
    average : bool
        Whether to pool all epochs, or all of a list, into one test for each mode of a channel.
    decomposer : decomposer | None
        None means `MaskedEMD`. Where it leaves ``mask_freqs`` at None, they are octaves of 10 Hz,
        so that a mode has the same band throughout a recording.
    picks, sfreq, random_state, n_jobs, verbose
        As in `hilbert_huang`.
    skip_by_annotation : str | list of str
        What annotations that start with one of these cover is left out, as is any stretch in which
        a channel is flat. The stretches between them, and the blocks of a long Raw, are decomposed
        one by one and pooled by the modes' numbers.

    Returns
    -------
    table : pandas.DataFrame
        A row for each mode of each channel and epoch, but none for a residue or a mode of zeros.

        - ``channel``, and the number of the ``mode``, from 1.
        - ``epoch``: its position, from 0, through all of a list. `average` leaves this column out.
        - ``frequency``: the mode's mean, in hertz.
        - ``power``: its mean square, in the data's unit squared.
        - ``fmin`` and ``fmax``: the part of its band that is tested, in hertz. The mean may lie
          outside it.
        - ``ratio``: the power in that band over the background's. It is near 1 in noise.
        - ``p_value``, and whether that is below `alpha`: ``significant``.

        The ratio and the p-value are NaN for a band that lies wholly outside `fmin` to `fmax`, and
        for too short a signal.

    References
    ----------
    Wu, Z., and Huang, N. E. (2004). A study of the characteristics of white noise using the
    empirical mode decomposition method. Proceedings of the Royal Society of London A, 460(2046),
    1597-1611. doi:10.1098/rspa.2003.1221

    Flandrin, P., Rilling, G., and Gonçalves, P. (2004). Empirical mode decomposition as a filter
    bank. IEEE Signal Processing Letters, 11(2), 112-114. doi:10.1109/LSP.2003.821662

    Examples
    --------
    >>> x = np.random.default_rng(0).standard_normal(5000).cumsum()
    >>> x += 5 * np.sin(2 * np.pi * 10 * np.arange(5000) / 250)
    >>> table = mode_significance(x, sfreq=250, alpha=0.001)
    >>> print(table.frequency[table.ratio.idxmax()].round())
    10.0
    """
    with mne.use_log_level(verbose):
        check_n_jobs(n_jobs)
        check_option("noise", noise, ("1/f", "white"))
        alpha, sloped = check_number("alpha", alpha, below=1.0), noise == "1/f"
        signals = Signals(inst, sfreq)
        rate = signals.require_sfreq()
        fastest = _ALPHA_MASK * 2.0 ** math.floor(math.log2(rate / 4 / _ALPHA_MASK))
        chosen = MaskedEMD(n_sifts=_N_SIFTS) if decomposer is None else decomposer
        decompose = bind(chosen, rate, draw_seed(random_state), mask_freqs=fastest)
        found: dict[_Key, _Modes] = {}
        work, first, infos = [], 0, [source.info for source in signals.sources]
        for one, source, names in each_object(signals, picks):
            span = _span(fmin, fmax, sloped, rate, infos if average else [source.info])
            epochs = [0 if average else first + index for index in range(one.n_epochs)]
            for key in product(epochs, names):
                if key not in found:
                    found[key] = _Modes(span)
            for block in cut_blocks(one, names, skip_by_annotation, decompose.joint):
                epoch = epochs[block.segment.index]
                work.append((block, [found[epoch, names[row]] for row in block.rows]))
            first += one.n_epochs
        check_any_left(work, skip_by_annotation)
        _measure(work, decompose, rate, sloped, n_jobs)
        table = _table(found, rate, alpha)
        return table.drop(columns="epoch") if average else table
