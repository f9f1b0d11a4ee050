"""The product with low-rank weights under a kernel: one convolution for each mode."""

import numpy as np

from netsim.arrays import Array
from netsim.engine.graph.forms import Factors
from netsim.engine.llvm.compiler import Task
from netsim.engine.llvm.routines import routine
from netsim.jit import jit
from netsim.sheet import Sheet
from netsim.weights.convolution import Convolution, offset_grid
from netsim.weights.doubt import DOUBT
from netsim.weights.images import padded_indices
from netsim.weights.kernels import Kernel
from netsim.weights.operators import CompiledOperator


class EnvelopedProduct(CompiledOperator):
    """Multiply by the weights of `factors`, each times the `kernel` at its offset."""

    def __init__(self, sheet: Sheet, kernel: Kernel, factors: Factors) -> None:
        self._convolution, self.sizes = Convolution(sheet, kernel), ([sheet.size], [sheet.size])
        self._patterns = factors.gains[:, None] * factors.patterns
        self._readouts = np.array(factors.readouts)
        rows, columns = offset_grid(sheet, kernel)
        margins = [(-steps[0], steps[-1]) for steps in (rows, columns)]
        padded = padded_indices(sheet, margins)
        down, across = np.nonzero(stencil := kernel(rows[:, None], columns))
        # A cell's source at an offset is in the padded sheet, at its corner plus the shift.
        corners, shifts = sheet.positions @ (padded.shape[1], 1), down * padded.shape[1] + across
        self._window = padded.ravel(), corners, shifts, stencil[down, across].astype(float)

    def tasks(self, *arrays: Array) -> list[Task]:
        """Return the loops."""
        (source, out), (modes, sums) = arrays, np.zeros((2, *self._readouts.shape))
        return [
            *routine(_weigh, source, self._readouts, modes),
            *(task for x in zip(modes, sums, strict=True) for task in self._convolution.tasks(*x)),
            *routine(_combine, self._patterns, self._readouts, self._window, source, sums, out),
        ]


@jit()
def _weigh(source: Array, readouts: Array, modes: Array) -> None:
    for mode in range(len(modes)):
        for cell in range(source.size):
            modes[mode, cell] = source[cell] * readouts[mode, cell]


@jit()
def _combine(
    patterns: Array,
    readouts: Array,
    window: tuple[Array, ...],
    source: Array,
    sums: Array,
    out: Array,
) -> None:
    """Add the modes. Where they cancel, add up the weights themselves, which may be exactly 0."""
    padded, corners, shifts, envelope = window
    for cell in range(out.size):
        total, size = 0.0, 0.0
        for mode in range(len(sums)):
            term = patterns[mode, cell] * sums[mode, cell]
            total, size = total + term, size + abs(term)
        if abs(total) < DOUBT * size:
            total = 0.0
            for offset in range(shifts.size):
                pre = padded[corners[cell] + shifts[offset]]
                if pre >= 0:
                    weight = 0.0
                    for mode in range(len(sums)):
                        weight += patterns[mode, cell] * readouts[mode, pre]
                    total += envelope[offset] * weight * source[pre]
        out[cell] = total
