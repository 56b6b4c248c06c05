"""Stages whose contributions come from a recursion that is written as one step."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import cast

import numpy as np

from stageboot.arrays import Floats, Ints
from stageboot.compiled.tracing.program import OBJECTIVE, Named, Program, Recursion
from stageboot.compiled.tracing.running import Compiled, Walked
from stageboot.compiled.tracing.symbols import Value
from stageboot.estimation.climbing import climb
from stageboot.estimation.stage import Derivatives, Effort, Inputs, Stage

Arrays = Mapping[str, Floats]


class Recurrent(Stage):
    """A subclass gives the `recursion` and its `rows`; solving and derivatives follow."""

    shorts: tuple[str, ...]
    """The names of the parameters within the recursion."""

    @abstractmethod
    def recursion(self) -> Recursion:
        """One of its values is named OBJECTIVE."""

    @abstractmethod
    def rows(self, inputs: Inputs) -> Arrays:
        """The series that a step reads: (B, n), or (n,) if all replicates share them."""

    def rows_at(self, params: Floats, rows: Arrays) -> Arrays:
        """The same, for a stage whose series depend on its own parameters."""
        return rows

    def constants(self, inputs: Inputs) -> Arrays:
        """Further members (B,) of p."""
        return {}

    def to_search(self, p: Named) -> Named:
        """Coordinates in which the bounds are a box, and the objective is nearer a parabola."""
        return {**p, **{self.shorts[i]: -1 / p[self.shorts[i]] for i in self.inverted}}

    def from_search(self, point: Named) -> Named:
        return Recurrent.to_search(self, point)

    def search_box(self) -> Floats:
        box = np.array([self.lower, self.upper])
        # A little wider, so that rounding cannot leave an estimate just inside its bound.
        box[:, self.inverted] = -np.array([[1 + 1e-14], [1 - 1e-14]]) / box[:, self.inverted]
        return box

    def solve(
        self, start: Floats, inputs: Inputs, weights: Floats, effort: Effort, drift: Floats
    ) -> tuple[Floats, Ints]:
        rows = self.rows(inputs)
        drifts = {f"drift {name}": size for name, size in zip(self.shorts, drift, strict=True)}
        fixed = {**self.constants(inputs), **drifts}
        compiled = self._compiled(2, (), fixed, self.rows_at(start[:1], _some(rows, [0])))
        columns = _columns(fixed, len(start))

        def objective(points: Floats, which: Ints) -> tuple[Floats, Floats, Floats]:
            some = slice(None) if len(which) == len(start) else which
            series = self.rows_at(self._mapped(points, back=True), _some(rows, some))
            given, own = (
                np.hstack([points, columns[some]]),
                weights[some if len(weights) > 1 else 0],
            )
            return self._split(compiled(given, list(series.values()), own, record=False))

        first = self._mapped(np.clip(start, self.lower, self.upper), back=False)
        kinked = compiled.program.has_kinks
        found, status = climb(objective, first, self.search_box(), effort, kinked=kinked)
        return np.clip(self._mapped(found, back=True), self.lower, self.upper), status

    def derivatives(
        self, params: Floats, inputs: Inputs, weights: Floats, *, scores: bool = False
    ) -> Derivatives:
        found = self.walk(params, inputs, weights, order=2, record=scores)
        return Derivatives(*self._split(found), found.records if scores else None)

    def gradient(self, params: Floats, inputs: Inputs, weights: Floats) -> Floats:
        return self.walk(params, inputs, weights, order=1, record=False).totals[:, 1:]

    def contributions(self, params: Floats, inputs: Inputs) -> Floats:
        """For one replicate, the objective's terms (n,)."""
        return self.path(params, inputs, OBJECTIVE)[0]

    def path(self, params: Floats, inputs: Inputs, name: str) -> Floats:
        """One of the recursion's values (B, n)."""
        return self.walk(params, inputs, recorded=(name,)).records[:, 0]

    def walk(
        self,
        params: Floats,
        inputs: Inputs,
        weights: Floats | None = None,
        *,
        order: int = 0,
        recorded: Sequence[str] = (),
        record: bool = True,
    ) -> Walked:
        series, fixed = self.rows_at(params, self.rows(inputs)), self.constants(inputs)
        if weights is None:
            weights = np.ones(next(iter(series.values())).shape[-1])
        given = np.hstack([params, _columns(fixed, len(params))])
        compiled = self._compiled(order, tuple(recorded), fixed, series)
        return compiled(given, list(series.values()), weights, record=record)

    def named(self, params: Floats) -> dict[str, Floats]:
        return dict(zip(self.shorts, np.moveaxis(params, -1, 0), strict=True))

    def _mapped(self, params: Floats, *, back: bool) -> Floats:
        found = (self.from_search if back else self.to_search)(self.named(params))
        return np.column_stack([found[name] for name in self.shorts])

    def _compiled(
        self, order: int, recorded: tuple[str, ...], fixed: Arrays, series: Arrays
    ) -> Compiled:
        """With drifts among the `fixed` inputs, it takes points of the search."""
        searches = f"drift {self.shorts[0]}" in fixed

        def prepare(given: Named) -> tuple[Named, Value]:
            if not searches:
                return given, 0.0
            p = self.from_search({k: v for k, v in given.items() if not k.startswith("drift ")})
            return p, -sum(given[f"drift {name}"] * p[name] for name in self.shorts)

        if (key := (order, recorded, searches)) not in self._variants:
            shared = {name: values.ndim == 1 for name, values in series.items()}
            names = [*self.shorts, *fixed]
            program = Program(self.recursion(), names, len(self.shorts), shared, prepare)
            self._variants[key] = Compiled(program, order, recorded)
        return self._variants[key]

    @cached_property
    def _variants(self) -> dict[tuple[int, tuple[str, ...], bool], Compiled]:
        return {}

    @cached_property
    def _hessian_places(self) -> Ints:
        k = len(self.shorts)
        places, upper = np.empty((k, k), dtype=np.int64), np.triu_indices(k)
        places[upper] = places[upper[::-1]] = 1 + k + np.arange(len(upper[0]))
        return places

    def _split(self, found: Walked) -> tuple[Floats, Floats, Floats]:
        totals, k = found.totals, len(self.shorts)
        parts = totals[:, 0], totals[:, 1 : 1 + k], totals[:, self._hessian_places]
        return cast(tuple[Floats, Floats, Floats], tuple(map(np.ascontiguousarray, parts)))


def _some(rows: Arrays, which: Ints | slice | list[int]) -> Arrays:
    return {name: x[which] if x.ndim > 1 and len(x) > 1 else x for name, x in rows.items()}


def _columns(fixed: Arrays, count: int) -> Floats:
    found = np.empty((count, len(fixed)))
    for column, values in zip(found.T, fixed.values(), strict=True):
        column[:] = values
    return found
