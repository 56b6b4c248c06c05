"""A user's own model, given as moment conditions."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from stageboot.arrays import Floats
from stageboot.models.base import Table
from stageboot.models.moments.base import EstimatedByMoments
from stageboot.models.user.guard import UserColumns, user_code
from stageboot.models.user.stage import LikelihoodStage

if TYPE_CHECKING:
    from stageboot.estimation.moments.function import Moments

Columns = Mapping[str, Floats]


class MomentModel(EstimatedByMoments):
    """A user's model, estimated from moment conditions.

    A subclass defines `start` and `moments`, and perhaps `bounds`. Each is handed the data's
    columns as NumPy arrays, oldest row first. Its annotated attributes are its settings, beside
    those of every moment model: keyword arguments in Python, and keys of `model` in a config.
    """

    @abstractmethod
    def start(self, data: Columns) -> Mapping[str, float]:
        """The parameters by name, with a starting value for each."""

    @abstractmethod
    def moments(self, params: dict[str, float], data: Columns) -> Any:
        """The series whose means are zero at the true parameters; NaN if those are impossible.

        Return a dict of arrays by name, or an array with a column for each condition.
        """

    def bounds(self, data: Columns) -> Mapping[str, tuple[float | None, float | None]]:
        """(lower, upper) for some of the parameters, with None for an open end."""
        return {}

    def bind(self, data: Table) -> "Moments":
        from stageboot.models.user.moment_function import UserMoments

        columns, name = UserColumns(data), type(self).__name__

        def function(params: dict[str, float]) -> Any:
            return self.moments(params, columns)

        with user_code(f"{name}.start or {name}.bounds"):
            # Starts and bounds obey the rules of a likelihood stage, which checks them.
            start, bounds = self.start(columns), self.bounds(columns)
            checked = LikelihoodStage(name, function, start, bounds=bounds)
        return UserMoments(checked)
