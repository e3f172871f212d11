from ._ttest import mode_ttest
from .erp import ERPDetector
from .holospectra import Holospectrum, holospectrum
from .imf import IMFFeatures
from .significance import mode_significance
from .spectrum import hilbert_huang, marginal_spectrum

__all__ = [
    "ERPDetector",
    "Holospectrum",
    "IMFFeatures",
    "hilbert_huang",
    "holospectrum",
    "marginal_spectrum",
    "mode_significance",
    "mode_ttest",
]
