import numpy as np
import pytest

import stageboot as sb
from stageboot.reporting.figures.regions import confidence_curves, region_contours
from stageboot.reporting.figures.style import new_figure


@pytest.fixture(scope="module")
def boot():
    z, w, u, v = np.random.default_rng(0).normal(size=(4, 200))
    data = {"y": z + w + v + u, "x": z + w + v, "z": z, "w": w}
    fit = sb.LinearIv("y ~ 1 + [x ~ z + w]").fit(data)
    return fit.bootstrap(sb.KernelBlock("qs", 2), "moving_average", 499)


@pytest.fixture(scope="module")
def tables(boot):
    return boot.tables()


def test_every_curve_is_drawn_and_named(tables):
    ax = new_figure(3).subplots()
    confidence_curves(ax, tables["confidence_curves"], "x", level=0.9)
    labels = [line.get_label().split()[0] for line in ax.lines]
    assert labels == ["profile", "Gaussian", "integrated", "slice", "90%"]
    with pytest.raises(sb.InputError, match="no curve for 'xx'"):
        confidence_curves(ax, tables["confidence_curves"], "xx")


def test_the_contour_spans_the_profile_intervals(boot, tables):
    ax = new_figure(3).subplots()
    region_contours(ax, tables["region_surface"], levels=[0.9])
    outline = ax.collections[0].get_paths()[0].vertices
    spans = np.column_stack([outline.min(axis=0), outline.max(axis=0)])
    np.testing.assert_allclose(spans, boot.conf_int(0.9), atol=0.01)
