"""Move jets between arrays and registers, inside kernels.

`load` and `store` touch eight elements whatever the array's length, so they are for padded
buffers. `load_part` and `store_part` stop at the end of the array.
"""

from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils

from stageboot.compiled import packs
from stageboot.compiled.jet_type import JetType, pack, unpack
from stageboot.compiled.packs import DOUBLES, LANES, Pack

# Callers leave out the first argument of an intrinsic, which its annotations cannot say.
intrinsic: Any = extending.intrinsic

_PLAIN = JetType([()])
_INDEX = ir.IntType(64)


class _Place:
    """The elements of a C-contiguous array from one index on, along its last axis."""

    def __init__(self, context: Any, builder: Any, kind: Any, array: Any, index: list[Any]) -> None:
        if kind.layout != "C" or kind.ndim != len(index) or kind.dtype != types.float64:
            raise TypeError("jets need a C-contiguous float array, and an index for each axis")
        proxy = context.make_array(kind)(context, builder, array)
        self.builder = builder
        self.element = cgutils.get_item_pointer(context, builder, kind, proxy, index)
        self.vector = builder.bitcast(self.element, DOUBLES.as_pointer())
        self.remaining = builder.sub(cgutils.unpack_tuple(builder, proxy.shape)[-1], index[-1])

    def load(self) -> Pack:
        return Pack(self.builder, self.builder.load(self.vector, align=8))

    def store(self, values: Pack) -> None:
        self.builder.store(values.value, self.vector, align=8)

    def repeated(self, offset: int = 0) -> Pack:
        element = self.builder.gep(self.element, [_INDEX(offset)])
        return Pack.repeat(self.builder, self.builder.load(element))

    def masked(self, action: str, *, result: Any, before: list[Any], after: list[Any]) -> Any:
        builder = self.builder
        remaining = Pack.repeat(builder, builder.sitofp(self.remaining, ir.DoubleType()))
        inside = remaining.compare(">", Pack(builder, DOUBLES([float(i) for i in range(LANES)])))
        values = [*before, self.vector, ir.IntType(32)(8), inside, *after]
        signature = ir.FunctionType(result, [value.type for value in values])
        name = f"llvm.masked.{action}.v{LANES}f64.p0"
        return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), values)


def _place(context: Any, builder: Any, signature: Any, values: Any) -> _Place:
    """The place named by a call's first two arguments: an array, and an index or a tuple."""
    kind, index = signature.args[1], values[1]
    many = isinstance(kind, types.BaseTuple)
    pairs = (
        zip(kind, cgutils.unpack_tuple(builder, index), strict=True) if many else [(kind, index)]
    )
    indices = [context.cast(builder, value, member, types.intp) for member, value in pairs]
    return _Place(context, builder, signature.args[0], values[0], indices)


@intrinsic
def load(typing: Any, array: Any, index: Any) -> Any:
    """`load(x, t)` is x[t : t + 8], and `load(x, (row, t))` is x[row, t : t + 8]."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return pack(builder, {(): _place(context, builder, signature, values).load()})

    return _PLAIN(array, index), emit


@intrinsic
def load_part(typing: Any, array: Any, index: Any) -> Any:
    """Like `load`, with zeros past the end of the last axis."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        place = _place(context, builder, signature, values)
        loaded = place.masked("load", result=DOUBLES, before=[], after=[DOUBLES([0.0] * LANES)])
        return pack(builder, {(): Pack(builder, loaded)})

    return _PLAIN(array, index), emit


@intrinsic
def store(typing: Any, array: Any, index: Any, jet: Any) -> Any:
    """Write the values of a jet where `load` would read them."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        _place(context, builder, signature, values).store(unpack(builder, jet, values[2])[()])

    return types.void(array, index, jet), emit


@intrinsic
def store_part(typing: Any, array: Any, index: Any, jet: Any) -> Any:
    """Like `store`, leaving out what lies past the end of the last axis."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        stored = unpack(builder, jet, values[2])[()].value
        place = _place(context, builder, signature, values)
        place.masked("store", result=ir.VoidType(), before=[stored], after=[])

    return types.void(array, index, jet), emit


@intrinsic
def transpose(typing: Any, source: Any, read: Any, target: Any, written: Any) -> Any:
    """Copy a square of 8 by 8 between flat arrays. Its rows lie at (first, stride) in each."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        def rows(at: int) -> list[_Place]:
            first, stride = cgutils.unpack_tuple(builder, values[at + 1])
            starts = (builder.add(first, builder.mul(stride, _INDEX(i))) for i in range(LANES))
            return [_Place(context, builder, signature.args[at], values[at], [t]) for t in starts]

        columns = packs.transposed([row.load() for row in rows(0)])
        for row, column in zip(rows(2), columns, strict=True):
            row.store(column)

    pair = types.UniTuple(types.int64, 2)
    return types.void(source, pair, target, pair), emit


@intrinsic
def scalar(typing: Any, jet: Any) -> Any:
    """The value in the first lane, as a float."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return unpack(builder, jet, values[0])[()].scalar()

    return types.float64(jet), emit


@intrinsic(prefer_literal=True)
def variable(typing: Any, theta: Any, index: Any) -> Any:
    """theta[index] as a parameter to differentiate in. The index is a compile-time constant."""
    if not isinstance(index, types.IntegerLiteral):
        return None
    term = (index.literal_value,)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        value = _place(context, builder, signature, values).repeated()
        return pack(builder, {(): value, term: value.like(1.0)})

    return JetType([(), term])(theta, index), emit


@intrinsic(prefer_literal=True)
def linear(typing: Any, theta: Any, count: Any, data: Any, t: Any) -> Any:
    """The sum of variable(theta, i) * load(data, (i, t)) over i < count, a constant."""
    if not isinstance(count, types.IntegerLiteral):
        return None
    indices = range(count.literal_value)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        parameters = _Place(context, builder, theta, values[0], [_INDEX(0)])
        terms: dict[Any, Pack] = {(): Pack(builder, DOUBLES([-0.0] * LANES))}
        for i in indices:
            terms[(i,)] = _Place(context, builder, data, values[2], [_INDEX(i), values[3]]).load()
            terms[()] += parameters.repeated(i) * terms[(i,)]
        return pack(builder, terms)

    return JetType([(), *((i,) for i in indices)])(theta, count, data, t), emit


@intrinsic(prefer_literal=True)
def polynomial(typing: Any, coefficients: Any, count: Any, x: Any) -> Any:
    """The sum of coefficients[j] * x^j over j < count, a constant. It has no derivatives."""
    if not isinstance(count, types.IntegerLiteral):
        return None

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        place = _Place(context, builder, coefficients, values[0], [_INDEX(0)])
        repeated = [place.repeated(j) for j in range(count.literal_value)]
        return pack(builder, {(): packs.polynomial(repeated, unpack(builder, x, values[2])[()])})

    return _PLAIN(coefficients, count, x), emit


@intrinsic
def store_slopes(typing: Any, rows: Any, t: Any, jet: Any) -> Any:
    """Write a jet's derivative in each parameter i to rows[i, t : t + 8]."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        for term, slope in unpack(builder, jet, values[2]).items():
            if len(term) == 1:
                _Place(context, builder, rows, values[0], [_INDEX(term[0]), values[1]]).store(slope)

    return types.void(rows, t, jet), emit


@intrinsic
def add_totals(typing: Any, gradient: Any, hessian: Any, jet: Any) -> Any:
    """Add a jet's derivatives, summed over lanes, to the two arrays. Returns its summed value."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        totals = {t: x.summed().scalar() for t, x in unpack(builder, jet, values[2]).items()}
        for term, total in totals.items():
            for index in sorted({term, term[::-1]} - {()}):
                array = len(term) - 1
                indices = [_INDEX(i) for i in index]
                place = _Place(context, builder, signature.args[array], values[array], indices)
                builder.store(builder.fadd(builder.load(place.element), total), place.element)
        return totals[()]

    return types.float64(gradient, hessian, jet), emit
