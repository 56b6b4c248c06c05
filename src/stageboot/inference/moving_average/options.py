"""The settings of the moving-average bootstrap."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, PositiveFloat

from stageboot.settings import Settings, as_list

Shape = Literal["exact", "cubic", "quadratic"]
VarianceAt = Literal["tested", "tested_centred", "estimate"]
LongRunForm = Literal["window", "flat_top", "prewhitened"]
Rival = Literal["chi_square", "wald", "block_wald"]


class MovingAverageOptions(Settings):
    """What only the method `moving_average` reads."""

    region: Shape = "exact"
    """The statistic that `moving_average` inverts: itself, or its cubic or quadratic expansion at
    the estimates."""

    variance_at: VarianceAt = "tested"
    """Where `moving_average` evaluates the moments' variance. `tested_centred` subtracts their
    mean first, which gives smaller regions that cover less often. `estimate` is the form that La
    Vecchia, Moor and Scaillet print; it covers too seldom when moments are nearly collinear."""

    long_run: LongRunForm = "window"
    """How the sample's own statistic estimates that variance: from the scheme's `window`, as the
    draws do; with `flat_top` weights on the autocovariances; or from moments that are
    `prewhitened` by a VAR(1). The last two are less biased when the moments are persistent."""

    bandwidths: Annotated[tuple[PositiveFloat, ...] | None, BeforeValidator(as_list)] = None
    """For `moving_average` with kernel windows, a bandwidth for each moment, in their order."""

    compare_with: Annotated[tuple[Rival, ...], BeforeValidator(as_list)] = ("chi_square", "wald")
    """The regions whose intervals `moving_average` tabulates beside its own. `block_wald` refits
    the model 499 times."""
