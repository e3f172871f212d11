from ._ttest import mode_ttest
from .erp import ERPDetector
from .imf import IMFFeatures
from .spectrum import hilbert_huang, marginal_spectrum

__all__ = ["ERPDetector", "IMFFeatures", "hilbert_huang", "marginal_spectrum", "mode_ttest"]
