"""What the models of one formula and one stage share."""

from typing import TYPE_CHECKING

from stageboot.models.base import StagedModel
from stageboot.models.regressions.formula import parse_formula

if TYPE_CHECKING:
    from stageboot.inference.staged_estimate import StagedEstimate


class Regression(StagedModel):
    """A subclass has the setting `formula`."""

    def _rows_ahead(self) -> int:
        return max(side.ahead for side in parse_formula(vars(self)["formula"]))

    def _estimate_class(self) -> "type[StagedEstimate]":
        from stageboot.models.regressions.estimate import RegressionEstimate

        return RegressionEstimate
