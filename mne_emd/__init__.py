"""Empirical mode decomposition for EEG, for MNE-Python and scikit-learn."""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from . import classification as classification
    from . import datasets as datasets
    from . import features as features
    from . import hilbert as hilbert
    from . import metrics as metrics
    from . import modes as modes
    from . import realtime as realtime
    from . import report as report
    from . import simulation as simulation
    from . import viz as viz
    from .classification.lssvc import LSSVC as LSSVC
    from .classification.seizure import make_seizure_classifier as make_seizure_classifier
    from .cleaning.denoise import EMDDenoiser as EMDDenoiser
    from .cleaning.detrend import EnergyDetrender as EnergyDetrender
    from .cleaning.ecg import CEEMDANECGCanceller as CEEMDANECGCanceller
    from .cleaning.eog import NAMEMDEOGRemover as NAMEMDEOGRemover
    from .cleaning.rls import RLSFilter as RLSFilter
    from .decomposition.emd import EMD as EMD
    from .decomposition.ensemble import CEEMDAN as CEEMDAN
    from .decomposition.ensemble import EEMD as EEMD
    from .decomposition.masked import MaskedEMD as MaskedEMD
    from .decomposition.multivariate import MEMD as MEMD
    from .decomposition.multivariate import NAMEMD as NAMEMD
    from .decomposition.wavelet import DWT as DWT
    from .features.erp import ERPDetector as ERPDetector
    from .features.imf import IMFFeatures as IMFFeatures
    from .features.spectrum import hilbert_huang as hilbert_huang
    from .realtime.stream import StreamCleaner as StreamCleaner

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
__all__ = [*_HOMES, *_MODULES]


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(_import_module(f"{__name__}.{_HOMES[name]}"), name)
    if name in _MODULES:
        return _import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
