"""The step that runs a study's trials."""

from typing import Any, TypedDict

from stageboot.pipeline.steps.job import Job
from stageboot.studies.registry import study_class
from stageboot.studies.trials import Shard


class StudyRecipe(TypedDict):
    study: str
    keys: dict[str, Any]
    seed: int


def study_shard(job: Job[StudyRecipe]) -> None:
    study = study_class(job.settings["study"])(**job.settings["keys"])
    shard = Shard(job.wildcards["part"], int(job.wildcards["start"]), int(job.wildcards["stop"]))
    job.write(job.output["trials"], study.run(shard, job.settings["seed"]))
