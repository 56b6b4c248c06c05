"""Refuse work that is too large, from the config alone. docs/limits.md lists every limit."""

from stageboot.errors import InputError
from stageboot.pipeline.config.schema import MAX_SHARDS
from stageboot.studies.base import Study

MAX_STUDY_TRIALS = 1_000_000


def check_jobs(subject: str, count: int) -> None:
    if count > MAX_SHARDS:
        raise InputError(
            f"{subject} would take {count:,} jobs, more than the limit of {MAX_SHARDS:,}. Lower "
            "trials, or raise shard_size."
        )


def check_study(name: str, study: Study) -> None:
    if (most := max(part.trials for part in study.parts().values())) > MAX_STUDY_TRIALS:
        raise InputError(
            f"the study {name} has {most:,} trials, more than the limit of {MAX_STUDY_TRIALS:,}."
        )
    check_jobs(f"the study {name}", len(study.shards()))
