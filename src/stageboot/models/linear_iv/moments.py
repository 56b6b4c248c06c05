"""The moments z[t] (y[t] - x[t]' beta)."""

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
        weights: Floats | float = 1.0,
    ) -> None:
        self._parts = response, regressors, instruments
        self._residual_terms = np.concatenate([response[None], -regressors.values])
        self._weighted_instruments = instruments.values * weights
        terms = self._residual_terms[:, None] * self._weighted_instruments
        super().__init__(terms, regressors.names, instruments.names)
        squares = np.vecdot(self._residual_terms, self._residual_terms)
        squares[squares == 0] = 1.0
        self._mean_square = squares[0] / self.n
        self.typical = np.sqrt(squares[0] / squares[1:])

    def first_metric(self) -> Floats:
        """That of two-stage least squares."""
        return self._mean_square * self._weighted_instruments @ self._parts[2].values.T

    def weighted(self, weights: Floats) -> "InstrumentMoments":
        return InstrumentMoments(*self._parts, weights)

    def series(self, params: Floats) -> dict[str, Floats]:
        return {"residual": affine(self._residual_terms[None], params)}
