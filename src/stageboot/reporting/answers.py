"""What a report shows beyond the parameters: fit, paths, forecasts, risk and the copula's shape."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import combinations, permutations

import numpy as np
import pandas as pd

from stageboot.inference.estimate import Estimate
from stageboot.inference.intervals.resampled import Resampled
from stageboot.outputs import likelihood, paths
from stageboot.outputs.described import Described, Meaningless

MOST_SERIES_IN_ROWS = 5
"""With more, a heat map stands in for a row or a panel for each pair."""

_PANELS = 4


@dataclass(frozen=True)
class Answers:
    """A table is empty if it was not asked for, or the model has none."""

    bands: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    """Some paths by date: estimate and, if a bootstrap drew parameters, lower and upper."""
    forecasts: pd.DataFrame = field(default_factory=pd.DataFrame)
    risk: pd.DataFrame = field(default_factory=pd.DataFrame)
    past_risk: pd.DataFrame = field(default_factory=pd.DataFrame)
    quantile_dependence: pd.DataFrame = field(default_factory=pd.DataFrame)
    correlations: pd.DataFrame = field(default_factory=pd.DataFrame)
    """Of many series, each pair's mean over the sample."""
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    cautions: Sequence[str] = ()


def modelled_series(fit: Estimate) -> tuple[str, ...]:
    return fit.space.series if isinstance(fit.space, Described) else ()


def drawn_paths(fit: Estimate, wanted: Sequence[str] | None) -> list[str]:
    """The volatilities of the `wanted` series, and a few other paths that move."""
    if not isinstance(fit.space, Described):
        return []
    series, known = fit.space.series, fit.space.ranges()
    shown = list(wanted or series[:_PANELS])
    unshown = tuple(
        f".{a}.{b}" for a, b in permutations(series, 2) if (a, b) not in combinations(shown, 2)
    )
    parts = ("mean", "volatility", "residual", "transform")
    own = {f"{name}.{part}" for name in series for part in parts}
    # A path with a parameter's name is that parameter. The DCC's correlation has two names.
    own |= {*fit.names, *(["copula.rho"] if "dcc.a" in fit.names else [])}
    others = [name for name in known if name not in own and not name.endswith(unshown)]
    volatilities = [name for one in shown if (name := f"{one}.volatility") in known]
    return volatilities + others[:_PANELS]


def path_bands(
    fit: Estimate, boot: Resampled | None, names: Sequence[str], level: float
) -> dict[str, pd.DataFrame]:
    if boot is None:
        return {name: paths.paths(fit, name).set_axis(["estimate"], axis=1) for name in names}
    return {name: paths.path_band(boot, name, level) for name in names}


def mean_correlations(series: Sequence[str], table: pd.DataFrame) -> pd.DataFrame:
    """From the table of paths."""
    found, means = np.full((len(series),) * 2, np.nan), table.mean().to_dict()
    for (i, a), (j, b) in combinations(enumerate(series), 2):
        found[i, j] = found[j, i] = means.get(
            f"dcc.rho.{a}.{b}", means.get(f"copula.rho.{a}.{b}", np.nan)
        )
    is_shown = len(series) > MOST_SERIES_IN_ROWS and not np.isnan(found).all()
    return pd.DataFrame(found, index=series, columns=series) if is_shown else pd.DataFrame()


def fit_statistics(fit: Estimate) -> str:
    try:
        found = likelihood.statistics(fit)
    except Meaningless as error:
        return f"There is no log-likelihood: {error}"
    return "Log-likelihood {loglik:,.2f}, AIC {aic:,.2f}, BIC {bic:,.2f}.".format(**found)


def about_pairs(fit: Estimate, names: pd.Series) -> pd.Series:
    """Which of these quantities belong to a pair among many series."""
    series = modelled_series(fit)
    ends = [f".{a}.{b}" for i, a in enumerate(series) for b in series[i:]]
    return names.str.endswith(tuple(ends)) & (len(series) > MOST_SERIES_IN_ROWS)
