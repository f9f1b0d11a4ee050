"""The pull of a whole ensemble of stimuli, by quadrature in place of sampling.

Positions lie on a grid, and each carries the same few values of s. The result is the exact
gradient of the energy that the same quadrature gives.
"""

import numpy as np

from netsim.arrays import Array
from plasticity.elastic.competition import Geometry, Pull, tuning
from plasticity.elastic.stimuli import Ensemble

_SPACING = 0.8  # widths between positions, which are never closer than the cells


class Quadrature:
    """The stimuli that stand for an `ensemble` on a periodic sheet.

    Attributes
    ----------
    nodes
        A row for each value of s: its real and imaginary parts, and its share.
    steps
        The distance between positions, along x and y.
    blurs
        Along x and y, the Gaussians between each position and each cell's own place.
    """

    def __init__(self, geometry: Geometry, ensemble: Ensemble, width: float) -> None:
        self._geometry, self._width = geometry, width
        self._values, self._shares = ensemble.quadrature()
        self.nodes = np.column_stack([self._values.real, self._values.imag, self._shares])
        self._counts = np.minimum(
            np.ceil(geometry.lengths / (_SPACING * width)).astype(int), geometry.sheet.shape[::-1]
        )
        self.steps = geometry.lengths / self._counts
        self._points = [(np.arange(self._counts[axis]) + 0.5) * self.steps[axis] for axis in (0, 1)]
        blurs = (
            geometry.gaussians(axis, self._points[axis], np.unique(places), width)[0]
            for axis, places in enumerate(geometry.places)
        )
        self.blurs = tuple(np.where(blur < 1e-60, 0, blur) for blur in blurs)

    def plain(self, state: Array) -> Pull:
        """Match every position against every cell. This is the reference for `quadrature_pull`."""
        centres, shares = self._geometry.places + state[:2], self._shares
        (x, x_moment), (y, y_moment) = (
            self._geometry.gaussians(axis, self._points[axis], centres[axis], self._width)
            for axis in (0, 1)
        )
        match = tuning(self._values, state, self._width)
        sums, logarithms = np.empty((3, *match.shape)), np.empty(match.shape[1])
        for node, tuned in enumerate(match.T):
            totals = (y * tuned) @ x.T
            level, slope = (1 / totals) @ x, (1 / totals) @ x_moment
            for row, factors in enumerate([(y, level), (y, slope), (y_moment, level)]):
                sums[row, :, node] = np.einsum("pc,pc->c", *factors) * tuned
            logarithms[node] = np.log(totals).mean()
        sums *= state.shape[1] / self._counts.prod()
        activity = sums[0] @ shares
        towards = shares * self.nodes.T[:2] @ sums[0].T - state[2:] * activity
        coverage = float(-(self._width**2) * logarithms @ shares)
        return Pull(np.concatenate([sums[1:] @ shares, towards]), activity, coverage)
