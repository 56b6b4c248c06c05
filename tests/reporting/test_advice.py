from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import stageboot as sb
from stageboot.inference.options import Options
from stageboot.reporting.figures.settings import Figures
from stageboot.reporting.figures.sheets import analysis_sheets
from stageboot.reporting.findings import preferred
from stageboot.reporting.tables import result_tables
from stageboot.reporting.text import advice


def test_the_bootstrap_that_approximates_least_is_quoted():
    runs = {"a": ("fast", 9999), "b": ("full", 199), "c": ("full", 999), "d": ("k_step", 9999)}
    runs = {name: (Options(method=method), count) for name, (method, count) in runs.items()}
    runs["e"] = Options(probabilities="restricted", tests="a = 0"), 9999
    assert preferred(runs) == "c"


def test_the_quote_is_robust_and_at_the_level_nearest_95(means, boot, make_findings):
    assert make_findings(means, {"b": boot}, (0.9, 0.95, 0.99)).quote == ("b", "robust", 0.95)
    assert make_findings(means, {}).quote == ("robust sandwich", "robust", 0.95)
    studentized = means.bootstrap(sb.MovingBlock(4), "fast", 99, studentize=True)
    findings = make_findings(means, {"b": studentized}, (0.8, 0.9))
    assert findings.quote == ("b", "robust", 0.9)
    others = findings.inference.query("interval != 'robust'")
    assert replace(findings, inference=others).quote == ("b", "symmetric_studentized", 0.9)


def test_a_sound_analysis_has_no_warning(means, boot, make_findings):
    findings = make_findings(means, {"b": boot}, sensitivity=boot.sensitivity())
    assert advice.cautions(findings) == []


def test_few_draws_are_warned_of_and_the_advised_number_is_enough(means, make_findings):
    def cautions(count):
        boot = means.bootstrap(sb.MovingBlock(4), "fast", count)
        return advice.cautions(make_findings(means, {"b": boot}))

    (text,) = cautions(49)
    assert "needs more draws" in text
    assert "About 999 replications" in text
    assert cautions(999) == []


def test_a_p_value_near_the_size_is_undecided(means, boot, make_findings):
    name = means.names[0]
    border = means.params[name] + 1.96 * boot.std_errors()[name]
    tests = {"near": f"{name} = {border:.6f}", "far": f"{name} = 5"}
    tested = means.bootstrap(sb.MovingBlock(4), "fast", 499, tests=tests)
    texts = " ".join(advice.cautions(make_findings(means, {"b": tested})))
    assert "to decide the test 'near:wald'" in texts
    assert "far:wald" not in texts


def test_blocks_that_miss_the_dependence_disagree_with_the_sandwich(noise, make_findings):
    fit = sb.Mean().fit(noise[["a"]].rolling(10).mean().dropna())
    boot = fit.bootstrap(sb.MovingBlock(1), "fast", 999)
    assert "and the sandwich disagree" in advice.cautions(make_findings(fit, {"b": boot}))[0]


def test_a_parameter_that_moves_is_named_in_any_stage_and_drawn(returns, make_findings):
    fit = sb.Dcc().fit(returns)
    boot = fit.bootstrap(method="fast")
    findings = make_findings(fit, {"b": boot}, sensitivity=boot.sensitivity(replications=200))
    (text,) = (text for text in advice.cautions(findings) if "moves between periods" in text)
    assert "target.sp500.nasdaq" in text
    titles = {
        sheet.name: [ax.get_title("left") for ax in sheet.figure.axes]
        for sheet in analysis_sheets(findings, Figures())
    }
    assert "target.sp500.nasdaq" in titles["periods"]
    stages = dict(zip(fit.names, fit.stage_names, strict=True))
    assert {stages[name] for name in titles["sensitivity"]} == set(fit.stage_names)


@pytest.mark.parametrize(("coverage", "warned"), [(0.88, True), (0.93, False)])
def test_coverage_is_short_beyond_three_errors(means, boot, make_findings, coverage, warned):
    row = {"parameter": means.names[0], "source": "b", "interval": "robust", "level": 0.95}
    row |= {"coverage": coverage, "trials": 500, "calibrated_level": 0.985}
    findings = make_findings(means, {"b": boot}, calibration=pd.DataFrame([row]))
    texts = " ".join(advice.cautions(findings))
    assert ("covers 88.0% of the time, and a nominal level of 98.5%" in texts) == warned
    assert bool(texts) == warned


def test_open_split_and_missing_intervals_are_shown_and_explained(means, boot, make_findings):
    findings = make_findings(means, {"b": boot})
    odd = findings.quote.rows(findings.inference).iloc[[0, 0, 1, 2]]
    odd = odd.assign(lower=[-np.inf, 1, np.nan, np.nan], upper=[-1, 2, np.nan, np.nan])
    odd = odd.assign(piece=[0, 1, 0, 0], status=["disconnected"] * 2 + ["not_identified", "empty"])
    findings = replace(findings, inference=odd.reset_index(drop=True))
    shown = list(result_tables.estimates(findings)["95% interval"])
    assert shown == ["(-inf, -1.0000] or [1.0000, 2.0000]", "not identified", "empty"]
    texts = " ".join(advice.cautions(findings))
    assert all(words in texts for words in ("open-ended", "pieces", "not identified", "is empty"))


def test_rounding_follows_each_parameters_own_scale(noise, make_findings):
    fit = sb.Mean().fit(noise * [1e-9, 1, 1e7])
    table = result_tables.estimates(make_findings(fit, {}))
    errors = fit.std_errors(kind="robust").to_numpy()
    np.testing.assert_allclose(table["std. error"].astype(float), errors, rtol=0.01)
    assert (abs(table["estimate"].astype(float) - fit.estimates) < errors / 50).all()


@pytest.mark.parametrize("leak", [0.0, 1.0])
def test_an_invalid_instrument_is_warned_of(noise, make_findings, leak):
    data = noise.assign(x=noise["b"] + noise["c"], y=noise["a"] + leak * noise["c"])
    fit = sb.LinearIv("y ~ 1 + [x ~ b + c]", smoothing=None).fit(data)
    texts = advice.cautions(make_findings(fit, {}))
    assert any("J test rejects" in text for text in texts) == bool(leak)


def test_an_interval_that_passes_a_bound_is_pointed_out(make_findings):
    truth = {"x.const": 0.0, "x.omega": 0.5, "x.alpha": 0.3, "x.nu": 12.0}
    model = sb.Garch(lags=0, variance="arch", innovations="t")
    fit = model.estimate(model.simulate_from(truth, 400, np.random.default_rng(0)))
    assert fit.conf_int(kind="normal").loc["x.nu", "lower"] < 2
    assert fit.conf_int().loc["x.nu", "lower"] == 2.1
    findings = make_findings(fit, {})
    assert "x.nu ends at a bound" in " ".join(advice.cautions(findings))
    texts = " ".join(advice.cautions(replace(findings, kind="normal")))
    assert "x.nu includes values that the model rules out" in texts


def test_a_parameter_that_cannot_be_zero_has_no_p_value(returns, make_findings):
    fit = sb.Garch(innovations="t").fit(returns[["sp500"]])
    p_values = result_tables.estimates(make_findings(fit, {})).set_index("parameter")["p-value"]
    assert list(p_values.index[p_values == "-"]) == ["sp500.nu"]
