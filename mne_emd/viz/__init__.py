"""Pictures of modes, of what a cleaner removed and why, and of features.

Each function returns its figure. With ``axes=`` it draws into the caller's axes, and with
``show=False`` it leaves showing to the caller. An array is taken as EEG in volts.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
