import numpy as np
import pytest
from scipy import optimize

from stageboot.compiled.callback import PythonObjective
from stageboot.errors import EstimationError
from stageboot.estimation.newton_stage import NewtonStage
from stageboot.estimation.problem import Problem
from stageboot.estimation.stage import FIT, Effort
from stageboot.estimation.status import CONVERGED, FAILED


class Surface(NewtonStage):
    """A stage for a function that returns its value, gradient and Hessian."""

    name = "surface"

    def __init__(self, function, start, lower=-np.inf, upper=np.inf, inverted=()):
        def objective(theta, data, weights, out):
            value, out[0][:], out[1][:] = function(theta.copy())
            return value

        self.objective, self.inverted = PythonObjective(objective), inverted
        self.start = np.array([start], dtype=float)
        self.parameters = tuple("abcde"[: len(start)])
        self.lower, self.upper = (np.full(len(start), 1.0) * bound for bound in (lower, upper))

    def rows(self, inputs):
        return np.zeros((1, 1, 1))

    def starts(self, inputs):
        return self.start

    def maximum(self, effort=FIT, tilt=0.0):
        tilts = np.full(self.start.shape[1], float(tilt))
        found, status = self.solve(self.start, (), np.ones((1, 1)), effort, tilts)
        return found[0], status[0]


def banana(x):
    return -optimize.rosen(x), -optimize.rosen_der(x), -optimize.rosen_hess(x)


def test_climbs_a_curved_ridge_from_where_the_hessian_is_indefinite():
    found, status = Surface(banana, [-1.2, 3.0, 0.5]).maximum()
    assert status == CONVERGED
    np.testing.assert_allclose(found, 1, atol=1e-9)


@pytest.mark.parametrize("seed", range(20))
def test_bounded_least_squares_equals_scipy_and_lands_exactly_on_bounds(seed):
    rng = np.random.default_rng(seed)
    x = rng.normal(size=(8, 5)) + 2 * rng.normal(size=(8, 1))
    y = 3 * rng.normal(size=8)

    def fit(b):
        return -0.5 * np.sum((y - x @ b) ** 2), x.T @ (y - x @ b), -x.T @ x

    found, status = Surface(fit, rng.uniform(size=5), lower=0, upper=1).maximum()
    expected = optimize.lsq_linear(x, y, (0, 1), method="bvls")
    assert status == CONVERGED
    np.testing.assert_allclose(found, expected.x, atol=1e-9)
    assert ((found == 0) | (found == 1)).tolist() == (expected.active_mask != 0).tolist()


def test_a_start_that_cannot_move_does_not_pass():
    def cliff(x):
        return (0.0 if x[0] == 1 else np.nan), [1.0], [[-1.0]]

    assert Surface(cliff, [1.0]).maximum()[1] == FAILED


def test_a_fit_without_a_maximum_names_its_stage():
    stage = Surface(lambda x: (np.log(x[0]), 1 / x, -1 / x[None] ** 2), [1.0], lower=0.5)
    with pytest.raises(EstimationError, match=r"'surface'.*without reaching a maximum"):
        Problem([stage], 1).estimate(np.ones(1))


def hill(x):
    return 5 * np.log(x[0]) - x[0], 5 / x - 1, -5 / x[None] ** 2


def test_one_step_is_newtons():
    assert Surface(hill, [4.0]).maximum(Effort(1e-12, steps=1))[0] == pytest.approx(4.8)


@pytest.mark.parametrize(("upper", "tilt", "expected"), [(49, 0, 5), (49, 1, 2.5), (49, -0.9, 49)])
@pytest.mark.parametrize("inverted", [(), (0,)])
def test_searching_a_reciprocal_finds_the_same_maximum(inverted, upper, tilt, expected):
    found, _ = Surface(hill, [3.0], 0.1, upper, inverted).maximum(tilt=tilt)
    assert found[0] == (upper if expected == upper else pytest.approx(expected, rel=1e-10))
