"""HTML pages from templates. Everything that a template shows is escaped."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup

from stageboot import __version__

TEMPLATES = Path(__file__).with_name("templates")


class Entry(NamedTuple):
    """An analysis or study in the index. Links are paths from the index's folder."""

    name: str
    link: str | None
    about: str
    files: Sequence[str] = ()
    table: Any = None


def render(template: str, **values: Any) -> str:
    environment = Environment(
        loader=FileSystemLoader(TEMPLATES),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
    )
    environment.filters["table"] = _table
    return environment.get_template(template).render(version=__version__, **values)


def index_page(
    analyses: Sequence[Entry], studies: Sequence[Entry], comparisons: Sequence[Entry]
) -> str:
    sections = {"Analyses": analyses, "Comparisons": comparisons, "Studies": studies}
    return render("index.html", title="Results", sections=sections)


def _table(table: Any) -> Markup:
    # Imported here because it loads pandas, which the index does not need.
    from stageboot.reporting.tables.rendering import as_html

    return Markup(as_html(table))
