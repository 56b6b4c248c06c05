"""The asymmetric DCC, the DCC copulas, and the paths and forecasts of all."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from models.stage_checks import check_derivatives, check_replicates, some_weights
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats

import stageboot as sb
from stageboot.estimation import sandwich
from stageboot.estimation.stage import FIT, Effort
from stageboot.inference.options import Options
from stageboot.models.dependence.dcc.mixing import mixing_factors
from stageboot.models.margins.tails import probabilities

MODELS = {
    "asymmetric": sb.Dcc(asymmetric=True),
    "composite": sb.Dcc(asymmetric=True, likelihood="composite"),
    "gaussian": sb.CopulaGarch("gaussian", dynamics="dcc", lags=0),
    "t": sb.CopulaGarch("t", dynamics="dcc", lags=0),
}
PAIRS = [(0, 1), (2, 0), (1, 2)]


def truth(kind):
    margin = {"const": 0.1, "omega": 0.1, "alpha": 0.15, "beta": 0.75}
    params = {"dcc.a": 0.05, "dcc.b": 0.8} | ({"copula.nu": 6.0} if kind == "t" else {})
    for i, name in enumerate("xyz"):
        params |= {f"{name}.{key}": value for key, value in margin.items()}
        params |= {f"target.{one}.{name}": 1.0 if one == name else 0.4 for one in "xyz"[: i + 1]}
        if kind in ("gaussian", "t"):
            params |= {f"{name}.nu": 7.0, "dcc.a": 0.08, "dcc.b": 0.85}
        else:
            params |= {f"target.negative.{one}.{name}": 0.27 for one in "xyz"[:i]}
            params |= {f"target.negative.{name}.{name}": 0.5, "dcc.g": 0.1}
    return params


def simulated(kind, rows):
    return pd.DataFrame(MODELS[kind].simulate_from(truth(kind), rows, np.random.default_rng(0)))


@pytest.fixture(scope="module", params=MODELS)
def fit(request):
    return MODELS[request.param].estimate(simulated(request.param, 1203))


def drivers(fit):
    series = fit.model.fitted_series(fit)
    if "transform" in series:
        return special.ndtri(np.column_stack(list(series["transform"].values())))
    return np.column_stack(list(series["residual"].values()))


def plain_correlations(params, z, weights, later=()):
    """(days + 1, N, N), with targets from z, over z and then the rows `later`."""
    a, b, g = params["dcc.a"], params["dcc.b"], params.get("dcc.g", 0.0)
    target, negative = ((x.T * weights) @ x / weights.sum() for x in (z, np.minimum(z, 0)))
    q = [target]
    for row in (*z, *later):
        falls = np.minimum(row, 0)
        news = a * np.outer(row, row) + g * (np.outer(falls, falls) - negative)
        q.append((1 - a - b) * target + news + b * q[-1])
    sizes = np.sqrt(np.diagonal(q, axis1=1, axis2=2))
    return np.array(q) / sizes[:, :, None] / sizes[:, None]


def plain_loglik(params, z, weights, composite):
    correlations, nu = plain_correlations(params, z, weights)[:-1], params.get("copula.nu")
    x = stats.t.ppf(special.ndtr(z), nu) if nu else z

    def density(chosen):
        r, own, d = correlations[:, chosen][:, :, chosen], x[:, chosen], len(chosen)
        form = (own * np.linalg.solve(r, own[:, :, None])[:, :, 0]).sum(axis=1)
        half = 0.5 * np.linalg.slogdet(r)[1]
        if not nu:
            return -half - 0.5 * (form - (own * own).sum(axis=1))
        peak = special.gammaln((nu + d) / 2) - special.gammaln(nu / 2) - d / 2 * np.log(nu * np.pi)
        return (
            peak - half - (nu + d) / 2 * np.log1p(form / nu) - stats.t.logpdf(own, nu).sum(axis=1)
        )

    if composite:
        return weights @ sum(density(list(pair)) for pair in combinations(range(3), 2)) / 2
    return weights @ density([0, 1, 2])


def check_multiarch(data, params, loglik):
    """The numbers are from the second stage of multiarch 0.2.0, on our standardised residuals."""
    fit = sb.Dcc(asymmetric=True).estimate(data)
    assert_allclose(fit.params[["dcc.a", "dcc.b", "dcc.g"]], params, atol=1e-6)
    last = fit.solved["dcc"]
    assert last.stage.copula_loglik(last, fit.weights) == pytest.approx(loglik, abs=1e-5)


def test_matches_multiarch(returns):
    check_multiarch(returns, [0.04202457, 0.95100703, 0.0], 5034.017717)
    check_multiarch(simulated("asymmetric", 1203), [0.0331072, 0.8030666, 0.0736570], 354.376971)


def test_matches_multiarch_where_only_falls_count(third_party):
    returns = pd.read_csv(third_party / "dji5_returns.csv")[["AA", "AXP", "BA", "BAC", "C"]]
    check_multiarch(returns, [0.0, 0.8292046, 0.0084312], 545.473343)


def test_a_weighted_fit_maximises_the_plain_likelihood(fit):
    weights = some_weights(fit.n)
    fit = fit.model.estimate(fit.data, weights)
    last, z = fit.solved["dcc"], drivers(fit)
    params = fit.params[list(last.stage.parameters)]

    def loglik(point):
        return plain_loglik(point, z, weights, last.stage.composite)

    found = last.stage.derivatives(last.params, last.inputs, weights[None])
    assert_allclose(found.value, loglik(params), rtol=1e-9)
    for move in np.diag(1e-3 / np.sqrt(-np.diag(found.hessian[0]))):
        assert abs(loglik(params + move) - loglik(params - move)) < 1e-8
        assert loglik(params + move) < loglik(params)
    wanted = None if last.stage.composite else found.value[0]
    assert last.stage.copula_loglik(last, weights) == wanted


def test_derivatives_and_replicates(fit):
    check_derivatives(fit, rtol=1e-5)
    check_replicates(fit)


def test_the_solver_reaches_a_tilted_maximum_as_fast_as_newton(fit):
    last, weights = fit.solved["dcc"], fit.weights[None]
    drift = np.array([20.0, 5.0, 0.2])[: last.params.shape[1]]
    found = last.stage.solve(last.params, last.inputs, weights, FIT, drift)[0]
    assert_allclose(last.stage.gradient(found, last.inputs, weights)[0], drift, rtol=1e-6)
    # One step squares the error only if the Hessian in the solver's coordinates is right.
    step = Effort(1e-30, steps=1)
    again = last.stage.solve(found * (1 - 1e-5), last.inputs, weights, step, drift)[0]
    assert_allclose(again, found, rtol=1e-7)


@pytest.mark.parametrize("kind", MODELS)
def test_influence_by_stages_equals_that_of_the_dense_jacobian(kind):
    fit = MODELS[kind].estimate(simulated(kind, 403))
    jacobian = sandwich.stacked(fit.problem, fit.estimates[None], fit.weights[None], fit.held)[1]
    free = ~fit.held
    expected = -np.linalg.solve(jacobian.dense()[0][np.ix_(free, free)], fit.scores[:, free].T).T
    assert_allclose(fit.influence[:, free], expected, rtol=1e-6, atol=1e-12)
    assert not fit.influence[:, ~free].any()


def test_the_asymmetric_bound_is_where_the_intercept_turns_singular():
    fit = MODELS["asymmetric"].estimate(simulated("asymmetric", 803))
    last, z = fit.solved["dcc"], drivers(fit)
    target, negative = z.T @ z, np.minimum(z, 0).T @ np.minimum(z, 0)
    delta = np.linalg.eigvals(np.linalg.solve(target, negative)).real.max()
    push = -1e6 * np.array([1, 1, delta]) - [2000, 0, 1500]
    (found,), status = last.stage.solve(last.params, last.inputs, fit.weights[None], FIT, push)
    a, b, g = found
    assert status[0] == 0
    assert g > 0
    assert 0 < np.linalg.eigvalsh((1 - a - b) * target - g * negative)[0] / fit.n < 1e-5
    params = np.append(fit.estimates[:-3], found)
    assert fit.problem.held(params)[-3:].all()
    assert "a + b + delta g is on its bound" in fit.problem.cautions(params)[0]
    with pytest.raises(sb.InputError, match=r"a \+ b \+ delta g is 1\.\d+, but must be at most 1"):
        fit.model.simulate_from(truth("asymmetric") | {"dcc.g": 0.4}, 9, np.random.default_rng(0))


@pytest.mark.parametrize("kind", ["asymmetric", "gaussian", "t"])
def test_recovers_the_dynamics_that_it_simulates(kind):
    fit = MODELS[kind].fit(simulated(kind, 10_000))
    names = list(fit.solved["dcc"].stage.parameters)
    ratios = (fit.params - pd.Series(truth(kind))) / fit.std_errors(kernel="none")
    assert ratios[names].abs().max() < 3.5


def test_paths_and_forecasts(fit):
    batch = np.array([fit.estimates * 0.99, fit.estimates])
    at, (i, j) = fit.problem.at(batch)["dcc"], np.transpose(PAIRS)
    wanted = plain_correlations(fit.params, drivers(fit), fit.weights)[:, i, j].T
    assert_allclose(at.stage.correlations(at, PAIRS)[1], wanted, atol=1e-9)
    ahead = at.stage.forecast(at, PAIRS, 400)[1]
    assert_allclose(ahead[:, [0, -1]], wanted[:, [-1, 0]], atol=1e-9)
    gaps = ahead - wanted[:, :1]
    assert_allclose(gaps[:, 1], fit.params[["dcc.a", "dcc.b"]].sum() * gaps[:, 0], atol=1e-9)


def test_simulated_days_follow_the_recursion_from_the_end_of_the_sample(fit):
    at, nu = fit.solved["dcc"], fit.params.get("copula.nu")
    u = probabilities(at.stage.future_tails(at, 11, 4, np.random.default_rng(5)))[:, -1].T
    rng = np.random.default_rng(5)
    shocks = rng.standard_normal((4, 3, 11))[:, :, -1:]
    r = plain_correlations(fit.params, drivers(fit), fit.weights, special.ndtri(u))[-5:-1]
    x = (np.linalg.cholesky(r) @ shocks)[:, :, 0]
    if nu:
        x *= np.sqrt(nu / stats.chi2.ppf(special.ndtr(rng.standard_normal((4, 11))[:, -1:]), nu))
    assert_allclose(u, stats.t.cdf(x, nu) if nu else special.ndtr(x), atol=1e-6)


@pytest.mark.parametrize("nu", [2.1, 6.0, 200.0])
def test_mixing_factors(nu):
    normals = np.linspace(-6, 6, 101)
    wanted = np.sqrt((nu - 2) / stats.chi2.ppf(special.ndtr(normals), nu))
    assert_allclose(mixing_factors(normals, nu), wanted, rtol=1e-4)


@pytest.mark.parametrize("method", ["full", "k_step", "second_stage_fast", "fast"])
def test_on_empirical_margins_with_negative_weights(method):
    model = sb.CopulaGarch("t", dynamics="dcc", lags=0, innovations="empirical")
    fit = model.estimate(simulated("t", 1203)[["x", "y"]])
    statistics = ["wald"] if method == "fast" else ["wald", "lm"]
    tests = {"nu": {"restrictions": "copula.nu = 6", "statistics": statistics}}
    options = Options(method=method, studentize=True, tests=tests)
    replicator = fit.replicator(sb.KernelBlock(kernel="qs", bandwidth=4), options)
    found = replicator.run(1, 0, 20).values
    assert_array_equal(replicator.run(1, 19, 20).values[0], found[-1])
    at = fit.names.index("target.x.y")
    error = fit.std_errors(kernel="none").iloc[at]
    assert 0.5 < found[:, at].std() / error < 2
