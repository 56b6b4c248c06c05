"""What every copula's stage shares."""

from abc import abstractmethod
from collections.abc import Sequence

import numpy as np

from stageboot.arrays import Floats
from stageboot.estimation.newton_stage import NewtonStage
from stageboot.estimation.pointwise import PointwiseReaction
from stageboot.estimation.stage import Inputs, Reaction, Solved
from stageboot.models.margins.margin import MarginParts
from stageboot.models.margins.truth import Truth


class Copula(NewtonStage):
    """A subclass gives its parameters, their box, an `objective` and a `sample`."""

    name = "copula"
    start: tuple[float, ...]

    def __init__(self, margins: Sequence[MarginParts]) -> None:
        self.margins, self.needs = margins, tuple(margin.last for margin in margins)
        self.columns = tuple(margin.series for margin in margins)

    def starts(self, inputs: Inputs) -> Floats:
        return np.array([self.start])

    def transforms(self, inputs: Inputs) -> list[Floats]:
        """Each margin's signed log tails (B, n), which `rows` makes into the objective's data."""
        return [one.transforms(last) for one, last in zip(self.margins, inputs, strict=True)]

    def reaction(self, at: Solved, weights: Floats) -> Reaction:
        return PointwiseReaction(at, weights)

    def draw_tails(self, truth: Truth, n: int, rng: np.random.Generator) -> Floats:
        params = list(map(truth.read, self.parameters, self.lower, self.upper))
        return self.sample(np.array(params), n, rng)

    @abstractmethod
    def sample(self, params: Floats, n: int, rng: np.random.Generator) -> Floats:
        """n draws for each column, as signed log tails."""

    def _nearly_perfect(self, name: str, columns: Sequence[str]) -> str:
        return (
            f"{name} is on its bound, because {' and '.join(map(repr, columns))} are almost "
            "perfectly dependent. Leave out a series that repeats another."
        )
