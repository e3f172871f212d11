from ._cycle_marks import cycles_to_annotations, cycles_to_events
from ._ttest import mode_ttest
from .cycles import CycleProfiles, cycle_profiles, cycle_table
from .erp import ERPDetector
from .holospectra import Holospectrum, holospectrum
from .imf import IMFFeatures
from .significance import mode_significance
from .spectrum import hilbert_huang, marginal_spectrum

__all__ = [
    "CycleProfiles",
    "ERPDetector",
    "Holospectrum",
    "IMFFeatures",
    "cycle_profiles",
    "cycle_table",
    "cycles_to_annotations",
    "cycles_to_events",
    "hilbert_huang",
    "holospectrum",
    "marginal_spectrum",
    "mode_significance",
    "mode_ttest",
]
