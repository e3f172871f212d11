"""Sphinx's settings."""

from typing import Any

from mne_emd import __version__ as release  # noqa: F401

project = "mne-emd"
extensions = ["myst_parser", "numpydoc", "sphinx.ext.autodoc"]
exclude_patterns = ["_build"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
autodoc_typehints = "none"
autodoc_default_options = {"members": True, "inherited-members": "tuple"}
numpydoc_show_class_members = False


def _from_sklearn(app: Any, what: str, name: str, member: Any, *_: Any) -> bool | None:
    """Skip what is inherited from scikit-learn, whose docstrings link into its own manual."""
    return str(getattr(member, "__module__", "")).startswith("sklearn") or None


def setup(app: Any) -> None:
    app.connect("autodoc-skip-member", _from_sklearn)
