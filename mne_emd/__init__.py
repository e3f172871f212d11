"""Empirical mode decomposition for EEG, for MNE-Python and scikit-learn."""

from importlib import import_module as _import_module
from typing import Any

__version__ = "0.1.0"

# Names load on first use, so that `import mne_emd` and `mne-emd --help` cost nothing.
_HOMES = {
    "EMD": "decomposition.emd",
    "MaskedEMD": "decomposition.masked",
    "EEMD": "decomposition.ensemble",
    "CEEMDAN": "decomposition.ensemble",
    "MEMD": "decomposition.multivariate",
    "NAMEMD": "decomposition.multivariate",
    "DWT": "decomposition.wavelet",
    "EMDDenoiser": "cleaning.denoise",
    "EnergyDetrender": "cleaning.detrend",
    "NAMEMDEOGRemover": "cleaning.eog",
    "CEEMDANECGCanceller": "cleaning.ecg",
    "RLSFilter": "cleaning.rls",
    "IMFFeatures": "features.imf",
    "ERPDetector": "features.erp",
    "hilbert_huang": "features.spectrum",
    "LSSVC": "classification.lssvc",
    "make_seizure_classifier": "classification.seizure",
    "StreamCleaner": "realtime.stream",
}
_MODULES = (
    "classification",
    "datasets",
    "features",
    "hilbert",
    "metrics",
    "modes",
    "realtime",
    "report",
    "simulation",
    "viz",
)


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(_import_module(f"{__name__}.{_HOMES[name]}"), name)
    if name in _MODULES:
        return _import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*_HOMES, *_MODULES]
