"""Take apart jets in a single parameter, to keep them in arrays. `chain` puts them together."""

from stageboot.arrays import Floats
from stageboot.compiled.jet_memory import load, store
from stageboot.compiled.jet_type import Terms, operation
from stageboot.compiled.jets import Jet, chain
from stageboot.compiled.jit import inline
from stageboot.compiled.packs import LANES

WIDTH = 3 * LANES
"""The length of a row that holds one jet."""


@operation()
def slope(x: Terms) -> Terms:
    return {(): x.get((0,), x[()].like(0.0))}


@operation()
def curvature(x: Terms) -> Terms:
    return {(): x.get((0, 0), x[()].like(0.0))}


@inline
def keep(table: Floats, row: int, x: Jet) -> None:
    store(table, (row, 0), x)
    store(table, (row, LANES), slope(x))
    store(table, (row, 2 * LANES), curvature(x))


@inline
def recall(table: Floats, row: int, parameter: Jet) -> Jet:
    """The jet that `keep` put in `row`."""
    value, first = load(table, (row, 0)), load(table, (row, LANES))
    return chain(parameter, value, first, load(table, (row, 2 * LANES)))
