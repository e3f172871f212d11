"""What all decompositions share: scaling, batching, padding and the residue."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from .._checks import check_memory
from .._parallel import one_blas_thread, parallel_map, progress, runs_in_turn
from ._sifting import count_extrema, normalise

# Yields the modes of normalised rows, fastest first. It may overwrite the rows.
Splitter = Callable[[np.ndarray, np.ndarray], Iterator[np.ndarray]]
# Adds all modes of normalised rows at once: from the rows, ties and units, to ``out[:, :-1]``.
Filler = Callable[[np.ndarray, np.ndarray, np.ndarray, np.ndarray], None]

MOST_MODES = 64
# Samples (times trials) in one task: enough to hide Python's overhead, few enough to stay in cache.
_TASK_SIZE = 2**16
_WORK_ROWS = 20  # The sifter's work arrays, in signal lengths.


@dataclass(frozen=True)
class Decomposition:
    """A validated decomposer as a plain function, ``(..., n_times) -> (..., n_rows, n_times)``.

    It takes finite float64 arrays, is picklable, and has no state.
    """

    split: Splitter
    max_imfs: int | None
    n_jobs: int | None = None
    fewest_extrema: int = 3
    joint: bool = False  # The channels, on the axis before time, are decomposed together.
    trials: int = 1  # Copies of a signal that are sifted, for sizing tasks.
    extra_rows: int = 0  # Further work space, in signal lengths.
    fill: Filler | None = None  # Gives what `split` does, without Python between the modes.

    def __call__(self, x: np.ndarray, label: str | None = None) -> np.ndarray:
        n_times = x.shape[-1]
        rows = x.reshape(-1, n_times)
        if self.joint:
            step = x.shape[-2] if x.ndim > 1 else 1
        else:
            step = max(_TASK_SIZE // (n_times * self.trials), 1)
        self._check_room(len(rows), min(step, len(rows)), n_times)
        starts = range(0, len(rows), step)
        if len(starts) == 1:
            with progress(
                self._expected_modes(n_times), None if self._fills(rows) else label
            ) as bar:
                return self._decompose(rows, bar.update).reshape(*x.shape[:-1], -1, n_times)
        out = np.zeros((len(rows), (self.max_imfs or 0) + 1, n_times))
        parts = [slice(start, start + step) for start in starts]
        with progress(len(parts), label) as bar:
            if self.max_imfs and runs_in_turn(self.n_jobs):
                # Fresh memory for each part's result would cost as much as sifting it.
                with one_blas_thread():
                    for part in parts:
                        self._decompose(rows[part], out=out[part])
                        bar.update()
            else:
                tasks = ((rows[part],) for part in parts)
                results = parallel_map(self._decompose, tasks, len(parts), self.n_jobs)
                for part, modes in zip(parts, results, strict=True):
                    out = pad_modes(out, modes.shape[1])
                    out[part] = pad_modes(modes, out.shape[1])
                    bar.update()
        return out.reshape(*x.shape[:-1], -1, n_times)

    def _expected_modes(self, n_times: int) -> int:
        return self.max_imfs or math.ceil(math.log2(n_times + 1))

    def _check_room(self, n_signals: int, at_once: int, n_times: int) -> None:
        n_rows = self._expected_modes(n_times) + 1
        held = n_signals * n_rows * (1 if self.max_imfs else 2)
        check_memory(
            float(n_times) * (held + at_once * (n_rows + _WORK_ROWS) + self.extra_rows),
            f"Decomposing {n_signals} signals of {n_times} samples into {n_rows} rows",
            "Pick fewer channels, crop or epoch the data, or lower max_imfs or n_trials. "
            "The cleaners work in blocks and have no such limit.",
        )

    def _fills(self, rows: np.ndarray) -> bool:
        """A long signal goes mode by mode, to show its progress."""
        return bool(self.fill and self.max_imfs and rows.size <= _TASK_SIZE)

    def _decompose(
        self, rows: np.ndarray, tick: Callable[[], object] = bool, out: np.ndarray | None = None
    ) -> np.ndarray:
        """The modes and the residue; in `out`, if that is given, which must hold zeros."""
        scaled, exponents, ties = normalise(rows, self.joint)
        units, at_once = np.ldexp(2.0, exponents - 1), self._fills(rows)
        which, modes = (slice(None), []) if at_once else self._mode_by_mode(scaled, ties, tick)
        if out is None:
            out = np.zeros((len(rows), (self.max_imfs or len(modes)) + 1, rows.shape[1]))
        if self.fill and at_once:
            self.fill(scaled, ties, units, out)
        for index, mode in enumerate(modes):
            out[which, index] = mode * units[which, None]
        residue = out[:, -1]
        residue[:] = rows
        for index in range(out.shape[1] - 1 if at_once else len(modes)):
            residue -= out[:, index]
        return out

    def _mode_by_mode(
        self, scaled: np.ndarray, ties: np.ndarray, tick: Callable[[], object]
    ) -> tuple[np.ndarray | slice, list[np.ndarray]]:
        """The rows that have modes, and those."""
        lively = count_extrema(scaled, ties) >= self.fewest_extrema
        which = slice(None) if lively.all() or self.joint else lively
        modes = []
        if lively.any():
            for mode in islice(self.split(scaled[which], ties[which]), self.max_imfs or MOST_MODES):
                modes.append(mode)
                tick()
        return which, modes


def pad_modes(modes: np.ndarray, n_rows: int) -> np.ndarray:
    """Insert zero modes before the residue until there are at least `n_rows` rows."""
    if modes.shape[-2] >= n_rows:
        return modes
    padded = np.zeros((*modes.shape[:-2], n_rows, modes.shape[-1]))
    padded[..., : modes.shape[-2] - 1, :] = modes[..., :-1, :]
    padded[..., -1, :] = modes[..., -1, :]
    return padded
