import inspect
import pydoc

import numpy as np
import pytest
from pandas.testing import assert_frame_equal

import stageboot as sb
from stageboot.inference.options import Options, Sandwich
from stageboot.results.keys import OptionKeys, SandwichKeys
from stageboot.sources import ROOT

_FIT = """all_quantities bootstrap bounds cautions checks codes conf_int covariance covariance_for
    data errors_of estimates functions held influence interval_rows interval_table last_stage
    long_run model n naive_errors naive_std_errors names params plot_residuals plot_transforms
    plot_volatility quantities replicator rule_columns scores stage_names status std_errors summary
    tables tests weights"""
_BOOTSTRAP = """cautions conf_int default_kind deviations draws ends_of errors_of failures fit
    interval_table kinds length length_rules options p_value plot_distribution plot_intervals
    plot_sensitivity redraws replicates replications replicator scheme seed sensitivity status
    std_errors summary table tables tests too_few_draws"""
# What dir() showed in any release. Never remove a name.
RELEASED = {
    "fit": f"{_FIT} last_bread problem solved weighted",
    "moment fit": f"""{_FIT} bandwidth bread by_row covariance_of first first_metric moments
        implied_probabilities multipliers overidentification own_covariance restricted
        running_sums sample slopes smoothed solution under window""",
    "restricted fit": """constraint df efficient fit function hypothesis implied_probabilities
        moments multipliers name params statistics truth""",
    "bootstrap": _BOOTSTRAP,
    "moment bootstrap": f"{_BOOTSTRAP} auxiliary",
    "moving average": f"{_BOOTSTRAP} confidence_curves region region_surface",
}


def public(result):
    return [name for name in dir(result) if not name.startswith("_")]


@pytest.mark.parametrize("kind", RELEASED)
def test_every_released_name_works(results, kind):
    assert not [name for name in RELEASED[kind].split() if not hasattr(results[kind], name)]


@pytest.mark.parametrize("kind", RELEASED)
def test_every_public_name_has_a_docstring_and_is_in_the_manual(results, kind):
    result, manual = results[kind], (ROOT / "docs" / "python.md").read_text(encoding="utf-8")
    assert not [name for name in public(result) if not inspect.getdoc(getattr(type(result), name))]
    assert not [name for name in public(result) if f"`{name}" not in manual]


def test_the_other_names_are_hidden(results):
    assert "influence" not in dir(results["fit"])
    assert "last_bread" not in pydoc.render_doc(results["fit"])
    with pytest.raises(AttributeError, match="'Fit' object has no attribute 'space'"):
        _ = results["fit"].space


def test_results_are_of_the_exported_classes(results):
    assert isinstance(results["moment fit"], sb.Fit)
    assert isinstance(results["moving average"], sb.Bootstrap)
    assert results["moving average"].region().fit is results["moment fit"]


@pytest.mark.parametrize("model", [sb.Ols("y ~ x"), sb.LinearIv("y ~ 1 + [x ~ z + w]")])
def test_writing_into_what_a_result_gave_changes_no_interval(sample, model):
    fit = model.fit(data := sample.copy())
    boot = fit.bootstrap(replications=99)
    before = fit.conf_int(), boot.conf_int()
    fit.estimates[:] = fit.influence[:] = fit.params[:] = boot.draws.iloc[:] = data.iloc[:] = 7.0
    assert_frame_equal(fit.conf_int(), before[0])
    assert_frame_equal(boot.conf_int(), before[1])
    assert not np.any(fit.estimates == 7.0)


def test_keyword_types_list_the_settings_keys():
    assert set(SandwichKeys.__annotations__) == set(Sandwich.model_fields)
    assert set(OptionKeys.__annotations__) == set(Options.model_fields) - {"method"}
