"""Models and bootstraps as plain mappings, which is how jobs and stored files hold them."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from stageboot.errors import InputError, StagebootError
from stageboot.inference.options import Options, kinds_among
from stageboot.resampling.schemes import SCHEMES, Scheme

if TYPE_CHECKING:
    from stageboot.results.bootstrap import Bootstrap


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
class Method:
    """All that decides the draws of one bootstrap, given the fit."""

    scheme: Scheme
    options: Options
    seed: int

    @staticmethod
    def from_recipe(recipe: Mapping[str, Any]) -> "Method":
        scheme = SCHEMES[recipe["scheme"]["type"]](**_without_type(recipe["scheme"]))
        return Method(scheme, Options(**recipe["options"]), recipe["seed"])


def reported_kinds(
    bootstraps: Mapping[str, "Bootstrap"], wanted: Sequence[str] | None
) -> dict[str, list[str]]:
    """The kinds of interval that each bootstrap reports."""
    offered = dict.fromkeys(kind for one in bootstraps.values() for kind in one.kinds)
    for kind in wanted or ():
        if bootstraps and kind not in offered:
            hint = "Set studentize: true in one" if "studentized" in kind else "Remove it"
            raise InputError(
                f"intervals: no bootstrap offers {kind!r}, only {', '.join(offered)}. {hint}."
            )
    return {name: kinds_among(one.kinds, wanted) for name, one in bootstraps.items()}


@contextmanager
def naming_bootstrap(name: str) -> Iterator[None]:
    """Say in an error which bootstrap it is about."""
    try:
        yield
    except StagebootError as error:
        raise StagebootError(f"bootstrap {name!r}: {error}") from None


def _without_type(recipe: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in recipe.items() if key != "type"}
