"""The figures of paths, forecasts, risk and dependence."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from stageboot.reporting.answers import Answers
from stageboot.reporting.figures.grids import Sheet, legend_below, panel_grid
from stageboot.reporting.figures.panels import time_axis, title
from stageboot.reporting.figures.style import COLOURS, FILL, INK, MUTED, shortened
from stageboot.reporting.tables.result_tables import percent

_FORECASTS_DRAWN = 6
_MOST_LABELS = 40


def answer_sheets(answers: Answers, level: float) -> Iterator[Sheet]:
    note = f" The shaded {percent(level)} bands are pointwise, for the error in the parameters."
    volatile = {k: x for k, x in answers.bands.items() if k.endswith(".volatility")}
    others = {k: x for k, x in answers.bands.items() if k not in volatile}
    if volatile:
        caption = "Fitted conditional standard deviations, in the units of the data."
        yield _paths("volatility", volatile, caption, note)
    if others:
        yield _paths("paths", others, "The model's other paths through the sample.", note)
    if not answers.correlations.empty:
        yield _heat_map(answers.correlations)
    if not answers.forecasts.empty:
        yield _forecasts(answers.forecasts, list(answers.bands), note)
    if not answers.past_risk.empty:
        yield _past_risk(answers.past_risk, answers.risk["tail"].iloc[0])
    if not answers.quantile_dependence.empty:
        yield _quantile_dependence(answers.quantile_dependence, level)


def _band(ax: Axes, places: Any, rows: pd.DataFrame, **look: Any) -> None:
    if "lower" in rows:
        shade: Any = {"color": FILL, "linewidth": 0, "rasterized": True}
        ax.fill_between(places, rows["lower"], rows["upper"], **shade)
    ax.plot(places, rows["estimate"].to_numpy(), color=COLOURS[0], **look)
    ax.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
    ax.grid(axis="y")


def _dated(ax: Axes, index: pd.Index) -> Any:
    index = index.to_timestamp() if isinstance(index, pd.PeriodIndex) else index
    times = time_axis(ax, index, np.arange(1, len(index) + 1))
    ax.set_xlim(times[0], times[-1])
    return times


def _paths(name: str, bands: Mapping[str, pd.DataFrame], caption: str, note: str) -> Sheet:
    figure, axes = panel_grid(len(bands), 2.2 if len(bands) == 1 else 1.45, 1)
    for ax, (label, rows) in zip(axes, bands.items(), strict=True):
        title(ax, label)
        _band(ax, _dated(ax, rows.index), rows, linewidth=0.5)
    return Sheet(name, figure, caption + note * ("lower" in rows))


def _forecasts(table: pd.DataFrame, drawn: list[str], note: str) -> Sheet:
    known = list(table["quantity"].unique())
    names = ([name for name in drawn if name in known] or known)[:_FORECASTS_DRAWN]
    figure, axes = panel_grid(len(names), 2.0, 3)
    for ax, name in zip(axes, names, strict=True):
        rows = table[table["quantity"] == name]
        title(ax, name)
        _band(ax, rows["horizon"], rows, marker="o", markersize=2.5)
        ax.xaxis.set_major_locator(MaxNLocator(5, integer=True, min_n_ticks=1))
        ax.set_xlabel("rows ahead")
    caption = "Forecasts from the end of the sample."
    return Sheet("forecasts", figure, caption + note * bool(table["lower"].notna().any()))


def _past_risk(table: pd.DataFrame, tail: float) -> Sheet:
    figure, (ax,) = panel_grid(1, 2.6, 1)
    times, beyond = _dated(ax, table.index), table["exceeded"].to_numpy()
    dots: Any = {"linestyle": "none", "marker": "o", "markeredgewidth": 0, "rasterized": True}
    ax.plot(times, table["return"].to_numpy(), color=MUTED, markersize=1.2, **dots)
    limit = -table["value_at_risk"].to_numpy()
    ax.plot(times, limit, color=COLOURS[0], linewidth=0.6, label="value at risk")
    losses = table["return"].to_numpy()[beyond]
    ax.plot(times[beyond], losses, color=COLOURS[1], markersize=3.5, label="exceeded", **dots)
    ax.set_ylabel("portfolio return")
    legend_below(figure, [ax])
    caption = (
        f"The portfolio's one-row {percent(tail)} value at risk within the sample. It was exceeded "
        f"{beyond.sum():,} times, where the model expects {tail * len(table):,.0f}."
    )
    return Sheet("risk", figure, caption)


def _quantile_dependence(table: pd.DataFrame, level: float) -> Sheet:
    figure, (ax,) = panel_grid(1, 2.6, 1)
    rows = table.rename(columns={"data": "estimate"})
    _band(ax, table.index, rows, marker="o", markersize=2.5, label="data")
    ax.plot(table.index, table["model"], color=INK, linestyle="--", label="model")
    ax.set(xlabel="quantile", ylabel="quantile dependence", xlim=(0, 1), ylim=(0, 1))
    legend_below(figure, [ax])
    caption = (
        "The chance that one series is beyond a quantile, given that another is: below it on the "
        "left, and above it on the right. A copula that fits stays mostly within the data's "
        f"pointwise {percent(level)} band."
    )
    return Sheet("quantile_dependence", figure, caption)


def _heat_map(table: pd.DataFrame) -> Sheet:
    figure, (ax,) = panel_grid(1, 6.0, 1)
    reach = float(table.abs().max(axis=None))
    signed = bool((table < 0).any(axis=None))
    look: Any = {"cmap": "RdBu" if signed else "Blues", "vmin": -reach * signed, "vmax": reach}
    figure.colorbar(ax.imshow(table.to_numpy(), **look), label="correlation", shrink=0.7)
    places = range(0, len(table), -(-len(table) // _MOST_LABELS))
    labels = [shortened(str(table.index[place]), 14) for place in places]
    ax.set_xticks(places, labels, rotation=90, parse_math=False)
    ax.set_yticks(places, labels, parse_math=False)
    return Sheet("pairs", figure, "Each pair's fitted correlation, averaged over the sample.")
