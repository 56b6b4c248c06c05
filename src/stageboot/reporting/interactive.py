"""What the printing and plotting methods of fits and bootstraps do."""

from typing import TYPE_CHECKING, Any

import pandas as pd

from stageboot.errors import InputError
from stageboot.inference.estimate import sandwich_kind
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

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from stageboot.inference.estimate import Fit
    from stageboot.results.bootstrap import Bootstrap

_SERIES_NAMES = {"volatility": "volatilities", "residual": "residuals", "transform": "transforms"}


def fit_summary(fit: "Fit", level: float, kind: str | None, sandwich: dict[str, Any]) -> Summary:
    settings = Sandwich(**sandwich)
    inference = fit.interval_table([level], settings, {})
    return summarise(
        Findings(fit, inference, sandwich=settings, kind=sandwich_kind(kind, settings))
    )


def bootstrap_summary(boot: "Bootstrap", level: float, kind: str | None) -> Summary:
    kind = kind or boot.default_kind
    # The draws' own standard errors come with any kind but the robust one.
    kinds = ["normal", kind] if kind == ROBUST and has_draws(boot) else [kind]
    return summarise(_findings(boot, level, kinds))


def plot_periods(fit: "Fit", name: str | None, ax: "Axes | None") -> "Axes":
    from stageboot.reporting.figures import sheets
    from stageboot.reporting.figures.style import styled

    findings = Findings(fit, fit.interval_table([USUAL_LEVEL], Sandwich(), {}))
    name = findings.last_stage_first(fit.names)[0] if name is None else name
    require_known("parameter", [name], findings.estimates.index)
    with styled():
        sheets.draw_periods(ax := _axes(ax), findings, name)
        return _with_legend(ax)


def plot_bootstrap(
    what: str, boot: "Bootstrap", name: str | None, ax: "Axes | None", level: float = USUAL_LEVEL
) -> "Axes":
    """`what` is `distribution`, `intervals` or `sensitivity`."""
    from stageboot.reporting.figures import sheets
    from stageboot.reporting.figures.style import styled

    if what == "distribution" and not has_draws(boot):
        raise InputError(f"the method {boot.options.method!r} draws no parameters to plot.")
    more = {"sensitivity": boot.sensitivity()} if what == "sensitivity" else {}
    kinds = boot.kinds if what == "intervals" else [boot.default_kind]
    findings = _findings(boot, level, kinds, **more)
    name = findings.last_stage_first(boot.fit.names)[0] if name is None else name
    require_known("parameter", [name], findings.estimates.index)
    with styled():
        ax = _axes(ax)
        getattr(sheets, f"draw_{what}")(ax, findings, name)
        return _with_legend(ax)


def plot_series(panel: str, kind: str, fit: "Fit", names: list[Any], ax: "Axes | None") -> "Axes":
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


def _findings(boot: "Bootstrap", level: float, kinds: Any, **more: Any) -> Findings:
    fit, source, functions = boot.fit, boot.options.method, boot.options.functions
    sandwich = boot.options.sandwich or Sandwich()
    parts = [
        fit.interval_table([level], sandwich, functions),
        boot.interval_table(source, [level], kinds, functions),
    ]
    return Findings(fit, pd.concat(parts, ignore_index=True), {source: boot}, sandwich, **more)


def _axes(ax: "Axes | None") -> "Axes":
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.subplots(figsize=(6, 3.2), layout="constrained")[1]


def _with_legend(ax: "Axes") -> "Axes":
    if ax.get_legend_handles_labels()[0]:
        ax.legend()
    return ax
