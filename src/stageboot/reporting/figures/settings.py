"""The `figures:` section of an analysis."""

from typing import Annotated

from pydantic import Field

from stageboot.settings import Settings

MOST_PANELS = 24


class Figures(Settings):
    """What the figures show. Tables hold every parameter, whatever is set here."""

    parameters: Annotated[tuple[str, ...], Field(min_length=1, max_length=MOST_PANELS)] | None = (
        None
    )
    """The parameters or functions that get a panel each. By default, up to six of the last stage's
    parameters."""

    series: Annotated[tuple[str, ...], Field(min_length=1, max_length=MOST_PANELS)] | None = None
    """The series whose volatilities, transforms and residuals are drawn. By default, the first
    four."""
