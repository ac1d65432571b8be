"""Sphinx's settings. `make docs` builds the site in build/docs."""

import sys
from pathlib import Path

import fastrv

sys.path.insert(0, str(Path(__file__).parent))

project, release = "fastrv", fastrv.__version__
extensions = [
    "gallery",
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx.ext.napoleon",
]
default_role = "py:obj"
add_module_names = False
autodoc_typehints = "none"  # The docstrings give the types.
autodoc_preserve_defaults = True
napoleon_google_docstring, napoleon_use_rtype, napoleon_use_ivar = False, False, True
myst_heading_anchors, smartquotes = 3, False
toc_object_entries_show_parents = "hide"
html_theme, html_title, html_show_copyright = "furo", "fastrv", False
html_search_scorer = str(Path(__file__).parent / "scorer.js")
html_static_path, html_css_files = ["static"], ["site.css"]
