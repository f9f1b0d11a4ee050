"""Fast ways to multiply by a weight matrix.

An operator is called as ``operator(source, out)`` and writes ``W @ source`` into `out`. `source`
has shape (sources,), or (trials, sources) for a batch, and `out` has the matching shape.
A sum whose terms are all 0 is exactly 0, and one whose terms have one sign has that sign.

Some also have ``tasks(source, out)``, which does the same for two fixed vectors in compiled loops,
and a ``form`` from `netsim.engine.graph.forms`.
"""

from collections.abc import Callable
from functools import cached_property, partial
from typing import Any, TypeAlias

import numpy as np
from scipy import sparse

from netsim.arrays import Array
from netsim.engine.graph.forms import Factors, Window
from netsim.engine.llvm.compiler import Task
from netsim.engine.llvm.matrices import HIGHEST_RANK, laid_out, low_rank_product, matrix_product
from netsim.jit import jit
from netsim.sheet import Sheet
from netsim.weights.fourier import DOUBT, FourierProduct, count_below
from netsim.weights.kernels import Kernel
from netsim.weights.stencils import Stencil

Operator: TypeAlias = Callable[[Array, Array], None]

# Beyond this side, two matrix products cost more than a pair of FFTs.
_LONGEST_SEPARABLE_SIDE = 256


class LowRankProduct:
    """Multiply by ``patterns.T @ diag(gains) @ readouts``, in O(rank x cells)."""

    def __init__(self, patterns: Array, gains: Array, readouts: Array) -> None:
        self.patterns, self.gains, self.readouts = patterns, gains, readouts
        self.form = Factors(patterns, gains, readouts)
        self._peaks = np.abs(patterns).max(axis=1, initial=0)

    def __call__(self, source: Array, out: Array) -> None:
        """Write the product into `out`."""
        factors = self.patterns, self.gains, self.readouts, self._peaks
        if source.ndim == 1:
            _low_rank_product(*factors, source, out)
        else:
            overlaps = source @ self.readouts.T * self.gains
            np.matmul(overlaps, self.patterns, out=out)
            _mend_trials(*factors, overlaps, source, out)

    def tasks(self, source: Array, out: Array) -> list[Task] | None:
        """Return a loop, and Python for the rare steps in which the modes cancel."""
        if not 0 < self.gains.size <= HIGHEST_RANK or np.may_share_memory(source, out):
            return None
        loop, in_doubt, _ = low_rank_product(self._for_loops, source, out, DOUBT)
        return [Task(loop), Task(partial(self, source, out), in_doubt)]

    @cached_property
    def _for_loops(self) -> tuple[Array, ...]:
        patterns = laid_out(self.patterns)
        is_symmetric = np.array_equal(self.patterns, self.readouts)  # half as much for the cache
        readouts = patterns if is_symmetric else laid_out(self.readouts)
        return patterns, np.ascontiguousarray(self.gains, float), readouts, self._peaks


@jit(fastmath={"reassoc", "contract"})
def _low_rank_product(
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
def _mend_trials(
    patterns: Array,
    gains: Array,
    readouts: Array,
    peaks: Array,
    overlaps: Array,
    sources: Array,
    out: Array,
) -> None:
    for trial in np.ndindex(out.shape[:-1]):
        _mend(patterns, gains, readouts, peaks, overlaps[trial], sources[trial], out[trial])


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


class Convolution:
    """Multiply by a kernel on a sheet: by two small matrices, offset by offset, or by FFT.

    `readout` names the cells whose sums are wanted, and a factor for each; by default all, and 1.
    """

    def __init__(
        self, sheet: Sheet, kernel: Kernel, readout: tuple[Array, Array] | None = None
    ) -> None:
        self._sheet, self._readout = sheet, readout
        rows, columns = offset_grid(sheet, kernel)
        stencil = kernel(rows[:, None], columns)
        self._stencil, self._steps = stencil, (rows, columns)
        self._sides = _separate(sheet, stencil, rows, columns)
        self.direct = None
        if self._sides is None and kernel.radius is not None:
            cells, factors = readout or (np.arange(sheet.size), np.ones(sheet.size))
            direct = Stencil(sheet, stencil, rows, columns, cells, factors)
            # A pair of FFTs takes about as long as this many multiplications.
            self.direct = direct if direct.cost < 1_000_000 + 350 * sheet.size else None
        if self._sides is None:
            self._fourier = FourierProduct(sheet, stencil, rows, columns)

    def __call__(self, source: Array, out: Array) -> None:
        """Write the product into `out`."""
        if source.ndim == 1 and self.direct:
            self.direct(source, out)
            return
        sheet = self._sheet
        image = sheet.to_image(source, outside=0.0)
        if self._sides is None:
            image = self._fourier(image)
        else:
            image = self._sides[0] @ image @ self._sides[1].T
        sums = sheet.from_image(image)
        if self._readout is None:
            out[...] = sums
        else:
            np.multiply(sums.take(self._readout[0], axis=-1), self._readout[1], out=out)

    @property
    def form(self) -> Window:
        """The product as plain arrays."""
        sheet = self._sheet
        cells, factors = self._readout or (np.arange(sheet.size), np.ones(sheet.size))
        readout = np.flatnonzero(sheet.mask)[cells], factors
        if self._sides is not None:
            return Window(sheet.indices, (self._sides[0], self._sides[1].T), *readout)
        margins = [(-steps[0], steps[-1]) for steps in self._steps]
        beyond: Any = {"mode": "wrap"} if sheet.periodic else {"constant_values": -1}
        return Window(np.pad(sheet.indices, margins, **beyond), (self._stencil,), *readout)

    def tasks(self, source: Array, out: Array) -> list[Task] | None:
        """Return the loops, unless the product takes an FFT or the sheet has a mask."""
        if self.direct:
            return [Task(self.direct.loop(source, out))]
        rows, columns = self._sheet.shape
        is_whole = self._readout is None and self._sheet.size == rows * columns
        if self._sides is None or not is_whole or not source.dtype == out.dtype == float:
            return None
        left, right = map(np.ascontiguousarray, (self._sides[0], self._sides[1].T))
        between = np.zeros(source.size)
        return [
            Task(matrix_product(left, source, between, (rows, rows, columns))),
            Task(matrix_product(between, right, out, (rows, columns, columns))),
        ]


def offset_grid(sheet: Sheet, kernel: Kernel) -> tuple[Array, Array]:
    """Return the distinct row and column offsets, ascending, that a kernel spans on a sheet."""
    steps = []
    for axis, side in enumerate(sheet.shape):
        reach = side - 1 if kernel.radius is None else min(side - 1, int(kernel.radius + 1e-9))
        steps.append(np.unique(sheet.wrap(np.arange(-reach, reach + 1), axis)))
    return steps[0], steps[1]


def rank_one_factors(stencil: Array) -> tuple[Array, Array] | None:
    """Return the column and the row whose outer product is the stencil, to rounding, or None."""
    row, column = np.unravel_index(np.abs(stencil).argmax(), stencil.shape)
    if (peak := stencil[row, column]) == 0:
        return None
    profiles = stencil[:, column], stencil[row] / peak
    return profiles if np.abs(np.outer(*profiles) - stencil).max() <= 1e-14 * abs(peak) else None


def _separate(sheet: Sheet, stencil: Array, rows: Array, columns: Array) -> list[Array] | None:
    """Return the matrices that act along rows and along columns, if the stencil has rank 1."""
    profiles = rank_one_factors(stencil)
    if profiles is None or max(sheet.shape) > _LONGEST_SEPARABLE_SIDE:
        return None
    if not np.allclose(np.outer(*profiles), stencil, 1e-12, 1e-307):  # in its tails and zeros too
        return None
    sides = []
    for axis, (steps, profile) in enumerate(zip((rows, columns), profiles, strict=True)):
        sites = np.arange(sheet.shape[axis])
        offsets = sheet.wrap(sites - sites[:, None], axis)
        sides.append(np.interp(offsets, steps, profile, left=0, right=0))
    return sides


def synaptic_product(shape: tuple[int, int], pre: Array, post: Array, weights: Array) -> Operator:
    """Return the general operator, which reads `weights` in place and so follows every change.

    `shape` is (targets, sources); the other arguments hold one entry for each synapse.
    """
    targets, sources = shape
    by_source = bool(np.all(pre[1:] >= pre[:-1]))
    if (
        by_source
        and weights.size == targets * sources
        and np.all(post.reshape(sources, targets) == np.arange(targets))
        and np.all(pre.reshape(sources, targets) == np.arange(sources)[:, None])
    ):
        transposed = weights.reshape(sources, targets)

        def dense_product(source: Array, out: Array) -> None:
            np.matmul(source, transposed, out=out)

        return dense_product

    if by_source:
        starts = np.searchsorted(pre, np.arange(sources + 1, dtype=pre.dtype)).astype(post.dtype)
        matrix = sparse.csc_array((weights, post, starts), shape=shape)
    else:
        matrix = sparse.coo_array((weights, (post, pre)), shape=shape)
    matrix.data = weights  # SciPy is free to copy what it is given

    def sparse_product(source: Array, out: Array) -> None:
        out[...] = (matrix @ source.T).T

    return sparse_product


def describe(operator: Operator | None) -> str:
    """Name a structured operator, for the printed plan."""
    if isinstance(operator, LowRankProduct):
        return f"product of rank {operator.gains.size}"
    return "convolution" if "Convolution" in type(operator).__name__ else "structured product"
