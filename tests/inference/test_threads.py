import threading

import numpy as np
import pytest
from pandas.testing import assert_frame_equal

import stageboot as sb
from stageboot.inference.methods.staged import Fast

pytestmark = pytest.mark.filterwarnings("ignore::stageboot.errors.StagebootWarning")


@pytest.mark.parametrize(
    ("model", "options"),
    [
        (sb.CopulaGarch("t", dynamics="gas", innovations="empirical"), {}),
        (sb.Dcc(variance="gjr"), {"studentize": True}),
        (sb.CopulaGarch(), {"method": "fast"}),
        (sb.LinearIv("nasdaq ~ 1 + [sp500 ~ lag(sp500) + lag(nasdaq)]"), {"tests": "sp500 = 1"}),
    ],
)
def test_draws_are_the_same_on_any_number_of_threads(returns, model, options):
    fit = model.fit(returns[:600])
    alone, *others = (fit.bootstrap(replications=50, threads=n, **options) for n in (1, 2, 7))
    for boot in others:
        assert_frame_equal(boot.table(), alone.table(), check_exact=True)


def test_an_error_in_a_thread_reaches_the_caller(returns, monkeypatch):
    def compute(self, draw):
        if threading.current_thread() is not threading.main_thread():
            raise ZeroDivisionError
        return np.zeros((1, 2)), np.zeros(1, int)

    monkeypatch.setattr(Fast, "compute", compute)
    with pytest.raises(ZeroDivisionError):
        sb.Mean().fit(returns).bootstrap(method="fast", threads=2)


def test_a_users_python_stays_on_one_thread(returns):
    seen = set()

    class Own(sb.LikelihoodModel):
        def stages(self, data):
            def loglik(p):
                seen.add(threading.get_ident())
                return -((data["sp500"] - p["mu"]) ** 2)

            return [sb.LikelihoodStage("mean", loglik, {"mu": 0.0})]

    Own().fit(returns[:99]).bootstrap(replications=40, threads=3)
    assert seen == {threading.get_ident()}
