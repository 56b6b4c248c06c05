"""Functions of the parameters and restrictions on them, written as text.

The text is parsed by the grammar below and is never run as code::

    sum     = product {("+" | "-") product}
    product = signed {("*" | "/") signed}
    signed  = ("+" | "-") signed | atom [("^" | "**") signed]
    atom    = number | "pi" | name | function "(" sum ")" | "(" sum ")"

A name is an identifier that may hold dots, or anything between backticks, where a backtick
itself is written twice.
"""

import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from stageboot.arrays import Floats, Ints
from stageboot.errors import InputError, suggestion

_LONGEST = 20_000
_DEEPEST = 50

_NUMBER = re.compile(r"([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")
_QUOTED = re.compile(r"`((?:[^`]|``)+)`")
_SYMBOL = re.compile(r"\*\*|[-+*/^()=]")

# Each operation, followed by its derivative in each argument.
_Rules = dict[str, tuple[Callable[..., Any], ...]]
_FUNCTIONS: _Rules = {
    "log": (np.log, lambda x: 1 / x),
    "exp": (np.exp, np.exp),
    "sqrt": (np.sqrt, lambda x: 0.5 / np.sqrt(x)),
    "abs": (np.abs, np.sign),
    "sin": (np.sin, np.cos),
    "cos": (np.cos, lambda x: -np.sin(x)),
    "tanh": (np.tanh, lambda x: np.cosh(x) ** -2),
    "asin": (np.arcsin, lambda x: 1 / np.sqrt(1 - x * x)),
}
_OPERATIONS: _Rules = _FUNCTIONS | {
    "negate": (np.negative, lambda x: -1.0),
    "+": (np.add, lambda x, y: 1.0, lambda x, y: 1.0),
    "-": (np.subtract, lambda x, y: 1.0, lambda x, y: -1.0),
    "*": (np.multiply, lambda x, y: y, lambda x, y: x),
    "/": (np.divide, lambda x, y: 1 / y, lambda x, y: -x / y / y),
    "^": (
        np.power,
        lambda x, y: np.where(y == 0, 0.0, y * x ** (y - 1)),
        lambda x, y: np.where(x == 0, 0.0, x**y * np.log(x)),
    ),
}


class _Token(NamedTuple):
    kind: str  # "number", "name", "quoted", "end", or the symbol itself
    text: str
    start: int


class _Step(NamedTuple):
    """One instruction of a postfix program: push a "number" or a "name", or apply an operation."""

    kind: str
    operand: Any = None


class ParameterFunction:
    """A function from P parameters to `size` values, with exact derivatives.

    `used` holds the indices of the parameters that it involves, and `texts` what was written.
    Outside its domain (the log of a negative draw, say) a value is not finite: callers check.
    """

    def __init__(self, formulas: Sequence["_Formula"], parameter_names: Sequence[str]) -> None:
        known = {name: index for index, name in enumerate(parameter_names)}
        for formula in formulas:
            formula.check_names(known)
        self._programs = [formula.steps for formula in formulas]
        self._indices = {name: known[name] for formula in formulas for name in formula.names}
        self.texts = tuple(formula.text for formula in formulas)
        self.size = len(formulas)
        self.used: Ints = np.array(sorted(self._indices.values()), dtype=np.int64)
        self.is_linear = all(formula.is_linear for formula in formulas)

    def value(self, theta: ArrayLike) -> Floats:
        """The values, of shape (..., size), at parameters of shape (..., P)."""
        theta = np.asarray(theta, dtype=float)
        values = np.empty((*theta.shape[:-1], self.size))
        with np.errstate(all="ignore"):
            for row, steps in enumerate(self._programs):
                values[..., row] = self._run(steps, theta, differentiate=False)[0]
        return values

    def jacobian(self, theta: ArrayLike) -> Floats:
        """The derivatives, of shape (..., size, P), at parameters of shape (..., P)."""
        theta = np.asarray(theta, dtype=float)
        jacobian = np.zeros((*theta.shape[:-1], self.size, theta.shape[-1]))
        with np.errstate(all="ignore"):
            for row, steps in enumerate(self._programs):
                for index, slope in self._run(steps, theta, differentiate=True)[1].items():
                    jacobian[..., row, index] = slope
        return jacobian

    def _run(
        self, steps: list[_Step], theta: Floats, differentiate: bool
    ) -> tuple[Any, dict[int, Any]]:
        """Forward mode: each stack entry is a value and its derivatives by parameter index."""
        stack: list[tuple[Any, dict[int, Any]]] = []
        for kind, operand in steps:
            if kind == "number":
                stack.append((operand, {}))
            elif kind == "name":
                index = self._indices[operand]
                stack.append((theta[..., index], {index: 1.0} if differentiate else {}))
            else:
                operation, *partials = _OPERATIONS[kind]
                arguments, gradients = zip(*stack[-len(partials) :], strict=True)
                chained: dict[int, Any] = {}
                for partial, gradient in zip(partials, gradients, strict=True):
                    outer = partial(*arguments) if gradient else 0.0
                    for index, inner in gradient.items():
                        chained[index] = chained.get(index, 0.0) + outer * inner
                stack[-len(partials) :] = [(operation(*arguments), chained)]
        return stack[0]


class Expression:
    """A function of the parameters, such as ``sp500.alpha + sp500.beta``."""

    def __init__(self, text: str) -> None:
        self._formula = _Formula(text, equation=False)
        self.text = text
        self.names = self._formula.names

    def bind(self, parameter_names: Sequence[str]) -> ParameterFunction:
        """The function of a vector whose entries have these names."""
        return ParameterFunction([self._formula], parameter_names)


class Restrictions:
    """Equations that hold jointly, each written ``left = right``."""

    def __init__(self, texts: Sequence[str]) -> None:
        self.texts = (texts,) if isinstance(texts, str) else tuple(texts)
        if not self.texts:
            raise InputError("a test needs at least one restriction, such as 'alpha + beta = 1'.")
        self._formulas = [_Formula(text, equation=True) for text in self.texts]
        self.names = tuple(dict.fromkeys(name for f in self._formulas for name in f.names))

    def bind(self, parameter_names: Sequence[str]) -> ParameterFunction:
        """The function ``left - right`` of a vector whose entries have these names."""
        return ParameterFunction(self._formulas, parameter_names)


def quote(name: str) -> str:
    """A parameter's name as an expression must spell it."""
    if name and name != "pi" and _name_end(name, 0) == len(name):
        return name
    return "`" + name.replace("`", "``") + "`"


def _name_end(text: str, start: int) -> int:
    """Where the bare name that begins at `start` ends; `start` if none begins there."""
    end = start
    if text[start].isidentifier():
        while end < len(text) and (text[end] == "." or f"_{text[end]}".isidentifier()):
            end += 1
    return end


class _Formula:
    """One text, parsed into postfix `steps`. Parts without a parameter are reduced to numbers."""

    def __init__(self, text: str, equation: bool) -> None:
        if not isinstance(text, str):
            raise InputError(f"an expression must be text, such as 'alpha + beta', not {text!r}.")
        if len(text) > _LONGEST:
            raise InputError(f"an expression may have {_LONGEST} characters, but has {len(text)}.")
        self.text = text
        self.steps: list[_Step] = []
        self.is_linear = True
        self._uses_pi = False
        self._varies: list[bool] = []
        self._tokens = list(self._scan())[::-1]
        self._sum(0)
        if equation:
            equals = self._expect("=", "an operator or '=' (a restriction reads 'left = right')")
            self._sum(0)
            self._apply("-", equals)
        self._expect("end", "an operator or the end")
        self.names = tuple(dict.fromkeys(name for kind, name in self.steps if kind == "name"))
        if not self.names:
            hint = " A parameter called pi is written `pi`." if self._uses_pi else ""
            raise self._error(f"it involves no parameter.{hint}")

    def check_names(self, known: Mapping[str, int]) -> None:
        for name in self.names:
            if name not in known:
                choices = [quote(choice) for choice in known]
                raise self._error(f"unknown parameter {name!r}. {suggestion(name, choices)}")
        if self._uses_pi and "pi" in known:
            raise self._error("pi is ambiguous. Write `pi` for the parameter, or else 2*asin(1).")

    def _scan(self) -> Iterator[_Token]:
        text, start = self.text, 0
        while start < len(text):
            if text[start].isspace():
                end = start + 1
            elif (end := _name_end(text, start)) > start:
                yield _Token("name", text[start:end], start)
            elif match := _NUMBER.match(text, start):
                end = match.end()
                yield _Token("number", match[0], start)
            elif match := _QUOTED.match(text, start):
                end = match.end()
                yield _Token("quoted", match[1].replace("``", "`"), start)
            elif match := _SYMBOL.match(text, start):
                end = match.end()
                yield _Token(match[0].replace("**", "^"), match[0], start)
            elif text[start] == "`":
                raise self._error("this backtick needs a name and a closing backtick.", start)
            else:
                problem = f"{text[start]!r} is not allowed. Put a name that holds it in backticks."
                raise self._error(problem, start)
            start = end
        yield _Token("end", "", len(text))

    def _sum(self, depth: int) -> None:
        self._product(depth)
        while operator := self._take("+", "-"):
            self._product(depth)
            self._apply(operator.kind, operator)

    def _product(self, depth: int) -> None:
        self._signed(depth)
        while operator := self._take("*", "/"):
            self._signed(depth)
            self._apply(operator.kind, operator)

    def _signed(self, depth: int) -> None:
        if depth > _DEEPEST:
            raise self._error(f"it is nested over {_DEEPEST} deep.", self._tokens[-1].start)
        if sign := self._take("+", "-"):
            self._signed(depth + 1)
            if sign.kind == "-":
                self._apply("negate", sign)
            return
        self._atom(depth)
        if power := self._take("^"):
            self._signed(depth + 1)
            self._apply("^", power)

    def _atom(self, depth: int) -> None:
        if token := self._take("number"):
            self._push_number(float(token.text), token)
        elif token := self._take("name", "quoted"):
            if token.kind == "name" and self._take("("):
                self._call(token, depth)
            elif token.kind == "name" and token.text == "pi":
                self._uses_pi = True
                self._push_number(math.pi, token)
            else:
                self.steps.append(_Step("name", token.text))
                self._varies.append(True)
        else:
            self._expect("(", "a number, a name or '('")
            self._sum(depth + 1)
            self._expect(")", "an operator or ')'")

    def _call(self, function: _Token, depth: int) -> None:
        if function.text not in _FUNCTIONS:
            raise self._error(
                f"unknown function {function.text!r}. {suggestion(function.text, _FUNCTIONS)} "
                "A parameter's name with parentheses goes in backticks.",
                function.start,
            )
        self._sum(depth + 1)
        self._expect(")", "an operator or ')'")
        self._apply(function.text, function)

    def _apply(self, kind: str, token: _Token) -> None:
        operation, *partials = _OPERATIONS[kind]
        count = len(partials)
        varies = self._varies[-count:]
        del self._varies[-count:]
        if not any(varies):
            with np.errstate(all="ignore"):
                number = operation(*(step.operand for step in self.steps[-count:]))
            del self.steps[-count:]
            self._push_number(number, token)
            return
        if kind == "/" and self.steps[-1] == ("number", 0):
            raise self._error("this divides by zero.", token.start)
        scales = (kind == "*" and not all(varies)) or (kind == "/" and not varies[1])
        self.is_linear &= scales or kind in ("+", "-", "negate")
        self.steps.append(_Step(kind))
        self._varies.append(True)

    def _push_number(self, number: float, token: _Token) -> None:
        if not math.isfinite(number):
            raise self._error(f"{token.text!r} gives {number}, not a finite number.", token.start)
        self.steps.append(_Step("number", np.float64(number)))
        self._varies.append(False)

    def _take(self, *kinds: str) -> _Token | None:
        return self._tokens.pop() if self._tokens[-1].kind in kinds else None

    def _expect(self, kind: str, wanted: str) -> _Token:
        token = self._tokens.pop()
        if token.kind != kind:
            found = "the end" if token.kind == "end" else repr(token.text)
            raise self._error(f"expected {wanted}, but found {found}.", token.start)
        return token

    def _error(self, problem: str, start: int | None = None) -> InputError:
        shown = self.text if len(self.text) <= 120 else self.text[:117] + "..."
        place = "" if start is None else f", at character {start + 1}"
        return InputError(f"in {shown!r}{place}: {problem}")
