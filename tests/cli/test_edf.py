"""EDF output, read back with MNE."""

import datetime

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal


def both(clean, raw):
    """The command's lines, and the same result as FIF and as EDF."""
    raw.save("in_raw.fif")
    clean("in_raw.fif", "-o", "out_raw.fif", "--steps", "denoise")
    result = clean("in_raw.fif", "-o", "out.edf", "--steps", "denoise")
    assert result.status == 0, result.err
    return result.out, mne.io.read_raw("out_raw.fif"), mne.io.read_raw("out.edf", verbose="error")


@pytest.mark.parametrize(("sfreq", "duration"), [(128, 12), (250, 7.3), (173.61, 10), (1000, 1)])
def test_all_is_kept_and_padding_is_told(clean, make, sfreq, duration):
    said, fif, edf = both(clean, make(duration, sfreq, first_samp=round(3 * sfreq))[0])
    assert edf.ch_names == fif.ch_names
    assert edf.info["sfreq"] == pytest.approx(sfreq, rel=1e-6)
    assert edf.info["meas_date"] == fif.info["meas_date"] + datetime.timedelta(seconds=3)
    assert (edf.n_times > fif.n_times) == ("padded" in said)
    assert edf.n_times == fif.n_times or not float(sfreq).is_integer()
    data = edf.get_data(stop=fif.n_times)
    assert_allclose(data[:4], fif.get_data()[:4], rtol=0, atol=5e-8)
    assert_array_equal(data[4], fif.get_data()[4])
    note = edf.annotations[0]
    assert (note["description"], note["duration"]) == ("Anfall ü", pytest.approx(0.25))
    assert note["onset"] == pytest.approx(duration / 2, abs=1e-4)


def test_garbage_does_not_set_the_resolution(clean, make):
    raw = make()[0]
    raw[0, -128:] = np.random.default_rng(0).standard_normal(128)
    said, fif, edf = both(clean, raw)
    assert "clips garbage" in said
    assert_allclose(edf.get_data(0, stop=1200), fif.get_data(0, stop=1200), rtol=0, atol=5e-7)


def test_long_names_stay_distinct(clean, make):
    said, _, edf = both(clean, make(names=[f"a very long channel name {i}" for i in (1, 2)])[0])
    assert "at most 16" in said
    assert edf.ch_names[:2] == ["a very long chan", "a very long ch~1"]


def test_meg_is_refused_before_the_work(clean, make):
    make()[0].set_channel_types({"O1": "mag"}, on_unit_change="ignore").save("in_raw.fif")
    result = clean("in_raw.fif", "-o", "out.edf")
    assert "Write a .fif" in result.err and "removed" not in result.out
