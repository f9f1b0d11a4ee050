"""The averaged Hebb term on a torus, in time and memory that grow with the synapses alone.

Write a weight as s[a, d], from LGN cell a to the cortical cell a + d. With the cortex's response R
to an impulse and the LGN's correlation C, the term is

    H[a, d] = sum over u, d' of C(u) R(u + d - d') s[a - u, d'].

That is a convolution in a, so each wavevector has its own small operator on the window of d. The
Fourier transforms are matrix products here, in which a wave's real part precedes its imaginary one.
"""

from collections.abc import Sequence

import numpy as np
from scipy import fft

from netsim.arrays import Array, aligned_rows
from netsim.engine.llvm.compiler import Loop, Task, in_turn
from netsim.engine.llvm.matrices import matrix_product
from netsim.engine.llvm.routines import LoopAt, routine, run_loop
from netsim.jit import jit
from netsim.sheet import Sheet
from netsim.weights.convolution import rank_one_factors
from netsim.weights.operators import CompiledOperator

_LINES = 24  # in a block, which stays in the cache with its spectrum


class WindowedProducts(CompiledOperator):
    """Takes the weights of some projections, and gives each one's Hebb term, synapse by synapse.

    Parameters
    ----------
    sheet, pairs
        One unmasked torus, and each projection's sources and targets on it.
    response, correlation
        R and C, of the sheet's shape, with no offset at [0, 0].
    factors
        Of C between the projections' sources; shape (projections, projections).
    """

    def __init__(
        self,
        sheet: Sheet,
        pairs: Sequence[tuple[Array, Array]],
        response: Array,
        correlation: Array,
        factors: Array,
    ) -> None:
        self._factors, self.sizes = factors.tolist(), ([pre.size for pre, _ in pairs],) * 2
        offsets = [sheet.offsets(*pair) for pair in pairs]
        top, left = (min(steps[axis].min() for steps in offsets) for axis in (0, 1))
        height = int(max(rows.max() for rows, _ in offsets) - top + 1)
        width = int(max(columns.max() for _, columns in offsets) - left + 1)
        shape = sheet.rows, height, sheet.columns, width  # a's row, d's row, and their columns
        self._shape, self._places = (sheet.rows * height, sheet.columns * width), []
        for (pre, _), (rows, columns) in zip(pairs, offsets, strict=True):
            row, column = np.divmod(pre, sheet.columns)
            places = np.ravel_multi_index((row, rows - top, column, columns - left), shape)
            self._places.append(places.astype(np.uint32))
        responses, correlations = rank_one_factors(response), rank_one_factors(correlation)
        self._convolution = (
            _Separable(responses, correlations, height, width)
            if responses and correlations
            else _Joint(response, correlation, height, width)
        )

    def tasks(self, *arrays: Array) -> list[Task]:
        """Return the loops."""
        windows, count, tasks = np.zeros(self._shape), len(self._places), list[Task]()
        flat, convolving = windows.ravel(), self._convolution.tasks(windows)
        for index, factors in enumerate(self._factors):
            mirrors = index == 1 and factors == [-x for x in self._factors[0]]  # as OFF does ON
            if not mirrors:
                tasks += routine(_empty, flat)
                for own in zip(self._places, factors, arrays[:count], strict=True):
                    tasks += routine(_scatter, flat, *own)
                tasks += convolving
            sign = -1.0 if mirrors else 1.0
            tasks += routine(_gather, flat, self._places[index], sign, arrays[count + index])
        return tasks


class _Separable:
    """Acts along rows and then along columns, as Gaussians allow."""

    def __init__(
        self, responses: Sequence[Array], correlations: Sequence[Array], height: int, width: int
    ) -> None:
        self._sides = []
        for response, correlation, size in zip(
            responses, correlations, (height, width), strict=True
        ):
            steps, cells = np.arange(size), response.size
            shifts = (np.arange(cells)[:, None, None] + steps[:, None] - steps) % cells
            spectrum = fft.rfft(correlation[:, None, None] * response[shifts], axis=0)
            forward, backward = _real_waves(cells)
            self._sides.append([forward, _in_real_numbers(spectrum), backward])

    def tasks(self, windows: Array) -> list[Task]:
        """Return the loops that work in place."""
        sides = zip(self._sides, (windows, windows.T), strict=True)
        return [task for side, lines in sides for task in _by_blocks(lines, side, lines)]


class _Joint:
    """Acts along all four axes. In d it is a convolution too, once that is padded."""

    def __init__(self, response: Array, correlation: Array, height: int, width: int) -> None:
        (rows, columns), padded = response.shape, (2 * height - 1, 2 * width - 1)
        down, across = (
            (np.arange(side)[:, None] + fft.ifftshift(np.arange(size) - size // 2)) % side
            for side, size in zip(response.shape, padded, strict=True)
        )
        kernel = correlation[:, None, :, None] * response[down[..., None, None], across]
        spectrum = fft.rfftn(kernel, axes=(1, 2, 3, 0))
        waves, spectrum = len(spectrum), spectrum.reshape(-1, columns, padded[1])
        self._spectrum = np.stack([spectrum.real, spectrum.imag]).transpose(2, 0, 3, 1).copy()
        # Each pair of waves along the rows' axes becomes a line, with both its parts.
        forward, backward = _real_waves(rows)
        there, back = _complex_waves(padded[0], height, paired=True)
        self._down = [forward, _stacked(there, waves)], [_stacked(back, waves), backward]
        forward, backward = _complex_waves(columns, columns, paired=True)
        there, back = _complex_waves(padded[1], width, paired=False)
        self._across = [forward, _stacked(there, columns)], [_stacked(back, columns), backward]

    def tasks(self, windows: Array) -> list[Task]:
        """Return the loops that work in place."""
        waves = np.zeros((2 * self._spectrum.shape[-1], windows.shape[1]))
        lines, (there, back) = waves.reshape(len(waves) // 2, -1).T, self._across
        return [
            *_by_blocks(windows, self._down[0], waves),
            *_by_blocks(lines, there, lines, self._spectrum, back),
            *_by_blocks(waves, self._down[1], windows),
        ]


def _real_waves(cells: int) -> tuple[Array, Array]:
    """Return the matrices of the FFT of real numbers, and of its inverse."""
    forward = fft.rfft(np.eye(cells)).view(float).T
    return forward.copy(), fft.irfft(np.eye(len(forward)).view(complex), cells).T.copy()


def _complex_waves(length: int, given: int, *, paired: bool) -> tuple[Array, Array]:
    """Return the same for `given` complex numbers, padded to `length`.

    All real parts come first, but for the waves if these are `paired`.
    """
    forward = _in_real_numbers(fft.fft(np.eye(given), length).T)
    forward = forward[np.arange(2 * length).reshape(2, -1).T.ravel()] if paired else forward
    return forward, (forward.T / length).copy()


def _in_real_numbers(matrices: Array) -> Array:
    real, imaginary = matrices.real, matrices.imag
    return np.ascontiguousarray(np.block([[real, -imaginary], [imaginary, real]]))


def _stacked(matrix: Array, count: int) -> Array:
    return np.broadcast_to(matrix, (count, *matrix.shape))


def _by_blocks(
    lines: Array,
    matrices: Sequence[Array],
    out: Array,
    spectrum: Array | None = None,
    later: Sequence[Array] = (),
) -> list[Task]:
    """Multiply each column of `lines` by `matrices`, by its `spectrum` and by `later` ones."""
    first = aligned_rows(len(lines), _LINES)
    there, middle = _products(matrices, first)
    back, last = _products(later, middle)
    factors = np.zeros((0, 2, 0, 0)) if spectrum is None else spectrum
    return routine(_each_block, lines, (first, middle, last), there, factors, back, out)


def _products(matrices: Sequence[Array], block: Array) -> tuple[Loop, Array]:
    """Return the loop and its result. Each matrix, or stack of them, acts on the leading axes."""
    loops = []
    for matrix in matrices:
        given = block.reshape(*matrix.shape[:-2], matrix.shape[-1], -1)
        block = aligned_rows(len(block) * matrix.shape[-2] // matrix.shape[-1], _LINES)
        loops.append((matrix_product(matrix, given, block.reshape(*matrix.shape[:-1], -1)), 0))
    return in_turn(loops), block


@jit()
def _each_block(
    lines: Array,
    blocks: tuple[Array, Array, Array],
    there: LoopAt,
    spectrum: Array,
    back: LoopAt,
    out: Array,
) -> None:
    (first, middle, last), (waves, _, steps, _) = blocks, spectrum.shape
    for start in range(0, lines.shape[1], _LINES):
        count = min(_LINES, lines.shape[1] - start)
        _copy(lines[:, start : start + count], first[:, :count])
        run_loop(there)
        for wave in range(waves):
            for step in range(steps):
                row = 2 * wave * steps + step
                x, y = middle[row], middle[row + steps]
                u, v = spectrum[wave, 0, step, start:], spectrum[wave, 1, step, start:]
                for k in range(count):
                    x[k], y[k] = x[k] * u[k] - y[k] * v[k], x[k] * v[k] + y[k] * u[k]
        run_loop(back)
        _copy(last[:, :count], out[:, start : start + count])


@jit()
def _copy(source: Array, out: Array) -> None:
    for row in range(source.shape[0]):
        for column in range(source.shape[1]):
            out[row, column] = source[row, column]


@jit()
def _empty(windows: Array) -> None:
    for k in range(windows.size):
        windows[k] = 0


@jit()
def _scatter(windows: Array, places: Array, factor: float, weights: Array) -> None:
    for k in range(weights.size):
        windows[places[k]] += factor * weights[k]


@jit()
def _gather(windows: Array, places: Array, factor: float, terms: Array) -> None:
    for k in range(places.size):
        terms[k] = factor * windows[places[k]]
