"""Open the results of an analysis from Python."""

import os
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from stageboot.errors import InputError, suggestion
from stageboot.models.base import Model
from stageboot.pipeline.store import receipts, restoring
from stageboot.pipeline.store.parquet import Record, content_hash, read_record, read_table
from stageboot.pipeline.store.user_files import recorded_model
from stageboot.results.bootstrap import Bootstrap
from stageboot.results.fit import Fit

PathLike = str | os.PathLike[str]

_REMEDY = "Run the workflow again."


class StoredFit:
    """The data and estimates in an analysis's folder, and the fit that they describe."""

    def __init__(self, folder: Path, model_file: PathLike | None = None) -> None:
        self.folder, self._model_file = folder, Path(model_file) if model_file else None
        self.estimates, self._fit_record = read_table(folder / "estimates.parquet")
        self.data = restoring.read_data(folder / "data.parquet")
        if content_hash([folder / "data.parquet"]) != self._fit_record["data_hash"]:
            raise _mismatch(folder / "estimates.parquet", "data.parquet")

    @cached_property
    def fit(self) -> Fit[Model]:
        """The fit at the stored estimates. Users' and moment models repeat a preliminary fit."""
        model = recorded_model(self._fit_record["settings"], self._model_file)
        fit = restoring.restore_fit(model, self.data, self.estimates)
        if list(fit.params.index) != list(self.estimates["parameter"]):
            raise InputError(
                f"the model now has other parameters than those stored in {self.folder}. The "
                "stored tables can still be read; for the fit, run the workflow again."
            )
        return fit

    def bootstrap(self, name: str) -> Bootstrap[Fit[Model]]:
        path = self.folder / "bootstraps" / name / "draws.parquet"
        draws, record = read_table(path)
        self._check_draws(path, record)
        return restoring.restore_bootstrap(self.fit, draws, record)

    def _check_draws(self, path: Path, record: Record) -> None:
        inputs = [self.folder / "data.parquet", self.folder / "estimates.parquet"]
        if record["input_hash"] != content_hash(inputs):
            raise _mismatch(path, "estimates.parquet")


class Results(StoredFit):
    """What `load` returns. It unpacks as `fit, bootstraps`.

    Attributes
    ----------
    data, estimates, inference, tests : DataFrame
        The stored tables, as they were written.
    fit, bootstraps : Fit, dict
        The fit and a dict of its bootstraps, as Python would have returned them. They are rebuilt
        from the stored estimates and draws when first used.
    """

    def __init__(self, folder: Path, model_file: PathLike | None = None) -> None:
        super().__init__(folder, model_file)
        self.inference, self._inference_record = read_table(folder / "inference.parquet")
        self.tests, tests_record = read_table(folder / "tests.parquet")
        self._data_record = read_record(folder / "data.parquet")
        self._check_inference()
        self._check_companion(folder / "tests.parquet", tests_record)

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
        files = [*self.folder.glob("*.parquet"), *self.folder.glob("bootstraps/*/*.parquet")]
        if not path.is_file():
            names = sorted(str(file.relative_to(self.folder).with_suffix("")) for file in files)
            raise InputError(f"{self.folder} has no table {name!r}. {suggestion(name, names)}")
        if receipt := receipts.receipt_of(path):
            for other in receipts.replaced_inputs(path, receipt, sorted(files)):
                raise _mismatch(path, other.relative_to(self.folder).as_posix())
        elif (record := read_record(path)).get("extra"):
            self._check_companion(path, record)
        return path

    def _check_inference(self) -> None:
        """A run that stopped halfway leaves new estimates or draws beside old intervals."""
        path, names = self._path_of("inference"), sorted(self.settings["bootstraps"])
        draws = [self.folder / "bootstraps" / name / "draws.parquet" for name in names]
        inputs = [self.folder / "data.parquet", *draws, self.folder / "estimates.parquet"]
        # This much can be told even if the draws were deleted to save room.
        both = self.inference.merge(self.estimates, on="parameter").dropna(subset="estimate_x")
        if both.empty or (both["estimate_x"] != both["estimate_y"]).any():
            raise _mismatch(path, "estimates.parquet")
        recorded = self._inference_record["input_hash"]
        if all(map(Path.is_file, draws)) and content_hash(inputs) != recorded:
            for file in draws:
                self._check_draws(file, read_record(file))
            raise _mismatch(path, "data.parquet, estimates.parquet or draws.parquet")

    def _check_companion(self, path: Path, record: Record) -> None:
        """For a table that is written together with inference.parquet."""
        if any(record[key] != self._inference_record[key] for key in ("input_hash", "settings")):
            raise InputError(
                f"{path} is from another run than the inference.parquet beside it. {_REMEDY}"
            )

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
        file is run when `fit` or `bootstraps` is first used. A model that has changed since the run
        is refused, unless it is named here.
    """
    path = Path(folder).expanduser()
    if not (path / "data.parquet").is_file():
        above = [*path.glob("*/data.parquet"), *path.parent.glob("*/data.parquet")]
        hint = suggestion(path, sorted(str(file.parent) for file in above)) if above else ""
        raise InputError(f"{path} is not the folder of an analysis. {hint}".strip())
    return Results(path, model_file)


def _mismatch(path: Path, other: str) -> InputError:
    return InputError(f"{path} was made from another {other} than the one beside it. {_REMEDY}")
