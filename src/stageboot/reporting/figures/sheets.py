"""The figures of an analysis: which panels each has, and its caption."""

import math
from collections.abc import Iterator, Sequence
from itertools import combinations, islice
from typing import Any, NamedTuple

import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from stageboot.reporting.figures import panels
from stageboot.reporting.figures.settings import MOST_PANELS, Figures
from stageboot.reporting.figures.style import new_figure, styled
from stageboot.reporting.findings import Findings, fitted_series, has_draws, require_known
from stageboot.reporting.tables.result_tables import percent
from stageboot.reporting.text.advice import size_name

_PARAMETERS_DRAWN, _SERIES_DRAWN = 6, 4


class Sheet(NamedTuple):
    """A figure, the name of its files, and its caption."""

    name: str
    figure: Figure
    caption: str


def drawn_parameters(findings: Findings, settings: Figures) -> list[str]:
    require_known("parameter", settings.parameters or (), findings.estimates.index)
    return list(dict.fromkeys(settings.parameters or findings.leading(_PARAMETERS_DRAWN)))


def analysis_sheets(findings: Findings, settings: Figures) -> list[Sheet]:
    """Every figure that applies to this model and these bootstraps."""
    names = drawn_parameters(findings, settings)
    with styled():
        sheets = [_intervals(findings, names)]
        if not findings.much_wider.empty:
            sheets.append(_periods(findings))
        if any(map(has_draws, findings.bootstraps.values())):
            sheets.append(_distributions(findings, names))
        if not findings.sensitivity.empty:
            sheets.append(_sensitivity(findings, _with_every_stage(findings, names)))
        return [*sheets, *_regions(findings, names), *_series_sheets(findings, settings)]


def draw_intervals(ax: Axes, findings: Findings, name: str, among: Sequence[str] = ()) -> None:
    """The lines of the panel are those that any parameter `among` its neighbours has."""
    source, kind, level = findings.quote
    rows = findings.inference[findings.inference["level"] == level]
    order = panels.interval_order(rows[rows["parameter"].isin([name, *among])])
    panels.intervals(ax, rows[rows["parameter"] == name], (source, kind), order)


def draw_distribution(ax: Axes, findings: Findings, name: str) -> None:
    draws = findings.draws(name)
    quoted_first = dict(sorted(draws.items(), key=lambda item: item[0] != findings.quote.source))
    errors = findings.errors.reindex(columns=["sandwich", "naive"]).loc[name].to_dict()
    panels.distribution(ax, name, findings.estimates[name], quoted_first, errors)


def draw_sensitivity(ax: Axes, findings: Findings, name: str) -> None:
    table = findings.sensitivity
    panels.sensitivity(ax, table[table["parameter"] == name], size_name(findings))


def draw_periods(ax: Axes, findings: Findings, name: str) -> None:
    error = findings.widening.loc[name, "error"]
    panels.periods(ax, findings.periods(name), findings.estimates[name], error)


def _with_every_stage(findings: Findings, names: list[str]) -> list[str]:
    """`names`, and from each other stage the parameter whose standard error rises most."""
    fit, table = findings.estimate, findings.sensitivity.set_index("parameter")
    chosen = table.loc[table["chosen"], "std_error"]
    rises = (table["std_error"].groupby(level=0).max() / chosen).reindex(list(fit.names))
    stages = pd.Series(fit.stage_names, index=rises.index)
    ranked = stages[rises.sort_values(ascending=False).index].drop_duplicates()
    others = ranked[~ranked.isin(stages.reindex(names))].index[: MOST_PANELS - len(names)]
    return [*names, *(name for name in fit.names if name in others)]


def _periods(findings: Findings) -> Sheet:
    names = list(findings.much_wider.index[:_PARAMETERS_DRAWN])
    figure, axes = _grid(len(names), 2.4 if len(names) == 1 else 2.0, 3 if len(names) > 4 else 2)
    for ax, name in zip(axes, names, strict=True):
        draw_periods(ax, findings, name)
    _finish(figure, axes)
    caption = (
        "Why some robust intervals are much wider: the estimate in each period of the sample, to "
        "first order. If the usual interval were right, 19 periods in 20 would lie in the band."
    )
    return Sheet("periods", figure, caption)


def _intervals(findings: Findings, names: list[str]) -> Sheet:
    lines = len(panels.interval_order(findings.inference))
    figure, axes = _grid(len(names), 0.55 + 0.2 * lines, 3)
    for ax, name in zip(axes, names, strict=True):
        draw_intervals(ax, findings, name, names)
        ax.tick_params(labelleft=_starts_row(ax))
    caption = (
        f"Every {percent(findings.quote.level)} interval. The heavy one is the one to quote, the "
        "vertical line is the estimate, and an arrow is an open end."
    )
    return Sheet("intervals", figure, " ".join([caption, *findings.interval_notes]))


def _distributions(findings: Findings, names: list[str]) -> Sheet:
    figure, axes = _grid(len(names), 2.6 if len(names) == 1 else 1.9, 3)
    for ax, name in zip(axes, names, strict=True):
        draw_distribution(ax, findings, name)
    _legend_below(figure, axes)
    caption = (
        "The bootstrap draws against the normal approximation. Where they are skewed or wider "
        "than the dashed curve, a normal interval misleads."
    )
    return Sheet("distribution", figure, caption)


def _sensitivity(findings: Findings, names: list[str]) -> Sheet:
    figure, axes = _grid(len(names), 2.4 if len(names) == 1 else 2.0, 3 if len(names) > 4 else 2)
    for ax, name in zip(axes, names, strict=True):
        draw_sensitivity(ax, findings, name)
    _finish(figure, axes)
    caption = (
        f"Standard errors by the fast bootstrap against the {size_name(findings)}, within two "
        "Monte Carlo errors. A curve that still rises past the chosen one, which is ringed, shows "
        "dependence that only the robust interval allows for."
    )
    return Sheet("sensitivity", figure, caption)


def _regions(findings: Findings, names: list[str]) -> Iterator[Sheet]:
    for (source, what), table in findings.further.items():
        if what == "confidence_curves":
            yield _curves(source, table, names, findings.quote.level)
        elif what == "region_surface" and not table.empty:
            yield _contours(source, table)


def _curves(source: str, curves: pd.DataFrame, wanted: list[str], level: float) -> Sheet:
    from stageboot.reporting.figures.regions import confidence_curves

    known = list(curves["parameter"].unique())
    names = [name for name in wanted if name in known] or known[:_PARAMETERS_DRAWN]
    figure, axes = _grid(len(names), 2.3, 3)
    for ax, name in zip(axes, names, strict=True):
        confidence_curves(ax, curves, name, level)
    _finish(figure, axes)
    caption = (
        f"Confidence curves of the bootstrap {source!r}: the p-value of each value of a parameter."
    )
    return Sheet(f"curves_{source}", figure, caption)


def _contours(source: str, surface: pd.DataFrame) -> Sheet:
    from stageboot.reporting.figures.regions import region_contours

    pairs = [rows for _, rows in surface.groupby(["x_parameter", "y_parameter"], sort=False)]
    figure, axes = _grid(len(pairs), 3.4 if len(pairs) == 1 else 2.5, 3)
    for ax, rows in zip(axes, pairs, strict=True):
        region_contours(ax, rows)
    _legend_below(figure, axes)
    caption = f"Joint confidence regions of the bootstrap {source!r}, for pairs of parameters."
    return Sheet(f"regions_{source}", figure, caption)


def _series_sheets(findings: Findings, settings: Figures) -> Iterator[Sheet]:
    fitted = fitted_series(findings.fit)
    known = list(dict.fromkeys(name for table in fitted.values() for name in table))
    require_known("fitted series", settings.series or (), known)
    wanted = list(dict.fromkeys(settings.series or known[:_SERIES_DRAWN]))
    more = f" {len(wanted)} of {len(known)} series are shown." if len(wanted) < len(known) else ""
    makers = {"volatility": _volatilities, "transform": _transforms, "residual": _residuals}
    for kind, maker in makers.items():
        if columns := [fitted[kind][name] for name in wanted if name in fitted.get(kind, ())]:
            sheet = maker(columns)
            yield sheet._replace(caption=sheet.caption + more)


def _volatilities(columns: list[pd.Series]) -> Sheet:
    figure, axes = _grid(len(columns), 2.2 if len(columns) == 1 else 1.35, 1)
    for ax, values in zip(axes, columns, strict=True):
        panels.volatility(ax, values)
    caption = "Fitted conditional standard deviations, in the units of the data."
    return Sheet("volatility", figure, caption)


def _transforms(columns: list[pd.Series]) -> Sheet:
    count = len(columns)
    pairs = list(islice(combinations(columns, 2), count))
    figure, axes = _grid(count + len(pairs), 2.4 if count < 4 else 1.9, 3 if count < 4 else 4)
    for ax, values in zip(axes, columns, strict=False):
        panels.uniformity(ax, values)
    for ax, pair in zip(axes[count:], pairs, strict=True):
        panels.transform_pair(ax, *pair)
    caption = (
        "The probability transforms. If the model is right, 19 bars in 20 end between the dashed "
        "lines."
    )
    together = " The dots show how the series move together." if pairs else ""
    return Sheet("transforms", figure, caption + together)


def _residuals(columns: list[pd.Series]) -> Sheet:
    figure, axes = _grid(len(columns), 2.0, 2)
    for ax, values in zip(axes, columns, strict=True):
        panels.autocorrelation(ax, values)
    _finish(figure, axes)
    caption = (
        "Autocorrelations of the standardised residuals and of their squares. If the model is "
        "right, 19 in 20 lie in the grey band."
    )
    return Sheet("residuals", figure, caption)


def _grid(count: int, row_height: float, most_columns: int) -> tuple[Figure, list[Axes]]:
    """Rows as even as they can be: four panels are two by two, not three and one."""
    rows = math.ceil(count / most_columns)
    columns = math.ceil(count / rows)
    figure = new_figure(rows * row_height + 0.15)
    grid = figure.add_gridspec(rows, columns)
    return figure, [figure.add_subplot(grid[divmod(place, columns)]) for place in range(count)]


def _starts_row(ax: Axes) -> bool:
    place = ax.get_subplotspec()
    return place is not None and place.is_first_col()


def _finish(figure: Figure, axes: list[Axes]) -> None:
    """Name the vertical axis once a row, and explain the marks once."""
    for ax in axes:
        if not _starts_row(ax):
            ax.set_ylabel("")
    _legend_below(figure, axes)


def _legend_below(figure: Figure, axes: list[Axes]) -> None:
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
