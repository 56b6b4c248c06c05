"""A study's tables, laid out like the paper's, in LaTeX and Markdown."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from stageboot.files import write_text
from stageboot.reporting.tables.rendering import (
    as_latex,
    as_markdown,
    escape_latex,
    escape_markdown,
    fixed,
)
from stageboot.studies.base import Axis, Layout, Listing

_KEY = "Published values are in parentheses, and * marks a cell that does not agree."


def paper_tables(comparison: pd.DataFrame, layouts: Mapping[int, Layout]) -> dict[str, Listing]:
    """A listing for each table of which some cell was computed, by the name of its file."""
    listings = {}
    for number, layout in layouts.items():
        cells = comparison[(comparison["table"] == number) & comparison["value"].notna()]
        if len(cells):
            key = f" {_KEY}" if cells["published"].notna().any() else ""
            caption = f"Table {number}. {layout.caption.removesuffix('.')}.{key}"
            listings[f"table_{number}"] = Listing(caption, _laid_out(cells, layout))
    return listings


def _laid_out(cells: pd.DataFrame, layout: Layout) -> pd.DataFrame:
    rows: dict[tuple[str, ...], dict[str, str]] = {}
    headings = {axis: _headings(list(cells[axis].unique()), axis) for axis in layout.columns}
    for cell in cells.to_dict("records"):
        row = rows.setdefault(tuple(cell[axis] for axis in layout.rows), _stub(cell, layout))
        heading = " ".join(headings[axis][cell[axis]] for axis in layout.columns)
        row[heading] = _entry(cell, layout.decimals)
    return pd.DataFrame(list(rows.values())).fillna("")


def _headings(labels: list[str], axis: Axis) -> dict[str, str]:
    """Each label without what all of them share, so that columns stay narrow."""
    if axis == "design" and len(labels) > 1:
        shared = set.intersection(*(set(label.split()) for label in labels))
        return {one: " ".join(x for x in one.split() if x not in shared) for one in labels}
    stems, _, levels = zip(*(label.rpartition("_") for label in labels), strict=True)
    if axis == "metric" and len(set(stems)) == 1 and all(map(str.isdigit, levels)):
        return {label: f"{level}%" for label, level in zip(labels, levels, strict=True)}
    return {label: label for label in labels}


def _stub(cell: Mapping[Any, Any], layout: Layout) -> dict[str, str]:
    """The columns that name a row."""
    stub: dict[str, str] = {}
    for axis in layout.rows:
        if axis == "design":
            stub.update(pair.split("=", 1) for pair in cell[axis].split())
        else:
            stub[axis] = cell[axis]
    return stub


def _entry(cell: Mapping[Any, Any], decimals: int) -> str:
    ours = fixed(cell["value"], decimals)
    if math.isnan(cell["published"]):
        return ours
    return f"{ours}{'' if cell['agrees'] else '*'} ({cell['published']:g})"


def write_listing(listing: Listing, stem: Path) -> None:
    """`stem`.md, and `stem`.tex with a table float that needs the booktabs package."""
    markdown = f"{escape_markdown(listing.caption)}\n\n{as_markdown(listing.frame)}"
    write_text(stem.with_suffix(".md"), markdown)
    lines = [r"\begin{table}", r"\centering\small", escape_latex(listing.caption) + r"\par\medskip"]
    latex = "\n".join(lines) + f"\n{as_latex(listing.frame)}\\end{{table}}\n"
    write_text(stem.with_suffix(".tex"), latex)
