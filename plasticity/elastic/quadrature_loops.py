"""The two fast routes to the pull of a `Quadrature`.

Both leave in `match`, of shape (nodes, cells), each cell's e summed over the positions, and return
the logarithms of the total excitations, summed over positions and averaged over nodes.
"""

import math
from typing import TypeAlias

import numba
import numpy as np

from netsim.arrays import Array
from netsim.jit import jit
from plasticity.elastic.exponential import REORDERING, exp, sum_of_logarithms

_WIDEST_WINDOW = 60  # positions
_WITHIN_TOLERANCE = 100  # the factor by which the windows' coverage is better than asked for

_Windows: TypeAlias = tuple[Array, Array, Array]


@jit(fastmath=set(REORDERING))
def quadrature_pull(
    nodes: Array,
    blurs: tuple[Array, Array],
    places: Array,
    steps: Array,
    width: float,
    tolerance: float,
    needs_drag: int,
    state: Array,
    force: Array,
    activity: Array,
    coverage: Array,
) -> None:
    """Fill the last three, as `Competition` describes them.

    `nodes` has a row of s, as two parts, and its share for each. `blurs` has, along x and y, the
    Gaussians between the positions, which are `steps` apart, and the cells.
    """
    cells, columns, rows = activity.size, len(blurs[0]), len(blurs[1])
    preferred, pulled = state.reshape(4, cells), force.reshape(4, cells)
    coverage[0], coverage[1] = np.nan, 0.0
    if not math.isfinite(state.sum()):
        return
    match, moved = np.empty((len(nodes), cells)), needs_drag
    for node in range(len(nodes)):
        real, imaginary = nodes[node, 0], nodes[node, 1]
        for cell in range(cells):
            x, y = preferred[2, cell], preferred[3, cell]
            match[node, cell] = exp((x * (real - x / 2) + y * (imaginary - y / 2)) / width**2)
    for item in range(2 * cells):
        moved += state[item] != 0
    force.fill(0.0)
    if moved:
        grid = columns, rows, places, steps
        logarithms = _windowed(nodes, match, grid, width, tolerance, preferred, pulled)
        coverage[1] = width**2 * tolerance / _WITHIN_TOLERANCE
    else:
        logarithms = _separable(nodes, match, blurs[0], blurs[1])
    activity.fill(0.0)
    for node in range(len(nodes)):
        real, imaginary, share = nodes[node, 0], nodes[node, 1], nodes[node, 2]
        for cell in range(cells):
            e = share * match[node, cell]
            pulled[2, cell] += e * (real - preferred[2, cell])
            pulled[3, cell] += e * (imaginary - preferred[3, cell])
            activity[cell] += e * (cells / (columns * rows))
    for item in range(force.size):
        force[item] *= cells / (columns * rows)
    coverage[0] = -(width**2) * logarithms / (columns * rows)


@numba.njit(inline="always")
def _separable(nodes: Array, match: Array, across: Array, down: Array) -> float:
    """Blur along rows and columns. This needs u = 0, and leaves out the force on u."""
    logarithms = 0.0
    for node in range(len(nodes)):
        totals = np.dot(down, np.dot(match[node].reshape(down.shape[1], -1), across.T))
        each = totals.reshape(totals.size)
        logarithms += nodes[node, 2] * sum_of_logarithms(each)
        for position in range(each.size):
            each[position] = 1 / max(each[position], 1e-300)
        spread = np.dot(np.dot(down.T, totals), across).reshape(match.shape[1])
        for cell in range(spread.size):
            match[node, cell] *= spread[cell]
    return logarithms


@numba.njit(inline="always")
def _windowed(
    nodes: Array,
    match: Array,
    grid: tuple[int, int, Array, Array],
    width: float,
    tolerance: float,
    preferred: Array,
    drag: Array,
) -> float:
    """Match each cell against the positions near its centre, as far as the tolerance asks."""
    (columns, rows, places, steps), count = grid, len(nodes)
    crowd = 2 * np.pi * width**2 * match.shape[1] / (columns * steps[0] * rows * steps[1])
    ranges, window = _ranges(match), 0
    # A first guess at the least totals, which distorted retinotopy can undercut.
    least, scale = ranges[0], 0.5
    while True:
        contrast = 0.0
        for node in range(count):
            contrast += nodes[node, 2] * ranges[1, node] / max(scale * least[node], 1e-200)
        reach = width * math.sqrt(2 * math.log(max(contrast, 1.0) / tolerance))
        needed = 2 * reach / min(steps[0], steps[1])
        if needed <= window:
            break
        if window >= _WIDEST_WINDOW or not math.isfinite(needed):
            return np.nan
        window = min(math.ceil(needed), 2 * window if window else _WIDEST_WINDOW)
        windows = _windows(places, preferred, steps, (columns, rows), width, window)
        totals = _spread(windows, match, columns, rows)
        least, scale = _ranges(totals)[0], 1 / crowd
    _gather(windows, nodes, totals, rows, match, drag)
    logarithms = 0.0
    for node in range(count):
        logarithms += nodes[node, 2] * sum_of_logarithms(totals[node])
    return logarithms


@jit(fastmath=False)
def _ranges(values: Array) -> Array:
    """Return the least and the greatest of each row. As they are not negative, bits order them."""
    bits, found = values.view(np.int64), np.empty((2, len(values)), np.int64)
    for row in range(len(values)):
        low = high = bits[row, 0]
        for column in range(bits.shape[1]):
            low, high = min(low, bits[row, column]), max(high, bits[row, column])
        found[0, row], found[1, row] = low, high
    return found.view(np.float64)


@numba.njit(inline="always")
def _windows(
    places: Array, preferred: Array, steps: Array, counts: tuple[int, int], width: float, size: int
) -> _Windows:
    """Return each cell's first position along both axes, and the offsets and Gaussians."""
    cells = places.shape[1]
    firsts, offsets = np.empty((2, cells), np.int64), np.empty((2, cells, size))
    for axis in range(2):
        for cell in range(cells):
            centre = places[axis, cell] + preferred[axis, cell]
            first = np.ceil(centre / steps[axis] - (size + 1) / 2)
            firsts[axis, cell] = int(min(max(first, -1e15), 1e15)) % counts[axis]
            for k in range(size):
                offsets[axis, cell, k] = (first + 0.5 + k) * steps[axis] - centre
    each, gaussians = offsets.reshape(offsets.size), np.empty(offsets.size)
    for item in range(each.size):
        gaussians[item] = exp(each[item] ** 2 * (-0.5 / width**2))
    return firsts, offsets, gaussians.reshape(offsets.shape)


# In both loops a row of the grid holds (column, node) pairs, and runs on past its end by one
# window, so that a cell's share of a row is one stretch of memory that vectorises.
@numba.njit(inline="always")
def _spread(windows: _Windows, match: Array, columns: int, rows: int) -> Array:
    """Return the total excitations; shape (nodes, positions)."""
    (firsts, _, gaussians), nodes = windows, len(match)
    window = gaussians.shape[2]
    span = window * nodes
    padded, stamp = np.zeros((rows, (columns + window) * nodes)), np.empty(span)
    for cell in range(match.shape[1]):
        for node in range(nodes):
            tuned = match[node, cell]
            for column in range(window):
                stamp[np.uint64(column * nodes + node)] = gaussians[0, cell, column] * tuned
        start, row = np.uint64(firsts[0, cell] * nodes), firsts[1, cell]
        for step in range(window):
            gaussian = gaussians[1, cell, step]
            for item in range(np.uint64(span)):
                padded[row, start + item] += gaussian * stamp[item]
            row = 0 if row + 1 == rows else row + 1
    totals = np.zeros((nodes, rows * columns))
    for row in range(rows):
        for column in range(columns + window):
            position = row * columns + column % columns
            for node in range(nodes):
                totals[node, position] += padded[row, column * nodes + node]
    return totals


@numba.njit(inline="always")
def _gather(
    windows: _Windows, shares: Array, totals: Array, rows: int, match: Array, drag: Array
) -> None:
    (firsts, offsets, gaussians), nodes = windows, len(match)
    window, columns = gaussians.shape[2], totals.shape[1] // rows
    span = window * nodes
    padded = np.empty((rows, (columns + window) * nodes))
    for row in range(rows):
        for column in range(columns + window):
            position = row * columns + column % columns
            for node in range(nodes):
                padded[row, column * nodes + node] = 1 / max(totals[node, position], 1e-300)
    level, slope = np.empty(span), np.empty(span)
    for cell in range(match.shape[1]):
        level.fill(0.0)
        slope.fill(0.0)
        start, row = np.uint64(firsts[0, cell] * nodes), firsts[1, cell]
        for step in range(window):
            gaussian = gaussians[1, cell, step]
            moment = gaussian * offsets[1, cell, step]
            for item in range(np.uint64(span)):
                level[item] += gaussian * padded[row, start + item]
                slope[item] += moment * padded[row, start + item]
            row = 0 if row + 1 == rows else row + 1
        for node in range(nodes):
            total, along_x, along_y = 0.0, 0.0, 0.0
            for column in range(window):
                gaussian, pair = gaussians[0, cell, column], np.uint64(column * nodes + node)
                total += gaussian * level[pair]
                along_x += gaussian * level[pair] * offsets[0, cell, column]
                along_y += gaussian * slope[pair]
            drag[0, cell] += along_x * match[node, cell] * shares[node, 2]
            drag[1, cell] += along_y * match[node, cell] * shares[node, 2]
            match[node, cell] *= total
