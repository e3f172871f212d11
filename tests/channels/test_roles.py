import mne
import pytest

from mne_emd._containers import Channels
from mne_emd.channels import guess_type
from mne_emd.channels._roles import assign_roles

KINDS = {
    "eog": ["EOG1", "VEOG", "EOG horizontal", "LOC-A2", "EEG ROC-REF", "E1-M2"],
    "ecg": ["ECG EKG-Ref", "EEG EKG1-REF", "ecg", "ECGL"],
    "emg": ["EMG submental", "Chin1", "Leg L"],
    "resp": ["EEG Effort-Ref", "Resp oro-nasal", "Thorax", "Airflow"],
    "bio": ["SpO2", "SaO2 X9", "Pleth", "Heart rate"],
    "stim": ["Status", "Trigger", "TRIG1", "Event marker", "PHOTIC-REF"],
    "misc": ["acc1", "AccX", "POL DC01", "Gyro Y"],
    "seeg": ["SEEG LA1"],
    None: ["Fp1.", "EEG Fp2-Ref", "A1", "Fp1-F7", "E1", "LOC3", "HR2", "G12", "Iz"],
}


def info(names, types="eeg"):
    return Channels.of_info(mne.create_info(names.split(), 100, types))


@pytest.mark.parametrize(("kind", "names"), KINDS.items())
def test_guesses(kind, names):
    assert {name: guess_type(name) for name in names} == dict.fromkeys(names, kind)


@pytest.mark.parametrize("montage", ["easycap-M1", "biosemi256", "GSN-HydroCel-256"])
def test_no_electrode_is_mistaken(montage):
    assert not any(map(guess_type, mne.channels.make_standard_montage(montage).ch_names))


def test_guesses_are_printed():
    roles = assign_roles(info("Fp1 Cz VEOG EKG SpO2"))
    assert (roles.picks, roles.eog, roles.ecg) == (["Fp1", "Cz"], ["VEOG"], "EKG")
    assert "taken by name as ECG: EKG" in roles.lines()


def test_options_overrule_the_guesses():
    channels = info("Fp1. Cz.. X1 X2 VEOG EKG")
    roles = assign_roles(channels, eog=["fp1,x1"], ecg=["X2"], exclude=["cz"])
    assert (roles.picks, roles.eog, roles.ecg) == (["Fp1."], ["Fp1.", "X1"], "X2")
    roles = assign_roles(channels, picks=["X*", "EKG"], eog=["none"])
    assert (roles.picks, roles.eog, roles.ecg) == (["X1", "X2", "EKG"], [], None)


def test_a_pattern_leaves_the_leads_alone():
    roles = assign_roles(info("Fp1 Cz EKG"), picks=["*"])
    assert (roles.picks, roles.ecg) == (["Fp1", "Cz"], "EKG")
