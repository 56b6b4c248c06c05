"""How moment conditions are estimated, as settings that the config and Python share."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from stageboot.longrun.hac import Hac
from stageboot.longrun.windows import SmoothingKernelName
from stageboot.resampling.schemes import KernelBlock, Rule
from stageboot.settings import Settings, Spelled

Tilting = Literal["el", "et", "euclidean"]
Estimator = Literal["one_step", "two_step", "iterated", "cue", Tilting]

TILTINGS = ("el", "et", "euclidean")


class Smoothing(Settings):
    """A moving average of the moments, which accounts for their serial dependence."""

    kernel: SmoothingKernelName = Field(default="qs", kw_only=False)
    """The window's shape, as for kernel blocks."""

    bandwidth: Annotated[float, Field(gt=0)] | Rule = Field(default="auto", kw_only=False)
    """The kernel's bandwidth, or a rule for it, which looks at the first step's moments."""


class MomentSettings(Settings):
    """The settings that every moment model has."""

    estimator: Estimator = "two_step"
    """GMM in `one_step` or `two_step`, `iterated` or continuously updated (`cue`); or generalised
    empirical likelihood: `el`, exponential tilting (`et`) or `euclidean`."""

    smoothing: Spelled[Smoothing | None, dict | KernelBlock] = Field(default_factory=Smoothing)  # type: ignore[arg-type]
    """The kernel and bandwidth that smooth the moments. `null` treats them as uncorrelated."""

    hac: Spelled[Hac | None, dict] = None  # type: ignore[assignment]
    """For GMM, in place of smoothing: weight the raw moments by this HAC estimate."""

    centre: bool = True
    """Subtract the moments' mean in GMM's weighting matrix. `hac` has a `centre` of its own."""

    first_step: Literal["auto", "scaled", "identity"] = "auto"
    """`auto` maximises the likelihood whose scores are among the moments, if there is one.
    Otherwise it is `scaled`, and tries other starts if that fits badly. `scaled` is two-stage least
    squares in a linear model, and otherwise GMM that divides each moment by its size."""

    @field_validator("smoothing", mode="before")
    @classmethod
    def _from_scheme(cls, value: Any) -> Any:
        if isinstance(value, KernelBlock):
            return Smoothing(kernel=value.kernel, bandwidth=value.bandwidth)
        return value

    @model_validator(mode="after")
    def _one_long_run_variance(self) -> Self:
        if self.hac is not None and self.estimator in TILTINGS:
            raise ValueError(
                f"hac is for GMM, and the estimator {self.estimator!r} has no weighting matrix. "
                "Use smoothing."
            )
        if self.hac is not None and self.smoothing not in (None, Smoothing()):
            raise ValueError("hac and smoothing are two ways to do one thing. Set one of them.")
        return self
