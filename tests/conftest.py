import os
from pathlib import Path

import matplotlib
import mne
import pytest
from hypothesis import HealthCheck, settings

matplotlib.use("Agg")
# Seeded and quick. The first example may wait for the compiler, so nothing is timed.
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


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
