"""What the workflow and the studies ask of a model."""

import warnings
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from stageboot.arrays import Data, Floats, Table
from stageboot.errors import EstimationWarning, InputError
from stageboot.lazy import pd
from stageboot.models.forms.sample import Sample, unit_mean
from stageboot.settings import Settings

if TYPE_CHECKING:
    from stageboot.estimation.problem import Problem
    from stageboot.inference.staged_estimate import StagedEstimate
    from stageboot.results.fit import Fit


FittedSeries = dict[Literal["volatility", "residual", "transform"], dict[str, Floats]]


class Model(Settings):
    """A model's settings. Its module imports without numba, so that a config checks quickly."""

    looks_ahead: ClassVar[bool] = False
    """Whether its fits may have forecasts and risk."""

    @abstractmethod
    def estimate(
        self,
        data: Data,
        weights: ArrayLike | None = None,
        known: Mapping[str, float] | None = None,
    ) -> "Fit[Self]":
        """Like `fit`, without warnings. Stages whose estimates are all `known` keep them."""

    def fit(self, data: Data, weights: ArrayLike | None = None) -> "Fit[Self]":
        """Estimate the model.

        Parameters
        ----------
        data : DataFrame, Series, dict of columns, array, or Polars or Arrow table
            The oldest row first.
        weights : array or Series, optional
            One for each observation, not counting rows that only supply lags or leads. A Series
            is matched to the data by its index.
        """
        fit = self.estimate(data, weights)
        for caution in fit.cautions:
            warnings.warn(caution, EstimationWarning, stacklevel=2)
        return fit

    def first_stage_series(self, columns: Sequence[str]) -> list[str]:
        """The columns that have stages of their own, which the workflow fits in separate jobs."""
        return []

    def estimate_series(self, data: Data, series: str) -> dict[str, float]:
        """The estimates of one of `first_stage_series`, to be passed on as `known`."""
        raise InputError(f"{type(self).__name__} has no stages for the column {series!r} alone.")

    def fitted_series(self, fit: "Fit[Any]") -> FittedSeries:
        """Volatilities, standardised residuals and probability transforms, by column, if any."""
        return {}

    def tables(self, fit: "Fit[Any]") -> "dict[str, pd.DataFrame]":
        """Flat tables, by name, that are customary for this model beside its estimates."""
        return {}

    @property
    def can_simulate(self) -> bool:
        """Whether the model defines a full process. If so, it has `simulate`."""
        return type(self).simulate is not Model.simulate

    def simulate(self, fit: "Fit[Any]", rng: np.random.Generator) -> Table:
        """A new sample like `fit.data`, from the process in which the estimates are true."""
        raise InputError(f"{type(self).__name__} does not define a process to simulate from.")

    def _rows_ahead(self) -> int:
        """How many of the last rows only supply leads."""
        return 0


class StagedModel(Model):
    """A model that is a list of stages."""

    @abstractmethod
    def problem(self, data: Table) -> "Problem":
        """Check the data, and bind the stages to them."""

    def estimate(
        self,
        data: Data,
        weights: ArrayLike | None = None,
        known: Mapping[str, float] | None = None,
    ) -> "Fit[Self]":
        from stageboot.results.fit import Fit

        sample = Sample(data, self._rows_ahead())
        problem = self.problem(sample.table)
        weights = sample.weights(weights, problem.n)
        found = self._estimate_class()(problem, unit_mean(weights), known, sample.observed)
        return Fit(self, sample.table, weights, found)

    def estimate_series(self, data: Data, series: str) -> dict[str, float]:
        problem = self.problem(Sample(data).table)
        own = [stage for stage in problem.stages if stage.series == series]
        return problem.estimate(np.ones(problem.n), stages=own)

    def _estimate_class(self) -> "type[StagedEstimate]":
        from stageboot.inference.staged_estimate import StagedEstimate

        return StagedEstimate
