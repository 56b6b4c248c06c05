import pickle
import signal
import sys
import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose

import stageboot as sb

pytestmark = pytest.mark.filterwarnings("ignore::stageboot.errors.BootstrapWarning")


def density(rho, x, y):
    form = (x**2 + y**2 - 2 * rho * x * y) / (1 - rho**2)
    return -0.5 * (np.log(1 - rho**2) + form - x**2 - y**2)


class OnMargins(sb.LikelihoodModel):
    """The built-in Gaussian copulas, written again."""

    moves: bool = True
    innovations: str = "t"

    def stages(self, data):
        a, b = (sb.Margin(name, lags=1, innovations=self.innovations, joint=False) for name in data)
        series = {"x": a.normal_scores, "y": b.normal_scores}

        def step(p, state, row):
            rho, x, y = np.tanh(state["f"] / 2), row["x"], row["y"]
            q = (x * x + y * y - 2 * rho * x * y) / (1 - rho**2)
            score = (rho + x * y - rho * q) / np.sqrt(1 + rho**2)
            f = p["level"] + p["beta"] * (state["f"] - p["level"]) + p["alpha"] * score
            return density(rho, x, y), {"f": f}

        def constant(p, rows):
            return density(p["rho"], rows["x"], rows["y"])

        if not self.moves:
            keys = {"bounds": {"rho": (-0.99, 0.99)}, "series": series}
            return [a, b, sb.LikelihoodStage("copula", constant, {"rho": 0.5}, **keys)]
        keys = {"bounds": {"beta": (0, 1)}, "initial": lambda p: {"f": p["level"]}}
        start = {"level": 2.0, "alpha": 0.05, "beta": 0.95}
        return [a, b, sb.RecursionStage("copula", step, start, series=series, **keys)]


def model_of(*stages):
    class Own(sb.LikelihoodModel):
        def stages(self, data):
            return [one(data) for one in stages]

    return Own()


@pytest.mark.parametrize("innovations", ["t", "empirical"])
@pytest.mark.parametrize("moves", [True, False])
def test_a_stage_on_margins_equals_the_built_in_model(returns, moves, innovations):
    dynamics, data = "gas" if moves else "constant", returns[:1200]
    ours = sb.CopulaGarch("gaussian", dynamics=dynamics, innovations=innovations).fit(data)
    theirs = OnMargins(moves=moves, innovations=innovations).fit(data)
    assert_allclose(theirs.params, ours.params, rtol=1e-5)
    assert_allclose(theirs.std_errors(bandwidth=5), ours.std_errors(bandwidth=5), rtol=1e-3)
    draws = [fit.bootstrap(sb.MovingBlock(5), replications=6).draws for fit in (theirs, ours)]
    assert_allclose(*draws, rtol=1e-3, atol=1e-5)
    assert_allclose(theirs.objectives, ours.objectives)
    assert_allclose(
        theirs.checks()["statistic"], ours.checks()["statistic"][: len(theirs.checks())]
    )


def test_it_has_first_stages_paths_and_copies(returns):
    model, data = OnMargins(), returns[:1200]
    fit, ours = model.fit(data), sb.CopulaGarch("gaussian", dynamics="gas").fit(data)
    assert model.first_stage_series(list(data)) == list(data)
    assert model.estimate_series(data, "nasdaq") == fit.params.filter(like="nasdaq").to_dict()
    assert_allclose(np.tanh(fit.paths()["copula.f"] / 2), ours.paths()["copula.rho"], rtol=1e-6)
    assert np.tanh(fit.forecast(1)["copula.f"] / 2).item() == pytest.approx(
        ours.forecast(1)["copula.rho"].item()
    )
    assert pickle.loads(pickle.dumps(fit)).loglik == pytest.approx(ours.loglik)
    assert_allclose(fit.risk({"sp500": 1}), ours.risk({"sp500": 1}))
    with pytest.raises(sb.InputError, match="only one of them"):
        fit.risk()


def test_a_stage_without_a_state_reads_arrays_and_earlier_estimates(returns):
    def mean(p, state, row):
        return -0.5 * (row["y"] - p["mu"]) ** 2, {}

    def scale(p, state, row):
        return -np.log(p["b"]) - abs(row["y"] - p["mu"]) / p["b"], {}

    fit = model_of(
        lambda data: sb.RecursionStage("mean", mean, {"mu": 0}, series={"y": data["sp500"]}),
        lambda data: sb.RecursionStage("scale", scale, {"b": 1}, series={"y": data["sp500"]}),
    ).fit(returns)
    y = returns["sp500"]
    assert_allclose(fit.params, [y.mean(), (y - y.mean()).abs().mean()])
    with pytest.warns(sb.StagebootWarning, match="loglik_stages"):
        assert np.isnan(fit.loglik)


def branches(p, state, row):
    if row["y"] < 0:
        return p["a"], {}
    return -p["a"], {}


@pytest.mark.parametrize(
    ("step", "message"),
    [
        (
            branches,
            rf"line {branches.__code__.co_firstlineno + 1} of .*test_user_recursion.*np.where",
        ),
        (lambda p, state, row: (p["a"], {"h": 1}), r"keys \[\], as in initial"),
        (lambda p, state, row: (row["y"], {}), "does not use 'a'"),
        (lambda p, state, row: (p["b"], {}), "KeyError"),
        (lambda p, state, row: (np.log(row["y"] * p["a"]), {}), "nan for observation 3"),
        (lambda p, state, row: (-abs(row["y"] - p["a"]), {}), "not smooth in 'a'"),
    ],
)
def test_a_bad_step_names_its_cause(returns, step, message):
    def stage(data):
        return sb.RecursionStage("own", step, {"a": 0.1}, series={"y": data["y"]})

    y = np.append([1, 2, 3, -1], returns["sp500"][:500])
    with (
        warnings.catch_warnings(action="error", category=sb.EstimationWarning),
        pytest.raises((sb.StagebootError, sb.EstimationWarning), match=message),
    ):
        model_of(stage).fit({"y": y})


def test_a_margin_must_come_before_its_reader(returns):
    series = {"y": sb.Margin("sp500").residuals}
    with pytest.raises(sb.InputError, match="must come before it"):
        model_of(lambda _: sb.RecursionStage("own", branches, {"a": 0}, series=series)).fit(returns)


def test_ctrl_c_at_any_line_of_a_callback_stops_the_bootstrap(returns):
    y = returns["sp500"].to_numpy()[:100]
    stage = sb.LikelihoodStage("mean", lambda p: -((y - p["mu"]) ** 2), {"mu": 0.0})
    fit = model_of(lambda _: stage).fit({"y": y})
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        for event_number in range(1, 16):
            events = []

            def interrupt(frame, event, argument, events=events, wanted=event_number):
                if frame.f_code.co_name in ("_entry", "guarded"):
                    events.append(event)
                    if len(events) == wanted:
                        signal.raise_signal(signal.SIGINT)
                    return interrupt
                return None

            sys.settrace(interrupt)
            with pytest.raises(KeyboardInterrupt):
                fit.bootstrap(sb.MovingBlock(2), replications=5)
    finally:
        sys.settrace(None)
        signal.signal(signal.SIGINT, before)
