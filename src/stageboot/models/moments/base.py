"""The base of the models that are defined by moment conditions."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import TYPE_CHECKING, Self

from numpy.typing import ArrayLike

from stageboot.arrays import Data
from stageboot.estimation.moments.settings import MomentSettings
from stageboot.models.base import Model, Table
from stageboot.models.forms.sample import Sample, unit_mean

if TYPE_CHECKING:
    from stageboot.estimation.moments.function import Moments
    from stageboot.results.moments import MomentFit


class EstimatedByMoments(MomentSettings, Model):
    """A model that says which functions of the data and the parameters have mean zero."""

    @abstractmethod
    def bind(self, data: Table) -> "Moments":
        """Check the data, and bind the moment conditions to them."""

    def estimate(
        self,
        data: Data,
        weights: ArrayLike | None = None,
        known: Mapping[str, float] | None = None,
    ) -> "MomentFit[Self]":
        from stageboot.inference.moments.estimate import MomentEstimate
        from stageboot.results.moments import MomentFit

        sample = Sample(data, self._rows_ahead())
        moments = self.bind(sample.table)
        weights = sample.weights(weights, moments.n)
        found = MomentEstimate(moments, self, unit_mean(weights), known, sample.observed)
        return MomentFit(self, sample.table, weights, found)

    if TYPE_CHECKING:

        def fit(self, data: Data, weights: ArrayLike | None = None) -> "MomentFit[Self]": ...
