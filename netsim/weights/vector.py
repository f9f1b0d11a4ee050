"""Weights between two-component cells, which may depend on the direction from one to the other."""

from functools import cached_property

import numpy as np
from scipy import fft

from netsim.arrays import Array, Arrays
from netsim.checks import finite_array
from netsim.engine.llvm.compiler import Task
from netsim.sheet import Sheet
from netsim.weights.fourier import FourierProduct, on_a_torus
from netsim.weights.images import Images
from netsim.weights.kernels import Kernel, both_ways
from netsim.weights.operators import CompiledOperator
from netsim.weights.recipes import KernelWeights


class VectorWeights(KernelWeights):
    """The coupling ``J s + K (s . n) n`` of vectors s, where n points from one cell to the other.

    With ``s = sx + i sy`` and ``n = exp(i phi)`` that is ``w s + (w_cos + i w_sin) conj(s)``, where
    ``w = J + K / 2`` and ``w_cos + i w_sin = (K / 2) exp(2i phi)``. For a `director`, whose angle
    is twice an orientation, 4 phi takes the place of 2 phi. A cell has no direction to itself, so
    there the second term is 0.
    """

    def __init__(
        self, sheet: Sheet, kernel: Kernel, axial: Kernel, *, director: bool, folded: bool = True
    ) -> None:
        """Take kernels in cells. If `folded`, both ways round a torus count: see `both_ways`."""
        super().__init__(sheet, kernel + 0.5 * axial)
        rows, columns = self._steps[0][:, None], self._steps[1]

        def mirrored(rows: Array, columns: Array) -> Array:
            turn = np.exp(1j * (4 if director else 2) * np.arctan2(rows, columns))
            strength = finite_array("The axial kernel", axial(rows, columns))
            return np.where((rows == 0) & (columns == 0), 0, 0.5 * strength * turn)

        torus = sheet.shape if folded and sheet.periodic else (0, 0)
        self._mirrored = both_ways(mirrored, rows, columns, torus)

    def variables(self, pre: Array, post: Array) -> Arrays:
        """Return ``w``, ``w_cos`` and ``w_sin`` of connected pairs."""
        rows, columns = self.sheet.offsets(post, pre)
        places = (rows - self._steps[0][0]) * self._steps[1].size + columns - self._steps[1][0]
        mirrored = self._mirrored.take(places)
        return {"w": self._stencil.take(places), "w_cos": mirrored.real, "w_sin": mirrored.imag}

    @cached_property
    def spectra(self) -> tuple[Array, Array]:
        """The factors of ``FFT[s](q)`` and of ``conj(FFT[s](-q))`` in the transform of the sum.

        An open sheet is padded by the kernel's reach, which keeps its edges from meeting.
        """
        stencils = np.array([self._stencil, self._mirrored])
        direct, mirrored = fft.fft2(on_a_torus(self.sheet, stencils, *self._steps))
        return direct, mirrored

    def operator(self) -> "VectorConvolution":
        """Return the sum by FFT."""
        direct, cosine, sine = self._stencil, self._mirrored.real, self._mirrored.imag
        stencils = np.array([[direct + cosine, sine], [sine, direct - cosine]])
        return VectorConvolution(self.sheet, stencils, *self._steps)


class VectorConvolution(CompiledOperator):
    """Takes both components of the sources, and then of the sums; see `FourierProduct`."""

    label = "convolution"

    def __init__(self, sheet: Sheet, stencils: Array, rows: Array, columns: Array) -> None:
        self._images, self._fourier = Images(sheet), FourierProduct(sheet, stencils, rows, columns)
        self.sizes = [sheet.size] * 2, [sheet.size] * 2

    def tasks(self, *arrays: Array) -> list[Task]:
        """Return the loops."""
        return self._images.around(self._fourier.tasks, arrays[:2], arrays[2:])
