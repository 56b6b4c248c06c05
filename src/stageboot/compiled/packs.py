"""Emit LLVM code for packs: eight doubles that the processor works on at once.

Calls into libm stop a loop from vectorising, so `log` and `exp` are spelled out here. Both are
good to a few units in the last place. LLVM splits a pack on processors with narrower registers.
"""

import math
import struct
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from llvmlite import ir
from numba.core import cgutils

LANES = 8

DOUBLES = ir.VectorType(ir.DoubleType(), LANES)
FLAGS = ir.VectorType(ir.IntType(1), LANES)
_BITS = ir.VectorType(ir.IntType(64), LANES)

# Adding this rounds to an integer, which can then be read from the low bits.
_ROUNDER = 1.5 * 2.0**52
# log 2 in two parts, the first short enough to multiply by an exponent exactly.
_LOG2_HIGH = 0.693145751953125
_LOG2_LOW = 1.42860682030941723212e-6


@dataclass(frozen=True)
class Pack:
    """A value in the function under construction, with Python's operators."""

    builder: ir.IRBuilder
    value: ir.Value

    @staticmethod
    def repeat(builder: ir.IRBuilder, scalar: ir.Value) -> "Pack":
        first = builder.insert_element(DOUBLES(ir.Undefined), scalar, ir.IntType(32)(0))
        return Pack(builder, first).lane(0)

    def like(self, other: "Pack | float") -> "Pack":
        if isinstance(other, Pack):
            return other
        return Pack(self.builder, DOUBLES([float(other)] * LANES))

    def _apply(self, instruction: str, other: "Pack | float") -> "Pack":
        emit = getattr(self.builder, instruction)
        return Pack(self.builder, emit(self.value, self.like(other).value, flags=["contract"]))

    def __add__(self, other: "Pack | float") -> "Pack":
        return self._apply("fadd", other)

    def __sub__(self, other: "Pack | float") -> "Pack":
        return self._apply("fsub", other)

    def __mul__(self, other: "Pack | float") -> "Pack":
        return self._apply("fmul", other)

    def __truediv__(self, other: "Pack | float") -> "Pack":
        return self._apply("fdiv", other)

    def __neg__(self) -> "Pack":
        return Pack(self.builder, self.builder.fneg(self.value))

    def compare(self, operator: str, other: "Pack | float") -> ir.Value:
        return self.builder.fcmp_ordered(operator, self.value, self.like(other).value)

    def unless(self, flags: ir.Value, other: "Pack | float") -> "Pack":
        """`other` in the flagged lanes, and this pack in the rest."""
        return Pack(self.builder, self.builder.select(flags, self.like(other).value, self.value))

    def pick(self, lanes: Sequence[int], following: "Pack | float" = 0.0) -> "Pack":
        """The given lanes of this pack and `following` laid end to end."""
        order = ir.VectorType(ir.IntType(32), LANES)(list(lanes))
        chosen = self.builder.shuffle_vector(self.value, self.like(following).value, order)
        return Pack(self.builder, chosen)

    def lane(self, index: int) -> "Pack":
        return self.pick([index] * LANES)

    def delayed(self, steps: int, before: "Pack | float" = 0.0) -> "Pack":
        """Every lane moved `steps` later, the gap filled from the end of `before`."""
        return self.like(before).pick(range(LANES - steps, 2 * LANES - steps), self)

    def summed(self) -> "Pack":
        """The sum over lanes, in every lane."""
        total = self
        for distance in (4, 2, 1):
            total += total.pick([lane ^ distance for lane in range(LANES)])
        return total

    def scalar(self) -> ir.Value:
        return self.builder.extract_element(self.value, ir.IntType(32)(0))

    def call(self, intrinsic: str) -> "Pack":
        signature = ir.FunctionType(DOUBLES, [DOUBLES])
        name = f"llvm.{intrinsic}.v{LANES}f64"
        function = cgutils.get_or_insert_function(self.builder.module, signature, name)
        return Pack(self.builder, self.builder.call(function, [self.value]))


def polynomial(coefficients: Sequence[Pack | float], x: Pack) -> Pack:
    """Estrin's scheme, lowest power first: its steps overlap where Horner's wait on each other."""
    terms = [x.like(coefficient) for coefficient in coefficients]
    while len(terms) > 1:
        pairs = [low + high * x for low, high in zip(terms[::2], terms[1::2], strict=False)]
        terms = pairs + terms[2 * len(pairs) :]
        x = x * x
    return terms[0]


def log(x: Pack, excess: Pack | None = None) -> Pack:
    """The logarithm, or NaN unless 0 < x < inf. `excess` is x - 1 where that is known better."""
    builder = x.builder
    bits = builder.bitcast(x.value, _BITS)
    # x = 2^exponent * mantissa, with the mantissa in [sqrt(1/2), sqrt(2)).
    shifted = builder.add(bits, _integers(_bits_of(1.0) - _bits_of(math.sqrt(0.5))))
    biased = builder.or_(builder.lshr(shifted, _integers(52)), _integers(_bits_of(2.0**52)))
    exponent = _from_bits(x, biased) - (2.0**52 + 1023)
    fraction = builder.and_(shifted, _integers(2**52 - 1))
    rest = _from_bits(x, builder.add(fraction, _integers(_bits_of(math.sqrt(0.5))))) - 1.0
    if excess is not None:
        rest = rest.unless(exponent.compare("==", 0.0), excess)
    s = rest / (rest + 2.0)
    result = exponent * math.log(2) + s * polynomial([2 / (2 * j + 1) for j in range(9)], s * s)
    valid = builder.and_(x.compare(">", 0.0), x.compare("<", math.inf))
    return x.like(math.nan).unless(valid, result)


def exp(x: Pack, *, minus_one: bool = False) -> Pack:
    """exp(x), or exp(x) - 1. Below -700 it counts as 0, which keeps slow subnormals away."""
    builder = x.builder
    rounded = x * (1 / math.log(2)) + _ROUNDER
    exponent = rounded - _ROUNDER
    r = x - exponent * _LOG2_HIGH - exponent * _LOG2_LOW
    growth = r * polynomial([1 / math.factorial(j) for j in range(1, 13)], r)
    biased = builder.add(builder.bitcast(rounded.value, _BITS), _integers(1023))
    power = _from_bits(x, builder.shl(biased, _integers(52)))
    result = power * growth + (power - 1.0 if minus_one else power)
    result = result.unless(x.compare("<", -700.0), -1.0 if minus_one else 0.0)
    return result.unless(x.compare(">", 709.0), math.inf)


def scan(source: Pack, factor: Pack, before: Pack) -> Pack:
    """y[t] = source[t] + factor * y[t - 1] along the lanes, carrying on from `before`."""
    powers = factor.like(0.0).delayed(1, factor)
    for steps in (1, 2, 4):
        source += factor * source.delayed(steps)
        powers += factor * powers.delayed(steps)
        factor = factor * factor
    return source + powers * before.lane(LANES - 1)


def transposed(rows: Sequence[Pack]) -> list[Pack]:
    """The columns of a square of packs. Three perfect shuffles swap the lane with the row."""
    half = LANES // 2
    zipped = [lane // 2 + lane % 2 * LANES for lane in range(2 * LANES)]
    for _ in range(3):
        pairs = zip(rows[:half], rows[half:], strict=True)
        rows = [x.pick(lanes, y) for x, y in pairs for lanes in (zipped[:LANES], zipped[LANES:])]
    return list(rows)


def _bits_of(number: float) -> int:
    return int(struct.unpack("q", struct.pack("d", number))[0])


def _integers(number: int) -> Any:
    return _BITS([number] * LANES)


def _from_bits(beside: Pack, bits: ir.Value) -> Pack:
    return Pack(beside.builder, beside.builder.bitcast(bits, DOUBLES))
