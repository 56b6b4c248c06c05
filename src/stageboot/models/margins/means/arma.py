"""The ARMA mean with regressors. It conditions on the first `lags` rows, and on shocks of zero."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from stageboot.arrays import Floats
from stageboot.compiled.jit import kernel
from stageboot.compiled.tracing.program import OBJECTIVE, Named, Recursion
from stageboot.compiled.tracing.symbols import Value
from stageboot.errors import InputError
from stageboot.estimation.least_squares import LeastSquares
from stageboot.estimation.recurrent import Arrays, Recurrent
from stageboot.estimation.stage import FIT, Inputs
from stageboot.models.margins.regressors import regressor_rows

_ROOTS_APART = 0.05


class Arma:
    """Its parameters are the constant, the lags', the regressors', and then the MA terms'."""

    def __init__(self, series: str, lags: int, ma: int, regressors: Sequence[str]) -> None:
        self.series, self.lags, self.ma, self.regressors = series, lags, ma, regressors
        linear = ["const", *(f"ar{i + 1}" for i in range(lags)), *regressors]
        self.linear = len(linear)
        names = (*linear, *(f"ma{i + 1}" for i in range(ma)))
        self.parameters = tuple(f"{series}.{name}" for name in names)

    def stage(self, columns: Mapping[str, Floats], n: int) -> "MeanStage":
        """For the last n rows. It hands on their residuals."""
        values = columns[self.series]
        past = [values[-n - lag : -lag] for lag in range(1, self.lags + 1)]
        rows = np.array([np.ones(n), *past, *regressor_rows(self.regressors, columns, n)])
        stage = LeastSquares(
            f"{self.series}.mean", self.parameters[: self.linear], rows, values[-n:]
        )
        stage.series = self.series
        self._require_surprises(np.vstack([rows, values[-n:]]))
        return ArmaStage(self, stage) if self.ma else stage

    def continued(self, params: Floats, past: Floats, shocks: Floats, regressors: Floats) -> Floats:
        """The returns (M, h) after `past`. The `shocks` (M, ma + h) begin with the last known."""
        horizon, (slopes, effects, ma) = regressors.shape[1], self._parts(params)
        returns = np.empty((len(shocks), self.lags + horizon))
        returns[:, : self.lags] = past[len(past) - self.lags :]
        returns[:, self.lags :] = shocks[:, self.ma :] + effects @ regressors
        for lag, size in enumerate(ma, 1):
            returns[:, self.lags :] += size * shocks[:, self.ma - lag : -lag]
        _add_means(params[0], np.array(slopes), returns)
        return returns[:, self.lags :]

    def simulate(self, params: Floats, residuals: Floats, regressors: Floats) -> Floats:
        """The returns (n,) that have these residuals, from the unconditional mean if it exists."""
        slack = 1 - self._parts(params)[0].sum()
        start = np.full(self.lags, params[0] / slack if slack > 0 else params[0])
        return self.continued(params, start, np.pad(residuals, (self.ma, 0))[None], regressors)[0]

    def cautions(self, params: Floats) -> list[str]:
        slopes, _, ma = self._parts(params)
        gaps = np.abs(np.subtract.outer(np.roots([1, *-slopes]), np.roots([1, *ma])))
        if not (gaps < _ROOTS_APART).any():
            return []
        return [
            f"{self.series}: the AR and MA terms nearly cancel, so they are barely identified and "
            "their intervals cannot be trusted. Drop one of each."
        ]

    def _parts(self, params: Floats) -> list[Floats]:
        return np.split(params[: len(self.parameters)], [1, 1 + self.lags, self.linear])[1:]

    def _require_surprises(self, rows: Floats) -> None:
        centred = rows[1:] - rows[1:].mean(axis=1, keepdims=True)
        products = centred @ centred.T
        slopes = np.linalg.lstsq(products[:-1, :-1], products[-1, :-1])[0]
        if products[-1, -1] - slopes @ products[-1, :-1] <= 1e-13 * products[-1, -1]:
            raise InputError(
                f"column {self.series!r} follows exactly from its own past"
                f"{' and its regressors' * bool(self.regressors)}, as a counter or a trend does, "
                "so it has no variance to model. Leave it out."
            )


class ArmaStage(Recurrent):
    """Least squares, by a recursion. `linear` is the same regression without the MA terms."""

    def __init__(self, mean: Arma, linear: LeastSquares) -> None:
        self.arma, self.linear, self.parameters = mean, linear, mean.parameters
        self.name, self.series = linear.name, linear.series
        self.shorts = tuple(f"mean{i}" for i in range(len(self.parameters)))
        # These hold every invertible polynomial. Outside those, the residuals explode.
        reach = np.array([math.comb(mean.ma, j + 1) for j in range(mean.ma)]) - 1e-4
        self.lower, self.upper = np.append(linear.lower, -reach), np.append(linear.upper, reach)
        self.typical = np.append(linear.typical, np.full(mean.ma, 0.1))
        self._rows = linear.rows(())[0]
        self._unit = float(np.var(self._rows[-1]))

    def rows(self, inputs: Inputs) -> Arrays:
        return {f"x{i}": row for i, row in enumerate(self._rows[1:-1], 1)} | {"y": self._rows[-1]}

    def initial(self) -> Named:
        return {f"e{lag}": 0.0 for lag in range(self.arma.ma)}

    def residual(self, p: Named, state: Named, row: Named) -> tuple[Value, Named]:
        """This row's residual, and the mean's part of the next state."""
        earlier = [state[name] for name in self.initial()]
        terms = [1.0, *(row[f"x{i}"] for i in range(1, self.arma.linear)), *earlier]
        e = row["y"] - sum(p[name] * x for name, x in zip(self.shorts, terms, strict=True))
        return e, dict(zip(self.initial(), [e, *earlier], strict=False))

    def recursion(self) -> Recursion:
        def step(p: Named, state: Named, row: Named) -> tuple[Named, Named]:
            e, following = self.residual(p, state, row)
            return {OBJECTIVE: e * e * (-0.5 / self._unit), "residual": e}, following

        return Recursion(step, lambda p: self.initial())

    def starts(self, inputs: Inputs) -> Floats:
        """Least squares alone; with lags, also roots that cancel, near which maxima often lie."""
        zeros, weights = np.zeros((1, self.arma.linear)), np.ones((1, self._rows.shape[1]))
        plain = np.pad(
            self.linear.solve(zeros, (), weights, FIT, zeros[0])[0][0], (0, self.arma.ma)
        )
        starts = np.tile(plain, (5 if self.arma.lags and self.arma.ma else 1, 1))
        for start, root in zip(starts[1:], (0.5, -0.5, 0.9, -0.9), strict=False):
            start[[0, 1, self.arma.linear]] = start[0] * (1 - root), start[1] + root, -root
        return starts

    def output(self, params: Floats, inputs: Inputs) -> Floats:
        return self.path(params, inputs, "residual")

    def cautions(self, params: Floats) -> list[str]:
        return self.arma.cautions(params)

    def diagnose(self, params: Floats, inputs: Inputs, weights: Floats) -> str | None:
        return self.linear.diagnose(params[:, : self.arma.linear], (), weights)


MeanStage = LeastSquares | ArmaStage


@kernel("f f1 F2")
def _add_means(const: float, slopes: Floats, returns: Floats) -> None:
    for path in range(len(returns)):
        for t in range(slopes.size, returns.shape[1]):
            mean = const
            for lag in range(slopes.size):
                mean += slopes[lag] * returns[path, t - 1 - lag]
            returns[path, t] += mean
