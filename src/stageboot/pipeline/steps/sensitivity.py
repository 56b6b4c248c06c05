"""The step that computes standard errors at several block lengths."""

from typing import TypedDict

from stageboot.inference.intervals.sensitivity import Sensitivity
from stageboot.inference.options import preferred
from stageboot.pipeline.steps.job import Job
from stageboot.pipeline.store.loading import StoredFit
from stageboot.pipeline.store.recipes import BootstrapRecipe, Drawing, Keys
from stageboot.resampling.schemes import MovingBlock, Scheme
from stageboot.results.wrapper import inner


class Lengths(TypedDict):
    sensitivity: Keys
    bootstraps: dict[str, BootstrapRecipe]
    functions: dict[str, str]
    seed: int


def sensitivity(job: Job[Lengths]) -> None:
    settings = job.settings
    fit = inner(StoredFit(job.input["estimates"].parent).fit)
    scheme, seed = _quoted_scheme(settings)
    table = Sensitivity(**settings["sensitivity"]).table(fit, scheme, seed, settings["functions"])
    job.write(job.output["sensitivity"], table, seed=seed)


def _quoted_scheme(settings: Lengths) -> tuple[Scheme, int]:
    """The scheme and seed of the bootstrap that the report will quote."""
    recipes = settings["bootstraps"]
    if not recipes:
        return MovingBlock(), settings["seed"]
    methods = {name: Drawing.from_recipe(one) for name, one in recipes.items()}
    runs = {name: (methods[name].options, one["replications"]) for name, one in recipes.items()}
    method = methods[preferred(runs)]
    return method.scheme, method.seed
