"""The way from a sheet's cells to images and back, for products that work on whole images."""

from collections.abc import Callable, Sequence

import numpy as np

from netsim.arrays import Array, aligned
from netsim.engine.llvm.compiler import Task
from netsim.engine.llvm.routines import routine
from netsim.jit import jit
from netsim.sheet import Sheet


def padded_indices(sheet: Sheet, margins: Sequence[tuple[int, int]]) -> Array:
    """Return the cell at each site, or -1, with `margins` before and after each axis."""
    if sheet.periodic:
        return np.pad(sheet.indices, margins, mode="wrap")
    return np.pad(sheet.indices, margins, constant_values=-1)


class Images:
    """Images of a `sheet`, which are 0 outside its mask. `readout` is as for a `Convolution`.

    Attributes
    ----------
    cells, pixels, factors
        For each result, its cell, its place in a flat image and its factor.
    is_plain
        Whether sources and results are flat images as they are.
    """

    def __init__(self, sheet: Sheet, readout: tuple[Array, Array] | None = None) -> None:
        self._shape, self._sites = sheet.shape, np.flatnonzero(sheet.mask)
        cells, factors = readout or (np.arange(sheet.size), np.ones(sheet.size))
        self.cells: Array = cells
        self.pixels, self.factors = self._sites[self.cells], np.array(factors, float)
        self.is_plain = readout is None and sheet.size == sheet.mask.size

    def around(
        self,
        product: Callable[[Array, Array], list[Task]],
        sources: Sequence[Array],
        results: Sequence[Array],
    ) -> list[Task]:
        """Add to the tasks of ``product(images, sums)``, which has a channel for each source."""
        shape = len(sources), *self._shape
        images, sums = (aligned(np.zeros(shape).ravel()).reshape(shape) for _ in range(2))
        before, after = list[Task](), list[Task]()
        for source, image, found, out in zip(sources, images, sums, results, strict=True):
            if self.is_plain:
                before += routine(_copy, source, image.ravel())
                after += routine(_copy, found.ravel(), out)
            else:
                before += routine(_spread, source, self._sites, image.ravel())
                after += routine(_pick, found.ravel(), self.pixels, self.factors, out)
        return [*before, *product(images, sums), *after]


@jit()
def _copy(source: Array, out: Array) -> None:
    for cell in range(out.size):
        out[cell] = source[cell]


@jit()
def _spread(source: Array, sites: Array, image: Array) -> None:
    for cell in range(sites.size):
        image[sites[cell]] = source[cell]


@jit()
def _pick(image: Array, pixels: Array, factors: Array, out: Array) -> None:
    for cell in range(pixels.size):
        out[cell] = image[pixels[cell]] * factors[cell]
