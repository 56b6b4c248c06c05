"""The methods of results that print, check and draw.

They reach `reporting` and the diagnostics by name, at the call. This is the one exception to the
order of imports: a job's digest follows import statements, so editing a plot reruns no fit.
"""

from collections.abc import Sequence
from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


def _interactive() -> Any:
    return import_module("stageboot.reporting.interactive")


class FitPresentation:
    """Printing and drawing, for `Fit`. A plot goes on `ax`, or on a new figure, and returns it."""

    model: Any
    n: int
    names: tuple[str, ...]

    def __repr__(self) -> str:
        size = f"{len(self.names):,} parameter{'s' * (len(self.names) != 1)}"
        return f"<Fit of {type(self.model).__name__}: {size}, {self.n:,} observations>"

    def summary(self, level: float = 0.95, *, kind: str | None = None, **sandwich: Any) -> Any:
        """Estimates, standard errors, intervals and warnings, for a terminal or a notebook.

        The arguments are those of `conf_int`.
        """
        return _interactive().fit_summary(self, level, kind, sandwich)

    def plot_periods(self, parameter: str | None = None, *, ax: "Axes | None" = None) -> "Axes":
        """The estimate in each period, of the last stage's first parameter unless told."""
        return _interactive().plot_periods(self, parameter, ax)

    def checks(self) -> "pd.DataFrame":
        """Ljung-Box tests of the residuals and their squares, and a test of uniform transforms."""
        checks = import_module("stageboot.inference.checks")
        return checks.model_checks(self.model.fitted_series(self))

    def plot_volatility(self, series: str | None = None, *, ax: "Axes | None" = None) -> "Axes":
        """The fitted volatility of a series; by default, the first."""
        return _interactive().plot_series("volatility", "volatility", self, [series], ax)

    def plot_residuals(self, series: str | None = None, *, ax: "Axes | None" = None) -> "Axes":
        """The autocorrelations of a series' standardised residuals and of their squares."""
        return _interactive().plot_series("autocorrelation", "residual", self, [series], ax)

    def plot_transforms(
        self, series: str | None = None, against: str | None = None, *, ax: "Axes | None" = None
    ) -> "Axes":
        """A histogram of a series' probability transforms, or a scatter `against` another's."""
        if against is None:
            return _interactive().plot_series("uniformity", "transform", self, [series], ax)
        return _interactive().plot_series(
            "transform_pair", "transform", self, [series, against], ax
        )


class BootstrapPresentation:
    """Printing and drawing, for `Bootstrap`.

    A plot is of one parameter or function, by default the last stage's first parameter. It goes on
    `ax`, or on a new figure, and returns it.
    """

    fit: Any
    scheme: Any
    options: Any
    seed: int
    replications: int
    replicator: Any

    def __repr__(self) -> str:
        size = f"{self.scheme.size_key} {self.replicator.choice.value:.4g}"
        return (
            f"<Bootstrap of {type(self.fit.model).__name__}: {self.options.method}, "
            f"{self.replications:,} replications, {type(self.scheme).__name__} of {size}>"
        )

    def summary(self, level: float = 0.95, kind: str | None = None) -> Any:
        """Estimates, standard errors, intervals, tests and warnings, for a terminal or notebook."""
        return _interactive().bootstrap_summary(self, level, kind)

    def sensitivity(self, lengths: Sequence[float] = (), **settings: Any) -> "pd.DataFrame":
        """Each standard error against the block length or bandwidth, by the fast method.

        The arguments are those of the config's `sensitivity` section.
        """
        module = import_module("stageboot.inference.intervals.sensitivity")
        study = module.Sensitivity(lengths=tuple(lengths), **settings)
        return study.table(self.fit, self.scheme, self.seed, self.options.functions)

    def plot_distribution(
        self, parameter: str | None = None, *, ax: "Axes | None" = None
    ) -> "Axes":
        """The draws against the normal approximation."""
        return _interactive().plot_bootstrap("distribution", self, parameter, ax)

    def plot_intervals(
        self, parameter: str | None = None, level: float = 0.95, *, ax: "Axes | None" = None
    ) -> "Axes":
        """Every kind of interval, beside the naive and sandwich ones."""
        return _interactive().plot_bootstrap("intervals", self, parameter, ax, level)

    def plot_sensitivity(self, parameter: str | None = None, *, ax: "Axes | None" = None) -> "Axes":
        """The standard error against the block length or bandwidth, with the chosen one marked."""
        return _interactive().plot_bootstrap("sensitivity", self, parameter, ax)
