"""What a model says of each row of the sample, and of the rows that follow."""

from collections.abc import Sequence
from typing import cast

import numpy as np

from stageboot.arrays import Floats
from stageboot.errors import InputError, suggestion
from stageboot.inference.estimate import Estimate
from stageboot.inference.intervals.resampled import Resampled
from stageboot.inference.staged_estimate import StagedEstimate
from stageboot.lazy import pd
from stageboot.outputs.bands import band
from stageboot.outputs.described import described
from stageboot.outputs.settings import Forecast

_MOST_SERIES_WITH_PAIRS = 10


def dates(fit: Estimate) -> "pd.Index":
    """The labels of the rows that are observations."""
    data: object = fit.data
    if isinstance(data, pd.DataFrame | pd.Series):
        return data.index[-fit.n :]
    rows = len(np.asarray(next(iter(fit.data.values())))) if fit.data else fit.n
    return pd.RangeIndex(rows - fit.n, rows)


def paths(fit: Estimate, wanted: str | Sequence[str] | None = None) -> "pd.DataFrame":
    model = described(fit, "paths")
    if wanted is None:
        few = len(model.series) <= _MOST_SERIES_WITH_PAIRS
        pairwise = ("hedge.", "copula.kendall_tau.", "copula.tail_dependence.")
        wanted = [name for name in model.ranges() if few or not name.startswith(pairwise)]
    at = model.at(fit.estimates[None], cast(StagedEstimate, fit).weights[None])
    names = _known(fit, [wanted] if isinstance(wanted, str) else wanted)
    return pd.DataFrame({name: model.path(at, name)[0] for name in names}, index=dates(fit))


def path_band(boot: Resampled, name: str, level: float) -> "pd.DataFrame":
    model = described(boot.fit, "paths")
    kind = model.ranges()[_known(boot.fit, [name])[0]]
    found = band(boot, lambda params: model.path(model.at(params), name), [kind], level)
    table = pd.DataFrame(_columns(found), index=dates(boot.fit))
    return table.rename_axis(columns=f"{name}: pointwise {100 * level:g}%")


def forecasts(fit: Estimate, settings: Forecast) -> "pd.DataFrame":
    model = described(fit, "forecasts")
    found = model.forecasts(model.at(fit.estimates[None]), settings.horizon)
    days = pd.RangeIndex(1, settings.horizon + 1, name="horizon")
    return pd.DataFrame({name: values[0] for name, values in found.items()}, index=days)


def forecast_bands(boot: Resampled, settings: Forecast, level: float) -> "pd.DataFrame":
    model, table = described(boot.fit, "forecasts"), forecasts(boot.fit, settings)

    def compute(params: Floats) -> Floats:
        return np.hstack(list(model.forecasts(model.at(params), settings.horizon).values()))

    ranges = model.ranges()
    kinds = [ranges[name] for name in table for _ in table.index]
    rows = pd.MultiIndex.from_product([table.columns, table.index], names=["quantity", "horizon"])
    return pd.DataFrame(_columns(band(boot, compute, kinds, level, run=len(table))), index=rows)


def _known(fit: Estimate, names: Sequence[str]) -> Sequence[str]:
    known = described(fit, "paths").ranges()
    for name in names:
        if name not in known:
            raise InputError(f"there is no path {name!r}. {suggestion(name, known)}")
    return names


def _columns(found: Sequence[Floats]) -> dict[str, Floats]:
    return dict(zip(("estimate", "lower", "upper"), found, strict=True))
