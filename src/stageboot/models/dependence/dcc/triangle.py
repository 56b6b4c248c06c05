"""Make the stationary parameters, a + b + reach * g < 1, a box for the solver.

The solver sees b as a share of the room that the other parameters leave it.
"""

import math
from collections.abc import Callable

from stageboot.arrays import Floats
from stageboot.compiled.jit import subroutine
from stageboot.compiled.objective import Objective, Out

LARGEST_PERSISTENCE = 1 - 1e-6

# After the parameters, theta holds: whether b is given as a share, the drift in a and b, the
# reach of any third parameter, and the targets.
_AS_SHARE, _DRIFT, REACH, TARGETS = 0, 1, 3, 4

Likelihood = Callable[[Floats, Floats, Floats, Floats, Out], float]
"""An objective that takes the targets after theta."""


@subroutine
def _to_share(a: float, b: float, share: float, room: float, given: Floats, out: Out) -> float:
    """Recentre the derivatives in (a, b), and restate them in (a, share). Returns the offset."""
    gradient, hessian, _ = out
    in_a, in_b = gradient[0] - given[_DRIFT], gradient[1] - given[_DRIFT + 1]
    aa, ab, bb = hessian[0, 0], hessian[0, 1], hessian[1, 1]
    gradient[0], gradient[1] = in_a - share * in_b, room * in_b
    hessian[0, 0] = aa - 2.0 * share * ab + share * share * bb
    hessian[0, 1] = hessian[1, 0] = room * (ab - share * bb) - in_b
    hessian[1, 1] = room * room * bb
    if gradient.size > 2:
        pull = share * given[REACH]
        across = hessian[1, 2] - pull * bb
        gradient[2] -= pull * in_b
        hessian[2, 2] -= pull * (hessian[1, 2] + across)
        hessian[0, 2] = hessian[2, 0] = hessian[0, 2] - pull * ab - share * across
        hessian[1, 2] = hessian[2, 1] = room * across - given[REACH] * in_b
    return given[_DRIFT] * a + given[_DRIFT + 1] * b


def stationary(likelihood: Likelihood) -> Objective:
    """The objective in (a, b, ...) or, for the solver, in (a, share, ...)."""

    @Objective
    def objective(theta: Floats, data: Floats, weights: Floats, out: Out) -> float:
        given = theta[out[0].size :]
        a, second, taken = theta[0], theta[1], given[REACH] * theta[2]
        room = LARGEST_PERSISTENCE - a - taken
        b = second * room if given[_AS_SHARE] else second
        theta[1] = b
        value = likelihood(theta, given[TARGETS:], data, weights, out)
        theta[1] = second
        if given[_AS_SHARE]:
            return value - _to_share(a, b, second, room, given, out) if room >= 0.0 else math.nan
        # The reach moves with the targets, and differences in them must work on the bound too.
        return value if a + b + 0.999 * taken < 1.0 + 1e-9 else math.nan

    return objective
