"""Heteroskedasticity and autocorrelation consistent (HAC) estimates of a long-run variance."""

from typing import Annotated, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, NonNegativeFloat, NonNegativeInt, field_validator, model_validator

from stageboot.arrays import Floats
from stageboot.errors import EstimationError, InputError
from stageboot.longrun.bandwidth import by_rule, newey_west, require_finite
from stageboot.longrun.smoothing import smooth
from stageboot.longrun.windows import HAC_KERNELS, HacKernelName, mirrored
from stageboot.settings import Settings, Spelled

# Recolouring multiplies a variance by the inverse square of a root's distance from 1.
_NEAREST_UNIT_ROOT = 1e-4


class LongRun(NamedTuple):
    """The (k, k) variance of the terms' sum, and its bandwidth (0 where there is no kernel)."""

    total: Floats
    bandwidth: float


def weighted_autocovariances(terms: Floats, lag_weights: Floats) -> Floats:
    """The sum over lags j of both signs of ``w[|j|] sum_t u[t] u[t - j]'``, not divided by n."""
    total = terms.T @ smooth(terms, mirrored(lag_weights[: len(terms)]))
    return (total + total.T) / 2


def weighted_variances(terms: Floats, lag_weights: Floats) -> Floats:
    """The diagonal of `weighted_autocovariances`."""
    return np.einsum("tk,tk->k", terms, smooth(terms, mirrored(lag_weights[: len(terms)])))


class Hac(Settings):
    """How to estimate the long-run variance of scores or moments."""

    kernel: Literal[HacKernelName, "none"] = Field(default="bartlett", kw_only=False)
    """The weights on autocovariances. `none` gives the plain outer product."""

    bandwidth: (
        Annotated[float, Field(gt=0, strict=True)]
        | Literal["auto", "andrews", "newey_west", "flat_top", "politis_romano"]
    ) = Field(default="auto", kw_only=False)
    """A number or a rule. `auto` is the larger of Andrews' rule and Politis and White's.
    Bartlett weights are 1 - lag / bandwidth, so Newey and West's L lags are a bandwidth of
    L + 1. `flat_top` is Parente and Smith's rule, held between 1 and a tenth of the sample;
    `politis_romano` is the same with a window that widens with the dependence."""

    prewhiten: NonNegativeInt = 0
    """The order of a VAR that is removed first and restored afterwards; 0 for none."""

    prewhiten_cap: Annotated[float, Field(gt=0, lt=1)] | None = None
    """The largest singular value allowed in a VAR(1)'s matrix; Andrews and Monahan use 0.97.
    Whether it binds depends on the columns' units."""

    standardize: bool = True
    """Scale each column to unit variance for the bandwidth rule, so that units do not matter."""

    column_weights: Spelled[tuple[NonNegativeFloat, ...] | None, list] = None  # type: ignore[assignment]
    """Each column's weight in the bandwidth rule; 0 leaves it out. Equal by default."""

    centre: bool = False
    """Subtract each column's mean first."""

    @field_validator("column_weights")
    @classmethod
    def _some_weight(cls, weights: tuple[float, ...] | None) -> tuple[float, ...] | None:
        if weights is not None and not any(weights):
            raise ValueError("at least one weight must be positive.")
        return weights

    @model_validator(mode="after")
    def _cap_needs_one_lag(self) -> Self:
        if self.prewhiten_cap is not None and self.prewhiten != 1:
            raise ValueError(f"prewhiten_cap needs prewhiten to be 1, but it is {self.prewhiten}.")
        return self

    @property
    def kernel_name(self) -> str:
        return self.kernel

    def estimate(self, terms: Floats, guide: Floats | None = None) -> LongRun:
        """The variance of the sum of the (n, k) `terms`.

        The bandwidth rule, with its `column_weights`, runs on the (n, j) `guide` if one is given.
        """
        residuals, recolour = self._whitened(terms)
        if self.kernel == "none":
            bandwidth, lag_weights = 0.0, np.ones(1)
        else:
            if isinstance(self.bandwidth, str):
                bandwidth = self._by_rule(residuals if guide is None else self._whitened(guide)[0])
            else:
                bandwidth = self.bandwidth
            lag_weights = HAC_KERNELS[self.kernel_name].lag_weights(bandwidth, len(residuals))
        if recolour is not None:
            residuals = residuals @ recolour
        return LongRun(weighted_autocovariances(residuals, lag_weights), bandwidth)

    def _whitened(self, terms: Floats) -> tuple[Floats, Floats | None]:
        terms = np.asarray(terms, dtype=float)
        if terms.ndim != 2 or len(terms) == 0:
            raise InputError(f"terms must have shape (n, k) with n > 0, but have {terms.shape}.")
        require_finite(terms)
        if self.centre:
            # Taking off the first row beforehand leaves a constant column exactly 0.
            terms = terms - terms[0]
            terms -= terms.sum(axis=0) / len(terms)
        if not self.prewhiten:
            return terms, None
        return _prewhitened(terms, self.prewhiten, self.prewhiten_cap)

    def _by_rule(self, terms: Floats) -> float:
        kernel, weights = HAC_KERNELS[self.kernel_name], self.column_weights
        if self.bandwidth == "newey_west":
            return newey_west(
                terms,
                kernel,
                standardize=self.standardize,
                column_weights=weights,
                prewhitened=self.prewhiten,
            )
        rules = ("andrews", "politis_white") if self.bandwidth == "auto" else (str(self.bandwidth),)
        return max(by_rule(rule, terms, kernel, self.standardize, weights) for rule in rules)


def _prewhitened(terms: Floats, order: int, cap: float | None) -> tuple[Floats, Floats]:
    """The residuals of a VAR without intercept, and the matrix that recolours their rows.

    That matrix is ``inv(I - A)'``, with A the sum of the VAR's coefficient matrices (Andrews and
    Monahan, 1992). Columns are scaled for the fit, and one of zeros gets zero coefficients.
    """
    n, k = terms.shape
    norms = np.sqrt(np.einsum("tk,tk->k", terms, terms))
    columns = np.count_nonzero(norms)
    if n - order <= order * columns:
        raise EstimationError(
            f"prewhitening {columns} columns by a VAR({order}) needs more than "
            f"{order * (columns + 1)} observations, but there are {n}. Lower prewhiten."
        )
    scales = np.where(norms > 0, norms, 1.0)
    scaled = terms / scales
    lagged = np.concatenate([scaled[order - lag : n - lag] for lag in range(1, order + 1)], axis=1)
    coefficients = np.linalg.lstsq(lagged, scaled[order:])[0]
    coefficients[np.tile(norms == 0, order)] = 0.0
    if cap is not None:
        units = scales / scales[:, None]
        left, singular_values, right = np.linalg.svd(coefficients * units)
        coefficients = (left * np.minimum(singular_values, cap)) @ right / units
    gap = np.eye(k) - coefficients.reshape(order, k, k).sum(axis=0)
    distance = np.abs(np.linalg.eigvals(gap)).min(initial=np.inf)
    if distance < _NEAREST_UNIT_ROOT:
        raise EstimationError(
            f"the prewhitening VAR({order}) has a root within {distance:.1g} of 1, so I - A is "
            "nearly singular and cannot be inverted. Look for a constant or trending score or "
            "moment, or set prewhiten to 0."
        )
    residuals = (scaled[order:] - lagged @ coefficients) * scales
    return residuals, np.linalg.inv(gap) * scales / scales[:, None]
