"""The figures of an analysis: which panels each has, and its caption."""

from collections.abc import Iterator, Sequence
from itertools import combinations, islice

import pandas as pd
from matplotlib.axes import Axes

from stageboot.reporting.figures import panels
from stageboot.reporting.figures.answer_sheets import answer_sheets
from stageboot.reporting.figures.grids import Sheet, finish, legend_below, panel_grid, starts_row
from stageboot.reporting.figures.settings import MOST_PANELS, Figures
from stageboot.reporting.figures.style import styled
from stageboot.reporting.findings import Findings, fitted_series, has_draws, require_known
from stageboot.reporting.tables.result_tables import percent
from stageboot.reporting.text.advice import size_name

_PARAMETERS_DRAWN, _SERIES_DRAWN = 6, 4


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
        sheets += [
            *_regions(findings, names),
            *answer_sheets(findings.answers, findings.quote.level),
        ]
        drawn = {sheet.name for sheet in sheets}
        return [*sheets, *_series_sheets(findings, settings, banded="volatility" in drawn)]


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
    figure, axes = panel_grid(
        len(names), 2.4 if len(names) == 1 else 2.0, 3 if len(names) > 4 else 2
    )
    for ax, name in zip(axes, names, strict=True):
        draw_periods(ax, findings, name)
    finish(figure, axes)
    caption = (
        "Why some robust intervals are much wider: the estimate in each period of the sample, to "
        "first order. If the usual interval were right, 19 periods in 20 would lie in the band."
    )
    return Sheet("periods", figure, caption)


def _intervals(findings: Findings, names: list[str]) -> Sheet:
    lines = len(panels.interval_order(findings.inference))
    figure, axes = panel_grid(len(names), 0.55 + 0.2 * lines, 3)
    for ax, name in zip(axes, names, strict=True):
        draw_intervals(ax, findings, name, names)
        ax.tick_params(labelleft=starts_row(ax))
    caption = (
        f"Every {percent(findings.quote.level)} interval. The heavy one is the one to quote, the "
        "vertical line is the estimate, and an arrow is an open end."
    )
    return Sheet("intervals", figure, " ".join([caption, *findings.interval_notes]))


def _distributions(findings: Findings, names: list[str]) -> Sheet:
    figure, axes = panel_grid(len(names), 2.6 if len(names) == 1 else 1.9, 3)
    for ax, name in zip(axes, names, strict=True):
        draw_distribution(ax, findings, name)
    legend_below(figure, axes)
    caption = (
        "The bootstrap draws against the normal approximation. Where they are skewed or wider "
        "than the dashed curve, a normal interval misleads."
    )
    return Sheet("distribution", figure, caption)


def _sensitivity(findings: Findings, names: list[str]) -> Sheet:
    figure, axes = panel_grid(
        len(names), 2.4 if len(names) == 1 else 2.0, 3 if len(names) > 4 else 2
    )
    for ax, name in zip(axes, names, strict=True):
        draw_sensitivity(ax, findings, name)
    finish(figure, axes)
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
    figure, axes = panel_grid(len(names), 2.3, 3)
    for ax, name in zip(axes, names, strict=True):
        confidence_curves(ax, curves, name, level)
    finish(figure, axes)
    caption = (
        f"Confidence curves of the bootstrap {source!r}: the p-value of each value of a parameter."
    )
    return Sheet(f"curves_{source}", figure, caption)


def _contours(source: str, surface: pd.DataFrame) -> Sheet:
    from stageboot.reporting.figures.regions import region_contours

    pairs = [rows for _, rows in surface.groupby(["x_parameter", "y_parameter"], sort=False)]
    figure, axes = panel_grid(len(pairs), 3.4 if len(pairs) == 1 else 2.5, 3)
    for ax, rows in zip(axes, pairs, strict=True):
        region_contours(ax, rows)
    legend_below(figure, axes)
    caption = f"Joint confidence regions of the bootstrap {source!r}, for pairs of parameters."
    return Sheet(f"regions_{source}", figure, caption)


def _series_sheets(findings: Findings, settings: Figures, *, banded: bool) -> Iterator[Sheet]:
    fitted = fitted_series(findings.fit)
    known = list(dict.fromkeys(name for table in fitted.values() for name in table))
    require_known("fitted series", settings.series or (), known)
    wanted = list(dict.fromkeys(settings.series or known[:_SERIES_DRAWN]))
    more = f" {len(wanted)} of {len(known)} series are shown." if len(wanted) < len(known) else ""
    makers = {"volatility": _volatilities, "transform": _transforms, "residual": _residuals}
    for kind, maker in list(makers.items())[banded:]:
        if columns := [fitted[kind][name] for name in wanted if name in fitted.get(kind, ())]:
            sheet = maker(columns)
            yield sheet._replace(caption=sheet.caption + more)


def _volatilities(columns: list[pd.Series]) -> Sheet:
    figure, axes = panel_grid(len(columns), 2.2 if len(columns) == 1 else 1.35, 1)
    for ax, values in zip(axes, columns, strict=True):
        panels.volatility(ax, values)
    caption = "Fitted conditional standard deviations, in the units of the data."
    return Sheet("volatility", figure, caption)


def _transforms(columns: list[pd.Series]) -> Sheet:
    count = len(columns)
    pairs = list(islice(combinations(columns, 2), count))
    figure, axes = panel_grid(count + len(pairs), 2.4 if count < 4 else 1.9, 3 if count < 4 else 4)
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
    figure, axes = panel_grid(len(columns), 2.0, 2)
    for ax, values in zip(axes, columns, strict=True):
        panels.autocorrelation(ax, values)
    finish(figure, axes)
    caption = (
        "Autocorrelations of the standardised residuals and of their squares. If the model is "
        "right, 19 in 20 lie in the grey band."
    )
    return Sheet("residuals", figure, caption)
