import numpy as np
import pandas as pd
import pytest
from models.garch import plain_recursions as plain
from models.stage_checks import check_derivatives, some_weights
from numpy.testing import assert_allclose, assert_array_equal

import stageboot as sb
from stageboot.estimation.stage import Effort
from stageboot.inference.options import Options

pytestmark = pytest.mark.filterwarnings("ignore::stageboot.errors.EstimationWarning")

OWN = {
    "garch": {"omega": 0.1, "alpha": 0.1, "beta": 0.75},
    "gjr": {"omega": 0.1, "alpha": 0.08, "gamma": 0.12, "beta": 0.7},
    "egarch": {"omega": 0.02, "alpha": 0.25, "gamma": -0.1, "beta": 0.9},
    "aparch": {"omega": 0.1, "alpha": 0.15, "gamma": 0.3, "beta": 0.7, "delta": 1.8},
}
MEAN = {"const": 0.1, "ar1": 0.5, "x": 0.4, "ma1": 0.3}


def full_model(kind, joint=True):
    terms = {"regressors": "x", "variance_regressors": "lag(z)"}
    return sb.Garch(kind, lags=1, ma=1, joint=joint, **terms)


def simulated(kind, rows, seed):
    rng = np.random.default_rng(seed)
    truth = {f"y.{k}": x for k, x in (MEAN | OWN[kind] | {"variance.lag(z)": 0.1}).items()}
    given = {"x": rng.normal(size=rows), "z": rng.exponential(size=rows)}
    return truth, full_model(kind).simulate_from(truth, rows, rng, regressors=given)


@pytest.mark.parametrize(
    ("file", "kind", "plain_values", "published"),
    [
        (
            "dem2gbp",
            "egarch",
            [-0.011599, -0.12689, 0.33272, -0.038465, 0.912405],
            [-0.011679, -0.126339, 0.333056, -0.038458, 0.912654],
        ),
        (
            "nikkei",
            "aparch",
            [0.040164, 0.040278, 0.151895, 0.468913, 0.847129, 1.334062],
            [0.04016, 0.04028, 0.15189, 0.46892, 0.84713, 1.33403],
        ),
    ],
)
def test_the_benchmarks(third_party, file, kind, plain_values, published):
    fit = sb.Garch(kind).fit(pd.read_csv(third_party / f"{file}.csv").iloc[:, -1])
    assert_allclose(fit.params, plain_values, atol=1e-4, rtol=0)
    assert_allclose(fit.params, published, atol=1e-3, rtol=0)


@pytest.mark.parametrize(("kind", "joint"), [*((k, True) for k in OWN), ("egarch", False)])
def test_a_weighted_fit_is_the_maximum_of_the_plain_likelihood(kind, joint):
    data, weights = simulated(kind, 1501, 0)[1], some_weights(1500)
    fit, y = full_model(kind, joint).fit(data, weights), data["y"]

    def errors(p):
        return plain.residuals(y[1:], p[0] + p[1] * y[:-1] + p[2] * data["x"][1:], p[3:4])

    def terms(p):
        own, e = dict(zip(OWN[kind], p[4:], strict=False)), errors(p)
        return plain.gaussian_terms(e, plain.variances(kind, e, own, p[-1] * data["z"][:-1]))

    point, steps = fit.params.to_numpy(), np.full(len(fit.params), 1e-7)
    assert fit.loglik == pytest.approx(terms(point) @ weights, abs=1e-6)
    if joint:  # On a kink of |z| the gradient jumps by about this much.
        assert plain.newton_gap(terms, weights, point, steps) < (1e-3 if kind == "egarch" else 1e-8)
        return
    assert plain.newton_gap(lambda p: errors(p) ** 2, weights, point[:4], steps[:4]) < 1e-8
    assert plain.newton_gap(lambda p: terms([*point[:4], *p]), weights, point[4:], steps[4:]) < 1e-8


@pytest.mark.parametrize("kind", OWN)
def test_simulation_recovers_the_parameters(kind):
    truth, data = simulated(kind, 20_000, 1)
    fit = full_model(kind).fit(data)
    assert ((fit.params - pd.Series(truth)).abs() < 4 * fit.std_errors()).all()
    again = fit.model.simulate(fit, np.random.default_rng(2))
    assert_array_equal(again["z"], data["z"])
    assert len(again["y"]) == 20_000


def test_derivatives_across_stages():
    check_derivatives(full_model("gjr", joint=False).fit(simulated("gjr", 600, 3)[1]), 1e-4)


def test_a_maximum_on_a_kink_is_found(returns):
    y, on_kinks = returns["sp500"].to_numpy()[-400:], 0
    for seed in range(60):
        weights = np.random.default_rng(seed).poisson(1.0, 400)
        p = sb.Garch("egarch").fit({"y": y}, weights).params.rename(lambda name: name[2:])
        on_kinks += np.abs(y - p["const"]).min() < 1e-6

        def total(const, p=p, weights=weights):
            return (
                plain.gaussian_terms(y - const, plain.variances("egarch", y - const, p)) @ weights
            )

        assert max(total(p["const"] + move) for move in (-1e-5, 1e-5)) < total(p["const"]) + 1e-8
    assert on_kinks


@pytest.mark.parametrize("kind", ["egarch", "aparch"])
def test_draws_do_not_depend_on_their_batch_or_on_the_units(returns, kind):
    fit = sb.Garch(kind).fit(returns["nasdaq"][:1500])
    replicator = fit.replicator(sb.MovingBlock(5), Options())
    parts = [replicator.run(1, *ends).values for ends in ((0, 1), (1, 6), (6, 20))]
    assert_array_equal(np.vstack(parts), replicator.run(1, 0, 20).values)
    small = sb.Garch(kind).fit(returns["nasdaq"][:1500] / 100)
    assert_allclose(small.params[2:], fit.params[2:], atol=1e-4)


def test_each_series_may_have_its_own_margin(returns):
    data = returns[:900].assign(oil=np.random.default_rng(0).normal(size=900))
    own = {"lags": 2, "variance": "egarch", "regressors": ["oil"], "joint": True}
    model = sb.CopulaGarch("gaussian", margins={"nasdaq": own})
    fit = model.fit(data)
    assert model.first_stage_series(list(data)) == ["sp500", "nasdaq"]
    alone = sb.Garch(innovations="t", **own).fit(data[["nasdaq", "oil"]]).params
    assert_allclose(fit.params[alone.index], alone)
    alone = sb.Garch(lags=1, innovations="t", joint=False).fit(data["sp500"][1:]).params
    assert_allclose(fit.params[alone.index], alone)
    assert model.simulate(fit, np.random.default_rng(1)).shape == data.shape


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: sb.Garch(regressors="oil"), "no column 'oil'"),
        (lambda: sb.Garch(variance_regressors="nasdaq"), "negative values.*egarch"),
        (lambda: sb.Dcc(margins={"nasdak": {}}), "no series 'nasdak'.*nasdaq"),
        (lambda: sb.Dcc(margins={"nasdaq": {"lag": 1}}), "margins.nasdaq.lag: unknown key"),
        (lambda: sb.Dcc(margins={"nasdaq": {"innovations": "t"}}), "should be 'normal'"),
        (lambda: sb.Dcc(regressors="nasdaq", margins={"nasdaq": {}}), "also be a regressor"),
        (lambda: sb.CopulaGarch("frank", dynamics="gas"), "'gas' is for the copulas"),
    ],
)
def test_bad_margins_name_the_cause(returns, make, message):
    with pytest.raises(sb.InputError, match=message):
        make().fit(returns[:300])


def test_one_step_is_newtons():
    fit = full_model("egarch").fit(simulated("egarch", 4001, 4)[1])
    stage, weights, start = fit.problem.stages[0], some_weights(4000)[None], fit.estimates[None]
    found, _ = stage.solve(start, [], weights, Effort(1e-6, steps=1), np.zeros(start.size))
    _, gradient, hessian, _ = stage.derivatives(start, [], weights)
    assert_allclose(found[0], start[0] - np.linalg.solve(hessian[0], gradient[0]), rtol=1e-9)


def test_the_lm_test_finds_restricted_maxima_among_kinks(returns):
    test = {"restrictions": "sp500.alpha = 0.17", "statistics": ["wald", "lm"]}
    fit = sb.Garch("egarch", lags=1).fit(returns["sp500"][-2500:])
    boot = fit.bootstrap(sb.MovingBlock(5), replications=99, tests={"h": test})
    assert boot.redraws == 0
    assert boot.table().filter(like="statistic").corr().iloc[0, 1] > 0.8
