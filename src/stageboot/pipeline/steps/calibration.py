"""The steps that measure how often an analysis's intervals cover."""

from typing import TypedDict

from stageboot.inference.options import Sandwich
from stageboot.pipeline.steps.job import Job
from stageboot.pipeline.store.loading import StoredFit
from stageboot.pipeline.store.parquet import content_hash
from stageboot.pipeline.store.recipes import Drawing, InferenceRecipe
from stageboot.pipeline.store.shards import join_shards
from stageboot.studies.calibration import Inference, Recipe, run_calibration, summarise_calibration
from stageboot.studies.trials import count_trials


class Trials(InferenceRecipe):
    seed: int


class AllTrials(TypedDict):
    trials: int
    shards: Trials
    seed: int


def calibration_shard(job: Job[Trials]) -> None:
    settings, recipes = job.settings, {}
    for name, recipe in settings["bootstraps"].items():
        method = Drawing.from_recipe(recipe)
        recipes[name] = Recipe(method.scheme, method.options, recipe["replications"])
    sandwich = Sandwich(**settings["sandwich"])
    inference = Inference(
        recipes, settings["levels"], settings["intervals"], sandwich, settings["functions"]
    )
    fit = StoredFit(job.input["estimates"].parent).fit
    numbers = range(int(job.wildcards["start"]), int(job.wildcards["stop"]))
    job.write(job.output["trials"], run_calibration(fit, inference, settings["seed"], numbers))


def calibrate(job: Job[AllTrials]) -> None:
    fitted = content_hash([job.input["data"], job.input["estimates"]])
    expected = {"settings": job.settings["shards"], "input_hash": fitted}
    trials, _ = join_shards(job.input["shards"], "trial", job.settings["trials"], expected)
    (counts,) = count_trials(trials).drop(columns="design").to_dict("records")
    job.write(job.output["calibration"], summarise_calibration(trials), counts=counts)
