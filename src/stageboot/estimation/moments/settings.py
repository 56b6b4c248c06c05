"""How moment conditions are estimated, as settings that the config and Python share."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, field_validator, model_validator

from stageboot.longrun.hac import Hac
from stageboot.longrun.windows import SmoothingKernelName
from stageboot.resampling.schemes import KernelBlock, WindowRule
from stageboot.settings import Settings, Spelled

TiltingName = Literal["el", "et", "euclidean", "hellinger"]
Tilting = TiltingName | Annotated[float, Field(ge=-3, le=3, strict=True)]
Estimator = Literal["one_step", "two_step", "iterated", "cue", TiltingName]
Matrix = tuple[tuple[float, ...], ...]

POWERS = {"el": -1.0, "et": 0.0, "euclidean": 1.0, "hellinger": -0.5}
"""Each named tilting's place in the family of Cressie and Read."""
TILTINGS = tuple(POWERS)


class Smoothing(Settings):
    """A moving average of the moments, which accounts for their serial dependence."""

    kernel: SmoothingKernelName = Field(default="qs", kw_only=False)
    """The window's shape, as for kernel blocks."""

    bandwidth: Annotated[float, Field(gt=0)] | WindowRule = Field(default="auto", kw_only=False)
    """The kernel's bandwidth, or a rule for it, which looks at the first step's moments."""


class MomentSettings(Settings):
    """The settings that every moment model has."""

    estimator: Estimator = "two_step"
    """GMM in `one_step` or `two_step`, `iterated` or continuously updated (`cue`); or generalised
    empirical likelihood: `el`, exponential tilting (`et`), `euclidean` or `hellinger`."""

    smoothing: Spelled[Smoothing | None, dict | KernelBlock] = Field(default_factory=Smoothing)  # type: ignore[arg-type]
    """The kernel and bandwidth that smooth the moments. `null` treats them as uncorrelated."""

    hac: Spelled[Hac | None, dict] = None  # type: ignore[assignment]
    """For GMM, in place of smoothing: weight the raw moments by this HAC estimate."""

    centre: bool = True
    """Subtract the moments' mean in GMM's weighting matrix. `hac` has a `centre` of its own."""

    first_step: Spelled[Literal["auto", "scaled", "identity"] | Matrix, ArrayLike] = "auto"  # type: ignore[assignment]
    """`auto` maximises the likelihood whose scores are among the moments, if there is one.
    Otherwise it is `scaled`, and tries other starts if that fits badly. `scaled` is two-stage least
    squares in a linear model, and otherwise GMM that divides each moment by its size. `identity`
    weights all moments alike. A list of rows is a weighting matrix of your own."""

    weighting_probabilities: Tilting | None = None
    """For GMM, estimate the moments' variance under the probabilities that this tilting implies,
    and not under equal ones. A number is a Cressie-Read power."""

    @field_validator("first_step", mode="before")
    @classmethod
    def _from_array(cls, value: Any) -> Any:
        return np.asarray(value).tolist() if hasattr(value, "__array__") else value

    @field_validator("first_step")
    @classmethod
    def _positive_definite(cls, value: Any) -> Any:
        if isinstance(value, str):
            return value
        if not value or any(len(row) != len(value) for row in value):
            raise ValueError("a weighting matrix must be square, with a row for each moment.")
        sizes = np.sqrt(np.abs(np.diag(value)))
        scaled = value / np.outer(sizes, sizes) if sizes.all() else np.zeros((1, 1))
        if np.abs(scaled - scaled.T).max() > 1e-8 or np.linalg.eigvalsh(scaled)[0] < 1e-13:
            raise ValueError("a weighting matrix must be symmetric and positive definite.")
        return value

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
        if self.weighting_probabilities is not None and (
            self.hac is not None or self.estimator in ("cue", *TILTINGS)
        ):
            raise ValueError(
                "weighting_probabilities is for one_step, two_step and iterated GMM without hac."
            )
        return self
