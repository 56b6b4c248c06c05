"""Clayton, Gumbel and Frank, and the survival forms that swap the two tails.

Each has one parameter for any number of series, and is sampled through its frailty V (Marshall and
Olkin, 1988): u = generator(E / V), with independent exponentials E.
"""

from abc import abstractmethod
from collections.abc import Sequence

import numpy as np

from stageboot.arrays import Floats
from stageboot.estimation.stage import Inputs
from stageboot.lazy import special
from stageboot.models.dependence.copulas import archimedean_kernels as kernels
from stageboot.models.dependence.copulas.base import Copula
from stageboot.models.margins.margin import MarginParts
from stageboot.models.margins.tails import tails_from_logs


class Archimedean(Copula):
    parameters = ("copula.theta",)
    typical = np.array([0.1])
    add_margin: "staticmethod[[Floats, float, int, Floats], None]"
    sign = 1.0
    """-1 for the survival copula, which is that of 1 - u."""

    def rows(self, inputs: Inputs) -> Floats:
        tails = self.transforms(inputs)
        count, n = tails[0].shape
        data = np.empty((count, len(tails), n))
        for row, margin in enumerate(tails):
            self.add_margin(margin, self.sign, row, data)
        return data

    def sample(self, params: Floats, n: int, rng: np.random.Generator) -> Floats:
        exponentials = rng.standard_exponential((len(self.columns), n))
        return self.sign * self._mix(float(params[0]), exponentials, rng)

    def cautions(self, params: Floats) -> list[str]:
        if abs(params[0]) >= self.upper[0]:
            return [self._nearly_perfect("copula.theta", self.columns)]
        if params[0] <= self.lower[0]:
            return [
                "copula.theta is on its lower bound, independence. This family cannot describe "
                "negative dependence: use the gaussian or t copula, or frank for two series."
            ]
        return []

    @abstractmethod
    def _mix(self, theta: float, exponentials: Floats, rng: np.random.Generator) -> Floats:
        """Signed log tails, from independent exponentials (d, n) and a frailty."""


class Clayton(Archimedean):
    objective, add_margin = kernels.clayton, staticmethod(kernels.for_clayton)
    lower, upper, start = np.array([1e-4]), np.array([200.0]), (1.0,)

    def __init__(self, margins: Sequence[MarginParts]) -> None:
        super().__init__(margins)
        tail = "copula.lower_tail" if self.sign > 0 else "copula.upper_tail"
        self.functions = {
            "copula.kendall_tau": lambda theta: theta[..., 0] / (theta[..., 0] + 2),
            tail: lambda theta: 2 ** (-1 / theta[..., 0]),
        }
        self.function_ranges = dict.fromkeys(self.functions, (0.0, 1.0))

    def _mix(self, theta: float, exponentials: Floats, rng: np.random.Generator) -> Floats:
        n = exponentials.shape[1]
        # The logarithm of a gamma variable, whose small shape would make it underflow.
        frailty = np.log(rng.standard_gamma(1 + 1 / theta, n)) - theta * rng.standard_exponential(n)
        return tails_from_logs(-np.logaddexp(0, np.log(exponentials) - frailty) / theta)


class Gumbel(Archimedean):
    objective, add_margin = kernels.gumbel, staticmethod(kernels.for_gumbel)
    lower, upper, start = np.array([1 + 1e-4]), np.array([100.0]), (1.5,)

    def __init__(self, margins: Sequence[MarginParts]) -> None:
        super().__init__(margins)
        tail = "copula.upper_tail" if self.sign > 0 else "copula.lower_tail"
        self.functions = {
            "copula.kendall_tau": lambda theta: 1 - 1 / theta[..., 0],
            tail: lambda theta: 2 - 2 ** (1 / theta[..., 0]),
        }
        self.function_ranges = dict.fromkeys(self.functions, (0.0, 1.0))

    def _mix(self, theta: float, exponentials: Floats, rng: np.random.Generator) -> Floats:
        n, index = exponentials.shape[1], 1 / theta
        # Kanter's positive stable variable, to the power of its index.
        turn = np.pi * (1 - rng.random(n))
        rest = (np.sin((1 - index) * turn) / rng.standard_exponential(n)) ** (1 - index)
        frailty = np.sin(index * turn) ** index * rest / np.sin(turn)
        return tails_from_logs(-(exponentials**index) / frailty)


class SurvivalClayton(Clayton):
    sign = -1.0


class SurvivalGumbel(Gumbel):
    sign = -1.0


class Frank(Archimedean):
    """A negative theta, which mirrors one series, is a copula for two series only."""

    objective, add_margin = kernels.frank, staticmethod(kernels.for_frank)
    upper, start = np.array([300.0]), (2.0,)

    def __init__(self, margins: Sequence[MarginParts]) -> None:
        super().__init__(margins)
        self.lower = -self.upper if len(margins) == 2 else np.zeros(1)
        self.functions = {"copula.kendall_tau": lambda theta: _frank_tau(theta[..., 0])}
        self.function_ranges = {"copula.kendall_tau": (-1.0 if len(margins) == 2 else 0.0, 1.0)}

    def constants(self, inputs: Inputs) -> Floats:
        return _eulerian_numbers(len(self.columns) - 1)[None]

    def _mix(self, theta: float, exponentials: Floats, rng: np.random.Generator) -> Floats:
        n, size = exponentials.shape[1], max(abs(theta), 1e-12)
        # Kemp's logarithmic variable: a geometric one with a random rate.
        rate = -np.log1p(-np.exp(-size * (1 - rng.random(n)) - 1e-15))
        scaled = exponentials / np.floor(1 + rng.standard_exponential(n) / rate)
        if size < 1:
            logs = np.log1p(np.expm1(-size) * np.exp(-scaled))
        else:
            logs = np.log(np.exp(-size - scaled) - np.expm1(-scaled))
        tails = tails_from_logs(np.log(-logs / size))
        tails[0] *= -1 if theta < 0 else 1
        return tails


def _eulerian_numbers(order: int) -> Floats:
    numbers = np.ones(1)
    for m in range(2, order + 1):
        k = np.arange(m)
        numbers = (k + 1) * np.append(numbers, 0) + (m - k) * np.append(0, numbers)
    return numbers


def _frank_tau(theta: Floats) -> Floats:
    """1 - 4 / theta + 4 / theta^2 * integral(t / expm1(t), 0, theta), or its series near zero."""
    size = np.maximum(np.abs(theta), 0.1)
    gap = -np.expm1(-size)
    integral = np.pi**2 / 6 + size * np.log(gap) - special.spence(gap)
    series = theta / 9 - theta**3 / 900 + theta**5 / 52920
    return np.where(size > 0.1, np.sign(theta) * (1 - 4 / size + 4 * integral / size**2), series)
