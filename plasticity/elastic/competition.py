"""The elastic net's soft competition for a finite set of stimuli, and the Hebbian pull of it.

A stimulus (p, s) excites a cell in proportion to a Gaussian of their distance in feature space,
and the whole sheet's activity e is 1. A state is an array of shape (4, cells) that holds u_x, u_y
and the real and imaginary parts of z.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from netsim.arrays import Array
from netsim.sheet import Sheet
from plasticity.elastic.stimuli import StimulusSet

FARTHEST = 24
"""In widths. Beyond this, a product of two Gaussians would underflow."""

_BLOCK = 1 << 16  # pairs of a stimulus and a cell that are held at once, to stay in the cache


class Pull(NamedTuple):
    """What the stimuli do to a state. The means are over stimuli.

    Attributes
    ----------
    force
        Cells times the mean of e times (stimulus - preference); shape (4, cells).
    activity
        Cells times the mean of e, so 1 on average; shape (cells,).
    coverage
        The stimuli's term of eq 1 for a unit of area, but for a constant. It is not finite
        if some stimulus excites no cell.
    """

    force: Array
    activity: Array
    coverage: float


@dataclass(frozen=True)
class Geometry:
    """A sheet whose cells are `spacing` apart. Pairs of values here are in the order (x, y)."""

    sheet: Sheet
    spacing: float

    @cached_property
    def lengths(self) -> Array:
        """The size of the visual field."""
        return self.spacing * np.array(self.sheet.shape[::-1], float)

    @cached_property
    def places(self) -> Array:
        """Each cell's own place; shape (2, cells)."""
        return np.ascontiguousarray((self.sheet.positions.T[::-1] + 0.5) * self.spacing)

    def columns(self, stimuli: StimulusSet) -> list[Array]:
        """Return the stimuli's x and y in the visual field, and both parts of their s."""
        s = stimuli.orientations
        return [np.array(x) for x in (*(stimuli.positions * self.lengths).T, s.real, s.imag)]

    def gaussians(self, axis: int, points: Array, centres: Array, width: float) -> Array:
        """Return Gaussians of ``point - centre`` along one axis, and their products with it.

        The shape is (2, points, centres). On a torus each is a sum over the centre's images.
        """
        offsets, length = np.subtract.outer(points, centres), self.lengths[axis]
        images = int(9 * width / length + 0.5) if self.sheet.periodic else 0
        if self.sheet.periodic:
            offsets -= length * np.rint(offsets / length)
        total = np.zeros((2, *offsets.shape))
        for image in range(-images, images + 1):
            shifted = offsets + image * length
            # Denormal numbers would slow down every product that they enter.
            values = np.exp(-np.minimum(shifted**2 / (2 * width**2), 340))
            total[0] += values
            total[1] += values * shifted
        return total


def tuning(orientations: Array, state: Array, width: float) -> Array:
    """Return the Gaussian of s - z, but for the factor that cancels in e; shape (cells, s)."""
    z = state[2:]
    exponent = z.T @ (np.array([orientations.real, orientations.imag]) / width**2)
    exponent -= np.square(z).sum(axis=0)[:, None] / (2 * width**2)
    return np.exp(exponent, out=exponent)


def plain_pull(geometry: Geometry, stimuli: StimulusSet, state: Array, width: float) -> Pull:
    """Match every stimulus against every cell. This is the reference for `tiled_pull`."""
    cells, centres = state.shape[1], geometry.places + state[:2]
    force, activity, coverage = np.zeros_like(state), np.zeros(cells), 0.0
    size = max(_BLOCK // cells, 1)
    for start in range(0, len(stimuli), size):
        s = stimuli.orientations[start : start + size]
        points = stimuli.positions[start : start + size] * geometry.lengths
        (x, x_moment), (y, y_moment) = (
            geometry.gaussians(axis, points[:, axis], centres[axis], width) for axis in (0, 1)
        )
        match = tuning(s, state, width).T
        total = (x * y * match).sum(axis=1, keepdims=True)
        total[total <= np.exp(-(FARTHEST**2) / 2)] = np.nan
        e = x * y * match / total
        force[:2] += (np.array([x_moment * y, x * y_moment]) * match / total).sum(axis=1)
        force[2:] += np.array([s.real, s.imag]) @ e - state[2:] * e.sum(axis=0)
        activity += e.sum(axis=0)
        coverage -= width**2 * np.log(total).sum()
    share = cells / len(stimuli)
    return Pull(share * force, share * activity, coverage / len(stimuli))
