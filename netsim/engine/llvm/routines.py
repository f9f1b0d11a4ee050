"""Let the scheduler call a function that Numba has compiled, without going through Python."""

from collections.abc import Iterator
from typing import Any, TypeAlias

import numba
import numpy as np
from llvmlite import ir
from numba.core.callconv import RETCODE_NONE

from netsim.engine.llvm.compiler import Loop, Task, compiled
from netsim.engine.llvm.driver import call_at
from netsim.engine.llvm.emitter import Emitter, Value, bits_of

LoopAt: TypeAlias = tuple[int, int]
"""How a routine sees a loop: where its code and its arguments lie."""


def routine(function: Any, *arguments: Any) -> list[Task]:
    """Return the tasks that call a function of `netsim.jit`, which returns nothing.

    The arguments are arrays, integers, floats, loops for `run_loop`, and tuples of these. The only
    error that the function may raise is a lack of memory.
    """
    given = [(x.address, x.table) if isinstance(x, Loop) else x for x in arguments]
    function.compile(types := tuple(map(function.typeof_pyval, given)))
    result, failed = function.overloads[types], np.zeros(1, bool)
    words = list(_words(given))
    loop = Loop(
        compiled(_enter, "".join("f" if isinstance(x, float) else "i" for x in words)),
        {
            "address": result.library.get_pointer_to_function(result.fndesc.llvm_func_name),
            "words": np.array([bits_of(x) if isinstance(x, float) else x for x in words], np.int64),
            "returned": np.zeros(2, np.int64),
            "failed": failed,
        },
        uses=arguments,
    )
    return [Task(loop), Task(_out_of_memory, failed)]


@numba.njit(inline="always")
def run_loop(loop: LoopAt) -> None:
    """Run a loop that was given to a `routine`."""
    call_at(loop[0], loop[1], 0, 1)


def _words(values: Any) -> Iterator[int | float]:
    """Spell arguments out as Numba passes them. An array has no owner, so nothing frees it."""
    for x in values:
        if isinstance(x, np.ndarray):
            yield from (0, 0, x.size, x.itemsize, x.ctypes.data, *x.shape, *x.strides)
        elif isinstance(x, tuple):
            yield from _words(x)
        else:
            assert type(x) in (int, float), x
            yield x


def _enter(code: Emitter, kinds: str) -> None:
    """Pass two places, for the result and for an error, and then the words."""
    words, returned = code.array("words", "i8"), code.count("returned")
    given = [words[k].as_float_bits() if x == "f" else words[k] for k, x in enumerate(kinds)]
    raw = code.call_at(code.count("address"), ir.IntType(32), returned, returned + 8, *given)
    status = Value(code, code.builder.sext(raw, returned.raw.type))
    code.array("failed", "b1")[0] = status & status.compare("!=", RETCODE_NONE.constant)


def _out_of_memory() -> None:
    raise MemoryError("A step of the run has found no memory for its intermediate values.")
