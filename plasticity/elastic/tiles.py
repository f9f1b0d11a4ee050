"""The pull of a finite set of stimuli: each tile of the visual field meets the cells near it."""

import math
from typing import TypeAlias

import numba
import numpy as np

from netsim.arrays import Array
from netsim.jit import jit
from plasticity.elastic.competition import FARTHEST
from plasticity.elastic.exponential import REORDERING, exp

_STIMULI_IN_A_TILE = 64  # enough to pay for finding the cells
_STRIDE = 32  # cells that the loops take at a time
_NUMBER, _GAP = 4, 5  # the rows of a table of cells, behind x, y and both parts of z

_Columns: TypeAlias = tuple[Array, Array, Array, Array]


@jit(fastmath=set(REORDERING))
def tiled_pull(
    lengths: Array,
    periodic: int,
    places: Array,
    tolerance: float,
    x: Array,
    y: Array,
    s_real: Array,
    s_imag: Array,
    widths: Array,
    state: Array,
    force: Array,
    activity: Array,
    coverage: Array,
) -> None:
    """Fill the last three, as `Competition` describes them.

    The reach grows until the cells beyond it would hold less than `tolerance` of any stimulus's
    activity.
    """
    width, count, cells = float(widths[0]), x.size, activity.size
    coverage[0], coverage[1] = np.nan, width**2 * tolerance
    table, totals, largest = np.zeros((6, cells)), np.zeros((5, cells)), 0.0
    for cell in range(cells):
        for row in range(4):
            table[row, cell] = state[row * cells + cell] + (places[row, cell] if row < 2 else 0.0)
        table[_NUMBER, cell] = cell
        largest = max(largest, table[2, cell] ** 2 + table[3, cell] ** 2)
    if not (math.isfinite(table.sum()) and 0 < width < np.inf):
        return
    crowd = 1 + 2 * np.pi * width**2 * cells / (lengths[0] * lengths[1])
    side = max(math.sqrt(_STIMULI_IN_A_TILE * lengths[0] * lengths[1] / count), 1.5 * width)
    across, down = math.ceil(lengths[0] / side), math.ceil(lengths[1] / side)
    wide, high = lengths[0] / across, lengths[1] / down
    stimuli, starts = _by_tile((x, y, s_real, s_imag), across, down, wide, high)
    reach, logarithms = math.sqrt(2 * (1 - math.log(tolerance))), 0.0  # in widths
    band, banded = table, -1
    for tile in range(across * down):
        own, row = stimuli[starts[tile] : starts[tile + 1]], tile // across
        while len(own):
            if banded != row:
                band, banded = _near(table, 1, row, high, lengths, periodic, reach * width), row
            near = _near(band, 0, tile % across, wide, lengths, periodic, reach * width)
            sums, least, logarithm = _compete(own, near, width, math.sqrt(largest))
            needed = math.sqrt(2 * max(math.log(crowd / tolerance) - math.log(least), 0.0))
            if reach >= needed:
                for item in range(near.shape[1]):
                    cell, held = int(near[_NUMBER, item]), sums[4, item]
                    for feature in range(4):
                        totals[feature, cell] += sums[feature, item] - near[feature, item] * held
                    totals[4, cell] += held
                logarithms += logarithm
                break
            if reach >= FARTHEST:
                return
            reach, banded = min(1.03 * needed, 2 * reach, float(FARTHEST)), -1
    for cell in range(cells):
        for row in range(4):
            force[row * cells + cell] = totals[row, cell] * (cells / count)
        activity[cell] = totals[4, cell] * (cells / count)
    coverage[0] = -(width**2) * logarithms / count


@jit(fastmath=False)
def _by_tile(
    columns: _Columns, across: int, down: int, wide: float, high: float
) -> tuple[Array, Array]:
    """Return a row for each stimulus, tile after tile, and where each tile's begin.

    Positions then count from the tile's middle.
    """
    x, y, s_real, s_imag = columns
    tiles, ends = np.empty(x.size, np.int64), np.zeros(across * down + 2, np.int64)
    for item in range(x.size):
        column, row = min(int(x[item] / wide), across - 1), min(int(y[item] / high), down - 1)
        tiles[item] = row * across + column
        ends[tiles[item] + 2] += 1
    for tile in range(1, ends.size):
        ends[tile] += ends[tile - 1]
    stimuli = np.empty((x.size, 4))
    for item in range(x.size):
        row, column = divmod(tiles[item], across)
        own = stimuli[ends[tiles[item] + 1]]
        own[0], own[1] = x[item] - (column + 0.5) * wide, y[item] - (row + 0.5) * high
        own[2], own[3] = s_real[item], s_imag[item]
        ends[tiles[item] + 1] += 1
    return stimuli, ends


@jit(fastmath=False)
def _near(
    table: Array, axis: int, tile: int, side: float, lengths: Array, periodic: int, reach: float
) -> Array:
    """Keep the cells, or their images, that stay within reach of a tile along one more axis.

    Positions then count from the tile's middle. Cells at a vast distance fill the last stride.
    """
    length, limit = lengths[axis], reach + side / 2
    images = int(limit / length + 0.5) * periodic
    offsets = np.empty(table.shape[1])
    for cell in range(offsets.size):
        offset = table[axis, cell] - (tile + 0.5) * side
        offsets[cell] = offset - periodic * length * np.rint(offset * (1 / length))
    found, count = np.empty((offsets.size * (2 * images + 1) + 1, 2), np.int64), 0
    for image in range(-images, images + 1):
        for cell in range(offsets.size):
            gap = max(abs(offsets[cell] + image * length) - side / 2, 0.0)
            found[count, 0], found[count, 1] = cell, image
            count += gap**2 + table[_GAP, cell] < reach**2
    near = np.zeros((6, count + -count % _STRIDE))
    for item in range(count):
        cell = found[item, 0]
        for row in range(6):
            near[row, item] = table[row, cell]
        near[axis, item] = offsets[cell] + found[item, 1] * length
        near[_GAP, item] += max(abs(near[axis, item]) - side / 2, 0.0) ** 2
    for item in range(count, near.shape[1]):
        near[axis, item] = near[_GAP, item] = 1e100
    return near


@numba.njit(inline="always")
def _compete(
    stimuli: Array, near: Array, width: float, largest: float
) -> tuple[Array, float, float]:
    """Return the sums of e times (p, s, 1), the least total excitation, and the sum of logarithms.

    The least is relative to what a cell could give at most, with a z no longer than `largest`.
    """
    cells, falloff = near.shape[1], 0.5 / width**2
    sums, excitation, shares = np.zeros((5, cells)), np.zeros((4, cells)), np.zeros((5, 4))
    least, logarithms = np.inf, 0.0
    for first in range(0, len(stimuli), 4):  # four stimuli share a pass over the sums
        shares.fill(0.0)
        for k in range(min(4, len(stimuli) - first)):
            own = stimuli[first + k]
            x, y, real, imaginary = own[0], own[1], own[2], own[3]
            square, total = real**2 + imaginary**2, 0.0
            miss = max(math.sqrt(square) - largest, 0.0) ** 2
            for cell in range(cells):
                apart = (x - near[0, cell]) ** 2 + (y - near[1, cell]) ** 2
                apart += (real - near[2, cell]) ** 2 + (imaginary - near[3, cell]) ** 2
                value = excitation[k, cell] = exp((miss - apart) * falloff)
                total += value
            total = total if total > 1e-300 else 1e-300
            least = min(least, total)
            logarithms += math.log(total) + (square - miss) * falloff
            for row in range(5):
                shares[row, k] = (own[row] if row < 4 else 1.0) / total
        for row in range(5):
            a, b, c, d = shares[row, 0], shares[row, 1], shares[row, 2], shares[row, 3]
            for cell in range(cells):
                pair = a * excitation[0, cell] + b * excitation[1, cell]
                sums[row, cell] += pair + c * excitation[2, cell] + d * excitation[3, cell]
    return sums, least, logarithms
