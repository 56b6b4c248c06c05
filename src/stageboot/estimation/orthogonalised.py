"""Regressions on columns that are distinct but almost parallel, such as a year and its square.

Cross-products square the condition number. So the regressors are written as X = U' Z, with Z
orthogonal and U unit upper-triangular, and the stage works on Z, whose coefficients are U beta.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from stageboot.arrays import Floats, Ints
from stageboot.compiled.linalg import inverted
from stageboot.errors import InputError
from stageboot.estimation.singular import CENTRING, dependent_columns, least_singular_value
from stageboot.estimation.stage import Derivatives, Effort, Inputs, Stage

# Least singular values of the scaled cross-products.
_INACCURATE = 1e-8  # The normal equations have lost half their digits.
_NOT_INVERTIBLE = 2e-11  # The sandwich would call the Hessian singular.
# The same of the scaled regressors themselves, and of those net of the intercept.
_ROUNDING = 1e-10
_COLLINEAR = 1e-7


class Basis(NamedTuple):
    columns: Floats
    """Z (k, n)."""
    triangle: Floats
    """U (k, k)."""
    severe: bool
    """Whether the Hessian in beta cannot be inverted."""

    def regressors(self) -> Floats:
        return self.triangle.T @ self.columns


def stable_stage(build: Callable[[Floats], Stage], regressors: Floats) -> Stage:
    """`build(regressors)`, or its equal on a better basis. It must read no earlier stage."""
    basis = _basis(regressors, _INACCURATE)
    return build(regressors) if basis is None else Orthogonalised(build, basis)


def require_centred(regressors: Floats, names: Sequence[str], what: str) -> None:
    """Refuse, for `what` cannot take them, regressors that only a better basis could tell apart."""
    if _basis(regressors, _NOT_INVERTIBLE) is not None:
        raise _uncentred(regressors, names, what)


class Orthogonalised(Stage):
    """`build(Z)`, a stage on Z, with its parameters turned back into those of X.

    In a severe case the gradient and the scores stay those of Z, rescaled, and `hessian` is their
    Jacobian in beta. They have the same root and the same sandwich, but are not the derivatives of
    `value`: whatever needs those must first call `require_gradient`.
    """

    def __init__(self, build: Callable[[Floats], Stage], basis: Basis) -> None:
        inner = build(basis.columns)
        self.name, self.parameters, self.iterates = inner.name, inner.parameters, inner.iterates
        self.lower, self.upper = inner.lower, inner.upper
        self.inner, self._build, self._basis = inner, build, basis
        squares = np.vecdot(basis.columns, basis.columns)
        shrinkage = np.sqrt(squares / (squares @ basis.triangle**2))
        self.typical = inner.typical * shrinkage
        self._back = inverted(basis.triangle[None])[0]
        self._mix = np.diag(1 / shrinkage) if basis.severe else basis.triangle.T
        self._unmix = np.diag(shrinkage) if basis.severe else self._back.T

    def solve(
        self, start: Floats, inputs: Inputs, weights: Floats, effort: Effort, drift: Floats
    ) -> tuple[Floats, Ints]:
        drift = _times(self._unmix, drift)
        found, status = self.inner.solve(self._turned(start), inputs, weights, effort, drift)
        return _times(self._back, found), status

    def derivatives(
        self, params: Floats, inputs: Inputs, weights: Floats, *, scores: bool = False
    ) -> Derivatives:
        found = self.inner.derivatives(self._turned(params), inputs, weights, scores=scores)
        hessian = self._mix @ found.hessian @ self._basis.triangle
        terms = None if found.scores is None else np.einsum("ij,bjt->bit", self._mix, found.scores)
        return Derivatives(found.value, _times(self._mix, found.gradient), hessian, terms)

    def output(self, params: Floats, inputs: Inputs) -> Floats:
        return self.inner.output(self._turned(params), inputs)

    def dispersion(self, params: Floats, inputs: Inputs, weights: Floats) -> float:
        return self.inner.dispersion(self._turned(params), inputs, weights)

    def information_roots(self, params: Floats, inputs: Inputs) -> Floats | None:
        roots = self.inner.information_roots(self._turned(params), inputs)
        return None if roots is None else self._mix @ roots

    def diagnose(self, params: Floats, inputs: Inputs, weights: Floats) -> str | None:
        if self._basis.severe:
            return self.inner.diagnose(self._turned(params), inputs, weights)
        # The regressors themselves name a cause more exactly than their combinations do.
        return self._build(self._basis.regressors()).diagnose(params, inputs, weights)

    def textbook_variances(self, params: Floats, weights: Floats) -> Floats:
        """The diagonal of the dispersion times inv(-Hessian), for one replicate."""
        hessian = self.inner.derivatives(self._turned(params), [], weights).hessian[0]
        variances = np.vecdot(self._back @ np.linalg.inv(-hessian), self._back)
        return self.dispersion(params, [], weights) * variances

    def require_gradient(self, what: str) -> None:
        if self._basis.severe:
            raise _uncentred(self._basis.regressors(), self.parameters, what)

    def _turned(self, params: Floats) -> Floats:
        return _times(self._basis.triangle, params)


def _times(matrix: Floats, vectors: Floats) -> Floats:
    """Without BLAS, so that no row depends on its batch."""
    return (vectors[..., None, :] * matrix).sum(axis=-1)


def _uncentred(regressors: Floats, names: Sequence[str], what: str) -> InputError:
    columns = dependent_columns(regressors @ regressors.T, names)
    return InputError(f"the terms {columns} are too nearly collinear for {what}. {CENTRING}")


@np.errstate(all="ignore")
def _basis(regressors: Floats, limit: float) -> Basis | None:
    """None if the regressors need no better basis, or are truly collinear and have none."""
    least = least_singular_value(regressors @ regressors.T)
    if not least < limit:
        return None
    columns, triangle = np.array(regressors, dtype=float), np.eye(len(regressors))
    squares = np.empty(len(columns))
    for j, column in enumerate(columns):
        for _ in range(2):  # Gram-Schmidt's second pass removes the rounding of its first.
            shares = np.einsum("it,t->i", columns[:j], column) / squares[:j]
            column -= np.einsum("i,it->t", shares, columns[:j])
            triangle[:j, j] += shares
        squares[j] = np.einsum("t,t", column, column)
        if not squares[j] > 0:
            return None
    root = np.sqrt(squares)[:, None] * triangle
    skip = int(np.ptp(regressors[0]) == 0)
    for part, threshold in ((root, _ROUNDING), (root[skip:, skip:], _COLLINEAR)):
        if np.linalg.svdvals(part / np.linalg.norm(part, axis=0))[-1] < threshold:
            return None
    return Basis(columns, triangle, least < _NOT_INVERTIBLE)
