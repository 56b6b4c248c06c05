import math

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats

from stageboot.compiled.tracing import running
from stageboot.compiled.tracing.program import OBJECTIVE, Program, Recursion
from stageboot.compiled.tracing.running import Compiled, paths
from stageboot.compiled.tracing.symbols import CannotCompile

UNARY = [
    *(np.exp, np.expm1, np.exp2, np.log, np.log1p, np.log2, np.log10, np.sqrt, np.cbrt, np.square),
    *(np.sin, np.cos, np.tan, np.arcsin, np.arccos, np.arctan, np.reciprocal, np.abs),
    *(np.sinh, np.cosh, np.tanh, np.arcsinh, np.arctanh, lambda x: np.arccosh(1 + x)),
    *(special.expit, special.logit, special.ndtr, special.erf, special.gammaln),
    lambda x: x**3 + x**-1.5 + x**0.3 + 2**x + x**x + np.hypot(x, 2) + np.logaddexp(x, 0.5),
    lambda x: np.clip(x, 0.3, 0.6) + np.where((x > 0.2) & ~(x >= 0.7) | (x == 9), x * x, -x),
    lambda x: np.maximum(x, 0.55) * np.minimum(x, 0.4) * np.sign(x - 0.45) * (x != 3),
]


def compiled(step, names, order=2, initial=lambda p: {}, shared=True, averaged=None):
    program = Program(Recursion(step, initial, averaged), names, len(names), {"x": shared})
    return Compiled(program, order)


@pytest.mark.parametrize("function", UNARY)
def test_a_function_and_its_derivatives_equal_numpys(function):
    run = compiled(lambda p, state, row: ({OBJECTIVE: function(p["a"] * row["x"])}, {}), ["a"])
    points, h = np.linspace(0.11, 0.89, 9), 1e-4
    value, slope, curvature = run(points[:, None], [np.ones(1)], np.ones(1), record=False).totals.T
    up, down = function(points + h), function(points - h)
    assert_allclose(value, function(points), rtol=1e-12, atol=1e-13)
    assert_allclose(slope, (up - down) / (2 * h), rtol=1e-5, atol=1e-6)
    assert_allclose(curvature, (up + down - 2 * function(points)) / h**2, rtol=1e-5, atol=1e-5)


def coupled(p, state, row):
    u, v, x = state["u"], state["v"], row["x"]
    following = {"u": np.tanh(p["a"] * u + v * x), "v": p["b"] * u * v + p["c"] * np.sin(x + v)}
    return {OBJECTIVE: -((x - u * p["c"]) ** 2) * np.exp(u * v)}, following


def squares(p, state, row):
    return {"mean": (row["x"] - p["a"]) ** 2}, {}


def start(p):
    return {"u": np.log(p["mean"]) * p["b"], "v": 0.2}


def plain_terms(point, x):
    p = dict(zip("abc", point, strict=True))
    state, terms = start(p | {"mean": np.mean((x - p["a"]) ** 2)}), []
    for value in x:
        found, state = coupled(p, state, {"x": value})
        terms.append(found[OBJECTIVE])
    return np.array(terms)


def test_two_states_and_a_presample_mean_are_differentiated_exactly():
    rng, point, h = np.random.default_rng(0), np.array([0.5, 0.3, 0.7]), 1e-4
    x, weights = rng.normal(size=40), rng.random(40)
    run = compiled(coupled, list("abc"), initial=start, averaged=Recursion(squares))
    found = run(point[None], [x], weights, record=True)

    def scores(at):
        return np.array([plain_terms(at + m, x) - plain_terms(at - m, x) for m in h * np.eye(3)])

    hessian = np.array([scores(point + m) - scores(point - m) for m in h * np.eye(3)]) @ weights
    expected = [plain_terms(point, x) @ weights, *scores(point) @ weights / (2 * h)]
    expected += [*hessian[np.triu_indices(3)] / (2 * h) ** 2]
    assert_allclose(found.totals[0], expected, rtol=1e-5)
    assert_allclose(found.records[0], scores(point) / (2 * h), rtol=1e-5, atol=1e-7)


def test_a_replicate_is_the_same_in_any_lane():
    rng = np.random.default_rng(1)
    points, (x, weights) = rng.random((19, 3)), rng.normal(size=(2, 19, 30))
    run = compiled(coupled, list("abc"), initial=start, shared=False, averaged=Recursion(squares))
    together = run(points, [x], weights, record=False).totals
    for b in range(19):
        assert_array_equal(
            run(points[[b]], [x[[b]]], weights[[b]], record=False).totals[0], together[b]
        )


def test_other_numbers_share_the_code_and_another_formula_does_not(monkeypatch, tmp_path):
    monkeypatch.setattr(running, "writable_root", lambda: tmp_path)
    monkeypatch.setattr(running, "_LOADED", {})

    def run(helper):
        recursion = Recursion(lambda p, state, row: ({"y": helper(row["x"])}, {}))
        return paths(recursion, {}, {"x": np.ones(2)}, ["y"])["y"][0, 0]

    assert (run(lambda x: x * 0.123), run(lambda x: x * 0.456)) == (0.123, 0.456)
    (file,) = (tmp_path / "recursions").iterdir()
    assert run(lambda x: x + 0.123) == 1.123
    file.write_bytes(file.read_bytes()[:200])  # As after a crash.
    running._LOADED.clear()
    assert run(lambda x: x * 0.789) == 0.789


@pytest.mark.parametrize(
    ("function", "advice"),
    [
        (lambda x: x if x > 0 else -x, "np.where"),
        (lambda x: max(x, 0), "np.maximum"),
        (math.log, r"np.log\(x\) for math.log"),
        (special.j0, "'j0'.*tanh"),
        (np.cumsum, "'cumsum'"),
        (lambda x: x * np.ones(3), "series="),
        (stats.norm.logpdf, "a step"),
    ],
)
def test_what_cannot_be_compiled_is_told_what_to_write(function, advice):
    with pytest.raises(CannotCompile, match=advice):
        compiled(lambda p, state, row: ({OBJECTIVE: function(row["x"])}, {}), ["a"])
