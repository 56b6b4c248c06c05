"""Keep whole jets, derivatives included, in memory: a matrix of them does not fit in registers."""

from typing import Any

import numpy as np
from numba import types

from stageboot.arrays import Floats
from stageboot.compiled.jet_memory import intrinsic
from stageboot.compiled.jit import allocating
from stageboot.compiled.packs import LANES


@allocating
def new_shelf(places: int, terms: int) -> Floats:
    """Room for jets of up to `terms` values and derivatives, starting on a cache line."""
    size = places * terms * LANES
    memory = np.empty(size + LANES)
    offset = -np.int64(memory.ctypes.data) % (8 * LANES) // 8
    return memory[offset : offset + size]


def _pointer(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    shelf, place, like = signature.args[:3]
    data = context.make_array(shelf)(context, builder, values[0]).data
    jets = builder.bitcast(data, context.get_value_type(like).as_pointer())
    return builder.gep(jets, [context.cast(builder, values[1], place, types.intp)])


@intrinsic
def put(typing: Any, shelf: Any, place: Any, like: Any, jet: Any) -> Any:
    """Store a jet, with zeros for the derivatives that `like` has and it lacks."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[3], _pointer(context, builder, signature, values), align=8)

    return types.void(shelf, place, like, like), emit


@intrinsic
def get(typing: Any, shelf: Any, place: Any, like: Any) -> Any:
    """The jet that `put` stored with the same `like`."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_pointer(context, builder, signature, values), align=8)

    return like(shelf, place, like), emit
