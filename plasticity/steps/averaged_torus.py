"""The averaged Hebb term on a torus, in time and memory that grow with the synapses alone.

Write a weight as s[a, d], from LGN cell a to the cortical cell a + d. With the cortex's response R
to an impulse and the LGN's correlation C, the term is

    H[a, d] = sum over u, d' of C(u) R(u + d - d') s[a - u, d'].

That is a convolution in a, so each wavevector has its own small operator on the window of d.
"""

from collections.abc import Callable, Sequence

import numpy as np
from scipy import fft

from netsim.arrays import Array
from netsim.jit import jit
from netsim.simulation.parts import view
from netsim.weights.convolution import rank_one_factors
from populations.projections.projection import Projection

_LINES_PER_BLOCK = 52  # a block and its spectrum stay in the cache
_LONGEST_MATRIX_TRANSFORM = 160  # up to this side, a matrix product beats the FFT


class WindowedProducts:
    """Gives each projection's Hebb term, synapse by synapse, when it is called.

    Parameters
    ----------
    projections
        From LGN layers to one population, all on one unmasked torus.
    response, correlation
        R and C, of the sheet's shape, with no offset at [0, 0].
    factors
        Of C between the projections' sources; shape (projections, projections).
    """

    def __init__(
        self, projections: Sequence[Projection], response: Array, correlation: Array, factors: Array
    ) -> None:
        sheet = projections[0].target.sheet
        self._weights = [view(projection.synapses, "w") for projection in projections]
        self._factors = factors
        offsets = [sheet.offsets(*projection.pairs()) for projection in projections]
        top, left = (min(steps[axis].min() for steps in offsets) for axis in (0, 1))
        height = int(max(rows.max() for rows, _ in offsets) - top + 1)
        width = int(max(columns.max() for _, columns in offsets) - left + 1)
        # The axes are a's row, d's row, a's column and d's column.
        self._windows = np.empty((sheet.rows, height, sheet.columns, width))
        self._places = []
        for projection, (rows, columns) in zip(projections, offsets, strict=True):
            row, column = np.divmod(projection.pairs()[0], sheet.columns)
            places = (row, rows - top, column, columns - left)
            self._places.append(np.ravel_multi_index(places, self._windows.shape).astype(np.uint32))
        responses, correlations = rank_one_factors(response), rank_one_factors(correlation)
        self._convolve = (
            _Separable(responses, correlations, height, width)
            if responses and correlations
            else _Joint(response, correlation, height, width)
        )

    def __call__(self) -> list[Array]:
        """Return the terms for the weights as they are now."""
        windows, terms = self._windows.ravel(), []
        sign = 1.0
        for index, factors in enumerate(self._factors):
            if index == 1 and np.array_equal(factors, -self._factors[0]):  # OFF mirrors ON
                sign = -1.0
            else:
                windows[:] = 0
                for own in zip(self._places, factors, self._weights, strict=True):
                    _scatter(windows, *own)
                self._convolve(self._windows)
            terms.append(_gather(windows, self._places[index], sign))
        return terms


class _Separable:
    """Acts in place along rows and then along columns, as Gaussians allow."""

    def __init__(
        self, responses: Sequence[Array], correlations: Sequence[Array], height: int, width: int
    ) -> None:
        self._sides = []
        for response, correlation, window in zip(
            responses, correlations, (height, width), strict=True
        ):
            steps = np.arange(window)
            shifts = (
                np.arange(response.size)[:, None, None] + steps[:, None] - steps
            ) % response.size
            self._sides.append(_cyclic_product(correlation[:, None, None] * response[shifts]))

    def __call__(self, windows: Array) -> None:
        matrix = windows.reshape(np.prod(windows.shape[:2]), -1)
        for side, lines in zip(self._sides, (matrix, matrix.T), strict=True):
            for start in range(0, lines.shape[1], _LINES_PER_BLOCK):
                part = lines[:, start : start + _LINES_PER_BLOCK]
                part[:] = side(np.ascontiguousarray(part)).reshape(part.shape)


def _cyclic_product(blocks: Array) -> Callable[[Array], Array]:
    """Return the cyclic convolution with `blocks`, of shape (cells, window, window).

    It takes lines of shape (cells * window, n).
    """
    (cells, window, _), spectrum = blocks.shape, fft.rfft(blocks, axis=0)
    if cells > _LONGEST_MATRIX_TRANSFORM:
        return lambda lines: fft.irfft(
            spectrum @ fft.rfft(lines.reshape(cells, window, -1), axis=0), cells, axis=0
        )
    # The same in real numbers: each wave's real part is followed by its imaginary part.
    forward = np.ascontiguousarray(fft.rfft(np.eye(cells)).view(float).T)
    backward = np.ascontiguousarray(fft.irfft(np.eye(len(forward)).view(complex), cells).T)
    mixing = np.block([[spectrum.real, -spectrum.imag], [spectrum.imag, spectrum.real]])

    def product(lines: Array) -> Array:
        waves = (forward @ lines.reshape(cells, -1)).reshape(len(mixing), 2 * window, -1)
        return backward @ (mixing @ waves).reshape(len(forward), -1)

    return product


class _Joint:
    """Acts in place along all four axes. In d it is a convolution too, once that is padded."""

    def __init__(self, response: Array, correlation: Array, height: int, width: int) -> None:
        self._padded = [fft.next_fast_len(2 * side - 1) for side in (height, width)]
        rows, columns = (
            (np.arange(side)[:, None] + fft.ifftshift(np.arange(padded) - padded // 2)) % side
            for side, padded in zip(response.shape, self._padded, strict=True)
        )
        kernel = correlation[:, None, :, None] * response[rows[..., None, None], columns]
        self._spectrum = fft.fft2(fft.rfft2(kernel, axes=(2, 0)), axes=(1, 3))

    def __call__(self, windows: Array) -> None:
        rows, height, columns, width = windows.shape
        spectrum = fft.rfft2(windows, axes=(2, 0))
        for line, factors in zip(spectrum, self._spectrum, strict=True):
            padded = fft.fft2(line, self._padded, axes=(0, 2)) * factors
            line[:] = fft.ifft2(padded, axes=(0, 2), overwrite_x=True)[:height, :, :width]
        windows[:] = fft.irfft2(spectrum, (columns, rows), axes=(2, 0), overwrite_x=True)


@jit()
def _scatter(windows: Array, places: Array, factor: float, weights: Array) -> None:
    for k in range(weights.size):
        windows[places[k]] += factor * weights[k]


@jit()
def _gather(windows: Array, places: Array, factor: float) -> Array:
    values = np.empty(places.size)
    for k in range(places.size):
        values[k] = factor * windows[places[k]]
    return values
