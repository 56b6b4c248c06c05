"""The moments z[t] (y[t] - x[t]' beta)."""

from functools import cached_property
from itertools import compress

import numpy as np

from stageboot.arrays import Floats
from stageboot.estimation.concerns import weak_instruments
from stageboot.estimation.moments.function import LinearMoments, affine
from stageboot.models.regressions.formula import Design


class InstrumentMoments(LinearMoments):
    def __init__(
        self,
        response: Floats,
        regressors: Design,
        instruments: Design,
        weights: Floats | None = None,
    ) -> None:
        self._parts = response, regressors, instruments
        self._weights = weights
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

    def cautions(self, params: Floats) -> list[str]:
        return weak_instruments.cautions(self._first_stage_f)

    def regressors(self) -> Floats:
        """Those of the second stage of two-stage least squares."""
        regressors, instruments = self._rescaled()
        basis = np.linalg.qr(instruments.T)[0]
        return regressors @ basis @ basis.T

    @cached_property
    def _first_stage_f(self) -> dict[str, float]:
        endogenous = ~np.isin(self.parameters, self.conditions)
        if not endogenous.any():
            return {}
        (x, z), included = self._rescaled(), np.isin(self.conditions, self.parameters)
        found = weak_instruments.first_stage_f(x[endogenous], z[included], z[~included])
        return dict(zip(compress(self.parameters, endogenous), found.tolist(), strict=True))

    def _rescaled(self) -> tuple[Floats, Floats]:
        """The regressors and the instruments, with the weights in their cross-products."""
        roots = 1.0 if self._weights is None else np.sqrt(np.abs(self._weights))
        return self._parts[1].values * roots, self._parts[2].values * roots

    def series(self, params: Floats) -> dict[str, Floats]:
        return {"residual": affine(self._residual_terms[None], params)}
