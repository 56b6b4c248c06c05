"""Stand-ins for numbers, which record on a tape the arithmetic that is done with them."""

import math
from collections.abc import Callable, Hashable, Iterable
from numbers import Real
from typing import Any, NamedTuple, NoReturn

import numpy as np

Value = Any
"""A Symbol, a number or an array. Formulas in terms of it can be traced, or run by NumPy."""


class CannotCompile(TypeError):
    """A step did something with a symbol that leaves no record."""


class Node(NamedTuple):
    operation: str
    arguments: tuple[int, ...] = ()
    """The places of earlier nodes."""
    label: Any = None


class Tape:
    """Each distinct operation once, after its arguments."""

    def __init__(self) -> None:
        self.nodes: list[Node] = []
        self.numbers: list[float] = []
        self._places: dict[Node, int] = {}

    def record(self, operation: str, *arguments: Value, label: Hashable = None) -> "Symbol":
        node = Node(operation, tuple(self.place(one) for one in arguments), label)
        if node not in self._places:
            self._places[node] = len(self.nodes)
            self.nodes.append(node)
        return Symbol(self, self._places[node])

    def place(self, value: Value) -> int:
        if isinstance(value, Symbol) and value.tape is self:
            return value.place
        if isinstance(value, np.ndarray | np.generic) and value.ndim == 0:
            value = value.item()
        if not isinstance(value, Real):
            raise CannotCompile(
                f"a step works on single numbers, but met a {type(value).__name__}. Pass data as "
                "series={'x': ...} and read row['x'], and carry earlier values in the state."
            )
        if abs(number := float(value)) <= 64 and (16 * number).is_integer():
            return self.record("literal", label=number).place
        # Any other may come from the data. It is read at run time, so other data share the code.
        if number not in self.numbers:
            self.numbers.append(number)
        return self.record("number", label=self.numbers.index(number)).place

    def behind(self, places: Iterable[int]) -> list[int]:
        """These places and all that they depend on, in order."""
        found = set(places)
        for place in range(max(found, default=0), -1, -1):
            if place in found:
                found.update(self.nodes[place].arguments)
        return sorted(found)


class Symbol(np.lib.mixins.NDArrayOperatorsMixin):
    def __init__(self, tape: Tape, place: int) -> None:
        self.tape, self.place = tape, place

    def __array_ufunc__(self, function: Any, method: str, *values: Any, **named: Any) -> Value:
        return self._applied(function.__name__ if method == "__call__" else method, values)

    def __array_function__(self, function: Any, kinds: Any, values: Any, named: Any) -> Value:
        return self._applied(function.__name__, (*values, *named.values()))

    def _applied(self, name: str, values: Iterable[Value]) -> Value:
        if name in _PRIMITIVES:
            return self.tape.record(name, *values)
        if name not in FUNCTIONS:
            known = sorted({*_PRIMITIVES, *FUNCTIONS} - _OPERATORS)
            raise CannotCompile(
                f"a step cannot use the function {name!r}. Write it with arithmetic, comparisons "
                f"and these of NumPy and scipy.special: {', '.join(known)}."
            )
        return FUNCTIONS[name](*values)

    def __bool__(self) -> NoReturn:
        raise CannotCompile(
            "a step cannot branch on a value, as if, and, or, max and min do. Write "
            "np.where(x < 0, a, b), &, |, np.maximum or np.minimum."
        )

    def __float__(self) -> NoReturn:
        raise CannotCompile(
            "a step cannot turn a value into a plain number, as float() and the functions of math "
            "and scipy.stats do. Write the formula with NumPy: np.log(x) for math.log(x)."
        )

    __int__ = __index__ = __round__ = __float__

    def __array__(self, *values: Any, **named: Any) -> NoReturn:
        raise CannotCompile(
            "a step cannot put a value into an array, as scipy.stats does. Write the formula out "
            "with NumPy's elementwise functions."
        )


def chain(x: Symbol, value: Value, slope: Value, curvature: Value) -> Symbol:
    """f(x), from the values of f, f' and f'' at x."""
    return x.tape.record("chain", x, value, slope, curvature)


def _by_rule(rule: Callable[[Symbol], tuple[Value, Value, Value]]) -> Callable[[Symbol], Symbol]:
    return lambda x: chain(x, *rule(x.tape.record("constant", x)))


def _libm(name: str, x: Symbol) -> Symbol:
    return x.tape.record("libm", x, label=name)


def _tanh(x: Value) -> tuple[Value, Value, Value]:
    growth = np.expm1(2 * np.minimum(x, 64))
    value = growth / (growth + 2)
    return value, 1 - value * value, 2 * value * (value * value - 1)


def _arcsin(x: Value) -> tuple[Value, Value, Value]:
    slope = 1 / np.sqrt(1 - x * x)
    return _libm("asin", x), slope, x * slope**3


def _arcsinh(x: Value) -> tuple[Value, Value, Value]:
    slope = 1 / np.sqrt(1 + x * x)
    return _libm("asinh", x), slope, -x * slope**3


def _ndtr(x: Value) -> tuple[Value, Value, Value]:
    density = np.exp(-0.5 * x * x) / math.sqrt(2 * math.pi)
    return 0.5 * _libm("erfc", -x / math.sqrt(2)), density, -x * density


def _gammaln(x: Value) -> Value:
    """Stirling's series, twelve steps further up."""
    y, r = x + 12, 1 / (x + 12) ** 2
    series = (1 / 12 - r * (1 / 360 - r * (1 / 1260 - r * (1 / 1680 - r / 1188)))) / y
    below = np.log(math.prod((x + i for i in range(1, 12)), start=x))
    return (y - 0.5) * np.log(y) - y + 0.5 * math.log(2 * math.pi) + series - below


def _any_power(x: Value, y: Value) -> Value:
    return np.where(x == 0, 0, np.exp(y * np.log(x)))


def _power(x: Value, y: Value) -> Value:
    if type(y) is Symbol or not (abs(y) <= 16 and float(2 * y).is_integer()):
        return _any_power(x, y)
    if y < 0:
        return 1 / _power(x, -y)
    return math.prod([x] * int(y) + [np.sqrt(x)] * (y % 1 > 0))


def _logaddexp(x: Value, y: Value) -> Value:
    return np.where(x < y, y + np.log1p(np.exp(x - y)), x + np.log1p(np.exp(y - x)))


def _clip(x: Value, lower: Value = None, upper: Value = None) -> Value:
    x = x if lower is None else np.maximum(x, lower)
    return x if upper is None else np.minimum(x, upper)


_PRIMITIVES = {
    *("add", "subtract", "multiply", "divide", "negative", "less", "less_equal", "equal"),
    *("exp", "expm1", "log", "log1p", "sqrt", "absolute", "where", "maximum", "minimum"),
}

# A comparison is the number 0 or 1.
_LOGIC: dict[str, Callable[..., Value]] = {
    "greater": lambda x, y: np.less(y, x),
    "greater_equal": lambda x, y: np.less_equal(y, x),
    "not_equal": lambda x, y: 1 - np.equal(x, y),
    **dict.fromkeys(("logical_and", "bitwise_and"), lambda x, y: np.where(x, y, 0)),
    **dict.fromkeys(("logical_or", "bitwise_or"), lambda x, y: np.where(x, 1, y)),
    **dict.fromkeys(("logical_not", "invert"), lambda x: x == 0),
    "positive": lambda x: x,
}
_OPERATORS = {"add", "subtract", "multiply", "divide", "negative", "less", "less_equal", "equal"}
_OPERATORS |= set(_LOGIC)

FUNCTIONS: dict[str, Callable[..., Value]] = {
    **_LOGIC,
    "power": _power,
    "float_power": _power,
    "square": lambda x: x * x,
    "reciprocal": lambda x: 1 / x,
    "cbrt": lambda x: np.sign(x) * abs(x) ** (1 / 3),
    "hypot": lambda x, y: np.sqrt(x * x + y * y),
    "fabs": abs,
    "sign": lambda x: (x > 0) - (x < 0),
    "clip": _clip,
    "exp2": lambda x: np.exp(x * math.log(2)),
    "log2": lambda x: np.log(x) / math.log(2),
    "log10": lambda x: np.log(x) / math.log(10),
    "logaddexp": _logaddexp,
    "tanh": _by_rule(_tanh),
    "sinh": lambda x: 0.5 * (np.expm1(x) - np.expm1(-x)),
    "cosh": lambda x: 0.5 * (np.exp(x) + np.exp(-x)),
    "arctanh": lambda x: 0.5 * (np.log1p(x) - np.log1p(-x)),
    "arcsinh": _by_rule(_arcsinh),
    "arccosh": lambda x: np.log(x + np.sqrt(x * x - 1)),
    "sin": _by_rule(lambda x: (_libm("sin", x), _libm("cos", x), -_libm("sin", x))),
    "cos": _by_rule(lambda x: (_libm("cos", x), -_libm("sin", x), -_libm("cos", x))),
    "tan": lambda x: np.sin(x) / np.cos(x),
    "arcsin": _by_rule(_arcsin),
    "arccos": lambda x: math.pi / 2 - np.arcsin(x),
    "arctan": _by_rule(lambda x: (_libm("atan", x), 1 / (1 + x * x), -2 * x / (1 + x * x) ** 2)),
    "expit": lambda x: 1 / (1 + np.exp(-np.maximum(x, -700))),
    "logit": lambda x: np.log(x) - np.log1p(-x),
    "ndtr": _by_rule(_ndtr),
    "erf": lambda x: 2 * FUNCTIONS["ndtr"](x * math.sqrt(2)) - 1,
    "gammaln": _gammaln,
}
