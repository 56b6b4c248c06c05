"""The base of the models that are defined by moment conditions."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from stageboot.estimation.moments.settings import MomentSettings
from stageboot.models.base import Model, Table
from stageboot.models.inputs import checked_weights

if TYPE_CHECKING:
    from stageboot.estimation.moments.function import Moments
    from stageboot.inference.moments.estimate import MomentFit


class EstimatedByMoments(MomentSettings, Model):
    """A model that says which functions of the data and the parameters have mean zero."""

    @abstractmethod
    def bind(self, data: Table) -> "Moments":
        """Check the data, and bind the moment conditions to them."""

    def estimate(
        self, data: Table, weights: Any = None, known: Mapping[str, float] | None = None
    ) -> "MomentFit":
        from stageboot.inference.moments.estimate import MomentFit

        moments = self.bind(data)
        return MomentFit(moments, self, checked_weights(weights, moments.n), known, data=data)
