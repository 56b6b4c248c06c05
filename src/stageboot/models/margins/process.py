"""Margins with the stages that follow them, and what those say of each row and of the future."""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np

from stageboot.arrays import Floats
from stageboot.errors import InputError, suggestion
from stageboot.estimation.stage import Stage
from stageboot.models.margins.margin import MarginParts
from stageboot.models.margins.portfolio import Portfolio, by_dependence
from stageboot.models.margins.tails import probabilities
from stageboot.outputs.described import At, Described, Meaningless, Range
from stageboot.outputs.likelihood import objective

if TYPE_CHECKING:
    from stageboot.models.dependence.joint import Joint

Path = tuple[Callable[[At], Floats], Range]

_COPULA_DRAWS = 200_000


class Process(Described):
    counted: Sequence[str] | None = None
    """Of a user's own stages, those that add up to the log-likelihood."""

    def __init__(self, stages: Sequence[Stage], n: int, margins: Sequence[MarginParts]) -> None:
        super().__init__(stages, n)
        self.margins, self.series = margins, tuple(margin.series for margin in margins)

    @cached_property
    def joint(self) -> "Joint | None":
        from stageboot.models.dependence.joint import joint_of

        return joint_of(self.stages[-1], self.margins)

    def ranges(self) -> dict[str, Range]:
        return {name: kind for name, (_, kind) in self._paths.items()}

    def path(self, at: At, name: str) -> Floats:
        return self._paths[name][0](at)

    def forecasts(self, at: At, horizon: int) -> dict[str, Floats]:
        found = {}
        for margin in self.margins:
            parts = np.array(
                [margin.forecast(end, horizon) for end in margin.ends(at[margin.last])]
            )
            found[f"{margin.series}.mean"] = parts[:, 0]
            found[f"{margin.series}.volatility"] = np.sqrt(parts[:, 1])
        if joint := self.joint:
            ahead = joint.ahead(at[joint.stage.name], horizon)
            found |= {name: of(ahead[pair]) for name, (pair, of, _) in joint.measures().items()}
            for name, (pair, held, against) in self._hedges.items():
                ratio = found[f"{held}.volatility"] / found[f"{against}.volatility"]
                found[name] = ahead[pair][..., 0] * ratio
        # A user's step gives its next state, but not how to simulate the rows after that.
        for stage in self._recursions if horizon == 1 else ():
            states = stage.walk(at[stage.name].params, at[stage.name].inputs, record=False).states
            found |= {f"{stage.name}.{name}": x[:, None] for name, x in states.items()}
        if not found:
            raise InputError("a RecursionStage's states are known one row ahead. Use horizon=1.")
        return found

    def exact_quantiles(self, at: At, shares: Floats, logs: Floats) -> Floats | None:
        return Portfolio(self.margins, self.joint, shares, at).exact_quantiles(logs)

    def simulated_returns(
        self, at: At, shares: Floats, horizon: int, draws: int, seed: int
    ) -> Iterator[Floats]:
        return Portfolio(self.margins, self.joint, shares, at).simulated(horizon, draws, seed)

    def past_risk(self, at: At, shares: Floats, tail: float) -> tuple[Floats, Floats]:
        return Portfolio(self.margins, self.joint, shares, at).past(tail, self.n)

    def loglik(self, at: At) -> Callable[[Floats], Floats]:
        if any(margin.shape.is_empirical for margin in self.margins):
            raise Meaningless("empirical margins have no density.")
        if getattr(self.stages[-1], "composite", False):
            raise Meaningless("a composite likelihood counts each series many times.")
        own = [self.stages[-1].name] if self.joint else self._own_densities()
        parts = [objective(at[name]) for name in (*(one.last for one in self.margins), *own)]
        # A shape's density is that of the standardised residual.
        shaped = (one for one in self.margins if one.shape.parameters)
        scales = sum((np.log(one.volatility(at[one.last])[0]) for one in shaped), np.zeros(self.n))
        return lambda weights: sum(part(weights) for part in parts) - weights @ scales

    def copula(self, at: At) -> tuple[Floats, Floats, Floats | None] | None:
        if not ((joint := self.joint) and joint.is_copula):
            return None
        last, scores = at[joint.stage.name], None
        tails = np.vstack([margin.transforms(at[margin.last]) for margin in self.margins])
        samples = [
            joint.sample(params, _COPULA_DRAWS * len(rows) // self.n // (len(tails) // 2), seed)
            for seed, (rows, params) in enumerate(by_dependence(joint, last, self.n))
        ]
        if not joint.moves:
            found = last.stage.derivatives(
                last.params, last.inputs, np.ones((1, self.n)), scores=True
            )
            scores = np.asarray(found.scores)[0, : len(joint.pairs)].sum(axis=0)
        return probabilities(tails), probabilities(np.hstack(samples)), scores

    @cached_property
    def _paths(self) -> dict[str, Path]:
        found: dict[str, Path] = {}
        for one in self.margins:
            parts: dict[str, tuple[Any, Range]] = {
                "mean": (one.means, "real"),
                "volatility": (one.volatility, "positive"),
                "residual": (one.residuals, "real"),
                "transform": (partial(_transforms, one), "share"),
            }
            for label, (of, kind) in parts.items():
                found[f"{one.series}.{label}"] = partial(_of_stage, one.last, of), kind
        for name, (pair, of, kind) in self.joint.measures().items() if self.joint else ():
            found[name] = partial(self._dependence, pair, of), kind
        found |= {name: (partial(self._hedge, *one), "real") for name, one in self._hedges.items()}
        for stage in self._recursions:
            for name in stage.states:
                of = partial(_state, f"state {name}")
                found[f"{stage.name}.{name}"] = partial(_of_stage, stage.name, of), "real"
        return found

    @cached_property
    def _hedges(self) -> dict[str, tuple[int, str, str]]:
        """hedge.A.B is how much of B to sell for each unit of A that is held."""
        pairs = self.joint.pairs if self.joint and self.joint.is_elliptical else ()
        return {
            f"hedge.{self.series[i]}.{self.series[j]}": (place, self.series[i], self.series[j])
            for place, pair in enumerate(pairs)
            for i, j in (pair, pair[::-1])
        }

    @property
    def _recursions(self) -> list[Any]:
        return [stage for stage in self.stages if hasattr(stage, "states")]

    def _dependence(self, pair: int, of: Callable[[Floats], Floats], at: At) -> Floats:
        joint: Any = self.joint
        return of(joint.past(at[joint.stage.name], pair, self.n)[:, :-1])

    def _hedge(self, pair: int, held: str, against: str, at: At) -> Floats:
        ratio = self.path(at, f"{held}.volatility") / self.path(at, f"{against}.volatility")
        return ratio * self._dependence(pair, lambda params: params[..., 0], at)

    def _own_densities(self) -> Sequence[str]:
        own = [stage.name for stage in self.stages if stage.series is None]
        for name in self.counted or ():
            if name not in own:
                raise InputError(f"loglik_stages: no stage is {name!r}. {suggestion(name, own)}")
        if self.counted is None and len(own) > 1:
            raise Meaningless(
                "only you know which of its stages are densities. Name them in the class: "
                f"loglik_stages = ({own[-1]!r},)."
            )
        return own if self.counted is None else self.counted


def _of_stage(stage: str, of: Callable[[Any], Floats], at: At) -> Floats:
    return of(at[stage])


def _transforms(margin: MarginParts, last: Any) -> Floats:
    return probabilities(margin.transforms(last))


def _state(name: str, one: Any) -> Floats:
    return np.asarray(one.stage.path(one.params, one.inputs, name))
