"""The two stages. Both take their contributions from the rows that the second can use."""

from collections.abc import Callable
from typing import Any

import numpy as np

from stageboot.arrays import Floats
from stageboot.errors import InputError
from stageboot.estimation.least_squares import LeastSquares
from stageboot.estimation.linear_kernels import residuals_at
from stageboot.estimation.orthogonalised import require_centred
from stageboot.estimation.problem import Problem
from stageboot.estimation.stage import Inputs
from stageboot.models.regressions.factors import Columns
from stageboot.models.regressions.formula import (
    Terms,
    design,
    read_columns,
    require_more_rows,
    usable_rows,
)

Sides = tuple[Terms, Terms]


def two_regressions(
    data: Any, first: Sides, second: Sides, generated: tuple[str, str], ahead: int
) -> Problem:
    """`generated` holds the second formula's names for the fitted values and the residuals.

    The last `ahead` rows only supply leads.
    """
    own = {name for side in first for name in side.columns}
    columns, sides = read_columns(data, [*first, *second], set(generated) - own)
    first, second = (sides[0], sides[1]), (sides[2], sides[3])
    for name in generated:
        if name in data and any(name in side.columns for side in second):
            raise InputError(f"in the second formula {name!r} is generated. Rename that column.")
    index = getattr(data, "index", None)
    skipped, early = max(side.lost for side in first), max(side.ahead for side in first)
    lost = max(skipped, *(side.lost_given(dict.fromkeys(generated, skipped)) for side in second))
    known, rows = usable_rows(columns, skipped, early), usable_rows(columns, lost, ahead)
    response, regressors = (design(side, columns, known, index) for side in first)
    whole = np.vstack([regressors.values, response.values])[None]

    def with_generated(params: Floats) -> Columns:
        """The first stage's series on every row where they exist, so that lags can reach them."""
        residuals = residuals_at(whole, params)
        found = np.full((2, len(params), known.stop + early), np.nan)
        found[0, :, known], found[1, :, known] = whole[0, -1] - residuals, residuals
        return {**columns, **dict(zip(generated, found, strict=True))}

    used = whole[0, :, lost - skipped : rows.stop - skipped]
    n = used.shape[1]
    require_more_rows(regressors.names, n)
    require_centred(used[:-1], regressors.names, "GeneratedRegressor")
    one = LeastSquares("first", [f"first.{name}" for name in regressors.names], used[:-1], used[-1])
    pilot = np.array([list(Problem([one], n).estimate(np.ones(n)).values())])
    example = {name: values.reshape(-1) for name, values in with_generated(pilot).items()}
    return Problem([one, SecondRegression(second, example, rows, index, with_generated)], n)


class SecondRegression(LeastSquares):
    """Rebuilds its variables from each replicate's first stage. `example` has one set of them."""

    needs = ("first",)

    def __init__(
        self,
        sides: Sides,
        example: Columns,
        rows: slice,
        index: Any,
        columns_at: Callable[[Floats], Columns],
    ) -> None:
        response, regressors = (design(side, example, rows, index) for side in sides)
        require_more_rows(regressors.names, response.values.shape[1])
        require_centred(regressors.values, regressors.names, "GeneratedRegressor")
        names = [f"second.{name}" for name in regressors.names]
        super().__init__("second", names, regressors.values, response.values[0])
        self._terms = Terms(sides[1].expanded(example, rows).products + sides[0].products)
        self._used, self._columns_at = rows, columns_at

    def rows(self, inputs: Inputs) -> Floats:
        params = inputs[0].params
        rows = np.empty((len(params), *super().rows(inputs).shape[1:]))
        self._terms.fill(self._columns_at(params), self._used, rows)
        return rows
