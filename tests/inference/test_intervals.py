import numpy as np
import pytest
from scipy import stats

import stageboot as sb
from stageboot.inference.intervals import from_draws


@pytest.fixture(scope="module")
def fit(macro):
    return sb.Ols("unemp ~ infl + tbilrate").fit(macro)


@pytest.fixture(scope="module")
def boot(fit):
    functions = {"ratio": "infl / const"}
    return fit.bootstrap(sb.MovingBlock(6), seed=1, studentize=True, functions=functions)


def test_each_kind_is_its_textbook_order_statistic(fit, boot):
    estimate, draws = fit.params["infl"], np.sort(boot.draws["infl"])
    ratios = ((boot.draws["infl"] - estimate) / boot.table()["std_error:infl"]).to_numpy()
    error = fit.std_errors("bartlett", 6)["infl"]
    sign = np.array([-1, 1])
    expected = {
        "normal": estimate + sign * stats.norm.ppf(0.95) * draws.std(ddof=1),
        "symmetric": estimate + sign * np.sort(np.abs(draws - estimate))[899],
        "percentile": draws[[49, 949]],
        "basic": 2 * estimate - draws[[949, 49]],
        "studentized": estimate - error * np.sort(ratios)[[949, 49]],
        "symmetric_studentized": estimate + sign * error * np.sort(np.abs(ratios))[899],
    }
    assert {*expected, "robust"} == set(boot.kinds)
    for kind, ends in expected.items():
        np.testing.assert_allclose(boot.conf_int(0.9, kind).loc["infl"], ends, rtol=1e-10)


def test_a_function_gets_transformed_draws_and_the_delta_method(fit, boot):
    draws = np.sort(boot.draws["infl"] / boot.draws["const"])
    found = boot.conf_int(0.9, "percentile", of="ratio").loc["ratio"]
    np.testing.assert_allclose(found, draws[[49, 949]])
    const, infl, _ = fit.params
    slopes = np.array([-infl / const**2, 1 / const, 0])
    expected = np.sqrt(slopes @ fit.covariance().to_numpy() @ slopes)
    assert fit.std_errors(of="infl / const").iloc[0] == pytest.approx(expected)
    doubled = fit.bootstrap(sb.MovingBlock(6), seed=1, studentize=True, functions="2 * infl")
    np.testing.assert_allclose(
        doubled.conf_int(kind="studentized", of="2 * infl"),
        2 * boot.conf_int(kind="studentized", of="infl"),
    )


def test_a_function_that_some_draws_leave_undefined_says_so(fit, boot):
    edge = f"log(infl - ({fit.params['infl'] - 0.01}))"
    table = boot.interval_table("b", [0.95], ["percentile"], {"edge": edge}).set_index("parameter")
    assert table["status"].to_dict() == dict.fromkeys(fit.names, "converged") | {
        "edge": "undefined"
    }


@pytest.mark.parametrize("kind", ["normal", "symmetric", "percentile"])
def test_monte_carlo_errors_are_the_spread_over_reruns(kind):
    reruns = np.random.default_rng(0).standard_t(10, size=(999, 1500))
    found = from_draws.Interval(kind, np.zeros(1500), reruns, np.ones(1500)).ends(0.9)
    assert found.upper_error.mean() == pytest.approx(found.upper.std(), rel=0.08)


def test_a_p_value_counts_the_sample_among_the_draws():
    assert from_draws.p_value(np.arange(99.0), 90.0) == pytest.approx((0.1, np.sqrt(0.09 / 99)))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda fit, boot: boot.conf_int(95), "level must lie between 0 and 1"),
        (lambda fit, boot: boot.conf_int(kind="percentil"), "Did you mean 'percentile'"),
        (lambda fit, boot: boot.conf_int(of="inf"), "Did you mean 'infl'"),
        (lambda fit, boot: boot.conf_int(kind="studentized", of="2 * infl"), "List it under"),
        (lambda fit, boot: fit.bootstrap().conf_int(kind="studentized"), "needs .* studentize"),
        (lambda fit, boot: fit.bootstrap(replications=10**8), "replications: .* 10000000"),
        (lambda fit, boot: fit.bootstrap(seed=-1), "seed: should be greater"),
        (lambda fit, boot: fit.bootstrap("moving_block"), r"such as MovingBlock\(\)"),
        (lambda fit, boot: fit.bootstrap(studentise=True), "Did you mean 'studentize'"),
        (lambda fit, boot: fit.bootstrap(steps=3), "steps.*k_step"),
    ],
)
def test_bad_requests_name_the_cause(fit, boot, call, message):
    with pytest.raises(sb.InputError, match=message):
        call(fit, boot)


@pytest.mark.parametrize(("kind", "needed"), [("symmetric", 99), ("percentile", 199)])
def test_a_level_beyond_the_draws_warns_and_has_no_monte_carlo_error(kind, needed, recwarn):
    fit = sb.Mean().fit({"x": np.random.default_rng(0).normal(size=100)})
    enough, short = (fit.bootstrap(sb.MovingBlock(2), "fast", needed - k) for k in (0, 1))
    enough.conf_int(0.99, kind)
    assert not recwarn
    with pytest.warns(sb.BootstrapWarning, match=f"at least {needed} replications"):
        short.conf_int(0.99, kind)
    assert f"at least {needed} replications" in " ".join(str(short.summary(0.99, kind)).split())
    assert short.interval_table("b", [0.99], [kind], {})["lower_mc_error"].isna().all()
