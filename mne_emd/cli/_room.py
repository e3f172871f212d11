"""Whether a recording fits in memory, on disk, or nowhere."""

import shutil
from pathlib import Path
from typing import Any

import psutil

from .._checks import available_memory

# The samples are held twice, before and after a step.
_COPIES = 2
# Copies for which memory must be free; the third is for the cleaners and the writers.
_ROOMY = 3
# Copies that must be in memory even so: edfio holds a file three times in 16 bits, and a report
# draws from all samples at once.
_FOR_EDF, _FOR_REPORT = 0.75, 4
_ROWS = 8  # Whole channels that measuring and writing hold at a time, at the most.
_LEAST_SIZE = {".fif": 0.5, ".edf": 0.25, ".fif.gz": 0.0}  # Of a result, in copies.


def _address_space_is_capped() -> bool:
    """Under ``ulimit -v`` a mapped file counts as memory."""
    process = psutil.Process()
    return hasattr(process, "rlimit") and process.rlimit(psutil.RLIMIT_AS)[0] > 0


def needs_disk(raw: Any, stage: Path, ending: str, report: bool, n_beside: int) -> bool:
    """Whether the samples must be mapped from files in `stage`. Refuses what fits nowhere."""
    row = 8 * int(raw.n_times)
    size, free = row * len(raw.ch_names), available_memory() / n_beside
    copies = _FOR_REPORT if report else _FOR_EDF if ending == ".edf" else 0
    remedies = ["write FIF without --report"] * bool(copies) + ["lower --n-jobs"] * (n_beside > 1)
    if _address_space_is_capped():
        copies = max(copies, _ROOMY)
        remedies.insert(0, "raise the limit on memory")
    if (needed := copies * size + _ROWS * row) > free:
        remedy = ", ".join(["Save it in shorter parts", *remedies, "or use a larger machine."])
        raise MemoryError(
            f"Cleaning it would take {needed / 1e9:,.1f} GB of memory, but {free / 1e9:,.1f} GB "
            f"are free. {remedy}"
        )
    on_disk = _ROOMY * size + _ROWS * row > free
    needed = size * (_COPIES * on_disk + _LEAST_SIZE[ending])
    if needed > (room := shutil.disk_usage(stage).free):
        raise OSError(
            f"Cleaning it would take {needed / 1e6:,.0f} MB in {stage.parent}, but "
            f"{room / 1e6:,.0f} MB are free. Free some space, or write to another disk."
        )
    return on_disk
