"""What stages and moment conditions both say of their parameters.

An estimate is free, on a bound, or not identified.
"""

from collections.abc import Callable, Mapping
from types import MappingProxyType

import numpy as np

from stageboot.arrays import Bools, Floats


class ParameterSpace:
    """k named parameters in a box. Methods take parameters (..., k) unless they say otherwise."""

    parameters: tuple[str, ...]
    """Full names, such as `sp500.alpha`."""
    lower: Floats
    upper: Floats
    typical: Floats
    """Each parameter's size when it is near zero, in the data's units; it sets difference steps."""
    inverted: tuple[int, ...] = ()
    """The positive parameters in whose reciprocal the objective is nearer a parabola, such as
    degrees of freedom. A search takes fewer steps there."""
    functions: Mapping[str, Callable[[Floats], Floats]] = MappingProxyType({})
    """Functions of the parameters that deserve intervals of their own, by full name."""
    function_ranges: Mapping[str, tuple[float, float]] = MappingProxyType({})
    """The least and the greatest value of those functions that have them."""
    calls_user: bool = False
    """Whether it runs a user's Python, which may not expect two threads at once."""

    def on_bound(self, params: Floats) -> Bools:
        return (params <= self.lower) | (params >= self.upper)

    def redundant(self, params: Floats) -> Bools:
        """The fewest parameters that must be fixed for the data to determine the others."""
        return np.zeros(params.shape, dtype=bool)

    def unidentified(self, params: Floats) -> Bools:
        """The redundant parameters, and those whose values depend on how these are fixed."""
        return self.redundant(params)

    def held(self, params: Floats) -> Bools:
        """The parameters that the papers' sandwich and fast bootstrap take as known."""
        return self.on_bound(params) | self.redundant(params)

    def cautions(self, params: Floats) -> list[str]:
        """What a user should be told about the estimate (k,)."""
        return []

    def difference_steps(self, params: Floats) -> Floats:
        return 1e-5 * np.maximum(np.abs(params), self.typical)

    def adopt(self, other: "ParameterSpace") -> None:
        """Take on all of another space, as a view of the same model does."""
        for name in (*ParameterSpace.__annotations__, *_RULES):
            setattr(self, name, getattr(other, name))


_RULES = ("on_bound", "redundant", "unidentified", "cautions")
