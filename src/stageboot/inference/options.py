"""What a bootstrap computes from each draw, as settings that the config and Python share."""

from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from stageboot.estimation.expressions import Expression, Restrictions
from stageboot.longrun.hac import Hac
from stageboot.resampling.schemes import RuleColumns
from stageboot.settings import Settings

MAX_REPLICATIONS = 10_000_000

Replications = Annotated[int, Field(ge=2, le=MAX_REPLICATIONS)]
Seed = Annotated[int, Field(ge=0, lt=2**63)]
Level = Annotated[float, Field(gt=0, lt=1)]

MethodName = Literal["full", "fast", "second_stage_fast", "k_step", "moving_average"]
IntervalKind = Literal[
    "normal",
    "symmetric",
    "percentile",
    "basic",
    "studentized",
    "symmetric_studentized",
    "profile",
    "slice",
]


def _listed(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


def _parsed_restrictions(texts: tuple[str, ...]) -> tuple[str, ...]:
    Restrictions(texts)
    return texts


def _parsed_expression(text: str) -> str:
    Expression(text)
    return text


class Sandwich(Hac):
    """How to estimate the long-run variance in the sandwich."""

    rule_on: RuleColumns = "influence"
    """What the bandwidth rule looks at: the last stage's `influence` terms, or the `scores` (or
    moments) of all stages."""


class Hypothesis(Settings):
    """Restrictions on the parameters that are tested together."""

    positional: ClassVar[tuple[str, ...]] = ("restrictions",)

    restrictions: Annotated[
        tuple[str, ...], BeforeValidator(_listed), AfterValidator(_parsed_restrictions)
    ]
    """Equations in the parameters' names, such as `sp500.alpha + sp500.beta = 1`."""

    statistics: Annotated[
        tuple[Literal["wald", "lm"], ...], BeforeValidator(_listed), Field(min_length=1)
    ] = ("wald",)
    """The statistics to compute. `lm` needs restrictions within one stage."""


def _named(value: Any) -> Any:
    """A lone text or a list of texts, each named after itself."""
    value = _listed(value)
    listed = isinstance(value, list | tuple) and all(isinstance(text, str) for text in value)
    return {text: text for text in value} if listed else value


def _as_hypothesis(value: Any) -> Any:
    return {"restrictions": value} if isinstance(value, str | list | tuple) else value


Tests = Annotated[
    dict[str, Annotated[Hypothesis, BeforeValidator(_as_hypothesis)]], BeforeValidator(_named)
]
Functions = Annotated[
    dict[str, Annotated[str, AfterValidator(_parsed_expression)]], BeforeValidator(_named)
]


class Options(Settings):
    """What to compute from each draw."""

    method: MethodName = "full"
    """`full` re-estimates every stage. `fast` resamples influence terms and estimates nothing.
    `second_stage_fast` re-estimates all stages but the last. `k_step` takes `steps` Newton steps
    in each stage. `moving_average` is for moment models."""

    steps: Annotated[int, Field(ge=1, le=100)] = 1
    """How many Newton steps `k_step` takes, with the resampled Hessian."""

    recentre: bool = False
    """Tilt each replicate's objective so that its expected score at the estimate is zero
    (Andrews, 2002)."""

    studentize: bool = False
    """Give each replicate standard errors from its own units, for the studentized intervals."""

    tests: Tests = Field(default_factory=dict)
    """Hypotheses by name: an equation, a list of equations tested jointly, or a mapping with
    `restrictions` and `statistics`."""

    functions: Functions = Field(default_factory=dict)
    """Expressions in the parameters, by name, to give intervals for beside the built-in ones."""

    sandwich: Sandwich | None = None
    """The variance that studentizes the original sample's statistics. By default, the HAC
    estimate that the scheme induces: for blocks, Bartlett weights at the block length."""

    @model_validator(mode="after")
    def _steps_belong_to_k_step(self) -> Self:
        if self.steps != 1 and self.method != "k_step":
            raise ValueError(
                f"steps is for the method 'k_step', but the method is {self.method!r}."
            )
        return self


class Run(Settings):
    """How many replicates, and from which streams."""

    replications: Replications
    seed: Seed
