"""The keys of an analysis's `calibrate`."""

from collections.abc import Collection

from pydantic import field_validator

from stageboot.errors import InputError, suggestion
from stageboot.models.base import Model
from stageboot.settings import Settings
from stageboot.studies.base import ShardSize, TrialCount

# Enough to measure a coverage of 95% to within 0.07 points.
MAX_TRIALS = 100_000


class Calibration(Settings):
    """Measure each interval's coverage on samples simulated from the fitted model."""

    trials: TrialCount = 500
    """How many samples to simulate. Raising it keeps finished shards."""

    bootstraps: tuple[str, ...] | None = None
    """The analysis's bootstraps to repeat on each sample, by name. By default, all of them. The
    naive and sandwich intervals are always included."""

    shard_size: ShardSize = 50
    """How many trials one job runs."""

    @field_validator("trials")
    @classmethod
    def _within_limit(cls, trials: int) -> int:
        if trials > MAX_TRIALS:
            raise ValueError(f"{trials:,} trials are more than the limit of {MAX_TRIALS:,}.")
        return trials

    def check(self, model: Model, bootstraps: Collection[str]) -> None:
        if not model.can_simulate:
            raise InputError(
                f"calibration simulates from the fitted model, but this {type(model).__name__} "
                "does not define a full process. Remove calibrate, or use a model of your own "
                "that has a simulate method."
            )
        for name in self.bootstraps or ():
            if name not in bootstraps:
                raise InputError(
                    f"there is no bootstrap {name!r} to calibrate. {suggestion(name, bootstraps)}"
                )
