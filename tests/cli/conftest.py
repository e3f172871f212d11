import datetime
from types import SimpleNamespace

import mne
import numpy as np
import pytest

from mne_emd.cli import main
from mne_emd.simulation import simulate_raw

DATE = datetime.datetime(2021, 3, 4, 5, 6, 7, tzinfo=datetime.UTC)


@pytest.fixture
def clean(capsys, tmp_path, monkeypatch):
    """Run ``mne-emd clean`` in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*words):
        capsys.readouterr()
        try:
            status = main(["clean", *map(str, words)])
        except SystemExit as stop:
            status = stop.code
        out, err = capsys.readouterr()
        return SimpleNamespace(status=status, out=out, err=err)

    return run


@pytest.fixture(scope="session")
def make():
    """A recording with every artifact and a trigger channel, and its truth."""

    def make(duration=12, sfreq=128, names=("Fp1", "T7", "O1"), first_samp=0):
        options = {"duration": duration, "sfreq": sfreq, "ch_names": names, "n_seizures": 0}
        raw, truth = simulate_raw(**options, random_state=0)
        data = np.vstack([raw.get_data(), np.arange(raw.n_times) % 97 == 0])
        info = mne.create_info([*raw.ch_names, "STI"], sfreq, [*raw.get_channel_types(), "stim"])
        raw = mne.io.RawArray(data, info, first_samp=first_samp).set_meas_date(DATE)
        raw.annotations.append(raw.first_time + duration / 2, 0.25, "Anfall ü")
        return raw, truth

    return make


@pytest.fixture
def recording(make, tmp_path):
    make()[0].save(tmp_path / "in_raw.fif")
    return "in_raw.fif"
