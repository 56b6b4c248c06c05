"""A finished bootstrap of a moment model, which also drew multipliers and restricted estimates."""

from typing import TYPE_CHECKING

import numpy as np

from stageboot.inference import intervals
from stageboot.inference.bootstrap import Bootstrap

if TYPE_CHECKING:
    import pandas as pd

    from stageboot.inference.moments.methods import MomentMethod


class MomentBootstrap(Bootstrap):
    replicator: "MomentMethod"

    def auxiliary(self, level: float = 0.95) -> "pd.DataFrame":
        """Lagrange multipliers and restricted estimates, with symmetric intervals."""
        import pandas as pd

        names = list(self.replicator.auxiliary)
        values = np.array(list(self.replicator.auxiliary.values()))
        deviations = self.replicates.usable(names) - values
        ends = intervals.Interval("symmetric", values, deviations, np.ones(len(names))).ends(level)
        columns = {"estimate": values, "std_error": intervals.std_error(deviations)[0]}
        columns |= {"level": np.full(len(names), level), "lower": ends.lower, "upper": ends.upper}
        return pd.DataFrame(columns, index=pd.Index(names, name="quantity"))

    def tables(self) -> "dict[str, pd.DataFrame]":
        return {"auxiliary": self.auxiliary().reset_index()} if self.replicator.auxiliary else {}
