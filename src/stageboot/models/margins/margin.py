"""One series as a mean, a variance and a shape, and all that later stages may read of it."""

from pkgutil import resolve_name
from typing import cast

import numpy as np

from stageboot.arrays import Floats
from stageboot.errors import InputError
from stageboot.estimation.stage import Solved, Stage
from stageboot.models.margins.means.autoregression import Autoregression
from stageboot.models.margins.registry import SHAPES, VARIANCES
from stageboot.models.margins.shapes.base import Shape
from stageboot.models.margins.truth import Truth
from stageboot.models.margins.variances.base import Variance


class Margin:
    """It holds no data. A later stage needs the stage named `last`, and passes it here solved."""

    def __init__(self, series: str, lags: int, variance: str, shape: str, *, joint: bool) -> None:
        self.series, self.joint = series, joint
        self._variance_name = f"{series}.mean_variance" if joint else f"{series}.variance"
        self.mean = Autoregression(series, lags)
        self.variance: type[Variance] = resolve_name(VARIANCES[variance])
        self.shape: Shape = resolve_name(SHAPES[shape])(series, self._variance_name)
        self.last = self.shape.name if self.shape.parameters else self._variance_name

    def stages(self, values: Floats) -> list[Stage]:
        """The mean unless it is `joint`, the variance, and the shape if it has parameters."""
        mean = self.mean.stage(values)
        variance = self.variance(self._variance_name, mean, joint=self.joint)
        stages: list[Stage] = [variance] if self.joint else [mean, variance]
        return [*stages, self.shape] if self.shape.parameters else stages

    def residuals(self, last: Solved) -> Floats:
        """The standardised residuals (B, n)."""
        return self._variance_at(last)[1].output

    def volatility(self, last: Solved) -> Floats:
        stage, at = self._variance_at(last)
        return stage.filter(*stage.split(at.params, at.inputs))

    def transforms(self, last: Solved) -> Floats:
        """The probability transforms (B, n), as signed log tails."""
        return last.output if self.shape.parameters else self.shape.output(np.empty(0), [last])

    def forecast(self, last: Solved, horizon: int) -> tuple[Floats, Floats]:
        """The expected means and variances (B, horizon), from one step after the sample."""
        stage, at = self._variance_at(last)
        of_mean = at.params[:, : stage.means] if self.joint else at.inputs[0].params
        variances = stage.forecast(*stage.split(at.params, at.inputs), horizon)
        return self.mean.forecast(of_mean, stage.mean, horizon), variances

    def simulate(self, truth: Truth, tails: Floats) -> Floats:
        """The returns (n,) whose innovations have these signed log tails."""
        of_mean = np.array([truth.read(name) for name in self.mean.parameters])
        of_variance = self.variance.read(truth, self.series)
        of_shape = map(truth.read, self.shape.parameters, self.shape.lower, self.shape.upper)
        innovations = self.shape.quantiles(tails[None], *of_shape)[0]
        returns = self.mean.simulate(of_mean, self.variance.simulate(of_variance, innovations))
        if not np.isfinite(returns).all():
            raise InputError(
                f"{self.series!r} cannot be simulated with these parameters: its mean or its "
                "variance is explosive, and overflowed."
            )
        return returns

    def _variance_at(self, last: Solved) -> tuple[Variance, Solved]:
        at = last.inputs[0] if self.shape.parameters else last
        return cast(Variance, at.stage), at
