"""Sphinx's settings."""

from mne_emd import __version__ as release  # noqa: F401

project = "mne-emd"
extensions = ["myst_parser", "numpydoc", "sphinx.ext.autodoc"]
exclude_patterns = ["_build"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
autodoc_typehints = "none"
autodoc_default_options = {"members": True, "inherited-members": "BaseEstimator,tuple"}
numpydoc_show_class_members = False
