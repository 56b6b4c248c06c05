import numpy as np
from scipy import optimize

from stageboot.estimation.constrained import maximize_subject_to

LOWER, UPPER = np.array([0.05, 0.05, 0.05]), np.array([1.2, 5, 5])
COUNTS = np.random.default_rng(0).uniform(0.5, 4, size=(30, 3))


def poisson(x, rows):
    counts = COUNTS[rows]
    hessian = -(counts / x**2)[:, :, None] * np.eye(3)
    return (counts * np.log(x) - x).sum(axis=1), counts / x - 1, hessian


def on_sphere(radius):
    return lambda x, rows: ((x**2).sum(axis=1, keepdims=True) - radius**2, 2 * x[:, None])


def test_a_nonlinear_restriction_with_bounds_equals_slsqp():
    found, converged = maximize_subject_to(poisson, on_sphere(3), np.ones((30, 3)), LOWER, UPPER)
    assert converged.all()
    assert 0 < (found[:, 0] == UPPER[0]).sum() < 30
    for counts, ours in zip(COUNTS, found, strict=True):
        expected = optimize.minimize(
            lambda x, counts=counts: np.sum(x - counts * np.log(x)),
            np.ones(3),
            method="SLSQP",
            bounds=list(zip(LOWER, UPPER, strict=True)),
            constraints={"type": "eq", "fun": lambda x: x @ x - 9},
            tol=1e-13,
        )
        np.testing.assert_allclose(ours, expected.x, atol=2e-5)


def test_a_restriction_outside_the_bounds_does_not_converge():
    _, converged = maximize_subject_to(poisson, on_sphere(30), np.ones((4, 3)), LOWER, UPPER)
    assert not converged.any()
