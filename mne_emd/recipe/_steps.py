"""The steps by name. This module imports no library, so that ``mne-emd --help`` is instant."""

import difflib
from typing import Any

CLEANERS = {
    "mains": "LineNoiseRemover",
    "ecg": "CEEMDANECGCanceller",
    "eog": "NAMEMDEOGRemover",
    "detrend": "EnergyDetrender",
    "denoise": "EMDDenoiser",
}
#: The steps of each method, in order. Hum is followed best before any gain has varied with time.
#: Leads are never cleaned, so the steps that compare the EEG with one come next.
DEFAULT_STEPS: dict[str, tuple[str, ...]] = {
    "adaptive": ("mains", "ecg", "eog", "detrend", "denoise"),
    "published": ("ecg", "eog", "detrend", "denoise"),
}


def step_names(steps: Any, method: str) -> list[str]:
    """Read `steps`: None for those of `method`, a list of names, or names between commas."""
    if steps is None:
        return list(DEFAULT_STEPS[method])
    given = steps.split(",") if isinstance(steps, str) else steps
    if not isinstance(given, list | tuple) or not given:
        raise ValueError(f"steps must be one or more of {', '.join(CLEANERS)}; got {steps!r}.")
    names = [str(name).strip().lower() for name in given]
    for name in names:
        if name not in CLEANERS:
            close = difflib.get_close_matches(name, CLEANERS, 1)
            hint = f"did you mean {close[0]!r}? " if close else ""
            raise ValueError(f"{name!r} is no step; {hint}the steps are {', '.join(CLEANERS)}.")
        if names.count(name) > 1:
            raise ValueError(f"{name!r} is named twice; name each step once.")
    return names
