"""The step that joins one bootstrap's shards."""

from stageboot.pipeline.steps.job import Job
from stageboot.pipeline.store.parquet import content_hash
from stageboot.pipeline.store.recipes import BootstrapRecipe
from stageboot.pipeline.store.shards import join_shards


def gather(job: Job[BootstrapRecipe]) -> None:
    method = {key: value for key, value in job.settings.items() if key != "replications"}
    fit_hash = content_hash([job.input["data"], job.input["estimates"]])
    expected = {"seed": method["seed"], "settings": method, "input_hash": fit_hash}
    count = job.settings["replications"]
    draws, record = join_shards(job.input["shards"], "replicate", count, expected)
    # The record leaves out the shards, so that the file is the same however the work was cut.
    job.write(job.output["draws"], draws, choice=record["choice"], input_hash=fit_hash)
