"""Open the results of an analysis from Python."""

import os
import warnings
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from stageboot.errors import InputError, StagebootWarning, suggestion
from stageboot.models.base import Model
from stageboot.models.registry import build_model
from stageboot.pipeline.store import restoring
from stageboot.pipeline.store.parquet import Record, content_hash, read_record, read_table
from stageboot.results.bootstrap import Bootstrap
from stageboot.results.fit import Fit

PathLike = str | os.PathLike[str]


class StoredFit:
    """The data and estimates in an analysis's folder, and the fit that they describe."""

    def __init__(self, folder: Path, model_file: PathLike | None = None) -> None:
        self.folder, self._model_file = folder, model_file
        self.estimates, self._fit_record = read_table(folder / "estimates.parquet")
        self.data = restoring.read_data(folder / "data.parquet")
        if content_hash([folder / "data.parquet"]) != self._fit_record["data_hash"]:
            raise _mismatch(folder / "estimates.parquet", "data.parquet")

    @cached_property
    def fit(self) -> Fit[Model]:
        """The fit at the stored estimates. Nothing is estimated again."""
        fit = restoring.restore_fit(self._model(), self.data, self.estimates)
        if list(fit.params.index) != list(self.estimates["parameter"]):
            raise InputError(
                f"the model now has other parameters than those stored in {self.folder}. The "
                "stored tables can still be read; for the fit, run the workflow again."
            )
        return fit

    def bootstrap(self, name: str) -> Bootstrap[Fit[Model]]:
        path = self.folder / "bootstraps" / name / "draws.parquet"
        draws, record = read_table(path)
        inputs = [self.folder / "data.parquet", self.folder / "estimates.parquet"]
        if record["input_hash"] != content_hash(inputs):
            raise _mismatch(path, "estimates.parquet")
        return restoring.restore_bootstrap(self.fit, draws, record)

    def _model(self) -> Model:
        settings = self._fit_record["settings"]
        recipe = settings["model"]
        for written, digest in settings["model_files"].items():
            path = Path(self._model_file or written).expanduser()
            if not path.is_file():
                raise InputError(
                    f"the fit in {self.folder} needs its model's file, but {path} is not found "
                    f"from {Path.cwd()}. Say where it is: load(folder, model_file=...). The "
                    "stored tables need no model."
                )
            if content_hash([path]) != digest:
                message = f"{path} has changed since the results in {self.folder} were made."
                warnings.warn(message, StagebootWarning, stacklevel=2)
            recipe = _moved(recipe, written, path)
        return build_model(recipe)


class Results(StoredFit):
    """What `load` returns. It unpacks as `fit, bootstraps`.

    Attributes
    ----------
    data, estimates, inference, tests : DataFrame
        The stored tables, as they were written.
    fit, bootstraps
        The fit and a dict of its bootstraps, as Python would have returned them. They are rebuilt
        from the stored estimates and draws when first used.
    """

    def __init__(self, folder: Path, model_file: PathLike | None = None) -> None:
        super().__init__(folder, model_file)
        self.inference, self._inference_record = read_table(folder / "inference.parquet")
        self.tests, _ = read_table(folder / "tests.parquet")
        self._data_record = read_record(folder / "data.parquet")

    @cached_property
    def bootstraps(self) -> dict[str, Bootstrap[Fit[Model]]]:
        return {name: self.bootstrap(name) for name in self.settings["bootstraps"]}

    @property
    def settings(self) -> dict[str, Any]:
        """data, model, bootstraps, levels, intervals, functions and sandwich, with defaults."""
        data, model = self._data_record["settings"]["data"], self._fit_record["settings"]["model"]
        return {"data": data, "model": model, **self._inference_record["settings"]}

    @property
    def notes(self) -> list[dict[str, str]]:
        """What reading the data decided, dropped and warned of: each a `kind` and a `text`."""
        return self._data_record["notes"]

    @property
    def warnings(self) -> list[str]:
        """Every warning about the data, the fit and the bootstraps."""
        read = [note["text"] for note in self.notes if note["kind"] != "decision"]
        return [*read, *self._fit_record["warnings"], *self._inference_record["warnings"]]

    def table(self, name: str) -> pd.DataFrame:
        """Any stored table, such as `sensitivity` or `bootstraps/full/draws`."""
        return read_table(self._path_of(name))[0]

    def record(self, name: str) -> Record:
        """A stored table's versions, settings, seed and input hash."""
        return read_record(self._path_of(name))

    def _path_of(self, name: str) -> Path:
        path = self.folder / f"{name}.parquet"
        if not path.is_file():
            files = [*self.folder.glob("*.parquet"), *self.folder.glob("bootstraps/*/*.parquet")]
            names = sorted(str(file.relative_to(self.folder).with_suffix("")) for file in files)
            raise InputError(f"{self.folder} has no table {name!r}. {suggestion(name, names)}")
        return path

    def __iter__(self) -> Iterator[Any]:
        return iter((self.fit, self.bootstraps))

    def __repr__(self) -> str:
        model, names = self.settings["model"]["type"], list(self.settings["bootstraps"])
        return f"<Results in {self.folder}: {model} on {len(self.data):,} rows, bootstraps {names}>"


def load(folder: PathLike, *, model_file: PathLike | None = None) -> Results:
    """Open the folder of a finished analysis, such as `results/equity`.

    Parameters
    ----------
    model_file : path, optional
        Where the Python file of a user's model now lies, if not where the config named it. That
        file is run when `fit` or `bootstraps` is first used.
    """
    path = Path(folder).expanduser()
    if not (path / "data.parquet").is_file():
        above = [*path.glob("*/data.parquet"), *path.parent.glob("*/data.parquet")]
        hint = suggestion(path, sorted(str(file.parent) for file in above)) if above else ""
        raise InputError(f"{path} is not the folder of an analysis. {hint}".strip())
    return Results(path, model_file)


def _moved(recipe: Any, written: str, path: Path) -> Any:
    """The recipe, with the model file that it calls `written` now at `path`."""
    if isinstance(recipe, dict):
        return {key: _moved(value, written, path) for key, value in recipe.items()}
    if isinstance(recipe, str) and recipe.startswith(f"{written}:"):
        return f"{path}{recipe.removeprefix(written)}"
    return recipe


def _mismatch(path: Path, other: str) -> InputError:
    return InputError(
        f"{path} was made from another {other} than the one beside it. Delete it and run the "
        "workflow again."
    )
