"""The warning that a few observations decide a parameter."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import stageboot as sb
from stageboot.estimation.concerns import information, review

N = 200


def table(days, seed=0):
    rng = np.random.default_rng(seed)
    x, z, u = rng.normal(size=(3, N))
    event = np.isin(np.arange(N), range(150, 150 + days)) * 1.0
    columns = {"y": x + u, "x": x, "z": x + z, "event": event, "up": np.arange(N) % 2}
    return pd.DataFrame(columns, index=pd.date_range("2020-01-01", periods=N))


def found(fit):
    return [text for text in fit.cautions if "decide" in text]


def residual(p, d):
    return d["y"] - p["a"] - p["b"] * d["x"] - p["event"] * d["event"]


class Squares(sb.LikelihoodModel):
    extra: int = 0

    def stages(self, data):
        waves = {f"w{j}": np.cos(j * np.arange(N)) for j in range(1, self.extra + 1)}

        def loglik(p):
            return -((residual(p, data) - sum(p[k] * v for k, v in waves.items())) ** 2)

        return [sb.LikelihoodStage("fit", loglik, dict.fromkeys([*waves, "a", "b", "event"], 0.0))]


class Orthogonal(sb.MomentModel):
    def start(self, data):
        return dict.fromkeys(["a", "b", "event"], 0.0)

    def moments(self, params, data):
        return (residual(params, data) * [np.ones(N), data["x"], data["event"]]).T


MOMENT_MODELS = [
    sb.LinearIv("y ~ 1 + event + [x ~ z]"),
    sb.ScoreMoments(sb.Ols("y ~ x + event")),
    Orthogonal(),
]
MODELS = [
    sb.Ols("y ~ x + lag(y, 3) + event"),
    sb.Logit("up ~ x + event"),
    sb.GeneratedRegressor("x ~ lag(z)", "y ~ residual + event"),
    Squares(),
    *MOMENT_MODELS,
]


@pytest.mark.parametrize("days", [2, 5])
@pytest.mark.parametrize("model", MODELS)
def test_a_short_dummy_is_named_with_its_dates(model, days):
    data = table(days)
    with pytest.warns(sb.EstimationWarning):
        fit = model.fit(data)
    (text,) = found(fit)
    dates = ", ".join(data.index[data["event"] == 1].strftime("%Y-%m-%d"))
    assert f"event' ({dates})" in text
    assert model.estimate(data, known=dict(fit.params)).cautions == fit.cautions


@pytest.mark.parametrize("model", MODELS)
def test_a_long_dummy_passes(model):
    assert not found(model.estimate(table(30)))


@pytest.mark.parametrize("model", [sb.Ols("y ~ lag(x) + event"), Squares(), Squares(extra=16)])
def test_a_row_without_a_residual_is_found_and_numbered(model):
    (text,) = found(model.estimate({k: v.to_numpy() for k, v in table(1).items()}))
    assert "one observation decides 'event' (row 150)" in text


@pytest.mark.parametrize("model", MOMENT_MODELS)
def test_moments_that_fail_on_one_row_say_why(model):
    with pytest.raises(sb.EstimationError, match=r"decides 'event' \(2020-05-30\)"):
        model.fit(table(1))


@pytest.mark.parametrize("model", [sb.Ols("y ~ x + event"), Squares()])
def test_the_parts_are_partial_leverages(model):
    data = table(20)
    one = next(iter(model.estimate(data).solved.values()))
    at = one.stage.derivatives(one.params, [], np.ones((1, N)), scores=True)
    parts = information.of_stage(one, np.ones(N), np.linalg.inv(-at.hessian[0]), at.scores[0])
    design = np.column_stack([np.ones(N), data["x"], data["event"]])
    for j, part in enumerate(parts):
        others = np.delete(design, j, axis=1)
        left = design[:, j] - others @ np.linalg.lstsq(others, design[:, j])[0]
        np.testing.assert_allclose(part / part.sum(), left**2 / (left @ left), atol=1e-6)


def test_an_outlier_in_a_factor_gives_one_message_for_all_assets():
    data = table(0)
    data.loc["2020-02-01", "x"] = 80.0
    (text,) = found(sb.TwoPass(["y", "z"], ["x"]).estimate(data))
    assert "'y.x', 'z.x'" in text
    assert "(2020-02-01)" in text


def test_a_row_without_weight_decides_nothing():
    data = table(0)
    data.loc["2020-01-01", "x"] = 80.0
    assert found(sb.Ols("y ~ x").estimate(data))
    assert not found(sb.Ols("y ~ x").estimate(data, np.arange(N) > 0))


@pytest.mark.parametrize("model", [sb.Mean(), sb.Garch(), sb.CopulaGarch(), sb.Dcc()])
def test_one_enormous_return(model):
    rng = np.random.default_rng(0)
    a, b = rng.standard_t(8, (2, 800)) + rng.normal(size=800)
    a[500] = -300.0
    data = {"a": a} if isinstance(model, sb.Garch) else {"a": a, "b": b}
    assert any("'a." in text and "(row 500)" in text for text in found(model.estimate(data)))


@pytest.mark.parametrize("formula", ["y ~ x + lag(y)", "y ~ x + C(month)"])
@pytest.mark.parametrize("n", [60, 240])
def test_heavy_tails_and_seasons_seldom_warn(formula, n):
    rng, warned = np.random.default_rng(0), 0
    for _ in range(300):
        y, x = lfilter([1], [1, -0.5], rng.standard_t(5, (2, n)))
        warned += bool(
            sb.Ols(formula).estimate({"y": y, "x": x, "month": np.arange(n) % 12}).cautions
        )
    assert warned < 0.05 * 300


def test_the_search_is_made_once_and_only_on_demand(monkeypatch):
    calls = []
    monkeypatch.setattr(review, "of_stages", lambda *given: calls.append(given) or ["found"])
    fit = sb.Ols("y ~ x").estimate(table(0))
    fit.std_errors()
    assert not calls
    assert fit.cautions == fit.cautions == ["found"]
    assert len(calls) == 1
