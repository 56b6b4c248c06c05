"""How `make docs` builds the manual as a site. Any broken link or anchor stops it."""

from sphinx.ext.napoleon import Config, NumpyDocstring

import stageboot
from stageboot.settings import Settings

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
        lines[:] = NumpyDocstring(lines, Config()).lines()


def list_settings(app, what, name, thing, options, signature, returned):
    """A model or scheme takes its fields as arguments, which its `__init__` does not show."""
    if what != "class" or not issubclass(thing, Settings):
        return None

    def argument(key):
        field = thing.model_fields[key]
        return (
            key
            if field.is_required()
            else f"{key}={field.get_default(call_default_factory=True)!r}"
        )

    named = [key for key in thing.model_fields if key not in thing.positional]
    arguments = [*map(argument, thing.positional), *["*"] * bool(named), *map(argument, named)]
    return f"({', '.join(arguments)})", None


def setup(app):
    app.connect("autodoc-process-docstring", read_sections)
    app.connect("autodoc-process-signature", list_settings)
