from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import least_squares

import stageboot as sb
from stageboot.models.registry import model_class

EXAMPLE = Path(__file__).parents[2] / "examples" / "my_moments.py"


def test_exogenous_terms_are_their_own_instruments(macro):
    fit = sb.LinearIv("infl ~ unemp + [tbilrate ~ lag(tbilrate)] + lag(infl) - 1").fit(macro)
    assert fit.names == ("unemp", "tbilrate", "lag1_infl")
    assert fit.moments.conditions == ("unemp", "lag1_tbilrate", "lag1_infl")
    assert fit.tests().empty
    plain = sb.LinearIv("infl ~ unemp", smoothing=None).fit(macro)
    assert_allclose(plain.params, sb.Ols("infl ~ unemp").fit(macro).params)


@pytest.mark.parametrize("estimator", ["two_step", "et"])
def test_scores_as_moments_give_the_likelihoods_fit(macro, estimator):
    data = macro.assign(high=(macro["infl"] > 4) * 1.0)
    likelihood = sb.Logit("high ~ tbilrate").fit(data)
    model = sb.ScoreMoments(
        {"type": "logit", "formula": "high ~ tbilrate"}, estimator=estimator, smoothing=None
    )
    fit = sb.ScoreMoments(**model.model_dump(mode="json")).fit(data)
    assert_allclose(fit.params, likelihood.params, atol=1e-7)
    assert_allclose(fit.std_errors(), likelihood.std_errors("none"), rtol=1e-6)
    ours, theirs = (
        one.bootstrap(sb.CircularBlock(4), replications=20) for one in (fit, likelihood)
    )
    assert_allclose(ours.draws, theirs.draws, atol=1e-4)


def test_scores_need_one_likelihood_stage(macro):
    with pytest.raises(sb.InputError, match="must be a likelihood model"):
        sb.ScoreMoments(sb.LinearIv("infl ~ unemp"))
    with pytest.raises(sb.InputError, match="one stage, but this one has 2"):
        sb.ScoreMoments(sb.GeneratedRegressor("infl ~ m1", "unemp ~ fitted")).fit(macro)


def test_the_example_file_minimises_its_criterion(macro):
    model = model_class(f"{EXAMPLE}:MyMoments")(smoothing=None, centre=False)
    fit = model.fit(macro)
    columns = {name: macro[name].to_numpy() for name in macro}

    def moments(point):
        return np.array(
            list(model.moments(dict(zip(fit.names, point, strict=True)), columns).values())
        )

    root = np.linalg.cholesky(moments(fit.first[0]) @ moments(fit.first[0]).T)
    best = least_squares(
        lambda x: np.linalg.solve(root, moments(x).sum(axis=1)), [1, 1], ftol=1e-15
    )
    assert_allclose(fit.params, best.x, atol=1e-5)


class Bounded(sb.MomentModel):
    def start(self, data):
        return {"mean": 5.0, "square": 1.0}

    def bounds(self, data):
        return {"mean": (4.5, None)}

    def moments(self, p, data):
        return {"mean": data["infl"] - p["mean"], "square": data["unemp"] ** 2 - p["square"]}


def test_an_estimate_on_a_bound_is_held(macro):
    fit = Bounded(smoothing=None).fit(macro)
    assert list(fit.status) == ["on_bound", "converged"]
    boot = fit.bootstrap(sb.MovingBlock(5), replications=20, studentize=True)
    for errors in (fit.std_errors(), boot.std_errors()):
        assert list(errors.isna()) == [True, False]
    with pytest.raises(sb.EstimationError, match="on a bound"):
        fit.tests("mean = 5")


@pytest.mark.parametrize(
    ("returned", "message"),
    [
        (lambda p, y: 1 / 0, "Broken.moments raised ZeroDivisionError at line"),
        (lambda p, y: y.mean(), "must return a dict of arrays"),
        (lambda p, y: {"a": y, "b": y[1:]}, "must return a dict of arrays"),
        (lambda p, y: np.array([y, y]), "a row for each observation"),
        (lambda p, y: np.log(y - 100), "nan at the starting values"),
        (lambda p, y: np.c_[y, y][int(p["mean"] > 5) :], "same conditions and rows"),
    ],
)
def test_a_users_mistake_is_named(macro, returned, message):
    class Broken(Bounded):
        def moments(self, p, data):
            return returned(p, data["infl"])

    with pytest.raises(sb.InputError, match=message):
        Broken().fit(macro)
