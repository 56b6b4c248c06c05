import mpmath
import numpy as np
import pytest
from scipy import signal, special

from stageboot.compiled import jets
from stageboot.compiled.jet_memory import load, load_part, store_part, variable
from stageboot.compiled.jit import kernel
from stageboot.compiled.linalg import invert_each, solve_each
from stageboot.compiled.objective import Objective, record, report
from stageboot.compiled.packs import LANES
from stageboot.compiled.special import log_gamma
from stageboot.estimation.newton_stage import NewtonStage


@kernel("f1 F2")
def elementary(x, found):
    for t in range(0, x.size, LANES):
        values = load_part(x, t)
        store_part(found, (0, t), jets.log(values))
        store_part(found, (1, t), jets.log1p(values))
        store_part(found, (2, t), jets.exp(values))
        store_part(found, (3, t), jets.expm1(values))


def computed(name, x):
    found = np.full((4, len(x)), -1.0)
    elementary(np.array(x, dtype=float), found)
    return found[["log", "log1p", "exp", "expm1"].index(name)]


SMALL = np.geomspace(1e-200, 0.99, 101)


@pytest.mark.parametrize(
    ("name", "x"),
    [
        ("log", np.r_[np.geomspace(1e-300, 1e300, 203), np.linspace(0.5, 2, 200)]),
        ("log1p", np.r_[SMALL, -SMALL, np.linspace(-0.9, 3, 199), 1e100]),
        ("exp", np.r_[np.linspace(-699, 708, 301), SMALL]),
        ("expm1", np.r_[SMALL, -SMALL, np.linspace(-40, 40, 200)]),
    ],
)
def test_elementary_functions_are_good_to_the_last_digits(name, x):
    exact = [float(getattr(mpmath, name)(mpmath.mpf(value))) for value in x]
    np.testing.assert_allclose(computed(name, x), exact, rtol=3e-15)


def test_values_outside_the_domain_do_not_pass_for_numbers():
    assert np.isnan(computed("log", [0.0, -1.0, np.inf, np.nan])).all()
    assert np.isnan(computed("log1p", [-1.0, -2.0, np.nan])).all()
    np.testing.assert_equal(computed("exp", [-np.inf, -1e9, 1e9, np.nan]), [0, 0, np.inf, np.nan])


@Objective
def every_rule(theta, data, weights, out):
    a, b, c = variable(theta, 0), variable(theta, 1), variable(theta, 2)
    total, before, y = jets.constant(0.0), a * b, c
    for t in range(0, weights.size, LANES):
        x = load(data, (0, t))
        source = jets.sqrt(a + jets.absolute(x - b)) / c
        y = jets.recurse(jets.lagged(source, before), b * c, y)
        before = source
        term = jets.log(y) * jets.expm1(-a * x) + jets.log1p(jets.exp(jets.minimum(x * c, b)))
        term -= log_gamma(a + b)
        record(out, t, term)
        total += load(weights, t) * term
    return report(out, total)


def plain_terms(theta, x):
    a, b, c = theta
    source = np.r_[a * b, np.sqrt(a + np.abs(x - b))[:-1] / c]
    y = signal.lfilter([1], [1, -b * c], source, zi=[b * c * c])[0]
    smooth = np.log1p(np.exp(np.minimum(x * c, b)))
    return np.log(y) * np.expm1(-a * x) + smooth - special.gammaln(a + b)


class EveryRule(NewtonStage):
    objective, parameters, skips_zero_weights = every_rule, ("a", "b", "c"), False

    def __init__(self, x):
        self.x = x

    def rows(self, inputs):
        return self.x[None, None]

    def starts(self, inputs):
        raise NotImplementedError


@pytest.mark.parametrize("n", [1, 8, 29])
def test_jets_equal_the_plain_formula_and_its_finite_differences(n):
    rng = np.random.default_rng(n)
    x, weights, theta = rng.normal(size=n), rng.normal(size=n), np.array([0.7, 0.6, 1.3])

    def scores(at):
        steps = 1e-4 * np.eye(3)
        return np.array([plain_terms(at + h, x) - plain_terms(at - h, x) for h in steps]) / 2e-4

    hessian = [(scores(theta + h) - scores(theta - h)) @ weights / 2e-4 for h in 1e-4 * np.eye(3)]
    found = EveryRule(x).derivatives(theta[None], (), weights[None], scores=True)
    np.testing.assert_allclose(found.value[0], plain_terms(theta, x) @ weights, rtol=1e-12)
    np.testing.assert_allclose(found.scores[0], scores(theta), rtol=1e-5, atol=1e-7)
    np.testing.assert_allclose(found.gradient[0], found.scores[0] @ weights, rtol=1e-12)
    np.testing.assert_allclose(found.hessian[0], hessian, rtol=1e-5, atol=1e-7)


def test_small_systems_equal_lapack_in_any_units_and_are_nan_when_singular():
    rng = np.random.default_rng(0)
    units = 10.0 ** np.array([-9, 0, 3, 9])
    roots = rng.normal(size=(3, 4, 9))
    roots[2, 3] = roots[2, 0] - roots[2, 1]
    plain = roots @ roots.transpose(0, 2, 1)
    matrices = plain * np.outer(units, units)
    inverses, solved = np.empty_like(matrices), np.tile(units, (3, 1))
    invert_each(matrices, inverses)
    solve_each(matrices.copy(), solved)
    expected = np.linalg.inv(plain[:2])
    np.testing.assert_allclose(inverses[:2] * np.outer(units, units), expected, rtol=1e-10)
    np.testing.assert_allclose(solved[:2] * units, expected.sum(axis=2), rtol=1e-10)
    assert np.isnan(inverses[2]).any()
    assert np.isnan(solved[2]).all()
