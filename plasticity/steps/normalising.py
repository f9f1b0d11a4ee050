"""Restore sums of weights within bounds, by loops from the loop maker.

Each weight becomes ``clip(w - shift * share)``, with one shift for each cell. The share is the
arbor, or for division the weight itself. Without bounds one pass gives the shift. With them the sum
falls with the shift and is piecewise linear, so Newton's method ends on the exact root.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numba
import numpy as np

from netsim.arrays import Array, aligned
from netsim.engine.loops.program import OWN, SHARED, Line, Operand, Program, Sum, names
from netsim.engine.planner import Planner
from netsim.engine.sweeps import Sweep
from netsim.simulation.parts import view
from populations.projections.projection import Projection

NO_BOUND = 1e300
"""Stands for infinity, but gives 0 where the arbor is 0."""

_MOST_TRIES = 300
# A sum this near to its goal is left alone, so that visiting a cell again changes nothing.
_ON_ARRIVAL, _AFTER_A_STEP, _AT_WORST = 1e-13, 5e-14, 2e-12
_SUMS = ("present", "scale", "capacity", "slope")
_LIVE = "_live = arbor * int(not is_cut)"


class Limits(NamedTuple):
    """The bounds on ``w / arbor``, and whether sums are restored by division."""

    low: float
    high: float
    divisive: bool

    @property
    def bounded(self) -> bool:
        """Whether there is a bound."""
        return (self.low, self.high) != (-NO_BOUND, NO_BOUND)


class Normaliser:
    """Acts on the synapses that each cell on one `side` has in `members`."""

    def __init__(
        self, planner: Planner, members: Sequence[Projection], side: str, limits: Limits
    ) -> None:
        self._planner, self._members, self._side, self._limits = planner, members, side, limits
        size = planner.layout(members[0].synapses).sizes[side]
        self._sums = np.zeros((len(members), len(_SUMS), size))
        self._shift, self._below, self._above = map(aligned, np.zeros((3, size)))
        self._open = np.ones(size, bool)
        self._wanted = np.ones(size, bool)
        self._measuring = [
            self._sweep(
                number, [_LIVE, "_present = w", "_scale = abs(w)", "_capacity = _live"]
            ).loop(())
            for number in range(len(members))
        ]

    def measure(self) -> Array:
        """Return each cell's sums of w, of ``|w|`` and of the arbor; shape (3, cells)."""
        for loop in self._measuring:
            self._planner.crew.run(loop)
        return self._sums[:, :3].sum(axis=0)  # type: ignore[no-any-return]

    def _sweep(self, member: int, statements: list[str]) -> Sweep:
        synapses, limits = self._members[member].synapses, self._limits
        lines = tuple(Line(x, y) for x, y in (statement.split(" = ") for statement in statements))
        shared = {
            "_low": limits.low,
            "_high": limits.high,
            "_sign": -1.0 if limits.high <= 0 else 1.0,
        }
        sums = [Sum(f"_{x}", f"_{x}_sum") for x in _SUMS if any(f"_{x}" == y.target for y in lines)]
        used = {name for line in lines for name in names(line.expression)}
        cells = {"_shift": self._shift, "_open": self._open, "_wanted": self._wanted}
        cells |= {item.total: self._sums[member, _SUMS.index(item.term[1:])] for item in sums}
        operands = [(name, self._side, values) for name, values in cells.items()]
        operands += [(name, SHARED, np.array([x])) for name, x in shared.items() if name in used]
        for name in ("w", "arbor", "is_cut"):
            uniform = self._planner.is_uniform(synapses.variables[name])
            operands.append((name, SHARED if uniform else OWN, view(synapses, name)))
        typed = tuple(
            Operand(name, values.dtype.str[1:], index) for name, index, values in operands
        )
        arrays = {name: values for name, _, values in operands}
        return Sweep(self._planner.layout(synapses), Program(typed, lines, tuple(sums)), arrays)

    def _statements(self) -> tuple[list[str], list[str]]:
        """Return those that try the present shift, and those that apply it."""
        bounded, divisive = self._limits.bounded, self._limits.divisive
        share = "_live" if not divisive else f"clip(_sign * w, 0, {NO_BOUND})" if bounded else "w"
        moved = [
            _LIVE,
            f"_share = {share} * int(_live > 0)",
            "_free = w - _shift * _share",
        ]
        if bounded:
            clipped = "clip(_free, _low * _live, _high * _live)"
            trial = [*moved, f"_present = {clipped}", "_slope = _share * int(_present == _free)"]
        else:
            clipped, trial = "_free * int(_live > 0)", [*moved[:2], "_present = w * int(_live > 0)"]
        # For plain division, the sum is its own scale and capacity.
        more = ["_scale = abs(_present)", "_capacity = _share"] if bounded or not divisive else []
        return [*trial, *more], [*moved, f"w = {clipped}"]

    def begin(
        self, totals: Array | None, learning: Sequence[Sweep | None], gates: Sequence[Array] | None
    ) -> None:
        """Compile the passes.

        Parameters
        ----------
        totals
            Each cell's sum, or None to apply the bounds alone.
        learning
            For each member, a statement to run in the same passes, ahead of the correction.
        gates
            A cell's weights have not changed since the last call if all of these are 0 for it.
        """
        self._totals, self._gates, self._all = totals, gates, True
        trial, final = self._statements()
        if totals is None:
            final = [_LIVE, "w = clip(w, _low * _live, _high * _live)"]
        self._first, self._again, self._last = [], [], []
        gate = () if gates is None else ("_wanted",)
        for member, statement in enumerate(learning):
            first, last = (self._sweep(member, lines) for lines in (trial, final))
            if totals is None:
                self._first.append((statement.then(last) if statement else last).loop(gate))
                continue
            if self._limits.bounded:
                self._again.append(first.loop(("_open",)))
            if statement and statement.program.cheap and not self._limits.bounded:
                first, last = statement.then(first).as_trial(), statement.then(last)
            elif statement:
                first = statement.then(first)
            self._first.append(first.loop(gate))
            self._last.append(last.loop(gate))

    def __call__(self) -> bool:
        """Correct the weights, and say whether that could be done."""
        run, wanted = self._planner.crew.run, self._wanted
        if self._gates is not None and not self._all:
            wanted[:] = False
            for gate in self._gates:
                np.logical_or(wanted, gate, out=wanted)
        self._all = False
        self._shift[:] = 0
        for loop in self._first:
            run(loop)
        if self._totals is None:
            return True
        self._open[:] = wanted
        search = self._sums, self._totals, self._shift, self._below, self._above, self._open
        for attempt in range(_MOST_TRIES):
            left = _refine(*search, attempt, self._limits.bounded, self._limits.divisive)
            if left <= 0:
                break
            for loop in self._again:
                run(loop)
        for loop in self._last:
            run(loop)
        return bool(left == 0)


@numba.njit(cache=True, error_model="numpy")
def _refine(
    sums: Array,
    totals: Array,
    shift: Array,
    below: Array,
    above: Array,
    unsettled: Array,
    attempt: int,
    bounded: bool,
    divisive: bool,
) -> int:
    """Improve the shifts of unsettled cells. Return how many are left, or -1 if one has none."""
    left, plain = 0, divisive and not bounded
    for cell in range(totals.size):
        if not unsettled[cell]:
            continue
        present = capacity = slope = 0.0
        scale = abs(totals[cell])
        for member in range(len(sums)):
            present += sums[member, 0, cell]
            scale += abs(sums[member, 0 if plain else 1, cell])
            capacity += sums[member, 0 if plain else 2, cell]
            slope += sums[member, 3, cell]
        excess, unsettled[cell] = present - totals[cell], False
        if not np.isfinite(excess) or (plain and present * totals[cell] < 0):
            return -1
        # With no capacity, nothing is left to carry the sum.
        if abs(excess) <= (_AFTER_A_STEP if attempt else _ON_ARRIVAL) * scale or capacity == 0:
            continue
        if not bounded:
            shift[cell] = excess / capacity
            continue
        if not attempt:
            below[cell], above[cell] = -np.inf, np.inf
        (below if excess > 0 else above)[cell] = shift[cell]
        guess = shift[cell] + (excess / slope if slope > 0 else 2.0**attempt * excess / capacity)
        if not below[cell] < guess < above[cell]:
            guess = (below[cell] + above[cell]) / 2
        if below[cell] < guess < above[cell]:
            shift[cell], unsettled[cell] = guess, True
            left += 1
        elif not abs(excess) <= _AT_WORST * (scale + capacity):
            return -1
    return left
