"""A portfolio's value at risk and expected shortfall, as positive losses."""

import math
import warnings
from collections.abc import Sequence

import numpy as np

from stageboot.arrays import Floats
from stageboot.errors import BootstrapWarning, InputError
from stageboot.inference.estimate import Estimate
from stageboot.inference.intervals.resampled import Resampled
from stageboot.lazy import pd
from stageboot.outputs.bands import band
from stageboot.outputs.described import Described, described
from stageboot.outputs.paths import dates
from stageboot.outputs.settings import Risk

MEASURES = ("value_at_risk", "expected_shortfall")

# The estimate pools this many simulations. Each replicate repeats only the first, since most of
# the simulation's error is the same in all, and cancels from their deviations.
_ROUNDS = 40
_DRAWS_IN_TAIL, _FEWEST_DRAWS = 100, 10_000
_NOISE_TO_WARN = 0.2


def risk(fit: Estimate, settings: Risk) -> "pd.DataFrame":
    """A row for each tail and measure: its estimate, and that estimate's simulation error."""
    model = described(fit, "measures of risk")
    if (exact := _exact(model, fit.estimates[None], settings)) is not None:
        estimate, noise = exact[0], np.zeros(exact.shape[1])
    else:
        rounds = [_simulated(model, fit.estimates[None], settings, i)[0] for i in range(_ROUNDS)]
        estimate = _measures(np.concatenate(rounds), settings.tails, window=0.05)
        apart = [_measures(one, settings.tails) for one in rounds]
        noise = np.std(apart, axis=0, ddof=1) / math.sqrt(_ROUNDS)
    if not np.isfinite(estimate).all():
        raise InputError("the fitted model explodes within this horizon, so its risk is infinite.")
    rows = pd.MultiIndex.from_product([settings.tails, MEASURES], names=["tail", "quantity"])
    return pd.DataFrame({"estimate": estimate, "simulation_error": noise}, index=rows)


def risk_bands(boot: Resampled, settings: Risk, level: float) -> "pd.DataFrame":
    model, table = described(boot.fit, "measures of risk"), risk(boot.fit, settings)

    def compute(params: Floats) -> Floats:
        if (exact := _exact(model, params, settings)) is not None:
            return exact
        return np.array([_measures(x, settings.tails) for x in _simulated(model, params, settings)])

    estimate = table["estimate"].to_numpy()
    _, lower, upper = band(boot, compute, ["real"], level, estimate)
    if (share := (table["simulation_error"] / (upper - lower)).max()) > _NOISE_TO_WARN:
        text = f"the simulation's error is {share:.0%} of an interval, as the tails are very heavy."
        warnings.warn(text, BootstrapWarning, stacklevel=3)
    return table.assign(lower=lower, upper=upper)[
        ["estimate", "lower", "upper", "simulation_error"]
    ]


def past_risk(fit: Estimate, settings: Risk) -> "pd.DataFrame":
    """By date: the portfolio's return, its one-row value at risk in the first tail, and whether
    the loss exceeded it."""
    model = described(fit, "measures of risk")
    at, shares = model.at(fit.estimates[None]), settings.shares(model.series)
    returns, quantiles = model.past_risk(at, shares, settings.tails[0])
    columns = {"return": returns, "value_at_risk": -quantiles, "exceeded": returns < quantiles}
    return pd.DataFrame(columns, index=dates(fit))


def _exact(model: Described, params: Floats, settings: Risk) -> Floats | None:
    """The shortfall is the mean quantile in the tail, by Gauss-Laguerre in the log level."""
    shares = settings.shares(model.series)
    if settings.horizon > 1:
        return None
    nodes, weights = np.polynomial.laguerre.laggauss(48)
    logs = np.log(settings.tails)[:, None] - np.append(0, nodes)
    if (found := model.exact_quantiles(model.at(params), shares, logs.ravel())) is None:
        return None
    found = -found.reshape(len(params), *logs.shape)
    return np.dstack([found[:, :, 0], found[:, :, 1:] @ weights]).reshape(len(params), -1)


def _simulated(model: Described, params: Floats, settings: Risk, seed: int = 0) -> list[Floats]:
    draws = max(round(_DRAWS_IN_TAIL / min(settings.tails)), _FEWEST_DRAWS)
    shares = settings.shares(model.series)
    return list(model.simulated_returns(model.at(params), shares, settings.horizon, draws, seed))


def _measures(returns: Floats, tails: Sequence[float], window: float = 0.3) -> Floats:
    """A quantile is a mean of the order statistics near it, which moves smoothly."""
    if np.isnan(returns).any():
        return np.full(2 * len(tails), np.nan)
    losses, found = -np.sort(returns), []
    for count in (round(tail * len(returns)) for tail in tails):
        near = round(window * count)
        found += [losses[count - near : count + near].mean(), losses[:count].mean()]
    return np.array(found)
