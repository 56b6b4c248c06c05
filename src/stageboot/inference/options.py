"""What a bootstrap computes from each draw, as settings that the config and Python share."""

from collections.abc import Collection, Mapping, Sequence
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from stageboot.errors import InputError
from stageboot.estimation.expressions import Expression, Restrictions
from stageboot.estimation.moments.settings import Tilting
from stageboot.inference.methods.table import METHODS
from stageboot.inference.moving_average.options import MovingAverageOptions
from stageboot.longrun.hac import Hac
from stageboot.longrun.windows import HacKernelName
from stageboot.resampling.schemes import RuleColumns
from stageboot.settings import Settings, as_list

MAX_REPLICATIONS = 10_000_000
OVERIDENTIFICATION = "overidentification"

Replications = Annotated[int, Field(ge=2, le=MAX_REPLICATIONS)]
Seed = Annotated[int, Field(ge=0, lt=2**63)]
Level = Annotated[float, Field(gt=0, lt=1)]

if TYPE_CHECKING:
    MethodName = str
else:
    MethodName = Literal[*METHODS]
StatisticName = Literal[
    "wald", "lm", "score", "lr", "distance", "camponovo_lr", "camponovo_distance"
]
IntervalKind = Literal[
    "robust",
    "normal",
    "symmetric",
    "percentile",
    "basic",
    "studentized",
    "symmetric_studentized",
    "profile",
    "slice",
]


def kinds_among(offered: Sequence[str], wanted: Collection[str] | None) -> list[str]:
    """The kinds of interval to report. A bootstrap that offers none of them reports one other."""
    found = [kind for kind in offered if wanted is None or kind in wanted]
    return found or ["symmetric" if "symmetric" in offered else offered[0]]


def _parsed_restrictions(texts: tuple[str, ...]) -> tuple[str, ...]:
    if texts:
        Restrictions(texts)
    return texts


def _parsed_expression(text: str) -> str:
    Expression(text)
    return text


ExpressionText = Annotated[str, AfterValidator(_parsed_expression)]


class Sandwich(Hac):
    """How to estimate the long-run variance in the sandwich.

    A moment model uses its own variance, unless a key here differs from its default.
    """

    kernel: Literal[HacKernelName, "none"] | None = Field(default=None, kw_only=False)  # type: ignore[assignment]
    """The weights on autocovariances. `none` gives the plain outer product. By default,
    `bartlett`; but a moment model keeps its own variance unless some key here is changed."""

    rule_on: RuleColumns = "influence"
    """What the bandwidth rule looks at: the last stage's `influence` terms, or the `scores` (or
    moments) of all stages."""

    @property
    def is_set(self) -> bool:
        """Whether any key differs from its default."""
        return bool(self.model_dump(exclude_defaults=True))

    @property
    def kernel_name(self) -> str:
        return self.kernel or "bartlett"


class Hypothesis(Settings):
    """Restrictions on the parameters that are tested together."""

    restrictions: Annotated[
        tuple[str, ...], BeforeValidator(as_list), AfterValidator(_parsed_restrictions)
    ] = Field(default=(), kw_only=False)
    """Equations in the parameters' names, such as `sp500.alpha + sp500.beta = 1`."""

    statistics: Annotated[
        tuple[StatisticName, ...], BeforeValidator(as_list), Field(min_length=1)
    ] = ("wald",)
    """The statistics to compute. `lm` needs restrictions within one stage, and all but `wald`
    and `lm` need a moment model."""

    moments: Annotated[tuple[ExpressionText, ...], BeforeValidator(as_list)] = ()
    """For a moment model, further expressions whose mean is zero under the hypothesis. They may
    name parameters, a column as `data.NAME`, and a linear model's `residual`."""

    parameters: dict[str, float] = Field(default_factory=dict)
    """New parameters that `moments` bring, each with a starting value."""

    restricted_by: Literal["efficient", "first_step"] = "efficient"
    """For a moment model, which estimates under the hypothesis a bootstrap draws: those of
    `efficient` GMM, or those with the weights of the `first_step`. No statistic depends on it."""

    @model_validator(mode="after")
    def _says_something(self) -> Self:
        if not (self.restrictions or self.moments):
            raise ValueError("a test needs at least one restriction, such as 'alpha + beta = 1'.")
        named = {name for text in self.moments for name in Expression(text).names}
        if unused := [name for name in self.parameters if name not in named]:
            raise ValueError(f"the new parameter {unused[0]!r} appears in none of the moments.")
        return self


def _named(value: Any) -> Any:
    """A lone text or a list of texts, each named after itself."""
    value = as_list(value)
    listed = isinstance(value, list | tuple) and all(isinstance(text, str) for text in value)
    return {text: text for text in value} if listed else value


def _as_hypothesis(value: Any) -> Any:
    return {"restrictions": value} if isinstance(value, str | list | tuple) else value


Tests = Annotated[
    dict[str, Annotated[Hypothesis, BeforeValidator(_as_hypothesis)]], BeforeValidator(_named)
]
Functions = Annotated[dict[str, ExpressionText], BeforeValidator(_named)]


class Options(MovingAverageOptions):
    """What to compute from each draw."""

    method: MethodName = "full"
    """`full` re-estimates every stage. `fast` resamples influence terms and estimates nothing.
    `second_stage_fast` re-estimates all stages but the last. `k_step` takes `steps` Newton steps
    in each stage. `moving_average` is for moment models."""

    steps: Annotated[int, Field(ge=1, le=100)] = 1
    """How many Newton steps `k_step` takes, with the resampled Hessian."""

    recentre: bool = False
    """Tilt each replicate's objective so that its expected score at the estimate is zero
    (Andrews, 2002). Moment models are always recentred."""

    studentize: bool = False
    """Give each replicate standard errors from its own units, for the studentized intervals."""

    tests: Tests = Field(default_factory=dict)
    """Hypotheses by name: an equation, a list of equations tested jointly, or a mapping with
    `restrictions` and `statistics`."""

    functions: Functions = Field(default_factory=dict)
    """Expressions in the parameters, by name, to give intervals for beside the built-in ones."""

    sandwich: Sandwich | None = None
    """The variance that studentizes the original sample's statistics. By default, the HAC
    estimate that the scheme induces: for blocks, Bartlett weights at the block length. Moment
    models use their own `smoothing` or `hac` instead."""

    probabilities: Literal["empirical", "implied", "restricted"] = "empirical"
    """For a moment model, the chance of drawing each unit: equal, or such that the moments have
    mean zero at the estimate (`implied`) or at the estimate under the one test (`restricted`)."""

    tilting: Tilting | None = None
    """The family of those probabilities, by name or as a Cressie-Read power: -1 is `el`, -0.5
    `hellinger`, 0 `et` and 1 `euclidean`. By default, the model's estimator if that is one of
    these, and otherwise `et`."""

    tilt_at: Literal["estimate", "optimum"] = "estimate"
    """Where those probabilities give the moments a mean of zero. `estimate` is the model's own.
    `optimum` is the estimate of the tilting itself, and replicates are then not recentred."""

    score_region: bool = False
    """For a moment model, store the intervals of the score confidence region."""

    overidentification: bool | None = None
    """Bootstrap a moment model's J test. By default, whenever there are more moments than
    parameters, and more units than moments."""

    def refuse_moment_options(self) -> None:
        """For a model estimated by likelihood: an InputError if an option needs moments."""
        keys = self._changed("probabilities", "overidentification", "score_region")
        for name, test in self.tests.items():
            keys += ["restricted_by"] if test.restricted_by != "efficient" else []
            keys += [f"the moments of test {name!r}"] if test.moments else []
            keys += [f"the statistic {s!r}" for s in test.statistics if s not in ("wald", "lm")]
        if keys:
            raise InputError(
                f"only a moment model can use {keys[0]}, and this one is estimated by likelihood. "
                "Remove it, or estimate the model's scores as moments (ScoreMoments)."
            )

    def _changed(self, *keys: str) -> list[str]:
        return [key for key in keys if getattr(self, key) != Options.model_fields[key].default]

    @model_validator(mode="after")
    def _keys_suit_the_method(self) -> Self:
        if self.method != "moving_average":
            if keys := self._changed(*MovingAverageOptions.model_fields):
                raise ValueError(
                    f"{keys[0]} is for the method 'moving_average', but the method is "
                    f"{self.method!r}."
                )
            return self
        keys = self._changed("studentize", "recentre", "probabilities", "overidentification")
        keys += self._changed("score_region")
        keys += ["restricted_by" for one in self.tests.values() if one.restricted_by != "efficient"]
        keys += ["sandwich"] if self.sandwich is not None else []
        keys += ["a test's moments" for test in self.tests.values() if test.moments]
        if any(test.statistics != ("wald",) for test in self.tests.values()):
            keys.append("a test's statistics")
        if keys:
            raise ValueError(
                f"the method 'moving_average' draws its own pivot, and cannot use {keys[0]}. "
                "Remove it, or use the method 'full'."
            )
        return self

    @model_validator(mode="after")
    def _probabilities_are_defined(self) -> Self:
        if (keys := self._changed("tilting", "tilt_at")) and self.probabilities == "empirical":
            raise ValueError(
                f"{keys[0]} is for 'implied' or 'restricted' probabilities. Set those."
            )
        if self.probabilities == "restricted" and len(self.tests) != 1:
            raise ValueError(
                "'restricted' probabilities make one hypothesis true, so they need exactly one "
                f"test, but there are {len(self.tests)}. Give each test a bootstrap of its own."
            )
        if OVERIDENTIFICATION in self.tests:
            raise ValueError(f"{OVERIDENTIFICATION!r} is the name of the J test. Rename yours.")
        return self

    @model_validator(mode="after")
    def _steps_belong_to_k_step(self) -> Self:
        if self.steps != 1 and self.method != "k_step":
            raise ValueError(
                f"steps is for the method 'k_step', but the method is {self.method!r}."
            )
        return self


def preferred(bootstraps: Mapping[str, tuple[Options, int]]) -> str:
    """The bootstrap to quote, given each one's options and replications."""

    def rank(name: str) -> tuple[bool, float, int]:
        options, replications = bootstraps[name]
        # Restricted probabilities draw for a test, not for intervals.
        return options.probabilities == "restricted", METHODS[options.method].rank, -replications

    return min(bootstraps, key=rank)


class Run(Settings):
    """How many replicates, and from which streams."""

    replications: Replications
    seed: Seed
    threads: Annotated[int, Field(ge=1, le=1024)] = 1
