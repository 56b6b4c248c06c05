"""The errors and warnings that stageboot raises on purpose."""

from collections.abc import Iterable
from difflib import get_close_matches


class StagebootError(Exception):
    """A problem that the user can act on. The command line prints it without a traceback."""


class InputError(StagebootError, ValueError):
    """Data, a setting or a stored file cannot be used as given."""


class EstimationError(StagebootError, RuntimeError):
    """The input is well formed, but the estimate or its variance cannot be computed."""


class StagebootWarning(UserWarning):
    """The base of every warning below."""


class DataWarning(StagebootWarning):
    """Rows were dropped, or a column does not look like what the model expects."""


class EstimationWarning(StagebootWarning):
    """An estimate needs care: it is on a bound, say, or implies no finite variance."""


class BootstrapWarning(StagebootWarning):
    """A bootstrap needs care: many replicates were redrawn, say, or its length was capped."""


def suggestion(name: object, known: Iterable[str]) -> str:
    """The sentence that follows "unknown name": the nearest known one, or else the choices."""
    choices = list(known)
    by_folded = {choice.casefold(): choice for choice in choices}
    nearest = get_close_matches(str(name).casefold(), by_folded, n=1)
    if nearest:
        return f"Did you mean {by_folded[nearest[0]]!r}?"
    more = ", ..." if len(choices) > 20 else "."
    return f"Choose from: {', '.join(choices[:20])}{more}"
