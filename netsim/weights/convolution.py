"""The product with a kernel on a sheet."""

import numpy as np

from netsim.arrays import Array
from netsim.engine.graph.forms import Window
from netsim.engine.llvm.compiler import Task
from netsim.engine.llvm.matrices import laid_out, matrix_product
from netsim.sheet import Sheet
from netsim.weights.fourier import FourierProduct
from netsim.weights.images import Images, padded_indices
from netsim.weights.kernels import Kernel
from netsim.weights.operators import CompiledOperator
from netsim.weights.stencils import Stencil

# Beyond this side, two matrix products cost more than a pair of FFTs whose tails need mending.
_LONGEST_SEPARABLE_SIDE = 256


class Convolution(CompiledOperator):
    """Multiply by a kernel on a sheet: by two small matrices, offset by offset, or by FFT.

    `readout` names the cells whose sums are wanted, and a factor for each; by default all, and 1.
    """

    label = "convolution"

    def __init__(
        self, sheet: Sheet, kernel: Kernel, readout: tuple[Array, Array] | None = None
    ) -> None:
        self._sheet, self._images = sheet, Images(sheet, readout)
        self._steps = rows, columns = offset_grid(sheet, kernel)
        self._stencil = stencil = kernel(rows[:, None], columns)
        self._sides, self._direct = _separate(sheet, stencil, rows, columns), None
        self._fourier = FourierProduct(sheet, stencil[None, None], rows, columns)
        self.sizes = [sheet.size], [self._images.factors.size]
        if self._sides is None and kernel.radius is not None:
            wanted = self._images.cells, self._images.factors
            direct = Stencil(sheet, stencil, rows, columns, *wanted)
            # A pair of FFTs, with some mending, takes about as long as this many multiplications.
            self._direct = direct if direct.cost < 1_000_000 + 350 * sheet.size else None

    @property
    def form(self) -> Window:
        """The product as plain arrays."""
        sheet, readout = self._sheet, (self._images.pixels, self._images.factors)
        if self._sides is not None:
            return Window(sheet.indices, tuple(self._sides), *readout)
        margins = [(-steps[0], steps[-1]) for steps in self._steps]
        return Window(padded_indices(sheet, margins), (self._stencil,), *readout)

    def tasks(self, *arrays: Array) -> list[Task]:
        """Return the loops."""
        source, out = arrays
        if self._direct:
            return [Task(self._direct.loop(source, out))]
        if self._sides is None:
            return self._images.around(self._fourier.tasks, [source], [out])
        if self._images.is_plain:
            return self._separable(*(x.reshape(1, *self._sheet.shape) for x in arrays))
        return self._images.around(self._separable, [source], [out])

    def _separable(self, images: Array, sums: Array) -> list[Task]:
        assert self._sides is not None
        (left, right), between = self._sides, laid_out(np.zeros(self._sheet.shape))
        steps = (left, images[0], between), (between, right, sums[0])
        return [Task(matrix_product(*step)) for step in steps]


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
    """Return what multiplies an image from left and right, if the stencil has rank 1."""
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
    return [sides[0], laid_out(sides[1].T)]
