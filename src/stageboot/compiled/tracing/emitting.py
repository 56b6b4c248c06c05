"""Write a program as one LLVM function, with a replicate in each lane of its jets.

No operation crosses lanes, so a replicate's result does not depend on its lane or its neighbours.
Within a step each state counts as one more parameter, and its own derivatives are put in only at
the end. That keeps most jets short.
"""

from collections.abc import Callable, Iterable, Sequence
from itertools import combinations_with_replacement
from typing import Any

from llvmlite import ir
from numba.core import cgutils

from stageboot.compiled import jets
from stageboot.compiled.jet_type import Term, Terms
from stageboot.compiled.packs import DOUBLES, LANES, Pack
from stageboot.compiled.tracing.program import OBJECTIVE, Program, Walk
from stageboot.compiled.tracing.symbols import Node

NAME = "run"
"""run(count, n, numbers, arrays). `arrays` holds an address and a row stride for each of these,
and then for each series."""
INPUTS, WEIGHTS, TOTALS, RECORDS, SERIES = range(5)

_INDEX, _DOUBLE = ir.IntType(64), ir.DoubleType()
_COMPARISONS = {"less": "<", "less_equal": "<=", "equal": "=="}
_RULES: dict[str, Callable[..., Terms]] = {
    "add": jets.add,
    "subtract": jets.subtract,
    "multiply": jets.multiply,
    "divide": jets.divide,
    "negative": jets.negate,
    "where": lambda flag, x, y: jets.where(flag[()].compare("!=", 0.0), x, y),
    **{name: getattr(jets, name) for name in ("exp", "expm1", "log", "log1p", "sqrt", "absolute")},
    **{name: getattr(jets, name) for name in ("maximum", "minimum", "chain", "constant")},
}


def terms_in(parameters: Iterable[int], order: int) -> list[Term]:
    """The value, the first derivatives, and then the second."""
    ordered = sorted(parameters)
    return [t for size in range(order + 1) for t in combinations_with_replacement(ordered, size)]


def module_of(program: Program, order: int, recorded: Sequence[str]) -> ir.Module:
    """Its totals are the objective's `terms_in` the parameters, and then the last states.

    Unless their address is 0, it records for each row the `recorded` values, and then the
    objective's first derivatives.
    """
    module = ir.Module()
    pointers = _DOUBLE.as_pointer(), _INDEX.as_pointer()
    function = ir.Function(
        module, ir.FunctionType(ir.VoidType(), [_INDEX, _INDEX, *pointers]), NAME
    )
    builder = ir.IRBuilder(function.append_basic_block())
    with cgutils.for_range_slice(builder, _INDEX(0), function.args[0], _INDEX(LANES)) as (first, _):
        _Group(program, order, builder, first).emit(recorded)
    builder.ret_void()
    return module


class _Group:
    """The code for eight replicates. Beyond the last replicate, lanes repeat it."""

    def __init__(self, program: Program, order: int, builder: Any, first: Any) -> None:
        self.program, self.order, self.builder = program, order, builder
        count, self.n, self.numbers, self.arrays = builder.function.args
        last, rows = (
            builder.sub(count, _INDEX(1)),
            (builder.add(first, _INDEX(i)) for i in range(8)),
        )
        self.rows = [builder.select(builder.icmp_signed("<", r, last), r, last) for r in rows]
        self.lanes = [self._starts(array) for array in range(SERIES + len(program.shared))]
        self.zero = Pack(builder, DOUBLES([0.0] * LANES))
        self.found: dict[int, Terms] = {}
        self.means: dict[int, Terms] = {}

    def emit(self, recorded: Sequence[str]) -> None:
        *earlier, last = self.program.walks
        share = {(): self.zero.like(1.0) / self._repeated(self.builder.sitofp(self.n, _DOUBLE))}
        for walk in earlier:
            sums, _ = self._walk(walk, list(walk.values.values()), None)
            self.means |= {place: jets.multiply(total, share) for place, total in sums.items()}
        summed = [last.values[OBJECTIVE]] if OBJECTIVE in last.values else []
        sums, states = self._walk(last, summed, [last.values[name] for name in recorded])
        self._evaluate(self.program.tape.behind([self.program.offset]))
        total = jets.add(self.found[self.program.offset], sums[summed[0]] if summed else {})
        terms = terms_in(range(self.program.size), self.order)
        for i, value in enumerate([*(total.get(term, self.zero) for term in terms), *states]):
            self._scatter(TOTALS, _INDEX(i), value)

    def _walk(
        self, walk: Walk, summed: list[int], recorded: list[int] | None
    ) -> tuple[dict[int, Terms], list[Pack]]:
        """The sums and the last states. Only the last walk is weighted, and has `recorded`."""
        nodes, size = self.program.tape.nodes, self.program.size
        needed = self.program.tape.behind(
            [*walk.initial, *walk.following, *summed, *(recorded or ())]
        )
        varying: set[int] = set()
        for place in needed:
            if nodes[place].operation in ("row", "state") or varying & {*nodes[place].arguments}:
                varying.add(place)
        self._evaluate(place for place in needed if place not in varying)
        pairs = zip(walk.states, walk.initial, strict=True)
        states = [self._slots(state, self.found[initial]) for state, initial in pairs]
        sums = {place: self._slots(place, {}) for place in summed}
        before = dict(self.found)
        with cgutils.for_range(self.builder, self.n) as loop:
            current = [self._loaded(slots) for slots in states]
            for i, (place, state) in enumerate(zip(walk.states, current, strict=True)):
                own: Terms = {(size + i,): self.zero.like(1.0)} if len(state) > 1 else {}
                self.found[place] = {(): state[()], **own}
            self._evaluate(sorted(varying), loop.index)
            whole = {i: self._composed(self.found[i], current) for i in {*summed, *walk.following}}
            for place, slots in sums.items():
                term = whole[place]
                if recorded is not None:
                    term = jets.multiply(term, {(): self._gather(WEIGHTS, loop.index)})
                self._keep(slots, jets.add(self._loaded(slots), term))
            if recorded is not None:
                values = [self.found[place][()] for place in recorded]
                for place in summed if self.order else ():
                    values += [whole[place].get((i,), self.zero) for i in range(size)]
                self._record(values, loop.index)
            for slots, place in zip(states, walk.following, strict=True):
                self._keep(slots, whole[place])
        self.found = before
        totals = {place: self._loaded(slots) for place, slots in sums.items()}
        return totals, [self._loaded(slots)[()] for slots in states]

    def _evaluate(self, places: Iterable[int], t: Any = None) -> None:
        for place in places:
            if place not in self.found:
                terms = self._node(self.program.tape.nodes[place], t)
                self.found[place] = {k: v for k, v in terms.items() if len(k) <= self.order}

    def _node(self, node: Node, t: Any) -> Terms:
        builder, label, given = self.builder, node.label, [self.found[i] for i in node.arguments]
        match node.operation:
            case "literal":
                return {(): self.zero.like(label)}
            case "number":
                return {
                    (): self._repeated(builder.load(builder.gep(self.numbers, [_INDEX(label)])))
                }
            case "input":
                own = {(label,): self.zero.like(1.0)} if label < self.program.size else {}
                return {(): self._gather(INPUTS, _INDEX(label)), **own}
            case "row" if self.program.shared[label]:
                start = self.lanes[SERIES + label][0]
                return {(): self._repeated(builder.load(builder.gep(start, [t])))}
            case "row":
                return {(): self._gather(SERIES + label, t)}
            case "mean":
                return self.means[label]
            case "libm":
                signature = ir.FunctionType(_DOUBLE, [_DOUBLE])
                function = cgutils.get_or_insert_function(builder.module, signature, label)
                return {(): self._joined(builder.call(function, [x]) for x in _parts(given[0][()]))}
            case name if name in _COMPARISONS:
                flags = given[0][()].compare(_COMPARISONS[name], given[1][()])
                return {(): self.zero.unless(flags, 1.0)}
        return _RULES[node.operation](*given)

    def _composed(self, local: Terms, states: list[Terms]) -> Terms:
        """From derivatives in the parameters and the states, those in the parameters alone."""
        size = self.program.size

        def moves(i: int) -> Terms:
            return {(i,): self.zero.like(1.0)} if i < size else jets.variation(states[i - size])

        whole = {term: value for term, value in local.items() if max(term, default=-1) < size}
        for i in range(size, size + len(states)):
            factor = {(): local[i,]} if (i,) in local else {}
            for term, value in local.items():
                if len(term) == 2 and term[1] == i:
                    scaled = value * 0.5 if term[0] == i else value
                    slopes = {k: v * scaled for k, v in moves(term[0]).items() if len(k) == 1}
                    factor = jets.add(factor, slopes)
            whole = jets.add(whole, jets.multiply(factor, moves(i)))
        return whole

    def _slots(self, place: int, initial: Terms) -> dict[Term, Any]:
        terms = terms_in(self.program.parameters_of[place], self.order)
        slots = {term: cgutils.alloca_once(self.builder, DOUBLES) for term in terms}
        self._keep(slots, initial)
        return slots

    def _keep(self, slots: dict[Term, Any], jet: Terms) -> None:
        for term, slot in slots.items():
            self.builder.store(jet.get(term, self.zero).value, slot)

    def _loaded(self, slots: dict[Term, Any]) -> Terms:
        return {term: Pack(self.builder, self.builder.load(slot)) for term, slot in slots.items()}

    def _record(self, values: list[Pack], t: Any) -> None:
        builder = self.builder
        with builder.if_then(cgutils.is_not_null(builder, self.lanes[RECORDS][0])):
            for i, value in enumerate(values):
                self._scatter(RECORDS, builder.add(builder.mul(self.n, _INDEX(i)), t), value)

    def _starts(self, array: int) -> list[Any]:
        """Where each lane's row of an array begins."""
        builder = self.builder
        address, stride = (
            builder.load(builder.gep(self.arrays, [_INDEX(2 * array + i)])) for i in (0, 1)
        )
        starts = (builder.add(address, builder.mul(row, stride)) for row in self.rows)
        return [builder.inttoptr(start, _DOUBLE.as_pointer()) for start in starts]

    def _gather(self, array: int, index: Any) -> Pack:
        builder = self.builder
        return self._joined(builder.load(builder.gep(row, [index])) for row in self.lanes[array])

    def _scatter(self, array: int, index: Any, values: Pack) -> None:
        for row, value in zip(self.lanes[array], _parts(values), strict=True):
            self.builder.store(value, self.builder.gep(row, [index]))

    def _repeated(self, scalar: Any) -> Pack:
        return Pack.repeat(self.builder, scalar)

    def _joined(self, scalars: Iterable[Any]) -> Pack:
        vector = DOUBLES(ir.Undefined)
        for lane, scalar in enumerate(scalars):
            vector = self.builder.insert_element(vector, scalar, _INDEX(lane))
        return Pack(self.builder, vector)


def _parts(values: Pack) -> list[Any]:
    return [values.builder.extract_element(values.value, _INDEX(lane)) for lane in range(LANES)]
