"""The adaptive eye remover on simulated EEG, whose truth is known."""

import datetime

import mne
import numpy as np
import pytest
from scipy import ndimage, signal

from mne_emd import DWT, MEMD, MaskedEMD, NAMEMDEOGRemover
from mne_emd._signal.blocks import run
from mne_emd.decomposition._filter_bank import FilterBank
from mne_emd.simulation import simulate_raw

SFREQ = 128.0
NAMES = ["Fp1", "Fp2", "F7", "F8", "C3", "C4", "O1", "O2"]
VERTICAL = np.array([[1, 1, 0.45, 0.45, 0.2, 0.2, 0.05, 0.05]]).T
HORIZONTAL = np.array([[0.4, -0.4, 1, -1, 0.2, -0.2, 0.03, -0.03]]).T
PEAKS = np.arange(3, 38, 4.3)


def brain(names=NAMES, sfreq=SFREQ, duration=40, seed=0):
    options = {"artifacts": [], "spikes": False, "n_seizures": 0, "random_state": seed}
    return simulate_raw(duration=duration, sfreq=sfreq, ch_names=names, **options)[1].get_data()


def blinks(peaks=PEAKS, sfreq=SFREQ, duration=40):
    lag = np.arange(round(duration * sfreq)) / sfreq - np.c_[peaks]
    return 200e-6 * np.exp(-0.5 * (lag / np.where(lag < 0, 0.06, 0.1)) ** 2).sum(axis=0)


def as_raw(x, names=NAMES, types="eeg", sfreq=SFREQ, **kwargs):
    return mne.io.RawArray(x, mne.create_info(list(names), sfreq, types), **kwargs)


def remover(**params):
    return NAMEMDEOGRemover(random_state=0, output="array", **params)


def left(cleaned, truth, artifact):
    """The error as a share of the artifact: 1 if nothing was done."""
    return np.linalg.norm(cleaned - truth) / np.linalg.norm(artifact)


@pytest.fixture(scope="module")
def eeg():
    return brain()


@pytest.fixture(scope="module")
def eyes():
    return VERTICAL * blinks()


@pytest.fixture(scope="module")
def fitted(eeg, eyes):
    return remover().fit(as_raw(eeg + eyes))


@pytest.mark.parametrize("n_channels", [1, 2, 4, 8])
@pytest.mark.parametrize("period", [4.3, 1.5])
def test_beats_every_high_pass(eeg, n_channels, period):
    eeg, eyes = eeg[:n_channels], VERTICAL[:n_channels] * blinks(np.arange(1, 39, period))
    cleaned = remover().fit_transform(as_raw(eeg + eyes, NAMES[:n_channels]))
    filters = [signal.butter(4, edge, "high", fs=SFREQ, output="sos") for edge in (1, 2, 4)]
    rival = min(left(signal.sosfiltfilt(sos, eeg + eyes), eeg, eyes) for sos in filters)
    assert left(cleaned, eeg, eyes) < 0.8 * rival


def test_learns_the_pattern():
    # The EEG under the blinks blurs it, by about 0.06 at O2 with only nine of them.
    x = brain(duration=160) + VERTICAL * blinks(np.arange(3, 158, 4.3), duration=160)
    np.testing.assert_allclose(remover().fit(as_raw(x)).patterns_[:, :1], VERTICAL, atol=0.04)


def test_gaze_steps(eeg):
    gaze = np.zeros(eeg.shape[1])
    for i, start in enumerate(range(300, 4800, 640)):
        gaze[start : start + 220] = 100e-6 * (-1) ** i
    eyes = HORIZONTAL * ndimage.gaussian_filter1d(gaze, 2) + VERTICAL * blinks()
    fitted = remover().fit(as_raw(eeg + eyes))
    assert fitted.patterns_.shape == (8, 2)
    assert left(fitted.transform(as_raw(eeg + eyes)), eeg, eyes) < 0.2


def test_bipolar_montage(eeg, eyes):
    first, second = [0, 2, 1, 3], [2, 6, 3, 7]
    names = [f"{NAMES[a]}-{NAMES[b]}" for a, b in zip(first, second, strict=True)]
    eeg, eyes = eeg[first] - eeg[second], eyes[first] - eyes[second]
    assert left(remover().fit_transform(as_raw(eeg + eyes, names)), eeg, eyes) < 0.35


@pytest.mark.parametrize("n_channels", [1, 2, 8])
def test_clean_eeg_comes_back_as_it_is(eeg, n_channels):
    cleaner = remover()
    cleaned = cleaner.fit_transform(as_raw(eeg[:n_channels], NAMES[:n_channels]))
    np.testing.assert_array_equal(cleaned, eeg[:n_channels])
    assert cleaner.patterns_.shape == (n_channels, 0)


def test_frontal_rhythm_survives_among_blinks(eeg):
    times = np.arange(eeg.shape[1]) / SFREQ
    during = (times > 14) & (times < 28)
    truth = eeg + VERTICAL * 150e-6 * signal.sawtooth(6 * np.pi * times, 0.3) * during
    eyes = VERTICAL * blinks([2, 5, 8, 33, 36, 38.5])
    cleaned = remover().fit_transform(as_raw(truth + eyes))
    assert left(cleaned[:, during], truth[:, during], truth[:, during]) < 0.05
    assert left(cleaned[:, ~during], truth[:, ~during], eyes) < 0.25


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        (["Fp1.", "Cz..", "O1.."], ["Fp1."]),
        (["EEG C3-REF", "EEG FP1-REF", "EEG O1-REF"], ["EEG FP1-REF"]),
        (["T3-T5", "Fp1-F7", "F7-T3"], ["Fp1-F7", "F7-T3"]),
        (["TP9", "AF7", "AF8"], ["AF7", "AF8"]),
        (["Fz", "Cz", "Pz"], ["Fz"]),
        (["left", "middle", "right"], []),
    ],
)
def test_finds_frontal_channels_by_name(eeg, names, expected):
    assert remover().fit(as_raw(eeg[:3, :1000], names)).eye_names_ == expected


def test_finds_frontal_channels_by_position(eeg):
    raw = as_raw(eeg[[0, 1, 4, 6], :1000], ["Fp1", "Fp2", "C3", "O1"]).set_montage("easycap-M1")
    raw.rename_channels(dict(zip(raw.ch_names, ["E4", "E3", "E2", "E1"], strict=True)))
    assert sorted(remover().fit(raw).eye_names_) == ["E3", "E4"]


def test_data_alone(eeg, eyes):
    assert left(remover(sfreq=SFREQ).fit_transform(eeg + eyes), eeg, eyes) < 0.2


@pytest.mark.parametrize(("kind", "ch_name"), [("eog", None), ("eeg", "lead"), ("misc", "lead")])
def test_a_lead_finds_blinks_too_faint_to_see(eeg, eyes, kind, ch_name):
    eeg, eyes, lead = eeg[4:6], eyes[4:6], 2 * blinks() + 0.3 * eeg[0]
    raw = as_raw(np.vstack([eeg + eyes, lead]), ["C3", "C4", "lead"], ["eeg", "eeg", kind])
    cleaner = NAMEMDEOGRemover(ch_name=ch_name, random_state=0)
    cleaned = cleaner.fit_transform(raw).get_data()
    assert cleaner.ref_names_ == ["lead"]
    assert left(cleaned[:2], eeg, eyes) < 0.35
    np.testing.assert_array_equal(cleaned[2], lead)


@pytest.mark.parametrize("row", [0, 4])
@pytest.mark.parametrize("seen_in_fit", [True, False])
def test_slow_noise_stays_in_its_channel(eeg, eyes, fitted, row, seen_in_fit):
    noise = ndimage.gaussian_filter1d(np.random.default_rng(0).normal(size=eeg.shape[1]), 15)
    data, good = eeg + eyes, np.arange(8) != row
    data[row] += 300e-6 * noise / noise.std()
    cleaner = remover().fit(as_raw(data)) if seen_in_fit else fitted
    assert left(cleaner.transform(as_raw(data))[good], eeg[good], eyes[good]) < 0.25


@pytest.mark.parametrize("fit_on_epochs", [True, False])
def test_epochs_of_one_second(eeg, eyes, fitted, fit_on_epochs):
    eeg, eyes = (x.reshape(8, 40, -1).swapaxes(0, 1) for x in (eeg, eyes))
    epochs = mne.EpochsArray(eeg + eyes, mne.create_info(NAMES, SFREQ, "eeg"))
    cleaned = (remover().fit(epochs) if fit_on_epochs else fitted).transform(epochs)
    assert left(cleaned, eeg, eyes) < 0.25
    calm = eyes.max(axis=(1, 2)) < 1e-7
    np.testing.assert_array_equal(cleaned[calm], (eeg + eyes)[calm])


@pytest.mark.parametrize("high_pass", [False, True])
@pytest.mark.parametrize("lead", [False, True])
def test_the_baseline_ends_nearer_to_the_eegs(eeg, high_pass, lead):
    eeg = signal.sosfiltfilt(signal.butter(2, 1, "high", fs=SFREQ, output="sos"), eeg)
    course = blinks(PEAKS if high_pass else PEAKS[::2])
    raw = as_raw(np.vstack([eeg + VERTICAL * course, 2 * course]), [*NAMES, "EOG"])
    raw.set_channel_types({"EOG": "eog"})
    if high_pass:  # MNE's filters leave an EOG lead as it is.
        raw.filter(0.2, None, method="iir")
    cleaned = remover().fit_transform(raw if lead else raw.pick("eeg"))
    assert abs(cleaned[0].mean()) < 0.5 * course.mean()


def test_blinks_that_fit_never_saw(eeg, eyes):
    cleaned = remover().fit(as_raw(brain(seed=1))).transform(as_raw(eeg + eyes))
    assert left(cleaned, eeg, eyes) < 0.35


@pytest.mark.parametrize("date", [None, datetime.datetime(2020, 1, 1, tzinfo=datetime.UTC)])
def test_zones_hold_every_blink_and_every_change(eeg, eyes, fitted, date):
    raw = as_raw(eeg + eyes, first_samp=1000).set_meas_date(date)
    zones = fitted.find_zones(raw)
    assert isinstance(zones, mne.Annotations)
    assert set(zones.description) == {"eye"}
    marked = raw.copy().set_annotations(zones + zones[:0])
    marked.annotations.rename({"eye": "bad"})
    inside = np.isnan(marked.get_data([0], reject_by_annotation="NaN")[0])
    assert inside[np.rint(PEAKS * SFREQ).astype(int)].all()
    assert inside.mean() < 0.65
    np.testing.assert_array_equal(fitted.transform(raw)[:, ~inside], (eeg + eyes)[:, ~inside])


def test_zones_of_epochs_are_on_their_own_axis(eeg, fitted):
    data = np.array([eeg[:, :256] + VERTICAL * blinks([1.2], duration=2), eeg[:, 256:512]])
    epochs = mne.EpochsArray(data, mne.create_info(NAMES, SFREQ, "eeg"), tmin=-1.0)
    (zone,), none = fitted.find_zones(epochs)
    assert -1.0 <= zone["onset"] < 0.2 < zone["onset"] + zone["duration"] <= 1.0
    assert len(none) == 0


def test_live_is_nearly_as_good_as_offline(fitted):
    eeg, eyes = brain(duration=20), VERTICAL * blinks(PEAKS[:4], duration=20)
    stream = fitted._stream(live=True)
    assert stream.latency <= fitted.latency * SFREQ
    offline = left(fitted.transform(as_raw(eeg + eyes)), eeg, eyes)
    assert left(run(stream, eeg + eyes), eeg, eyes) < 1.5 * offline


@pytest.mark.parametrize("decomposer", [FilterBank(), MaskedEMD(), MEMD(n_directions=8), DWT()])
def test_other_decomposers(eeg, eyes, decomposer):
    assert left(remover(decomposer=decomposer).fit_transform(as_raw(eeg + eyes)), eeg, eyes) < 0.2


@pytest.mark.parametrize("sfreq", [100.0, 173.61, 5000.0])
def test_rates(sfreq):
    eeg, eyes = brain(NAMES[:4], sfreq, 20), VERTICAL[:4] * blinks(PEAKS[:4], sfreq, 20)
    cleaned = remover().fit_transform(as_raw(eeg + eyes, NAMES[:4], sfreq=sfreq))
    assert left(cleaned, eeg, eyes) < 0.25


@pytest.mark.parametrize("fault", ["glitches", "garbage", "flat", "clipped", "offsets", "hum"])
def test_faults_do_not_spoil_the_rest(eeg, eyes, fault):
    data, rng = eeg + eyes, np.random.default_rng(0)
    rows, times = np.arange(8), np.arange(eeg.shape[1])
    if fault == "glitches":
        data[:, [400, 1500, 3333]] += rng.normal(size=(8, 3))
        times = np.setdiff1d(times, [400, 1500, 3333])
    elif fault == "garbage":
        data[:, 4000:], times = rng.normal(size=(8, len(times) - 4000)), times[:3900]
    elif fault == "flat":
        data[0], rows = 0.1, rows[1:]
    elif fault == "clipped":
        data[0], rows = np.minimum(data[0], 80e-6), rows[1:]
    else:
        wave = 1 if fault == "offsets" else 3e-4 * np.sin(2 * np.pi * 50 * times / SFREQ)
        data = data + rng.normal(size=(8, 1)) * wave
    truth, cleaned = data - eyes, remover().fit_transform(as_raw(data))
    assert left(*(x[rows][:, times] for x in (cleaned, truth, eyes))) < 0.2


def test_meg_beside_eeg(eeg, eyes):
    units = np.c_[[1, 1, 1e-8, 1e-8, 1e-6, 1e-6, 1, 1]]
    types = ["eeg", "eeg", "mag", "mag", "grad", "grad", "eeg", "eeg"]
    names = ["Fp1", "Fp2", "MEG 0111", "MEG 0121", "MEG 0112", "MEG 0113", "O1", "O2"]
    cleaned = remover().fit_transform(as_raw((eeg + eyes) * units, names, types))
    assert left(cleaned / units, eeg, eyes) < 0.2


def test_a_focus_on_depth_electrodes_is_no_blink(eeg):
    data = eeg[:4] + np.c_[[1, -0.6, 0.1, 0]] * blinks()
    cleaned = remover().fit_transform(as_raw(data, ["LH1", "LH2", "LH3", "LH4"], "seeg"))
    np.testing.assert_array_equal(cleaned, data)


@pytest.mark.parametrize("n_times", [1, 2, 20, 128])
def test_very_short_input(eeg, n_times):
    data = eeg[:, :n_times]
    np.testing.assert_array_equal(remover().fit_transform(as_raw(data)), data)


def test_errors_name_the_remedy(eeg):
    with pytest.raises(ValueError, match="cannot resolve a blink"):
        remover(sfreq=10).fit(eeg)
    with pytest.raises(ValueError, match="VEOG"):
        remover(ch_name="VEOG").fit(as_raw(eeg))
    with pytest.raises(ValueError, match="latency"):
        remover(latency=-1).fit(as_raw(eeg))
    with pytest.raises(ValueError, match="all of the data as bad"):
        remover().fit(as_raw(eeg).set_annotations(mne.Annotations(0, 40, "BAD")))


def test_garbage_in_most_of_the_recording_teaches_nothing(eeg, eyes, fitted):
    hum = np.random.default_rng(0).normal(size=(8, 1)) * np.sin(2.4 * np.arange(5000))
    data = np.hstack([eeg + eyes, 0.05 * hum, np.full((8, 2000), 3.2)])
    np.testing.assert_allclose(
        remover().fit(as_raw(data)).patterns_[:, 0], fitted.patterns_[:, 0], atol=0.02
    )


def test_far_from_the_eyes_the_wave_stays_and_the_user_is_told(eeg, eyes):
    raw = as_raw((eeg + eyes)[:1], ["T7"])
    with pytest.warns(RuntimeWarning, match="epileptiform"):
        fitted = remover().fit(raw)
    np.testing.assert_array_equal(fitted.transform(raw), raw.get_data())
    assert len(fitted.find_doubtful(raw)) == len(PEAKS)


def test_one_nameless_channel_loses_upward_blinks_and_keeps_downward_waves(eeg, eyes):
    with pytest.warns(RuntimeWarning, match="can pass for a blink"):
        cleaned = remover(sfreq=SFREQ).fit_transform(eeg[0] + eyes[0])
    assert left(cleaned, eeg[0], eyes[0]) < 0.25
    downward = eeg[0] - eyes[0]
    np.testing.assert_array_equal(remover(sfreq=SFREQ).fit_transform(downward), downward)
