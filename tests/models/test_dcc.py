import gc
import tracemalloc
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from models.stage_checks import check_derivatives, check_replicates, some_weights, t_ratios
from numpy.testing import assert_allclose
from scipy.optimize import minimize

import stageboot as sb
from stageboot.estimation.stage import FIT

LIKELIHOODS = ["full", "composite"]


def truth(series, a=0.05, b=0.85):
    names, params = [f"x{i}" for i in range(series)], {}
    for name in names:
        margin = {"const": 0.1, "omega": 0.1, "alpha": 0.15, "beta": 0.75}
        params |= {f"{name}.{key}": value for key, value in margin.items()}
    for i, name in enumerate(names):
        params |= {f"target.{one}.{name}": 1.0 if one == name else 0.4 for one in names[: i + 1]}
    return params | {"dcc.a": a, "dcc.b": b}


def simulated(series, rows, **dynamics):
    rng = np.random.default_rng(0)
    return pd.DataFrame(sb.Dcc().simulate_from(truth(series, **dynamics), rows, rng))


def plain_terms(a, b, target, z, likelihood):
    q = np.empty((len(z), *target.shape))
    q[0], inflows = target, (1 - a - b) * target + a * z[:, :, None] * z[:, None]
    for t in range(1, len(z)):
        q[t] = inflows[t - 1] + b * q[t - 1]
    sizes = np.sqrt(np.diagonal(q, axis1=1, axis2=2))
    r = q / sizes[:, :, None] / sizes[:, None]

    def density(chosen):
        own, x = r[:, chosen][:, :, chosen], z[:, chosen]
        form = (x * np.linalg.solve(own, x[:, :, None])[:, :, 0]).sum(axis=1)
        return -0.5 * (np.linalg.slogdet(own)[1] + form - (x * x).sum(axis=1))

    everything = list(range(len(target)))
    if likelihood == "full":
        return density(everything)
    return sum(density(list(pair)) for pair in combinations(everything, 2)) / (len(target) - 1)


@pytest.fixture(scope="module")
def sample():
    return simulated(3, 803)


def test_matches_rmgarch_at_its_margins(third_party):
    returns = pd.read_csv(third_party / "dji5_returns.csv")[["AA", "AXP", "BA", "BAC", "C"]]
    margins = [  # From rmgarch 1.4.2.
        [0.198126649418, 0.112884119776, 0.176399516812, 0.822600287459],
        [-0.00427747952521, 0.431502900046, 0.148553168918, 0.779195585144],
        [0.128953751109, 0.0325719083337, 0.0164336768588, 0.974714469068],
        [0.188374450708, 0.903508990769, 0.291980358546, 0.571242378295],
        [0.0875419782503, 1.17988919744, 0.106460612012, 0.720579187463],
    ]
    names = [f"{x}.{key}" for x in returns for key in ("const", "omega", "alpha", "beta")]
    fit = sb.Dcc().estimate(returns, known=dict(zip(names, np.ravel(margins), strict=True)))
    # Its maximum when the recursion starts at the target.
    assert_allclose(fit.params[["dcc.a", "dcc.b"]], [0.010839, 0.786955], atol=1e-3)


@pytest.mark.parametrize("likelihood", LIKELIHOODS)
def test_matches_a_plain_weighted_fit(likelihood):
    model, weights = sb.Dcc(likelihood=likelihood), some_weights(403)
    fit = model.estimate(simulated(4, 403), weights)
    z = np.column_stack(list(model.fitted_series(fit)["residual"].values()))
    target = (z.T * weights) @ z / len(z)
    assert_allclose(fit.params.filter(like="target"), target[np.tril_indices(4)])

    def loss(point):
        return -weights @ plain_terms(*point, target, z, likelihood)

    best = minimize(loss, [0.05, 0.85], method="Nelder-Mead", options={"xatol": 1e-6})
    assert_allclose(fit.estimates[-2:], best.x, atol=1e-5)
    last = fit.solved["dcc"]
    value = last.stage.derivatives(last.params, last.inputs, weights[None]).value
    assert_allclose(value, -loss(fit.estimates[-2:]), rtol=1e-12)


@pytest.mark.parametrize("likelihood", LIKELIHOODS)
def test_derivatives_replicates_and_units(sample, likelihood):
    model = sb.Dcc(likelihood=likelihood)
    fit = model.fit(sample)
    check_derivatives(fit)
    check_replicates(fit)
    assert_allclose(t_ratios(model.fit(sample * [1e-4, 1, 1e4])), t_ratios(fit), rtol=1e-4)


def test_a_tilt_is_the_gradient_at_the_solution(sample):
    fit = sb.Dcc().fit(sample)
    last, weights, drift = fit.solved["dcc"], fit.weights[None], np.array([20.0, 5.0])
    found = last.stage.solve(last.params, last.inputs, weights, FIT, drift)[0]
    assert_allclose(last.stage.gradient(found, last.inputs, weights)[0], drift, rtol=1e-6)


def test_persistence_stops_at_its_bound(sample):
    fit = sb.Dcc().fit(sample)
    last, push = fit.solved["dcc"], np.array([-1.002e6, -1e6])
    found, status = last.stage.solve(last.params, last.inputs, fit.weights[None], FIT, push)
    assert status[0] == 0
    assert 1 - 2e-6 < found.sum() < 1
    params = np.append(fit.estimates[:-2], found)
    assert fit.problem.held(params)[-2:].all()
    assert "a + b is on its bound" in fit.problem.cautions(params)[0]


def test_recovers_the_process_that_it_simulates():
    fit = sb.Dcc().fit(simulated(3, 20_000))
    wanted = pd.Series(truth(3)).drop(fit.params.filter(like="target").index)
    ratios = (fit.params - wanted).dropna() / fit.std_errors(kernel="none")[wanted.index]
    assert ratios.abs().max() < 3.5
    assert_allclose(fit.params["target.x0.x2"], 0.4, atol=0.04)
    assert fit.conf_int(of="dcc.persistence").mean(axis=1).item() == pytest.approx(0.9, abs=0.02)
    assert fit.model.simulate(fit, np.random.default_rng(1)).shape == (20_000, 3)


def test_many_series_use_pairs_and_margins_fit_alone():
    many = simulated(11, 300)
    assert sb.Dcc().problem(many).stages[-1].composite
    assert not sb.Dcc().problem(many.iloc[:, :10]).stages[-1].composite
    alone = sb.Dcc().estimate_series(many, "x3")
    assert_allclose(list(alone.values()), sb.Dcc().estimate(many).params[list(alone)], rtol=0)


@pytest.mark.parametrize("likelihood", LIKELIHOODS)
def test_bad_columns_are_named(sample, likelihood):
    with pytest.raises(sb.InputError, match="two or more"):
        sb.Dcc(likelihood=likelihood).fit(sample[["x0"]])
    with pytest.raises(sb.EstimationError, match="'x1', 'copy' are collinear"):
        sb.Dcc(likelihood=likelihood).fit(sample.assign(copy=-3 * sample.x1))


@pytest.mark.parametrize("likelihood", ["full", "composite"])
def test_replicates_leave_no_memory_behind(returns, likelihood):
    fit = sb.Dcc(likelihood=likelihood).fit(returns.iloc[:500])
    fit.bootstrap(replications=9)
    tracemalloc.start()
    fit.bootstrap(replications=200)
    gc.collect()
    left, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert left < 100_000
