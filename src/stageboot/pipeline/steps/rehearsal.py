"""Try what later jobs will do, so that a mistake stops the run before they fan out."""

from typing import Any

from stageboot.errors import InputError
from stageboot.inference.intervals.first_order import sandwich_table
from stageboot.inference.methods.replicates import BOOKKEEPING, replicator_for
from stageboot.inference.options import Sandwich
from stageboot.lazy import pd
from stageboot.pipeline.store.recipes import (
    Drawing,
    InferenceRecipe,
    naming_bootstrap,
    reported_kinds,
)
from stageboot.results.fit import Fit, bootstrap_of
from stageboot.results.wrapper import inner

_TRIAL_RUN = 4


def rehearse(fit: Fit[Any], inference: InferenceRecipe) -> None:
    """This also compiles the later jobs' kernels, once."""
    if taken := [name for name in inner(fit).names if name in BOOKKEEPING]:
        raise InputError(
            f"a parameter is called {taken[0]!r}, as is a column of the stored draws. Read that "
            f"series under another name: columns: {{my_name: {taken[0]}}}."
        )
    sandwich_table(inner(fit), [0.95], Sandwich(**inference["sandwich"]), inference["functions"])
    if inference.get("tests"):
        own_tests(fit, inference)
    offers = {}
    for name, recipe in inference["bootstraps"].items():
        with naming_bootstrap(name):
            method = Drawing.from_recipe(recipe)
            replicator = replicator_for(inner(fit), method.scheme, method.options)
            replicator.check()
            replicates = replicator.run(method.seed, 0, _TRIAL_RUN)
            offers[name] = bootstrap_of(fit, replicator, replicates, method.seed).kinds
    reported_kinds(offers, inference["intervals"])


def own_tests(fit: Fit[Any], inference: InferenceRecipe) -> "pd.DataFrame":
    """The analysis's tests without a bootstrap. A moment model keeps its own variance."""
    settings: Any = {} if inner(fit).by_moments else inference["sandwich"]
    return fit.tests(inference.get("tests", {}), **settings)
