"""The score-driven copulas: each one's link, log density and score."""

import math
from typing import ClassVar

import numpy as np

from stageboot.arrays import Floats
from stageboot.compiled.tracing.program import Named
from stageboot.compiled.tracing.symbols import Value, chain
from stageboot.estimation.recurrent import Arrays
from stageboot.lazy import special
from stageboot.models.dependence.copulas import archimedean, elliptical
from stageboot.models.dependence.copulas.quantile_slopes import quantile_slopes
from stageboot.models.dependence.copulas.score_driven_base import ScoreDriven
from stageboot.models.margins.shapes import normal, student
from stageboot.models.margins.tails import tails_from_logs


class Gaussian(ScoreDriven):
    """x and y are quantiles, and s is the score over the root of its information."""

    constant, reach = elliptical.Gaussian, 10.0

    def link(self, f: Value) -> Value:
        return np.tanh(f / 2)

    def unlink(self, parameter: float) -> float:
        return 2 * math.atanh(parameter)

    def density(self, p: Named, f: Value, x: Value, y: Value) -> tuple[Value, Value]:
        rho = self.link(f)
        q = (x * x + y * y - 2 * (x * y) * rho) / (1 - rho * rho)
        loglik = -0.5 * (np.log(1 - rho * rho) + q - (x * x + y * y))
        return loglik, (rho + x * y - rho * q) / np.sqrt(1 + rho * rho)

    def data(self, tails: list[Floats]) -> Arrays:
        return dict(zip("xy", map(normal.quantiles, tails), strict=True))

    def draw(self, p: Named, f: Value, row: Named) -> tuple[Value, Value]:
        rho, radius, turn = self.link(f), self._radius(p, row["u0"]), 2 * math.pi * row["u1"]
        x = radius * np.cos(turn)
        return x, rho * x + np.sqrt(1 - rho * rho) * radius * np.sin(turn)

    def tails(self, p: Named, drawn: Floats) -> Floats:
        return normal.signed_tails(drawn)

    def _radius(self, p: Named, u: Value) -> Value:
        return np.sqrt(-2 * np.log(u))


class Student(Gaussian):
    constant = elliptical.Student

    def density(self, p: Named, f: Value, x: Value, y: Value) -> tuple[Value, Value]:
        rho, nu = self.link(f), p["nu"]
        q = (x * x + y * y - 2 * (x * y) * rho) / (1 - rho * rho)
        peak = np.log(nu / 2) + 2 * (special.gammaln(nu / 2) - special.gammaln((nu + 1) / 2))
        margins = (nu + 1) / 2 * np.log((1 + x * x * (1 / nu)) * (1 + y * y * (1 / nu)))
        joint = -0.5 * np.log(1 - rho * rho) - (nu + 2) / 2 * np.log1p(q * (1 / nu))
        score = rho + (nu + 2) / (nu + q) * (x * y - rho * q)
        information = (nu + 2) / (nu + 4) + nu / (nu + 4) * (rho * rho)
        return peak + margins + joint, score / np.sqrt(information)

    def data(self, tails: list[Floats]) -> Arrays:
        return dict(zip("xy", tails, strict=True))

    def rows_at(self, params: Floats, rows: Arrays) -> Arrays:
        """The quantiles depend on nu, so they come with their derivatives."""
        slopes = {name: quantile_slopes(rows[name], params[:, -1]) for name in "xy"}
        return {f"{name}{order}": slopes[name][order] for name in "xy" for order in range(3)}

    def read(self, p: Named, row: Named) -> tuple[Value, Value]:
        x, y = (chain(p["nu"], *(row[f"{name}{order}"] for order in range(3))) for name in "xy")
        return x, y

    def tails(self, p: Named, drawn: Floats) -> Floats:
        return student.signed_tails(drawn * math.sqrt(1 - 2 / p["nu"]), np.full(2, p["nu"]))

    def _radius(self, p: Named, u: Value) -> Value:
        return np.sqrt(p["nu"] * np.expm1(-2 / p["nu"] * np.log(u)))


class Clayton(ScoreDriven):
    """x and y are -log(u), and s is the score in f."""

    constant: ClassVar[type[archimedean.Archimedean]] = archimedean.Clayton
    reach = 6.0

    def link(self, f: Value) -> Value:
        return np.exp(f)

    def unlink(self, parameter: float) -> float:
        return math.log(parameter)

    def density(self, p: Named, f: Value, x: Value, y: Value) -> tuple[Value, Value]:
        theta, large, small = self.link(f), np.maximum(x, y), np.minimum(x, y)
        # The generators' sum u^-theta + v^-theta - 1, over its largest term, is 1 + rest.
        ratio = np.exp(theta * (small - large))
        rest = -ratio * np.expm1(-theta * small)
        log_sum = theta * large + np.log1p(rest)
        slope = (large + small * ratio) / (1 + rest)
        loglik = np.log1p(theta) + (1 + theta) * (x + y) - (2 + 1 / theta) * log_sum
        return loglik, theta * (1 / (1 + theta) + (x + y) - 2 * slope) + log_sum / theta - slope

    def data(self, tails: list[Floats]) -> Arrays:
        found = np.empty((len(tails[0]), 2, tails[0].shape[1]))
        for row, margin in enumerate(tails):
            self.constant.add_margin(margin, self.constant.sign, row, found)
        return {"x": found[:, 0], "y": found[:, 1]}

    def draw(self, p: Named, f: Value, row: Named) -> tuple[Value, Value]:
        theta, x = self.link(f), -np.log(row["u0"])
        given = np.log(np.expm1(-theta / (1 + theta) * np.log(row["u1"])))
        return x, np.logaddexp(0, theta * x + given) / theta

    def tails(self, p: Named, drawn: Floats) -> Floats:
        return self.constant.sign * tails_from_logs(-drawn)


class Gumbel(Clayton):
    """x and y are log(-log(u)), and s is the score in f."""

    constant = archimedean.Gumbel

    def link(self, f: Value) -> Value:
        return 1 + np.exp(f)

    def unlink(self, parameter: float) -> float:
        return math.log(parameter - 1)

    def density(self, p: Named, f: Value, x: Value, y: Value) -> tuple[Value, Value]:
        theta, excess, gap = self.link(f), np.exp(f), -np.abs(x - y)
        ratio = np.exp(theta * gap)
        spread = np.log1p(ratio) / theta
        log_norm = np.maximum(x, y) + spread  # The norm is minus the logarithm of the copula.
        norm, slope = np.exp(log_norm), (gap * ratio / (1 + ratio) - spread) / theta
        loglik = np.exp(x) + np.exp(y) - norm + excess * (x + y) + (1 - 2 * theta) * log_norm
        score = x + y - 2 * log_norm + (1 - 2 * theta - norm) * slope
        score += (norm * slope + 1) / (norm + excess)
        return loglik + np.log(norm + excess), excess * score

    def draw(self, p: Named, f: Value, row: Named) -> tuple[Value, Value]:
        """The norm is a mixture of two gamma variables, and is shared out by a uniform one."""
        index = 1 / self.link(f)
        log_norm = np.log(-np.log(row["u0"]) - np.log(row["u1"]) * (row["u2"] < index))
        return log_norm + index * np.log(row["u3"]), log_norm + index * np.log1p(-row["u3"])

    def tails(self, p: Named, drawn: Floats) -> Floats:
        return super().tails(p, np.exp(drawn))


class SurvivalClayton(Clayton):
    constant = archimedean.SurvivalClayton


class SurvivalGumbel(Gumbel):
    constant = archimedean.SurvivalGumbel
