import numpy as np
import pytest
from scipy import stats

from stageboot.inference.checks import model_checks, remedy


def ljung_box(x, lags=10):
    n, x = len(x), x - x.mean()
    correlations = np.correlate(x, x, "full")[n : n + lags] / (x @ x)
    statistic = n * (n + 2) * np.sum(correlations**2 / (n - np.arange(1, lags + 1)))
    return statistic, stats.chi2.sf(statistic, lags)


def test_checks_equal_their_formula_and_scipy():
    residuals = np.random.default_rng(0).standard_t(6, 500)
    transforms = stats.norm.cdf(residuals)
    table = model_checks({"residual": {"x": residuals}, "transform": {"x": transforms}})
    expected = [ljung_box(residuals**power) for power in (1, 2)]
    expected.append(stats.kstest(transforms, "uniform", method="asymp")[:2])
    assert list(table["check"]) == ["residuals", "squares", "uniformity"]
    np.testing.assert_allclose(table[["statistic", "p_value"]], np.array(expected), rtol=1e-10)


@pytest.mark.parametrize("fault", ["residuals", "squares", "uniformity"])
def test_each_fault_trips_its_own_check(fault):
    rng = np.random.default_rng(1)
    z, u = rng.normal(size=2000), rng.uniform(size=2000)
    faulty = {"residuals": z + 0.15 * np.roll(z, 1), "squares": z * np.abs(np.roll(z, 1)) ** 0.3}
    transforms = u**1.3 if fault == "uniformity" else u
    table = model_checks({"residual": {"x": faulty.get(fault, z)}, "transform": {"x": transforms}})
    assert list(table.loc[table["rejected"], "check"]) == [fault]


def test_many_sound_series_raise_few_false_alarms():
    rng = np.random.default_rng(2)
    fitted = ({"residual": dict(enumerate(rng.normal(size=(30, 1000))))} for _ in range(40))
    # Unadjusted, sixty checks at 5% would raise one in 95% of these analyses.
    assert np.mean([model_checks(one)["rejected"].any() for one in fitted]) <= 0.25


def test_a_model_without_residuals_has_no_checks():
    assert model_checks({}).empty


def test_the_remedy_names_only_what_the_model_lacks():
    in_steps = {"joint": False, "lags": 1, "variance": "garch", "innovations": "t"}
    assert remedy(["uniformity"], in_steps) == " Try variance: gjr; innovations: skewed_t."
    assert "joint: true" in remedy(["residuals"], in_steps)
    assert remedy(["residuals"], in_steps | {"joint": True}) == ""
    assert remedy(["residuals", "squares", "uniformity"], {}) == ""
