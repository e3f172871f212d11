"""Features of modes: signals in, tables out."""

from ._ttest import mode_ttest
from .imf import IMFFeatures

__all__ = ["IMFFeatures", "mode_ttest"]
