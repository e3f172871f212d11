"""Fitted cleaners in a row, as one stream."""

import copy
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import check_is_fitted

from .._containers.signals import same_rate
from .._kernels.eyes import spread_events
from .._signal.buffers import Fifo
from .._text import abridge
from ..cleaning._bands import Bands
from ..cleaning._base import BaseCleaner
from ..cleaning._guard import limit_removal
from ..cleaning.drift._detrender import EnergyDetrender
from ..cleaning.drift._waves import baseline
from ..cleaning.eog._remover import NAMEMDEOGRemover
from ..decomposition._engine import Decomposition
from ..recipe._estimator import Recipe, steps_of

_REHEARSAL_SIZE = 512  # Samples of noise: enough for modes to form, and quick.


def _cleaners(fitted: Any) -> list[BaseCleaner]:
    if isinstance(fitted, Pipeline):
        steps = [step for _, step in fitted.steps if step not in (None, "passthrough")]
        return [cleaner for step in steps for cleaner in _cleaners(step)]
    if not isinstance(fitted, BaseCleaner):
        raise TypeError(
            f"{type(fitted).__name__} cannot run live. Pass a fitted cleaner of mne_emd, such as "
            "make_cleaner(), or a Pipeline of these alone."
        )
    check_is_fitted(fitted, msg="This %(name)s is not fitted. Fit it on a calibration recording.")
    if isinstance(fitted, Recipe) and not fitted.named_steps:
        raise ValueError(f"Every step was skipped, so there is nothing to run: {fitted.skipped_}.")
    return [fitted]


@dataclass(frozen=True)
class Step:
    """A cleaner, with the rows that it cleans and those that it reads, which start with them."""

    cleaner: BaseCleaner
    cleans: np.ndarray
    reads: np.ndarray


class Plan:
    """Which rows of a chunk go where.

    `reads` are the rows that any step needs, and `cleans` those that any changes. The steps' own
    rows, and `cleans_among_reads`, count within `reads`. So do `types` and `usual_steps`, which are
    those that the first step to read a row saw in `fit`.
    """

    def __init__(self, fitted: Any, ch_names: list[str] | None) -> None:
        # With copies, a later `fit` or `set_params` cannot disturb a stream that is running.
        copied: dict[int, Any] = {}
        cleaners = copy.deepcopy(_cleaners(fitted), copied)
        if not cleaners:
            raise ValueError("The Pipeline holds no cleaner. Add one, and fit it.")
        self._decompositions = [x for x in copied.values() if isinstance(x, Decomposition | Bands)]
        self.sfreq: float = cleaners[0].sfreq_
        if not all(same_rate(cleaner.sfreq_, self.sfreq) for cleaner in cleaners):
            rates = [cleaner.sfreq_ for cleaner in cleaners]
            raise ValueError(f"The steps were fitted at {rates} Hz. Fit them all at one rate.")
        self.ch_names = list(cleaners[0].ch_types_in_ if ch_names is None else ch_names)
        steps = _route(cleaners, self.ch_names)
        self.reads = np.unique(np.concatenate([step.reads for step in steps]))
        self.cleans = np.unique(np.concatenate([step.cleans for step in steps]))
        within = self.reads.searchsorted
        self.cleans_among_reads = within(self.cleans)
        self.steps = [replace(s, cleans=within(s.cleans), reads=within(s.reads)) for s in steps]
        self.types, self.usual_steps = [""] * len(self.reads), np.zeros(len(self.reads))
        for step in reversed(self.steps):
            cleaner = step.cleaner
            types = cleaner.ch_types_in_
            for row, name in zip(step.reads, cleaner.ch_names_ + cleaner.ref_names_, strict=True):
                self.types[row] = types[name]
            if cleaner.usual_steps_ is not None:
                self.usual_steps[step.reads] = cleaner.usual_steps_

    def left_out(self, bads: Sequence[str]) -> np.ndarray:
        """Which of `reads` to do without. A bad one that `fit` was told to use stays in use."""
        names = [self.ch_names[row] for row in self.reads]
        despite = {name for step in self.steps for name in step.cleaner.bads_in_}
        return np.array([name in bads and name not in despite for name in names])

    def rehearse(self) -> None:
        """Compile or load every kernel now, so that no push has to wait for one."""
        noise = np.random.default_rng(0).standard_normal((len(self.reads), _REHEARSAL_SIZE))
        # Some cleaners sift only where they find an artifact, which noise need not resemble.
        for decompose in self._decompositions:
            decompose(noise[:2])
        # These run only where a removal has to be limited, on a long block, or on a blink.
        limit_removal(noise, 2 * noise, self.sfreq, baseline=False)
        if any(isinstance(step.cleaner, EnergyDetrender) for step in self.steps):
            baseline(noise[:1], 1.0)
        if any(isinstance(step.cleaner, NAMEMDEOGRemover) for step in self.steps):
            spread_events(np.empty((0, 5)), np.empty(0), noise, noise)
        chain = Chain(self)
        chain.push(noise[:, : int(self.sfreq)])
        chain.finish()


def _route(cleaners: list[BaseCleaner], ch_names: list[str]) -> list[Step]:
    """Follow the channels through the steps as `Pipeline.transform` would."""
    steps, visible = [], {name: row for row, name in enumerate(ch_names)}
    is_array = False
    for cleaner in cleaners:
        saw, names = list(cleaner.ch_types_in_), cleaner.ch_names_ + cleaner.ref_names_
        row_of = visible
        if is_array or (saw == [str(i) for i in range(len(saw))] and set(saw) - set(visible)):
            if len(saw) != len(visible):
                raise ValueError(
                    f"{type(cleaner).__name__} was fitted on an array of {len(saw)} channels, but "
                    f"would get {len(visible)}. Fit it on the channels of the stream."
                )
            row_of = dict(zip(saw, visible.values(), strict=True))
        if missing := [name for name in names if name not in row_of]:
            raise ValueError(
                f"{type(cleaner).__name__} needs channel {abridge(missing)}, but the stream has "
                f"{abridge(list(row_of))}. Fit it on the channels of the stream."
            )
        for step in steps_of(cleaner):
            reads = np.array([row_of[name] for name in step.ch_names_ + step.ref_names_])
            steps.append(Step(step, reads[: len(step.ch_names_)], reads))
        if cleaner.output == "array":
            is_array, visible = True, {name: row_of[name] for name in cleaner.ch_names_}
    return steps


class _Stage:
    """One step, which gives out each sample exactly `latency` samples after it came.

    Handing on whole blocks as they get ready would pile the work of all later steps on one push.
    The stream is fed only when its output runs out, since each call has a cost of its own.
    """

    def __init__(self, step: Step, n_rows: int) -> None:
        self._step = step
        self._stream = step.cleaner.open_stream()
        self.latency = self._stream.latency
        self._waiting, self._cleaned = Fifo(n_rows), Fifo(len(step.cleans))
        self._unfed: list[np.ndarray] = []

    def push(self, x: np.ndarray, last: bool) -> np.ndarray:
        if x.shape[1]:
            self._waiting.put(x)
            self._unfed.append(x)
        n = max(self._waiting.size - (0 if last else self.latency), 0)
        if n > self._cleaned.size and self._unfed:
            fresh, self._unfed = np.concatenate(self._unfed, axis=1), []
            self._cleaned.put(self._stream.push(fresh[self._step.reads]))
        if last and n > self._cleaned.size:
            self._cleaned.put(self._stream.finish())
        out = self._waiting.take(n)
        out[self._step.cleans] = self._cleaned.take(n)
        return out


class Chain:
    """A `Stream` through all steps, from the finite rows `reads` to the rows `cleans`."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._stages = [_Stage(step, len(plan.reads)) for step in plan.steps]
        self.latency = int(sum(stage.latency for stage in self._stages))

    def push(self, x: np.ndarray, last: bool = False) -> np.ndarray:
        for stage in self._stages:
            x = stage.push(x, last)
        return x[self._plan.cleans_among_reads]

    def finish(self) -> np.ndarray:
        return self.push(np.empty((len(self._plan.reads), 0)), last=True)
