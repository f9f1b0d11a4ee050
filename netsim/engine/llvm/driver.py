"""The compiled core of a run: go through a table of rows, and share loops out among threads.

It is all in one file because Numba's cache does not notice a change to a function in another.
"""

from typing import Any

import numba
import numpy as np
from llvmlite import ir

from netsim.arrays import Array
from netsim.jit import jit

MOST_PIECES = 8

# The columns of a row, which has a call for each member of a batch, and those of a call.
_CLOCK, _EVERY, _FIRST, _BIT, _SPOILS, _RENEWS, _BACK, _CALLS, _END_OF_CALLS, _PIECES = range(10)
_ALL_CALLS, _THEIR_TABLE = 10, 11  # a loop that shares the calls out among threads, if any
_ADDRESS, _TABLE, _FLAG, _STOPPED_MEMBER = range(4)
_STEP, _TIME, _DT, _TIMES, END, CURRENT = range(6)  # of a clock; the first four are addresses
NEXT, STALE, STEPS_LEFT, NOW = range(4)  # of the state

_SAME_TIME = 1e-4  # as a share of dt; Brian2's `Clock.epsilon_dt`

# The board on which the main thread posts a loop. Each counter has a cache line to itself.
_LEFT, _POSTED, _ARGUMENTS, _SHARES, _DONE, STOPPED = 8, 9, 10, 11, 24, 40
_PATIENCE = 1_000_000  # looks at the board, about a third of a millisecond, before a nap
_WORD = ir.IntType(64)

_intrinsic: Any = numba.extending.intrinsic  # its types do not hide the first argument


@_intrinsic
def call_at(context: Any, address: Any, table: Any, piece: Any, pieces: Any) -> Any:
    """Run a piece of the loop at an address."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        kind = ir.FunctionType(ir.VoidType(), [_WORD] * 3).as_pointer()
        builder.call(builder.inttoptr(values[0], kind), values[1:])

    return numba.void(*[numba.int64] * 4), emit


@_intrinsic
def _add(context: Any, address: Any, amount: Any) -> Any:
    """Add to a word in one go, and return what it was."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        word = builder.inttoptr(values[0], _WORD.as_pointer())
        return builder.atomic_rmw("add", word, values[1], "acq_rel")

    return numba.int64(numba.int64, numba.int64), emit


@_intrinsic
def _take(context: Any, address: Any, bit: Any) -> Any:
    """Clear a bit of a word in one go, and return what the word was."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        word = builder.inttoptr(values[0], _WORD.as_pointer())
        return builder.atomic_rmw("and", word, builder.not_(values[1]), "acq_rel")

    return numba.int64(numba.int64, numba.int64), emit


@_intrinsic
def _peek(context: Any, address: Any) -> Any:
    """Read a word as it is now."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load_atomic(builder.inttoptr(values[0], _WORD.as_pointer()), "acquire", 8)

    return numba.int64(numba.int64), emit


@jit(nogil=True)
def _help(board: Array, piece: int) -> bool:
    """Do the pieces that are left, from this one on, and say whether there were any."""
    start, worked = np.int64(board.ctypes.data), False
    while True:
        left = _peek(start + 8 * _LEFT)
        if not left:
            return worked
        while not left >> piece & 1:
            piece = (piece + 1) % MOST_PIECES
        if _take(start + 8 * _LEFT, 1 << piece) >> piece & 1:
            address, table = _peek(start + 8 * _POSTED), _peek(start + 8 * _ARGUMENTS)
            call_at(address, table, piece, _peek(start + 8 * _SHARES))
            _add(start + 8 * _DONE, 1)
            worked = True


@jit(nogil=True)
def share(board: Array, address: int, table: int, pieces: int) -> None:
    """Run a loop in this many pieces, and return when all are done."""
    start = np.int64(board.ctypes.data)
    if pieces > 1:
        board[_POSTED], board[_ARGUMENTS], board[_SHARES], board[_DONE] = address, table, pieces, 1
        _add(start + 8 * _LEFT, (1 << pieces) - 2)
    call_at(address, table, 0, pieces)
    if pieces > 1:
        _help(board, pieces - 1)
        while _peek(start + 8 * _DONE) < pieces:
            pass


@jit(nogil=True)
def watch(board: Array, piece: int) -> None:
    """Help, beginning with this piece of each loop, until there has been none for a while."""
    idle = 0
    while idle < _PATIENCE and not _peek(np.int64(board.ctypes.data) + 8 * STOPPED):
        idle = 0 if _help(board, piece) else idle + 1


@_intrinsic
def _pointer(context: Any, address: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.inttoptr(values[0], context.get_value_type(numba.types.voidptr))

    return numba.types.voidptr(numba.int64), emit


@numba.njit(inline="always")
def _float_at(address: int) -> Array:
    return numba.carray(_pointer(address), 1, np.float64)


@numba.njit(inline="always")
def _integer_at(address: int) -> Array:
    return numba.carray(_pointer(address), 1, np.int64)


@numba.njit(inline="always")
def _begin_step(clocks: Array, state: Array) -> bool:
    """Mark the clocks whose turn it is, as Brian2 would, unless the run is over."""
    first = 0
    for clock in range(1, len(clocks)):
        if _float_at(clocks[clock, _TIME])[0] < _float_at(clocks[first, _TIME])[0]:
            first = clock
    now, step = _float_at(clocks[first, _TIME])[0], _float_at(clocks[first, _DT])[0]
    for clock in range(len(clocks)):
        shorter = min(step, _float_at(clocks[clock, _DT])[0])
        slack = _SAME_TIME * shorter if shorter < np.inf else 1e-14
        clocks[clock, CURRENT] = _float_at(clocks[clock, _TIME])[0] - now < slack
    state[NOW] = first
    return bool(_integer_at(clocks[first, _STEP])[0] < clocks[first, END])


@numba.njit(inline="always")
def _end_step(clocks: Array) -> None:
    for clock in range(len(clocks)):
        if clocks[clock, CURRENT]:
            step, time = _integer_at(clocks[clock, _STEP]), _float_at(clocks[clock, _TIME])
            step[0] += 1
            if clocks[clock, _TIMES]:
                time[0] = _float_at(clocks[clock, _TIMES] + 8 * step[0])[0]
            else:
                time[0] = step[0] * _float_at(clocks[clock, _DT])[0]


@numba.njit(inline="always")
def _is_set(address: int) -> bool:
    return bool(numba.carray(_pointer(address), 1, np.uint8)[0])


@jit(nogil=True)
def play(rows: Array, calls: Array, clocks: Array, state: Array, board: Array) -> int:
    """Go on until a row needs Python, and return its number; or -1 when no step is left."""
    while True:
        if state[NEXT] < 0:
            if state[STEPS_LEFT] <= 0 or not _begin_step(clocks, state):
                return -1
            state[NEXT] = 0
            state[STEPS_LEFT] -= 1
        row = state[NEXT] - 1
        while (row := row + 1) < len(rows):
            clock, every, bit = rows[row, _CLOCK], rows[row, _EVERY], rows[row, _BIT]
            if not clocks[clock, CURRENT] or (bit and not state[STALE] & bit):
                continue
            if every > 1 and (_integer_at(clocks[clock, _STEP])[0] - rows[row, _FIRST]) % every:
                continue
            state[STALE] = (state[STALE] | rows[row, _SPOILS]) & ~rows[row, _RENEWS]
            ran = False
            for call in range(rows[row, _CALLS], rows[row, _END_OF_CALLS]):
                flag, stopped = calls[call, _FLAG], calls[call, _STOPPED_MEMBER]
                if (flag and not _is_set(flag)) or (stopped and _is_set(stopped)):
                    continue
                if not calls[call, _ADDRESS]:
                    state[NEXT] = row + 1
                    return row
                ran = True
                if rows[row, _ALL_CALLS]:
                    share(board, rows[row, _ALL_CALLS], rows[row, _THEIR_TABLE], rows[row, _PIECES])
                    break
                share(board, calls[call, _ADDRESS], calls[call, _TABLE], rows[row, _PIECES])
            if ran and rows[row, _BACK]:
                row -= rows[row, _BACK] + 1
        _end_step(clocks)
        state[NEXT] = -1
