"""``python -m mne_emd`` is the ``mne-emd`` command."""

import sys

from .cli import main

if __name__ == "__main__":
    sys.exit(main())
