"""Nonlinear moment models must find the right valley, in the sample and in its replicates."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import least_squares, minimize
from scipy.signal import lfilter

import stageboot as sb
from stageboot.models.moments.acd.moments import simulate_series

TRUTH = (0.01, 0.07, 0.92)


def durations(seed, params=TRUTH, n=2000):
    return {"x": simulate_series(params, n, np.random.default_rng(seed))}


def recursion(inputs, decay, before=0.0):
    return lfilter([1], [1, -decay], inputs, zi=[decay * before])[0]


def quasi_likelihood_estimate(x, weights):
    def loss(p):
        m = recursion(p[0] + p[1] * x[:-1], p[2], x.mean())
        return weights @ (np.log(m) + x[1:] / m)

    bounds, options = [(1e-8, 1), (0, 1), (0, 1)], {"xatol": 1e-9, "fatol": 1e-11}
    return minimize(loss, TRUTH, method="Nelder-Mead", bounds=bounds, options=options).x


class WrittenAcd(sb.MomentModel):
    def start(self, data):
        return {"omega": 0.05 * data["x"].mean(), "beta1": 0.1, "beta2": 0.85}

    def bounds(self, data):
        return {"omega": (1e-8, None), "beta1": (0, 1), "beta2": (0, 1)}

    def moments(self, params, data):
        x, (omega, beta1, beta2) = data["x"], params.values()
        m = recursion(omega + beta1 * x[:-1], beta2, x.mean())
        inputs = np.ones(len(m)), x[:-1], np.append(x.mean(), m[:-1])
        scores = [(x[1:] - m) / m**2 * recursion(one, beta2) for one in inputs]
        mean = omega / (1 - beta1 - beta2) if beta1 + beta2 < 1 else np.nan
        return np.column_stack([*scores, x[1:] - mean])


class TwoValleys(sb.MomentModel):
    """From its start the search finds the negative root of the first condition."""

    def start(self, data):
        return {"mu": -1.0}

    def moments(self, params, data):
        if params["mu"] < -3:
            raise ValueError("out of range")
        return {"square": data["x"] - params["mu"] ** 2, "level": data["y"] - params["mu"]}


class Euler(sb.MomentModel):
    def start(self, data):
        return {"beta": 0.99, "gamma": 1.0}

    def moments(self, params, data):
        discount = params["beta"] * data["growth"][1:] ** -params["gamma"]
        known = [1.0, *(data[name][:-1] for name in ("growth", "stock", "bill"))]
        errors = [discount * data[asset][1:] - 1 for asset in ("stock", "bill")]
        return np.column_stack([error * z for error in errors for z in known])


@pytest.fixture(scope="module")
def returns(pytestconfig):
    folder = pytestconfig.rootpath / "data"
    months, macro = (sb.read_table(folder / f"{n}.csv") for n in ("french_monthly", "macrodata"))
    macro = macro.iloc[1:]
    stock = (1 + months["MktRF"] + months["RF"]).resample("QS").prod()
    return macro.assign(
        stock=stock * np.exp(-macro["infl"] / 400),
        bill=np.exp(macro["realint"] / 400),
        growth=1 + (macro["realcons"] / macro["pop"]).pct_change(),
    ).dropna()


@pytest.mark.parametrize("weighted", [False, True])
def test_the_first_step_of_an_acd_is_the_quasi_likelihood_estimate(weighted):
    data = durations(0)
    weights = np.random.default_rng(1).uniform(0.5, 1.5, 1999) if weighted else np.ones(1999)
    fit = sb.Acd(estimator="one_step").fit(data, weights if weighted else None)
    assert_allclose(fit.params, quasi_likelihood_estimate(data["x"], weights), atol=1e-6)


def test_one_step_has_the_sandwich_of_the_scores_alone():
    fit = sb.Acd(estimator="one_step", smoothing=None).fit(durations(0))
    influence = fit.scores[:, :3] @ np.linalg.inv(fit.slopes[:3])
    assert_allclose(fit.naive_errors(), np.linalg.norm(influence, axis=0), rtol=1e-6)


@pytest.mark.parametrize("estimator", ["two_step", "et"])
def test_a_persistent_acd_keeps_its_persistence(estimator):
    fits = [sb.Acd(estimator=estimator).estimate(durations(seed)) for seed in range(100)]
    assert_allclose([fit.params["beta2"] for fit in fits], TRUTH[2], atol=0.1)
    assert not any("wrong root" in text for fit in fits for text in fit.cautions)


def test_fixed_weights_can_find_a_wrong_root_and_then_say_so():
    fits = [sb.Acd(first_step="scaled").estimate(durations(seed)) for seed in range(100)]
    wrong = [fit.params["beta2"] < 0.6 for fit in fits]
    assert any(wrong)
    assert [any("wrong root" in text for text in fit.cautions) for fit in fits] == wrong


def test_a_likelihood_without_a_mean_leaves_two_steps_an_estimate():
    data = {"x": durations(0, (1, 0.2, 0.3), 300)["x"] * np.exp(np.arange(300) / 40)}
    assert quasi_likelihood_estimate(data["x"], np.ones(299))[1:].sum() > 1
    assert sb.Acd().estimate(data).estimates[1:].sum() < 1
    with pytest.raises(sb.EstimationError, match="likelihood's maximisation"):
        sb.Acd(estimator="one_step").fit(data)


def test_replicates_of_an_acd_stay_in_the_valley():
    boot = sb.Acd().fit(durations(0)).bootstrap(sb.MovingBlock(10), replications=200, seed=0)
    assert boot.draws["beta2"].min() > 0.6
    assert boot.redraws <= 10


def test_replicates_of_scores_are_those_of_the_likelihood():
    signs = np.random.default_rng(1).choice([-1, 1], 600)
    data = {"r": signs * np.sqrt(durations(0, (0.05, 0.1, 0.85), 600)["x"])}
    own, scores = (
        model.fit(data).bootstrap(sb.CircularBlock(5), replications=200, seed=0).draws
        for model in (sb.Garch(), sb.ScoreMoments(sb.Garch(), estimator="one_step"))
    )
    assert_allclose(scores["r.beta"], own["r.beta"], atol=1e-3)


def test_a_users_acd_finds_the_estimate_of_the_built_in_one():
    for data in map(durations, range(6)):
        written, built_in = (model.estimate(data).params for model in (WrittenAcd(), sb.Acd()))
        assert written["beta2"] == pytest.approx(built_in["beta2"], abs=0.05)


def test_another_start_finds_the_valley_in_which_the_conditions_hold():
    x, y = 1 + np.random.default_rng(0).normal(size=(2, 400)) * [[0.3], [3.0]]
    data = {"x": x, "y": y}
    assert TwoValleys(first_step="scaled").fit(data).params["mu"] < 0
    assert TwoValleys().fit(data).params["mu"] == pytest.approx(1, abs=0.03)


def test_iterated_gmm_reaches_its_fixed_point_with_nearly_collinear_moments(returns):
    fit = Euler(estimator="iterated").estimate(returns)
    root = np.linalg.cholesky(fit.solution.final_variance[0])

    def whitened(params):
        return np.linalg.solve(root, fit.sample.units(params[None])[0].sum(axis=1))

    assert_allclose(least_squares(whitened, [0.99, 1], method="lm").x, fit.estimates, atol=1e-4)


@pytest.mark.parametrize("estimator", ["el", "et"])
def test_an_estimator_without_a_minimum_names_settings_that_work(returns, estimator):
    with pytest.raises(sb.EstimationError, match="smoothing=None") as caught:
        Euler(estimator=estimator).estimate(returns)
    named = re.findall(r"estimator='(\w+)'", str(caught.value))
    assert named == ["two_step", "iterated"]
    for model in (Euler(estimator=estimator, smoothing=None), *(Euler(estimator=n) for n in named)):
        assert np.isfinite(model.estimate(returns).naive_errors()).all()
