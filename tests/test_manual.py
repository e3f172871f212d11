"""The examples, and the code in the README and the manual, run as printed."""

import re
import runpy
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import mne_emd

ROOT = Path(__file__).parents[1]
# A block marked "py" instead needs a file, a network or a cluster, and is only compiled.
BLOCK = re.compile(r"^```(python|py)\n(.*?)^```", re.MULTILINE | re.DOTALL)
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("doc/*.md"))]
pytestmark = pytest.mark.filterwarnings("ignore:FigureCanvasAgg is non-interactive")


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield
    plt.close("all")


@pytest.mark.parametrize("path", sorted(ROOT.glob("examples/*.py")), ids=lambda path: path.name)
def test_example(path, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", [path.name])
    runpy.run_path(str(path), run_name="__main__")
    printed = capsys.readouterr().out
    assert re.search(r"\d", printed) and not re.search(r"\bnan\b", printed, re.IGNORECASE)


@pytest.mark.parametrize(
    "path", [p for p in PAGES if BLOCK.search(p.read_text("utf-8"))], ids=lambda path: path.name
)
def test_page_raises_nothing(path):
    names = {}
    for language, source in BLOCK.findall(path.read_text("utf-8")):
        code = compile(source, str(path), "exec")
        if language == "python":
            exec(code, names)


def test_the_reference_lists_every_public_name():
    reference = (ROOT / "doc/api.md").read_text("utf-8")
    assert [name for name in mne_emd.__all__ if f"mne_emd.{name}\n" not in reference] == []
