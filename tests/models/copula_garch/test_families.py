from pkgutil import resolve_name
from types import SimpleNamespace

import mpmath
import numpy as np
import pytest
from models.garch.plain_garch import assert_derivatives
from scipy import integrate, stats

from stageboot.estimation.stage import FIT
from stageboot.models.dependence.copulas.families import FAMILIES
from stageboot.models.margins.margin import MarginParts
from stageboot.models.margins.spec import MarginSettings
from stageboot.models.margins.tails import probabilities, tails_from_logs

# From pyvinecopulib 1.0.1: parameters, Kendall's tau, and the log density at POINTS.
POINTS = [[0.5, 0.5], [0.1, 0.2], [0.9, 0.3], [0.01, 0.02], [0.995, 0.98], [0.001, 0.999]]
DENSITIES = {
    "gaussian": (
        [0.6],
        0.409665529398,
        [
            0.223143551314,
            0.573178671341,
            -0.946160253589,
            1.99389421354,
            2.13027380393,
            -14.1011600078,
        ],
    ),
    "t": (
        [0.6, 5.0],
        0.409665529398,
        [
            0.322505663014,
            0.609550511807,
            -0.987435506405,
            2.32565805411,
            2.34210194471,
            0.242683525811,
        ],
    ),
    "clayton": (
        [2.0],
        0.5,
        [
            0.392719999389,
            0.78397739094,
            -1.04548017059,
            3.06668206269,
            1.04916951048,
            -12.7138967733,
        ],
    ),
    "gumbel": (
        [2.0],
        0.5,
        [
            0.416055579091,
            0.651272791582,
            -1.73995794545,
            1.92146965246,
            2.44345780642,
            -8.70370017396,
        ],
    ),
    "frank": (
        [5.0],
        0.45670095816,
        [
            0.387683769349,
            0.692649209307,
            -1.41421269582,
            1.47556579897,
            1.49593528879,
            -3.373801679,
        ],
    ),
    "survival_clayton": (
        [2.0],
        0.5,
        [
            0.392719999389,
            0.618733507154,
            -2.46241899366,
            1.04007707899,
            2.08654384154,
            -12.7138967733,
        ],
    ),
    "survival_gumbel": (
        [2.0],
        0.5,
        [
            0.416055579091,
            0.74991741667,
            -1.20236218868,
            2.90204074366,
            2.02718035521,
            -8.70370017396,
        ],
    ),
}
# pyvinecopulib 1.0.1's likelihood of the ranked returns, at its maximum by Nelder-Mead.
MAXIMA = {
    "gaussian": ([0.900816994345], 4189.56800987),
    "t": ([0.912216722853, 3.62329365747], 4539.51791074),
    "clayton": ([3.37557065951], 3447.98738114),
    "gumbel": ([3.51896183713], 4258.52099142),
    "frank": ([13.2811872692], 4122.06600754),
    "survival_clayton": ([3.43272563338], 3503.11346295),
    "survival_gumbel": ([3.48990346197], 4219.08776137),
}

CASES = [
    *[("clayton", d, [theta]) for d, theta in [(2, 0.01), (2, 30), (3, 2), (4, 0.7)]],
    *[("gumbel", d, [theta]) for d, theta in [(2, 1.01), (2, 20), (3, 2), (4, 1.4)]],
    *[("frank", 2, [theta]) for theta in (-80, -3, -1e-7, 0, 1e-3, 0.3, 150)],
    *[("frank", d, [theta]) for d, theta in [(3, 0.1), (3, 40), (4, 5)]],
    ("survival_clayton", 3, [1.5]),
    ("survival_gumbel", 3, [1.5]),
    ("gaussian", 2, [-0.8]),
    ("gaussian", 4, [0.5, 0.3, -0.2, 0.4, 0.1, 0.25]),
    ("t", 2, [0.9, 2.2]),
    ("t", 2, [-0.3, 60]),
    ("t", 4, [0.5, 0.3, -0.2, 0.4, 0.1, 0.25, 5]),
]


def copula(family, d=2):
    parts = [
        MarginParts(series, MarginSettings(innovations="t", joint=False)) for series in "abcd"[:d]
    ]
    return resolve_name(FAMILIES[family])(parts)


def margins(tails):
    return [SimpleNamespace(output=np.array(row)[None]) for row in tails]


def log_density(stage, params, tails):
    """At each column of `tails`, as a batch of samples of one."""
    inputs = [SimpleNamespace(output=np.array(row)[:, None]) for row in tails]
    batch = np.tile(params, (tails.shape[1], 1)).astype(float)
    return stage.derivatives(batch, inputs, np.ones((1, 1))).value


def maximum(stage, tails):
    inputs, weights = margins(tails), np.ones((1, tails.shape[1]))
    start = stage.starts(inputs)
    params, _ = stage.solve(start, inputs, weights, FIT, 0 * start[0])
    return params[0], stage.derivatives(params, inputs, weights)


def archimedean_density(family, theta, u):
    """The generator's d-th derivative, times the slopes of its inverse."""
    theta, exp, log = mpmath.mpf(theta or 1e-20), mpmath.exp, mpmath.log
    generator, inverse = {
        "clayton": (lambda t: (1 + t) ** (-1 / theta), lambda v: v**-theta - 1),
        "gumbel": (lambda t: exp(-(t ** (1 / theta))), lambda v: (-log(v)) ** theta),
        "frank": (
            lambda t: -log(1 + (exp(-theta) - 1) * exp(-t)) / theta,
            lambda v: -log((exp(-theta * v) - 1) / (exp(-theta) - 1)),
        ),
    }[family.removeprefix("survival_")]
    u = [1 - mpmath.mpf(v) if family.startswith("survival") else mpmath.mpf(v) for v in u]
    total = sum(map(inverse, u))
    outer = mpmath.diff(generator, total, len(u), h=total * 1e-20)
    return float(log(outer * mpmath.fprod(mpmath.diff(inverse, v) for v in u)))


def independent_density(family, params, u):
    if family not in ("gaussian", "t"):
        with mpmath.workdps(150):
            return np.array([archimedean_density(family, params[0], point) for point in u.T])
    matrix = np.zeros((len(u), len(u)))
    matrix[np.triu_indices(len(u), 1)] = params[:-1] if family == "t" else params
    matrix += matrix.T + np.eye(len(u))
    if family == "t":
        margin, joint = stats.t(params[-1]), stats.multivariate_t(shape=matrix, df=params[-1])
    else:
        margin, joint = stats.norm(), stats.multivariate_normal(cov=matrix)
    x = margin.ppf(u)
    return joint.logpdf(x.T) - margin.logpdf(x).sum(axis=0)


@pytest.mark.parametrize("family", FAMILIES)
def test_density_and_tau_match_pyvinecopulib(family):
    params, tau, expected = DENSITIES[family]
    stage = copula(family)
    found = log_density(stage, params, tails_from_logs(np.log(POINTS).T))
    np.testing.assert_allclose(found, expected, rtol=1e-10, atol=1e-10)
    assert stage.functions["copula.kendall_tau"](np.array(params)) == pytest.approx(tau, abs=1e-10)


@pytest.mark.parametrize("family", FAMILIES)
def test_maximum_matches_pyvinecopulib(family, returns):
    u = returns.rank().to_numpy().T / (len(returns) + 1)
    params, at_maximum = maximum(copula(family), tails_from_logs(np.log(u)))
    np.testing.assert_allclose(params, MAXIMA[family][0], rtol=1e-6)
    assert at_maximum.value[0] == pytest.approx(MAXIMA[family][1], abs=1e-6)


@pytest.mark.parametrize(("family", "d", "params"), CASES)
def test_density_and_derivatives_in_any_dimension(family, d, params):
    rng = np.random.default_rng(1)
    u, weights = rng.random((d, 11)), rng.poisson(1.0, 11).astype(float)
    stage, tails = copula(family, d), tails_from_logs(np.log(u))
    expected = independent_density(family, params, u)
    np.testing.assert_allclose(log_density(stage, params, tails), expected, rtol=1e-10, atol=1e-10)
    assert_derivatives(
        stage, margins(tails), params, weights, lambda x: log_density(stage, x, tails)
    )


@pytest.mark.parametrize(("family", "d", "params"), CASES)
def test_samples_are_uniform_and_recover_the_parameters(family, d, params):
    stage = copula(family, d)
    tails = stage.sample(np.array(params, dtype=float), 20_000, np.random.default_rng(2))
    assert min(stats.kstest(u, "uniform").pvalue for u in probabilities(tails)) > 1e-4
    found, at_maximum = maximum(stage, tails)
    errors = np.sqrt(np.diag(np.linalg.inv(-at_maximum.hessian[0])))
    assert (np.abs(found - params) < 4 * errors).all()


@pytest.mark.parametrize("family", FAMILIES)
def test_the_farthest_tails_leave_everything_finite(family):
    # A normal margin gives a residual of 1,000 the log tail -500,000.
    depths = [np.log(2), 3.0, 40.0, 1250.0, 5e5]
    signed = np.r_[depths, np.negative(depths)]
    tails = np.array(np.meshgrid(signed, signed)).reshape(2, -1)
    stage = copula(family)
    for params in (stage.lower, DENSITIES[family][0], stage.upper):
        found = stage.derivatives(
            np.array([params]), margins(tails), np.ones((1, 100)), scores=True
        )
        assert all(np.isfinite(part).all() for part in found)


@pytest.mark.parametrize(
    ("family", "mirror"),
    [
        ("clayton", "survival_clayton"),
        ("gumbel", "survival_gumbel"),
        *[(family, family) for family in ("frank", "gaussian", "t")],
    ],
)
def test_both_tails_are_treated_alike(family, mirror):
    tails = np.array([[-1.0, -50, -800, 30, 900], [2.0, -45, -790, 33, -700]])
    params = DENSITIES[family][0]
    np.testing.assert_allclose(
        log_density(copula(family), params, tails),
        log_density(copula(mirror), params, -tails),
        rtol=1e-11,
    )


@pytest.mark.parametrize(
    ("family", "name", "side"),
    [
        ("clayton", "lower_tail", -1),
        ("survival_clayton", "upper_tail", 1),
        ("gumbel", "upper_tail", 1),
        ("survival_gumbel", "lower_tail", -1),
        ("t", "tail_dependence", -1),
        ("t", "tail_dependence", 1),
    ],
)
def test_tail_dependence_is_the_density_integrated_over_a_far_corner(family, name, side):
    stage, params, corner = copula(family), DENSITIES[family][0], 800.0
    # By symmetry, twice the part where the second tail is the deeper, by `gap`.
    nodes, shares = np.polynomial.legendre.leggauss(60)
    depth, gap = (grid.ravel() for grid in np.meshgrid(15 * (nodes + 1), 15 * (nodes + 1)))
    density = log_density(stage, params, side * (corner + np.array([depth, depth + gap])))
    mass = 2 * 15**2 * np.outer(shares, shares).ravel() @ np.exp(density - corner - 2 * depth - gap)
    assert stage.functions[f"copula.{name}"](np.array(params)) == pytest.approx(mass, abs=1e-9)


@pytest.mark.parametrize("theta", [-20, -0.11, 0.01, 0.099, 0.101, 2, 300])
def test_frank_tau_is_its_debye_integral(theta):
    integral = integrate.quad(lambda t: t / np.expm1(t), 0, theta, epsabs=1e-13)[0]
    tau = copula("frank").functions["copula.kendall_tau"](np.array([theta]))
    assert tau == pytest.approx(1 - 4 / theta + 4 * integral / theta**2, abs=1e-10)


@pytest.mark.parametrize("family", ["gaussian", "t"])
def test_contradictory_correlations_are_outside_the_domain(family):
    stage = copula(family, 3)
    params = [0.9, 0.9, -0.9, 5][: len(stage.parameters)]
    assert np.isnan(log_density(stage, params, np.ones((3, 1)))).all()
