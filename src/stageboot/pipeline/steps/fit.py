"""The steps that estimate: first stages, the whole model, and shards of replicates."""

import warnings
from dataclasses import asdict

import pandas as pd

from stageboot.errors import StagebootWarning
from stageboot.inference.methods.replicates import replicator_for
from stageboot.pipeline.steps.job import Job
from stageboot.pipeline.steps.rehearsal import rehearse
from stageboot.pipeline.store import restoring
from stageboot.pipeline.store.parquet import content_hash, read_table
from stageboot.pipeline.store.recipes import Drawing, DrawRecipe, ModelRecipe, naming_bootstrap
from stageboot.pipeline.store.user_files import recorded_model
from stageboot.results.wrapper import inner


class SeriesRecipe(ModelRecipe):
    series: str


def first_stage(job: Job[SeriesRecipe]) -> None:
    model, data = recorded_model(job.settings), restoring.read_data(job.input["data"])
    found = model.estimate_series(data, job.settings["series"])
    table = pd.DataFrame({"parameter": list(found), "estimate": list(found.values())})
    job.write(job.output["estimates"], table)


def second_stage(job: Job[ModelRecipe]) -> None:
    model, data = recorded_model(job.settings), restoring.read_data(job.input["data"])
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
    rehearse(fit, job.context)
    table = fit.params.reset_index().assign(status=fit.status.array)
    table.insert(1, "stage", inner(fit).stage_names)
    data_hash = content_hash([job.input["data"]])
    job.write(job.output["estimates"], table, n=fit.n, warnings=cautions, data_hash=data_hash)


def bootstrap_shard(job: Job[DrawRecipe]) -> None:
    estimates, record = read_table(job.input["estimates"])
    model = recorded_model(record["settings"])
    fit = restoring.restore_fit(model, restoring.read_data(job.input["data"]), estimates)
    method = Drawing.from_recipe(job.settings)
    start, stop = int(job.wildcards["start"]), int(job.wildcards["stop"])
    with naming_bootstrap(job.wildcards["bootstrap"]):
        replicator = replicator_for(inner(fit), method.scheme, method.options)
        table = replicator.run(method.seed, start, stop).table(start)
    job.write(job.output["draws"], table, choice=asdict(replicator.choice))
