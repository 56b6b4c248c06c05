"""Whether a model's residuals are uncorrelated and its probability transforms uniform.

The p-values treat the parameters as known, so they are a guide and not exact. They are furthest
out for an AR mean fitted by least squares: under persistent volatility its error is large, and
shows as autocorrelation. That is left in, as the later stages do read those residuals.
"""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtrc, kolmogorov

from stageboot.arrays import Floats

LAGS = 10
FAMILY_SIZE = 0.05

# For a rejected check: a setting of the margins, its values that are often to blame, and advice.
_REMEDIES: list[tuple[str, str, list[Any], str]] = [
    ("residuals", "joint", [False], "joint: true (a few wild days can decide a mean in steps)"),
    ("residuals", "lags", [0], "lags: 1"),
    ("squares", "variance", ["arch", "garch"], "variance: gjr"),
    ("uniformity", "variance", ["arch", "garch"], "variance: gjr"),
    ("uniformity", "innovations", ["normal", "t"], "innovations: skewed_t"),
    ("quantile_dependence", "copula", ["clayton", "gumbel", "frank", "gaussian"], "copula: t"),
    ("constant_dependence", "dynamics", ["constant"], "dynamics: gas (or dcc)"),
]


def autocorrelations(values: Floats, lags: int) -> Floats:
    """At lags 1 to `lags`."""
    centred = values - values.mean()
    products = [centred[lag:] @ centred[:-lag] for lag in range(1, lags + 1)]
    return np.array(products) / (centred @ centred)


def ljung_box(values: Floats, lags: int) -> tuple[float, float]:
    """The statistic for no autocorrelation up to `lags`, and its chi-square p-value."""
    n = len(values)
    terms = autocorrelations(values, lags) ** 2 / (n - np.arange(1, lags + 1))
    statistic = n * (n + 2) * terms.sum()
    return statistic, chdtrc(lags, statistic)


def kolmogorov_smirnov(transforms: Floats) -> tuple[float, float]:
    """The largest distance from the uniform distribution function, and its asymptotic p-value."""
    n = len(transforms)
    above = np.arange(1, n + 1) / n - np.sort(transforms)
    distance = max(above.max(), 1 / n - above.min())
    return distance, kolmogorov(n**0.5 * distance)


def model_checks(
    fitted: Mapping[Any, Mapping[str, Floats]], copula: Iterable[tuple[str, float, float]] = ()
) -> pd.DataFrame:
    """A row for each check of `Model.fitted_series`, and for each of the `copula`'s.

    `check` is `residuals`, `squares` or `uniformity`. A check is `rejected` if its p-value is
    below FAMILY_SIZE divided by the number of checks, so that many series raise no more false
    alarms than one.
    """
    rows: list[tuple[str, str, int | None, float, float]] = []
    for series, residuals in fitted.get("residual", {}).items():
        lags = max(min(LAGS, len(residuals) // 5), 1)
        rows.append((series, "residuals", lags, *ljung_box(residuals, lags)))
        rows.append((series, "squares", lags, *ljung_box(residuals**2, lags)))
    for series, transforms in fitted.get("transform", {}).items():
        rows.append((series, "uniformity", None, *kolmogorov_smirnov(transforms)))
    rows += [("copula", name, None, statistic, p_value) for name, statistic, p_value in copula]
    types = {"series": str, "check": str, "lags": "Int64", "statistic": float, "p_value": float}
    table = pd.DataFrame(rows, columns=list(types)).astype(types)
    return table.assign(rejected=table["p_value"] * len(table) < FAMILY_SIZE)


def remedy(rejected: Iterable[str], settings: Mapping[str, Any]) -> str:
    """A sentence to append, on what to change in a model with these settings; or nothing."""
    failed = set(rejected)
    changes = dict.fromkeys(
        advice
        for check, key, suspects, advice in _REMEDIES
        if check in failed and settings.get(key) in suspects
    )
    return f" Try {'; '.join(changes)}." if changes else ""
