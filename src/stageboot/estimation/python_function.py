"""Any Python function of the parameters, as a quantity."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from stageboot.arrays import Floats
from stageboot.errors import InputError, suggestion
from stageboot.estimation.quantities import DifferencedFunction, Function


class Values(Mapping[str, Any]):
    """One set of parameters by name. The built-in functions can be looked up too."""

    def __init__(self, known: dict[str, Any], built_in: Mapping[str, Function]) -> None:
        self._known, self._built_in = known, built_in

    def __getitem__(self, name: str) -> Any:
        if name in self._known:
            return self._known[name]
        return self._built_in[name].value(np.array(list(self._known.values())))[0]

    def __iter__(self) -> Iterator[str]:
        return iter(self._known)

    def __len__(self) -> int:
        return len(self._known)


def python_function(
    label: str,
    function: Callable[[Any], float],
    names: Sequence[str],
    built_in: Mapping[str, Function],
    estimates: Floats,
    steps: Floats,
) -> Function:
    """It must work at the estimates. Elsewhere, a mathematical error gives NaN."""

    def at(point: Floats) -> float:
        return float(function(Values(dict(zip(names, point, strict=True)), built_in)))

    def tolerant(point: Floats) -> float:
        try:
            return at(point)
        except (ArithmeticError, ValueError):
            return np.nan

    try:
        at(estimates)
    except KeyError as error:
        hint = suggestion(str(error.args[0]), [*names, *built_in])
        raise InputError(
            f"the function {label!r} asks for no parameter: {error}. {hint}"
        ) from error
    except Exception as error:
        raise InputError(
            f"the function {label!r} must return one number, given the parameters by name, but at "
            f"the estimates it raised {type(error).__name__}: {error}"
        ) from error
    return DifferencedFunction(
        lambda theta: np.apply_along_axis(tolerant, -1, theta),
        slice(0, len(names)),
        lambda _: steps,
    )
