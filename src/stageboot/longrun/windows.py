"""Kernels that weight autocovariances (HAC), and kernels that smooth the terms themselves.

Each has an `order` q and a `constant` c: the bandwidth with the least mean squared error is
``c (alpha(q) n)^(1 / (2q + 1))`` (Andrews, 1991). A smoothing kernel takes both from the HAC
kernel that it induces, which is its own normalised autocorrelation (Smith, 2011).
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from stageboot.arrays import Floats
from stageboot.errors import InputError
from stageboot.lazy import special
from stageboot.longrun.smoothing import autocovariance_sums

HacKernelName = Literal["bartlett", "parzen", "qs"]
SmoothingKernelName = Literal["truncated", "triangular", "qs", "taper"]

_QS_FREQUENCY = 6 * math.pi / 5
_QS_HEIGHT = math.sqrt(5 * math.pi / 8)
_TAPER_RAMP = 0.43


@dataclass(frozen=True)
class Kernel:
    """An even function `weights(x)` that is zero where |x| exceeds `support`."""

    weights: Callable[[Floats], Floats]
    support: float
    order: int
    constant: float

    def lag_weights(self, bandwidth: float, n: int) -> Floats:
        """The weights at lags 0, 1, ... below n, without trailing zeros.

        A bandwidth of 0, which a rule gives when it finds no dependence, leaves lag 0 alone.
        """
        if not 0 <= bandwidth < math.inf:
            raise InputError(f"a bandwidth must be finite and not negative, but is {bandwidth}.")
        if bandwidth < 1e-12:
            return self.weights(np.zeros(1))
        last_lag = int(min(self.support * bandwidth, n - 1))
        weights = self.weights(np.arange(last_lag + 1) / bandwidth)
        return weights if weights[-1] else weights[:-1]


@dataclass(frozen=True)
class HacKernel(Kernel):
    """Weights for autocovariances. Newey and West's pilot lag grows as n to the `pilot_rate`."""

    pilot_rate: float


@dataclass(frozen=True)
class SmoothingKernel(Kernel):
    """Weights for a moving sum. `k1` and `k2` are the integrals of the kernel and its square."""

    k1: float
    k2: float

    def window(self, bandwidth: float, n: int) -> Floats:
        """The weights at lags -H..H, where H < n. They are not normalised."""
        return mirrored(self.lag_weights(bandwidth, n))


def mirrored(lag_weights: Floats) -> Floats:
    """The window at lags -H..H, from its weights at lags 0..H."""
    return np.concatenate((lag_weights[:0:-1], lag_weights))


def induced_lag_weights(window: Floats, n: int) -> Floats:
    """The HAC weights that smoothing induces: the window's autocorrelation at lags 0, 1, ..."""
    sums = autocovariance_sums(window[None, :], min(len(window), n) - 1)[0]
    return sums / sums[0]


def _box(x: Floats) -> Floats:
    return np.where(np.abs(x) <= 1, 1.0, 0.0)


def _triangle(x: Floats) -> Floats:
    return np.maximum(1.0 - np.abs(x), 0.0)


def _trapezoid(x: Floats) -> Floats:
    """The optimal taper of Paparoditis and Politis (2001), centred on 0."""
    return np.minimum(np.maximum(0.5 - np.abs(x), 0.0) / _TAPER_RAMP, 1.0)


def _parzen(x: Floats) -> Floats:
    return 2 * _triangle(x) ** 3 - _triangle(2 * x) ** 3


def _quadratic_spectral(x: Floats) -> Floats:
    z = _QS_FREQUENCY * np.abs(x)
    # Near 0 the closed form cancels, and its series takes over.
    far, square = np.maximum(z, 0.03), z * z
    closed_form = 3 * (np.sin(far) / far - np.cos(far)) / (far * far)
    return np.where(z < 0.03, 1 - square / 10 + square * square / 280, closed_form)


def _bessel(x: Floats) -> Floats:
    """The kernel that induces the quadratic spectral one (Smith, 2011, example 2.3)."""
    away_from_zero = np.maximum(np.abs(x), 1e-100)
    return _QS_HEIGHT * special.j1(_QS_FREQUENCY * away_from_zero) / away_from_zero


HAC_KERNELS: dict[str, HacKernel] = {
    "bartlett": HacKernel(_triangle, support=1, order=1, constant=1.1447, pilot_rate=2 / 9),
    "parzen": HacKernel(_parzen, support=1, order=2, constant=2.6614, pilot_rate=4 / 25),
    "qs": HacKernel(
        _quadratic_spectral, support=math.inf, order=2, constant=1.3221, pilot_rate=2 / 25
    ),
}

# The first two induce the Bartlett and Parzen kernels at twice their own bandwidth.
SMOOTHING_KERNELS: dict[str, SmoothingKernel] = {
    "truncated": SmoothingKernel(_box, support=1, order=1, constant=1.1447 / 2, k1=2, k2=2),
    "triangular": SmoothingKernel(
        _triangle, support=1, order=2, constant=2.6614 / 2, k1=1, k2=2 / 3
    ),
    "qs": SmoothingKernel(
        _bessel, support=math.inf, order=2, constant=1.3221, k1=2 * _QS_HEIGHT, k2=2 * math.pi
    ),
    "taper": SmoothingKernel(
        _trapezoid,
        support=0.5,
        order=2,
        constant=2.5513,
        k1=1 - _TAPER_RAMP,
        k2=1 - 4 * _TAPER_RAMP / 3,
    ),
}
