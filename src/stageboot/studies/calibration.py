"""How often a user's own intervals cover, if the fitted model is the true one."""

import json
import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from statistics import NormalDist
from typing import Any

import numpy as np

from stageboot.arrays import Floats
from stageboot.errors import EstimationError, InputError
from stageboot.inference.intervals.first_order import sandwich_table
from stageboot.inference.intervals.from_draws import normal_quantile
from stageboot.inference.methods.replicates import replicator_for
from stageboot.inference.options import Options, Sandwich, kinds_among
from stageboot.lazy import pd
from stageboot.models.base import Model
from stageboot.resampling.schemes import Scheme
from stageboot.results.fit import Fit, bootstrap_of
from stageboot.results.wrapper import inner
from stageboot.studies.cells import percent
from stageboot.studies.trials import BOOKKEEPING, Trial, run_trials

# Every trial also forms its intervals at these levels, to find the level at which they first cover.
_LADDER = (0.2, 0.7, 0.9, 0.95, 0.99, 0.999)
_INTERVAL = ["parameter", "source", "interval"]


@dataclass(frozen=True)
class Recipe:
    """One of the user's bootstraps."""

    scheme: Scheme
    options: Options
    replications: int


@dataclass(frozen=True)
class Inference:
    """All that the user asks of a fit. Without `kinds`, every kind of interval on offer."""

    bootstraps: Mapping[str, Recipe]
    levels: Sequence[float] = (0.95,)
    kinds: Collection[str] | None = None
    sandwich: Sandwich = field(default_factory=Sandwich)
    functions: Mapping[str, str] = field(default_factory=dict)


def run_calibration(
    fit: Fit[Model], inference: Inference, seed: int, numbers: range
) -> "pd.DataFrame":
    """A trial simulates, refits and repeats the inference, with automatic lengths chosen anew."""
    functions, ladder = inference.functions, sorted({*inference.levels, *_LADDER})
    quantities = inner(fit).all_quantities(functions)
    truth = dict(zip(quantities.names, quantities.values(inner(fit).estimates), strict=True))

    def run(trial: Trial) -> dict[str, float]:
        refit = _refit(fit, trial)
        tables = [sandwich_table(inner(refit), ladder, inference.sandwich, functions)]
        for name, recipe in inference.bootstraps.items():
            replicator = replicator_for(inner(refit), recipe.scheme, _for_intervals(recipe.options))
            replicates = trial.run(replicator, recipe.replications)
            boot = inner(bootstrap_of(refit, replicator, replicates, trial.seed))
            kinds = kinds_among(boot.kinds, inference.kinds)
            tables.append(boot.interval_table(name, ladder, kinds, functions))
        return dict(_scored(pd.concat(tables), truth, ladder, inference.levels))

    return run_trials({"fitted": run}, seed, numbers.start, numbers.stop)


def _for_intervals(options: Options) -> Options:
    """Without the tests, unless they decide how units are drawn. A test that is refused on some
    sample would otherwise discard it."""
    if options.probabilities == "restricted":
        return options
    return options.model_copy(update={"tests": {}})


def _refit(fit: Fit[Model], trial: Trial) -> Fit[Model]:
    try:
        return fit.model.estimate(fit.model.simulate(fit, trial.rng))
    except InputError as error:
        raise EstimationError(f"the simulated sample cannot be used: {error}") from None


def _scored(
    table: "pd.DataFrame", truth: Mapping[str, float], ladder: list[float], levels: Sequence[float]
) -> Iterator[tuple[str, float]]:
    """Whether each interval covers, its length, and the level that it needs to cover."""
    sets: dict[tuple[str, str, str], tuple[Floats, Floats]] = {}
    columns = (table[name].tolist() for name in [*_INTERVAL, "level", "lower", "upper", "status"])
    for parameter, source, kind, level, lower, upper, status in zip(*columns, strict=True):
        if (key := (parameter, source, kind)) not in sets:
            sets[key] = np.full(len(ladder), np.nan), np.zeros(len(ladder))
        (gaps, lengths), rung = sets[key], ladder.index(level)
        # A set may come in pieces. Its gap is the truth's distance from the nearest; <= 0 inside.
        if status == "empty":
            gaps[rung] = np.inf
        elif not math.isnan(lower) and not math.isnan(upper):
            gap = max(lower - truth[parameter], truth[parameter] - upper)
            gaps[rung] = np.fmin(gaps[rung], gap)
            lengths[rung] += upper - lower
    heights = [normal_quantile(level) for level in ladder]
    for key, (gaps, lengths) in sets.items():
        yield _name(key, "needs"), _first_covering_level(gaps, heights)
        for level in levels:
            gap, length = gaps[ladder.index(level)], lengths[ladder.index(level)]
            yield _name(key, "covers", level), math.nan if math.isnan(gap) else gap <= 0
            yield _name(key, "length", level), math.nan if math.isnan(gap) else length


def _first_covering_level(gaps: Floats, heights: Sequence[float]) -> float:
    """Interpolated on the normal scale, which is exact for a normal interval. inf if none does."""
    covers = gaps <= 0
    if not covers.any():
        return math.nan if np.isnan(gaps).all() else math.inf
    rung = int(covers.argmax())
    height = heights[rung]
    if rung and np.isfinite(gaps[rung - 1 : rung + 1]).all():
        height -= (height - heights[rung - 1]) * gaps[rung] / (gaps[rung] - gaps[rung - 1])
    return 2 * NormalDist().cdf(height) - 1


def _name(interval: Sequence[str], *what: Any) -> str:
    return json.dumps([*interval, *what])


def summarise_calibration(trials: "pd.DataFrame") -> "pd.DataFrame":
    """A row for each interval and level. A trial that gives no such interval is not counted.

    The length is a median, because a confidence set can be unbounded.
    """
    kept = trials[trials["discarded"] == ""].drop(columns=list(BOOKKEEPING))
    if len(kept) == 0:
        raise EstimationError(
            f"calibration had to discard all {len(trials)} trials, the first because "
            f"{trials['discarded'].iloc[0]}"
        )
    rows = []
    for parameter, source, kind, what, *level in map(json.loads, kept.columns):
        if what == "covers":
            key = parameter, source, kind
            rate = percent(kept[_name(key, "covers", *level)].to_numpy())
            length = _quantile(kept[_name(key, "length", *level)], 0.5)
            enough = _quantile(kept[_name(key, "needs")], *level)
            enough = enough if math.isfinite(enough) else math.nan
            found = rate.value / 100, length, rate.mc_std_error / 100, enough, rate.trials
            rows.append((*key, *level, *found))
    columns = ["level", "coverage", "length", "mc_std_error", "calibrated_level", "trials"]
    table = pd.DataFrame(rows, columns=[*_INTERVAL, *columns])
    return table.assign(discarded=len(trials) - len(kept))


def _quantile(values: "pd.Series", share: float) -> float:
    """The least value that `share` of the known ones do not exceed. They may be infinite."""
    known = values.dropna()
    return float(np.quantile(known, share, method="inverted_cdf")) if len(known) else math.nan
