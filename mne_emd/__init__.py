"""Empirical mode decomposition for EEG, for MNE-Python and scikit-learn."""

import lazy_loader

__version__ = "0.2.0"

# Names load on first use, so that `import mne_emd` and `mne-emd --help` cost nothing.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
