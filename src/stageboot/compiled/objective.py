"""Compiled weighted log-likelihoods, behind one C signature so that one optimiser serves all.

An objective is a function `(theta, data, weights, out) -> float`:

- `theta` holds the parameters, followed by the stage's constants.
- `data` has a row for each variable, and `weights.size` observations. Both are padded to whole
  jets: the data repeat their last observation, and the weights are zero.
- It calls `record(out, t, term)` with each jet of contributions, and returns `report(out, total)`
  for their weighted sum. Without jets, it fills `out = (gradient, hessian, scores)` itself; they
  arrive as zeros, and `scores` has no rows unless they are wanted.

Outside its domain an objective returns NaN or an infinity.
"""

import ctypes
from collections.abc import Callable
from functools import cached_property
from types import FunctionType
from typing import Any

import numba
from llvmlite import ir
from numba import carray, types

from stageboot.arrays import Floats
from stageboot.compiled.jet_memory import add_totals, intrinsic, store_slopes
from stageboot.compiled.jets import Jet
from stageboot.compiled.jit import OPTIONS, allocating, compile_cached, inline

Out = tuple[Floats, Floats, Floats]

_POINTER = types.CPointer(types.float64)
_SIGNATURE = types.float64(*[_POINTER] * 6, *[types.int64] * 6)
CALLBACK = ctypes.CFUNCTYPE(
    ctypes.c_double, *[ctypes.POINTER(ctypes.c_double)] * 6, *[ctypes.c_int64] * 6
)

_body: Any = None  # Each copy of _entry sees its own objective under this name.


def _entry(
    theta: Any, data: Any, weights: Any, gradient: Any, hessian: Any, scores: Any,
    values: int, parameters: int, rows: int, width: int, n: int, score_rows: int,
) -> float:  # fmt: skip
    out = (
        carray(gradient, (parameters,)),
        carray(hessian, (parameters, parameters)),
        carray(scores, (score_rows, width)),
    )
    return _body(carray(theta, (values,)), carray(data, (rows, width)), carray(weights, (n,)), out)


def entry_for(body: Callable[..., float]) -> FunctionType:
    # A closure would do, but numba cannot cache one that holds a compiled function.
    entry = FunctionType(_entry.__code__, {**globals(), "_body": body})
    entry.__qualname__ = f"{body.__module__}.{body.__qualname__}.entry"
    return entry


class Objective:
    """The decorator for a compiled objective. It compiles when its address is first needed."""

    def __init__(self, function: Callable[[Floats, Floats, Floats, Out], float]) -> None:
        self._function = function
        self._body = allocating(function)

    @cached_property
    def _compiled(self) -> Any:
        def build(cache: bool) -> Any:
            return numba.cfunc(_SIGNATURE, cache=cache, **OPTIONS)(entry_for(self._body))

        return compile_cached(self._function, build)

    @property
    def address(self) -> int:
        return int(self._compiled.address)


@inline
def record(out: Out, t: int, term: Jet) -> None:
    """Keep the scores of the contributions from t on, if they are wanted."""
    if out[2].shape[0]:
        store_slopes(out[2], t, term)


@inline
def report(out: Out, total: Jet) -> float:
    """Hand over the gradient and Hessian of the weighted total, and return its value."""
    return add_totals(out[0], out[1], total)


@inline
def call(address: int, theta: Floats, data: Floats, weights: Floats, n: int, out: Out) -> float:
    """Evaluate the objective at `address` on the first n observations of padded buffers."""
    gradient, hessian, scores = out
    for i in range(gradient.size):
        gradient[i] = 0.0
        for j in range(gradient.size):
            hessian[i, j] = 0.0
    sizes = (theta.size, gradient.size, data.shape[0], data.shape[1], n, scores.shape[0])
    return _call_address(address, (theta, data, weights, gradient, hessian, scores), sizes)


@intrinsic
def _call_address(typing: Any, address: Any, arrays: Any, sizes: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pointers = [
            context.make_array(kind)(context, builder, builder.extract_value(values[1], i)).data
            for i, kind in enumerate(arrays)
        ]
        given = pointers + [builder.extract_value(values[2], i) for i in range(len(sizes))]
        function = ir.FunctionType(ir.DoubleType(), [value.type for value in given])
        return builder.call(builder.inttoptr(values[0], function.as_pointer()), given)

    return types.float64(address, arrays, sizes), emit
