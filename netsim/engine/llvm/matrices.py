"""Products with dense matrices, as loops that a run calls without going through Python."""

import math
from functools import lru_cache

import numpy as np

from netsim.arrays import Array, aligned, aligned_rows
from netsim.engine.llvm.compiler import Arguments, Loop, Task, compiled, register_lanes
from netsim.engine.llvm.driver import MOST_PIECES
from netsim.engine.llvm.emitter import Emitter, Local, Value
from netsim.jit import jit

HIGHEST_RANK = 6
"""Up to this rank, all sums of a low-rank product stay in registers."""

_LEAST_IN_A_PIECE = 2_000_000  # multiplications
_ROWS_FOR_A_COPY = 64


def matrix_product(left: Array, right: Array, out: Array) -> Loop:
    """Return the loop for ``out[...] = left @ right``, with matrices or stacks of them.

    They are of floats, and their rows are contiguous. Sums are in doubles.
    """
    arrays, (rows, columns) = {"left": left, "right": right, "out": out}, out.shape[-2:]
    height, vectors = _tile(rows, columns, lanes := register_lanes())
    arguments: Arguments = {"rows": rows, "inner": left.shape[-1], "columns": columns, **arrays}
    for name, array in arrays.items():
        assert array.shape[-1] == 1 or array.strides[-1] == array.itemsize
        strides = (0, *array.strides)[-3:-1]
        arguments |= {f"{name} {axis}": x // array.itemsize for axis, x in enumerate(strides)}
    panels = -(-columns // (vectors * lanes))
    arguments |= {"panels": panels, "jobs": (jobs := math.prod(out.shape[:-2]) * panels)}
    pieces = max(min(out.size * left.shape[-1] // _LEAST_IN_A_PIECE, jobs, MOST_PIECES), 1)
    if copies := rows >= _ROWS_FOR_A_COPY:
        arguments |= {"panel#": (size := left.shape[-1] * vectors * lanes)}
        arguments |= {"panel": aligned(np.zeros(pieces * size))}
    types = tuple(array.dtype.str[1:] for array in arrays.values())
    function = compiled(_multiply, lanes, height, vectors, types, copies)
    return Loop(function, arguments, 1 << pieces.bit_length() - 1)


@lru_cache
def _tile(rows: int, columns: int, lanes: int) -> tuple[int, int]:
    """Choose the rows and the vectors of the sums that grow side by side, in registers."""

    def cost(tile: tuple[int, int]) -> float:
        height, vectors = tile  # fewer than eight sums wait for one another
        tiles = -(-rows // height) * -(-columns // (vectors * lanes))
        return tiles * (max(height * vectors, 8) + (height + vectors) / 2)

    return min({8: [(8, 1), (8, 2), (8, 3), (1, 8)], 4: [(6, 2), (4, 3), (1, 8)]}[lanes], key=cost)


def _multiply(
    code: Emitter, lanes: int, height: int, vectors: int, types: tuple[str, ...], copies: bool
) -> None:
    """Go through panels of columns. One that many rows use is copied, to lie close in the cache."""
    rows, inner, columns, panels = map(code.count, ("rows", "inner", "columns", "panels"))
    with code.each(*code.share(code.count("jobs"))) as job:
        number, start = job.arithmetic(panels, "sdiv"), job.arithmetic(panels, "srem") * vectors
        left, right, out = (
            code.array(name, dtype).after(number * code.count(f"{name} 0"))
            for name, dtype in zip(("left", "right", "out"), types, strict=True)
        )
        firsts = [(start + k) * lanes for k in range(vectors)]
        masks = {first: code.first_lanes(columns - first, lanes) for first in firsts}

        def in_place(step: Value) -> list[Value]:
            row = right.after(step * code.count("right 1"))
            return [row.load(first, lanes, mask).to("f") for first, mask in masks.items()]

        def copied(step: Value) -> list[Value]:
            return [panel.load((step * vectors + k) * lanes, lanes) for k in range(vectors)]

        if copies:
            code.own_row("panel")
            panel = code.array("panel", "f8")
            with code.each(0, inner) as step:
                for k, value in enumerate(in_place(step)):
                    panel.store((step * vectors + k) * lanes, value, lanes)
        with code.each(0, rows, height) as top:
            lines = [(top + k < rows).choose(top + k, top) for k in range(height)]  # or a row again
            zero = code.number(0.0).to("f", lanes)
            totals = [[Local(code, zero) for _ in firsts] for _ in lines]
            with code.each(0, inner) as step:
                values = (copied if copies else in_place)(step)
                for line, sums in zip(lines, totals, strict=True):
                    factor = left[line * code.count("left 1") + step]
                    for value, total in zip(values, sums, strict=True):
                        total.set(value.apply("fmuladd", factor, total.get()))
            for line, sums in zip(lines, totals, strict=True):
                for (first, mask), total in zip(masks.items(), sums, strict=True):
                    out.store(line * code.count("out 1") + first, total.get(), lanes, mask)


@jit()
def invert(matrix: Array, out: Array) -> None:
    """Write the inverse into `out`, by LAPACK; or NaN if there is none."""
    try:
        inverse = np.linalg.inv(matrix)
    except Exception:  # Numba can catch no narrower kind
        inverse = np.full(matrix.shape, np.nan)
    for row in range(len(out)):
        for column in range(len(out)):
            out[row, column] = inverse[row, column]


def laid_out(factor: Array) -> Array:
    """Copy a matrix so that each row begins at a cache line, as `low_rank_product` needs."""
    rows = aligned_rows(*factor.shape)
    rows[...] = factor
    return rows


def low_rank_product(factors: tuple[Array, ...], source: Array, out: Array, doubt: float) -> Task:
    """Return the loop for the patterns, gains, readouts and each pattern's largest size.

    Its flag says that some sum is below the share `doubt` of its terms.
    """
    (patterns, gains, readouts, peaks), flag = factors, np.zeros(1, bool)
    arguments: Arguments = {
        **{"patterns": patterns, "gains": gains, "readouts": readouts, "peaks": peaks},
        **{"source": source, "sources": source.size, "out": out, "targets": out.size},
    }
    function = compiled(_low_rank, gains.size, source.dtype.str[1:], out.dtype.str[1:], doubt)
    return Task(Loop(function, arguments | {"flag": flag}), flag)


def _low_rank(code: Emitter, rank: int, source_type: str, out_type: str, doubt: float) -> None:
    patterns, readouts = code.array("patterns", "f8"), code.array("readouts", "f8")
    sources, targets = code.count("sources"), code.count("targets")
    pitches = [(size + 7).arithmetic(-8, "and_") for size in (sources, targets)]
    zero = code.number(0.0).to("f", 8)
    # Two sums for each mode, so that an addition need not wait for the one before.
    totals = [(Local(code, zero), Local(code, zero)) for _ in range(rank)]

    def read_out(cell: Value, mask: Value | None) -> None:
        rates = code.array("source", source_type).load(cell, 8, mask)
        for mode, (first, second) in enumerate(totals):
            total = readouts.load(pitches[0] * mode + cell, 8).apply("fmuladd", rates, first.get())
            first.set(second.get())
            second.set(total)

    code.in_eights(sources, read_out)
    gains = code.array("gains", "f8")
    overlaps = [(x.get() + y.get()).total() * gains[k] for k, (x, y) in enumerate(totals)]
    smallest, in_doubt = Local(code, zero + np.inf), Local(code, code.number(False).to("b", 8))

    def columns(cell: Value) -> list[Value]:
        return [patterns.load(pitches[1] * mode + cell, 8) for mode in range(rank)]

    def write(cell: Value, mask: Value | None) -> None:
        size = (result := _dot(overlaps, columns(cell))).apply("fabs")
        is_less = size < smallest.get()
        smallest.set((is_less if mask is None else is_less & mask).choose(size, smallest.get()))
        code.array("out", out_type).store(cell, result, 8, mask)

    code.in_eights(targets, write)
    # Most steps are cleared by the largest terms that any cell could have.
    limits = [overlap.apply("fabs") * doubt for overlap in overlaps]
    bound = _dot(limits, [code.array("peaks", "f8")[mode] for mode in range(rank)])
    with code.when(smallest.get() < bound), code.each(0, targets, 8) as cell:
        own = _dot(limits, [column.apply("fabs") for column in columns(cell)])
        in_doubt.set(in_doubt.get() | (_dot(overlaps, columns(cell)).apply("fabs") < own))
    code.array("flag", "b1")[0] = in_doubt.get().bits()


def _dot(left: list[Value], right: list[Value]) -> Value:
    total = left[0] * right[0]
    for first, second in zip(left[1:], right[1:], strict=True):
        total = first.apply("fmuladd", second, total)
    return total
