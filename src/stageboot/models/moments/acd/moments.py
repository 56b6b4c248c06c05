"""The ACD moment conditions (Li and Turtle, 2000), bound to a series."""

from collections.abc import Sequence
from functools import cached_property, partial

import numpy as np

from stageboot.arrays import Bools, Floats
from stageboot.compiled.packs import LANES
from stageboot.estimation.moments.function import Moments
from stageboot.estimation.moments.quasi_likelihood import dispersion_at, strayed
from stageboot.estimation.moments.samples import WholeSample
from stageboot.models.moments.acd import kernels

_BURN_IN = 500
_PERSISTENCES = (0.1, 0.3, 0.5, 0.7, 0.85, 0.95, 0.99)
_SHARES_OF_BETA1 = (0.1, 0.3, 0.6, 0.9)


class AcdMoments(Moments):
    has_likelihood = True

    def __init__(self, x: Floats, persistent: bool) -> None:
        self.x, self.n = x[1:], len(x) - 1
        self.parameters = ("omega", "beta1", "beta2")[: 2 + persistent]
        self.conditions = (*(f"score_{name}" for name in self.parameters), "mean")
        size, mean = len(self.parameters), float(x.mean())
        self.lower = np.array([1e-8 * mean, 0.0, 0.0])[:size]
        self.upper = np.array([np.inf, 1.0, 1.0])[:size]
        self.typical = np.array([0.1 * mean, 0.1, 0.1])[:size]
        self.functions = {"persistence": _persistence} if persistent else {}
        self.function_ranges = dict.fromkeys(self.functions, (0.0, 1.0))
        self._data = np.full((3, self.n + LANES), mean)
        self._data[:2, : self.n] = x[1:], x[:-1]

    def values(self, params: Floats) -> Floats:
        found = np.empty((len(params), len(self.conditions), self.n))
        kernels.moment_values(np.ascontiguousarray(params), self._data, found)
        return found

    def jacobian(self, params: Floats) -> Floats:
        found = np.empty((*params.shape, len(self.conditions), self.n))
        kernels.moment_slopes(np.ascontiguousarray(params), self._data, found)
        return found

    def totals(self, params: Floats, weights: Floats) -> tuple[Floats, Floats]:
        sums = np.empty((len(params), len(self.conditions)))
        jacobian = np.empty((*params.shape, len(self.conditions)))
        params, weights = np.ascontiguousarray(params), np.ascontiguousarray(weights)
        kernels.weighted_totals(params, self._data, weights, sums, jacobian)
        return sums, jacobian

    def likelihood(self, params: Floats, weights: Floats) -> Floats:
        """That of exponential shocks, in units of the mean."""
        expected = self.expected(params)
        return -np.vecdot(np.log(expected / self._data[-1, 0]) + self.x / expected, weights)

    def starts(self) -> Floats:
        return self._best_of_grid[None].copy()

    def expected(self, params: Floats) -> Floats:
        """The conditional means (B, n)."""
        found = np.empty((len(params), self.n))
        kernels.expected_values(np.ascontiguousarray(params), self._data, found)
        return found

    def series(self, params: Floats) -> dict[str, Floats]:
        expected = self.expected(params)
        return {"expected": expected, "residual": self.x / expected - 1}

    def redundant(self, params: Floats) -> Bools:
        redundant = super().redundant(params)
        # Without beta1 the mean is a constant, which omega and beta2 describe twice over.
        redundant[..., 2:] = params[..., 1:2] <= 0
        return redundant

    def unidentified(self, params: Floats) -> Bools:
        unidentified = self.redundant(params)
        unidentified[..., 0] = unidentified[..., -1]
        return unidentified

    def weighted(self, weights: Floats) -> Moments:
        view = super().weighted(weights)
        view.cautions = partial(self.cautions, view=view)  # type: ignore[method-assign]
        return view

    def cautions(self, params: Floats, view: Moments | None = None) -> list[str]:
        """A weighted `view` is judged by its own likelihood."""
        if self.redundant(params).any():
            return [
                "beta1 is 0, so the past does not predict the series. Its mean is constant, and "
                "omega, beta2 and the persistence are not identified: their values mean nothing."
            ]
        best, raw = self.starts(), WholeSample(view or self, np.ones(1))
        if strayed(raw, best, params[None], dispersion_at(raw.moments, best))[0]:
            return [
                "the estimate has a far lower quasi-likelihood than other parameters, so it may be "
                "a wrong root of the moment conditions. Compare it with the quasi-likelihood "
                "estimate, which is that of estimator='one_step' with first_step='auto'."
            ]
        if (persistence := _persistence(params)) < 0.995:
            return []
        return [
            f"the persistence is {persistence:.4f}, so the series barely has a mean. It may have "
            "a trend: remove that, or use a shorter period."
        ]

    @cached_property
    def _best_of_grid(self) -> Floats:
        """The point with the sample's mean that has the highest exponential likelihood."""
        shares = _SHARES_OF_BETA1 if len(self.parameters) > 2 else (1.0,)
        mean = self._data[-1, 0]
        points = [(mean * (1 - p), p * s, p * (1 - s)) for p in _PERSISTENCES for s in shares]
        grid = np.array(points)[:, : len(self.parameters)]
        return grid[np.argmax(self.likelihood(grid, np.ones((len(grid), self.n))))]


def simulate_series(
    params: Sequence[float] | Floats, n: int, rng: np.random.Generator, shocks: Floats | None = None
) -> Floats:
    """n values of the stationary process. Its shocks are exponential, or drawn from `shocks`."""
    total = n + _BURN_IN
    drawn = rng.standard_exponential(total) if shocks is None else rng.choice(shocks, total)
    x = np.empty(total)
    kernels.simulate_path(params[0], params[1], params[2] if len(params) > 2 else 0.0, drawn, x)
    return x[_BURN_IN:]


def _persistence(params: Floats) -> Floats:
    return params[..., 1:].sum(axis=-1)
