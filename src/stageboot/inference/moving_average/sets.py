"""A confidence set for one quantity: intervals in order, and a word for its shape."""

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple

Cause = Literal["crossing", "bound", "open", "failed", "side"]


class End(NamedTuple):
    """Where a piece stops, and why. `side` is the free end of a one-sided interval.

    An end that a failed solve hides has the value at which the search stopped, which serves only
    to keep the pieces in order: `reported` is what users see.
    """

    value: float
    cause: Cause
    error: float = 0.0

    @property
    def reported(self) -> tuple[float, float]:
        """The value and its Monte Carlo error."""
        return (math.nan, math.nan) if self.cause == "failed" else (self.value, self.error)


Piece = tuple[End, End]


@dataclass(frozen=True)
class ConfidenceSet:
    pieces: tuple[Piece, ...] = ()
    absent: str = "empty"
    """The status if there is no piece: `empty`, `failed` or `undefined`."""

    @property
    def status(self) -> str:
        causes = {end.cause for piece in self.pieces for end in piece}
        if not self.pieces:
            return self.absent
        if "failed" in causes:
            return "failed"
        if len(self.pieces) > 1:
            return "disconnected"
        if "open" in causes:
            return "unbounded"
        return "reaches_bound" if "bound" in causes else "converged"

    @property
    def rows(self) -> list[tuple[float, float, float, float]]:
        """Each piece's lower end, its error, its upper end and its error; or one row of NaN."""
        found = [(*lower.reported, *upper.reported) for lower, upper in self.pieces]
        return found or [(math.nan, math.nan, math.nan, math.nan)]

    def intersection(self, other: "ConfidenceSet") -> "ConfidenceSet":
        overlaps = [
            (max(mine[0], theirs[0]), min(mine[1], theirs[1]))
            for mine in self.pieces
            for theirs in other.pieces
        ]
        pieces = tuple(piece for piece in overlaps if piece[0].value <= piece[1].value)
        return ConfidenceSet(
            pieces, "failed" if "failed" in (self.status, other.status) else "empty"
        )

    def one_sided(self, side: str, least: float, most: float) -> "ConfidenceSet":
        """The smallest interval that holds the set and keeps only its `lower` or `upper` end."""
        if not self.pieces:
            return self
        if side == "lower":
            return ConfidenceSet(((self.pieces[0][0], End(most, "side")),))
        return ConfidenceSet(((End(least, "side"), self.pieces[-1][1]),))
