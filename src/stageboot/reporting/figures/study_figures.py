"""A study's figures: our cells against the published ones, and whatever curves it adds."""

import math

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from stageboot.reporting.figures.style import (
    COLOURS,
    MUTED,
    WIDTH,
    new_figure,
    plain_log_labels,
    series_style,
    styled,
)
from stageboot.studies.base import Curves

_PANELS_ACROSS = 3


def _panels(count: int) -> tuple[Figure, list[Axes]]:
    across = 2 if count == 4 else min(count, _PANELS_ACROSS)
    down = math.ceil(count / across)
    figure = new_figure(0.5 + down * min(0.95 * WIDTH / across, 2.9), min(WIDTH, 3.75 * across))
    return figure, [figure.add_subplot(down, across, place + 1) for place in range(count)]


@styled()
def against_published(comparison: pd.DataFrame) -> Figure:
    """A panel for each table. A cell that agrees is a dot, and one that does not is a cross."""
    compared = comparison[comparison["agrees"].notna()]
    figure, axes = _panels(compared["table"].nunique())
    for ax, (number, cells) in zip(axes, compared.groupby("table"), strict=True):
        agree = cells["agrees"].astype(bool)
        both = cells[["published", "value"]]
        ax.plot(*both[agree].T.to_numpy(), "o", color=COLOURS[0], markersize=2.5, label="agrees")
        ax.plot(*both[~agree].T.to_numpy(), "x", color=COLOURS[1], label="does not agree")
        low, high = both.min(axis=None), both.max(axis=None)
        if low > 0 and high > 300 * low:
            ax.set(xscale="log", yscale="log")
            plain_log_labels(ax.xaxis)
            plain_log_labels(ax.yaxis)
        ax.plot([low, high], [low, high], color=MUTED, linewidth=0.6, zorder=0)
        ax.set_title(f"Table {number}: {agree.sum()} of {len(cells)} agree")
        ax.set(xlabel="published", ylabel="stageboot")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=2)
    return figure


@styled()
def draw_curves(curves: Curves) -> Figure:
    frame = curves.frame
    styles = {name: series_style(index) for index, name in enumerate(frame["series"].unique())}
    figure, axes = _panels(frame["panel"].nunique())
    lines = {}
    for ax, (title, panel) in zip(axes, frame.groupby("panel", sort=False), strict=True):
        for name, points in panel.groupby("series", sort=False):
            sparse = max(len(points) // 8, 1)
            (lines[name],) = ax.plot(points["x"], points["y"], markevery=sparse, **styles[name])
        ax.set(title=str(title), xlabel=curves.x_label, ylabel=curves.y_label)
        ax.grid(axis="y")
    figure.legend(lines.values(), map(str, lines), loc="outside upper center", ncols=4)
    return figure
