"""A model's moments, followed by further conditions that a hypothesis writes as expressions."""

from collections.abc import Mapping, Sequence

import numpy as np

from stageboot.arrays import Floats
from stageboot.errors import InputError
from stageboot.estimation.expressions import Expression
from stageboot.estimation.moments.function import Moments

COLUMN_PREFIX = "data."


class JointMoments(Moments):
    """The expressions name parameters, new ones too, the model's series, and `columns` (n,)."""

    def __init__(
        self,
        maintained: Moments,
        expressions: Sequence[Expression],
        new_parameters: Mapping[str, float],
        columns: Mapping[str, Floats],
        weights: Floats | None,
    ) -> None:
        self.maintained, self.columns, self.n = maintained, columns, maintained.n
        self.weights = 1.0 if weights is None else weights
        self.parameters = (*maintained.parameters, *new_parameters)
        self.conditions = (*maintained.conditions, *(one.text for one in expressions))
        self.new_starts = np.array(list(new_parameters.values()), dtype=float)
        unbounded = np.full(len(new_parameters), np.inf)
        self.lower = np.append(maintained.lower, -unbounded)
        self.upper = np.append(maintained.upper, unbounded)
        self.typical = np.append(
            maintained.typical, np.abs(self.new_starts) + (self.new_starts == 0)
        )
        names = [*self.parameters, *maintained.series(maintained.starts()[:1]), *columns]
        if repeated := [name for name in names if names.count(name) > 1]:
            raise InputError(f"the name {repeated[0]!r} is taken. Rename the parameter.")
        self._functions = [one.bind(names) for one in expressions]

    def values(self, params: Floats) -> Floats:
        own = np.ascontiguousarray(params[:, : len(self.maintained.parameters)])
        series = (*self.maintained.series(own).values(), *self.columns.values())
        inputs = np.empty((len(params), self.n, params.shape[1] + len(series)))
        inputs[:, :, : params.shape[1]] = params[:, None]
        for place, values in enumerate(series, params.shape[1]):
            inputs[:, :, place] = values
        added = [one.value(inputs).transpose(0, 2, 1) * self.weights for one in self._functions]
        return np.concatenate([self.maintained.values(own), *added], axis=1)

    def starts(self) -> Floats:
        return np.array([np.append(start, self.new_starts) for start in self.maintained.starts()])
