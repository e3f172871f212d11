"""An import path that programs rely on. The class lives in `mne_emd.cleaning.muscle`."""

from .muscle import EMDDenoiser

__all__ = ["EMDDenoiser"]
