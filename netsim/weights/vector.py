"""Weights between two-component cells, which may depend on the direction from one to the other."""

from functools import cached_property

import numpy as np
from scipy import fft

from netsim.arrays import Array, Arrays
from netsim.checks import finite_array
from netsim.jit import jit
from netsim.sheet import Sheet
from netsim.weights.fourier import DOUBT, FourierProduct, count_below, padded_shape, peak_of
from netsim.weights.kernels import Kernel, both_ways
from netsim.weights.recipes import KernelWeights
from netsim.weights.torus_convolution import TorusConvolution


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
        rows, columns = self._steps
        shape = padded_shape(self.sheet, rows, columns, real=False)
        wrapped = np.zeros((2, *shape), complex)
        wrapped[:, -rows[:, None] % shape[0], -columns % shape[1]] = self._stencil, self._mirrored
        direct, mirrored = fft.fft2(wrapped)
        return direct, mirrored

    def operator(self) -> "VectorConvolution":
        """Return the sum by one pair of FFTs."""
        direct, cosine, sine = self._stencil, self._mirrored.real, self._mirrored.imag
        stencils = direct + cosine, sine, direct - cosine
        return VectorConvolution(self.sheet, self.spectra, stencils, self._steps)


class VectorConvolution:
    """Multiply ``sx + i sy``, of shape (cells,), by the `VectorWeights` that have these `spectra`.

    The `stencils`, at the offsets `steps`, lead from x to x, from either to the other, and from y
    to y. They give the sums that the FFT leaves in doubt.
    """

    def __init__(
        self,
        sheet: Sheet,
        spectra: tuple[Array, Array],
        stencils: tuple[Array, Array, Array],
        steps: tuple[Array, Array],
    ) -> None:
        self._sheet = sheet
        self._convolve = (
            TorusConvolution(*spectra)
            if TorusConvolution.fits(sheet)
            else _SheetConvolution(sheet, *spectra)
        )
        self._share = DOUBT * float(np.abs(stencils).sum())
        self._parts = [FourierProduct(sheet, stencil, *steps) for stencil in stencils]

    def by_components(self, sx: Array, sy: Array, x: Array, y: Array) -> None:
        """Write the product into the real arrays `x` and `y`."""
        self._convolve(sx, sy, x, y)
        if not (limit := _limit_of_doubt(sx, sy, x, y, self._share)):
            return
        sheet = self._sheet
        first, second = (sheet.to_image(np.ascontiguousarray(s, float), 0.0) for s in (sx, sy))
        for out, (from_x, from_y) in ((x, self._parts[:2]), (y, self._parts[1:])):
            if (doubt := np.abs(out) <= limit).any():
                wanted = sheet.to_image(doubt, False)
                out[doubt] = from_x.at(first, wanted) + from_y.at(second, wanted)

    def __call__(self, source: Array, out: Array) -> None:
        """Write the product into `out`. Both are complex."""
        self.by_components(source.real, source.imag, out.real, out.imag)


@jit()
def _limit_of_doubt(sx: Array, sy: Array, x: Array, y: Array, share: float) -> float:
    """Return the size up to which sums are in doubt, or 0 if none is."""
    limit = share * max(peak_of(sx), peak_of(sy))
    return limit if count_below(x, limit) + count_below(y, limit) else 0.0


class _SheetConvolution:
    """The same on any sheet, through SciPy's FFT."""

    def __init__(self, sheet: Sheet, direct: Array, mirrored: Array) -> None:
        self._factors = direct / direct.size, mirrored / direct.size
        self._sites = np.ravel_multi_index(tuple(sheet.positions.T), direct.shape)
        self._image, self._mixed = np.zeros((2, *direct.shape), complex)

    def __call__(self, sx: Array, sy: Array, x: Array, y: Array) -> None:
        _scatter(sx, sy, self._sites, self._image)
        _mix(fft.fftn(self._image, overwrite_x=True), *self._factors, self._mixed)
        _gather(fft.ifftn(self._mixed, norm="forward", overwrite_x=True), self._sites, x, y)


@jit()
def _scatter(x: Array, y: Array, sites: Array, image: Array) -> None:
    flat = image.ravel()
    sparse = sites.size < flat.size  # otherwise the loop needs no table, and is vectorised
    if sparse:
        flat[:] = 0
    for cell in range(sites.size):
        flat[sites[cell] if sparse else cell] = complex(x[cell], y[cell])


@jit()
def _gather(image: Array, sites: Array, x: Array, y: Array) -> None:
    flat = image.ravel()
    sparse = sites.size < flat.size
    for cell in range(sites.size):
        value = flat[sites[cell] if sparse else cell]
        x[cell], y[cell] = value.real, value.imag


@jit(fastmath={"contract"})
def _mix(spectrum: Array, direct: Array, mirrored: Array, mixed: Array) -> None:
    for row in range(spectrum.shape[0]):
        opposite = spectrum[-row]
        for column in range(spectrum.shape[1]):
            mixed[row, column] = (
                direct[row, column] * spectrum[row, column]
                + mirrored[row, column] * opposite[-column].conjugate()
            )
