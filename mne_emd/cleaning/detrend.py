"""An import path that programs rely on. The class lives in `mne_emd.cleaning.drift`."""

from .drift import EnergyDetrender

__all__ = ["EnergyDetrender"]
