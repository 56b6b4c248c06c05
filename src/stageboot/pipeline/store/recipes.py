"""Models and bootstraps as plain mappings, which is how jobs and stored files hold them."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, NotRequired, TypedDict

from stageboot.errors import InputError, StagebootError
from stageboot.inference.options import Options, kinds_among
from stageboot.resampling.schemes import SCHEMES, Scheme

Keys = dict[str, Any]
"""The keyword arguments of a class of settings, which checks them."""


class ModelRecipe(TypedDict):
    model: Keys
    model_files: dict[str, str]
    """The hash of each of the user's files that the model comes from."""
    model_modules: NotRequired[dict[str, dict[str, str]]]
    """For each of those, the hashes of the user's modules that it imports."""


class DrawRecipe(TypedDict):
    scheme: Keys
    options: Keys
    seed: int


class BootstrapRecipe(DrawRecipe):
    replications: int


class InferenceRecipe(TypedDict):
    levels: list[float]
    intervals: list[str] | None
    sandwich: Keys
    functions: dict[str, str]
    tests: NotRequired[dict[str, Keys]]
    bootstraps: dict[str, BootstrapRecipe]


def model_types(recipe: Any) -> list[str]:
    """The `type` of a model, and of any model inside it."""
    if isinstance(recipe, list):
        return [kind for part in recipe for kind in model_types(part)]
    if not isinstance(recipe, Mapping):
        return []
    own = [recipe["type"]] if isinstance(recipe.get("type"), str) else []
    return own + model_types(list(recipe.values()))


def model_files(recipe: Mapping[str, Any]) -> list[str]:
    """The user's Python files that a model comes from."""
    return [kind.rpartition(":")[0] for kind in model_types(recipe) if ".py:" in kind]


@dataclass(frozen=True)
class Drawing:
    """All that decides the draws of one bootstrap, given the fit."""

    scheme: Scheme
    options: Options
    seed: int

    @staticmethod
    def from_recipe(recipe: DrawRecipe) -> "Drawing":
        scheme = SCHEMES[recipe["scheme"]["type"]](**_without_type(recipe["scheme"]))
        return Drawing(scheme, Options(**recipe["options"]), recipe["seed"])


def reported_kinds(
    offers: Mapping[str, Sequence[str]], wanted: Sequence[str] | None
) -> dict[str, list[str]]:
    """The kinds of interval that each bootstrap reports, of those that it offers."""
    offered = dict.fromkeys(kind for kinds in offers.values() for kind in kinds)
    for kind in wanted or ():
        if offers and kind not in offered:
            hint = "Set studentize: true in one" if "studentized" in kind else "Remove it"
            raise InputError(
                f"intervals: no bootstrap offers {kind!r}, only {', '.join(offered)}. {hint}."
            )
    return {name: kinds_among(kinds, wanted) for name, kinds in offers.items()}


@contextmanager
def naming_bootstrap(name: str) -> Iterator[None]:
    """Say in an error which bootstrap it is about."""
    try:
        yield
    except StagebootError as error:
        raise StagebootError(f"bootstrap {name!r}: {error}") from None


def _without_type(recipe: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in recipe.items() if key != "type"}
