"""What every copula's stage shares."""

from abc import abstractmethod
from collections.abc import Sequence

import numpy as np

from stageboot.arrays import Floats
from stageboot.estimation.newton_stage import NewtonStage
from stageboot.estimation.stage import Inputs
from stageboot.models.margins.margin import signed_tails


class Copula(NewtonStage):
    """It needs each margin's last stage, in the order of `columns`."""

    name = "copula"

    def __init__(self, columns: Sequence[str]) -> None:
        self.columns = tuple(columns)

    def rows(self, inputs: Inputs) -> Floats:
        return self.prepare([signed_tails(margin) for margin in inputs])

    @abstractmethod
    def prepare(self, tails: Sequence[Floats]) -> Floats:
        """The objective's data (B, rows, n), from each margin's signed log tails (B, n)."""

    @abstractmethod
    def sample(self, params: Floats, n: int, rng: np.random.Generator) -> Floats:
        """n draws for each column, as signed log tails."""

    def _nearly_perfect(self, name: str, columns: Sequence[str]) -> str:
        return (
            f"{name} is on its bound, because {' and '.join(map(repr, columns))} are almost "
            "perfectly dependent. Leave out a series that repeats another."
        )
