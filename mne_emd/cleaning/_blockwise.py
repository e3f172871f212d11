"""Cleaners that take each channel by itself, block by block: the denoiser and the detrender."""

from collections.abc import Iterator
from functools import partial
from typing import Any, Protocol

import numpy as np

from .._checks import check_integer, check_memory, check_number, check_option
from .._signal.blocks import Blocks, OverlapAdd, Stream, run
from ._base import BaseCleaner

_BATCH_SIZE = 2**19  # Samples that a rule gets at a time: enough to hide its many small steps.
_TASK_FACTOR = 4  # With it, a task of `OverlapAdd` is about one batch.
_FEWEST_SAMPLES = 4  # Of latency: one each to output, to fade and to look ahead, and a spare.


class Rule(Protocol):
    """Cleans ``(n_signals, n_times)``, where signal i is a block of channel ``channels[i]``."""

    @property
    def labels(self) -> list[str]:
        """A name for each row of `gains`."""
        ...

    def clean(self, x: np.ndarray, channels: np.ndarray) -> np.ndarray: ...

    def gains(self, x: np.ndarray, channels: np.ndarray) -> np.ndarray:
        """What `clean` keeps of each mode, from 0 to 1: ``(n_signals, len(labels), n_times)``."""
        ...


def batches(x: np.ndarray) -> Iterator[slice]:
    """Slices that share out the rows of ``(n_signals, n_times)``."""
    step = max(_BATCH_SIZE // x.shape[1], 1)
    return (slice(start, start + step) for start in range(0, len(x), step))


def _clean_blocks(rule: Rule, blocks: np.ndarray) -> np.ndarray:
    x = blocks.reshape(-1, blocks.shape[-1])
    channels = np.arange(len(x)) % blocks.shape[1]
    if x.size <= _BATCH_SIZE:
        return rule.clean(x, channels).reshape(blocks.shape)
    out = np.empty(x.shape)
    for rows in batches(x):
        out[rows] = rule.clean(x[rows], channels[rows])
    return out.reshape(blocks.shape)


class BlockCleaner(BaseCleaner):
    """A subclass's `_fit` sets a `_rule` and calls `_lay_out`. Live and offline are the same."""

    latency: float | None
    _rule: Rule

    def _latency_samples(self, default: float) -> int:
        seconds = default if self.latency is None else check_number("latency", self.latency)
        if self.latency is not None and seconds * self.sfreq_ < _FEWEST_SAMPLES:
            raise ValueError(
                f"latency={seconds:g} s is too short for {self.sfreq_:g} Hz. "
                f"Allow at least {_FEWEST_SAMPLES / self.sfreq_:g} s."
            )
        check_memory(
            4 * seconds * self.sfreq_ * len(self.ch_names_),
            f"Blocks for a latency of {seconds:g} s",
            "Lower latency, or pick fewer channels.",
        )
        return max(int(seconds * self.sfreq_), _FEWEST_SAMPLES)

    def _lay_out(self, blocks: Blocks) -> None:
        self._blocks = blocks
        self.latency_: float = blocks.latency / self.sfreq_

    def _stream(self, live: bool) -> Stream:
        return self._overlap_add(partial(_clean_blocks, self._rule), self._blocks, _TASK_FACTOR)

    def mode_gains(
        self, X: Any, ch_name: str, *, epoch: int = 0, start: int = 0, stop: int | None = None
    ) -> tuple[np.ndarray, list[str]]:
        """The share of each mode of one channel that `transform` keeps.

        Parameters
        ----------
        X : Raw | Epochs | Evoked | list | ndarray
            Data that are not cleaned yet, with the channels and the rate that `fit` saw.
        ch_name : str
            One of ``ch_names_``.
        epoch : int
            Counts the epochs or the items of a list.
        start, stop : int
            In samples. None means the end.

        Returns
        -------
        gains : ndarray, shape (n_modes, stop - start)
            From 0 to 1, and NaN where the channel is left out.
        labels : list of str
            A name for each mode.
        """
        signals, blocks = self._match_layout(X), self._blocks
        check_option("ch_name", ch_name, self.ch_names_)
        check_integer("epoch", epoch, 0, signals.n_epochs - 1)
        n_times = signals.segments([], ())[epoch].stop
        stop = n_times if stop is None else check_integer("stop", stop, 0)
        check_integer("start", start, 0, stop)
        out, margin = np.full((len(self._rule.labels), stop - start), np.nan), 2 * blocks.length
        row = self.ch_names_.index(ch_name)
        for segment in self._segments(signals):
            first, last = max(start, segment.start), min(stop, segment.stop)
            if segment.index == epoch and first < last:
                # From a whole hop on, so that the blocks are those of `transform`.
                lead = max(first - segment.start - margin, 0) // blocks.hop * blocks.hop
                span, skip = (lead, last - segment.start + margin), first - segment.start - lead
                gains = self._gains(segment.read(*span)[row], ch_name)[0]
                gains[:, segment.left_out(*span)[row]] = np.nan
                out[:, first - start : last - start] = gains[:, skip : skip + last - first]
        return out, self._rule.labels

    def _gains(self, x: np.ndarray, ch_name: str) -> tuple[np.ndarray, list[str]]:
        """The gain of each mode over one channel's stretch, ``(n_modes, n_times)``, with names."""
        rule, channel = self._rule, self.ch_names_.index(ch_name)

        def function(blocks: np.ndarray) -> np.ndarray:
            return rule.gains(blocks[:, 0], np.full(len(blocks), channel))

        return run(OverlapAdd(function, self._blocks, len(rule.labels)), x[None]), rule.labels
