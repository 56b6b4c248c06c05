"""The jobs of studies and of calibrations: their shards, settings and costs."""

from typing import TYPE_CHECKING

from stageboot.pipeline.plan.analyses import AnalysisPlan
from stageboot.pipeline.plan.costs import Cost
from stageboot.pipeline.plan.rules import shard_files
from stageboot.pipeline.store.parquet import content_hash
from stageboot.studies.base import Study
from stageboot.studies.calibration_settings import Calibration
from stageboot.studies.registry import published_file

if TYPE_CHECKING:
    from stageboot.pipeline.steps.calibration import AllTrials, Trials
    from stageboot.pipeline.steps.study import StudyRecipe
    from stageboot.pipeline.steps.study_tables import StudyTables

_MEGABYTES = 300


class StudyPlan:
    """The jobs of one study. Each `*_settings` holds all that its step depends on, no more."""

    def __init__(self, name: str, study: Study, output: str, seed: int) -> None:
        self.name, self.study, self.seed = name, study, seed
        self.folder = f"{output}/studies/{name}"
        self.modules = (type(study).__module__, *study.modules())

    @property
    def shard_files(self) -> list[str]:
        shards = self.study.shards()
        return [
            f"{self.folder}/shards/{part}/{start}-{stop}.parquet" for part, start, stop in shards
        ]

    def shard_settings(self) -> "StudyRecipe":
        return {"study": self.name, "keys": self.study.trial_settings(), "seed": self.seed}

    def shard_cost(self, part: str, start: str, stop: str) -> Cost:
        trials = (int(stop) - int(start)) * len(self.study.chosen(part))
        return Cost(_MEGABYTES, trials * self.study.parts()[part].seconds)

    def tables_settings(self) -> "StudyTables":
        published = [published_file(self.name)] if self.study.has_published_tables else []
        return {
            "study": self.name,
            "keys": self.study.model_dump(mode="json"),
            "seed": self.seed,
            "shards": self.shard_settings(),
            "content": content_hash([*published, *self.study.input_files()]),
        }

    def tables_cost(self) -> Cost:
        return Cost(_MEGABYTES, 60)


class CalibrationPlan:
    """The jobs that calibrate one analysis."""

    def __init__(self, analysis: AnalysisPlan, calibration: Calibration) -> None:
        self.analysis, self.calibration = analysis, calibration
        chosen = calibration.bootstraps
        self.bootstraps = [name for name in analysis.bootstraps if chosen is None or name in chosen]

    @property
    def shard_files(self) -> list[str]:
        folder = f"{self.analysis.folder}/calibration/shards"
        return shard_files(folder, self.calibration.trials, self.calibration.shard_size)

    def shard_settings(self) -> "Trials":
        bootstraps = {name: self.analysis.gather_settings(name) for name in self.bootstraps}
        inference = self.analysis.inference_settings()
        return {**inference, "bootstraps": bootstraps, "seed": self.analysis.seed}

    def shard_cost(self, start: str, stop: str) -> Cost:
        size, given = self.analysis.size, self.analysis.config.bootstraps
        costs = [
            size.shard(given[name].options, given[name].replications) for name in self.bootstraps
        ]
        megabytes, seconds = map(sum, zip(size.fit(), *costs, strict=True))
        return Cost(megabytes, seconds * (int(stop) - int(start)))

    def summary_settings(self) -> "AllTrials":
        shards = self.shard_settings()
        return {"trials": self.calibration.trials, "shards": shards, "seed": shards["seed"]}
