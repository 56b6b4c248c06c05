"""The border with a user's code: what it is handed, and how its exceptions are reported."""

import sysconfig
import traceback
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from stageboot.arrays import Floats
from stageboot.errors import InputError, StagebootError
from stageboot.models.inputs import numeric_columns, raw_columns
from stageboot.sources import PACKAGE

_LIBRARIES = (str(PACKAGE), *map(sysconfig.get_path, ("stdlib", "purelib", "platlib")), "<frozen")


@contextmanager
def user_code(what: str) -> Iterator[None]:
    """Turn an exception into one message with the user's own file and line."""
    try:
        yield
    except StagebootError:
        raise
    except (Exception, SystemExit) as error:
        raise InputError(f"{what} raised {_described(error)}") from error


def _described(error: BaseException) -> str:
    kind = type(error).__name__
    if isinstance(error, SyntaxError):
        return f"{kind} at line {error.lineno} of {error.filename}: {error.msg}"
    frames = traceback.extract_tb(error.__traceback__)
    own = [frame for frame in frames if not frame.filename.startswith(_LIBRARIES)]
    place = f" at line {own[-1].lineno} of {own[-1].filename}" if own else ""
    return f"{kind}{place}: {error}"


class UserColumns(Mapping[str, Floats]):
    """A table's columns as read-only arrays. Only those that are read need to be numeric."""

    def __init__(self, data: Any) -> None:
        self._data = numeric_columns(data) if hasattr(data, "to_frame") else data
        self._names = list(raw_columns(data))
        self._read: dict[str, Floats] = {}

    def __getitem__(self, name: str) -> Floats:
        if name not in self._read:
            self._read.update(numeric_columns(self._data, [name]))
            self._read[name].flags.writeable = False
        return self._read[name]

    def __contains__(self, name: object) -> bool:
        return name in self._names

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)

    def get(self, name: str, default: Any = None) -> Any:
        return self[name] if name in self._names else default
