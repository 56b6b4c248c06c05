"""The arithmetic inside a formula's terms, such as `lag(log(x), 2)` or `I(x > 0)`.

It is parsed into a tree of the operations listed here, and is never run as code.
"""

import ast
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from stageboot.arrays import Floats
from stageboot.errors import InputError

Columns = Mapping[str, Floats]
"""Series by name. Time is the last axis, so a column may hold a batch."""


def _lag(x: Floats, k: int) -> Floats:
    lagged = np.full(x.shape, np.nan)
    lagged[..., k:] = x[..., : max(x.shape[-1] - k, 0)]
    return lagged


def _lead(x: Floats, k: int) -> Floats:
    return _lag(x[..., ::-1], k)[..., ::-1]


def _indicator(compare: Callable[..., Any]) -> Callable[[Floats, Floats], Floats]:
    return lambda x, y: np.where(np.isnan(x) | np.isnan(y), np.nan, compare(x, y))


_SHIFTS = {"lag": _lag, "lead": _lead, "diff": lambda x, k: x - _lag(x, k)}
_POINTWISE: dict[str, Callable[..., Floats]] = {
    name: getattr(np, name)
    for name in ("log", "log10", "log1p", "exp", "sqrt", "abs", "sign", "sin", "cos")
}
_OPERATORS: dict[type, tuple[str, Callable[..., Floats]]] = {
    ast.Add: ("+", np.add),
    ast.Sub: ("-", np.subtract),
    ast.Mult: ("*", np.multiply),
    ast.Div: ("/", np.divide),
    ast.Pow: ("**", np.power),
    ast.Lt: ("<", _indicator(np.less)),
    ast.LtE: ("<=", _indicator(np.less_equal)),
    ast.Gt: (">", _indicator(np.greater)),
    ast.GtE: (">=", _indicator(np.greater_equal)),
    ast.Eq: ("==", _indicator(np.equal)),
    ast.NotEq: ("!=", _indicator(np.not_equal)),
}
FUNCTIONS = (*_SHIFTS, *_POINTWISE, "I", "C")


@dataclass(frozen=True)
class Factor:
    """A series computed from columns."""

    name: str
    """How it appears in a parameter's name."""
    values: Callable[[Columns], Any]
    columns: Mapping[str, int] = field(default_factory=dict)
    """The columns that it reads, each with how many rows back."""
    compound: bool = False
    """Whether the name needs brackets inside another."""
    categorical: bool = False
    jumps: frozenset[str] = frozenset()
    """The columns in which it is not continuous."""
    ahead: int = 0
    """How many rows ahead it reads."""
    copies: str | None = None
    """The column whose values it only repeats or shifts, and which may therefore hold labels."""
    levels: Mapping[float, str] | None = None
    """The label of each value, the base level first, if that column does hold labels."""

    @property
    def operand(self) -> str:
        return f"({self.name})" if self.compound else self.name


def parse_factor(text: str, aliases: Mapping[str, str]) -> Factor:
    """`aliases` maps each name in `text` to the column that it stands for."""
    match node := ast.parse(text.strip(), mode="eval").body:
        case ast.Call(ast.Name("C"), [argument], []):
            x = _factor(argument, aliases)
            found = replace(x, name=x.operand, categorical=True)
        case _:
            found = _factor(node, aliases)
    if not found.columns:
        raise InputError(f"the term {found.name} uses no column. For an intercept, write 1.")
    return found


def _factor(node: ast.expr, aliases: Mapping[str, str]) -> Factor:
    match node:
        case ast.Name(alias) if alias in aliases:
            name = aliases[alias]
            return Factor(name, lambda columns: columns[name], {name: 0}, copies=name)
        case ast.Constant(int() | float() as number):
            return Factor(f"{number:.12g}", lambda columns: np.float64(number))
        case ast.UnaryOp(ast.USub(), operand):
            x = _factor(operand, aliases)
            return replace(_applied("", np.negative, x), name=f"-{x.operand}", compound=True)
        case ast.BinOp(left, op, right) | ast.Compare(left, [op], [right]):
            if type(op) in _OPERATORS:
                return _combined(_factor(left, aliases), type(op), _factor(right, aliases))
        case ast.Call(ast.Name("I"), [argument], []):
            return replace(_factor(argument, aliases), copies=None)
        case ast.Call(ast.Name(function), [argument], []) if function in _POINTWISE:
            x = _factor(argument, aliases)
            jumps = frozenset(x.columns) if function == "sign" else x.jumps
            return replace(_applied(function, _POINTWISE[function], x), jumps=jumps)
        case ast.Call(ast.Name(function), [argument, *more], named) if function in _SHIFTS:
            rows = [*more, *(keyword.value for keyword in named)]
            return _shifted(function, _factor(argument, aliases), rows)
    raise InputError(
        "inside a term you can use columns, numbers, + - * / **, one comparison, lag(x, k), "
        f"lead(x, k), diff(x, k), and {', '.join(_POINTWISE)} of one argument. "
        "C(x) must stand alone."
    )


def _applied(label: str, function: Callable[[Floats], Floats], x: Factor) -> Factor:
    name = f"{label}_{x.operand}"
    return replace(
        x, name=name, values=lambda c: function(x.values(c)), compound=False, copies=None
    )


def _shifted(function: str, x: Factor, rows: list[ast.expr]) -> Factor:
    match rows or [ast.Constant(1)]:
        case [ast.Constant(int(k))] if x.columns:
            label = "diff" if (function, k) == ("diff", 1) else f"{function}{k}"
            back, ahead = {"lag": (k, -k), "lead": (-k, k), "diff": (k, 0)}[function]
            return replace(
                _applied(label, lambda v: _SHIFTS[function](v, k), x),
                columns={name: max(own + back, 0) for name, own in x.columns.items()},
                ahead=max(x.ahead + ahead, 0),
                copies=None if function == "diff" else x.copies,
            )
    raise InputError(
        f"{function}(x, k) needs a series x, and a whole number k of rows or a range such as 1:4. "
        "lag looks back, and lead ahead."
    )


def _combined(x: Factor, operator: type, y: Factor) -> Factor:
    symbol, apply = _OPERATORS[operator]
    name, compound = f"{x.operand} {symbol} {y.operand}", True
    # A change of units, as in 400 * diff(log(gdp)), keeps the series' name.
    if symbol in ("*", "/") and x.columns and not (y.columns or y.compound):
        name, compound = x.name, x.compound
    elif symbol == "*" and y.columns and not (x.columns or x.compound):
        name, compound = y.name, y.compound
    elif symbol == "**" and not y.columns and y.name.isdigit():
        name, compound = f"{x.operand}_pow{y.name}", False
    columns = {c: max(x.columns.get(c, 0), y.columns.get(c, 0)) for c in (*x.columns, *y.columns)}
    jumps = frozenset(columns) if issubclass(operator, ast.cmpop) else x.jumps | y.jumps
    ahead = max(x.ahead, y.ahead)
    return Factor(
        name, lambda c: apply(x.values(c), y.values(c)), columns, compound, jumps=jumps, ahead=ahead
    )
