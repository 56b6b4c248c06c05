"""Profiles of a cubic, against closed forms and the connected piece of a fine grid."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import ndimage
from scipy.optimize import brentq

import stageboot as sb
from stageboot.inference.moving_average.basin import Basin
from stageboot.inference.moving_average.sections import Profile, Threshold
from stageboot.inference.moving_average.surfaces import Coordinates, Ellipse, Polynomial

QS = sb.KernelBlock("qs", 3)


def cubic(third, reach=np.inf):
    """x'x and a third derivative, within a square."""
    like = Ellipse(np.zeros(2), np.eye(2))
    like.lower, like.upper = np.full(2, -reach), np.full(2, reach)
    return Polynomial(like, (0.0, np.zeros(2), 2 * np.eye(2), third))


def profile(surface, index, level):
    basin, bounds = Basin(surface), (surface.lower[index], surface.upper[index])
    section = Profile(basin, basin.height, Coordinates(np.array([index])), bounds)
    (found,) = section.below([Threshold(level, 0.0)])
    ((lower, _, upper, _),) = found.rows
    return lower, upper


def test_a_valley_is_closed_below_its_rim_and_open_above():
    third = np.zeros((2, 2, 2))
    third[0, 0, 0] = -0.6
    surface, rim = cubic(third), 400 / 27  # x^2 - x^3 / 10 turns down at 20 / 3.
    assert Basin(surface).rim == pytest.approx(rim, rel=1e-6)

    def root(level, *between):
        return brentq(lambda x: x**2 - x**3 / 10 - level, *between)

    assert_allclose(profile(surface, 0, 14), [root(14, -9, 0), root(14, 0, 20 / 3)], atol=1e-3)
    assert_allclose(profile(surface, 1, 14), [-np.sqrt(14), np.sqrt(14)], atol=1e-3)
    assert_allclose(profile(surface, 0, 15), [root(15, -9, 0), np.inf], atol=1e-3)
    assert profile(surface, 1, 15) == (-np.inf, np.inf)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("share_of_rim", [0.8, 1.5])
def test_profiles_are_the_shadows_of_a_grid(seed, share_of_rim):
    factors = np.random.default_rng(seed).normal(size=(3, 2))
    surface = cubic(np.einsum("ri,rj,rk->ijk", factors, factors, factors), reach=20.0)
    level, axis = share_of_rim * Basin(surface).rim, np.linspace(-20, 20, 801)
    points = np.stack(np.meshgrid(axis, axis, indexing="ij"), axis=-1)
    inside = surface.height(points.reshape(-1, 2)).reshape(801, 801) <= level
    labels = ndimage.label(inside)[0]
    piece = labels == labels[400, 400]
    assert piece[1:-1, 1:-1].sum() < piece.sum() if share_of_rim > 1 else not piece[0].any()
    for index in range(2):
        runs = ndimage.label((inside if share_of_rim > 1 else piece).any(axis=1 - index))[0]
        shadow = axis[runs == runs[400]]
        assert_allclose(profile(surface, index, level), shadow[[0, -1]], atol=0.1)


def test_the_cubic_of_a_year_of_volumes_spills_to_the_bounds(pytestconfig):
    path = pytestconfig.rootpath / "data/sp500_nasdaq.csv"
    volume = sb.read_table(path, "sp500_volume", start="2018-01-01", scale=1e-9)
    fit = sb.Acd(estimator="et", smoothing=QS).fit(volume)
    region = fit.bootstrap(QS, "moving_average", 999, seed=1).region("cubic")
    found = region.intervals()
    assert found["status"].tolist() == ["unbounded", "reaches_bound", "reaches_bound"]
    assert_allclose(found[["lower", "upper"]], [[0, np.inf], [0, 1], [0, 1]], atol=1e-6)
    axes = np.linspace(0, 15, 151), np.linspace(0, 1, 41), np.linspace(0, 1, 41)
    points = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)
    heights = region.height(points.reshape(-1, 3)).reshape(points.shape[:3])
    labels = ndimage.label(heights <= region.critical_value())[0]
    piece = points[labels == labels.flat[np.linalg.norm(points - fit.estimates, axis=3).argmin()]]
    assert_allclose([piece.min(axis=0), piece.max(axis=0)], [[0, 0, 0], [15, 1, 1]])
