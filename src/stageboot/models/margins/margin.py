"""One series as a mean, a variance and a shape, and all that later stages may read of it."""

from collections.abc import Mapping
from functools import partial
from pkgutil import resolve_name
from typing import NamedTuple, cast

import numpy as np

from stageboot.arrays import Floats
from stageboot.errors import InputError
from stageboot.estimation.stage import Solved, Stage
from stageboot.models.margins.means.arma import Arma
from stageboot.models.margins.registry import SHAPES, VARIANCES
from stageboot.models.margins.regressors import future_rows, padded_rows, regressor_rows
from stageboot.models.margins.shapes import normal
from stageboot.models.margins.shapes.base import Shape
from stageboot.models.margins.spec import MarginSettings
from stageboot.models.margins.tails import tails_from_logs
from stageboot.models.margins.truth import Truth
from stageboot.models.margins.variances.base import Variance

_FORECAST_PATHS = 8192


class End(NamedTuple):
    """All that one replicate's future depends on."""

    of_mean: Floats
    of_variance: dict[str, float]
    of_shape: Floats
    shocks: Floats
    state: float


class MarginParts:
    """A later stage needs the stage named `last`, and passes it here solved."""

    def __init__(self, series: str, settings: MarginSettings) -> None:
        self.series, self.settings, self.joint = series, settings, settings.joint
        self._variance_name = f"{series}.mean_variance" if self.joint else f"{series}.variance"
        self.mean = Arma(series, settings.lags, settings.ma, settings.regressors)
        self.variance: type[Variance] = resolve_name(VARIANCES[settings.variance])
        self.shape: Shape = resolve_name(SHAPES[settings.innovations])(series, self._variance_name)
        self.last = self.shape.name if self.shape.parameters else self._variance_name

    def stages(self, columns: Mapping[str, Floats], n: int) -> list[Stage]:
        """The mean unless it is `joint`, the variance, and the shape if it has parameters."""
        self.columns, terms = columns, self.settings.variance_regressors
        mean = self.mean.stage(columns, n)
        regressors = dict(zip(terms, regressor_rows(terms, columns, n), strict=True))
        variance = self.variance(self._variance_name, self.mean, mean, regressors, self.joint)
        stages: list[Stage] = [variance] if self.joint else [mean, variance]
        return [*stages, self.shape] if self.shape.parameters else stages

    def means(self, last: Solved) -> Floats:
        stage, at = self._variance_at(last)
        residuals = stage.residuals(at.params, at.inputs)
        return self.columns[self.series][-residuals.shape[1] :] - residuals

    def residuals(self, last: Solved) -> Floats:
        """The standardised residuals (B, n)."""
        return self._variance_at(last)[1].output

    def volatility(self, last: Solved) -> Floats:
        stage, at = self._variance_at(last)
        return stage.volatility(at.params, at.inputs)

    def transforms(self, last: Solved) -> Floats:
        """The probability transforms (B, n), as signed log tails."""
        return last.output if self.shape.parameters else self.shape.output(np.empty(0), [last])

    def normal_scores(self, last: Solved) -> Floats:
        if self.settings.innovations == "normal":
            return self.residuals(last)
        return normal.quantiles(self.transforms(last))

    def ends(self, last: Solved) -> list[End]:
        stage, at = self._variance_at(last)
        residuals = stage.residuals(at.params, at.inputs)
        parts = (
            at.params[:, : stage.means] if self.joint else at.inputs[0].params,
            [dict(zip(stage.shorts, row, strict=True)) for row in at.params.tolist()],
            self.shape_values(last),
            residuals[:, residuals.shape[1] - self.mean.ma :],
            stage.next_states(at.params, at.inputs),
        )
        return [End(*one) for one in zip(*parts, strict=True)]

    def shape_values(self, last: Solved) -> Floats:
        """What the shape's `quantiles` take, for each replicate."""
        if self.shape.is_empirical:
            return np.sort(self.residuals(last))
        return last.params[:, : len(self.shape.parameters)]

    def forecast(self, end: End, horizon: int) -> tuple[Floats, Floats]:
        """The expected returns and variances (horizon,), from one row after the sample."""
        innovations = partial(self._innovations, end, horizon)
        variances = self.variance.expected(
            end.of_variance, end.state, self._pushes(end, horizon), innovations
        )
        return self._returns(end, np.zeros((1, horizon)))[0], variances

    def future(self, end: End, tails: Floats) -> Floats:
        """The returns (M, horizon) after the sample whose innovations have these tails."""
        z = self.shape.quantiles(tails.reshape(1, -1), *end.of_shape).reshape(tails.shape)
        pushes = self._pushes(end, tails.shape[1])
        volatilities = self.variance.continued(end.of_variance, end.state, z, pushes)
        return self._returns(end, z * volatilities)

    def simulate(self, truth: Truth, tails: Floats, given: Mapping[str, Floats]) -> Floats:
        """The returns (n,) whose innovations have these tails, with the regressors `given`."""
        n, terms = len(tails), self.settings.variance_regressors
        of_mean = np.array([truth.read(name) for name in self.mean.parameters])
        p = self.variance.read(truth, self.series)
        effects = np.array([truth.read(f"{self.series}.variance.{term}") for term in terms])
        of_shape = [*map(truth.read, self.shape.parameters, self.shape.lower, self.shape.upper)]
        if self.shape.is_empirical:
            of_shape = [*truth.residuals_of(self.series)]
        z = self.shape.quantiles(tails[None], *of_shape)
        pushes = effects @ padded_rows(terms, given, n)
        residuals = (z * self.variance.continued(p, self.variance.resting(p), z, pushes))[0]
        returns = self.mean.simulate(
            of_mean, residuals, padded_rows(self.mean.regressors, given, n)
        )
        if not np.isfinite(returns).all():
            raise InputError(
                f"{self.series!r} cannot be simulated with these parameters: its mean or its "
                "variance is explosive, and overflowed."
            )
        return returns

    def _innovations(self, end: End, horizon: int) -> Floats:
        """The same for every replicate, and evenly spread on each day."""
        levels = (np.arange(_FORECAST_PATHS) + 0.5) / _FORECAST_PATHS
        z = self.shape.quantiles(tails_from_logs(np.log(levels))[None], *end.of_shape)[0]
        return np.random.default_rng(0).permuted(np.tile(z[:, None], horizon), axis=0)

    def _pushes(self, end: End, horizon: int) -> Floats:
        rows = future_rows(self.settings.variance_regressors, self.columns, horizon, persist=True)
        return np.array([end.of_variance[f"effect{i}"] for i in range(len(rows))]) @ rows

    def _returns(self, end: End, shocks: Floats) -> Floats:
        rows = future_rows(self.mean.regressors, self.columns, shocks.shape[1], persist=False)
        shocks = np.hstack([np.tile(end.shocks, (len(shocks), 1)), shocks])
        return self.mean.continued(end.of_mean, self.columns[self.series], shocks, rows)

    def _variance_at(self, last: Solved) -> tuple[Variance, Solved]:
        at = last.inputs[0] if self.shape.parameters else last
        return cast(Variance, at.stage), at
