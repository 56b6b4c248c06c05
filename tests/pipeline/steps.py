"""The steps of an analysis, called in this process in the order that Snakemake would."""

import json
from pathlib import Path

from stageboot.pipeline.config.schema import parse_config
from stageboot.pipeline.plan.analyses import Plan
from stageboot.pipeline.steps.aggregate import aggregate
from stageboot.pipeline.steps.fit import bootstrap_shard, first_stage, second_stage
from stageboot.pipeline.steps.gather import gather
from stageboot.pipeline.steps.ingest import ingest
from stageboot.pipeline.steps.job import Job
from stageboot.pipeline.store.parquet import as_json


def planned(output, analysis):
    config = {"output": str(output), "analyses": {"one": analysis}}
    return Plan(parse_config(config)).analyses["one"]


def as_sent(settings):
    return json.loads(as_json(settings))


def fit_files(plan):
    return {name: Path(plan.folder, f"{name}.parquet") for name in ("data", "estimates")}


def run_fit(plan):
    data, estimates = ({name: path} for name, path in fit_files(plan).items())
    ingest(Job(as_sent(plan.ingest_settings()), {}, data))
    firsts = [Path(file) for file in plan.first_stage_files]
    for place, file in enumerate(firsts):
        first_stage(Job(as_sent(plan.first_stage_settings(place)), data, {"estimates": file}))
    inputs, context = data | {"first_stage": firsts}, as_sent(plan.inference_settings())
    second_stage(Job(as_sent(plan.model_settings), inputs, estimates, context=context))


def run_shards(plan, name):
    for file in map(Path, plan.shard_files(name)):
        start, stop = file.stem.split("-")
        wildcards = {"bootstrap": name, "start": start, "stop": stop}
        settings = as_sent(plan.shard_settings(name))
        bootstrap_shard(Job(settings, fit_files(plan), {"draws": file}, wildcards))


def run_gather(plan, name, shards=None):
    inputs = fit_files(plan) | {"shards": shards or list(map(Path, plan.shard_files(name)))}
    draws = Path(plan.folder, "bootstraps", name, "draws.parquet")
    gather(Job(as_sent(plan.gather_settings(name)), inputs, {"draws": draws}))


def run_analysis(output, analysis):
    plan = planned(output, analysis)
    run_fit(plan)
    for name in plan.bootstraps:
        run_shards(plan, name)
        run_gather(plan, name)
    outputs = {name: Path(plan.folder, f"{name}.parquet") for name in ("inference", "tests")}
    inputs = fit_files(plan) | {"draws": list(map(Path, plan.draws_files))}
    aggregate(Job(as_sent(plan.inference_settings()), inputs, outputs))
    return plan
