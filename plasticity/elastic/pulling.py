"""The operations that bring the cells' preferences into one state, and find the pull on it."""

from collections.abc import Callable, Sequence

import numpy as np

from netsim.arrays import Array
from netsim.engine.graph.buffers import Buffer
from netsim.engine.graph.operations import Call, Check, Operation, Routine
from netsim.engine.graph.programs import SHARED, stated
from netsim.errors import DivergenceError
from netsim.jit import jit
from plasticity.elastic.competition import FARTHEST, Geometry, Pull, plain_pull
from plasticity.elastic.quadrature import Quadrature
from plasticity.elastic.quadrature_loops import quadrature_pull
from plasticity.elastic.stimuli import Ensemble, StimulusSet
from plasticity.elastic.tiles import tiled_pull


def _report_out_of_reach() -> None:
    raise DivergenceError(
        f"A stimulus is more than {FARTHEST} widths from every cell, so nothing responds to it. "
        "Use a larger width, or a start with smaller z and u."
    )


class Competition:
    """Holds a state and the `Pull` on it. If `plain`, every stimulus meets every cell, in NumPy.

    Attributes
    ----------
    state, force, activity
        These have the values row after row.
    coverage
        Its value, and by how much cutting off may have moved that. The value is NaN if some
        stimulus excites no cell, and the rest of the pull then means nothing.
    """

    def __init__(self, geometry: Geometry, width: Buffer, tolerance: float, *, plain: bool) -> None:
        self._geometry, self._width, self._plain = geometry, width, plain
        self._tolerance, cells = float(tolerance), geometry.sheet.size
        self.state = Buffer.zeros(4 * cells)
        self._results = Buffer.zeros(4 * cells), Buffer.zeros(cells), Buffer.zeros(2)
        self.force, self.activity, self.coverage = self._results

    def pulling(self, stimuli: Ensemble | StimulusSet, *, needs_drag: bool = True) -> Operation:
        """Return what finds the pull. Unless it `needs_drag`, it may leave out the force on u."""
        geometry, width = self._geometry, self._width
        if isinstance(stimuli, Ensemble):
            grid = Quadrature(geometry, stimuli, fixed := float(width.values[0]))
            if self._plain:
                return self._in_numpy(grid.plain)
            settings = grid.nodes, grid.blurs, geometry.places, grid.steps, fixed, self._tolerance
            given = (*settings, int(needs_drag)), (self.state,), self._results
            return Routine(quadrature_pull, *given)
        if self._plain:
            return self._in_numpy(lambda x: plain_pull(geometry, stimuli, x, width.values[0]))
        return self.by_tiles([*map(Buffer.of, geometry.columns(stimuli))])

    def by_tiles(self, columns: Sequence[Buffer]) -> Operation:
        """Return what finds the pull of stimuli that are given as by `Geometry.columns`."""
        geometry, sources = self._geometry, (*columns, self._width, self.state)
        settings = geometry.lengths, int(geometry.sheet.periodic), geometry.places, self._tolerance
        return Routine(tiled_pull, settings, sources, self._results, label="competition")

    def _in_numpy(self, pull: Callable[[Array], Pull]) -> Operation:
        def call() -> None:
            with np.errstate(all="ignore"):
                force, activity, coverage = pull(self.state.values.reshape(4, -1))
            self.force.values[:], self.activity.values[:] = force.ravel(), activity
            self.coverage.values[:] = coverage if np.isfinite(coverage) else np.nan, 0

        return Call(call, frozenset(self._results), frozenset([self.state, self._width]))

    def check(self, report: Callable[[], None] = _report_out_of_reach) -> Check:
        """Return what raises an error if the coverage is NaN."""
        test = stated(["_cond = not abs(coverage) < inf"], {SHARED: {"coverage": self.coverage}})
        return Check(test, 1, report, label="")


def stacking(rows: Sequence[Buffer], whole: Buffer) -> Operation:
    """Return what copies four variables into the rows of one buffer."""
    return Routine(_stack, (), tuple(rows), (whole,), label="")


def unstacking(whole: Buffer, rows: Sequence[Buffer], guard: Buffer) -> Operation:
    """Return what copies the rows back, unless `guard` begins with NaN."""
    return Routine(_unstack, (), (guard, whole), tuple(rows), label="")


@jit()
def _stack(first: Array, second: Array, third: Array, fourth: Array, whole: Array) -> None:
    for row, values in enumerate((first, second, third, fourth)):
        for cell in range(values.size):
            whole[row * values.size + cell] = values[cell]


@jit()
def _unstack(
    guard: Array, whole: Array, first: Array, second: Array, third: Array, fourth: Array
) -> None:
    for row, values in enumerate((first, second, third, fourth)):
        for cell in range(0 if np.isnan(guard[0]) else values.size):
            values[cell] = whole[row * values.size + cell]
