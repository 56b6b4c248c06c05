"""Functions of the parameters and restrictions on them, written as text.

They are made of `tokens`, `pi`, the operators + - * / ^ (or **), and the functions listed here.
`ast` finds their structure, and they are never run as code.
"""

import ast
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from stageboot.arrays import Floats, Ints
from stageboot.errors import InputError, suggestion
from stageboot.estimation.tokens import LONGEST, Token, quote, scan

_DEEPEST = 50

# What `ast` is shown for an operator between two operands. It would nest a + b + c one level for
# each term, and overflow on a long sum. These words bind in the same order, and stay flat.
_INFIX = {"=": ",", "+": "or", "-": "or", "*": "and", "/": "and", "^": "**", "**": "**"}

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


def _symbol(token: Token) -> str | None:
    return token.text if token.kind == "symbol" else None


class _Formula:
    """One text, parsed into postfix `steps`. Parts without a parameter are reduced to numbers."""

    def __init__(self, text: str, equation: bool) -> None:
        if not isinstance(text, str):
            raise InputError(f"an expression must be text, such as 'alpha + beta', not {text!r}.")
        if len(text) > LONGEST:
            raise InputError(f"an expression may have {LONGEST} characters, but has {len(text)}.")
        self.text = text
        self.steps: list[_Step] = []
        self.is_linear = True
        self._uses_pi = False
        tokens = [token for token in scan(text) if token.kind != "space"]
        tree = ast.parse(" ".join(self._aliased(tokens, equation)), mode="eval")
        self._compile(tree.body, (token for token in tokens if _symbol(token) not in ("(", ")")))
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

    def _aliased(self, tokens: list[Token], equation: bool) -> Iterator[str]:
        """A Python word for each token. Faults are found here, as `ast` would not say which."""
        wants_operand, depth = True, 0
        depths = [0]  # That of the whole, and those inside the open brackets.
        for token in [*tokens, Token("end", "", len(self.text))]:
            self._check(token, depth)
            symbol, nested = _symbol(token), len(depths) > 1
            if wants_operand:
                if token.kind == "end" or symbol not in (None, "(", "+", "-"):
                    raise self._unexpected(token, "a number, a name or '('")
                wants_operand = token.kind in ("symbol", "function")
                depth += token.kind == "symbol"
                if symbol == "(":
                    depths.append(depth)
                yield symbol or "_"
            elif symbol == ")" and nested:
                depth = depths.pop() - 1
                yield symbol
            elif symbol in _INFIX and (symbol != "=" or (equation and not nested)):
                wants_operand, equation = True, equation and symbol != "="
                depth = depth + 1 if _INFIX[symbol] == "**" else depths[-1]
                yield _INFIX[symbol]
            elif nested:
                raise self._unexpected(token, "an operator or ')'")
            elif equation:
                wanted = "an operator or '=' (a restriction reads 'left = right')"
                raise self._unexpected(token, wanted)
            elif token.kind != "end":
                raise self._unexpected(token, "an operator or the end")

    def _check(self, token: Token, depth: int) -> None:
        if depth > _DEEPEST:
            raise self._error(f"it is nested over {_DEEPEST} deep.", token.start)
        if _symbol(token) == "`":
            raise self._error("this backtick needs a name and a closing backtick.", token.start)
        if _symbol(token) not in (None, "(", ")", *_INFIX):
            problem = f"{token.text!r} is not allowed. Put a name that holds it in backticks."
            raise self._error(problem, token.start)
        if token.kind == "function" and token.text not in _FUNCTIONS:
            raise self._error(
                f"unknown function {token.text!r}. {suggestion(token.text, _FUNCTIONS)} "
                "A parameter's name with parentheses goes in backticks.",
                token.start,
            )

    def _compile(self, node: ast.AST, tokens: Iterator[Token]) -> bool:
        """Add the steps of a part, and say whether it involves a parameter.

        The tree gives the structure, and the tokens other than brackets fill it in order.
        """
        match node:
            case ast.BoolOp() | ast.BinOp() | ast.Tuple():
                first, *rest = (x for x in ast.iter_child_nodes(node) if isinstance(x, ast.expr))
                varies = self._compile(first, tokens)
                for operand in rest:
                    token = next(tokens)
                    kind = {"=": "-", "**": "^"}.get(token.text, token.text)
                    varies = self._apply(kind, token, varies, self._compile(operand, tokens))
                return varies
            case ast.UnaryOp(_, operand) | ast.Call(_, [operand]):
                token = next(tokens)
                kind, varies = token.text.replace("-", "negate"), self._compile(operand, tokens)
                return varies if kind == "+" else self._apply(kind, token, varies)
        token = next(tokens)
        if token.kind == "number":
            self._push_number(float(token.text), token)
        elif token.kind == "name" and token.text == "pi":
            self._uses_pi = True
            self._push_number(math.pi, token)
        else:
            self.steps.append(_Step("name", token.text))
        return self.steps[-1].kind == "name"

    def _apply(self, kind: str, token: Token, *varies: bool) -> bool:
        if not any(varies):
            with np.errstate(all="ignore"):
                number = _OPERATIONS[kind][0](*(x.operand for x in self.steps[-len(varies) :]))
            del self.steps[-len(varies) :]
            self._push_number(number, token)
            return False
        if kind == "/" and self.steps[-1] == ("number", 0):
            raise self._error("this divides by zero.", token.start)
        scales = (kind == "*" and not all(varies)) or (kind == "/" and not varies[1])
        self.is_linear &= scales or kind in ("+", "-", "negate")
        self.steps.append(_Step(kind))
        return True

    def _push_number(self, number: float, token: Token) -> None:
        if not math.isfinite(number):
            raise self._error(f"{token.text!r} gives {number}, not a finite number.", token.start)
        self.steps.append(_Step("number", np.float64(number)))

    def _unexpected(self, token: Token, wanted: str) -> InputError:
        found = "the end" if token.kind == "end" else repr(token.text)
        return self._error(f"expected {wanted}, but found {found}.", token.start)

    def _error(self, problem: str, start: int | None = None) -> InputError:
        shown = self.text if len(self.text) <= 120 else self.text[:117] + "..."
        place = "" if start is None else f", at character {start + 1}"
        return InputError(f"in {shown!r}{place}: {problem}")
