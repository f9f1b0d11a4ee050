"""Turn a loop into machine code with Numba's LLVM, or fetch it from the cache on disk."""

import ctypes
import hashlib
import os
import tempfile
import threading
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import NamedTuple, TypeAlias

import llvmlite
import numpy as np
from llvmlite import binding
from platformdirs import user_cache_path

from netsim.arrays import Array
from netsim.engine.llvm.emitter import WIDE, Emitter

_SIGNATURE = ctypes.CFUNCTYPE(None, ctypes.c_int64, ctypes.c_int64, ctypes.c_int64)
_CHECKSUM_BYTES = 32
_LLVM = threading.Lock()

Arguments: TypeAlias = dict[str, Array | int]


class Loop:
    """Machine code, bound to its arrays. Calling it runs the whole loop on this thread.

    It keeps alive what it `uses` by address.

    Attributes
    ----------
    address, table : int
        Where the code and its arguments lie.
    pieces : int
        The most calls that the work can be divided into. The result is the same for any power of
        two up to that.
    """

    def __init__(
        self,
        function: "Function",
        arguments: Mapping[str, Array | int],
        pieces: int = 1,
        uses: object = None,
    ) -> None:
        self._kept, self._used = [arguments[name] for name in function.arguments], uses
        words = [x.ctypes.data if isinstance(x, np.ndarray) else x for x in self._kept]
        self._words = np.array(words, np.uint64)
        self.address, self.table, self.pieces = function.address, self._words.ctypes.data, pieces
        self._call = _SIGNATURE(self.address)

    def __call__(self) -> None:
        """Run it."""
        self._call(self.table, 0, 1)


class Task(NamedTuple):
    """A loop or a Python function, which is left out while the first element of `flag` is false.

    After it has run, the scheduler goes `back` by so many tasks.
    """

    function: Callable[[], object]
    flag: Array | None = None
    back: int = 0


def run_tasks(tasks: Iterable[Task]) -> None:
    """Run tasks that do not go back, on this thread."""
    for function, flag, _ in tasks:
        if flag is None or flag[0]:
            function()


def in_turn(calls: Sequence[tuple[Loop, int]]) -> Loop:
    """Return the loop that runs others, each with a number as its piece."""
    table = np.array([(loop.address, loop.table, piece) for loop, piece in calls], np.int64)
    return Loop(compiled(_in_turn), {"calls": table, "size": table.size}, uses=calls)


def _in_turn(code: Emitter) -> None:
    calls = code.array("calls", "i8")
    with code.each(0, code.count("size"), 3) as call:
        code.call_loop(calls[call], calls[call + 1], calls[call + 2])


class Function(NamedTuple):
    """The address of a loop's machine code, and the names of its arguments."""

    address: int
    arguments: tuple[str, ...]


@cache
def compiled(write: Callable[..., None], *description: Hashable) -> Function:
    """Return the function that ``write(emitter, *description)`` emits."""
    code = Emitter(_processor()[1])
    write(code, *description)
    with _LLVM:
        engine = _loaded(code.finish())
    return Function(engine.get_function_address("loop"), tuple(code.arguments))


def has_wide_lanes() -> bool:
    """Say whether the processor takes eight doubles at once."""
    return WIDE in _processor()[1]


def register_lanes() -> int:
    """Return the doubles that fill one of the processor's vector registers."""
    return 8 if has_wide_lanes() else 4


@cache
def _processor() -> tuple[str, str]:
    try:
        return binding.get_host_cpu_name(), binding.get_host_cpu_features().flatten()
    except RuntimeError:
        return binding.get_host_cpu_name(), ""


def _machine() -> binding.TargetMachine:
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    target = binding.Target.from_triple(binding.get_process_triple())
    return target.create_target_machine(*_processor(), opt=2, codemodel="jitdefault", jit=True)


@cache  # machine code lives as long as its engine
def _loaded(source: str) -> binding.ExecutionEngine:
    key = hashlib.sha256(repr((source, llvmlite.__version__, _processor())).encode()).hexdigest()
    path = user_cache_path("netsim") / "loops" / f"{key}.o"
    if not (machine_code := _read(path)):
        machine_code = _translate(source)
        _write(path, machine_code)
    engine = binding.create_mcjit_compiler(binding.parse_assembly(""), _machine())
    engine.add_object_file(binding.ObjectFileRef.from_data(machine_code))
    engine.finalize_object()
    return engine


def _translate(source: str) -> bytes:
    machine, module = _machine(), binding.parse_assembly(source)
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    module.verify()
    options = binding.create_pipeline_tuning_options(speed_level=2)
    options.loop_vectorization = options.loop_unrolling = False  # the lanes are explicit
    passes = binding.create_pass_builder(machine, options)
    passes.getModulePassManager().run(module, passes)
    return bytes(machine.emit_object(module))


def _read(path: Path) -> bytes | None:
    """Return a file's machine code, unless it is missing or damaged."""
    with suppress(OSError):
        stored = path.read_bytes()
        checksum, machine_code = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
        if hashlib.sha256(machine_code).digest() == checksum:
            return machine_code
    return None


def _write(path: Path, machine_code: bytes) -> None:
    """Publish a whole file at once, since parallel workers compile the same loops.

    Where the cache cannot be written, the next process compiles the loop again.
    """
    with suppress(OSError):
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        handle, name = tempfile.mkstemp(dir=path.parent)
        try:
            with os.fdopen(handle, "wb") as file:
                file.write(hashlib.sha256(machine_code).digest() + machine_code)
            Path(name).replace(path)
        finally:
            Path(name).unlink(missing_ok=True)
