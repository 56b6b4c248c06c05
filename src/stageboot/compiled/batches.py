"""Arrays with a row for each replicate of a batch, or one row that they all share."""

from stageboot.arrays import Floats, Ints
from stageboot.compiled.jit import inline


@inline
def row_of(batch: Floats | Ints, b: int) -> int:
    """Where replicate b finds its row."""
    return min(b, len(batch) - 1)
