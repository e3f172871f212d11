"""PyEMD as a back end, fenced off from its known faults.

Its stopping thresholds are absolute, so it gets unit-variance signals. Its parallel ensembles hand
every worker the same noise, so it runs serially, and signals are shared out instead.
"""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from .._checks import check_option
from .._kernels import sift
from .._kernels.sift import Rule


def uses_pyemd(backend: str, stop: str, ends: str) -> bool:
    """Whether PyEMD is asked for, refusing the options that it cannot honour."""
    check_option("backend", backend, ("numba", "pyemd"))
    if backend == "numba":
        return False
    for name, value, known in (
        ("stop", stop, ("fixed", "s_number")),
        ("ends", ends, ("auto", "rilling")),
    ):
        if value not in known:
            raise ValueError(
                f"backend='pyemd' cannot honour {name}={value!r}. "
                f"Use {name}={known[0]!r} or {known[1]!r}, or backend='numba'."
            )
    return True


def _sifter(rule: Rule) -> Any:
    from PyEMD import EMD

    if rule.stop == sift.FIXED:
        return EMD(FIXE=rule.max_sifts, MAX_ITERATION=rule.max_sifts + 2)
    return EMD(FIXE_H=int(rule.threshold), MAX_ITERATION=rule.max_sifts + 1)


def run_emd(x: np.ndarray, limit: int, rule: Rule) -> np.ndarray:
    sifter = _sifter(rule)
    sifter.emd(x, max_imf=limit)
    return sifter.get_imfs_and_residue()[0]


def run_eemd(
    x: np.ndarray, limit: int, rule: Rule, n_trials: int, noise_std: float, seed: int
) -> np.ndarray:
    from PyEMD import EEMD

    # Its noise is relative to the signal's range.
    ensemble = EEMD(n_trials, noise_std / np.ptp(x), _sifter(rule), parallel=False)
    ensemble.noise_seed(seed % 2**32)
    return ensemble.eemd(x, max_imf=limit)[:-1]


def run_ceemdan(
    x: np.ndarray, limit: int, rule: Rule, n_trials: int, noise_std: float, seed: int
) -> np.ndarray:
    from PyEMD import CEEMDAN

    ensemble = CEEMDAN(n_trials, noise_std, _sifter(rule), parallel=False, seed=seed % 2**32)
    return ensemble.ceemdan(x, max_imf=limit)[:-1]


def pyemd_modes(
    signals: np.ndarray, ties: np.ndarray, *, run: Callable[..., np.ndarray], max_imfs: int | None
) -> Iterator[np.ndarray]:
    """Adapt one of the ``run_`` functions to the engine."""
    with np.errstate(divide="ignore", invalid="ignore"):
        results = [run((x - x.mean()) / x.std(), max_imfs or -1) * x.std() for x in signals]
    nothing = np.zeros(signals.shape[1])
    for index in range(max(map(len, results))):
        yield np.array([modes[index] if index < len(modes) else nothing for modes in results])
