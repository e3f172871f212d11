import re

from mne_emd.cli import main


def test_demo(tmp_path, capsys):
    assert main(["demo", "-o", str(tmp_path / "new")]) == 0
    printed = capsys.readouterr().out
    figures = {name: float(value) for name, value in re.findall(r"  (\S.*?)  +([\d.]+)", printed)}
    assert figures["after denoise"] < 0.5 * figures["a 1-30 Hz filter instead"]
    assert figures["with cleaning"] > figures["without cleaning"]
    assert "simulated seizures" in printed
    assert (tmp_path / "new/demo.png").read_bytes().startswith(b"\x89PNG")
    assert "simulated EEG" in (tmp_path / "new/demo.html").read_text(encoding="utf-8")
