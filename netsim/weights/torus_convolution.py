"""The vector convolution on a small torus whose sides are powers of two.

A radix-2 FFT down the columns combines whole rows at a time, so its loops vectorise, and the whole
convolution is one compiled call. At 64 x 64 that takes half the time of SciPy's pair of FFTs.
Spectra are left transposed and in bit-reversed order, which a convolution does not mind.
"""

import numpy as np

from netsim.arrays import Array, aligned
from netsim.jit import jit
from netsim.sheet import Sheet, is_torus

_MOST_CELLS = 128 * 128  # beyond this the passes leave the cache, and little is gained


class TorusConvolution:
    """Takes the spectra of `netsim.weights.vector.VectorWeights`, on a sheet that `fits`."""

    def __init__(self, direct: Array, mirrored: Array) -> None:
        rows, columns = (_bit_reversed(side) for side in direct.shape)
        factors = np.array([direct.real, direct.imag, mirrored.real, mirrored.imag]) / direct.size
        self._factors = aligned(factors[:, rows, columns[:, None]].ravel()).reshape(4, -1)
        # Where the frequency -q is kept. Reversing the bits twice gives the number back.
        self._opposite = (columns[-columns, None] * rows.size + rows[-rows]).astype(np.uint32)
        longest = max(direct.shape)
        self._turns = np.exp(-2j * np.pi * _bit_reversed(longest)[::2] / longest)
        self._work = aligned(np.zeros(4 * direct.size)).reshape(4, -1)

    @staticmethod
    def fits(sheet: Sheet) -> bool:
        """Say whether the sheet is a small unmasked torus with sides that are powers of two."""
        return is_torus(sheet) and sheet.size <= _MOST_CELLS and sheet.size.bit_count() == 1

    def __call__(self, sx: Array, sy: Array, x: Array, y: Array) -> None:
        """Write the product with ``sx + i sy`` into `x` and `y`. All have shape (cells,)."""
        _convolve(sx, sy, self._factors, self._opposite, self._turns, self._work, x, y)


def _bit_reversed(side: int) -> Array:
    """Return the frequency at each place of a transformed line: 0, 2, 1, 3 for a side of 4."""
    order = np.zeros(1, int)
    while order.size < side:
        order = np.concatenate([2 * order, 2 * order + 1])
    return order


@jit()
def _convolve(
    sx: Array,
    sy: Array,
    factors: Array,
    opposite: Array,
    turns: Array,
    work: Array,
    x: Array,
    y: Array,
) -> None:
    columns, rows = opposite.shape
    image, spectrum = work[:2], work[2:]
    for cell in range(sx.size):
        image[0, cell], image[1, cell] = sx[cell], sy[cell]
    _forward(image, rows, turns)
    _transpose(image, rows, spectrum)
    _forward(spectrum, columns, turns)
    _mix(spectrum, factors, opposite.ravel(), image)
    _backward(image, columns, turns)
    _transpose(image, columns, spectrum)
    _backward(spectrum, rows, turns)
    for cell in range(sx.size):
        x[cell], y[cell] = spectrum[0, cell], spectrum[1, cell]


@jit()
def _forward(planes: Array, rows: int, turns: Array) -> None:
    """Transform down the columns, in place. `planes` holds the flat real and imaginary parts."""
    blocks = 1
    while blocks < rows:
        for block in range(blocks):
            x0, x1, y0, y1 = _halves(planes, block, blocks)
            cosine, sine = turns[block].real, turns[block].imag
            for k in range(x0.size):
                u, v = x1[k] * cosine - y1[k] * sine, x1[k] * sine + y1[k] * cosine
                x0[k], y0[k], x1[k], y1[k] = x0[k] + u, y0[k] + v, x0[k] - u, y0[k] - v
        blocks *= 2


@jit()
def _backward(planes: Array, rows: int, turns: Array) -> None:
    """Undo `_forward`, but for a factor of `rows`."""
    blocks = rows // 2
    while blocks:
        for block in range(blocks):
            x0, x1, y0, y1 = _halves(planes, block, blocks)
            cosine, sine = turns[block].real, turns[block].imag
            for k in range(x0.size):
                u, v = x0[k] - x1[k], y0[k] - y1[k]
                x0[k], y0[k] = x0[k] + x1[k], y0[k] + y1[k]
                x1[k], y1[k] = u * cosine + v * sine, v * cosine - u * sine
        blocks //= 2


@jit(inline="always")
def _halves(planes: Array, block: int, blocks: int) -> tuple[Array, ...]:
    """Return both halves of a block of rows: their real parts, then their imaginary parts."""
    length = planes.shape[1] // blocks
    start, middle, stop = block * length, block * length + length // 2, (block + 1) * length
    x, y = planes[0], planes[1]
    return x[start:middle], x[middle:stop], y[start:middle], y[middle:stop]


@jit()
def _transpose(planes: Array, rows: int, out: Array) -> None:
    for part in range(2):
        source, target = planes[part].reshape(rows, -1), out[part].reshape(-1, rows)
        for column in range(target.shape[0]):
            for row in range(rows):
                target[column, row] = source[row, column]


@jit()
def _mix(spectrum: Array, factors: Array, opposite: Array, out: Array) -> None:
    """Write ``direct(q) spectrum(q) + mirrored(q) conj(spectrum(-q))`` into `out`."""
    x, y, u, v = spectrum[0], spectrum[1], out[0], out[1]
    for k in range(x.size):  # apart from the sums, which then vectorise
        u[k], v[k] = x[opposite[k]], -y[opposite[k]]
    a, b, c, d = factors[0], factors[1], factors[2], factors[3]
    for k in range(x.size):
        direct, mirrored = complex(a[k], b[k]), complex(c[k], d[k])
        value = direct * complex(x[k], y[k]) + mirrored * complex(u[k], v[k])
        u[k], v[k] = value.real, value.imag
