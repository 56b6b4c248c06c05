"""A finished bootstrap of a moment model, which also drew multipliers and restricted estimates."""

from functools import cached_property

import numpy as np

from stageboot.inference.intervals import from_draws
from stageboot.inference.intervals.resampled import Resampled
from stageboot.inference.moments.methods import MomentMethod
from stageboot.inference.moments.score_region import score_region
from stageboot.inference.moving_average.region import TABULATED_LEVELS, Region
from stageboot.lazy import pd
from stageboot.resampling.resampler import Windows

_SIZE_TO_WARN = 0.05
_IN_PIVOTS = "tests and studentized intervals ignore the dependence that this scheme allows for"
_IN_WEIGHTS = "any interval may be too short, as replicates weight the moments more efficiently"


class MomentResampled(Resampled):
    replicator: MomentMethod

    @property
    def cautions(self) -> list[str]:
        found = super().cautions
        if self._rejects_its_world:
            found.append(
                "restricted probabilities make the hypothesis true, and its test rejects it. Take "
                "intervals from 'implied' or 'empirical' probabilities."
            )
        if self._is_off_centre:
            found.append(
                "the tilting's own estimate is far from the model's, so the draws are not centred "
                "at the estimate, and intervals and p-values are too large. The moment conditions "
                "may be false. Use tilt_at 'estimate'."
            )
        if harm := self._harm_of_ignoring_dependence:
            found.append(
                f"the model treats its moments as uncorrelated, so {harm}. Set the model's "
                "smoothing or hac."
            )
        return found

    def auxiliary(self, level: float = 0.95) -> "pd.DataFrame":
        """Lagrange multipliers and restricted estimates, with symmetric intervals."""
        names = list(self.replicator.auxiliary)
        values = np.array(list(self.replicator.auxiliary.values()))
        deviations = self.replicates.usable(names) - values
        ends = from_draws.Interval("symmetric", values, deviations, np.ones(len(names))).ends(level)
        columns = {"estimate": values, "std_error": from_draws.std_error(deviations)[0]}
        columns |= {"level": np.full(len(names), level), "lower": ends.lower, "upper": ends.upper}
        return pd.DataFrame(columns, index=pd.Index(names, name="quantity"))

    def probabilities(self) -> "pd.DataFrame":
        """A row for each unit that can be drawn: its `start` or `centre`, and its `probability`."""
        resampler = self.replicator.resampler
        place = "centre" if isinstance(resampler, Windows) else "start"
        labels = self.fit.row_labels[resampler.unit_starts()]
        return pd.DataFrame({place: labels, "probability": resampler.chances()})

    @cached_property
    def score_region(self) -> Region:
        return score_region(self.replicator, self.seed, self.replications)

    def tables(self) -> "dict[str, pd.DataFrame]":
        found = {"auxiliary": self.auxiliary().reset_index()} if self.replicator.auxiliary else {}
        if self.options.probabilities != "empirical":
            found["probabilities"] = self.probabilities()
        if self.options.score_region:
            found["score_region"] = self.score_region.intervals(TABULATED_LEVELS)
        return found

    @property
    def _rejects_its_world(self) -> bool:
        if self.options.probabilities != "restricted":
            return False
        test = self.replicator.tests[0]
        return any(
            self.p_value(f"{test.name}:{kind}")[0] <= _SIZE_TO_WARN for kind in test.statistics
        )

    @property
    def _is_off_centre(self) -> bool:
        if self.options.tilt_at != "optimum":
            return False
        errors = self.replicates.usable(self.fit.names) - self.replicator.centre
        return bool((np.abs(np.median(errors, axis=0)) > errors.std(axis=0)).any())

    @property
    def _harm_of_ignoring_dependence(self) -> str:
        """Replicates take the moments' variance from their units, and the fit from single rows."""
        fit, replicator, harms = self.replicator.fit, self.replicator, []
        if replicator.statistics or self.options.studentize:
            harms.append(_IN_PIVOTS)
        weighs = fit.settings.estimator != "one_step" and not replicator.linearises
        if weighs and len(fit.moments.conditions) > len(fit.names):
            harms.append(_IN_WEIGHTS)
        return ", and ".join(harms) if fit.ignores_dependence_of(replicator.resampler) else ""
