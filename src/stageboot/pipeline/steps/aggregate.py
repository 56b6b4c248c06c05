"""The step that turns the fit and the draws into intervals and tests."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd

from stageboot.errors import EstimationWarning, InputError
from stageboot.estimation.moments.settings import TILTINGS
from stageboot.inference.intervals.first_order import sandwich_table
from stageboot.inference.intervals.resampled import Resampled
from stageboot.inference.options import Sandwich
from stageboot.pipeline.steps.job import Job
from stageboot.pipeline.steps.rehearsal import own_tests
from stageboot.pipeline.store.loading import StoredFit
from stageboot.pipeline.store.parquet import read_record
from stageboot.pipeline.store.recipes import InferenceRecipe, naming_bootstrap, reported_kinds
from stageboot.results.moments import MomentFit
from stageboot.results.wrapper import inner

_TEST_COLUMNS = {
    "test": "str",
    "source": "str",
    "statistic": "float64",
    "df": "int64",
    "p_value": "float64",
    "p_value_mc_error": "float64",
    "bootstrap": "str",
    "robust_p_value": "float64",
}


def aggregate(job: Job[InferenceRecipe]) -> None:
    folder, settings = job.output["inference"].parent, job.settings
    levels, functions = settings["levels"], settings["functions"]
    stored = StoredFit(folder)
    fit, sandwich = inner(stored.fit), Sandwich(**settings["sandwich"])
    bootstraps = {name: inner(stored.bootstrap(name)) for name in settings["bootstraps"]}
    kinds = reported_kinds(
        {name: one.kinds for name, one in bootstraps.items()}, settings["intervals"]
    )
    intervals = [sandwich_table(fit, levels, sandwich, functions)]
    extras: dict[str, pd.DataFrame] = {}
    if isinstance(stored.fit, MomentFit) and stored.fit.model.estimator in TILTINGS:
        extras["implied_probabilities"] = stored.fit.implied_probabilities().reset_index()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", EstimationWarning)
        own = own_tests(stored.fit, settings)
    cautions = [str(one.message) for one in caught if one.category is EstimationWarning]
    for name, one in bootstraps.items():
        with naming_bootstrap(name):
            intervals.append(one.interval_table(name, levels, kinds[name], functions))
            extras |= {f"bootstraps/{name}/{key}": table for key, table in one.tables().items()}
        cautions += [f"bootstrap {name!r}: {text}" for text in one.cautions]
    for text in cautions:
        print(f"warning: {text}")
    _replace_extras(job, folder, extras)
    tests = pd.DataFrame(_test_rows(own, bootstraps), columns=list(_TEST_COLUMNS))
    job.write(job.output["tests"], tests.astype(_TEST_COLUMNS))
    job.write(
        job.output["inference"],
        pd.concat(intervals, ignore_index=True),
        warnings=cautions,
        tables=sorted(extras),
        bandwidth=fit.long_run(sandwich).bandwidth,
        bootstraps={name: _outline(one, kinds[name]) for name, one in bootstraps.items()},
    )


def _outline(bootstrap: Resampled, kinds: Sequence[str]) -> dict[str, Any]:
    """What a report says of a bootstrap, so that it need not rebuild it."""
    keys = ("length", "length_rules", "default_kind", "seed", "replications", "redraws")
    found = {key: getattr(bootstrap, key) for key in (*keys, "failures", "cautions")}
    what = {"method": bootstrap.options.method, "size_key": bootstrap.scheme.size_key}
    return {**found, **what, "kinds": kinds}


def _test_rows(own: pd.DataFrame, bootstraps: Mapping[str, Resampled]) -> Iterator[dict[str, Any]]:
    """A statistic depends on its bootstrap's length, so each has its own asymptotic row."""
    for row in own.reset_index().to_dict("records"):
        yield {**row, "source": "asymptotic"}
    for name, one in bootstraps.items():
        for row in one.tests().reset_index().to_dict("records"):
            shared = {key: row[key] for key in ("test", "statistic", "df")} | {"bootstrap": name}
            yield {**shared, "source": "asymptotic", "p_value": row["asymptotic_p_value"]}
            yield {**row, **shared, "source": name}


def _replace_extras(
    job: Job[InferenceRecipe], folder: Path, extras: Mapping[str, pd.DataFrame]
) -> None:
    """Snakemake cannot know these tables by name, so clear away those of an earlier run here."""
    for path in [*folder.glob("*.parquet"), *folder.glob("bootstraps/*/*.parquet")]:
        with suppress(InputError):
            if read_record(path).get("extra"):
                path.unlink()
    for name, table in extras.items():
        flat = table.reset_index() if any(table.index.names) else table
        job.write(folder / f"{name}.parquet", flat, extra=True)
