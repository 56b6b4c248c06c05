"""A hypothesis bound to a fit: its restricted estimates, and the original sample's statistics."""

from functools import cached_property

import numpy as np

from stageboot.arrays import Floats
from stageboot.errors import EstimationError, InputError, suggestion
from stageboot.estimation.expressions import Expression, ParameterFunction, Restrictions
from stageboot.estimation.moments import diagnosis
from stageboot.estimation.moments.additional import COLUMN_PREFIX, JointMoments
from stageboot.estimation.moments.criterion import Constraint, Minimum, minimize
from stageboot.estimation.moments.estimators import FIT, Solution
from stageboot.estimation.moments.function import Moments
from stageboot.inference.hypotheses import refuse_bounds
from stageboot.inference.methods.replicates import Statistic
from stageboot.inference.moments.contrast import Centring, Null, SearchedContrast
from stageboot.inference.moments.estimate import MomentEstimate
from stageboot.inference.options import Hypothesis

_IGNORE_BOUNDS = {"wald", "score", "lm"}
_NEED_NO_RESTRICTED_ESTIMATE = {"wald", "camponovo_lr", "camponovo_distance"}


class Restricted:
    """`moments` and `sample` include those that the hypothesis adds."""

    def __init__(self, fit: MomentEstimate, name: str, hypothesis: Hypothesis) -> None:
        self.fit, self.name, self.hypothesis = fit, name, hypothesis
        self.function: ParameterFunction | None = None
        try:
            self.moments = _joint(fit, hypothesis) if hypothesis.moments else fit.moments
            if hypothesis.restrictions:
                self.function = Restrictions(hypothesis.restrictions).bind(self.moments.parameters)
        except InputError as error:
            raise InputError(f"test {name!r}: {error}") from None
        self.df = (
            len(hypothesis.restrictions) + len(hypothesis.moments) - len(hypothesis.parameters)
        )
        self.sample = fit.sample.of(self.moments) if hypothesis.moments else fit.sample
        start = np.append(fit.estimates, list(hypothesis.parameters.values()))
        self._constraint = self._holding_at(None)
        self._constraints: dict[Centring, Constraint | None] = {}
        null = Null(self.sample, self._constraint, start)
        self._contrast = SearchedContrast(fit.solution, lambda _: null, "estimate")

    def constraint(self, centring: Centring) -> Constraint | None:
        """The restrictions, moved so that they hold under a centring."""
        if centring not in self._constraints:
            self._constraints[centring] = self._holding_at(self.truth(centring))
        return self._constraints[centring]

    def truth(self, centring: Centring) -> Floats:
        """The parameters, new ones included, that are true under a centring."""
        if centring == "restricted":
            return self.efficient.params[0]
        if centring == "first_step":
            return self.inefficient.params[0]
        return self._contrast.extended(self.fit.estimates[None])[0]

    @cached_property
    @np.errstate(all="ignore")
    def efficient(self) -> Minimum:
        """The restricted minimum of the criterion that the tests compare."""
        found = self._contrast.restricted("estimate")
        self._require_finite(np.append(found.params, found.criterion))
        return found

    @cached_property
    def first_metric(self) -> Floats:
        """The fit's own (1, q, q), and then the variance of each additional moment."""
        q = len(self.fit.first_metric[0])
        metric = self._contrast.metric * np.eye(len(self.moments.conditions))
        # Its own size is arbitrary, and would otherwise decide how much the additions count.
        own, variance = self.fit.first_metric, self._contrast.metric[:, :q, :q]
        metric[:, :q, :q] = own * (np.trace(np.linalg.solve(own[0], variance[0])) / q)
        return metric

    @cached_property
    @np.errstate(all="ignore")
    def inefficient(self) -> Minimum:
        """The restricted minimum with the first step's weights."""
        start = self.efficient.params
        found = minimize(self.sample, self.first_metric, start, FIT, self._constraint)
        self._require_finite(found.params)
        return found

    @property
    def drawn(self) -> Minimum | None:
        """The restricted estimate that a bootstrap draws, if it draws one."""
        if self.hypothesis.restricted_by == "first_step":
            return self.inefficient
        is_needed = not _NEED_NO_RESTRICTED_ESTIMATE.issuperset(self.hypothesis.statistics)
        return self.efficient if is_needed else None

    @cached_property
    @np.errstate(all="ignore")
    def statistics(self) -> dict[str, Statistic]:
        fit = self.fit
        if self.df < 1:
            raise InputError(
                f"test {self.name!r} has a new parameter for every condition, which leaves nothing "
                "to test. Add a restriction or a moment."
            )
        used = () if self.function is None else self.function.used
        refuse_bounds(self.name, (index for index in used if index < len(fit.names)), fit)
        if fit.held.any() and (kinds := _IGNORE_BOUNDS.intersection(self.hypothesis.statistics)):
            raise EstimationError(
                f"test {self.name!r}: the statistic {min(kinds)!r} ignores bounds, and the "
                f"estimate of {fit.names[np.argmax(fit.held)]!r} is on one. Use 'distance' or 'lr'."
            )
        values = {name: self._contrast.statistic(name)[0] for name in self.hypothesis.statistics}
        self._require_finite(np.array(list(values.values())))
        return {name: Statistic(float(value), self.df) for name, value in values.items()}

    @property
    def labelled(self) -> dict[str, Statistic]:
        return {f"{self.name}:{kind}": one for kind, one in self.statistics.items()}

    @cached_property
    @np.errstate(all="ignore")
    def solution(self) -> Solution:
        """The restricted estimates by the model's own estimator."""
        estimator, constraint = self.fit.settings.estimator, self._constraint
        first, known = self.efficient.params, None
        if estimator == "two_step":
            known = first
        elif estimator == "one_step":
            known = self.inefficient.params
        found = Solution(self.sample, estimator, first, FIT, constraint, known)
        if not np.isfinite(found.params).all():
            cause = diagnosis.failure(self.sample, first[0], estimator)
            raise EstimationError(f"test {self.name!r}: {cause}")
        return found

    def _holding_at(self, truth: Floats | None) -> Constraint | None:
        if self.function is None:
            return None
        target = np.zeros(self.function.size) if truth is None else self.function.value(truth)
        return Constraint(self.function, target, self.function.is_linear)

    def _require_finite(self, values: Floats) -> None:
        if np.isfinite(values).all():
            return
        cause = diagnosis.failure(self.sample, self._contrast.null("estimate").start, "the search")
        if self.function is not None and str(cause).startswith("the search"):
            raise EstimationError(
                f"test {self.name!r}: there is no estimate under its restrictions. They may repeat "
                "or contradict each other, cross a bound, or be undefined at the estimates."
            )
        raise EstimationError(f"test {self.name!r}: {cause}")


def under(fit: MomentEstimate, name: str, hypothesis: Hypothesis) -> Restricted:
    """A hypothesis bound to an estimate, which all of its bootstraps share."""
    if (key := (name, hypothesis.model_dump_json())) not in fit.hypotheses:
        fit.hypotheses[key] = Restricted(fit, name, hypothesis)
    return fit.hypotheses[key]


def _joint(fit: MomentEstimate, hypothesis: Hypothesis) -> Moments:
    expressions = [Expression(text) for text in hypothesis.moments]
    named = {name for one in expressions for name in one.names if name.startswith(COLUMN_PREFIX)}
    columns = {name: _column(fit, name) for name in sorted(named - set(fit.names))}
    return JointMoments(fit.moments, expressions, hypothesis.parameters, columns, fit.weights)


def _column(fit: MomentEstimate, name: str) -> Floats:
    data = {} if fit.data is None else fit.data
    keys = {COLUMN_PREFIX + str(key): key for key in data}
    if name not in keys:
        raise InputError(f"the data have no column for {name!r}. {suggestion(name, keys)}")
    try:
        return np.asarray(data[keys[name]], dtype=float)[-fit.n :]
    except (TypeError, ValueError):
        raise InputError(f"{name!r} is not numeric. Convert it, or leave it out.") from None
