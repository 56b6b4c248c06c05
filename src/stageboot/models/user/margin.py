"""A built-in margin as a part of a user's model."""

from typing import Literal, NamedTuple

from pydantic import Field

from stageboot.models.margins.spec import MarginSettings


class Output(NamedTuple):
    """A series that a margin hands on. It is computed afresh in each replicate."""

    series: str
    kind: Literal["residuals", "volatility", "transforms", "normal_scores"]


class Margin(MarginSettings):
    """The stages of `Garch` for one column, with its settings, to list before stages of your own.

    Pass its outputs to those as `series`.
    """

    series: str = Field(kw_only=False)
    """The column."""

    @property
    def residuals(self) -> Output:
        """The standardised residuals."""
        return Output(self.series, "residuals")

    @property
    def volatility(self) -> Output:
        """The conditional standard deviations."""
        return Output(self.series, "volatility")

    @property
    def transforms(self) -> Output:
        """The probability transforms, between 0 and 1."""
        return Output(self.series, "transforms")

    @property
    def normal_scores(self) -> Output:
        """The normal quantiles of the transforms."""
        return Output(self.series, "normal_scores")
