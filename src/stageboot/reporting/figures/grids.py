"""Lay out the panels of a figure."""

import math
from typing import Any, NamedTuple

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from stageboot.reporting.figures.style import new_figure


class Sheet(NamedTuple):
    """A figure, the name of its files, and its caption."""

    name: str
    figure: Figure
    caption: str


def panel_grid(count: int, row_height: float, most_columns: int) -> tuple[Figure, list[Axes]]:
    """Rows as even as they can be: four panels are two by two, not three and one."""
    rows = math.ceil(count / most_columns)
    columns = math.ceil(count / rows)
    figure = new_figure(rows * row_height + 0.15)
    grid = figure.add_gridspec(rows, columns)
    return figure, [figure.add_subplot(grid[divmod(place, columns)]) for place in range(count)]


def starts_row(ax: Axes) -> bool:
    place = ax.get_subplotspec()
    return place is not None and place.is_first_col()


def finish(figure: Figure, axes: list[Axes]) -> None:
    """Name the vertical axis once a row, and explain the marks once."""
    for ax in axes:
        if not starts_row(ax):
            ax.set_ylabel("")
    legend_below(figure, axes)


def legend_below(figure: Figure, axes: list[Axes]) -> None:
    entries: dict[str, Artist] = {}
    for ax in axes:
        handles, labels = ax.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
        if (own := ax.get_legend()) is not None:
            own.remove()
    if entries:
        rows = math.ceil(len(entries) / 4)
        columns = math.ceil(len(entries) / rows)
        place: Any = "outside lower center"
        figure.legend(entries.values(), entries.keys(), loc=place, ncols=columns)
        figure.set_figheight(figure.get_figheight() + 0.2 * rows)
