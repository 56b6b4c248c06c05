"""The parameters of a process to simulate."""

import math
from collections.abc import Mapping

import numpy as np

from stageboot.arrays import Floats
from stageboot.errors import InputError, suggestion


class Truth:
    """Parameter values by name. It remembers which were read, so that none is silently ignored."""

    def __init__(
        self, params: Mapping[str, float], residuals: Mapping[str, Floats] | None = None
    ) -> None:
        self._residuals = residuals or {}
        self._values = dict(params.items())
        self._used: list[str] = []

    def owners(self, *shorts: str) -> list[str]:
        """Each OWNER for which there is a parameter OWNER.SHORT."""
        parts = (name.rpartition(".") for name in self._values)
        return list({owner: 0 for owner, _, short in parts if short in shorts})

    def read(self, name: str, lower: float = -math.inf, upper: float = math.inf) -> float:
        if name not in self._values:
            raise InputError(f"params has no value for {name!r}, which this model needs.")
        value = float(self._values[name])
        if not (math.isfinite(value) and lower <= value <= upper):
            raise InputError(f"{name} must be finite and in [{lower:g}, {upper:g}], not {value:g}.")
        self._used.append(name)
        return value

    def residuals_of(self, series: str) -> Floats:
        """An empirical margin's, in order, with the mean and the variance of innovations."""
        if series not in self._residuals:
            raise InputError(
                f"the margin of {series!r} is empirical, so parameters alone do not define it. "
                "Simulate from a fit: model.simulate(fit, rng)."
            )
        z = np.sort(self._residuals[series])
        return (z - z.mean()) / z.std()

    def require_all_used(self) -> None:
        for name in self._values:
            if name not in self._used:
                raise InputError(
                    f"this model has no parameter {name!r}. {suggestion(name, self._used)}"
                )
