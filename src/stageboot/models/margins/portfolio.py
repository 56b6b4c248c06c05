"""The distribution of a weighted sum of the margins' returns."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from stageboot.arrays import Floats, Ints
from stageboot.errors import InputError
from stageboot.estimation.stage import Solved
from stageboot.models.margins.margin import MarginParts
from stageboot.models.margins.shapes import normal
from stageboot.models.margins.tails import tails_from_logs
from stageboot.outputs.described import At

if TYPE_CHECKING:
    from stageboot.models.dependence.joint import Joint

_GROUPS = 40
_PAST_DRAWS, _PAST_DRAWS_IN_TAIL = 20_000, 200


class Portfolio:
    def __init__(
        self, margins: Sequence[MarginParts], joint: "Joint | None", shares: Floats, at: At
    ) -> None:
        self.places, self.at = np.flatnonzero(shares).tolist(), at
        self.margins, self.shares = [margins[i] for i in self.places], shares[self.places]
        self.joint: Any = joint if len(self.places) > 1 else None
        if len(self.places) > 1 and joint is None:
            raise InputError(
                "a stage of your own does not say how to simulate the series together, so the "
                "portfolio can hold only one of them."
            )

    def exact_quantiles(self, logs: Floats) -> Floats | None:
        if self.joint and not self._is_normal:
            return None
        steps = [
            [one.forecast(end, 1) for end in one.ends(self.at[one.last])] for one in self.margins
        ]
        means, variances = np.array(steps)[..., 0].transpose(2, 1, 0)
        pairs = [x[:, 0, 0] for x in self.joint.ahead(self._last, 1)] if self.joint else []
        spread, z = self._spread(np.sqrt(variances), pairs), self._standard_quantiles(logs)
        return (means @ self.shares)[:, None] + spread[:, None] * z

    def simulated(self, horizon: int, draws: int, seed: int) -> Iterator[Floats]:
        if self.joint:
            futures = self.joint.futures(self._last, draws, horizon, seed)
        else:
            logs = -np.random.default_rng(seed).standard_exponential((1, draws, horizon))
            alone = tails_from_logs(logs)
        ends = zip(*(one.ends(self.at[one.last]) for one in self.margins), strict=True)
        for b, own in enumerate(ends):
            try:
                tails = futures(b)[self.places] if self.joint else alone
            except InputError:  # A draw that is no valid model, which the caller counts.
                yield np.full(draws, np.nan)
                continue
            parts = zip(self.margins, own, tails, strict=True)
            yield self.shares @ np.array([one.future(end, x).sum(axis=1) for one, end, x in parts])

    def past(self, tail: float, n: int) -> tuple[Floats, Floats]:
        lasts = [(one, self.at[one.last]) for one in self.margins]
        returns = self.shares @ np.array([one.columns[one.series][-n:] for one in self.margins])
        means = self.shares @ np.vstack([one.means(last) for one, last in lasts])
        volatilities = np.vstack([one.volatility(last) for one, last in lasts]).T
        if not self.joint or self._is_normal:
            pairs = self.joint.parameters(self._last, n)[:-1].T if self.joint else []
            z = self._standard_quantiles(np.log([tail]))[0]
            return returns, means + z * self._spread(volatilities, pairs)
        values = [one.shape_values(last)[0] for one, last in lasts]
        draws = max(_PAST_DRAWS, round(_PAST_DRAWS_IN_TAIL / tail))
        place = round(tail * draws)
        for rows, params in by_dependence(self.joint, self._last, n):
            tails = self.joint.sample(params, draws, 0)[self.places]
            parts = zip(self.margins, tails, values, strict=True)
            z = np.vstack([one.shape.quantiles(x[None], *own) for one, x, own in parts])
            for some in np.array_split(rows, len(rows) * z.shape[1] // 2**20 + 1):
                drawn = (volatilities[some] * self.shares).astype(np.float32) @ z.astype(np.float32)
                means[some] += np.partition(drawn, place)[:, place]
        return returns, means

    @property
    def _last(self) -> Solved:
        return self.at[self.joint.stage.name]

    @property
    def _is_normal(self) -> bool:
        gaussian = self.joint.is_elliptical and "copula.nu" not in self.joint.family.parameters
        return gaussian and all(one.settings.innovations == "normal" for one in self.margins)

    def _spread(self, volatilities: Floats, correlations: Any) -> Floats:
        """The portfolio's standard deviation, from volatilities (m, held) and each pair's rho."""
        scaled = dict(zip(self.places, (volatilities * self.shares).T, strict=True))
        variance = sum(x * x for x in scaled.values())
        for (i, j), rho in zip(self.joint.pairs if self.joint else (), correlations, strict=True):
            if i in scaled and j in scaled:
                variance = variance + 2 * rho * scaled[i] * scaled[j]
        return np.sqrt(variance)

    def _standard_quantiles(self, logs: Floats) -> Floats:
        """(B or 1, m) in the lower tail, which for a short position is the series' upper one."""
        if self.joint:
            return normal.quantiles(logs[None])
        (margin,), sign = self.margins, np.sign(self.shares[0])
        values = margin.shape_values(self.at[margin.last])
        return sign * np.vstack([margin.shape.quantiles(sign * logs[None], *x) for x in values])


def by_dependence(joint: "Joint", last: Solved, n: int) -> list[tuple[Ints, Floats]]:
    """For B = 1, groups of rows with like dependence, and the family's mean parameters in each."""
    if not joint.moves:
        return [(np.arange(n), last.params[0])]
    params = joint.parameters(last, n)[:-1]
    level = params[:, : len(joint.pairs)].mean(axis=1)
    # Cut by value as well as by count, or the few extreme rows would share one wide group.
    cuts = np.linspace(0, 1, _GROUPS)
    edges = np.sort(np.append(np.quantile(level, cuts), level.min() + np.ptp(level) * cuts))
    groups = np.searchsorted(edges, level)
    members = (np.flatnonzero(groups == group) for group in np.unique(groups))
    return [(rows, params[rows].mean(axis=0)) for rows in members]
