"""A cached property for objects of which each thread has its own."""

from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    memo = cached_property
else:

    class memo:
        """Python 3.11's takes one lock for all instances, so threads would wait for each other."""

        def __init__(self, function: Callable[[Any], Any]) -> None:
            self._function, self.__doc__ = function, function.__doc__

        def __get__(self, instance: Any, owner: Any = None) -> Any:
            if instance is None:
                return self
            found = vars(instance)[self._function.__name__] = self._function(instance)
            return found
