"""What must hold for any model that is estimated in stages."""

import numpy as np
from numpy.testing import assert_allclose, assert_array_equal

import stageboot as sb
from stageboot.estimation import sandwich
from stageboot.inference.options import Options


def some_weights(n):
    """Uneven, with zeros, and with a mean of 1."""
    weights = np.random.default_rng(3).poisson(1.5, n).astype(float)
    return weights / weights.mean()


def check_derivatives(fit, rtol=1e-5):
    """Each gradient, and the whole stacked Jacobian, against differences, off the estimate."""
    problem, weights = fit.problem, some_weights(fit.n)[None]
    sizes = np.concatenate([stage.typical for stage in problem.stages])
    point = fit.estimates * 0.99
    steps = 1e-5 * np.maximum(np.abs(point), 0.1 * sizes)

    def totals(params):
        found = [
            (one.stage.derivatives(one.params, one.inputs, weights), len(one.stage.parameters))
            for one in problem.at(params[None]).values()
        ]
        values = np.concatenate([np.repeat(part.value, k) for part, k in found])
        return values, np.concatenate([part.gradient[0] for part, _ in found])

    changes = np.array([np.subtract(totals(point + m), totals(point - m)) for m in np.diag(steps)])
    changes /= 2 * steps[:, None, None]
    scores, jacobian = sandwich.stacked(problem, point[None], weights, np.zeros(len(point), bool))
    jacobian = jacobian.dense()
    units = np.sqrt(np.abs(np.diag(jacobian[0])))
    gradient = totals(point)[1]
    assert_allclose(gradient / units, np.diag(changes[:, 0]) / units, rtol=rtol, atol=rtol)
    assert_allclose(scores[0] @ weights[0] / units, gradient / units, rtol=1e-8, atol=1e-8)
    units = np.outer(units, units)
    assert_allclose(jacobian[0] / units, changes[:, 1].T / units, rtol=rtol, atol=rtol)


def check_replicates(fit, count=3, **options):
    """A replicate is the fit with its weights, and does not depend on its batch."""
    replicator = fit.replicator(sb.MovingBlock(5), Options(**options))
    together = replicator.run(1, 0, count)
    assert_array_equal(replicator.run(1, count - 1, count).values[0], together.values[-1])
    draw = replicator.resampler.draw(1, np.array([0]))
    alone = fit.model.estimate(fit.data, replicator.resampler.weights(draw)[0])
    gaps = together.values[0, : len(fit.names)] - alone.estimates
    assert_allclose(gaps / fit.std_errors(kernel="none"), 0, atol=1e-4)


def t_ratios(fit):
    return (fit.params / fit.std_errors(bandwidth=5)).to_numpy()
