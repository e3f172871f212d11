from .drift import EnergyDetrender
from .ecg import CEEMDANECGCanceller
from .eog import NAMEMDEOGRemover
from .mains import LineNoiseRemover
from .muscle import EMDDenoiser
from .rls import RLSFilter

__all__ = [
    "CEEMDANECGCanceller",
    "EMDDenoiser",
    "EnergyDetrender",
    "LineNoiseRemover",
    "NAMEMDEOGRemover",
    "RLSFilter",
]
