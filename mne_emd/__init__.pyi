from . import (
    auditing,
    channels,
    classification,
    datasets,
    detection,
    features,
    hilbert,
    io,
    metrics,
    modes,
    realtime,
    recipe,
    report,
    simulation,
    viz,
)
from .auditing import Audit, audit
from .classification.lssvc import LSSVC
from .classification.seizure import make_seizure_classifier
from .cleaning import (
    CEEMDANECGCanceller,
    EMDDenoiser,
    EnergyDetrender,
    LineNoiseRemover,
    NAMEMDEOGRemover,
    RLSFilter,
)
from .decomposition.emd import EMD
from .decomposition.ensemble import CEEMDAN, EEMD
from .decomposition.masked import MaskedEMD
from .decomposition.multivariate import MEMD, NAMEMD
from .decomposition.vmd import VMD
from .decomposition.wavelet import DWT
from .detection import SeizureDetector
from .features.erp import ERPDetector
from .features.imf import IMFFeatures
from .features.spectrum import hilbert_huang
from .realtime.stream import StreamCleaner
from .recipe import make_cleaner

__all__ = [
    "CEEMDAN",
    "DWT",
    "EEMD",
    "EMD",
    "LSSVC",
    "MEMD",
    "NAMEMD",
    "VMD",
    "Audit",
    "CEEMDANECGCanceller",
    "EMDDenoiser",
    "ERPDetector",
    "EnergyDetrender",
    "IMFFeatures",
    "LineNoiseRemover",
    "MaskedEMD",
    "NAMEMDEOGRemover",
    "RLSFilter",
    "SeizureDetector",
    "StreamCleaner",
    "audit",
    "auditing",
    "channels",
    "classification",
    "datasets",
    "detection",
    "features",
    "hilbert",
    "hilbert_huang",
    "io",
    "make_cleaner",
    "make_seizure_classifier",
    "metrics",
    "modes",
    "realtime",
    "recipe",
    "report",
    "simulation",
    "viz",
]

__version__: str
