"""Imports point down the table of layers in doc/architecture.md."""

import ast
import re
from importlib.util import resolve_name
from pathlib import Path

import mne_emd

ROOT = Path(mne_emd.__file__).parent
MANUAL = (Path(__file__).parents[1] / "doc/architecture.md").read_text("utf-8")
ROWS = [row.split("|")[2] for row in MANUAL.split("## ")[1].splitlines() if row.startswith("|")][2:]
DEPTH = {name: depth for depth, row in enumerate(ROWS) for name in re.findall(r"`(\w+)", row)}
# Where the names that the package itself exports come from.
HOMES = {
    alias.name: (node.module or alias.name).split(".")[0]
    for node in ast.parse((ROOT / "__init__.pyi").read_text()).body
    if isinstance(node, ast.ImportFrom)
    for alias in node.names
}


def places_imported(path):
    """The parts of the package that a file imports anywhere, also inside its functions."""
    package = ".".join(path.relative_to(ROOT.parent).parts[:-1])
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            base = ""
            if isinstance(node, ast.ImportFrom):
                base = resolve_name("." * node.level + (node.module or ""), package) + "."
            for alias in node.names:
                top, *below = (base + alias.name).split(".")
                if top == "mne_emd" and below != ["__version__"]:
                    yield HOMES.get(below[0], below[0]) if below else "cli"


def sources():
    files = (path.relative_to(ROOT) for path in ROOT.rglob("*.py*") if path.suffix != ".pyc")
    return [(Path(file.parts[0]).stem, file) for file in files if not str(file).startswith("__")]


def test_the_table_has_every_part_of_the_package():
    assert {place for place, _ in sources()} == set(DEPTH)


def test_no_import_points_up():
    upward = [
        f"{file} imports {other}"
        for place, file in sources()
        for other in places_imported(ROOT / file)
        if DEPTH[other] < DEPTH[place]
    ]
    assert upward == []
