"""The decorators that compile: `kernel` for Python to call, `inline` for kernels to call."""

import hashlib
import warnings
from collections.abc import Callable
from functools import cached_property, update_wrapper
from typing import Any, TypeVar, cast

import numba

from stageboot.compiled.cache import cached, lacks
from stageboot.errors import StagebootWarning

Function = TypeVar("Function", bound=Callable[..., Any])

# Fused multiply-adds only. Other fast-math flags would let NaN pass for a number.
OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract"}}

# Counting references to rows and slices takes atomic instructions, which cost more than the sums
# of a small replicate. Without that, a function can neither allocate an array nor return one.
_UNCOUNTED: dict[str, Any] = {**OPTIONS, "_nrt": False, "no_cfunc_wrapper": True}
_INTERNAL: dict[str, Any] = {**_UNCOUNTED, "no_cpython_wrapper": True}
_ALLOCATING: dict[str, Any] = {**_INTERNAL, "_nrt": True}


def inline(function: Function) -> Function:
    """A small function that is compiled into each kernel that calls it."""
    return cast(Function, numba.njit(forceinline=True, **_INTERNAL)(name_variant(function)))


def subroutine(function: Function) -> Function:
    """Like `inline`, for a function too large to be worth copying into its callers."""
    return cast(Function, numba.njit(**_INTERNAL)(name_variant(function)))


def allocating(function: Function) -> Function:
    """A `subroutine` that may allocate arrays. Only its like may receive one from it."""
    return cast(Function, numba.njit(**_ALLOCATING)(name_variant(function)))


def kernel(arguments: str) -> Callable[[Function], Function]:
    """Compile a function on its first call, for one signature, and cache it on disk.

    `arguments` lists the types: `f2` is a C-contiguous float array with two axes that is only read,
    `F2` one that is written to, `i1` and `I1` the same for integers, `b1` for booleans; a bare `f`,
    `i` or `b` is a scalar. The caller allocates the outputs and any scratch space.
    """

    def decorate(function: Function) -> Function:
        return cast(Function, _Kernel(name_variant(function), arguments))

    return decorate


class _Kernel:
    def __init__(self, function: Callable[..., Any], arguments: str) -> None:
        update_wrapper(self, function)
        self._function = function
        self._arguments = arguments

    def __call__(self, *values: Any) -> Any:
        return self.compiled(*values)

    @cached_property
    def compiled(self) -> Callable[..., Any]:
        types = tuple(_type_of(code) for code in self._arguments.split())

        def build(cache: bool) -> Callable[..., Any]:
            return numba.njit([types], cache=cache, nogil=True, **_UNCOUNTED)(self._function)

        return compile_cached(self._function, build)

    @property
    def is_missing(self) -> bool:
        """Whether its first use would compile it into the cache."""
        return lacks(*_key(self._function))


def compile_cached(function: Callable[..., Any], build: Callable[[bool], Any]) -> Any:
    """Call `build(cache)` inside the cache folder that belongs to `function`."""
    name, modules = _key(function)
    if not all(module.startswith("stageboot.") for module in modules):
        return build(False)  # Edits to code outside the package would go unnoticed.
    try:
        with cached(name, modules) as usable:
            return build(usable)
    except OSError as error:
        message = f"the compile cache failed ({error}); compiling without it."
        warnings.warn(message, StagebootWarning, stacklevel=2)
        return build(False)


def name_variant(function: Function) -> Function:
    """Give a closure a name of its own for each set of values that it closes over."""
    if function.__closure__:
        values = [cell.cell_contents for cell in function.__closure__]
        labels = [(v.__module__, v.__qualname__) if callable(v) else v for v in values]
        function.__qualname__ += "_" + hashlib.sha256(repr(labels).encode()).hexdigest()[:8]
    return function


def _key(function: Callable[..., Any]) -> tuple[str, list[str]]:
    """A kernel's name in the cache, and the modules that shape its code."""
    modules = [__name__, function.__module__, *(value.__module__ for value in _callees(function))]
    return function.__qualname__.replace(".<locals>", ""), modules


def _callees(function: Callable[..., Any]) -> list[Any]:
    values = (cell.cell_contents for cell in function.__closure__ or ())
    return [value for value in values if callable(value)]


def _type_of(code: str) -> Any:
    scalar = {"f": numba.float64, "i": numba.int64, "b": numba.boolean}[code[0].lower()]
    if len(code) == 1:
        return scalar
    return numba.types.Array(scalar, int(code[1]), "C", readonly=code.islower())
