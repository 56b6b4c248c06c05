import copy
import multiprocessing
import pickle

import numpy as np
import pytest
from pandas.testing import assert_frame_equal, assert_series_equal

import stageboot as sb


def pickled(value):
    return pickle.loads(pickle.dumps(value))


COPIES = pytest.mark.parametrize("copied", [pickled, copy.copy, copy.deepcopy])


@COPIES
def test_a_copy_gives_the_same_results(results, copied):
    restricted, *others = (results[k] for k in sorted(results, key="restricted fit".__ne__))
    assert_series_equal(copied(restricted).params, restricted.params)
    for result in others:
        assert_frame_equal(copied(result).conf_int(), result.conf_int())
        assert_frame_equal(copied(result).tests(), result.tests())


@COPIES
@pytest.mark.parametrize("model", [sb.Garch("gjr"), sb.CopulaGarch("t"), sb.Dcc()], ids=repr)
def test_a_copy_of_a_compiled_model_draws_the_same(returns, model, copied):
    assert copied(model) == model
    fit = model.estimate(returns.iloc[:800, : 1 if isinstance(model, sb.Garch) else 2])
    first, second = (one.bootstrap(sb.MovingBlock(5), replications=5) for one in (fit, copied(fit)))
    assert_frame_equal(first.draws, second.draws, check_exact=True)


def test_a_copy_keeps_the_weights(sample):
    fit = sb.Ols("y ~ x").fit(sample, np.linspace(0.5, 1.5, len(sample)))
    assert_series_equal(pickled(fit).std_errors(), fit.std_errors())


@COPIES
def test_an_error_keeps_its_class_and_its_message(copied):
    with pytest.raises(sb.InputError) as caught:
        sb.MovingBlock(-1)
    again = copied(caught.value)
    assert (type(again), str(again)) == (caught.type, str(caught.value))


def test_fits_and_errors_pass_between_processes(sample):
    model = sb.Ols("y ~ x")
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        fit = pool.apply_async(model.fit, [sample]).get(600)
        with pytest.raises(sb.InputError, match="length"):
            pool.apply_async(sb.MovingBlock, [-1]).get(600)
    assert_frame_equal(fit.conf_int(), model.fit(sample).conf_int())
