"""Between the library's objects and the tables that hold them."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from stageboot.estimation.status import STATUS_NAMES
from stageboot.inference.methods.replicates import BOOKKEEPING, Replicates
from stageboot.models.base import Model
from stageboot.pipeline.store.parquet import Record, read_table
from stageboot.pipeline.store.recipes import Drawing
from stageboot.resampling.schemes import Choice
from stageboot.results.bootstrap import Bootstrap, restored_bootstrap
from stageboot.results.fit import Fit, restored_fit


def read_data(path: Path) -> pd.DataFrame:
    table, _ = read_table(path)
    return table.set_index("date") if "date" in table else table


def known_estimates(table: pd.DataFrame) -> dict[str, float]:
    return dict(zip(table["parameter"], table["estimate"], strict=True))


def restore_fit(model: Model, data: pd.DataFrame, estimates: pd.DataFrame) -> Fit[Any]:
    return restored_fit(model, data, known_estimates(estimates))


def restore_bootstrap(fit: Fit[Any], draws: pd.DataFrame, record: Record) -> Bootstrap[Any]:
    recipe = record["settings"]
    if recipe["options"]["method"] == "moving_average":
        # Format 1 may hold a sandwich here. It had no effect, and is now refused.
        recipe = {**recipe, "options": {**recipe["options"], "sandwich": None}}
    method, choice = Drawing.from_recipe(recipe), Choice(**record["choice"])
    values = draws.drop(columns=list(BOOKKEEPING))
    replicates = Replicates(
        tuple(values.columns),
        np.array(values, dtype=float, order="C"),
        pd.Index(STATUS_NAMES).get_indexer(draws["status"]).astype(np.int64),
        draws["redraws"].to_numpy(),
    )
    return restored_bootstrap(fit, method.scheme, method.options, choice, replicates, method.seed)
