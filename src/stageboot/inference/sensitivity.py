"""How standard errors change with the block length, by the fast bootstrap."""

from typing import Annotated

from pydantic import Field

from stageboot.settings import Settings


class Sensitivity(Settings):
    """Each standard error against the block length or bandwidth, by the fast method."""

    lengths: Annotated[tuple[Annotated[float, Field(gt=0)], ...], Field(max_length=100)] = ()
    """The lengths to try, beside the chosen one and twice that. By default, the chosen length
    halved down to 1 and doubled up to eight times its size."""

    replications: Annotated[int, Field(ge=100, le=1_000_000)] = 2000
    """Fast replicates at each length."""
