"""The bootstrap's statistic, from smoothed moments that are drawn as if they were independent."""

import numpy as np

from stageboot.arrays import Floats, Ints
from stageboot.compiled.jet_memory import load, store
from stageboot.compiled.jets import constant
from stageboot.compiled.jit import kernel
from stageboot.compiled.packs import LANES
from stageboot.inference.methods.studentize import quadratic_form

_WIDTH = 2 * LANES


class Pivots:
    """Q* = s' inv(C) s, where s adds up the drawn units and C their outer products (LMS, 9).

    The units are centred first. A draw only adds up rows of a table of units and their products.
    """

    def __init__(self, units: Floats) -> None:
        centred = units - units.mean(axis=0)
        self._size = size = units.shape[1]
        left, right = np.triu_indices(size)
        columns = size + len(left)
        self._places = np.empty((size, size), dtype=np.int64)
        self._places[left, right] = self._places[right, left] = np.arange(size, columns)
        self._table = np.zeros((len(units), -(-columns // _WIDTH) * _WIDTH))
        self._table[:, :size] = centred
        self._table[:, size:columns] = centred[:, left] * centred[:, right]

    def of(self, drawn: Ints) -> tuple[Floats, Floats]:
        """Q* for each row of unit numbers, NaN where C is singular; and the sums s."""
        totals = np.empty((len(drawn), self._table.shape[1]))
        _add_rows(drawn, self._table, totals)
        sums = totals[:, : self._size]
        return quadratic_form(sums, totals[:, self._places]), sums


@kernel("i2 f2 F2")
def _add_rows(drawn: Ints, table: Floats, totals: Floats) -> None:
    for b in range(len(drawn)):
        for i in range(0, table.shape[1], _WIDTH):
            first, second = constant(0.0), constant(0.0)
            for j in range(drawn.shape[1]):
                first += load(table, (drawn[b, j], i))
                second += load(table, (drawn[b, j], i + LANES))
            store(totals, (b, i), first)
            store(totals, (b, i + LANES), second)
