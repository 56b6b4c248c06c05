"""Notice that a user's function has a pole, or turns round, where the parameters may well lie."""

import numpy as np

from stageboot.data.notes import some
from stageboot.estimation.quantities import Quantities
from stageboot.inference.estimate import Estimate
from stageboot.inference.intervals.first_order import FirstOrder

_STEPS = np.linspace(-1, 1, 41)[:, None]
_LARGEST_FALL = 0.25  # As a share of the robust interval's half.


def pole_cautions(fit: Estimate, quantities: Quantities, level: float) -> list[str]:
    """A warning that names such functions, if there are any."""
    built_in = {id(function) for function in fit.functions.values()}
    names = [
        name
        for name, member in zip(quantities.names, quantities.members, strict=True)
        if not (isinstance(member, int) or id(member) in built_in)
        and _falls(FirstOrder(fit, Quantities({name: member})), level)
    ]
    caution = (
        f"The interval for {some(names)} cannot be trusted: within the parameters' margin of "
        "error, the function has a pole or turns round. Take the interval of what it is made "
        "from, such as a persistence, and transform its ends."
    )
    return [caution] if names else []


def _falls(function: FirstOrder, level: float) -> bool:
    """Move the parameters so that the function, were it linear, would rise through its interval."""
    fit, terms = function.fit, function.influence[:, 0]
    if not (np.isfinite(terms).all() and terms.any()):
        return False
    (reach,) = function.cosines.reach(level)
    influence = fit.released_influence if function.on_bound[0] else fit.influence
    move = np.nan_to_num(reach * terms @ influence / (terms @ terms))
    values = function.quantities.values(np.clip(fit.estimates + _STEPS * move, *fit.bounds))
    values = values[np.isfinite(values)]
    return bool((np.maximum.accumulate(values) - values > _LARGEST_FALL * reach).any())
