"""A finished moving-average bootstrap, as users hold it."""

import warnings
from typing import Literal

from stageboot.errors import BootstrapWarning
from stageboot.inference.estimate import Wanted
from stageboot.inference.moving_average.options import Rival, Shape
from stageboot.inference.moving_average.region import Region, Side
from stageboot.inference.moving_average.resampled import Regions
from stageboot.inference.options import IntervalKind
from stageboot.lazy import pd
from stageboot.results.bootstrap import Bootstrap, F

_SHAPES_TO_WARN_OF = {
    "empty": "is empty: at this level the moment conditions are rejected at every value",
    "unbounded": "is unbounded: the data do not rule out values however large",
    "disconnected": "is in pieces, of which this is the hull; region().intervals() lists them",
    "failed": "lacks an end, because a minimisation beside it failed",
    "undefined": "is undefined: only a parameter has a slice, and a constant has no interval",
}


class MovingAverageBootstrap(Bootstrap[F]):
    """The result of `fit.bootstrap(method="moving_average")`.

    It draws a statistic, not parameters, so it has regions and intervals but no standard errors.
    """

    _inner: Regions

    def region(self, name: Shape | Rival | None = None) -> Region:
        """A joint confidence region, by default that of the option `region`.

        Parameters
        ----------
        name : str, optional
            `exact`, `cubic` or `quadratic`: the statistic or its expansion, against the draws.
            `chi_square`: the statistic against its limit. `wald`: the HAC ellipse. `block_wald`:
            an ellipse sized by 499 refits on moving blocks of automatic length.
        """
        (found := self._inner.region(name)).fit = self.fit
        return found

    def conf_int(
        self,
        level: float = 0.95,
        kind: IntervalKind | None = None,
        *,
        of: Wanted = None,
        side: Side = "both",
    ) -> "pd.DataFrame":
        """Intervals as columns lower and upper. A set that is not a bounded interval warns.

        Parameters
        ----------
        level : float
        kind : str, optional
            `profile` (the default): every value that the region holds; it is conservative.
            `slice`: the region's cut with the other parameters at their estimates; it is far
            narrower, and ignores their error.
        of : str, list or dict, optional
        side : {"both", "lower", "upper"}
            The limits to compute. The other end of a one-sided interval is the parameter's bound.
        """
        boot, kind = self._inner, kind or "profile"
        table = boot.region().intervals(level, kind, of=boot.spelled_out(of), side=side)
        if caution := boot.too_few_draws(kind, level if side == "both" else 2 * level - 1):
            warnings.warn(caution, BootstrapWarning, stacklevel=2)
        table = table.set_index("parameter")
        first, last = (table[~table.index.duplicated(keep)] for keep in ("first", "last"))
        for name, status in first["status"].items():
            if status in _SHAPES_TO_WARN_OF:
                text = f"the {100 * level:g}% {kind} set of {name!r} {_SHAPES_TO_WARN_OF[status]}."
                warnings.warn(text, BootstrapWarning, stacklevel=2)
        return first[["lower"]].assign(upper=last["upper"])

    def confidence_curves(self, of: Wanted = None) -> "pd.DataFrame":
        """Confidence distributions and two-sided p-values over a range of each parameter.

        The column `curve` is `profile`, `slice`, `integrated` or `gaussian`. `distribution` is
        also the p-value of the hypothesis that the parameter is at most `value`.
        """
        return self._inner.confidence_curves(of)

    def region_surface(
        self, x: str, y: str, kind: Literal["profile", "slice"] = "profile"
    ) -> "pd.DataFrame":
        """P-values on a grid of two parameters, for a contour plot.

        A `profile` minimises the other parameters out, and a `slice` holds them at their estimates.
        """
        return self._inner.region_surface(x, y, kind)
