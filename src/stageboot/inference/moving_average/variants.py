"""The refinements of the statistic that La Vecchia, Moor and Scaillet propose but do not try."""

from collections.abc import Sequence

import numpy as np

from stageboot.arrays import Floats, Ints
from stageboot.estimation.moments.function import Moments
from stageboot.inference.moving_average.options import VarianceAt
from stageboot.inference.moving_average.statistic import MomentStatistic
from stageboot.inference.moving_average.surfaces import Derivatives
from stageboot.longrun.smoothing import smooth
from stageboot.longrun.windows import mirrored
from stageboot.resampling.resampler import Resampler

# A moment is redundant if others explain all but this share of its variance.
_UNEXPLAINED = 1e-12
_LARGEST_ROOT = 0.97  # As in Andrews and Monahan (1992).
# Weights that are not those of one window can give a negative variance. In each direction it is
# kept above this share of the window's own, which in a large sample changes nothing.
_LEAST_SHARE = 0.5
_STEP = 1e-4  # In standard errors.


def independent_columns(units: Floats) -> Ints:
    """Of units (m, q), those whose variation does not follow from the ones before them."""
    centred = units - units.mean(axis=0)
    kept: list[int] = []
    for column, values in enumerate(centred.T):
        basis = np.linalg.qr(centred[:, kept])[0]
        rest = values - basis @ (basis.T @ values)
        if rest @ rest > _UNEXPLAINED * (units[:, column] @ units[:, column]):
            kept.append(column)
    return np.array(kept, dtype=np.int64)


class Combined(Moments):
    """Some of the moments, less `lagged` (r, r) times their values one row earlier.

    The first row follows the last, so that their sum is exactly (I - lagged) times the plain one.
    """

    def __init__(self, plain: Moments, kept: Ints, lagged: Floats | None = None) -> None:
        self.plain, self.kept, self.lagged, self.n = plain, kept, lagged, plain.n
        self.conditions = tuple(plain.conditions[index] for index in kept)
        self.adopt(plain)

    def values(self, params: Floats) -> Floats:
        return self._combined(self.plain.values(params))

    def jacobian(self, params: Floats) -> Floats:
        return self._combined(self.plain.jacobian(params))

    def starts(self) -> Floats:
        return self.plain.starts()

    def _combined(self, terms: Floats) -> Floats:
        terms = terms[..., self.kept, :]
        return terms if self.lagged is None else terms - self.lagged @ np.roll(terms, 1, axis=-1)


def prewhitened(moments: Moments, estimates: Floats) -> Moments:
    """The residuals of a VAR(1) that is fitted at the estimates.

    Recolouring would multiply their mean and their variance's root by one matrix, so it cancels in
    the statistic. A VAR at each tested value would take a wrong mean for a unit root.
    """
    terms = moments.values(estimates[None])[0].T
    basis, factor = np.linalg.qr(terms - terms.mean(axis=0))
    left, roots, right = np.linalg.svd(basis[1:].T @ basis[:-1])
    capped = left * np.minimum(roots, _LARGEST_ROOT) @ right
    lagged = np.linalg.solve(factor, capped.T @ factor).T
    return Combined(moments, np.arange(len(lagged)), lagged)


class _Reweighted(MomentStatistic):
    """Omega has other weights on the autocovariances than the scheme's window gives."""

    def _sum_variance(self, terms: Floats) -> Floats:
        """That (B, q, q) of the sum of terms (B, q, n), which need not be definite."""
        raise NotImplementedError

    def _precision(self, terms: Floats, units: Floats, *, centred: bool) -> Floats:
        usual = super()._precision(terms, units, centred=centred)
        if centred:
            terms = terms - terms.mean(axis=2, keepdims=True)
        # Omega is the variance of one unit, and the sample is worth `worth` of them.
        share = self._resampler.unit_weight / self._moments.n
        own = self._sum_variance(terms) * (self.worth * share**2)
        defined = np.isfinite(usual).all(axis=(1, 2))
        root = np.linalg.cholesky(_symmetric(usual[defined]))
        shares, axes = np.linalg.eigh(root.mT @ own[defined] @ root)
        axes = root @ axes
        usual[defined] = axes / np.maximum(shares, _LEAST_SHARE)[:, None] @ axes.mT
        return usual

    def derivatives(self, theta: Floats) -> Derivatives:
        """The gradient is differenced, and the Hessian is that of Gauss and Newton."""
        heights, _, hessians = super().derivatives(theta)
        sizes = np.sqrt(np.abs(np.diagonal(hessians, axis1=1, axis2=2)))
        moves = (_STEP / np.where(sizes > 0, sizes, np.nan))[:, :, None] * np.eye(theta.shape[1])
        ends = np.clip([theta[:, None] + moves, theta[:, None] - moves], self.lower, self.upper)
        up, down = self.height(ends.reshape(-1, theta.shape[1])).reshape(2, *theta.shape)
        return heights, (up - down) / np.diagonal(ends[0] - ends[1], axis1=1, axis2=2), hessians


class FlatTop(_Reweighted):
    """Trapezoid weights, which are 1 up to half a window's worth of lags and 0 at twice that."""

    @property
    def ceiling(self) -> float:
        return self.worth / 1.5  # These weights add up to that many windows' worth.

    def _sum_variance(self, terms: Floats) -> Floats:
        reach = self._moments.n / self.worth
        weights = np.minimum(2 - 2 * np.arange(reach) / reach, 1.0)
        return _symmetric(terms @ _smoothed(terms, mirrored(weights)).mT)


class OwnBandwidths(_Reweighted):
    """Each moment is smoothed by a window of its own, and so are the draws' units."""

    def __init__(
        self,
        moments: Moments,
        estimates: Floats,
        resampler: Resampler,
        variance_at: VarianceAt,
        windows: Sequence[Floats],
    ) -> None:
        reach = max(map(len, windows))
        self._windows = np.array([np.pad(one, (reach - len(one)) // 2) for one in windows])
        super().__init__(moments, estimates, resampler, variance_at)
        self.units = self._each_smoothed(moments.values(estimates[None]))[0].T

    def _sum_variance(self, terms: Floats) -> Floats:
        # Two unlike windows overlap less than either does with itself, which this undoes.
        smoothed = self._each_smoothed(terms)
        return smoothed @ smoothed.mT / (self._windows @ self._windows.T)

    def _each_smoothed(self, terms: Floats) -> Floats:
        rows = [_smoothed(terms[:, i], window) for i, window in enumerate(self._windows)]
        return np.stack(rows, axis=1)


def _smoothed(terms: Floats, window: Floats) -> Floats:
    return smooth(terms.reshape(-1, terms.shape[-1]).T, window).T.reshape(terms.shape)


def _symmetric(matrices: Floats) -> Floats:
    return (matrices + matrices.mT) / 2
