"""Which lines there are, and the evidence that they are mains."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, special

from ..._signal.faults import background_level
from ..._signal.frames import ratio
from ._phasors import MARGIN, Framing, alias
from ._tracking import SLOW_SECONDS, Hum, average, combine, shared_phase

_SPECTRUM_SECONDS = 4.0  # Longer frames would only smear a line that wanders.
_OFF_NOMINAL = 0.01  # How far a generator or an amplifier's clock may be off, as a share.
_WANDER = 0.15  # Hertz by which a public grid strays from its mean.
_CHANCE = 1e-6  # That noise passes for a line at one frequency, in any channel.
_PEAK = 2.0  # A line has at least this many times the power beside it; no EEG bends so sharply.
_NEGLIGIBLE = 1e-5  # A share of a channel's power above 1 Hz that is not worth a change.
_APART = 1.0  # Hertz. Lines that are closer than this are one.
_HIGHEST_ORDER, _HIGHEST_ALIASED = 40, 9  # Amplifiers let little through beyond these.
_SLOWEST, _RHYTHMS = 3.0, 45.0  # Hertz. An alias below the first is lost among slow waves.
# An alias among the rhythms must fit the mains' wandering phase this many times better, in power,
# than any steady tone, which could be a response to a stimulus.
_LOCKED = 1.5
# If it has only its own phase to show, it must fill this share of the power within a hertz of it,
# in one unbroken wave. Alpha waxes and wanes, and reaches less than half.
_UNBROKEN = 0.85


@dataclass(frozen=True)
class _Line:
    order: int
    freq: float  # In hertz, before aliasing.
    share: float  # Of the power of the channel that it fills most.
    sizes: np.ndarray  # As in `Hum`, for each channel.


class _Spectrum:
    """Each channel's mean spectrum, in which frames with a glitch or a burst count for little."""

    def __init__(self, pieces: list[np.ndarray], sfreq: float) -> None:
        lengths = np.sort([x.shape[1] for x in pieces])
        typical = lengths[np.searchsorted(lengths.cumsum(), lengths.sum() / 2)]
        longest = max(round(_SPECTRUM_SECONDS * sfreq), 1)
        size = min(typical, longest)
        self.sfreq, self.resolution = sfreq, sfreq / size
        self._n_fft = 2 * fft.next_fast_len(min(2 * size, longest // 2 + 1), real=True)
        usable = [x for x in pieces if x.shape[1] >= size]
        rows = [self._mean([x[i] for x in usable], size) for i in range(len(pieces[0]))]
        self._power, self._count = (np.array(column) for column in zip(*rows, strict=True))
        self._total = self._power[:, self._bins(1.0) :].sum(axis=1) * size / self._n_fft

    def _mean(self, pieces: list[np.ndarray], size: int) -> tuple[np.ndarray, float]:
        frames = np.vstack([sliding_window_view(x, size)[:: -(-size // 2)] for x in pieces])
        frames -= frames[:, :1].copy()
        frames -= frames.mean(axis=1, keepdims=True)
        power = np.abs(fft.rfft(frames * np.hanning(size + 2)[1:-1], self._n_fft)) ** 2
        level = np.median(power[:, :: max(power.shape[1] // 64, 1)], axis=1)
        usual = background_level(level, 0.5)
        weights = ratio(usual, np.maximum(level, usual)) * (level > 0)
        return weights @ power, max(float(ratio(weights.sum() ** 2, weights @ weights)), 1.0)

    def _bins(self, freqs: np.ndarray | float) -> np.ndarray:
        return np.round(alias(freqs, self.sfreq) * self._n_fft / self.sfreq).astype(int)

    def line(self, order: int, freq: float, tolerance: float) -> _Line | None:
        """The peak within `tolerance` hertz of `freq`, if it stands out on both sides."""
        step = self.sfreq / self._n_fft
        reach = round(tolerance / step) + 1
        freqs = step * (round(freq / step) + np.arange(-reach, reach + 1))
        start = max(tolerance + self.resolution, 2 * self.resolution, _APART)
        away = np.arange(start, start + max(2 * _APART, 2 * self.resolution), step)
        sides = (np.median(self._power[:, self._bins(freq + s * away)], axis=1) for s in (-1, 1))
        floor, power = np.maximum(*sides), self._power[:, self._bins(freqs)]
        heights = ratio(power, floor[:, None])
        # At the Nyquist frequency a frame gives one number, not two.
        dof = self._count * (1 if _at_nyquist(freq, self.sfreq) else 2)
        n_beside = max(len(away) * step / self.resolution / 2, 1)
        needed = special.fdtri(dof, 2 * self._count * n_beside, 1 - _CHANCE / len(dof))
        highest = heights[:, 1:-1].max(axis=1)
        clear = highest > np.maximum(needed, _PEAK)
        share = (clear * ratio(power.max(axis=1), self._total)).max()
        if share < _NEGLIGIBLE:
            return None
        pooled = heights[clear].sum(axis=0)
        top = 1 + int(np.argmax(pooled[1:-1]))
        if pooled[top] < pooled.max() or not pooled.all():  # The flank of something else.
            return None
        left, middle, right = np.log(pooled[top - 1 : top + 2])
        shift = float(ratio(right - left, 2 * (2 * middle - left - right)))
        likely = highest > special.fdtri(dof, 2 * self._count * n_beside, 1 - np.sqrt(_CHANCE))
        sizes = likely * (highest - 1) * self.resolution
        return _Line(order, freqs[top] + shift * step, share, sizes)


def _at_nyquist(freq: float, sfreq: float) -> bool:
    return bool(sfreq - 2 * alias(freq, sfreq) < _APART)


def _in_rhythms(freq: float, sfreq: float) -> bool:
    return bool(freq > sfreq / 2 + _APART and alias(freq, sfreq) < _RHYTHMS)


def _steady_power(z: np.ndarray) -> np.ndarray:
    """The power of the steady tone that fits each row best."""
    return np.abs(fft.fft(z, 4 * fft.next_fast_len(z.shape[-1]))).max(axis=-1) ** 2


def _wanders_like_mains(line: _Line, pieces: list[np.ndarray], sfreq: float) -> bool:
    """Whether a line is too unbroken for a rhythm of the brain, and too unsteady for a response."""
    sums = np.zeros(3)
    for x in pieces:
        framing = Framing.of(np.array([line.freq]), sfreq, x.shape[1])
        (z,), (weights,), (beside,) = framing.measure(x[line.sizes > 0])
        rate = sfreq / framing.hop
        source = combine(z, weights, beside, rate)
        phase = shared_phase(*source, rate, SLOW_SECONDS / 2)[MARGIN:-MARGIN]
        # A response that starts anew with each trial jumps in phase, which the mains cannot do.
        limit = 2 * np.pi * _WANDER / rate
        phase = np.cumsum(np.diff(phase, prepend=phase[0]).clip(-limit, limit))
        near = average(*source, rate / _APART)[0]
        near = near * ratio(np.ones(1), np.linalg.norm(near))
        locked = np.abs(near @ np.exp(-1j * phase)) ** 2
        sums += np.array([locked, _steady_power(near), len(near)])
    locked, steady, total = sums
    return bool(locked > _UNBROKEN * total and locked > _LOCKED * steady)


def _locking(
    lead: _Line, aliases: list[_Line], pieces: list[np.ndarray], sfreq: float
) -> np.ndarray:
    """The power in step with `lead`, and as a steady tone: ``(2, n_aliases, n_channels)``."""
    sums = np.zeros((2, len(aliases), len(lead.sizes)))
    for x in pieces:
        framing = Framing.of(np.array([lead.freq]), sfreq, x.shape[1])
        (z,), (weights,), (beside,) = framing.measure(x)
        rate = sfreq / framing.hop
        phase = (
            shared_phase(*combine(z, weights, beside, rate), rate, 0.0)[MARGIN:-MARGIN] / lead.order
        )
        for i, line in enumerate(aliases):
            z, weights, _ = replace(framing, cycles=(line.freq / sfreq, *framing.cycles)).measure(x)
            z = z[0] * weights[0] * ratio(np.ones(1), np.sqrt(weights[0].mean(-1, keepdims=True)))
            sums[:, i] += np.abs(z @ np.exp(-1j * line.order * phase)) ** 2, _steady_power(z)
    return sums


def _lead(spectrum: _Spectrum, nominal: float, pieces: list[np.ndarray]) -> _Line | None:
    """The line that shows mains at `nominal`: itself, or its double if a notch has taken it."""
    sfreq = spectrum.sfreq
    for order in (1, 2) if 4 * nominal < sfreq else (1,):
        freq = order * nominal
        if alias(freq, sfreq) < max(_SLOWEST, 2 * spectrum.resolution):
            continue
        if not _in_rhythms(freq, sfreq):
            line = spectrum.line(order, freq, _OFF_NOMINAL * freq)
        elif (line := spectrum.line(order, freq, _WANDER)) and not _wanders_like_mains(
            line, pieces, sfreq
        ):
            line = None
        if line:
            return replace(line, freq=freq) if _at_nyquist(freq, sfreq) else line
    return None


def _harmonics(spectrum: _Spectrum, lead: _Line, pieces: list[np.ndarray]) -> list[_Line]:
    """All lines of the mains that `lead` belongs to."""
    sfreq, mains, found = spectrum.sfreq, lead.freq / lead.order, []
    highest = np.clip(int((sfreq + _APART) / 2 / mains), _HIGHEST_ALIASED, _HIGHEST_ORDER)
    for order in range(lead.order + 1, highest + 1):
        shown = alias(order * mains, sfreq)
        if shown < _SLOWEST or abs(shown - alias(lead.freq, sfreq)) < 2 * _APART:
            continue
        if line := spectrum.line(order, order * mains, min(order * _WANDER / 2, _APART)):
            found.append(replace(line, freq=order * mains))
    lines = [lead, *(line for line in found if line.freq < (sfreq + _APART) / 2)]
    aliases = found[len(lines) - 1 :]
    if not aliases or _at_nyquist(lead.freq, sfreq):
        return lines
    for line, locked, steady in zip(aliases, *_locking(lead, aliases, pieces, sfreq), strict=True):
        if _in_rhythms(line.freq, sfreq):
            sizes = line.sizes * (locked > _LOCKED * steady)
        else:
            sizes = line.sizes * (_LOCKED * locked >= steady)
        gaps = alias(np.array([other.freq for other in lines]), sfreq) - alias(line.freq, sfreq)
        if sizes.any() and np.abs(gaps).min() >= _APART:
            lines.append(replace(line, sizes=sizes))
    return lines


def find_hum(
    pieces: list[np.ndarray], sfreq: float, nominals: tuple[float, ...]
) -> tuple[float, Hum] | None:
    """The one of `nominals` that is largest in pieces ``(n_channels, n)``, and its lines."""
    pieces = [x for x in pieces if x.shape[1] >= Framing.fewest_samples(1)]
    if not pieces or sfreq <= 2 * _SLOWEST:
        return None
    spectrum = _Spectrum(pieces, sfreq)
    long = [x for x in pieces if x.shape[1] >= SLOW_SECONDS * sfreq]
    leads = [(lead, nominal) for nominal in nominals if (lead := _lead(spectrum, nominal, long))]
    if not leads:
        return None
    lead, nominal = max(leads, key=lambda pair: pair[0].share)
    lines = _harmonics(spectrum, lead, long)
    # At the Nyquist frequency a line has a size and a sign, but no phase to follow.
    lines = [
        replace(line, order=0, freq=sfreq / 2) if _at_nyquist(line.freq, sfreq) else line
        for line in lines
    ]
    lines.sort(key=lambda line: (line.order == 0, _in_rhythms(line.freq, sfreq), -line.share))
    return nominal, Hum(
        sfreq,
        np.array([line.freq for line in lines]),
        np.array([line.order for line in lines]),
        np.array([_in_rhythms(line.freq, sfreq) for line in lines]),
        np.array([line.sizes for line in lines]),
    )
