"""The strength of the instruments in a linear model."""

from collections.abc import Mapping

import numpy as np

from stageboot.arrays import Floats
from stageboot.longrun.hac import Hac

_WEAK = 10.0


def first_stage_f(endogenous: Floats, exogenous: Floats, excluded: Floats) -> Floats:
    """The effective F under HAC of each endogenous regressor. Arguments have a row per series.

    It is the sum of squares that the instruments explain, over what noise alone would give
    (Montiel Olea and Pflueger, 2013). Among several regressors, each is first cleared of the
    others, and so are the instruments (Sanderson and Windmeijer, 2016).
    """
    basis = np.linalg.qr(np.vstack([exogenous, excluded]).T)[0]
    n, q = basis.shape
    own = basis[:, len(exogenous) :]
    explained = endogenous @ own
    noise = endogenous - endogenous @ basis @ basis.T
    found = np.empty(len(endogenous))
    for j in range(len(found)):
        others = np.arange(len(found)) != j
        span, triangle = np.linalg.qr(explained[others].T)
        slopes = np.linalg.solve(triangle, explained[j] @ span)
        clear = np.eye(len(span)) - span @ span.T
        terms = own * (noise[j] - slopes @ noise[others])[:, None]
        variance = np.trace(clear @ Hac().estimate(terms).total) * n / (n - q)
        found[j] = np.sum((clear @ explained[j]) ** 2) / variance if variance > 0 else np.inf
    return found


def cautions(statistics: Mapping[str, float]) -> list[str]:
    """From the F of each endogenous regressor."""
    given = ", given the other endogenous regressors," if len(statistics) > 1 else ""
    return [
        f"the instruments are weak for {name!r}: its first-stage F under HAC{given} is {f:.2f}, "
        f"below {_WEAK:g}. The estimates may be biased and the usual intervals far too short. "
        'Find stronger instruments, or quote the set from method="moving_average", which tests '
        "the moments at each value of the parameters and may be unbounded."
        for name, f in statistics.items()
        if f < _WEAK
    ]
