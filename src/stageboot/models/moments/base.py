"""The base of the models that are defined by moment conditions."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import TYPE_CHECKING, Self

from numpy.typing import ArrayLike

from stageboot.estimation.moments.settings import MomentSettings
from stageboot.models.base import Model, Table
from stageboot.models.inputs import checked_weights, snapshot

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
        data: Table,
        weights: ArrayLike | None = None,
        known: Mapping[str, float] | None = None,
    ) -> "MomentFit[Self]":
        from stageboot.inference.moments.estimate import MomentEstimate
        from stageboot.results.moments import MomentFit

        moments, data = self.bind(data), snapshot(data)
        found = MomentEstimate(moments, self, checked_weights(weights, moments.n), known, data)
        return MomentFit(self, data, weights, found)

    if TYPE_CHECKING:

        def fit(self, data: Table, weights: ArrayLike | None = None) -> "MomentFit[Self]": ...
