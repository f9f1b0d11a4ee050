"""Products with dense matrices of doubles, small enough that calling BLAS would cost more."""

import numpy as np

from netsim.arrays import Array, aligned_rows
from netsim.engine.llvm.compiler import Arguments, Loop, Task, compiled
from netsim.engine.llvm.emitter import Emitter, Local, Value

HIGHEST_RANK = 6
"""Up to this rank, all sums of a low-rank product stay in registers."""

_HEIGHT = 5  # rows of the result that grow side by side


def matrix_product(left: Array, right: Array, out: Array, shape: tuple[int, int, int]) -> Loop:
    """Return the loop for a `MatrixProduct` of this `shape`."""
    sizes = dict(zip(("rows", "inner", "columns"), shape, strict=True))
    return Loop(compiled(_multiply), {"left": left, "right": right, "out": out, **sizes})


def _multiply(code: Emitter) -> None:
    left, right, out = (code.array(name, "f8") for name in ("left", "right", "out"))
    rows, inner, columns = map(code.count, ("rows", "inner", "columns"))
    with code.in_lanes(columns) as (column, width, mask), code.each(0, rows, _HEIGHT) as top:
        lines = [(top + k < rows).choose(top + k, top) for k in range(_HEIGHT)]  # or a row again
        totals = [Local(code, code.number(0.0).to("f", width)) for _ in lines]
        with code.each(0, inner) as step:
            values = right.load(step * columns + column, width, mask)
            for line, total in zip(lines, totals, strict=True):
                total.set(values.apply("fmuladd", left[line * inner + step], total.get()))
        for line, total in zip(lines, totals, strict=True):
            out.store(line * columns + column, total.get(), width, mask)


def laid_out(factor: Array) -> Array:
    """Copy patterns or readouts, of shape (rank, cells), as `low_rank_product` needs them."""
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
