"""Figures of the moving-average bootstrap, drawn from the tables that it stores."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from stageboot.arrays import Floats
from stageboot.errors import InputError, suggestion
from stageboot.reporting.figures.style import COLOURS, DASHES, FILL, MUTED, shortened

_CURVES = {
    "profile": "profile (conservative)",
    "gaussian": "Gaussian",
    "integrated": "integrated",
    "slice": "slice (the rest fixed)",
}


def confidence_curves(ax: Axes, curves: pd.DataFrame, parameter: str, level: float = 0.95) -> None:
    """One parameter's curves. Each meets the flat line at the ends of its interval of `level`."""
    own = curves[curves["parameter"] == parameter]
    if own.empty:
        known = curves["parameter"].unique()
        raise InputError(f"there is no curve for {parameter!r}. {suggestion(parameter, known)}")
    for place, (curve, label) in enumerate(_CURVES.items()):
        if not (line := own[own["curve"] == curve]).empty:
            ax.plot(line["value"], line["p_value"], label=label, **_line(place))
    ax.axhline(1 - level, color=MUTED, linewidth=0.7, label=f"{100 * level:g}% level")
    ax.set(xlabel=shortened(parameter), ylabel="p-value", ylim=(0, 1.02))


def region_contours(
    ax: Axes,
    surface: pd.DataFrame,
    levels: Sequence[float] = (0.9, 0.95),
    pair: tuple[str, str] | None = None,
) -> None:
    """The region's shadow on two parameters, by default the first pair, and the Gaussian ellipse.

    The shadow is that of the joint region, so it is conservative where there are more parameters.
    """
    pairs = dict(iter(surface.groupby(["x_parameter", "y_parameter"], sort=False)))
    names = pair or next(iter(pairs))
    if names not in pairs:
        raise InputError(f"there is no surface for {names!r}. Choose from: {list(pairs)}.")
    own, tails = pairs[names], sorted(1 - level for level in levels)
    for column, place in (("p_value", 0), ("gaussian_p_value", 1)):
        grid = own.pivot(index="y", columns="x", values=column)
        # On this scale the surface is close to a cone, so a coarse grid gives smooth contours.
        heights = _radius(grid.to_numpy())
        cuts = _radius(np.array(tails[::-1]))
        if place == 0:
            ax.contourf(grid.columns, grid.index, heights, [-1, cuts[-1]], colors=[FILL], alpha=0.6)
        style: dict[str, Any] = {"colors": COLOURS[place], "linestyles": DASHES[place]}
        lines = ax.contour(grid.columns, grid.index, heights, cuts, linewidths=1.1, **style)
        labels = {
            cut: f"{100 * (1 - tail):g}%" for cut, tail in zip(cuts, tails[::-1], strict=True)
        }
        ax.clabel(lines, fmt=labels, fontsize=7)
        label = ("moving-average region", "Gaussian ellipse")[place]
        ax.add_line(Line2D([], [], label=label, **_line(place)))
    if not (own["p_value"] > tails[0]).any():
        ax.text(0.5, 0.95, "The region is empty.", transform=ax.transAxes, ha="center", va="top")
    ax.set(xlabel=shortened(names[0]), ylabel=shortened(names[1]))


def _line(place: int) -> dict[str, Any]:
    return {"color": COLOURS[place], "linestyle": DASHES[place]}


def _radius(p_values: Floats) -> Floats:
    return np.sqrt(-2 * np.log(np.maximum(p_values, 1e-300)))
