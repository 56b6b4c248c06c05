"""The step that computes standard errors at several block lengths."""

from typing import Any

from stageboot.inference.intervals.sensitivity import Sensitivity
from stageboot.pipeline.steps.job import Job
from stageboot.pipeline.store.loading import StoredFit
from stageboot.pipeline.store.recipes import Method
from stageboot.reporting.findings import preferred
from stageboot.resampling.schemes import MovingBlock, Scheme


def sensitivity(job: Job) -> None:
    settings = job.settings
    fit = StoredFit(job.input["estimates"].parent).fit
    scheme, seed = _quoted_scheme(settings)
    table = Sensitivity(**settings["sensitivity"]).table(fit, scheme, seed, settings["functions"])
    job.write(job.output["sensitivity"], table, seed=seed)


def _quoted_scheme(settings: dict[str, Any]) -> tuple[Scheme, int]:
    """The scheme and seed of the bootstrap that the report will quote."""
    recipes = settings["bootstraps"]
    if not recipes:
        return MovingBlock(), settings["seed"]
    methods = {name: Method.from_recipe(one) for name, one in recipes.items()}
    runs = {name: (methods[name].options, one["replications"]) for name, one in recipes.items()}
    method = methods[preferred(runs)]
    return method.scheme, method.seed
