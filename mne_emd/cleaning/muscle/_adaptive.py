"""The adaptive denoiser: a Wiener gain on each masked mode, in noisy moments but not at spikes.

As in `_evidence`, frequencies are in multiples of the cut-off.
"""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy import fft

from ..._parallel import parallel_map
from ..._signal.blocks import Blocks
from ..._signal.faults import background_level, background_step, repair
from ..._signal.filters import chord
from ..._signal.frames import Frames, ratio, smooth
from ..._signal.resampling import resample
from .._bands import Bands, DecomposerBands, MaskedBands, edges_of
from .._blockwise import batches
from ._evidence import FRAME, Levels, burst_at_edge, measure, noise_densities, noisiness
from ._spikes import Spikes, spare_spikes

LATENCY = 120.0  # In periods of the cut-off: 4 s.
_CONTEXT = 24.0  # On either side of a block's output, if the latency allows.
_SHORTEST_BLOCK = 33.0  # Steady noise and hum take this long to tell.
# Blocks are sifted at this rate, which bounds the cost and gives every mask a whole period.
_WORK_RATE = 6.0
_PERIODS = (4, 6, 8, 12, 24)  # Modes split near 30, 20, 15, 10 and 5 Hz.
_N_PHASES, _N_SIFTS = 2, 4
_TOP = (1.27, 1.6)  # Over this span, short of the mains, the signal fades out before it is sifted.
# A burst's density in each mode, against that above the cut-off, lies between these. Muscle has
# little below 15 Hz, so a rise there is taken for brain activity.
_LEAST = np.array([0.7, 0.5, 0.3, 0.0, 0.0])[:, None, None]
_MOST = np.array([2.0, 2.0, 1.5, 0.3, 0.02])[:, None, None]
_ENERGY_FRAMES = 24.0  # A mode's energy takes 1.5 s to be known well enough.
_LEAST_BRAIN = 0.2  # However noisy a mode, this much of its background energy counts as signal.
_BACKGROUND_SPAN = 2.0  # Frames up to this many times the background level make up the background.
_FEWEST_PERIODS = 3.0  # A shorter block has no spectrum to judge by.


def layout(latency: int, rate: float) -> Blocks:
    """Spend `latency` samples on look-ahead first, then on fewer blocks."""
    context = round(_CONTEXT * rate)
    after, fade = min(2 * latency // 5, context), max(min(latency // 10, context // 4), 1)
    ahead = latency + 1
    length = fft.next_fast_len(max(ahead + after, round(_SHORTEST_BLOCK * rate)), real=True)
    return Blocks(ahead - after - fade, fade, length - ahead, after)


class _Decision(NamedTuple):
    """What to do with the signals that are noisy at all."""

    rows: np.ndarray
    noise: np.ndarray  # (n_noisy, n_times): what an open gate removes.
    gate: np.ndarray  # (n_noisy, n_times)
    spikes: Spikes
    gains: np.ndarray  # (n_modes, n_noisy, n_frames)


@dataclass(frozen=True)
class AdaptiveDenoising:
    """The denoiser's `Rule`."""

    cutoff: float  # In hertz.
    rate: float  # Samples in a period of the cut-off.
    n_wanted: int  # Samples at the end of a block that may be output. The rest is context.
    bands: Bands
    widths: np.ndarray  # (n_modes, 1, 1): each mode's energy in white noise of unit density.
    usual_step: np.ndarray  # (n_channels, 1)
    background_levels: np.ndarray  # (len(Levels), n_channels, 1)
    background_energies: np.ndarray  # (n_modes, n_channels, 1)

    @classmethod
    def fit(
        cls,
        pieces: list[np.ndarray],
        n_rows: int,
        sfreq: float,
        cutoff: float,
        blocks: Blocks,
        decomposer: Any,
        n_jobs: int | None,
    ) -> "AdaptiveDenoising":
        """Learn each channel's background."""
        bands: Bands = MaskedBands(edges_of(_PERIODS), _PERIODS, _N_PHASES, _N_SIFTS)
        if decomposer is not None:
            bands = DecomposerBands.of(decomposer, _WORK_RATE * cutoff, _PERIODS)
        white = np.sqrt(_WORK_RATE / 2) * np.random.default_rng(0).standard_normal((8, 1024))
        widths = bands(_to_work_rate(white, _WORK_RATE))[:-1].var(axis=(1, 2), keepdims=True)
        levels = np.zeros((len(Levels._fields), n_rows, 1))
        energies, steps = np.zeros((len(_PERIODS), n_rows, 1)), background_step(pieces, n_rows)
        rule = cls(
            cutoff, sfreq / cutoff, blocks.latency + 1, bands, widths, steps, levels, energies
        )
        tasks = [(x,) for x in pieces if rule._can_judge(x)]
        surveys = list(parallel_map(rule._survey, tasks, len(tasks), n_jobs))
        if not surveys:
            return rule
        levels, energies = (np.concatenate(part, axis=-1) for part in zip(*surveys, strict=True))
        high = Levels(*levels).high
        background = (high > 0) & (high <= _BACKGROUND_SPAN * background_level(high))
        weights = ratio(background, background.sum(axis=-1, keepdims=True))
        return replace(
            rule,
            background_levels=(levels * weights).sum(axis=-1, keepdims=True),
            background_energies=(energies * weights).sum(axis=-1, keepdims=True),
        )

    @property
    def labels(self) -> list[str]:
        top, names = (
            f"{np.mean(_TOP) * self.cutoff:.0f}",
            self.bands.labels(_WORK_RATE * self.cutoff),
        )
        return [f"> {top} Hz", names[0][2:].replace(" ", f"-{top} "), *names[1:]]

    def clean(self, x: np.ndarray, channels: np.ndarray) -> np.ndarray:
        x, smoothed = repair(x, self.usual_step[channels])
        if (decision := self._decide(smoothed, channels)) is None:
            return x
        x = x.copy()
        x[decision.rows] -= np.multiply(decision.noise, decision.gate, out=decision.noise)
        return x

    def gains(self, x: np.ndarray, channels: np.ndarray) -> np.ndarray:
        kept = np.ones((len(x), len(self.labels), x.shape[-1]))
        if (decision := self._decide(repair(x, self.usual_step[channels])[1], channels)) is None:
            return kept
        rows, _, gate, spikes, gains = decision
        gate[spikes.rows] *= 1 - spikes.shares
        kept[rows, 0], kept[rows, 1:-1] = 0.0, self._frames(x).expand(gains.swapaxes(0, 1))
        kept[rows] = 1 - gate[:, None] * (1 - kept[rows])
        return kept

    def _frames(self, x: np.ndarray) -> Frames:
        return Frames(x.shape[-1], FRAME * self.rate)

    def _can_judge(self, x: np.ndarray) -> bool:
        return bool(x.shape[-1] >= _FEWEST_PERIODS * self.rate)

    def _split(self, x: np.ndarray, frames: Frames) -> tuple[np.ndarray, np.ndarray]:
        """Modes of centred rows at the working rate, and their energies by frame."""
        modes = self.bands(_to_work_rate(x, self.rate))
        work = _work_frames(frames, modes)
        return modes, np.array([work.mean(mode**2) for mode in modes[:-1]])

    def _survey(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        frames, levels, energies = self._frames(x), [], []
        for rows in batches(x):
            smoothed = repair(x[rows], self.usual_step[rows])[1]
            levels.append(np.array(measure(smoothed, frames, self.rate)))
            energies.append(self._split(_centred(smoothed), frames)[1])
        return np.concatenate(levels, axis=1), np.concatenate(energies, axis=1)

    def _decide(self, x: np.ndarray, channels: np.ndarray) -> _Decision | None:
        """None if there is nothing to remove."""
        if not self._can_judge(x):
            return None
        frames = self._frames(x)
        now, first = measure(x, frames, self.rate), max(x.shape[-1] - self.n_wanted, 0)
        background = Levels(*self.background_levels[:, channels])
        at_edge = burst_at_edge(now, background)
        gate = noisiness(now, background, at_edge)
        wanted = slice(max(frames.centres.searchsorted(first) - 1, 0), None)
        if not (rows := np.flatnonzero(gate[:, wanted].any(axis=-1))).size:
            return None
        centred = _centred(x[rows])
        modes, energies = self._split(centred, frames)
        steady, burst = (
            density[rows] * self.widths for density in noise_densities(now, background, at_edge)
        )
        usual = self.background_energies[:, channels[rows]]
        gains, work = wiener_gains(energies, usual, steady, burst), _work_frames(frames, modes)
        summed, estimate = modes[:-1].sum(axis=0), modes[-1]
        for mode, gain in zip(modes[:-1], gains, strict=True):
            estimate += np.multiply(mode, work.expand(gain), out=mode)
        noise = np.subtract(centred, resample(estimate, x.shape[-1]), out=centred)
        expected = work.expand((usual + burst).sum(axis=0))
        spikes = spare_spikes(noise, summed, expected, self.rate, first)
        return _Decision(rows, noise, frames.expand(gate[rows]), spikes, gains)


def wiener_gains(
    energies: np.ndarray, background: np.ndarray, steady: np.ndarray, burst: np.ndarray
) -> np.ndarray:
    """Signal over signal plus noise, ``(n_modes, n_signals, n_frames)``.

    `steady` and `burst` are what the noise above the cut-off would put in each mode, if white.
    """
    energies, mean_burst = smooth(energies, _ENERGY_FRAMES), smooth(burst, _ENERGY_FRAMES)
    # A mode's own rise over its background says how much of a burst it holds; the band above the
    # cut-off, which is wider and so quicker, says when.
    rise = np.minimum(np.maximum(energies - background, _LEAST * mean_burst), _MOST * mean_burst)
    signal = np.maximum(
        energies - np.maximum(rise, steady), _LEAST_BRAIN * np.minimum(energies, background)
    )
    noise = np.maximum(rise * ratio(burst, mean_burst), steady)
    return 1 - ratio(noise, signal + noise)


def _centred(x: np.ndarray) -> np.ndarray:
    """Without the line from end to end, which would bend where the transform mirrors it."""
    line = chord(x)
    return np.subtract(x, line, out=line)


def _to_work_rate(x: np.ndarray, rate: float) -> np.ndarray:
    n_times = x.shape[-1]
    fade = np.interp(np.arange(n_times) * rate / (2 * n_times), _TOP, (1.0, 0.0))
    return resample(x, round(n_times * _WORK_RATE / rate), fade)


def _work_frames(frames: Frames, modes: np.ndarray) -> Frames:
    return Frames(modes.shape[-1], modes.shape[-1] / len(frames.centres))
