import os
from pathlib import Path

import matplotlib
import mne
import pytest

matplotlib.use("Agg")


@pytest.fixture(autouse=True)
def _quiet():
    with mne.use_log_level("WARNING"):
        yield


@pytest.fixture(scope="session")
def data_dir():
    """The folder of public recordings that doc/quality.md describes."""
    folder = os.environ.get("MNE_EMD_DATA")
    if not folder:
        pytest.skip("needs real recordings: set MNE_EMD_DATA to their folder")
    return Path(folder)
