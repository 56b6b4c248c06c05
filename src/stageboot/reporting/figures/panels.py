"""Each function draws one panel on the axes that it is given, from plain tables and arrays."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.ticker import MaxNLocator, NullLocator

from stageboot.arrays import Floats
from stageboot.inference.checks import autocorrelations
from stageboot.inference.intervals.from_draws import normal_quantile
from stageboot.reporting.figures.style import (
    COLOURS,
    DASHES,
    FAINT,
    FILL,
    INK,
    MUTED,
    shortened,
    styled,
)

_MOST_DOTS = 20_000
_LAGS_DRAWN = 20


@styled()
def distribution(
    ax: Axes, name: str, estimate: float, draws: Mapping[str, Floats], errors: Mapping[str, float]
) -> None:
    """Histograms of each bootstrap's draws, and the normal curve of each standard error."""
    title(ax, name)
    draws = {source: values for source, values in draws.items() if np.isfinite(values).all()}
    errors = {source: error for source, error in errors.items() if error > 0}
    if not draws:
        _nothing(ax, "no draws:\nnot identified, or undefined")
        return
    ends = [np.quantile(values, [0.002, 0.998]) for values in draws.values()]
    ends += [estimate + error * np.array([-3, 3]) for error in errors.values()]
    low, high = np.min(ends), np.max(ends)
    bins = int(np.clip(min(map(len, draws.values())) ** 0.5 * 1.3, 12, 50))
    edges = np.histogram_bin_edges([], bins, (low, high))
    for index, (source, values) in enumerate(draws.items()):
        heights = np.histogram(values, edges)[0] / (len(values) * np.diff(edges))
        outline = {"color": COLOURS[(index - 1) % len(COLOURS)], "linestyle": _dashes(index - 1)}
        look: Any = outline if index else {"color": FILL, "fill": True, "linewidth": 0}
        ax.stairs(heights, edges, label=f"draws: {shortened(source)}", **look)
    grid = np.linspace(edges[0], edges[-1], 200)
    for source, error in errors.items():
        density = np.exp(-0.5 * ((grid - estimate) / error) ** 2) / (error * np.sqrt(2 * np.pi))
        look = (":", COLOURS[1]) if source == "naive" else ("--", INK)
        ax.plot(grid, density, linestyle=look[0], color=look[1], label=f"normal: {source}")
    ax.axvline(estimate, color=MUTED, linewidth=0.7)
    ax.set_yticks([])
    ax.spines["left"].set_visible(False)
    _few_ticks(ax)


@styled()
def intervals(
    ax: Axes,
    rows: pd.DataFrame,
    quoted: tuple[str, str] | None = None,
    order: list[tuple[str, str]] | None = None,
) -> None:
    """One parameter's intervals at one level: a line for each (source, kind) in `order`.

    A set in pieces is drawn in pieces, and an open end is an arrow at the edge of the panel.
    """
    title(ax, rows["parameter"].iloc[0])
    order = order or interval_order(rows)
    labels = [
        f"{shortened(source.removeprefix('robust '), 16)}, {kind.replace('_', ' ')}"
        for source, kind in order
    ]
    ax.set_yticks(range(len(order)), labels, parse_math=False, color=INK)
    ax.set_ylim(len(order) - 0.4, -0.6)
    ax.tick_params(axis="y", length=0)
    ax.spines["left"].set_visible(False)
    estimate, found = rows["estimate"].iloc[0], rows.dropna(subset=["lower", "upper"])
    if found.empty:
        _nothing(ax, "no interval:\nnot identified, or undefined")
        return
    ends = np.append(found[["lower", "upper"]].to_numpy(), estimate)
    low, high = ends[np.isfinite(ends)].min(), ends[np.isfinite(ends)].max()
    margin = (0.06 if np.isfinite(ends).all() else 0.2) * (high - low or abs(high) or 1.0)
    edges = low - margin, high + margin
    for row in found.itertuples():
        key = row.source, row.interval
        place, drawn = order.index(key), np.clip([row.lower, row.upper], *edges)
        colour = COLOURS[0] if key == quoted else COLOURS[1] if row.source == "naive" else MUTED
        look: Any = {"linewidth": 3.5 if key == quoted else 1.3, "solid_capstyle": "butt"}
        dashes = ":" if row.source == "naive" else "-"
        ax.plot(drawn, [place, place], color=colour, linestyle=dashes, **look)
        for end, at, arrow in zip((row.lower, row.upper), drawn, "<>", strict=True):
            marker = "|" if np.isfinite(end) else arrow
            ax.plot(at, place, marker=marker, markersize=7, color=colour, clip_on=False)
    if quoted in order:
        ax.axhspan(order.index(quoted) - 0.45, order.index(quoted) + 0.45, color=FILL, alpha=0.35)
    ax.axvline(estimate, color=INK, linewidth=0.7)
    ax.set_xlim(edges)
    ax.grid(axis="x")
    _few_ticks(ax)


def interval_order(rows: pd.DataFrame) -> list[tuple[str, str]]:
    return list(dict.fromkeys(zip(rows["source"], rows["interval"], strict=True)))


@styled()
def sensitivity(ax: Axes, rows: pd.DataFrame, size: str = "block length") -> None:
    """One parameter's standard error against length, within two Monte Carlo errors."""
    title(ax, rows["parameter"].iloc[0])
    lengths, errors, noise = rows[["length", "std_error", "mc_std_error"]].to_numpy().T
    if np.isnan(errors).all():
        _nothing(ax, "no standard error:\nnot identified, or undefined")
        return
    chosen = rows["chosen"].to_numpy()
    ax.fill_between(lengths, errors - 2 * noise, errors + 2 * noise, color=FILL, linewidth=0)
    ax.plot(lengths, errors, color=COLOURS[0], marker="o", markersize=3, label="fast bootstrap")
    ax.axvline(lengths[chosen][0], color=INK, linestyle="--", linewidth=0.8)
    ring: Any = {"marker": "o", "markersize": 9, "fillstyle": "none", "linestyle": "none"}
    ax.plot(lengths[chosen], errors[chosen], color=INK, label=f"chosen {size}", **ring)
    ax.set_xscale("log")
    ticks = lengths[:: 1 + len(lengths) // 8]
    ax.set_xticks(ticks, [f"{tick:.2g}" if tick < 10 else f"{tick:.0f}" for tick in ticks])
    ax.xaxis.set_minor_locator(NullLocator())
    ax.set(xlabel=size, ylabel="standard error", ylim=(0, 1.12 * np.nanmax(errors)))
    ax.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    ax.grid(axis="y")


@styled()
def periods(ax: Axes, rows: pd.DataFrame, estimate: float, error: float) -> None:
    """One quantity's estimate in each period, against the spread that its usual `error` implies."""
    title(ax, rows["parameter"].iloc[0])
    if rows["estimate"].isna().any():
        _nothing(ax, "not identified,\nor undefined")
        return
    edges = pd.Index([*rows["first"], rows["last"].iloc[-1]])
    edges = edges.to_timestamp() if isinstance(edges, pd.PeriodIndex) else edges
    times = time_axis(ax, edges, edges if edges.dtype.kind in "iuf" else np.arange(len(edges)))
    reach = normal_quantile(0.95) * error * len(rows) ** 0.5
    ax.axhspan(estimate - reach, estimate + reach, color=FAINT, label="expected by chance")
    ax.axhline(estimate, color=INK, linewidth=0.7, label="whole sample")
    ax.hlines(rows["estimate"], times[:-1], times[1:], COLOURS[0], linewidth=2.5, label="period")
    ax.set(ylabel="estimate", xlim=(times[0], times[-1]))
    ax.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))


@styled()
def volatility(ax: Axes, values: pd.Series) -> None:
    """A fitted volatility through time."""
    title(ax, str(values.name))
    times = time_axis(ax, values.index, np.arange(1, len(values) + 1))
    ax.plot(times, values.to_numpy(), color=COLOURS[0], linewidth=0.7)
    ax.set(ylabel="volatility", ylim=(0, None), xlim=(times[0], times[-1]))
    ax.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
    ax.grid(axis="y")


@styled()
def transform_pair(ax: Axes, first: pd.Series, second: pd.Series) -> None:
    """Two series' probability transforms against each other."""
    step = 1 + len(first) // _MOST_DOTS
    x, y = first.to_numpy()[::step], second.to_numpy()[::step]
    size = float(np.clip(100 / len(x) ** 0.5, 1.2, 4))
    dots: Any = {"markersize": size, "markeredgewidth": 0, "alpha": 0.55, "rasterized": True}
    ax.plot(x, y, "o", color=COLOURS[0], **dots)
    ax.set(xlim=(0, 1), ylim=(0, 1), xticks=[0, 0.5, 1], yticks=[0, 0.5, 1])
    ax.set_xlabel(shortened(str(first.name)), parse_math=False)
    ax.set_ylabel(shortened(str(second.name)), parse_math=False)


@styled()
def uniformity(ax: Axes, transforms: pd.Series) -> None:
    """A histogram of transforms, with the band in which 95% of uniform bars would end."""
    title(ax, str(transforms.name))
    bins = int(np.clip(len(transforms) // 25, 5, 20))
    heights, edges = np.histogram(transforms, bins, (0, 1), density=True)
    reach = normal_quantile(0.95) * np.sqrt((bins - 1) / len(transforms))
    ax.stairs(heights, edges, color=FILL, fill=True)
    ax.hlines([1 - reach, 1 + reach], 0, 1, color=INK, linestyle="--", linewidth=0.7)
    ax.set(xlim=(0, 1), xticks=[0, 0.5, 1], yticks=[0, 1], xlabel="transform", ylabel="density")


@styled()
def autocorrelation(ax: Axes, residuals: pd.Series) -> None:
    """The autocorrelations of residuals and of their squares, and the 95% band of white noise."""
    title(ax, str(residuals.name))
    values = residuals.to_numpy()
    lags = np.arange(1, max(min(_LAGS_DRAWN, len(values) // 4), 1) + 1)
    reach = normal_quantile(0.95) / np.sqrt(len(values))
    ax.axhspan(-reach, reach, color=FAINT, linewidth=0)
    ax.axhline(0, color=MUTED, linewidth=0.6)
    plain, squared = (autocorrelations(values**power, len(lags)) for power in (1, 2))
    ax.plot(lags, plain, "o", color=COLOURS[0], label="residuals")
    ax.plot(lags, squared, "s", color=COLOURS[1], fillstyle="none", label="their squares")
    ax.set(xlabel="lag", ylabel="autocorrelation")
    ax.xaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))
    ax.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))


def time_axis(ax: Axes, index: pd.Index, undated: Any) -> Any:
    """The places of these rows along the horizontal axis, which is set up for dates if need be."""
    if not isinstance(index, pd.DatetimeIndex):
        return undated
    locator = AutoDateLocator(minticks=3, maxticks=max(int(1.3 * ax.bbox.width / ax.figure.dpi), 6))
    ax.xaxis.set_major_locator(locator)
    ax.xaxis.set_major_formatter(ConciseDateFormatter(locator))
    return index.tz_localize(None).to_numpy()


def title(ax: Axes, name: str) -> None:
    ax.set_title(shortened(name), fontweight="bold", parse_math=False)


def _nothing(ax: Axes, reason: str) -> None:
    ax.text(0.5, 0.5, reason, transform=ax.transAxes, ha="center", color=MUTED, fontsize=7.5)
    ax.tick_params(bottom=False, labelbottom=False)
    if ax.spines["left"].get_visible():
        ax.set_yticks([])
    ax.spines[:].set_visible(False)


def _few_ticks(ax: Axes) -> None:
    inches = ax.bbox.width / ax.figure.dpi
    ax.xaxis.set_major_locator(MaxNLocator(max(int(1.7 * inches), 5), steps=[1, 2, 5, 10]))


def _dashes(index: int) -> Any:
    return DASHES[index % len(DASHES)]
