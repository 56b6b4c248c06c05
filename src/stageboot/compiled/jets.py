"""Arithmetic on jets, for use inside kernels.

A jet holds eight consecutive observations of a quantity, with its exact first and second
derivatives in the parameters. Write a log-likelihood once with these functions and the operators
`+ - * / < > <= >=`, and it is vectorised and differentiated. `jet_memory` loads and stores jets.
"""

import operator
from collections.abc import Callable
from typing import Any

from stageboot.compiled import packs
from stageboot.compiled.jet_type import Terms, operation
from stageboot.compiled.packs import LANES, Pack

Jet = Any
"""For annotations: a jet exists only in compiled code."""


@operation(operator.add, operator.iadd)
def add(x: Terms, y: Terms) -> Terms:
    return x | {term: x[term] + y[term] if term in x else y[term] for term in y}


@operation(operator.neg)
def negate(x: Terms) -> Terms:
    return {term: -x[term] for term in x}


@operation(operator.sub, operator.isub)
def subtract(x: Terms, y: Terms) -> Terms:
    return add(x, negate(y))


@operation(operator.mul, operator.imul)
def multiply(x: Terms, y: Terms) -> Terms:
    product: Terms = {}
    for left in x:
        for right in y:
            if len(left) + len(right) <= 2:
                part = x[left] * y[right]
                part = part + part if left and left == right else part
                product = add(product, {tuple(sorted(left + right)): part})
    return product


@operation(operator.truediv, operator.itruediv)
def divide(x: Terms, y: Terms) -> Terms:
    inverse = y[()].like(1.0) / y[()]
    square = inverse * inverse
    return multiply(x, _chain(y, inverse, -square, square * inverse * 2.0))


def _comparison(symbol: str) -> Callable[[Terms, Terms], Any]:
    return lambda x, y: x[()].compare(symbol, y[()])


operation(operator.lt)(_comparison("<"))
operation(operator.le)(_comparison("<="))
operation(operator.gt)(_comparison(">"))
operation(operator.ge)(_comparison(">="))


def _chain(x: Terms, result: Pack, slope: Pack, curvature: Pack) -> Terms:
    terms = {term: x[term] * slope for term in x if term}
    firsts = sorted(term for term in x if len(term) == 1)
    for place, left in enumerate(firsts):
        scaled = x[left] * curvature
        terms = add(terms, {left + right: scaled * x[right] for right in firsts[place:]})
    return {(): result} | terms


@operation()
def chain(x: Terms, result: Terms, slope: Terms, curvature: Terms) -> Terms:
    """f(x), from the values of f, f' and f'' at x."""
    return _chain(x, result[()], slope[()], curvature[()])


@operation()
def constant(x: Terms) -> Terms:
    """A number in every lane, or a jet without its derivatives."""
    return {(): x[()]}


@operation()
def variation(x: Terms) -> Terms:
    """x - constant(x), as a factor or a summand. No code is spent on its value of zero."""
    return {term: x[term] for term in x if term}


@operation()
def log(x: Terms) -> Terms:
    inverse = x[()].like(1.0) / x[()]
    return _chain(x, packs.log(x[()]), inverse, -inverse * inverse)


@operation()
def log1p(x: Terms) -> Terms:
    whole = x[()] + 1.0
    inverse = whole.like(1.0) / whole
    return _chain(x, packs.log(whole, excess=x[()]), inverse, -inverse * inverse)


@operation()
def exp(x: Terms) -> Terms:
    result = packs.exp(x[()])
    return _chain(x, result, result, result)


@operation()
def expm1(x: Terms) -> Terms:
    slope = packs.exp(x[()])
    return _chain(x, packs.exp(x[()], minus_one=True), slope, slope)


@operation()
def sqrt(x: Terms) -> Terms:
    root = x[()].call("sqrt")
    slope = root.like(0.5) / root
    return _chain(x, root, slope, slope * slope * slope * -2.0)


@operation()
def where(flags: Any, x: Terms, y: Terms) -> Terms:
    zero = x[()].like(0.0)
    return {term: y.get(term, zero).unless(flags, x.get(term, zero)) for term in x | y}


@operation()
def absolute(x: Terms) -> Terms:
    return where(x[()].compare("<", 0.0), negate(x), x) | {(): x[()].call("fabs")}


@operation()
def maximum(x: Terms, y: Terms) -> Terms:
    """The larger of the two; NaN where x is."""
    return where(x[()].compare("<", y[()]), y, x)


@operation()
def minimum(x: Terms, y: Terms) -> Terms:
    """The smaller of the two; NaN where x is."""
    return where(x[()].compare(">", y[()]), y, x)


@operation()
def lane_numbers(first: Terms) -> Terms:
    """first, first + 1, ... along the lanes."""
    start = first[()]
    return {(): start + Pack(start.builder, packs.DOUBLES([float(i) for i in range(LANES)]))}


@operation()
def lane_sum(x: Terms) -> Terms:
    """The sum over lanes, in every lane."""
    return {term: x[term].summed() for term in x}


@operation()
def lagged(x: Terms, before: Terms) -> Terms:
    """x[t - 1], where `before` is x for the eight observations before, or its presample value."""
    zero = x[()].like(0.0)
    return {term: x.get(term, zero).delayed(1, before.get(term, zero)) for term in x | before}


@operation()
def recurse(source: Terms, factor: Terms, before: Terms) -> Terms:
    """y[t] = source[t] + factor * y[t - 1], with one factor for all t.

    `before` is y for the eight observations before, or its presample value. Each derivative obeys
    the same recursion, driven by the lagged derivatives of lower order.
    """
    zero = source[()].like(0.0)
    slopes = {term: factor[term] for term in factor if term}
    y: Terms = {}
    for order in range(3):
        driven = add(source, multiply(slopes, lagged(y, before))) if y else source
        for term in driven | before:
            if len(term) == order:
                y[term] = packs.scan(driven.get(term, zero), factor[()], before.get(term, zero))
    return y
