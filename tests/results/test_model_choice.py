import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import stageboot as sb
from stageboot.outputs import copula_checks
from stageboot.results.wrapper import inner

pytestmark = pytest.mark.filterwarnings("ignore::stageboot.errors.EstimationWarning")

MARGIN = {"const": 0.0, "omega": 0.05, "alpha": 0.1, "beta": 0.85}
MARGINS = {f"{series}.{name}": MARGIN[name] for series in "xy" for name in MARGIN}


def copula(family, **keys):
    return sb.CopulaGarch(family, lags=0, innovations="normal", **keys)


def samples(model, own, count):
    rng, truth = np.random.default_rng(0), MARGINS | {f"copula.{k}": x for k, x in own.items()}
    return (model.simulate_from(truth, 1000, rng) for _ in range(count))


def within_chance(rejections, size=0.05):
    return stats.binomtest(int(sum(rejections)), len(rejections), size).pvalue > 0.01


def test_the_statistic_is_the_t_ratio_of_the_differences_in_log_density(sample):
    fits = {name: sb.Ols(f"x ~ {name}").fit(sample) for name in "zw"}
    residuals = [sample["x"] - f.params["const"] - f.params[k] * sample[k] for k, f in fits.items()]
    first, second = (stats.norm.logpdf(e, 0, e.std(ddof=0)) for e in residuals)
    table, mean = sb.compare(fits), sb.Mean().fit({"d": first - second})
    assert_allclose(table["loglik"], [first.sum(), second.sum()])
    assert table.tests()["statistic"].item() == pytest.approx(
        (mean.params / mean.std_errors()).item()
    )


def test_the_comparisons_size_and_power():
    def p_values(truth, own, count):
        for data in samples(copula(truth), own, count):
            fits = {name: copula(name).estimate(data) for name in ("gumbel", "survival_gumbel")}
            yield sb.compare(fits).tests()["p_value"].item()

    # By symmetry, the two are equally far from a Gaussian copula.
    assert within_chance(np.array([*p_values("gaussian", {"rho": 0.6}, 200)]) < 0.05)
    assert max(p_values("clayton", {"theta": 1.5}, 10)) < 0.01


def test_the_copula_checks_size_and_power(monkeypatch):
    monkeypatch.setattr("stageboot.models.margins.process._COPULA_DRAWS", 30_000)

    def rejections(model, own, count):
        fits = (copula("gaussian").estimate(data) for data in samples(model, own, count))
        found = [copula_checks.copula_checks(inner(fit)).tests() for fit in fits]
        return np.array([[p_value < 0.05 for *_, p_value in tests] for tests in found]).T

    tails, constancy = rejections(copula("gaussian"), {"rho": 0.6}, 200)
    assert within_chance(tails) and within_chance(constancy)
    assert rejections(copula("clayton"), {"theta": 1.5}, 20)[0].mean() > 0.9
    moving = {"level": 1.2, "alpha": 0.1, "beta": 0.98}
    assert rejections(copula("gaussian", dynamics="gas"), moving, 20)[1].mean() > 0.9


def test_quantile_dependence_is_the_datas_and_the_copulas(returns):
    fit = sb.CopulaGarch("clayton").fit(returns)
    table, theta = fit.quantile_dependence(), fit.params["copula.theta"]
    ranks = fit.paths().filter(like="transform").rank(pct=True)
    assert table.loc[0.1, "data"] == pytest.approx(
        (ranks.max(axis=1) <= 0.1).mean() / 0.1, abs=0.005
    )
    q = table.index.to_numpy()
    both = (2 * q**-theta - 1) ** (-1 / theta)
    assert_allclose(
        table["model"], np.where(q <= 0.5, both / q, (1 - 2 * q + both) / (1 - q)), atol=0.015
    )
    assert fit.checks().query("series == 'copula'")["rejected"].all()


@pytest.mark.parametrize(
    ("other", "message"),
    [
        (lambda y: sb.Garch(lags=1).fit(y[:500]), "different rows: 500 and 499"),
        (lambda y: sb.Garch().fit(y[1:501]), "different rows or series"),
        (lambda y: sb.Garch().fit(y[:500] / 100), "other units"),
        (lambda y: sb.Garch().fit(y[:500], np.arange(500) % 3), "different weights"),
        (lambda y: sb.Mean().fit(y[:500]), "no log-likelihood"),
        (lambda y: sb.Garch().fit(y[:500]), "the same model"),
    ],
)
def test_fits_that_cannot_be_compared_are_refused(returns, other, message):
    y = returns["sp500"]
    with pytest.raises(sb.InputError, match=message):
        sb.compare({"one": sb.Garch().fit(y[:500]), "other": other(y)}).tests()
