"""Named functions of the parameters: the parameters themselves, built-in ones, and users' own."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from stageboot.arrays import Bools, Floats, Ints
from stageboot.estimation.expressions import Expression


class Function(Protocol):
    """From parameters (..., P) to values (..., q), with a Jacobian (..., q, P)."""

    @property
    def used(self) -> Ints: ...

    def value(self, theta: Floats, /) -> Floats: ...

    def jacobian(self, theta: Floats, /) -> Floats: ...


@dataclass(frozen=True)
class DifferencedFunction:
    """A scalar function of the parameters in `columns`, differentiated numerically."""

    function: Callable[[Floats], Floats]
    columns: slice
    steps: Callable[[Floats], Floats]

    @property
    def used(self) -> Ints:
        return np.arange(self.columns.start, self.columns.stop)

    @np.errstate(all="ignore")
    def value(self, theta: Floats) -> Floats:
        return self.function(theta[..., self.columns])[..., None]

    @np.errstate(all="ignore")
    def jacobian(self, theta: Floats) -> Floats:
        own = theta[..., self.columns]
        steps = self.steps(own)
        moves = steps[..., None] * np.eye(own.shape[-1])
        change = self.function(own[..., None, :] + moves) - self.function(own[..., None, :] - moves)
        jacobian = np.zeros((*theta.shape[:-1], 1, theta.shape[-1]))
        jacobian[..., 0, self.columns] = change / (2 * steps)
        return jacobian


@dataclass(frozen=True)
class Composed:
    """An `outer` function of the parameters followed by the values of `inner` ones."""

    outer: Function
    inner: Sequence[Function]
    size: int

    @property
    def used(self) -> Ints:
        direct = self.outer.used[self.outer.used < self.size]
        return np.unique(np.concatenate([direct, *(one.used for one in self.inner)]))

    def value(self, theta: Floats) -> Floats:
        return self.outer.value(self._extended(theta))

    def jacobian(self, theta: Floats) -> Floats:
        direct, through = np.split(self.outer.jacobian(self._extended(theta)), [self.size], axis=-1)
        return direct + through @ np.concatenate([one.jacobian(theta) for one in self.inner], -2)

    def _extended(self, theta: Floats) -> Floats:
        return np.concatenate([theta, *(one.value(theta) for one in self.inner)], axis=-1)


def bound_expression(
    text: str, parameters: Sequence[str], built_in: Mapping[str, Function]
) -> Function:
    """An expression in parameters and built-in functions."""
    expression = Expression(text)
    if unknown := set(expression.names) - set(parameters):
        expression.bind([*parameters, *built_in])  # It names what is neither.
        inner = sorted(unknown)
        outer = expression.bind([*parameters, *inner])
        return Composed(outer, [built_in[name] for name in inner], len(parameters))
    return expression.bind(parameters)


class Quantities:
    """What intervals are wanted for. Each is a parameter's index, or a scalar function."""

    def __init__(self, members: Mapping[str, int | Function]) -> None:
        self.names = tuple(members)
        self.members = list(members.values())

    @classmethod
    def named(
        cls,
        wanted: Mapping[str, str | Function],
        parameters: Sequence[str],
        built_in: Mapping[str, Function],
    ) -> "Quantities":
        """Each text in `wanted` is a parameter, a built-in function or an expression."""
        known: dict[str, int | Function] = {name: i for i, name in enumerate(parameters)}
        known.update(built_in)

        def member(one: str | Function) -> int | Function:
            if not isinstance(one, str):
                return one
            return known[one] if one in known else bound_expression(one, parameters, built_in)

        return cls({name: member(one) for name, one in wanted.items()})

    def values(self, theta: Floats) -> Floats:
        """(..., Q) from parameters (..., P)."""
        columns = [
            theta[..., member] if isinstance(member, int) else member.value(theta)[..., 0]
            for member in self.members
        ]
        return np.stack(columns, axis=-1)

    @np.errstate(invalid="ignore")
    def std_errors(self, theta: Floats, covariance: Floats) -> Floats:
        """(..., Q) by the delta method."""
        variances = [
            covariance[..., member, member]
            if isinstance(member, int)
            else delta_method(member.jacobian(theta), covariance)[..., 0, 0]
            for member in self.members
        ]
        return np.sqrt(np.stack(variances, axis=-1))

    def replicate_errors(self, theta: Floats, covariance: Floats) -> Floats:
        """`std_errors` of draws: an undefined function loses its interval, not the replicate."""
        errors = self.std_errors(theta, covariance)
        functions = errors[:, theta.shape[-1] :]
        functions[~np.isfinite(functions)] = 0.0
        return errors

    @np.errstate(invalid="ignore")
    def linearised(self, theta: Floats, terms: Floats) -> Floats:
        """Influence terms (n, Q) at `theta` (P,), from those (n, P) of the parameters."""
        columns = [
            terms[:, member]
            if isinstance(member, int)
            else terms[:, member.used] @ member.jacobian(theta)[0, member.used]
            for member in self.members
        ]
        return np.stack(columns, axis=-1)

    def depend_on(self, flagged: Bools, theta: Floats) -> Bools:
        """Which quantities involve a flagged parameter: those that are lost if it is unknown."""
        if not flagged.any():
            return np.zeros(len(self.members), dtype=bool)
        return np.isnan(self.values(np.where(flagged, np.nan, theta))) & ~np.isnan(
            self.values(theta)
        )


def delta_method(jacobian: Floats, covariance: Floats) -> Floats:
    return jacobian @ covariance @ np.swapaxes(jacobian, -1, -2)
