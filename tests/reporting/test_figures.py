from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import stageboot as sb
from stageboot.reporting.figures import panels
from stageboot.reporting.figures.settings import Figures
from stageboot.reporting.figures.sheets import analysis_sheets


def test_an_open_end_is_an_arrow_at_the_edge_and_pieces_stay_apart():
    rows = pd.DataFrame({"lower": [-np.inf, 2.0], "upper": [1.0, 3.0]})
    rows = rows.assign(parameter="x", estimate=2.5, source="b", interval="profile")
    ax = Figure().subplots()
    panels.intervals(ax, rows)
    left = ax.get_xlim()[0]
    drawn = {(line.get_marker(), *line.get_xdata()) for line in ax.lines}
    assert left < 1
    assert {("None", left, 1.0), ("None", 2.0, 3.0), ("<", left), ("|", 3.0)} <= drawn
    assert ("|", left) not in drawn


def test_a_parameter_without_an_interval_gets_words_and_not_an_empty_panel():
    rows = pd.DataFrame({"length": [1.0, 2.0], "chosen": [True, False]})
    rows = rows.assign(parameter="x", estimate=0.0, source="b", interval="normal")
    rows[["lower", "upper", "std_error", "mc_std_error"]] = np.nan
    axes = Figure().subplots(3)
    panels.intervals(axes[0], rows)
    panels.sensitivity(axes[1], rows)
    panels.distribution(axes[2], "x", 0.0, {"b": np.full(9, np.nan)}, {"sandwich": np.nan})
    assert all("not identified" in ax.texts[0].get_text() for ax in axes)


def test_six_hundred_parameters_get_six_panels(make_findings):
    data = pd.DataFrame(np.random.default_rng(1).normal(size=(50, 600))).add_prefix("s")
    sheets = analysis_sheets(make_findings(sb.Mean().estimate(data), {}), Figures())
    assert [len(sheet.figure.axes) for sheet in sheets] == [6, 6]


def test_thirty_series_are_cut_to_four_and_the_caption_says_so(noise, make_findings):
    class Wide(sb.Mean):
        def fitted_series(self, fit):
            return {"volatility": {f"s{i}": np.ones(fit.n) for i in range(30)}}

    sheet = analysis_sheets(make_findings(Wide().fit(noise[["a"]]), {}), Figures())[-1]
    assert (sheet.name, len(sheet.figure.axes)) == ("volatility", 4)
    assert "4 of 30 series" in sheet.caption


def test_an_unknown_name_suggests_the_nearest(hostile):
    with pytest.raises(sb.InputError, match=r"Did you mean 'copula\.theta'"):
        analysis_sheets(hostile, Figures(parameters=["copula.teta"]))


def test_draws_of_a_function_are_that_function_of_the_draws(hostile):
    theta = sb.Bootstrap(hostile.fit, hostile.bootstraps["fast"]).draws["copula.theta"]
    findings = replace(hostile, functions={"twice": "2 * copula.theta"})
    np.testing.assert_allclose(findings.draws("twice")["fast"], 2 * theta)
