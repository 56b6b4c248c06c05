"""The last stage of a built-in model, seen as a family of copulas whose parameters may move."""

from collections.abc import Callable, Sequence
from itertools import combinations
from typing import Any

import numpy as np

from stageboot.arrays import Floats
from stageboot.estimation.stage import Solved, Stage
from stageboot.lazy import special
from stageboot.models.dependence.copulas.base import Copula
from stageboot.models.dependence.copulas.elliptical import Gaussian, Student
from stageboot.models.dependence.copulas.score_driven_base import ScoreDriven
from stageboot.models.dependence.dcc.copula import ScoreTarget
from stageboot.models.dependence.dcc.dynamics import Dynamics
from stageboot.models.margins.margin import MarginParts
from stageboot.outputs.described import Range

_FORECAST_PATHS = 4096
_SCORES = np.linspace(-6, 6, 97)

Measure = tuple[int, Callable[[Floats], Floats], Range]
"""A pair's place, a function of that pair's parameters, and its range."""


class Joint:
    """A constant copula. A pair's parameters are its correlation and any nu, or else theta."""

    moves, is_copula = False, True

    def __init__(self, stage: Any, family: Copula, margins: Sequence[MarginParts]) -> None:
        self.stage, self.family, self.is_elliptical = stage, family, isinstance(family, Gaussian)
        self.pairs = list(combinations(range(len(margins)), 2)) if self.is_elliptical else [(0, 1)]
        self.labels = [f".{margins[i].series}.{margins[j].series}" for i, j in self.pairs]
        self._of_two = type(family)(margins[:2])

    def measures(self) -> dict[str, Measure]:
        found: dict[str, Measure] = {}
        for place, label in enumerate(self.labels):
            suffix, name = label * (len(self.pairs) > 1), self._of_two.parameters[0]
            positive: Range = "positive" if self.family.lower[0] > 0 else "real"
            found[name + suffix] = place, _first, "correlation" if self.is_elliptical else positive
            for name, function in self._of_two.functions.items() if self.moves else ():
                is_signed = self._of_two.function_ranges[name][0] < 0
                found[name + suffix] = place, function, "correlation" if is_signed else "share"
        return found

    def past(self, at: Solved, pair: int, n: int) -> Floats:
        """A pair's parameters (B, n + 1, k). The last are for the row after the sample."""
        own = at.params[:, [pair, *range(len(self.pairs), at.params.shape[1])]]
        return np.broadcast_to(own[:, None], (len(own), n + 1, own.shape[1]))

    def ahead(self, at: Solved, horizon: int) -> list[Floats]:
        """The same (B, horizon, k) after the sample, for every pair."""
        return [self.past(at, pair, horizon - 1) for pair in range(len(self.pairs))]

    def parameters(self, at: Solved, n: int) -> Floats:
        """For B = 1, the family's (n + 1, K) in each row."""
        each = [self.past(at, pair, n)[0] for pair in range(len(self.pairs))]
        return np.column_stack([*(one[:, 0] for one in each), each[0][:, 1:]])

    def futures(self, at: Solved, draws: int, horizon: int, seed: int) -> Callable[[int], Floats]:
        """From a replicate's place to signed log tails (N, draws, horizon) after the sample."""
        return lambda b: self.sample(at.params[b], draws * horizon, seed).reshape(
            -1, draws, horizon
        )

    def sample(self, params: Floats, size: int, seed: int) -> Floats:
        return self.family.sample(params, size, _Smooth(np.random.PCG64(seed)))


class _ByScore(Joint):
    moves = True

    def past(self, at: Solved, pair: int, n: int) -> Floats:
        return np.asarray(self.stage.family_parameters(at))

    def ahead(self, at: Solved, horizon: int) -> list[Floats]:
        found = np.repeat(self.past(at, 0, 0)[:, -1:], horizon, axis=1)
        for b, state in enumerate(self._states(at) if horizon > 1 else ()):
            rng, shape = np.random.default_rng(0), (_FORECAST_PATHS, horizon)
            found[b, 1:, 0] = self.stage.continued(at.params[b], state, shape, rng)[1].mean(0)[1:]
        return [found]

    def futures(self, at: Solved, draws: int, horizon: int, seed: int) -> Callable[[int], Floats]:
        states, shape = self._states(at), (draws, horizon)
        return lambda b: self.stage.continued(
            at.params[b], states[b], shape, np.random.default_rng(seed)
        )[0]

    def _states(self, at: Solved) -> Floats:
        return np.asarray(self.stage.walk(at.params, at.inputs, record=False).states["f"])


class _Dcc(Joint):
    moves = True

    def __init__(self, stage: Dynamics, margins: Sequence[MarginParts]) -> None:
        self._fixed = [2] if "copula.nu" in stage.parameters else []
        super().__init__(stage, (Student if self._fixed else Gaussian)(margins), margins)
        self.is_copula = isinstance(stage.target, ScoreTarget)

    def measures(self) -> dict[str, Measure]:
        found: dict[str, Measure] = {
            f"dcc.rho{label}": (place, _first, "correlation")
            for place, label in enumerate(self.labels)
        }
        others = super().measures() if self.is_copula else {}
        return found | {k: one for k, one in others.items() if not k.startswith("copula.rho.")}

    def past(self, at: Solved, pair: int, n: int) -> Floats:
        return self._with_fixed(at, self.stage.correlations(at, [self.pairs[pair]])[:, 0])

    def ahead(self, at: Solved, horizon: int) -> list[Floats]:
        found = self.stage.forecast(at, self.pairs, horizon)
        return [self._with_fixed(at, one) for one in found.swapaxes(0, 1)]

    def futures(self, at: Solved, draws: int, horizon: int, seed: int) -> Callable[[int], Floats]:
        return lambda b: self.stage.future_tails(
            at.take(np.array([b])), draws, horizon, np.random.default_rng(seed)
        )

    def _with_fixed(self, at: Solved, rho: Floats) -> Floats:
        return np.dstack([rho, np.repeat(at.params[:, None, self._fixed], rho.shape[1], axis=1)])


def joint_of(stage: Stage, margins: Sequence[MarginParts]) -> Joint | None:
    if isinstance(stage, Copula):
        return Joint(stage, stage, margins)
    if isinstance(stage, ScoreDriven):
        return _ByScore(stage, stage.family, margins)
    return _Dcc(stage, margins) if isinstance(stage, Dynamics) else None


def _first(params: Floats) -> Floats:
    return params[..., 0]


class _Smooth(np.random.Generator):
    """Gamma variables by inversion, which move smoothly with their shape. NumPy's are rejected
    until one fits, so a small change in the shape would change every later draw."""

    def standard_gamma(self, shape: Any, size: Any) -> Floats:  # type: ignore[override]
        logs = np.log(special.gammaincinv(shape, special.ndtr(_SCORES)))
        return np.exp(np.interp(self.standard_normal(size), _SCORES, logs))

    def chisquare(self, df: Any, size: Any) -> Floats:  # type: ignore[override]
        return 2 * self.standard_gamma(df / 2, size)
