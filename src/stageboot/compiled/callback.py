"""An objective that runs in the interpreter, called from compiled code."""

import ctypes
import math
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from stageboot.arrays import Floats
from stageboot.compiled.objective import CALLBACK, Objective, Out, entry_for

_SIGNALS = [
    getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGALRM") if hasattr(signal, name)
]


class PythonObjective(Objective):
    """C callers cannot unwind, so an exception waits until `raising` ends. Calls then give NaN."""

    def __init__(self, function: Callable[[Floats, Floats, Floats, Out], float]) -> None:
        self._errors: list[BaseException] = []
        self._may_raise = False

        def guarded(theta: Floats, data: Floats, weights: Floats, out: Out) -> float:
            try:
                try:
                    self._may_raise = True
                    return math.nan if self._errors else function(theta, data, weights, out)
                finally:
                    self._may_raise = False
            except BaseException as error:
                self._may_raise = False
                self._errors.append(error)
                return math.nan

        self._callback = CALLBACK(entry_for(guarded))

    @property
    def address(self) -> int:
        return ctypes.cast(self._callback, ctypes.c_void_p).value or 0

    @contextmanager
    def raising(self) -> Iterator[None]:
        """Around a kernel that calls this objective."""
        self._errors.clear()
        with ExitStack() as stack:
            in_main = threading.current_thread() is threading.main_thread()
            for number in _SIGNALS if in_main else ():
                if callable(handler := signal.getsignal(number)):
                    stack.callback(signal.signal, number, handler)
                    signal.signal(number, self._held(handler))
            yield
        if self._errors:
            raise self._errors[0]

    def _held(self, handler: Callable[..., Any]) -> Callable[..., None]:
        """A handler can raise on any line, even on those between C and the `try`."""

        def held(*details: Any) -> None:
            try:
                handler(*details)
            except BaseException as error:
                self._errors.append(error)
                if self._may_raise:
                    raise

        return held
