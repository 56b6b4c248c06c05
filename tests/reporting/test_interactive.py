import io

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

import stageboot as sb
from stageboot.reporting.text.summary import summarise
from stageboot.sources import source_files


def numbers_in_row(summary, name):
    (line,) = (line for line in str(summary).splitlines() if line.startswith(f"{name} "))
    return [float(word.strip("[],")) for word in line.split()[1:]]


def test_a_fits_summary_shows_its_numbers(means):
    name, settings = means.names[0], {"kernel": "parzen", "bandwidth": 9}
    errors = means.naive_std_errors()[name], means.std_errors(**settings)[name]
    p_value = 2 * stats.norm.sf(abs(means.params[name]) / errors[1])
    expected = [means.params[name], *errors, p_value, *means.conf_int(0.9, **settings).loc[name]]
    summary = means.summary(0.9, **settings)
    assert numbers_in_row(summary, name) == pytest.approx(expected, abs=5e-5)
    assert "90% interval" in repr(summary)


def test_a_bootstraps_summary_shows_the_kind_asked_for(boot):
    name = boot.fit.names[1]
    p_value = 2 * stats.norm.sf(abs(boot.fit.params[name]) / boot.std_errors()[name])
    expected = [boot.std_errors()[name], p_value, *boot.conf_int(kind="basic").loc[name]]
    summary = boot.summary(kind="basic")
    assert numbers_in_row(summary, name)[-4:] == pytest.approx(expected, abs=5e-5)
    assert "1,999 replicates, moving blocks of length 4" in str(summary)
    assert summary.to_latex().startswith(r"\begin{tabular}{lrrrrrr}")


def test_a_moving_average_bootstrap_has_intervals_but_no_draws_to_plot(noise):
    fit = sb.LinearIv("a ~ 1 + [x ~ b + c]").fit(noise.assign(x=noise["b"] + noise["c"]))
    boot = fit.bootstrap(sb.KernelBlock("qs", 2), "moving_average", 999)
    summary = boot.summary()
    assert numbers_in_row(summary, "x")[-2:] == pytest.approx(boot.conf_int().loc["x"], abs=5e-5)
    assert "95% profile interval" in str(summary)
    with pytest.raises(sb.InputError, match="draws no parameters"):
        boot.plot_distribution()


def test_a_notebook_gets_escaped_html(hostile):
    shown = summarise(hostile)._repr_html_()
    assert "<table" in shown
    assert "<script" not in shown
    assert "&lt;script&gt;" in shown


def test_a_long_table_is_cut_to_the_last_stage(hostile):
    text = str(summarise(hostile, most=5))
    assert "copula.theta" in text
    assert ".const  " not in text
    assert f"{len(hostile.estimates) - 1} more rows" in text


def test_reprs_say_what_the_result_is(means, boot):
    assert repr(means) == "<Fit of Mean: 3 parameters, 400 observations>"
    assert repr(boot) == "<Bootstrap of Mean: fast, 1,999 replications, MovingBlock of length 4>"


def test_plots_draw_on_the_users_axes_whatever_the_names(hostile, hostile_names):
    fit, boot, name = (
        hostile.fit,
        sb.Bootstrap(hostile.fit, hostile.bootstraps["fast"]),
        hostile.fit.names[0],
    )
    figure = Figure()
    axes = figure.subplots(7)
    assert boot.plot_distribution(name, ax=axes[0]) is axes[0]
    boot.plot_intervals(ax=axes[1])
    boot.plot_sensitivity(name, ax=axes[2])
    fit.plot_volatility(ax=axes[3])
    fit.plot_residuals(ax=axes[4])
    fit.plot_transforms(ax=axes[5])
    fit.plot_transforms(*hostile_names[:2], ax=axes[6])
    figure.savefig(io.BytesIO(), dpi=30)
    titles = [ax.get_title("left") + ax.get_title() for ax in axes[:6]]
    assert titles == [name, "copula.theta", name, *[hostile_names[0]] * 3]
    volatility = fit.model.fitted_series(fit)["volatility"][hostile_names[0]]
    np.testing.assert_array_equal(axes[3].lines[0].get_ydata(), volatility)
    assert axes[3].lines[0].get_xdata()[-1] == fit.data.index[-1]


def test_what_cannot_be_plotted_says_why(means, boot):
    with pytest.raises(sb.InputError, match="Mean has no volatilities"):
        means.plot_volatility()
    with pytest.raises(sb.InputError, match="there is no parameter 'zzz'"):
        boot.plot_distribution("zzz")


def test_no_import_leads_from_results_to_the_code_that_draws():
    files = source_files(["stageboot.inference.staged_estimate", "stageboot.results.bootstrap"])
    assert not [file for file in files if file.parent.name == "reporting"]
