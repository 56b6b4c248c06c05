"""Returns from a margin with given parameters."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from stageboot.arrays import Floats
from stageboot.errors import InputError, suggestion
from stageboot.models.margins.innovations import SkewedShape, quantiles
from stageboot.models.margins.simulation_kernels import run_process

if TYPE_CHECKING:
    from stageboot.models.margins.settings import GarchMargins


class Truth:
    """Parameter values by name. It remembers which were read, so that none is silently ignored."""

    def __init__(self, params: Mapping[str, float]) -> None:
        self._values = dict(params.items())
        self._used: list[str] = []
        self.series = [name[: -len(".omega")] for name in self._values if name.endswith(".omega")]

    def read(self, name: str, lower: float = -math.inf, upper: float = math.inf) -> float:
        if name not in self._values:
            raise InputError(f"params has no value for {name!r}, which this model needs.")
        value = float(self._values[name])
        if not (math.isfinite(value) and lower <= value <= upper):
            raise InputError(f"{name} must be finite and in [{lower:g}, {upper:g}], not {value:g}.")
        self._used.append(name)
        return value

    def require_all_used(self) -> None:
        for name in self._values:
            if name not in self._used:
                raise InputError(
                    f"this model has no parameter {name!r}. {suggestion(name, self._used)}"
                )


def simulate_margin(model: "GarchMargins", truth: Truth, series: str, tails: Floats) -> Floats:
    """The returns whose innovations have these signed log tails."""
    const = truth.read(f"{series}.const")
    slopes = np.array([truth.read(f"{series}.ar{lag + 1}") for lag in range(model.lags)])
    omega, alpha = truth.read(f"{series}.omega"), truth.read(f"{series}.alpha", 0)
    if omega <= 0:
        raise InputError(f"{series}.omega must be positive, not {omega:g}.")
    gamma = truth.read(f"{series}.gamma", -alpha) if model.variance == "gjr" else 0.0
    beta = truth.read(f"{series}.beta", 0, 1) if model.variance != "arch" else 0.0
    names = {"normal": (), "t": ("nu",), "skewed_t": ("nu", "skew")}[model.innovations]
    bounds = zip(names, SkewedShape.lower, SkewedShape.upper, strict=False)
    shape = [truth.read(f"{series}.{name}", lower, upper) for name, lower, upper in bounds]

    # Start from the unconditional moments where they exist.
    slack = 1 - alpha - gamma / 2 - beta
    variance = omega / (slack if slack > 1e-3 else 1e-3 + alpha + max(gamma, 0) / 2)
    level = const / (1 - slopes.sum()) if slopes.sum() < 1 else const
    returns = np.full(model.lags + len(tails), level)
    run_process(
        quantiles(tails, *shape), const, slopes, omega, alpha, gamma, beta, variance, returns
    )
    if not np.isfinite(returns).all():
        raise InputError(
            f"{series!r} cannot be simulated with these parameters: its mean or its variance is "
            "explosive, and overflowed."
        )
    return returns[model.lags :]
