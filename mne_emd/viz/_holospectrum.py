"""The holospectrum as a map."""

from typing import Any

import numpy as np

from .._containers.channels import Channels
from ..features.holospectra import Holospectrum
from ._changes import squared
from ._style import finish, get_axes, plain, unit_of

_DEPTH = 1e3  # The ratio of the largest power to the smallest that has a colour of its own.
# The colours reach at least this share of the carriers' power: a swing of a tenth in one cell.
_LEAST_TOP = 0.005


def _scale(freqs: np.ndarray) -> str:
    """Logarithmic for a geometric grid, unless it is so coarse that its lowest bin reaches 0."""
    if len(freqs) < 3 or freqs[1] >= 3 * freqs[0]:
        return "linear"
    return "log" if np.allclose(np.diff(np.log(freqs), 2), 0) else "linear"


def plot_holospectrum(
    spectrum: Holospectrum,
    *,
    picks: Any = None,
    log: bool = True,
    axes: Any = None,
    show: bool = True,
) -> Any:
    """Draw the power of amplitude modulation, averaged over the epochs and the picked channels.

    Parameters
    ----------
    spectrum : Holospectrum
        What ``features.holospectrum`` returns. A geometric grid gets a logarithmic axis.
    picks : str | list | slice | None
        Channels of one type. None means all that the spectrum holds.
    log : bool
        Whether the colours are logarithmic, over the three decades below the peak. Otherwise the
        slowest carriers of an EEG outshine all others. Either way they reach at least 0.5 % of the
        carriers' power, so that a steady rhythm stays dark.
    axes : Axes | None
        Where to draw. None makes a new figure.
    show : bool
        Whether to show the figure.

    Returns
    -------
    figure : matplotlib.figure.Figure

    References
    ----------
    Huang, N. E., Hu, K., Yang, A. C. C., et al. (2016). On Holo-Hilbert spectral analysis: a full
    informational spectral representation for nonlinear and non-stationary data. Philosophical
    Transactions of the Royal Society A, 374(2065), 20150206. doi:10.1098/rsta.2015.0206

    Examples
    --------
    >>> from mne_emd.features import holospectrum
    >>> t = np.arange(2500) / 250
    >>> x = 1e-5 * (2 + np.cos(2 * np.pi * 6 * t)) * np.sin(2 * np.pi * 40 * t)
    >>> found = holospectrum(x, np.arange(10, 61, 2), np.arange(1, 13), sfreq=250)
    >>> figure = plot_holospectrum(found, show=False)
    """
    from matplotlib.colors import LogNorm, Normalize

    if not isinstance(spectrum, Holospectrum):
        raise TypeError(
            f"spectrum must be one result of features.holospectrum; got {type(spectrum).__name__}."
        )
    channels = Channels.of_info(spectrum.info)
    names = channels.names if picks is None else channels.pick(picks)
    rows = channels.rows(names)
    units = {unit_of(channels.types[row]) for row in rows}
    if len(units) > 1:
        kinds = sorted({channels.types[row] for row in rows})
        raise ValueError(f"Channels of the types {kinds} have no common unit. Pick one type.")
    factor, unit = units.pop()
    data = spectrum.data[..., rows, :, :]
    power = factor**2 * np.mean(data, axis=tuple(range(data.ndim - 2)))
    figure, (ax,) = get_axes(axes, 1, (7, 4.5))
    carriers = factor**2 * spectrum.carrier_power[..., rows].mean()
    top = max(power.max(), _LEAST_TOP * carriers) or 1.0
    norm = LogNorm(top / _DEPTH, top, clip=True) if log else Normalize(0, top)
    mesh = ax.pcolormesh(spectrum.freqs, spectrum.am_freqs, power.T, shading="nearest", norm=norm)
    figure.colorbar(mesh, ax=ax, label=f"Power of the modulation ({squared(unit)})")
    ax.set(xscale=_scale(spectrum.freqs), yscale=_scale(spectrum.am_freqs))
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_formatter("{x:g}")
    ax.set(xlabel="Carrier frequency (Hz)", ylabel="Modulation frequency (Hz)")
    ax.set_title(plain(names[0]) if len(names) == 1 else f"{len(names)} channels", loc="left")
    return finish(figure, show)
