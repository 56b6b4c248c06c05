"""The steps that estimate: first stages, the whole model, and shards of replicates."""

import warnings
from collections.abc import Mapping
from typing import Any

import pandas as pd

from stageboot.errors import InputError, StagebootWarning
from stageboot.inference.estimate import Fit
from stageboot.inference.methods.replicates import BOOKKEEPING
from stageboot.inference.options import Sandwich
from stageboot.models.registry import build_model
from stageboot.pipeline.steps.job import Job
from stageboot.pipeline.store import restoring
from stageboot.pipeline.store.parquet import content_hash, read_table
from stageboot.pipeline.store.recipes import Method, naming_bootstrap, reported_kinds

_TRIAL_RUN = 4


def first_stage(job: Job) -> None:
    model, data = build_model(job.settings["model"]), restoring.read_data(job.input["data"])
    found = model.estimate_series(data, job.settings["series"])
    table = pd.DataFrame({"parameter": list(found), "estimate": list(found.values())})
    job.write(job.output["estimates"], table)


def second_stage(job: Job) -> None:
    model, data = build_model(job.settings["model"]), restoring.read_data(job.input["data"])
    known: dict[str, float] = {}
    for path in job.input.get("first_stage", []):
        known |= restoring.known_estimates(read_table(path)[0])
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", StagebootWarning)
        fit = model.estimate(data, known=known)
    ours = [str(one.message) for one in caught if issubclass(one.category, StagebootWarning)]
    cautions = list(dict.fromkeys([*ours, *fit.cautions]))
    for text in dict.fromkeys([*(str(one.message) for one in caught), *cautions]):
        print(f"warning: {text}")
    _rehearse(fit, job.context)
    columns = {"stage": fit.stage_names, "estimate": fit.estimates, "status": fit.status.array}
    table = pd.DataFrame({"parameter": fit.names, **columns})
    data_hash = content_hash([job.input["data"]])
    job.write(job.output["estimates"], table, n=fit.n, warnings=cautions, data_hash=data_hash)


def bootstrap_shard(job: Job) -> None:
    estimates, record = read_table(job.input["estimates"])
    model = build_model(record["settings"]["model"])
    fit = restoring.restore_fit(model, restoring.read_data(job.input["data"]), estimates)
    method = Method.from_recipe(job.settings)
    start, stop = int(job.wildcards["start"]), int(job.wildcards["stop"])
    with naming_bootstrap(job.wildcards["bootstrap"]):
        replicator = fit.replicator(method.scheme, method.options)
        table = replicator.run(method.seed, start, stop).table(start)
    job.write(job.output["draws"], table, choice=restoring.choice_record(replicator))


def _rehearse(fit: Fit, inference: Mapping[str, Any]) -> None:
    """Try what later jobs will do, so that a mistake stops the run before they fan out.

    This also compiles their kernels, once.
    """
    if taken := [name for name in fit.names if name in BOOKKEEPING]:
        raise InputError(
            f"a parameter is called {taken[0]!r}, as is a column of the stored draws. Read that "
            f"series under another name: columns: {{my_name: {taken[0]}}}."
        )
    fit.interval_table([0.95], Sandwich(**inference["sandwich"]), inference["functions"])
    tried = {}
    for name, recipe in inference["bootstraps"].items():
        with naming_bootstrap(name):
            method = Method.from_recipe(recipe)
            replicator = fit.replicator(method.scheme, method.options)
            replicator.check()
            tried[name] = replicator.result(replicator.run(method.seed, 0, _TRIAL_RUN), method.seed)
    reported_kinds(tried, inference["intervals"])
