"""Between the library's objects and the tables that hold them."""

import warnings
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from stageboot.errors import DataWarning
from stageboot.estimation.status import STATUS_NAMES
from stageboot.models.base import Model
from stageboot.pipeline.store.parquet import Record, read_table
from stageboot.pipeline.store.recipes import Method
from stageboot.resampling.schemes import Choice

if TYPE_CHECKING:
    from stageboot.inference.estimate import Fit
    from stageboot.inference.methods.replicates import Replicator
    from stageboot.results.bootstrap import Bootstrap


def read_data(path: Path) -> pd.DataFrame:
    table, _ = read_table(path)
    return table.set_index("date") if "date" in table else table


def known_estimates(table: pd.DataFrame) -> dict[str, float]:
    return dict(zip(table["parameter"], table["estimate"], strict=True))


def restore_fit(model: Model, data: pd.DataFrame, estimates: pd.DataFrame) -> "Fit":
    """The fit at stored estimates. Its warnings were given when it was made."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)
        return model.estimate(data, known=known_estimates(estimates))


def choice_record(replicator: "Replicator") -> dict[str, Any]:
    return asdict(replicator.choice)


def restore_bootstrap(fit: "Fit", draws: pd.DataFrame, record: Record) -> "Bootstrap":
    """The bootstrap of stored draws, at the stored length whatever a rule would say today."""
    from stageboot.inference.methods.replicates import BOOKKEEPING, Replicates

    recipe = record["settings"]
    if recipe["options"]["method"] == "moving_average":
        # Format 1 may hold a sandwich here. It had no effect, and is now refused.
        recipe = {**recipe, "options": {**recipe["options"], "sandwich": None}}
    method, choice = Method.from_recipe(recipe), Choice(**record["choice"])
    fixed = method.scheme.model_copy(update={method.scheme.size_key: choice.value})
    replicator = fit.replicator(fixed, method.options)
    replicator.scheme, replicator.choice = method.scheme, choice
    values = draws.drop(columns=list(BOOKKEEPING))
    replicates = Replicates(
        tuple(values.columns),
        np.array(values, dtype=float, order="C"),
        pd.Index(STATUS_NAMES).get_indexer(draws["status"]).astype(np.int64),
        draws["redraws"].to_numpy(),
    )
    return replicator.result(replicates, method.seed)
