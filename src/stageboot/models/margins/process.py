"""Margins with the stages that join them."""

from collections.abc import Sequence

from stageboot.estimation.problem import Problem
from stageboot.estimation.stage import Stage
from stageboot.models.margins.margin import Margin


class Process(Problem):
    def __init__(self, stages: Sequence[Stage], n: int, margins: Sequence[Margin]) -> None:
        super().__init__(stages, n)
        self.margins = margins
