"""How a public result holds the object that does its work, and labels what that finds."""

import copy
from collections.abc import Sequence
from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING, Any, ClassVar, Generic, Protocol, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from stageboot.lazy import pd

Inner = TypeVar("Inner", covariant=True)


class Wrapper(Generic[Inner]):
    _former: ClassVar[str] = ""
    """Names that a release has offered, and that must go on working although they are not public.
    Each is a method `_former_NAME`, or else an attribute of the inner object."""

    def __init__(self, inner: Inner) -> None:
        self._inner = inner

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            if name not in self._former.split():
                raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")
            found = getattr(self, f"_former_{name}", None) or getattr(self._inner, name)
            # A copy, so that writing into it changes no later result.
            return copy.deepcopy(found) if isinstance(found, np.ndarray | tuple) else found


class _Holder(Protocol[Inner]):
    @property
    def _inner(self) -> Inner: ...


def inner(result: _Holder[Inner]) -> Inner:
    """What the rest of the package works with."""
    return result._inner


class Summary(Protocol):
    """Print it, or leave it as the last line of a notebook's cell."""

    def to_latex(self) -> str: ...


def presenter() -> ModuleType:
    """The one call upward. It goes by name, so that editing a figure makes no number stale."""
    return import_module("stageboot.reporting.interactive")


def by_parameter(values: ArrayLike, names: Sequence[str], label: str) -> "pd.Series":
    return pd.Series(values, index=pd.Index(names, name="parameter"), name=label, copy=True)


def as_intervals(lower: ArrayLike, upper: ArrayLike, names: Sequence[str]) -> "pd.DataFrame":
    return by_parameter(lower, names, "lower").to_frame().assign(upper=upper)


def forwarded(name: str, doc: str) -> Any:
    """A read-only, documented copy of the inner object's attribute."""
    return property(lambda self: copy.copy(getattr(self._inner, name)), doc=doc)
