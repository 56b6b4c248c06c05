"""Teach numba the jet: a pack of values with their first and second derivatives.

A jet's type lists the derivatives that are not zero by construction, so no code is spent on the
others. While code is emitted, a jet is a dict from those terms to packs: `()` is the value, `(i,)`
the derivative in parameter i, and `(i, j)` with i <= j a second derivative.
"""

from collections.abc import Callable, Iterable
from functools import cache
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typeconv import Conversion
from numba.core.typing.templates import AbstractTemplate, infer, infer_global
from numba.extending import lower_builtin, lower_cast, models, register_model

from stageboot.compiled.packs import DOUBLES, FLAGS, LANES, Pack

Term = tuple[int, ...]
Terms = dict[Term, Pack]


class JetType(types.Type):
    def __init__(self, terms: Iterable[Term]) -> None:
        self.terms = tuple(sorted(set(terms)))
        labels = ("_".join(map(str, term)) for term in self.terms)
        super().__init__(f"Jet({' '.join(labels)})")

    def unify(self, context: Any, other: Any) -> "JetType | None":
        return JetType(self.terms + other.terms) if isinstance(other, JetType) else None

    def can_convert_to(self, context: Any, other: Any) -> Any:
        widens = isinstance(other, JetType) and set(self.terms) <= set(other.terms)
        return Conversion.safe if widens else None


class FlagsType(types.Type):
    """The result of comparing jets: true or false in each lane."""


FLAGS_TYPE = FlagsType("Flags")


@register_model(JetType)
class _JetModel(models.PrimitiveModel):
    def __init__(self, manager: Any, jet: JetType) -> None:
        super().__init__(manager, jet, ir.ArrayType(DOUBLES, len(jet.terms)))


@register_model(FlagsType)
class _FlagsModel(models.PrimitiveModel):
    def __init__(self, manager: Any, flags: FlagsType) -> None:
        super().__init__(manager, flags, FLAGS)


@lower_cast(JetType, JetType)
def _widen(context: Any, builder: Any, given: JetType, wanted: JetType, value: Any) -> Any:
    terms = unpack(builder, given, value)
    return pack(builder, {term: terms.get(term, terms[()].like(0.0)) for term in wanted.terms})


def unpack(builder: Any, jet: JetType, value: Any) -> Terms:
    return {t: Pack(builder, builder.extract_value(value, i)) for i, t in enumerate(jet.terms)}


def pack(builder: Any, terms: Terms) -> Any:
    return cgutils.pack_array(builder, [terms[term].value for term in sorted(terms)])


def operation(*operators: Any) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Make a rule on dicts of packs callable in kernels, by its name or through `operators`.

    Numbers reach the rule as jets without derivatives, and tuples as lists. It returns a jet or
    flags. Its result's type is found by running it once on a scratch function.
    """

    def register(rule: Callable[..., Any]) -> Callable[..., Any]:
        @cache
        def result_type(*given: Any) -> Any:
            function = ir.Function(ir.Module(), ir.FunctionType(ir.VoidType(), []), "scratch")
            builder = ir.IRBuilder(function.append_basic_block())
            result = rule(*(_placeholder(builder, kind) for kind in given))
            return JetType(result) if isinstance(result, dict) else FLAGS_TYPE

        def generic(self: Any, given: tuple[Any, ...], named: Any) -> Any:
            if all(map(_is_operand, given)) and (not operators or _has_jet(given)):
                return result_type(*given)(*given)
            return None

        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            pairs = zip(signature.args, values, strict=True)
            result = rule(*(_operand(context, builder, kind, value) for kind, value in pairs))
            return pack(builder, result) if isinstance(result, dict) else result

        for key in operators or [rule]:
            template = infer(type("Rule", (AbstractTemplate,), {"key": key, "generic": generic}))
            infer_global(key, types.Function(template))
            for pattern in _patterns(rule) if operators else [(types.VarArg(types.Any),)]:
                lower_builtin(key, *pattern)(emit)
        return rule

    return register


def _patterns(rule: Callable[..., Any]) -> list[tuple[Any, ...]]:
    if rule.__code__.co_argcount == 1:
        return [(JetType,)]
    return [(JetType, JetType), (JetType, types.Number), (types.Number, JetType)]


def _has_jet(given: tuple[Any, ...]) -> bool:
    return any(isinstance(kind, JetType) for kind in given)


def _is_operand(kind: Any) -> bool:
    if isinstance(kind, types.Tuple | types.UniTuple):
        return all(map(_is_operand, kind))
    return isinstance(kind, JetType | FlagsType | types.Number)


def _placeholder(builder: Any, kind: Any) -> Any:
    if isinstance(kind, types.Tuple | types.UniTuple):
        return [_placeholder(builder, member) for member in kind]
    if isinstance(kind, FlagsType):
        return FLAGS([0] * LANES)
    return dict.fromkeys(getattr(kind, "terms", [()]), Pack(builder, DOUBLES([0.0] * LANES)))


def _operand(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    if isinstance(kind, types.Tuple | types.UniTuple):
        members = zip(kind, cgutils.unpack_tuple(builder, value), strict=True)
        return [_operand(context, builder, *member) for member in members]
    if isinstance(kind, FlagsType):
        return value
    if isinstance(kind, JetType):
        return unpack(builder, kind, value)
    return {(): Pack.repeat(builder, context.cast(builder, value, kind, types.float64))}
