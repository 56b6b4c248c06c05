"""Figure 2 of La Vecchia, Moor and Scaillet: a score that is not monotone, and its cubic."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from stageboot.arrays import Floats
from stageboot.estimation.moments.function import Moments
from stageboot.inference.moving_average.method import MovingAverage
from stageboot.inference.moving_average.resampled import Regions
from stageboot.inference.options import Options
from stageboot.models.base import Table
from stageboot.models.moments.base import EstimatedByMoments
from stageboot.resampling.schemes import MovingBlock
from stageboot.results.wrapper import inner
from stageboot.studies.base import Curves
from stageboot.studies.trials import Trial

_SIZE = 30
_HIGHEST_SHOWN = 25


@dataclass
class _Score(Moments):
    x: Floats

    def __post_init__(self) -> None:
        self.n, self.parameters, self.conditions = len(self.x), ("location",), ("score",)
        self.lower, self.upper, self.typical = np.array([[-np.inf], [np.inf], [1.0]])

    def values(self, params: Floats) -> Floats:
        errors = self.x - params[:, :, None]
        return 2 * errors / (1 + errors**2)

    def starts(self) -> Floats:
        return np.array([[np.median(self.x)]])


class CauchyLocation(EstimatedByMoments):
    """The location of a standard Cauchy sample `x`, by its score."""

    def bind(self, data: Table) -> Moments:
        return _Score(np.asarray(data["x"], dtype=float))


def figure(seed: int) -> Curves:
    """The sample is our own, so the curves have the paper's shapes but not its numbers."""
    trial = Trial(seed, "cauchy", 0)
    fit = inner(CauchyLocation(smoothing=None).estimate({"x": trial.rng.standard_cauchy(_SIZE)}))
    options = Options(method="moving_average", variance_at="estimate")
    method = MovingAverage(fit, MovingBlock(length=1), options)
    boot = Regions(method, trial.run(method, 99), trial.seed)
    grid = fit.estimates + np.linspace(-6, 6, 241)[:, None]
    limit = boot.region("chi_square")
    lines = {
        "studentised score": method.statistic.signed(grid),
        "its square": limit.height(grid),
        "cubic approximation": boot.region("cubic").height(grid),
        "99% chi-square quantile": np.full(len(grid), limit.critical_value(0.99)),
    }
    frame = pd.DataFrame({"panel": "", "x": grid[:, 0], **lines})
    frame = frame.melt(["panel", "x"], var_name="series", value_name="y")
    frame["y"] = frame["y"].where(frame["y"].between(-10, _HIGHEST_SHOWN))
    caption = f"The score of a Cauchy location, from {_SIZE} observations"
    return Curves(caption, frame, "location", "statistic")
