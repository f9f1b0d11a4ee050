"""Sphinx's settings for the manual. `make docs` builds it into build/manual."""

import sys
from importlib.metadata import version as installed_version
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent / "extensions"))

project = "netsim"
version = release = installed_version("v1-netsim")
author = copyright = "The netsim contributors"

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.autosummary", "sphinx.ext.napoleon"]
extensions += ["contents", "gallery", "mathml"]

myst_enable_extensions = ["dollarmath"]
myst_dmath_double_inline = myst_dmath_allow_space = False
myst_fence_as_directive = ["math"]
myst_heading_anchors = 4
highlight_language = "text"

default_role = "py:obj"
add_module_names = False
autodoc_member_order = "bysource"
autodoc_preserve_defaults = True
autodoc_typehints = "none"  # the docstrings give shapes and units, which say more
autosummary_generate = False
napoleon_use_ivar = True
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = "netsim"
html_static_path = ["static"]
html_css_files = ["manual.css"]
html_math_renderer = "mathml"
html_copy_source = False
html_show_search_summary = False  # a page opened as a file may not fetch others
html_search_scorer = str(Path(__file__).parent / "extensions" / "ranking.js")
