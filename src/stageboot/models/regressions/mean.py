"""The mean of each column, in the two forms of Parente and Smith (2011, section 2)."""

from typing import TYPE_CHECKING, Literal

import numpy as np
from pydantic import Field

from stageboot.errors import InputError
from stageboot.models.base import StagedModel, Table
from stageboot.models.inputs import numeric_columns, require_rows

if TYPE_CHECKING:
    from stageboot.estimation.problem import Problem
    from stageboot.inference.staged_estimate import StagedEstimate

FEWEST_ROWS = 4


class Mean(StagedModel):
    """The mean of each column."""

    form: Literal["general", "zero_mean"] = Field(default="general", kw_only=False)
    """`general` resamples deviations from the sample mean. `zero_mean` resamples the series as it
    is, which is valid when its true mean is zero; it takes the method `fast` only."""

    def problem(self, data: Table) -> "Problem":
        from stageboot.estimation.problem import Problem
        from stageboot.models.regressions.mean_stage import Means

        columns = numeric_columns(data)
        if not columns:
            raise InputError("the data have no columns.")
        for name, values in columns.items():
            require_rows(name, len(values), FEWEST_ROWS)
            if np.ptp(values) == 0:
                raise InputError(
                    f"column {name!r} is constant at {values[0]:g}, so its mean has no sampling "
                    "error. Leave it out."
                )
        series = np.array(list(columns.values()))
        stage = Means("mean", [f"{name}.mean" for name in columns], series)
        return Problem([stage], series.shape[1])

    def _estimate_class(self) -> "type[StagedEstimate]":
        from stageboot.models.regressions.mean_stage import ZeroMeanEstimate

        return super()._estimate_class() if self.form == "general" else ZeroMeanEstimate
