"""The moments z[t] (y[t] - x[t]' beta)."""

from functools import cached_property

import numpy as np

from stageboot.arrays import Floats
from stageboot.estimation.moments.function import LinearMoments, affine
from stageboot.models.formula import Design


class InstrumentMoments(LinearMoments):
    def __init__(
        self,
        response: Floats,
        regressors: Design,
        instruments: Design,
        weights: Floats | None = None,
    ) -> None:
        self._parts = response, regressors, instruments
        self._residual_terms = np.concatenate([response[None], -regressors.values])
        plain = instruments.values
        self._weighted_instruments = plain if weights is None else plain * weights
        terms = self._residual_terms[:, None] * self._weighted_instruments
        super().__init__(terms, regressors.names, instruments.names)

    @cached_property
    def typical(self) -> Floats:  # type: ignore[override]
        squares = np.vecdot(self._residual_terms, self._residual_terms)
        squares[squares == 0] = 1.0
        return np.sqrt(squares[0] / squares[1:])

    def first_metric(self) -> Floats:
        """That of two-stage least squares."""
        response, _, instruments = self._parts
        mean_square = (float(response.dot(response)) or 1.0) / self.n
        return mean_square * self._weighted_instruments.dot(instruments.values.T)

    def weighted(self, weights: Floats) -> "InstrumentMoments":
        return InstrumentMoments(*self._parts, weights)

    def series(self, params: Floats) -> dict[str, Floats]:
        return {"residual": affine(self._residual_terms[None], params)}
