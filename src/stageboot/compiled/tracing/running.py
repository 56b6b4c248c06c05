"""Compile a program, keep its machine code on disk, and run it on a batch."""

import ctypes
import hashlib
import threading
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import cache
from typing import Any, NamedTuple

import llvmlite
import llvmlite.binding as llvm
import numba
import numpy as np

from stageboot.arrays import Floats
from stageboot.compiled.cache import writable_root
from stageboot.compiled.tracing import emitting
from stageboot.compiled.tracing.program import Program, Recursion
from stageboot.errors import StagebootError
from stageboot.files import atomic
from stageboot.sources import source_digest

_SIGNATURE = ctypes.CFUNCTYPE(None, *[ctypes.c_int64] * 2, *[ctypes.c_void_p] * 2)
_LOADED: dict[str, tuple[Any, Any]] = {}
_LOCK = threading.Lock()


class Walked(NamedTuple):
    totals: Floats
    """(B, terms): the objective's weighted sum and its derivatives, as `emitting.terms_in`."""
    states: dict[str, Floats]
    """Each state (B,) after the last row."""
    records: Floats
    """(B, values, n): those that were asked for, and then the scores."""


class Compiled:
    """A program with derivatives up to `order`, which can record the values named `recorded`."""

    def __init__(self, program: Program, order: int = 0, recorded: Sequence[str] = ()) -> None:
        self.program, self._numbers = program, np.array(program.tape.numbers)
        self._terms = len(emitting.terms_in(range(program.size), order))
        self._records = len(recorded) + program.size * (order > 0)
        key = repr((program.digest, order, tuple(recorded), _toolchain()))
        key = hashlib.sha256(key.encode()).hexdigest()[:32]
        with _LOCK:
            if key not in _LOADED:
                _LOADED[key] = _load(_machine_code(key, program, order, recorded))
        self._function = _LOADED[key][0]

    def __call__(
        self, inputs: Floats, series: Sequence[Floats], weights: Floats, *, record: bool
    ) -> Walked:
        """`inputs` is (B, k). The others are (B, n), or (1, n) or (n,) if all share them."""
        names, count, n = self.program.walks[-1].state_names, len(inputs), weights.shape[-1]
        totals = np.empty((count, self._terms + len(names)))
        records = np.empty((count, self._records * record, n))
        given = [_by_rows(one, count, n) for one in (weights, *series)]
        arrays = [np.ascontiguousarray(inputs, float), given[0], totals, records, *given[1:]]
        table = np.array(
            [(one.ctypes.data, one.strides[0]) if one.size else (0, 0) for one in arrays], np.int64
        )
        self._function(count, n, self._numbers.ctypes.data, table.ctypes.data)
        states = dict(zip(names, totals.T[self._terms :], strict=True))
        return Walked(totals[:, : self._terms], states, records)


def paths(
    recursion: Recursion, p: Mapping[str, Any], series: Mapping[str, Floats], names: Sequence[str]
) -> dict[str, Floats]:
    """Named values (B, n) of a recursion, given numbers or arrays (B,) and series (B, n)."""
    count, n = np.broadcast_shapes(*(one.shape for one in series.values()), (1, 1))
    inputs = np.column_stack(np.broadcast_arrays(*p.values(), np.empty(count)))
    program = Program(recursion, list(p), 0, {name: x.ndim == 1 for name, x in series.items()})
    found = Compiled(program, 0, names)(inputs, list(series.values()), np.ones(n), record=True)
    return dict(zip(names, found.records.swapaxes(0, 1), strict=True))


def _by_rows(values: Floats, count: int, n: int) -> Floats:
    """Exactly (count, n), as compiled code checks no index."""
    if values.dtype != float or values.strides[-1] != values.itemsize:
        values = np.ascontiguousarray(values, float)
    if values.shape[-1] != n:
        raise ValueError(f"a series has {values.shape[-1]} rows, and the weights {n}")
    return np.broadcast_to(values, (count, n))


def _machine_code(key: str, program: Program, order: int, recorded: Sequence[str]) -> bytes:
    root = writable_root()
    file = root and root / "recursions" / key
    if file:
        with suppress(OSError):
            stored = file.read_bytes()
            if hashlib.sha256(stored[32:]).digest() == stored[:32]:
                return stored[32:]
    module, machine = (
        llvm.parse_assembly(str(emitting.module_of(program, order, recorded))),
        _target(),
    )
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    tuning = llvm.PipelineTuningOptions(speed_level=1)
    tuning.loop_unrolling = False
    passes = llvm.create_pass_builder(machine, tuning)
    passes.getModulePassManager().run(module, passes)
    code = bytes(machine.emit_object(module))
    if file:
        # A failure only costs the next process the time to compile.
        with suppress(StagebootError, OSError), atomic(file) as partial:
            partial.write_bytes(hashlib.sha256(code).digest() + code)
    return code


def _load(code: bytes) -> tuple[Any, Any]:
    """The function, and the engine that must outlive it."""
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _target())
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    return _SIGNATURE(engine.get_function_address(emitting.NAME)), engine


def _target() -> Any:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    processor, features, *_ = _toolchain()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    return target.create_target_machine(processor, features, opt=2, jit=True)


@cache
def _toolchain() -> tuple[str, str, str, str]:
    settings: Any = numba.config
    processor, features = settings.CPU_NAME or llvm.get_host_cpu_name(), settings.CPU_FEATURES
    features = llvm.get_host_cpu_features().flatten() if features is None else features
    return processor, features, llvmlite.__version__, source_digest([emitting.__name__])
