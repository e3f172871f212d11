"""Sphinx's settings. Neither the build nor the pages that it makes use the network."""

import sys
from pathlib import Path
from typing import Any

import mne
from sphinx_gallery.sorting import ExplicitOrder

from mne_emd import __version__ as release  # noqa: F401

sys.path.insert(0, str(Path(__file__).parent / "_ext"))

project = "mne-emd"
extensions = [
    "myst_parser",
    "numpydoc",
    "sphinx.ext.autodoc",
    "sphinx_gallery.gen_gallery",
    "api_pages",
    "mathml",
]
exclude_patterns = ["_build"]
default_role = "literal"
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
# Quoted words in the docstrings are values to type.
smartquotes = False
toc_object_entries_show_parents = "hide"

autodoc_typehints = "none"
autodoc_default_options = {"inherited-members": "tuple"}
numpydoc_show_class_members = False

html_theme = "pydata_sphinx_theme"
html_title = project
html_math_renderer = "mathml"
html_static_path = ["_static"]
html_css_files = ["manual.css"]
html_show_copyright = False
html_show_sourcelink = False
# The pictures have a white ground.
html_context = {"default_mode": "light"}
html_sidebars = {"references": [], "architecture": []}
html_theme_options = {"header_links_before_dropdown": 7, "navbar_align": "left"}

# Examples that are not named here follow in the order of their names.
EXAMPLES = [
    "clean_a_recording.py",
    "audit_a_cleaning.py",
    "headset_csv.py",
    "p300_study.py",
    "night_of_sleep.py",
    "epilepsy_recording.py",
    "seizure_detection.py",
    "live_cleaning.py",
    "modes_and_spectra.py",
    "rhythms_in_noise.py",
    "single_cycles.py",
    "*",
]
sphinx_gallery_conf = {
    "examples_dirs": "../examples",
    "gallery_dirs": "gallery",
    "filename_pattern": r"\.py$",
    "within_subsection_order": ExplicitOrder(EXAMPLES),
    "backreferences_dir": "generated/backreferences",
    "doc_module": ("mne_emd",),
    "remove_config_comments": True,
    "capture_repr": ("_repr_html_",),
    "download_all_examples": False,
    "write_computation_times": False,
    "show_signature": False,
}
mne.set_log_level("WARNING")


def _from_sklearn(app: Any, what: str, name: str, member: Any, *_: Any) -> bool | None:
    """Skip what is inherited from scikit-learn, whose docstrings link into its own manual."""
    return str(getattr(member, "__module__", "")).startswith("sklearn") or None


def setup(app: Any) -> None:
    app.connect("autodoc-skip-member", _from_sklearn)
