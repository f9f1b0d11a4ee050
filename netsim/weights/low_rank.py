"""The product with weights of low rank."""

from functools import cached_property

import numpy as np

from netsim.arrays import Array, aligned_rows
from netsim.engine.graph.forms import Factors
from netsim.engine.llvm.compiler import Task
from netsim.engine.llvm.matrices import HIGHEST_RANK, laid_out, low_rank_product, matrix_product
from netsim.engine.llvm.routines import routine
from netsim.jit import jit
from netsim.weights.doubt import DOUBT, count_below
from netsim.weights.operators import CompiledOperator


class LowRankProduct(CompiledOperator):
    """Multiply by ``patterns.T @ diag(gains) @ readouts``, in O(rank x cells)."""

    def __init__(self, patterns: Array, gains: Array, readouts: Array) -> None:
        self.form = Factors(patterns, gains, readouts)
        self.sizes = [readouts.shape[1]], [patterns.shape[1]]
        self.label, self.takes_members = f"product of rank {gains.size}", gains.size > HIGHEST_RANK
        peaks = np.abs(patterns).max(axis=1, initial=0)
        self._factors = tuple(np.array(x, float, order="C") for x in (*self.form, peaks))

    def tasks(self, *arrays: Array) -> list[Task]:
        """Return the loops. For a low rank, the general one runs only if the modes cancel."""
        source, out = arrays
        if source.ndim == 2:
            return self._for_members(source, out)
        general, failure = routine(_product, *self._factors, source, out)
        if not 0 < self.form.gains.size <= HIGHEST_RANK:
            return [general, failure]
        loop, in_doubt, _ = low_rank_product(self._for_loops, source, out, DOUBT)
        return [Task(loop), general._replace(flag=in_doubt), failure]

    def _for_members(self, sources: Array, out: Array) -> list[Task]:
        _, gains, readouts = self.form
        overlaps = aligned_rows(len(sources), gains.size)
        return [
            Task(matrix_product(sources, laid_out(readouts.T * gains), overlaps)),
            Task(matrix_product(overlaps, self._for_loops[0], out)),
            *routine(_mend_members, *self._factors, overlaps, sources, out),
        ]

    @cached_property
    def _for_loops(self) -> tuple[Array, ...]:
        patterns, gains, readouts, peaks = self._factors
        is_symmetric = np.array_equal(patterns, readouts)  # half as much for the cache
        first = laid_out(patterns)
        return first, gains, first if is_symmetric else laid_out(readouts), peaks


@jit(fastmath={"reassoc", "contract"})
def _product(
    patterns: Array, gains: Array, readouts: Array, peaks: Array, source: Array, out: Array
) -> None:
    out[:] = 0.0
    overlaps = np.empty(gains.size)
    for mode in range(gains.size):
        overlap = 0.0
        for cell in range(source.size):
            overlap += readouts[mode, cell] * source[cell]
        overlaps[mode] = overlap = overlap * gains[mode]
        for cell in range(out.size):
            out[cell] += overlap * patterns[mode, cell]
    _mend(patterns, gains, readouts, peaks, overlaps, source, out)


@jit()
def _mend_members(
    patterns: Array,
    gains: Array,
    readouts: Array,
    peaks: Array,
    overlaps: Array,
    sources: Array,
    out: Array,
) -> None:
    for member in range(len(out)):
        _mend(patterns, gains, readouts, peaks, overlaps[member], sources[member], out[member])


@jit(fastmath=False)  # or it would take on its caller's, and round the weights differently
def _mend(
    patterns: Array,
    gains: Array,
    readouts: Array,
    peaks: Array,
    overlaps: Array,
    source: Array,
    out: Array,
) -> None:
    """Where the modes cancel, add up the weights themselves, many of which may be exactly 0."""
    bound = 0.0
    for mode in range(gains.size):
        bound += abs(overlaps[mode]) * peaks[mode]
    if not (0 < bound < np.inf and count_below(out, DOUBT * bound)):
        return
    weights, last = np.empty(source.size), -1
    for cell in range(out.size):
        terms, alike = 0.0, last >= 0
        for mode in range(gains.size):
            terms += abs(overlaps[mode] * patterns[mode, cell])
            alike &= patterns[mode, cell] == patterns[mode, last]
        if alike:
            out[cell] = out[last]
        elif abs(out[cell]) < DOUBT * terms:
            weights[:] = 0.0
            for mode in range(gains.size):
                factor = gains[mode] * patterns[mode, cell]
                for other in range(source.size):
                    weights[other] += factor * readouts[mode, other]
            total = 0.0
            for other in range(source.size):
                total += weights[other] * source[other]
            out[cell], last = total, cell
