"""Seeded EEG with known artifacts, for trying and scoring cleaners."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
