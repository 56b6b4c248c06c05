"""The log-gamma function, with derivatives, for kernels."""

import math

from stageboot.compiled.jet_memory import scalar
from stageboot.compiled.jets import Jet, chain
from stageboot.compiled.jit import inline, subroutine


@subroutine
def polygammas(x: float) -> tuple[float, float]:
    """Digamma and trigamma of x > 0: recurrence up to 12, then their asymptotic series."""
    digamma = trigamma = 0.0
    while 0.0 < x < 12.0:
        inverse = 1.0 / x
        digamma -= inverse
        trigamma += inverse * inverse
        x += 1.0
    r = 1.0 / x
    s = r * r
    series = 1 / 12 - s * (1 / 120 - s * (1 / 252 - s * (1 / 240 - s * (1 / 132))))
    digamma += math.log(x) - 0.5 * r - s * series
    series = 1 / 6 - s * (1 / 30 - s * (1 / 42 - s * (1 / 30 - s * (5 / 66))))
    return digamma, trigamma + r + 0.5 * s + r * s * series


@inline
def log_gamma(x: Jet) -> Jet:
    """For a jet that is the same in every lane, such as a function of the parameters."""
    value = scalar(x)
    digamma, trigamma = polygammas(value)
    return chain(x, math.lgamma(value), digamma, trigamma)
