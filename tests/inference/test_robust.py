"""The robust interval, its degrees of freedom and its p-value."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.signal import lfilter

import stageboot as sb
from stageboot.inference.intervals.cosines import cosine_errors, cosine_p_value
from stageboot.inference.options import Sandwich


def plain_rule(terms):
    """The rule as the manual states it: the standard error, and its degrees of freedom."""
    n = len(terms)
    j = np.arange(1, n)
    powers = 2 * (np.cos(np.pi * np.outer(j, np.arange(n) + 0.5) / n) @ terms) ** 2
    v = most = int(0.8 * n ** (2 / 3))
    r = powers @ np.cos(np.pi * j / n) / powers.sum()
    halving = n * (1 - r) / (np.pi * np.sqrt(r)) if r > 0 else np.inf
    flattened = powers * (1 + (j / halving) ** 2)
    for g in (g for g in (4, 8, 16, 32) if 16 * g <= min(4 * most, n - 1)):
        if flattened[:g].mean() / flattened[g : 16 * g].mean() > stats.f.ppf(0.92, g, 15 * g):
            v = g / 2
            break
    lowered = (v := min(v, 0.6 * halving)) < most
    v = max(int(v), 4)
    return np.sqrt(np.mean((powers * (1 + lowered * (j / v) ** 2))[:v])), v


def drifting(rng, n, swing, columns=1):
    slow = lfilter([np.sqrt(1 - 0.99**2)], [1, -0.99], rng.normal(size=(n + 500, columns)), axis=0)
    return rng.normal(size=(n, columns)) + swing * slow[500:]


@pytest.fixture(scope="module")
def fit():
    data = drifting(np.random.default_rng(0), 1500, np.array([0, 0.5]), 2)
    return sb.Mean().fit(pd.DataFrame(data, columns=["still", "moving"]))


@pytest.mark.parametrize("n", [40, 300, 1500])
def test_errors_follow_the_stated_rule(n):
    terms = drifting(np.random.default_rng(n), n, np.linspace(0, 0.6, 30), 30)
    found = cosine_errors(terms)
    errors, df = np.array([plain_rule(column) for column in terms.T]).T
    np.testing.assert_allclose(found.errors, errors)
    np.testing.assert_array_equal(found.df, df)
    assert len(set(df)) > 1


@pytest.mark.parametrize("n", [4, 5, 9, 17])
def test_the_shortest_samples_have_an_interval(n):
    fit = sb.Mean().estimate({"y": np.random.default_rng(n).normal(size=n)})
    ((lower, upper),) = fit.conf_int().to_numpy()
    assert -10 < lower < fit.params.iloc[0] < upper < 10


@pytest.mark.parametrize("level", [0.8, 0.95])
def test_the_default_is_the_symmetric_interval_widened(fit, level):
    boot = fit.bootstrap(sb.MovingBlock(6), "full", 299)
    errors, df = np.array([plain_rule(column) for column in fit.influence.T]).T
    reach, z = stats.t.ppf((1 + level) / 2, df) * errors, stats.norm.ppf((1 + level) / 2)
    factor = np.maximum(reach / (z * fit.std_errors("bartlett", 6.0)), 1)
    symmetric = boot.conf_int(level, "symmetric")["upper"] - fit.params
    np.testing.assert_allclose(boot.conf_int(level)["upper"] - fit.params, factor * symmetric)
    np.testing.assert_allclose(fit.params - boot.conf_int(level)["lower"], factor * symmetric)
    own = np.maximum(reach, z * fit.std_errors())
    np.testing.assert_allclose(fit.conf_int(level)["upper"] - fit.params, own)
    assert factor["moving.mean"] > 2


def test_hac_settings_ask_for_their_own_interval(fit):
    def normal(**settings):
        return fit.params + stats.norm.ppf(0.975) * fit.std_errors(**settings)

    np.testing.assert_allclose(fit.conf_int(kind="normal")["upper"], normal())
    np.testing.assert_allclose(fit.conf_int(kernel="qs")["upper"], normal(kernel="qs"))
    assert fit.conf_int(kind="robust", kernel="qs")["upper"].iloc[1] > normal(kernel="qs").iloc[1]
    with pytest.raises(sb.InputError, match="no 'percentile' interval"):
        fit.conf_int(kind="percentile")


def test_it_covers_a_mean_that_drifts_where_the_sandwich_does_not():
    data = drifting(np.random.default_rng(1), 2000, 0.3, 300)
    fits = [sb.Mean().estimate({"y": column}) for column in data.T]
    for kind, (least, most) in {"robust": (0.91, 0.99), "normal": (0.3, 0.7)}.items():
        ends = pd.concat([one.conf_int(kind=kind) for one in fits])
        assert least < np.mean((ends["lower"] < 0) & (ends["upper"] > 0)) < most


def test_a_function_has_its_own_degrees_of_freedom():
    rng = np.random.default_rng(2)
    shared = drifting(rng, 1500, 0.8)[:, 0]
    noise = rng.normal(size=1500)
    fit = sb.Mean().fit({"a": shared + noise, "b": shared})
    rows = fit.interval_table([0.95], Sandwich(), {"gap": "a.mean - b.mean"})
    rows = rows[rows["interval"] == "robust"].set_index("parameter")
    assert list(rows["df"]) == [4, 4, plain_rule(noise)[1]]
    alone = sb.Mean().fit({"gap": noise})
    error = max(plain_rule(noise / 1500)[0], fit.std_errors(of="a.mean - b.mean").iloc[0])
    np.testing.assert_allclose(rows.loc["gap", "std_error"], error)
    np.testing.assert_allclose(rows.loc["gap", "estimate"], alone.params.iloc[0])


def test_what_selected_one_row_still_does(fit):
    rows = fit.interval_table([0.9, 0.95], Sandwich(), {})
    assert not rows.duplicated(["parameter", "source", "level"]).any()
    assert set(rows.loc[rows["interval"] == "robust", "source"]) == {"robust sandwich"}


@pytest.mark.parametrize("model", [sb.Mean(), sb.LinearIv("moving ~ 1")], ids=["stages", "moments"])
def test_the_p_value_is_five_percent_at_the_end_of_the_interval(fit, model):
    fit = model.fit(fit.data[["moving"]])
    test = f"{fit.names[0]} = {fit.conf_int()['upper'].iloc[0]:.15f}"
    row = fit.bootstrap(method="fast", tests={"end": test}).tests().loc["end:wald"]
    np.testing.assert_allclose(row["robust_p_value"], 0.05)
    assert row["p_value"] < 0.01
    if isinstance(model, sb.LinearIv):
        np.testing.assert_allclose(fit.tests({"end": test})["robust_p_value"], 0.05)


@pytest.mark.parametrize("swing", [0, [0.3, 0.3, 0.3], [0.4, 0, 0]])
def test_the_joint_test_keeps_its_size(swing):
    rng = np.random.default_rng(3)
    samples = (drifting(rng, 2000, np.array(swing), 3) for _ in range(400))
    p_values = np.array([cosine_p_value(terms.sum(axis=0), terms) for terms in samples])
    assert 0.01 < np.mean(p_values < 0.05) < 0.10


def test_the_joint_test_ignores_how_restrictions_are_written():
    rng = np.random.default_rng(4)
    terms, mix = drifting(rng, 500, 0.3, 3) + 0.2, rng.normal(size=(3, 3)) * [1e-6, 1, 1e6]
    gaps = terms.sum(axis=0)
    np.testing.assert_allclose(cosine_p_value(gaps @ mix, terms @ mix), cosine_p_value(gaps, terms))


def test_periods_of_a_mean_are_its_means(fit):
    table = fit.periods(5, of="moving.mean")
    np.testing.assert_allclose(table["estimate"], fit.data["moving"].values.reshape(5, -1).mean(1))
    assert list(table["first"]) == [0, 300, 600, 900, 1200]
    assert table["last"].iloc[-1] == 1499
    with pytest.raises(sb.InputError, match="from 1 to 1500"):
        fit.periods(0)


def test_the_example_is_told_to_let_its_parameter_move(returns):
    fit = sb.CopulaGarch().fit(returns)
    text = " ".join(str(fit.summary()).split())
    assert "The estimate of copula.theta" in text
    assert "a model that lets the parameter move" in text
    lower, upper = fit.conf_int().loc["copula.theta"]
    periods = (returns.loc[str(year) : str(year + 3)] for year in range(1999, 2019, 4))
    refits = [sb.CopulaGarch().estimate(rows).params["copula.theta"] for rows in periods]
    assert sum(lower < theta < upper for theta in refits) >= 4
