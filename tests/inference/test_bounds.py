"""Intervals of estimates on a bound, and parameters that are not identified."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import stageboot as sb
from stageboot.estimation.sandwich import released_influence, replicate_bread, stacked

pytestmark = pytest.mark.filterwarnings("ignore::stageboot.errors.StagebootWarning")


class PositiveSlope(sb.LikelihoodModel):
    def stages(self, data):
        def loglik(p):
            return -0.5 * (data["y"] - p["const"] - p["x"] * data["x"]) ** 2

        return [sb.LikelihoodStage("line", loglik, {"const": 0, "x": 1}, bounds={"x": (0, None)})]


class PositiveSlopeMoments(sb.MomentModel):
    def start(self, data):
        return {"const": 0.0, "x": 1.0}

    def bounds(self, data):
        return {"x": (0, None)}

    def moments(self, p, data):
        error = data["y"] - p["const"] - p["x"] * data["x"]
        return {"one": error, "x": error * data["x"]}


@pytest.fixture(scope="module")
def gjr(returns):
    return sb.Garch(variance="gjr").fit(returns[["sp500"]])


@pytest.fixture(scope="module")
def no_arch():
    fits = (sb.Garch().fit({"y": np.random.default_rng(s).normal(size=500)}) for s in range(50))
    return next(fit for fit in fits if fit.params["y.alpha"] == 0)


@pytest.mark.parametrize("model", [PositiveSlope(), PositiveSlopeMoments()])
def test_the_error_on_a_bound_is_that_of_the_unbounded_estimator(model):
    rng = np.random.default_rng(0)
    x = 2 + rng.normal(size=4000)
    data = {"x": x, "y": -0.04 * x + rng.normal(size=4000)}
    fit, free = model.fit(data), sb.Ols("y ~ x").fit(data)
    assert list(fit.status) == ["converged", "on_bound"]
    ends = fit.conf_int(kernel="none", of=["x", "1 - 2 * x"])
    reach = ends["upper"].iloc[0]
    np.testing.assert_allclose(reach, norm.ppf(0.975) * free.std_errors("none")["x"], rtol=0.05)
    np.testing.assert_allclose(ends, [[0, reach], [1 - 2 * reach, 1]])


def test_releasing_no_bound_changes_nothing(returns):
    fit = sb.CopulaGarch().fit(returns.iloc[-1500:])
    released = released_influence(fit.problem, fit.estimates, fit.weights)
    np.testing.assert_allclose(released, fit.influence, atol=1e-7)


@pytest.mark.parametrize("method", ["full", "fast", "k_step", "second_stage_fast"])
def test_every_method_and_kind_gives_an_interval_on_a_bound(gjr, method):
    assert gjr.status["sp500.alpha"] == "on_bound"
    boot = gjr.bootstrap(sb.MovingBlock(10), method, 99, studentize=True)
    names, persistence = ["sp500.alpha", "sp500.persistence"], gjr.params @ [0, 0, 1, 0.5, 1]
    tables = [boot.conf_int(kind=kind, of=names) for kind in boot.kinds]
    for table in [*tables, gjr.conf_int(of=names), gjr.conf_int(kind="normal", of=names)]:
        (least, most), (lower, upper) = table.to_numpy()
        assert least == 0
        assert 0.005 < most < 0.1
        assert 0.94 < lower < persistence < upper < 1.03
    for source in (gjr, boot):
        assert source.std_errors(of=names).isna().all()
        assert (source.std_errors(of=names, kind="robust") > 0.003).all()


@pytest.mark.parametrize("alpha", [0.0, 0.015])
def test_intervals_cover_on_and_near_a_bound(alpha):
    truth = {"y.const": 0, "y.omega": 0.02, "y.alpha": alpha, "y.gamma": 0.16, "y.beta": 0.88}
    model, rng = sb.Garch(variance="gjr"), np.random.default_rng(0)
    fits = [model.estimate(model.simulate_from(truth, 1000, rng)) for _ in range(200)]
    assert np.mean([fit.status["y.alpha"] == "on_bound" for fit in fits]) > 0.15
    for name, value in {"y.alpha": alpha, "y.persistence": alpha + 0.96}.items():
        ends = pd.concat([fit.conf_int(of=name) for fit in fits])
        assert np.mean((ends["lower"] <= value) & (value <= ends["upper"])) > 0.92


def test_degrees_of_freedom_on_their_bound_rule_out_heavy_tails():
    truth = {f"{s}.{k}": v for s in "ab" for k, v in [("const", 0), ("omega", 1), ("alpha", 0.2)]}
    keys = {"lags": 0, "variance": "arch", "innovations": "normal"}
    process, rng = sb.CopulaGarch("gaussian", **keys), np.random.default_rng(0)
    samples = (process.simulate_from(truth | {"copula.rho": 0.7}, 2000, rng) for _ in range(20))
    fits = (sb.CopulaGarch("t", **keys).fit(sample) for sample in samples)
    fit = next(fit for fit in fits if fit.status["copula.nu"] == "on_bound")
    names = ["copula.nu", "copula.tail_dependence"]
    (lower, upper), tail = fit.conf_int(kind="normal", of=names).to_numpy()
    assert 10 < lower < 60
    assert upper == 200
    # The function is flat on the bound, so its slope alone would give an interval of no length.
    assert tail[0] == 0
    assert tail[1] > 0.005


def test_without_arch_effects_beta_and_its_functions_are_not_identified(no_arch):
    assert list(no_arch.status) == ["converged", "not_identified", "on_bound", "not_identified"]
    assert "no ARCH effects" in no_arch.cautions[0]
    names = ["y.beta", "y.persistence", "y.alpha * y.beta", "y.alpha", "y.const"]
    for source in (no_arch, no_arch.bootstrap(replications=99)):
        assert list(source.conf_int(of=names)["upper"].isna()) == [True] * 3 + [False] * 2
        assert list(source.std_errors(of=names, kind="robust").isna()) == [True] * 3 + [False] * 2
        lines = [line for line in str(source.summary()).splitlines() if line.startswith("y.")]
        assert sum(line.endswith("not identified") for line in lines) == 3
    with pytest.raises(sb.EstimationError, match=r"'y.omega', which is not identified"):
        no_arch.bootstrap(tests="y.omega = 1")


def test_a_replicate_that_loses_a_parameter_holds_it_in_the_error_of_the_other(returns):
    fit = sb.Dcc().fit(returns.iloc[1000:1750])
    params = np.append(fit.estimates[:-2], [0.0, 0.9])[None]
    jacobian = stacked(fit.problem, params, fit.weights[None], fit.held)[1].dense()
    row = replicate_bread(fit.problem, params, jacobian, fit.held)[0, -2]
    np.testing.assert_allclose(row, [*np.linalg.inv(-jacobian[0, :-1, :-1])[-1], 0], atol=1e-12)

    boot = fit.bootstrap(replications=199, studentize=True)
    assert (boot.draws["dcc.a"] == 0).mean() > 0.05
    assert np.ptp(boot.conf_int(kind="symmetric_studentized").loc["dcc.a"].to_numpy()) < 0.1
