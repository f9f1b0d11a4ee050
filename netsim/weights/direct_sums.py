"""Take some of a convolution's sums term by term, passing over what is silent."""

import numpy as np

from netsim.arrays import Array
from netsim.jit import jit


@jit()
def add_directly(
    image: Array, lines: tuple[Array, Array], stencil: Array, wanted: Array, sums: Array
) -> None:
    """Add to the `wanted` `sums`. All but the stencil have the sheet's shape.

    `lines` has the row and the column that each line of a padded image shows, or -1.
    """
    sources, targets = count_set(image.ravel()), count_set(wanted.ravel())
    if not (sources and targets):
        return
    rows, columns = lines
    padded = np.zeros((rows.size, columns.size))
    for row in range(rows.size):
        for column in range(columns.size):
            if rows[row] >= 0 and columns[column] >= 0:
                padded[row, column] = image[rows[row], columns[column]]
    if sources < targets / 4:
        _from_each_source(padded, stencil, wanted, sums)
    else:
        _for_each_target(padded, stencil, wanted, sums)


@jit()
def count_set(values: Array) -> int:
    """Count the elements of a vector that are not 0."""
    count = 0
    for place in range(values.size):
        count += values[place] != 0
    return count


@jit()
def _for_each_target(padded: Array, stencil: Array, wanted: Array, sums: Array) -> None:
    """Add up the window of each wanted site. Silent windows, and silent rows, are passed over."""
    height, width = stencil.shape
    active = np.zeros((padded.shape[0] + 1, padded.shape[1] + 1), np.int32)  # above and to the left
    for row in range(padded.shape[0]):
        count = 0
        for column in range(padded.shape[1]):
            count += padded[row, column] != 0
            active[row + 1, column + 1] = active[row, column + 1] + count
    totals = np.zeros(width)  # one for each column, so that the additions can go side by side
    for top in range(sums.shape[0]):
        for left in range(sums.shape[1]):
            if not wanted[top, left]:
                continue
            right = left + width
            seen = active[top, right] - active[top, left]
            last = active[top + height, right] - active[top + height, left]
            row = 0
            while seen < last:
                before, seen = seen, active[top + row + 1, right] - active[top + row + 1, left]
                if seen > before:
                    weights, values = stencil[row], padded[top + row, left:right]
                    for column in range(width):
                        totals[column] += weights[column] * values[column]
                row += 1
            for column in range(width if row else 0):
                sums[top, left] += totals[column]
                totals[column] = 0


@jit()
def _from_each_source(padded: Array, stencil: Array, wanted: Array, sums: Array) -> None:
    """Add the stencil, turned round, about each site that is not silent."""
    (height, width), (rows, columns) = stencil.shape, sums.shape
    turned, found = np.zeros((height, width)), np.zeros((rows, columns))
    for row in range(height):
        for column in range(width):
            turned[row, column] = stencil[row, width - 1 - column]
    for row in range(padded.shape[0]):
        for column in range(padded.shape[1]):
            value = padded[row, column]
            if value == 0:
                continue
            left, right = max(column - width + 1, 0), min(column + 1, columns)
            for target in range(max(row - height + 1, 0), min(row + 1, rows)):
                line = found[target, left:right]
                weights = turned[row - target, left - column + width - 1 :]
                for place in range(line.size):
                    line[place] += value * weights[place]
    for row in range(rows):
        for column in range(columns):
            sums[row, column] += found[row, column] if wanted[row, column] else 0.0
