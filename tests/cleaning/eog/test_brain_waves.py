"""Waves of the brain, planted among blinks, are still there after the eyes are removed."""

import mne
import numpy as np
import pytest
from scipy import signal

from mne_emd import NAMEMDEOGRemover, make_cleaner
from mne_emd.io import read_recording
from mne_emd.simulation import simulate_raw

SFREQ = 128
NAMES = ["Fp1", "Fp2", "F7", "F8", "Fz", "C3", "C4", "Pz", "O1", "O2"]
BLINK = np.array([1, 1, 0.45, 0.45, 0.4, 0.2, 0.2, 0.1, 0.05, 0.05])
FRONTAL = np.array([0.8, 0.8, 0.6, 0.6, 1, 0.6, 0.6, 0.35, 0.1, 0.1])
T = np.arange(2 * SFREQ) / SFREQ
TIMES = np.arange(60 * SFREQ) / SFREQ
PEAKS = np.arange(2, 58, 7.0)


def bump(centre, width, t=T):
    return np.exp(-0.5 * ((t - centre) / width) ** 2)


WAVES = {
    "spike and wave": -150 * bump(0.8, 0.015) + 40 * bump(0.86, 0.02) - 90 * bump(1.05, 0.08),
    "K-complex": -110 * bump(0.6, 0.08) + 100 * bump(1.0, 0.16),
    "sharp wave": -150 * bump(1, 0.04),
    "rhythmic delta": 100 * np.sin(2 * np.pi * 2.5 * T) * signal.windows.tukey(len(T), 0.4),
}


@pytest.fixture(scope="module")
def eeg():
    options = {"artifacts": [], "spikes": False, "n_seizures": 0, "random_state": 3}
    return simulate_raw(sfreq=SFREQ, ch_names=NAMES, **options)[1].get_data()


def blinks(peaks=PEAKS):
    lag = TIMES - np.c_[peaks]
    return 220e-6 * bump(0, np.where(lag < 0, 0.05, 0.09), lag).sum(axis=0)


def train(wave, onsets):
    course = np.zeros(len(TIMES))
    for start in (np.array(onsets) * SFREQ).astype(int):
        course[start : start + len(wave)] += 1e-6 * wave
    return course


def as_raw(x, names=NAMES):
    return mne.io.RawArray(x, mne.create_info(list(names), SFREQ, "eeg"))


def share(part, whole):
    return part @ whole / (whole @ whole)


@pytest.mark.parametrize("n", [1, 10])
@pytest.mark.parametrize("wave", WAVES)
def test_waves_that_outnumber_the_blinks_stay_and_the_blinks_go(eeg, wave, n):
    course = train(WAVES[wave], np.r_[PEAKS[:-1] + 1.3, PEAKS[:-1] + 3.7])
    brain = (eeg + np.outer(FRONTAL, course))[:n]
    raw = as_raw(brain + np.outer(BLINK, blinks())[:n], NAMES[:n])
    error = NAMEMDEOGRemover(random_state=0).fit_transform(raw).get_data()[0] - brain[0]
    assert abs(share(error, FRONTAL[0] * course)) < (0.2 if n == 1 else 0.1)
    assert abs(share(error, blinks())) < 0.15


@pytest.mark.parametrize("n", [1, 10])
@pytest.mark.parametrize("wave", WAVES)
def test_without_blinks_the_waves_are_not_learned_as_eyes(eeg, wave, n):
    brain = (eeg + np.outer(FRONTAL, train(WAVES[wave], np.arange(2, 56, 3.3))))[:n]
    cleaned = NAMEMDEOGRemover(random_state=0).fit_transform(as_raw(brain, NAMES[:n]))
    np.testing.assert_array_equal(cleaned.get_data(), brain)


@pytest.mark.parametrize(
    ("names", "blink"),
    [(["TP9", "AF7", "AF8", "TP10"], [-1, 0.15, 0.15, -1]), (["Fz", "Cz", "Pz"], [-0.6, -0.9, -1])],
    ids=["forehead", "nose"],
)
def test_a_reference_near_the_eyes_turns_blinks_downward(eeg, names, blink):
    brain = eeg[: len(names)]
    raw = as_raw(brain + np.outer(blink, blinks()), names)
    error = NAMEMDEOGRemover(random_state=0).fit_transform(raw).get_data()[-1] - brain[-1]
    assert abs(share(error, blinks())) < 0.1


def test_vertex_waves_are_no_blinks_against_the_nose(eeg):
    brain = eeg[:3] - np.outer([0.7, 1, 0.55], 0.7 * blinks())
    cleaned = NAMEMDEOGRemover(random_state=0).fit_transform(as_raw(brain, ["Fz", "Cz", "Pz"]))
    np.testing.assert_array_equal(cleaned.get_data(), brain)


def test_a_pop_stays_in_its_channel_even_under_a_blink(eeg):
    mixed = eeg + np.outer(BLINK, blinks())
    popped = mixed.copy()
    popped[0] += train(1000 * (np.exp(-T / 0.4) - np.exp(-T / 0.03)), [12.5, PEAKS[4] - 0.1])
    before, after = (make_cleaner(random_state=0).fit_transform(as_raw(x)) for x in (mixed, popped))
    spread = (after.get_data() - before.get_data())[1:]
    assert np.abs(spread).max() < 0.05 * 1000e-6


def test_events_are_listed_with_their_time_size_and_fate(eeg):
    flutter = np.arange(40.3, 41.5, 0.4)
    raw = as_raw((eeg + np.outer(BLINK, blinks(PEAKS[:5]) + 0.8 * blinks(flutter)))[:2], NAMES[:2])
    fitted = NAMEMDEOGRemover(random_state=0).fit(raw)
    table = fitted.find_events(raw)
    gone, doubtful = table[table["removed"]], fitted.find_doubtful(raw)
    assert set(gone["kind"]) == {"blink"} and gone["confidence"].min() > 0.9
    assert np.all((gone["onset"] < PEAKS[:5]) & (gone["onset"] + gone["duration"] > PEAKS[:5]))
    np.testing.assert_allclose(gone["size"], 220e-6, rtol=0.2)
    assert 0 < len(doubtful) == len(table) - 5 and np.all(np.abs(doubtful.onset - 40.8) < 1)
    during = slice(40 * SFREQ, 42 * SFREQ)
    np.testing.assert_array_equal(
        fitted.transform(raw).get_data()[:, during], raw.get_data()[:, during]
    )
    bold = fitted.set_params(min_confidence=0.005).fit(raw)
    assert bold.find_events(raw)["removed"].all()
    assert bold.transform(raw).get_data()[:, during].std() < raw.get_data()[:, during].std()


@pytest.mark.parametrize("value", [0, 1, "high", np.nan])
def test_a_bad_confidence_is_refused(eeg, value):
    with pytest.raises(ValueError, match="min_confidence"):
        NAMEMDEOGRemover(min_confidence=value).fit(as_raw(eeg))


def test_the_log_counts_the_events(eeg, capsys):
    raw = as_raw(eeg + np.outer(BLINK, blinks()))
    NAMEMDEOGRemover(random_state=0, verbose=True).fit_transform(raw)
    assert f"removing {len(PEAKS)} eye event(s)" in capsys.readouterr().out


def test_a_night_without_blinks_and_without_a_heartbeat_keeps_its_slow_waves(data_dir):
    raw = mne.io.read_raw(data_dir / "field/sleep/night.edf").pick(["FP1-A1", "ECG"]).crop(0, 600)
    raw = make_cleaner(steps="ecg", random_state=0).fit_transform(raw.load_data().resample(50))
    cleaned = NAMEMDEOGRemover(random_state=0).fit_transform(raw.drop_channels("ECG"))
    assert np.var(cleaned.get_data() - raw.get_data()) < 0.02 * np.var(raw.get_data())


def test_eog_leads_do_not_turn_a_night_s_slow_waves_into_blinks(data_dir):
    names = ["FP1-A1", "C3-A1", "O1-A1", "EOG1-A1", "EOG2-A1"]
    raw = read_recording(data_dir / "field/sleep/night.edf").pick(names).crop(300, 1700)
    raw = make_cleaner(steps="ecg", random_state=0).fit_transform(raw)
    before, after = (r.get_data("eeg") for r in (raw, NAMEMDEOGRemover().fit_transform(raw)))
    assert (np.var(after - before, axis=1) < 0.02 * np.var(before, axis=1)).all()


@pytest.mark.parametrize("blinking", [range(12), [0, 2, 3]], ids=["throughout", "seldom"])
def test_a_long_recording_shows_its_eyes_wherever_the_blinks_are(eeg, blinking):
    """A sample of the half minutes is searched first. The seldom blinks all lie outside it."""
    peaks = np.concatenate([30 * half + np.arange(2, 28, 4.0) for half in blinking])
    lag = np.arange(6 * len(TIMES)) / SFREQ - np.c_[peaks]
    eyes = np.outer(BLINK, 220e-6 * bump(0, np.where(lag < 0, 0.05, 0.09), lag).sum(axis=0))
    remover = NAMEMDEOGRemover(random_state=0).fit(as_raw(np.tile(eeg, 6) + eyes))
    np.testing.assert_allclose(remover.patterns_[:, 0], BLINK, atol=0.05)
