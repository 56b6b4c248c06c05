"""The usual table of a two-pass regression. Variances have no correction for degrees of freedom."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from stageboot.arrays import Floats
from stageboot.estimation.singular import least_singular_value


def two_pass_tables(
    assets: Sequence[str],
    returns: Floats,
    factors: Floats,
    weights: Floats,
    params: pd.Series,
    std_errors: pd.Series,
    *,
    gls: bool,
) -> dict[str, pd.DataFrame]:
    """From returns (assets, n) with NaN in their gaps, and factors (K, n)."""
    size = len(assets) * (len(factors) + 1)
    first, premia = params.to_numpy()[:size].reshape(len(assets), -1), params.to_numpy()[size:]
    loadings = np.vstack([np.ones(len(assets)), first[:, 1:].T])[-len(premia) :]
    present = ~np.isnan(returns)
    counts = present @ weights
    means = np.nan_to_num(returns) @ weights / counts
    deviations = np.nan_to_num(returns - means[:, None]) / counts[:, None]
    known_betas = (deviations * weights) @ deviations.T
    shanken = _shanken(returns, factors, weights, first, premia[-len(factors) :])
    metric: Any = np.linalg.inv(known_betas) if gls else np.eye(len(assets))
    effects = np.linalg.solve(loadings @ metric @ loadings.T, loadings @ metric)
    errors = means - premia @ loadings
    return {
        "premia": pd.DataFrame(
            {
                "parameter": params.index[size:],
                "estimate": premia,
                "std_error": std_errors.to_numpy()[size:],
                "fama_macbeth": np.sqrt(np.vecdot(effects @ known_betas, effects)),
                "shanken": np.sqrt(np.vecdot(effects @ shanken, effects)),
            }
        ),
        "pricing_errors": pd.DataFrame(
            {
                "asset": list(assets),
                "rows": present.sum(axis=1),
                "mean_return": means,
                "fitted": means - errors,
                "pricing_error": errors,
            }
        ),
        "cross_section": pd.DataFrame(
            [_r_squared(means, errors, metric) | _pricing_test(means, loadings, shanken)]
        ),
    }


def _shanken(
    returns: Floats, factors: Floats, weights: Floats, first: Floats, premia: Floats
) -> Floats:
    """The covariance of mean returns less estimated betas times the factors' true premia.

    Without gaps it is (B Var(f) B' + (1 + c) Var(residuals)) / n, with c = premia' inv(Var(f))
    premia. With gaps, each asset's mean and betas come from its own rows.
    """
    present = 1.0 * ~np.isnan(returns)
    residuals = np.nan_to_num(returns - first[:, :1] - first[:, 1:] @ factors)
    common, exposure = np.empty((2, *returns.shape))
    for asset, own in enumerate(present):
        count = own @ weights
        centred = own * (factors - (factors @ (own * weights) / count)[:, None])
        common[asset] = first[asset, 1:] @ centred / count
        tilt = np.linalg.solve((centred * weights) @ centred.T, premia)
        exposure[asset] = own / count - tilt @ centred

    def products(rows: Floats) -> Floats:
        return (rows * weights) @ rows.T

    overlap = products(present)
    noise = products(residuals) / np.where(overlap > 0, overlap, np.inf)
    return products(common) + noise * products(exposure)


def _r_squared(means: Floats, errors: Floats, metric: Floats) -> dict[str, float]:
    """Against one mean for all assets, under the second pass's weights."""
    if np.ptp(means) == 0:
        return {}
    spread = means - metric.sum(axis=0) @ means / metric.sum()
    return {"r_squared": float(1 - errors @ metric @ errors / (spread @ metric @ spread))}


def _pricing_test(means: Floats, loadings: Floats, covariance: Floats) -> dict[str, float | str]:
    """That all pricing errors are zero: portfolios without any loading should earn nothing."""
    df = len(means) - len(loadings)
    if not df:
        return {"note": "No test: with as many premia as assets, every pricing error is zero."}
    neutral = np.linalg.qr(loadings.T, mode="complete")[0][:, -df:].T
    earned, variance = neutral @ means, neutral @ covariance @ neutral.T
    if least_singular_value(variance) < 1e-10 or np.linalg.eigvalsh(variance)[0] <= 0:
        return {
            "note": "No test: the pricing errors' covariance cannot be inverted. There are too "
            "many assets for the rows that they share, or some are combinations of others."
        }
    statistic = float(earned @ np.linalg.solve(variance, earned))
    return {"chi_squared": statistic, "df": df, "p_value": float(special.chdtrc(df, statistic))}
