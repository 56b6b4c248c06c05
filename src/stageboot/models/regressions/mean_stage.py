"""The stage that is a set of weighted means, and the fit that leaves their terms uncentred."""

from collections.abc import Sequence
from functools import cached_property
from typing import cast

import numpy as np

from stageboot.arrays import Floats, Ints
from stageboot.errors import InputError
from stageboot.estimation.stage import Derivatives, Effort, Inputs, Stage
from stageboot.estimation.status import CONVERGED, FAILED
from stageboot.inference.options import Options
from stageboot.inference.staged_estimate import StagedEstimate


class Means(Stage):
    """Maximises the Gaussian quasi-likelihood of series (k, n) with their variances held fixed."""

    iterates = False

    def __init__(self, name: str, parameters: Sequence[str], series: Floats) -> None:
        self.name, self.parameters, self.values = name, tuple(parameters), series
        self.upper = np.full(len(series), np.inf)
        self.lower = -self.upper
        self.typical = series.std(axis=1)
        self._centre = series.mean(axis=1)
        self._deviations = series - self._centre[:, None]

    def starts(self, inputs: Inputs) -> Floats:
        return self._centre[None]

    def solve(
        self, start: Floats, inputs: Inputs, weights: Floats, effort: Effort, drift: Floats
    ) -> tuple[Floats, Ints]:
        total = weights.sum(axis=1, keepdims=True)
        sums = np.vecdot(weights[:, None], self._deviations) - drift * self.typical**2
        return self._centre + sums / total, np.where(total[:, 0] > 0, CONVERGED, FAILED)

    def derivatives(
        self, params: Floats, inputs: Inputs, weights: Floats, *, scores: bool = False
    ) -> Derivatives:
        errors = self.values - params[:, :, None]
        terms = errors / self.typical[:, None] ** 2
        value = -0.5 * np.vecdot(weights[:, None], errors * terms).sum(axis=1)
        hessian = -weights.sum(axis=1)[:, None, None] * np.diag(self.typical**-2)
        gradient = np.vecdot(weights[:, None], terms)
        return Derivatives(value, gradient, hessian, terms if scores else None)


class ZeroMeanEstimate(StagedEstimate):
    """Takes the true means to be zero, so the estimation error is the sample mean itself."""

    @cached_property
    def influence(self) -> Floats:
        series = cast(Means, self.problem.stages[0]).values
        return np.ascontiguousarray((series * self.weights).T) / self.n

    def refuse(self, options: Options) -> None:
        if options.method != "fast":
            raise InputError(
                "the zero-mean form resamples the series without centring it, which the method "
                f"{options.method!r} cannot do. Use the method 'fast', or the form 'general'."
            )
        super().refuse(options)
