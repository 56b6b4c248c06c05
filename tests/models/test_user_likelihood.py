from pathlib import Path

import numpy as np
import pytest
from models.stage_checks import check_derivatives, check_replicates, some_weights, t_ratios
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import minimize

import stageboot as sb
from stageboot.inference.options import Options
from stageboot.models.user.differences import Stencil
from stageboot.models.user.loading import load_model_class

EXAMPLE = f"{Path(__file__).parents[2]}/examples/my_model.py:MyModel"
Y = 3 + 2 * np.random.default_rng(0).standard_normal(200)


def model_of(*stages):
    class Given(sb.LikelihoodModel):
        def stages(self, data):
            return list(stages)

    return Given()


def normal(p):
    return -np.log(p["sd"]) - 0.5 * ((Y - p["mu"]) / p["sd"]) ** 2


def normal_scores(p):
    z = (Y - p["mu"]) / p["sd"]
    return np.column_stack([z, z * z - 1]) / p["sd"]


@pytest.fixture(scope="module")
def fit(returns):
    return load_model_class(EXAMPLE)(column="nasdaq").fit(returns[-400:])


def test_the_example_matches_a_plain_weighted_fit(fit):
    y, weights = fit.data.nasdaq.to_numpy(), some_weights(fit.n)
    ar1, const = np.polyfit(y[1:-1], y[2:], 1, w=np.sqrt(weights))
    squares = (y[1:] - const - ar1 * y[:-1]) ** 2

    def loss(point):
        h = point[0] + point[1] * squares[:-1]
        return weights @ (np.log(h) + squares[1:] / h)

    best = minimize(loss, [1, 0.2], method="Nelder-Mead", options={"xatol": 1e-8})
    assert_allclose(fit.model.fit(fit.data, weights).params, [const, ar1, *best.x], atol=1e-6)
    check_derivatives(fit, rtol=1e-4)
    check_replicates(fit, studentize=True)


@pytest.mark.parametrize("unit", [1e-6, 1e6])
def test_units_do_not_matter(fit, unit):
    tests = {"none": {"restrictions": "ar1 = 0", "statistics": ["wald", "lm"]}}
    fits = fit, fit.model.fit(fit.data * unit)
    assert_allclose(*map(t_ratios, fits), rtol=1e-5)
    boots = [one.bootstrap(sb.MovingBlock(5), replications=3, tests=tests) for one in fits]
    assert_allclose(*(boot.draws.alpha for boot in boots), rtol=1e-5)
    assert_allclose(*(boot.tests().statistic for boot in boots), rtol=1e-5)


def test_a_restored_fit_gives_the_same_draws(fit):
    restored = fit.model.estimate(fit.data, known=fit.params.to_dict())
    assert_array_equal(*(one.bootstrap(replications=2).draws for one in (fit, restored)))


@pytest.mark.parametrize("method", ["full", "fast", "second_stage_fast", "k_step"])
@pytest.mark.parametrize("scheme", [sb.StationaryBlock(4), sb.KernelBlock("qs", 3)])
def test_draws_equal_those_of_the_built_in_model(macro, method, scheme):
    class Twice(sb.LikelihoodModel):
        def stages(self, data):
            def fitted(p):
                return p["a"] + p["b"] * data["m1"]

            def second(p):
                return -((data["tbilrate"] - p["c"] - p["d"] * fitted(p)) ** 2)

            return [
                sb.LikelihoodStage(
                    "one", lambda p: -((data["infl"] - fitted(p)) ** 2), {"a": 0, "b": 0}
                ),
                sb.LikelihoodStage("two", second, {"c": 0, "d": 0}),
            ]

    built_in = sb.GeneratedRegressor("infl ~ m1", "tbilrate ~ fitted")
    options = Options(method=method, studentize=True, recentre=True)
    found = [m.fit(macro).replicator(scheme, options).run(1, 0, 3) for m in (Twice(), built_in)]
    assert_allclose(found[0].values, found[1].values, rtol=1e-4)


def test_the_example_simulates_its_own_process(fit):
    rng = np.random.default_rng(0)
    samples = [fit.model.simulate(fit, rng)["nasdaq"] for _ in range(20)]
    assert fit.model.can_simulate
    assert len(samples[0]) == len(fit.data)
    again = fit.model.fit({"nasdaq": np.concatenate(samples)})
    assert np.abs((again.params - fit.params) / again.std_errors()).max() < 3.5


@pytest.mark.parametrize("scores", [None, normal_scores])
def test_derivatives_are_accurate_with_or_without_scores(scores):
    stage = sb.LikelihoodStage(
        "s", normal, {"mu": 0, "sd": 50}, bounds={"sd": (0, None)}, scores=scores
    )
    fit = model_of(stage).fit({})
    assert_allclose(fit.params, [Y.mean(), Y.std()], rtol=1e-7)
    assert_allclose(fit.naive_std_errors(), Y.std() / np.sqrt([200, 400]), rtol=1e-6)


def test_no_call_leaves_the_bounds():
    def watched(p):
        assert p["mu"] <= 1
        assert 0.1 <= p["sd"] <= 9
        return normal(p)

    bounds = {"mu": (None, 1), "sd": (0.1, 9)}
    first = sb.LikelihoodStage("s", watched, {"mu": 1, "sd": 0.1}, bounds=bounds)
    second = sb.LikelihoodStage("t", lambda p: -((watched(p) - p["m"]) ** 2), {"m": 0})
    fit = model_of(first, second).estimate({})
    assert list(fit.status) == ["on_bound", "converged", "converged"]
    assert_allclose(fit.params["sd"], np.sqrt(np.mean((Y - 1) ** 2)), rtol=1e-7)
    assert np.isfinite(fit.std_errors()[1:]).all()


@pytest.mark.parametrize("point", [[0.0, 0.5], [1.0, 1e-5], [0.3, 0.6]])
def test_stencils_are_accurate_at_the_bounds(point):
    x, y = point = np.array(point)
    function, box = lambda p: np.exp([p[0] + 2 * p[1]]), np.array([[0.0, 0.0], [1.0, 1.0]])
    stencil = Stencil(function, point, function(point), np.full(2, 5e-5), box)
    assert_allclose(stencil.slopes()[:, 0] / np.exp(x + 2 * y), [1, 2], rtol=1e-8)
    assert_allclose(stencil.hessian(np.ones(1)) / np.exp(x + 2 * y), [[1, 2], [2, 4]], rtol=2e-4)


def fails_in_the_search(p):
    return normal(p) if p["mu"] < 1 else {}["missing"]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"loglik": lambda p: normal(p).sum()}, "not their sum"),
        ({"loglik": lambda p: np.log(Y - 3)}, "at the starting values, loglik is nan"),
        ({"loglik": lambda p: p["nu"]}, r"'s' raised KeyError at line \d+ of .*test_user.*'nu'"),
        ({"loglik": fails_in_the_search}, r"raised KeyError at line \d+ .*'missing'"),
        ({"loglik": lambda p: -((Y - p["mu"]) ** 2)}, "singular Hessian in 'sd'"),
        ({"loglik": lambda p: Y * p["mu"] + p["sd"]}, "stage 's'"),
        ({"scores": lambda p: normal_scores(p) * [1, -1]}, "scores for 'sd' are not"),
        ({"scores": lambda p: normal_scores(p).T}, r"\(200, 2\), but has shape \(2, 200\)"),
        ({"bounds": {"sdd": (0, 1)}}, "Did you mean 'sd'"),
        ({"bounds": {"sd": (2, 3)}}, "'sd' starts at 1"),
        ({"bounds": {"sd": 0}}, r"must be \(lower, upper\)"),
        ({"start": [0, 1]}, "dicts by parameter name"),
        ({"start": {"mu": np.nan}}, "finite number"),
    ],
)
def test_mistakes_in_a_stage_are_named(changes, message):
    given = {"name": "s", "loglik": normal, "start": {"mu": 0, "sd": 1}} | changes
    with pytest.raises(sb.StagebootError, match=message):
        model_of(sb.LikelihoodStage(**given)).fit({}).std_errors()


def test_stages_must_fit_together():
    first = sb.LikelihoodStage("s", normal, {"mu": 0, "sd": 1})
    for second, message in [
        (sb.LikelihoodStage("t", lambda p: Y[1:] * p["m"], {"m": 0}), "199 observations"),
        (sb.LikelihoodStage("t", normal, {"mu": 0}), "earlier stage has 'mu'"),
        (normal, "list of one or more"),
    ]:
        with pytest.raises(sb.InputError, match=message):
            model_of(first, second).fit({})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (None, "cannot read the model's file"),
        ("x = (", "SyntaxError at line 1"),
        ("\n1 / 0", r"ZeroDivisionError at line 2 of .*mine\.py"),
        ("raise SystemExit(3)", "SystemExit at line 1"),
        ("class Mine: ...", "must be a subclass"),
        ("from stageboot import Mean as Mime", "Did you mean 'Mime'"),
        ("import stageboot\nclass Mine(stageboot.LikelihoodModel): ...", "the method stages"),
    ],
)
def test_mistakes_in_a_file_are_named(tmp_path, text, message):
    if text:
        (tmp_path / "mine.py").write_text(text)
    with pytest.raises(sb.InputError, match=message):
        load_model_class(f"{tmp_path}/mine.py:Mine")


def test_an_edit_is_seen_and_settings_are_checked(tmp_path):
    file, text = tmp_path / "mine.py", Path(EXAMPLE.rpartition(":")[0]).read_text()
    for column in ("aaaaa", "bbbbb"):
        file.write_text(text.replace("sp500", column))
        found = load_model_class(f"{file}:MyModel")
        assert found().column == column
    assert found is load_model_class(f"{file}:MyModel")
    with pytest.raises(sb.InputError, match="Did you mean 'column'"):
        found(colum="x")
    with pytest.raises(sb.InputError, match="no column 'bbbbb'"):
        found().fit({"y": Y})
    with pytest.raises(sb.InputError, match=r"MyModel\.simulate raised AttributeError at line"):
        found().simulate(None, None)
