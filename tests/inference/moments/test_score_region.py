import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

import stageboot as sb

pytestmark = pytest.mark.filterwarnings("ignore::stageboot.errors.StagebootWarning")


class Growth(sb.MomentModel):
    def start(self, data):
        return {"a": 0.1, "b": 0.3}

    def moments(self, p, data):
        x, y = np.asarray(data["x"]), np.asarray(data["y"])
        return (y - np.exp(p["a"] + p["b"] * x))[:, None] * np.column_stack([x**0, x, np.abs(x)])


def sample(seed, n=600):
    x, e = lfilter([1], [1, -0.4], np.random.default_rng(seed).normal(size=(2, n)))
    return {"x": x, "y": np.exp(0.5 * x) + e}


def test_the_statistic_and_its_draws_are_those_of_corollary_3_3():
    model, data = Growth(smoothing=None, estimator="iterated"), sample(0)
    fit = model.fit(data)
    boot = fit.bootstrap(sb.MovingBlock(5, units=40), "fast", 99, probabilities="implied")

    def moments(a, b):
        return model.moments({"a": a, "b": b}, data)

    at = moments(*fit.params)
    slopes = np.array([(moments(*fit.params + h) - at).sum(0) / 1e-7 for h in 1e-7 * np.eye(2)]).T
    weighted = np.linalg.solve(len(at) * np.cov(at.T, bias=True), slopes)
    form = weighted @ np.linalg.solve(slopes.T @ weighted, weighted.T)
    total, region = moments(0.05, 0.45).sum(axis=0), boot.score_region()
    assert region.statistic([0.05, 0.45]) == pytest.approx(total @ form @ total, rel=1e-4)

    resampler = boot.replicator.resampler
    totals = (resampler.weights(resampler.draw(0, np.arange(99))) - resampler.mean_weights()) @ at
    draws = np.sort(np.vecdot(totals, totals @ form)) * 200 / 600
    assert region.critical_value(0.9) == pytest.approx(draws[89], rel=1e-4)


def test_with_linear_moments_it_is_an_ellipse(linear, growth):
    fit = linear(estimator="iterated").fit(growth)
    boot = fit.bootstrap(replications=199, score_region=True)
    reach = fit.std_errors() * boot.score_region().critical_value(0.95) ** 0.5
    found = boot.tables()["score_region"].query("level == 0.95")
    assert_allclose(
        found[["lower", "upper"]].T, [fit.params - reach, fit.params + reach], atol=1e-3
    )


def test_it_covers():
    hits = [
        Growth()
        .estimate(sample(seed))
        .bootstrap(sb.KernelBlock(), "fast", 199, seed)
        .score_region()
        .contains([0, 0.5], 0.9)
        for seed in range(200)
    ]
    assert np.mean(hits) == pytest.approx(0.9, abs=3 * (0.09 / 200) ** 0.5)
