"""The steps that look beyond the sample, with bands from the stored draws."""

import warnings
from collections.abc import Callable
from typing import Any, TypedDict

import numpy as np
import pandas as pd

from stageboot.errors import BootstrapWarning
from stageboot.inference.intervals.resampled import Resampled
from stageboot.outputs import paths, risk
from stageboot.outputs.settings import Forecast, Risk
from stageboot.pipeline.steps.job import Job
from stageboot.pipeline.store.loading import StoredFit
from stageboot.pipeline.store.recipes import Keys
from stageboot.results.wrapper import inner


class Ahead(TypedDict):
    keys: Keys
    levels: list[float]
    bootstrap: str | None


def forecast(job: Job[Ahead]) -> None:
    stored, settings = StoredFit(job.input["estimates"].parent), Forecast(**job.settings["keys"])
    plain = paths.forecasts(inner(stored.fit), settings).rename_axis(columns="quantity").unstack()
    table = plain.to_frame("estimate")
    _write(job, stored, table, lambda boot, level: paths.forecast_bands(boot, settings, level))


def portfolio_risk(job: Job[Ahead]) -> None:
    stored, settings = StoredFit(job.input["estimates"].parent), Risk(**job.settings["keys"])
    table = risk.risk(inner(stored.fit), settings).assign(horizon=settings.horizon)
    job.write(job.output["past"], risk.past_risk(inner(stored.fit), settings).reset_index())
    _write(job, stored, table, lambda boot, level: risk.risk_bands(boot, settings, level))


def _write(
    job: Job[Ahead],
    stored: StoredFit,
    plain: pd.DataFrame,
    banded: Callable[[Resampled, float], pd.DataFrame],
) -> None:
    """A row for each of `plain`'s at each level. Without draws, the ends are missing."""
    name, parts = job.settings["bootstrap"], []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", BootstrapWarning)
        for level in job.settings["levels"]:
            ends: Any = dict.fromkeys(("lower", "upper"), np.nan)
            if name is not None:
                ends = banded(inner(stored.bootstrap(name)), level)[list(ends)]
            parts.append(plain.assign(level=level, **ends))
    said = list(dict.fromkeys(str(one.message) for one in caught))
    job.write(job.output["table"], pd.concat(parts).reset_index(), warnings=said)
