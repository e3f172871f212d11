"""Making an ECG lead fit to serve as a reference."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy import fft, linalg

from ..._signal.blocks import Blocks, OverlapAdd
from ..._signal.faults import sound_runs
from ._grid import decimator, working_step
from ._lead import WANDER, Lead, centred

# The baseline is a weighted mean over this many seconds either way, with knots this far apart.
_BASELINE_REACH, _BASELINE_KNOTS = 4.0, 0.1


@dataclass(frozen=True)
class Conditioner:
    """A block function that turns a raw lead into two references, and a row of 1 for faults.

    The first is the lead without glitches and baseline wander, the second has a unit impulse at
    each R peak. Neither holds anything above the working band.
    """

    lead: Lead
    weights: np.ndarray  # Of the baseline, from the past to the future.
    leak: float  # Of the heartbeat through them.
    smoothing: np.ndarray
    blocks: Blocks
    marks_beats: bool = True  # If not, the second reference is zero, which saves time.

    @classmethod
    def design(cls, lead: Lead, hop: int, after: int | None = None) -> "Conditioner":
        """For blocks of `hop` samples that may look `after` samples ahead; None is plenty."""
        before = round(_BASELINE_REACH * lead.sfreq)
        after = before if after is None else min(after, before)
        weights = _baseline_weights(lead, before, after)
        size = max(round(lead.sfreq / lead.freqs[1]), len(weights))
        gain = np.abs(np.fft.rfft(weights, size)[: len(lead.freqs)]) ** 2
        smoothing = decimator(working_step(lead.sfreq)).taps
        return cls(lead, weights, lead.leak(gain), smoothing, Blocks(hop, 0, before, after))

    def __call__(self, blocks: np.ndarray) -> np.ndarray:
        return np.array([self._condition(block[0]) for block in blocks])

    def stream(self) -> OverlapAdd:
        return OverlapAdd(self, self.blocks, 3)

    def _condition(self, ecg: np.ndarray) -> np.ndarray:
        """``(n,) -> (3, n)``. The references are right only as far back as a block is output."""
        lead, rows = self.lead, np.zeros((3, len(ecg)))
        ecg, faulty = lead.repair(ecg)
        if self.marks_beats:
            rows[1, lead.find_beats(centred(ecg, faulty), faulty)] = working_step(lead.sfreq)
        rows[2] = faulty
        first = max(len(ecg) - self._n_needed, 0)
        for run in sound_runs(faulty):
            if run.stop > first and np.ptp(ecg[run]) > 0:
                part, start = ecg[run] - lead.level, max(run.start, first)
                skipped = start - run.start
                rows[0, start : run.stop] = part[skipped:] - self._baseline(part, skipped)
        if (reach := len(self.smoothing) // 2) > 0:
            for row in rows[: 1 + self.marks_beats, first:]:
                padded = np.concatenate([np.full(reach, row[0]), row, np.full(reach, row[-1])])
                row[:] = np.convolve(padded, self.smoothing, "valid")
        rows[0, faulty] = 0.0
        return rows

    @property
    def _n_needed(self) -> int:
        """Samples at the end of a block that its output can depend on, once the baseline is off."""
        return self.blocks.hop + self.blocks.after + len(self.smoothing) // 2

    def _baseline(self, ecg: np.ndarray, skipped: int) -> np.ndarray:
        """Of a sound stretch, but for its first `skipped` samples."""
        lead, before, after = self.lead, self.blocks.before, self.blocks.after
        # Beyond the ends the lead is taken to rest at its level nearby.
        taper = _taper(min(len(ecg), before))
        levels = np.array([ecg[: len(taper)], ecg[-len(taper) :]]) @ taper
        leak = self._full_leak if len(taper) == before else _taper_leak(lead, len(taper))
        levels = lead.settle(levels, leak)
        padded = np.concatenate([np.full(before, levels[0]), ecg, np.full(after, levels[1])])
        size, response = self._response
        baseline = fft.irfft(fft.rfft(padded[skipped:], size) * response, size)
        return lead.settle(baseline[: len(ecg) - skipped], self.leak)

    @cached_property
    def _full_leak(self) -> float:
        return _taper_leak(self.lead, self.blocks.before)

    @cached_property
    def _response(self) -> tuple[int, np.ndarray]:
        """A size of FFT that holds what is needed of a block, and the baseline's response."""
        size = fft.next_fast_len(self._n_needed + len(self.weights) - 1, real=True)
        return size, fft.rfft(self.weights, size).conj()


@lru_cache(maxsize=4)
def _taper(n: int) -> np.ndarray:
    taper = np.hanning(n + 2)[1:-1]
    return taper / taper.sum()


def _taper_leak(lead: Lead, n: int) -> float:
    cycles = np.minimum(lead.freqs * n / lead.sfreq, 4)
    return lead.leak(0.25 ** (cycles**2))  # Close to the taper's own gain.


def _baseline_weights(lead: Lead, before: int, after: int) -> np.ndarray:
    """The Wiener filter for the wander in this lead's spectrum, with weights that sum to 1.

    A fixed high-pass would bend the T wave of a lead that has no wander at all, the more so the
    less it may look ahead.
    """
    spacing = max(_BASELINE_KNOTS * lead.sfreq, 1.0)
    times = np.arange(-before, after + 1)
    knots = np.arange(after + 1 - spacing, -before - 1 + spacing, -spacing)[:, None]
    hats = np.maximum(1 - np.abs(times - knots) / spacing, 0)
    hats /= hats.sum(axis=1, keepdims=True)
    used = lead.freqs < 2 / _BASELINE_KNOTS
    freqs, psd = lead.freqs[used] / lead.sfreq, lead.psd[used] / (lead.psd.sum() or 1.0)
    responses = np.exp(2j * np.pi * knots * freqs) * np.sinc(freqs * spacing) ** 2
    gram = ((responses * psd) @ responses.conj().T).real
    gram += 1e-4 * np.eye(len(knots))  # The lead may not keep to the spectrum that was seen.
    wander = responses.real @ (psd * (lead.freqs[used] < WANDER))
    free, level = linalg.solve(gram, np.array([wander, np.ones(len(knots))]).T, assume_a="pos").T
    return (free + level * (1 - free.sum()) / level.sum()) @ hats
