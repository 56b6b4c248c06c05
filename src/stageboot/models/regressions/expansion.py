"""Expand the operators between a formula's terms, and its ranges of lags, within a limit."""

import re
from collections.abc import Callable
from functools import partial
from typing import Any

from stageboot.errors import InputError

MOST_TERMS = 1000
_MOST_PRODUCTS = 50_000  # Enough for any plain way to write MOST_TERMS, and under a second's work.
_HIGHEST_ORDER = 4
_CALL_OR_BRACKET = re.compile(r"\b[A-Za-z]\w*\(|[(){}]")
_RANGE = re.compile(r",\s*(?:k\s*=)?\s*(\d{1,9})\s*:\s*(\d{1,9})\s*\)")


def require_few_terms(count: int) -> None:
    if count > MOST_TERMS:
        raise InputError(
            f"the formula expands to more than the limit of {MOST_TERMS:,} terms. Use fewer "
            "interactions, lags or categories: a * b * c has every product, a + b + c has none."
        )


def expanded_terms(aliased: str, *, intercept: bool) -> list[list[str]]:
    """The factors of each term, as text. The intercept has none."""
    from formulaic.parser import DefaultFormulaParser, DefaultOperatorResolver

    aliased = _without_ranges(aliased)
    _limit_order(aliased)
    products = 0

    def bounded(symbol: str, expand: Callable[..., Any], *operands: Any, **named: Any) -> Any:
        nonlocal products
        if symbol in ("*", ":"):
            products += len(operands[0]) * len(operands[1])
        elif symbol in ("**", "^"):
            order = str(next(iter(operands[1]), ""))
            products += len(operands[0]) ** (int(order) if order.isdigit() else 1)
        if products > _MOST_PRODUCTS:
            require_few_terms(products)
        terms = expand(*operands, **named)
        require_few_terms(len(terms))
        return terms

    class Resolver(DefaultOperatorResolver):
        @property
        def operators(self) -> list[Any]:
            found: list[Any] = super().operators
            for operator in found:
                operator.to_terms = partial(bounded, operator.symbol, operator.to_terms)
            return found

    parser = DefaultFormulaParser(operator_resolver=Resolver(), include_intercept=intercept)
    terms: Any = parser.get_terms(aliased)
    return [[factor.expr for factor in term.factors if factor != "1"] for term in terms.root]


def _without_ranges(aliased: str) -> str:
    """With lag(x, 1:2) written as (lag(x, 1) + lag(x, 2))."""
    opened: list[re.Match[str]] = []
    ranges = {match.end(): match for match in _RANGE.finditer(aliased)}
    pieces, done, count = [], 0, 0
    for mark in _CALL_OR_BRACKET.finditer(aliased):
        if mark[0] not in (")", "}"):
            opened.append(mark)
        elif opened and (call := opened.pop()) and (found := ranges.get(mark.end())):
            first, last = int(found[1]), int(found[2])
            if call[0] not in ("lag(", "lead(", "diff(") or any(o[0] != "(" for o in opened):
                raise InputError("a range must be outermost in its term, as in lag(log(x), 1:4).")
            if first > last:
                raise InputError(f"the range {first}:{last} is empty. Write {last}:{first}.")
            require_few_terms(count := count + last - first + 1)
            head = aliased[call.start() : found.start()]
            terms = " + ".join(f"{head}, {k})" for k in range(first, last + 1))
            pieces += [aliased[done : call.start()], f"({terms})"]
            done = mark.end()
    return "".join(pieces) + aliased[done:]


def _limit_order(aliased: str) -> None:
    """Outside I(), ** expands to interactions, whose number explodes with the order."""
    outside, count = re.sub(r"\{[^}]*\}", "_", aliased), 1
    while count:
        outside, count = re.subn(r"\b[A-Za-z]\w*\((?:[^()]|\([^()]*\))*\)", "_", outside)
    for base, order in re.findall(r"(\S)\s*(?:\*\*|\^)[\s(]*(\d*)", outside):
        if base != ")" or not 0 < float(order or 0) <= _HIGHEST_ORDER:
            raise InputError(
                "for a power, write I(x ** 2). Outside I(), (a + b) ** 2 means interactions, up "
                f"to order {_HIGHEST_ORDER}."
            )
