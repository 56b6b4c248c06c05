"""How standard errors change with the block length, by the fast bootstrap."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated

import numpy as np
from pydantic import Field

from stageboot.errors import InputError
from stageboot.inference.options import Options
from stageboot.lazy import pd
from stageboot.resampling.schemes import Scheme
from stageboot.settings import Settings

if TYPE_CHECKING:
    from stageboot.inference.estimate import Estimate

_FEWEST_BLOCKS = 8


class Sensitivity(Settings):
    """Each standard error against the block length or bandwidth, by the fast method."""

    lengths: Annotated[tuple[Annotated[float, Field(gt=0)], ...], Field(max_length=100)] = ()
    """The lengths to try, beside the chosen one and twice that. By default, the chosen length
    halved down to 1 and doubled up to an eighth of the sample."""

    replications: Annotated[int, Field(ge=100, le=1_000_000)] = 4000
    """Fast replicates at each length."""

    def table(
        self, fit: "Estimate", scheme: Scheme, seed: int, functions: Mapping[str, str]
    ) -> "pd.DataFrame":
        """Columns parameter, length, std_error, mc_std_error and chosen, shortest length first."""
        from stageboot.inference.intervals.spread import Spread
        from stageboot.inference.methods.staged import Fast

        chosen = scheme.choose(fit.n, fit.rule_columns).value
        quantities, parts = fit.all_quantities(functions), []
        for length in self._grid(fit, scheme, chosen):
            fast = Fast(fit, _at_length(scheme, length), Options(method="fast"))
            spread = Spread(fast, fast.run(seed, 0, self.replications), quantities)
            errors, noise = spread.errors("normal")
            where = {"parameter": quantities.names, "length": float(length)}
            found = {"std_error": errors, "mc_std_error": noise, "chosen": length == chosen}
            parts.append(pd.DataFrame(where | found))
        return pd.concat(parts, ignore_index=True)

    def _grid(self, fit: "Estimate", scheme: Scheme, chosen: float) -> list[float]:
        longest = fit.n // _FEWEST_BLOCKS
        longer = [2 * chosen]
        while not self.lengths and 2 * longer[-1] < longest / 1.4:
            longer.append(2 * longer[-1])
        longer += [longest] if not self.lengths and longest > 1 else []
        shorter = [chosen / 2**halvings for halvings in range(1, int(np.log2(chosen)) + 1)]
        if isinstance(chosen, int):
            shorter = [round(length) for length in shorter]
        others = self.lengths or (*(length for length in shorter if length > 1.4), min(chosen, 1))
        return sorted({chosen, *others, *(size for size in longer if _fits(fit, scheme, size))})


def _at_length(scheme: Scheme, length: float) -> Scheme:
    settings = {**scheme.model_dump(exclude={"units"}), scheme.size_key: length}
    return type(scheme)(**settings)


def _fits(fit: "Estimate", scheme: Scheme, length: float) -> bool:
    try:
        _at_length(scheme, length).choose(fit.n, fit.rule_columns)
    except InputError:
        return False
    return True
