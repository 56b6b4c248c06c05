"""Make one problem of a user's margins and stages."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from stageboot.arrays import Floats
from stageboot.errors import InputError
from stageboot.estimation.problem import Problem
from stageboot.estimation.stage import Stage
from stageboot.inference.staged_estimate import StagedEstimate
from stageboot.models.inputs import return_columns
from stageboot.models.margins.margin import MarginParts
from stageboot.models.margins.process import Process
from stageboot.models.margins.settings import FEWEST_ROWS
from stageboot.models.margins.spec import rows_lost
from stageboot.models.user.margin import Margin
from stageboot.models.user.objective import UserStage
from stageboot.models.user.reading import Reading, own_arrays
from stageboot.models.user.recursion import UserRecursion
from stageboot.models.user.stage import LikelihoodStage, OwnStage, RecursionStage


def bound_problem(
    given: Sequence[Margin | OwnStage], data: Mapping[str, Floats], only: str | None = None
) -> Process:
    """With `only`, nothing but that column's margin."""
    n = _shared_rows(given, data)
    stages: list[Stage] = []
    margins: dict[str, MarginParts] = {}
    estimates: dict[str, float] = {}
    for one in given:
        if isinstance(one, Margin):
            if only in (None, one.series):
                return_columns({one.series: data[one.series]}, FEWEST_ROWS)
                margins[one.series] = MarginParts(one.series, one)
                stages += margins[one.series].stages(data, n or 0)
        elif only is None:
            reading = Reading(one, stages, margins, n)
            own = one.start if isinstance(one, LikelihoodStage) else one.starts[0]
            if repeated := set(own) & set(reading.names):
                raise InputError(f"stage {one.name!r}: an earlier stage has {min(repeated)!r} too.")
            if isinstance(one, RecursionStage):
                stages.append(UserRecursion(one, reading, n or 0))
                continue
            # It is tuned on an unweighted fit, so that its steps depend on the data alone.
            inputs = []
            if stages and n:
                estimates = (earlier := Problem(stages, n)).estimate(np.ones(n), estimates)
                inputs = list(
                    earlier.at(np.array([[estimates[x] for x in earlier.names]])).values()
                )
            stages.append(stage := UserStage(one, reading, inputs, n))
            n = stage.n
    return Process(stages, n or 0, list(margins.values()))


def _shared_rows(given: Sequence[Margin | OwnStage], data: Mapping[str, Floats]) -> int | None:
    """How many last rows all margins and arrays have; None if only a `loglik` can tell."""
    sizes = [len(data[one.series]) - rows_lost(one) for one in given if isinstance(one, Margin)]
    recursions = (one for one in given if isinstance(one, RecursionStage))
    sizes += [len(x) for one in recursions for x in own_arrays(one).values()]
    if sizes and min(sizes) < 2:
        raise InputError(f"the model's series have only {max(min(sizes), 0)} rows in common.")
    return min(sizes, default=None)


class UserEstimate(StagedEstimate):
    def naive_errors(self) -> Floats:
        """From the Hessian of the function as the user wrote it, without the solver's scale."""
        return super().naive_errors() * math.sqrt(getattr(self.problem.stages[-1], "scale", 1))
