"""The keyword arguments of results, for editors. The settings of the same names check them."""

from collections.abc import Mapping, Sequence
from typing import Literal, TypedDict

from stageboot.estimation.moments.settings import Tilting
from stageboot.inference.moving_average.options import LongRunForm, Rival, Shape, VarianceAt
from stageboot.inference.options import Hypothesis, Sandwich
from stageboot.longrun.windows import HacKernelName
from stageboot.resampling.schemes import RuleColumns

Kernel = Literal[HacKernelName, "none"] | None
Bandwidth = float | Literal["auto", "andrews", "newey_west", "flat_top", "politis_romano"]
Texts = str | Sequence[str]
Hypotheses = Texts | Mapping[str, Texts | Mapping[str, object] | Hypothesis]


class HacKeys(TypedDict, total=False):
    prewhiten: int
    prewhiten_cap: float | None
    standardize: bool
    column_weights: Sequence[float] | None
    centre: bool
    rule_on: RuleColumns


class SandwichKeys(HacKeys, total=False):
    kernel: Kernel
    bandwidth: Bandwidth


class OptionKeys(TypedDict, total=False):
    steps: int
    recentre: bool
    studentize: bool
    tests: Hypotheses
    functions: Texts | Mapping[str, str]
    sandwich: SandwichKeys | Sandwich | None
    probabilities: Literal["empirical", "implied", "restricted"]
    tilting: Tilting | None
    tilt_at: Literal["estimate", "optimum"]
    score_region: bool
    overidentification: bool | None
    region: Shape
    variance_at: VarianceAt
    long_run: LongRunForm
    bandwidths: Sequence[float] | None
    compare_with: Rival | Sequence[Rival]
