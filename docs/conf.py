"""How `make docs` builds the manual as a site. Any broken link or anchor stops it."""

from sphinx.ext.napoleon import Config, NumpyDocstring

import stageboot

project, release = "stageboot", stageboot.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc"]

myst_heading_anchors = 4  # As GitHub makes them, so that links work in both places.
default_role = "literal"
autodoc_member_order = "bysource"
autodoc_typehints = "none"

html_theme, html_title = "furo", "stageboot"
html_show_copyright = html_show_sourcelink = False


def read_sections(app, what, name, thing, options, lines):
    """As napoleon's extension does, but not for a setting: it would take "words:" for a type."""
    if what not in ("attribute", "property"):
        lines[:] = NumpyDocstring(lines, Config(napoleon_use_ivar=True)).lines()


def setup(app):
    app.connect("autodoc-process-docstring", read_sections)
