"""The schemes as users name them, and how each chooses its length."""

import math
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Annotated, ClassVar, Literal

from pydantic import Field, NonNegativeFloat

from stageboot.arrays import Floats
from stageboot.errors import InputError
from stageboot.longrun import bandwidth as rules
from stageboot.longrun.windows import HAC_KERNELS, SMOOTHING_KERNELS, SmoothingKernelName
from stageboot.settings import Settings, Spelled

if TYPE_CHECKING:
    from stageboot.resampling.resampler import Resampler

Rule = Literal["auto", "andrews", "politis_white", "flat_top", "politis_romano"]
WindowRule = Literal[Rule, "cube_root"]
RuleColumns = Literal["influence", "scores"]
Units = Annotated[int, Field(ge=2, strict=True)] | None


@dataclass(frozen=True)
class Choice:
    """A block length or bandwidth, what each rule that was consulted said, and any caution."""

    value: float
    rules: dict[str, float] = field(default_factory=dict)
    caution: str | None = None


class Scheme(Settings):
    """Which units of contributions a replicate draws."""

    rule_on: RuleColumns = "influence"
    """What an automatic rule looks at: the last stage's `influence` terms, or the `scores` (or
    moments) of all stages."""

    standardize: bool = True
    """Scale each column to unit variance for Andrews' rule, so that units do not matter."""

    column_weights: Spelled[tuple[NonNegativeFloat, ...] | None, list] = None  # type: ignore[assignment]
    """Each column's weight in the rule; 0 leaves it out. Equal by default."""

    size_key: ClassVar[str] = "length"
    """The field that holds the scheme's length or bandwidth."""

    def choose(self, n: int, columns: Callable[[RuleColumns], Floats]) -> Choice:
        """The length to use on n contributions. `columns` is called only if a rule needs it."""
        wanted, span = getattr(self, self.size_key), self._span()
        if not isinstance(wanted, str):
            if wanted * span > n / 2:
                raise InputError(
                    f"a {self.size_key} of {wanted:g} leaves fewer than two units in {n} "
                    f"contributions. Use at most {int(n / 2 / span)}."
                )
            return Choice(wanted)
        terms = columns(self.rule_on)
        consulted = ("andrews", "politis_white") if wanted in ("auto", "cube_root") else (wanted,)
        found = {rule: self._by_rule(rule, terms) for rule in consulted}
        # Rounded, so that the last bits of a rule's sums cannot change the draws.
        value = self._usable(round(min(max(found.values()), n / 3 / span), 4))
        capped = max(found.values()) > n / 3 / span
        capped |= found.get("politis_white", 0) >= min(3 * math.sqrt(n), n / 3)
        caution = (
            f"the automatic {self.size_key} reached its cap and is {value:g}: the dependence is "
            f"long for a sample of {n}, so intervals may be too short."
        )
        return Choice(value, found, caution if capped else None)

    @abstractmethod
    def resampler(self, n: int, size: float) -> "Resampler":
        """The scheme for n contributions, at a length or bandwidth from `choose`."""

    def _by_rule(self, rule: str, terms: Floats) -> float:
        return rules.by_rule(rule, terms, self._rate(), self.standardize, self.column_weights)

    def _rate(self) -> rules.Rate:
        return HAC_KERNELS["bartlett"]

    def _span(self) -> float:
        """How many observations a unit is worth, for each unit of length or bandwidth."""
        return 1.0

    def _usable(self, size: float) -> float:
        return max(size, 1.0)


class _FixedBlock(Scheme):
    wraps: ClassVar[bool]

    length: Annotated[int, Field(ge=1)] | Rule = Field(default="auto", kw_only=False)
    """The block length, or a rule for it. `auto` is the larger of Andrews' rule and Politis and
    White's. A rule's length is rounded, and capped at a third of the sample."""

    units: Units = None
    """How many whole blocks to draw; deviations are rescaled to match. By default, enough to cover
    the sample, the last one cut short."""

    def resampler(self, n: int, size: float) -> "Resampler":
        from stageboot.resampling.resampler import Blocks

        return Blocks(n, int(size), wraps=self.wraps, count=self.units)

    def _usable(self, size: float) -> float:
        return max(math.floor(size + 0.5), 1)


class MovingBlock(_FixedBlock):
    """Overlapping blocks of consecutive contributions (Künsch, 1989)."""

    wraps: ClassVar[bool] = False


class CircularBlock(_FixedBlock):
    """Blocks that wrap round the end of the sample, so every contribution is equally likely."""

    wraps: ClassVar[bool] = True


class NonoverlappingBlock(_FixedBlock):
    """The sample cut into blocks (Carlstein, 1986). Rows after the last whole one are left out."""

    units: Units = None
    """How many blocks to draw; deviations are rescaled to match. By default, as many as exist."""

    def resampler(self, n: int, size: float) -> "Resampler":
        from stageboot.resampling.resampler import DisjointBlocks

        return DisjointBlocks(n, int(size), self.units)

    def _rate(self) -> rules.Rate:
        # Both have half as much variance again as moving blocks, and the same bias.
        return rules.BLOCK_RATES["stationary"]


class StationaryBlock(Scheme):
    """Wrapping blocks of geometric length (Politis and Romano, 1994)."""

    length: Annotated[float, Field(ge=1)] | Rule = Field(default="auto", kw_only=False)
    """The mean block length, or a rule for it."""

    def resampler(self, n: int, size: float) -> "Resampler":
        from stageboot.resampling.resampler import GeometricBlocks

        return GeometricBlocks(n, size)

    def _rate(self) -> rules.Rate:
        return rules.BLOCK_RATES["stationary"]


class KernelBlock(Scheme):
    """Kernel-weighted windows of contributions (Parente and Smith, 2011)."""

    size_key: ClassVar[str] = "bandwidth"

    kernel: SmoothingKernelName = Field(default="qs", kw_only=False)
    """The window's shape. `truncated`, `triangular` and `qs` induce the Bartlett, Parzen and
    quadratic spectral HAC kernels; `taper` is Paparoditis and Politis's trapezoid."""

    bandwidth: Annotated[float, Field(gt=0)] | WindowRule = Field(default="auto", kw_only=False)
    """The kernel's bandwidth, or a rule for it, with the constants of that kernel. For all but
    `truncated`, those grow as n^(1/5). `cube_root` grows as n^(1/3): it gives a window the worth of
    a moving block of `auto` length."""

    units: Units = None
    """How many windows to draw; deviations are rescaled to match. By default, the number that
    needs no rescaling, rounded."""

    def resampler(self, n: int, size: float) -> "Resampler":
        from stageboot.resampling.resampler import Windows

        return Windows(n, SMOOTHING_KERNELS[self.kernel].window(size, n), self.units)

    def _rate(self) -> rules.Rate:
        if self.bandwidth == "cube_root":
            return rules.PlainRate(1, HAC_KERNELS["bartlett"].constant / self._span())
        return SMOOTHING_KERNELS[self.kernel]

    def _span(self) -> float:
        kernel = SMOOTHING_KERNELS[self.kernel]
        return kernel.k1**2 / kernel.k2

    def _usable(self, size: float) -> float:
        # Below 1 the qs window aliases, and the others are a single observation anyway.
        return max(size, 1.0) if self.kernel == "qs" else max(size, 0.5)


SCHEMES: dict[str, type[Scheme]] = {
    "moving_block": MovingBlock,
    "circular_block": CircularBlock,
    "stationary_block": StationaryBlock,
    "nonoverlapping_block": NonoverlappingBlock,
    "kernel_block": KernelBlock,
}
