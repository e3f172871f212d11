import re
from html import escape

import mne
import pytest
from sklearn.pipeline import make_pipeline

from mne_emd import CEEMDANECGCanceller, EMDDenoiser, NAMEMDEOGRemover
from mne_emd.report import add_cleaning
from mne_emd.simulation import simulate_raw

NAME = '<b>&"'


@pytest.fixture(scope="module")
def raw():
    raw, _ = simulate_raw(duration=20, ch_names=["Fp1", "T7", "O1"], random_state=0)
    return raw.rename_channels({"T7": NAME})


def page(report, tmp_path):
    report.save(tmp_path / "report.html", open_browser=False)
    return (tmp_path / "report.html").read_text(encoding="utf-8")


def test_each_step_gets_a_section_that_needs_no_network(raw, tmp_path):
    cleaners = make_pipeline(CEEMDANECGCanceller(), NAMEMDEOGRemover(), EMDDenoiser(picks=[NAME]))
    report = add_cleaning(mne.Report(), raw, cleaners.fit_transform(raw), cleaner=cleaners)
    html = page(report, tmp_path)
    assert all(title in html for title in ("Heartbeat", "Eye zones", "Gains", "3: EMDDenoiser"))
    assert not re.search(r'<(img|script|link)[^>]*(src|href)="(?!data:)', html)
    assert escape(NAME) in html and NAME not in html
    assert "suspiciously" not in html


def test_warns_of_lost_eeg(raw, tmp_path):
    ruined = raw.copy().filter(15, None, picks=[NAME])
    with pytest.warns(RuntimeWarning, match="suspiciously much from '<b>"):
        html = page(add_cleaning(mne.Report(), raw, ruined, title=NAME), tmp_path)
    assert "suspiciously" in html and NAME not in html


def test_epochs_and_arrays(raw):
    epochs = mne.make_fixed_length_epochs(raw, 2, preload=True)
    for data, sfreq in ((epochs, None), (raw.get_data("eeg"), 250)):
        denoiser = EMDDenoiser(sfreq=sfreq).fit(data)
        report = add_cleaning(mne.Report(), data, denoiser.transform(data), cleaner=denoiser)
        assert "Gains" in "".join(report.html)


def test_wrong_arguments(raw):
    with pytest.raises(TypeError, match=r"mne\.Report"):
        add_cleaning(raw, raw, raw)
    with pytest.raises(ValueError, match="not fitted"):
        add_cleaning(mne.Report(), raw, raw, cleaner=EMDDenoiser())
