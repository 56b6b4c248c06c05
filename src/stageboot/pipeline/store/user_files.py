"""The user's Python files behind a model: their hashes, and the model built only from those."""

import warnings
from pathlib import Path
from typing import Any

from stageboot.errors import InputError, StagebootWarning
from stageboot.models.base import Model
from stageboot.models.registry import build_model
from stageboot.models.user.imports import own_modules
from stageboot.pipeline.store.parquet import content_hash
from stageboot.pipeline.store.recipes import Keys, ModelRecipe, model_files


def model_recipe(model: Keys) -> ModelRecipe:
    files = model_files(model)
    return {
        "model": model,
        "model_files": {file: content_hash([file]) for file in files},
        "model_modules": {file: _module_hashes(Path(file).expanduser()) for file in files},
    }


def recorded_model(recipe: ModelRecipe, moved_to: Path | None = None) -> Model:
    """The model, if its files are as recorded. One that the user points to is only warned of."""
    model = recipe["model"]
    for written, digest in recipe.get("model_files", {}).items():
        path = (moved_to or Path(written)).expanduser()
        if not path.is_file():
            raise InputError(
                f"the fit needs its model's file, but {path} is not found from {Path.cwd()}. Say "
                "where it is: load(folder, model_file=...). The stored tables need no model."
            )
        changed = [str(path)] * (content_hash([path]) != digest)
        # The first release recorded no modules.
        if then := recipe.get("model_modules", {}).get(written):
            now = _module_hashes(path)
            changed += [f"its module {name}" for name in then if now.get(name) != then[name]]
        if changed:
            message = f"the model has changed since these results were begun: {', '.join(changed)}."
            if not moved_to:
                raise InputError(
                    f"{message} Run the workflow again. The stored tables can still be read."
                )
            warnings.warn(message, StagebootWarning, stacklevel=2)
        model = _moved(model, written, path)
    return build_model(model)


def _module_hashes(model_file: Path) -> dict[str, str]:
    """By name and not by path, so that a project can move."""
    modules = own_modules(model_file)
    return {name: content_hash([path]) for name, path in modules.items() if path.is_file()}


def _moved(recipe: Any, written: str, path: Path) -> Any:
    """The recipe, with the model file that it calls `written` now at `path`."""
    if isinstance(recipe, dict):
        return {key: _moved(value, written, path) for key, value in recipe.items()}
    if isinstance(recipe, str) and recipe.startswith(f"{written}:"):
        return f"{path}{recipe.removeprefix(written)}"
    return recipe
