"""A recursion as it is written, and as a tape."""

import hashlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from stageboot.compiled.tracing.symbols import CannotCompile, Tape, Value

Named = Mapping[str, Value]

OBJECTIVE = "objective"
"""The name of the value that is weighted, summed and differentiated."""


@dataclass(frozen=True)
class Recursion:
    step: Callable[[Named, Named, Named], tuple[Named, Named]]
    """(p, state, row) -> this row's named values, and the next state."""
    initial: Callable[[Named], Named] = lambda p: {}
    averaged: "Recursion | None" = None
    """An earlier walk through the sample. The plain means of its values join p."""


class Walk(NamedTuple):
    """One pass over the sample, as places on the tape."""

    states: list[int]
    initial: list[int]
    following: list[int]
    values: dict[str, int]
    state_names: tuple[str, ...]


class Program:
    """The walks of a recursion, with what they read.

    `inputs` are numbers for each replicate, of which the first `size` are differentiated. `rows`
    tells for each series whether all replicates share it. `prepare` turns the inputs into p, and
    an amount to add to the objective's sum.
    """

    def __init__(
        self,
        recursion: Recursion,
        inputs: Sequence[str],
        size: int,
        rows: Mapping[str, bool],
        prepare: Callable[[Named], tuple[Named, Value]] = lambda given: (given, 0.0),
    ) -> None:
        self.tape = tape = Tape()
        self.size, self.shared = size, tuple(rows.values())
        self._row = {name: tape.record("row", label=i) for i, name in enumerate(rows)}
        p, offset = prepare({name: tape.record("input", label=i) for i, name in enumerate(inputs)})
        self.offset = tape.place(offset)
        self.walks: list[Walk] = []
        self._walk(recursion, p)

    def _walk(self, recursion: Recursion, p: Named) -> None:
        tape = self.tape
        if recursion.averaged:
            self._walk(recursion.averaged, p)
            means = self.walks[-1].values.items()
            p = {**p, **{name: tape.record("mean", label=place) for name, place in means}}
        initial = recursion.initial(dict(p))
        state = {
            name: tape.record("state", label=(len(self.walks), i)) for i, name in enumerate(initial)
        }
        values, following = recursion.step(dict(p), dict(state), dict(self._row))
        if set(following) != set(state):
            raise CannotCompile(
                f"the step must return a state with the keys {list(state)}, as in initial, but "
                f"returned {list(following)}."
            )
        places = ([tape.place(one[name]) for name in state] for one in (state, initial, following))
        found = {name: tape.place(value) for name, value in values.items()}
        self.walks.append(Walk(next(places), next(places), next(places), found, tuple(state)))

    @cached_property
    def digest(self) -> str:
        """Of all that shapes the code, so that no edit can leave compiled code stale."""
        parts = self.tape.nodes, self.walks, self.offset, self.size, self.shared
        return hashlib.sha256(repr(parts).encode()).hexdigest()

    @cached_property
    def parameters_of(self) -> list[frozenset[int]]:
        """For each place, the differentiated inputs that it depends on."""
        feeds: dict[int, tuple[int, ...]] = {
            state: ends
            for walk in self.walks
            for state, ends in zip(
                walk.states, zip(walk.initial, walk.following, strict=True), strict=True
            )
        }
        found = [
            frozenset([node.label] if node.operation == "input" and node.label < self.size else [])
            for node in self.tape.nodes
        ]
        before = None
        while found != before:
            before = list(found)
            for place, node in enumerate(self.tape.nodes):
                sources = (node.label,) if node.operation == "mean" else node.arguments
                sources = () if node.operation == "constant" else sources
                found[place] = found[place].union(*(found[i] for i in feeds.get(place, sources)))
        return found

    @cached_property
    def has_kinks(self) -> bool:
        """Whether a parameter decides which of two formulas applies."""
        choices = ("absolute", "maximum", "minimum", "less", "less_equal")
        pairs = zip(self.tape.nodes, self.parameters_of, strict=True)
        return any(node.operation in choices and parameters for node, parameters in pairs)
