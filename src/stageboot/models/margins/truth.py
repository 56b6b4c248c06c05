"""The parameters of a process to simulate."""

import math
from collections.abc import Mapping

from stageboot.errors import InputError, suggestion


class Truth:
    """Parameter values by name. It remembers which were read, so that none is silently ignored."""

    def __init__(self, params: Mapping[str, float]) -> None:
        self._values = dict(params.items())
        self._used: list[str] = []

    def owners(self, short: str) -> list[str]:
        """Each OWNER for which there is a parameter OWNER.`short`."""
        return [name[: -len(short) - 1] for name in self._values if name.endswith(f".{short}")]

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
