"""What the printing and plotting methods of fits and bootstraps do."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import pandas as pd

from stageboot.errors import InputError
from stageboot.inference.intervals.first_order import sandwich_kind, sandwich_table
from stageboot.inference.intervals.from_draws import ROBUST
from stageboot.inference.options import Sandwich
from stageboot.reporting.findings import (
    USUAL_LEVEL,
    Findings,
    fitted_series,
    has_draws,
    require_known,
)
from stageboot.reporting.text.summary import Summary, summarise
from stageboot.results.bootstrap import Bootstrap
from stageboot.results.fit import Fit
from stageboot.results.wrapper import inner

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SERIES_NAMES = {"volatility": "volatilities", "residual": "residuals", "transform": "transforms"}


def fit_summary(fit: Fit[Any], level: float, kind: str | None, sandwich: Sandwich) -> Summary:
    inference, kind = (
        sandwich_table(inner(fit), [level], sandwich, {}),
        sandwich_kind(kind, sandwich),
    )
    return summarise(Findings(fit, inference, sandwich=sandwich, kind=kind))


def bootstrap_summary(boot: Bootstrap[Any], level: float, kind: str | None) -> Summary:
    kind = kind or inner(boot).default_kind
    # The draws' own standard errors come with any kind but the robust one.
    kinds = ["normal", kind] if kind == ROBUST and has_draws(inner(boot)) else [kind]
    return summarise(_findings(boot, level, kinds))


def plot_periods(fit: Fit[Any], name: str | None, ax: "Axes | None") -> "Axes":
    from stageboot.reporting.figures import sheets
    from stageboot.reporting.figures.style import styled

    findings = Findings(fit, sandwich_table(inner(fit), [USUAL_LEVEL], Sandwich(), {}))
    name = findings.last_stage_first(inner(fit).names)[0] if name is None else name
    require_known("parameter", [name], findings.estimates.index)
    with styled():
        sheets.draw_periods(ax := _axes(ax), findings, name)
        return _with_legend(ax)


def plot_bootstrap(
    what: str, boot: Bootstrap[Any], name: str | None, ax: "Axes | None", level: float = USUAL_LEVEL
) -> "Axes":
    """`what` is `distribution`, `intervals` or `sensitivity`."""
    from stageboot.reporting.figures import sheets
    from stageboot.reporting.figures.style import styled

    drawn = inner(boot)
    if what == "distribution" and not has_draws(drawn):
        raise InputError(f"the method {drawn.options.method!r} draws no parameters to plot.")
    more = {"sensitivity": boot.sensitivity()} if what == "sensitivity" else {}
    kinds = boot.kinds if what == "intervals" else [drawn.default_kind]
    findings = _findings(boot, level, kinds, **more)
    name = findings.last_stage_first(drawn.fit.names)[0] if name is None else name
    require_known("parameter", [name], findings.estimates.index)
    with styled():
        ax = _axes(ax)
        getattr(sheets, f"draw_{what}")(ax, findings, name)
        return _with_legend(ax)


def plot_series(
    panel: str, kind: str, fit: Fit[Any], names: list[Any], ax: "Axes | None"
) -> "Axes":
    """A `panel` of fitted series of one `kind`. A name of None is the next series in order."""
    from stageboot.reporting.figures import panels
    from stageboot.reporting.figures.style import styled

    table = fitted_series(fit).get(kind)
    if table is None:
        raise InputError(f"{type(fit.model).__name__} has no {_SERIES_NAMES[kind]} to plot.")
    chosen = [table.columns[0] if name is None else name for name in names]
    require_known("fitted series", chosen, table.columns)
    with styled():
        ax = _axes(ax)
        getattr(panels, panel)(ax, *(table[name] for name in chosen))
        return _with_legend(ax)


def _findings(result: Bootstrap[Any], level: float, kinds: Sequence[str], **more: Any) -> Findings:
    boot = inner(result)
    source, functions = boot.options.method, boot.options.functions
    sandwich = boot.options.sandwich or Sandwich()
    parts = [
        sandwich_table(boot.fit, [level], sandwich, functions),
        boot.interval_table(source, [level], kinds, functions),
    ]
    inference = pd.concat(parts, ignore_index=True)
    return Findings(result.fit, inference, {source: boot}, sandwich, **more)


def _axes(ax: "Axes | None") -> "Axes":
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.subplots(figsize=(6, 3.2), layout="constrained")[1]


def _with_legend(ax: "Axes") -> "Axes":
    if ax.get_legend_handles_labels()[0]:
        ax.legend()
    return ax
