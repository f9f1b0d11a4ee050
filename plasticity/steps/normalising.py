"""Restore sums of weights within bounds, by loops from the loop maker.

Each weight becomes ``clip(w - shift * share)``, with one shift for each cell. The share is the
arbor, or for division the weight itself. Without bounds one pass gives the shift. With them the sum
falls with the shift and is piecewise linear, so Newton's method ends on the exact root.

If a rule only adds to the weights, and nothing else writes to them, that first pass reads none:
it sums the additions, and the pass that writes leaves the sums of the weights for the next time.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import product
from typing import NamedTuple, TypeAlias

import numpy as np

from netsim.arrays import Array, aligned
from netsim.engine.jobs import Job
from netsim.engine.loops.cells import stated_loop
from netsim.engine.loops.compiler import Loop
from netsim.engine.loops.hoisting import is_cheap
from netsim.engine.loops.increments import only_adds
from netsim.engine.loops.program import OWN, SHARED, Sum, stated
from netsim.engine.planner import Planner
from netsim.engine.sweeps import Sweep
from populations.projections.projection import Projection

NO_BOUND = 1e300
"""Stands for infinity, but gives 0 where the arbor is 0."""

_MOST_TRIES = 300
# A sum this near to its goal is left alone, so that visiting a cell again changes nothing.
_ON_ARRIVAL, _AFTER_A_STEP, _AT_WORST = 1e-13, 5e-14, 2e-12
_SUMS = ("present", "scale", "capacity", "slope", "change")
_LIVE = "_live = arbor * int(not is_cut)"

# These are for each cell. With no capacity, nothing is left to carry its sum.
_JUDGING = [
    "excess = present - _total",
    f"near = ({_AFTER_A_STEP} if _stride > 1 else {_ON_ARRIVAL}) * (abs(_total) + scale)",
    "_failed = _open and (reversed or not abs(excess) < _inf)",
    "moving = _open and not (_failed or abs(excess) <= near or capacity == 0)",
]
_ONE_STEP = ["_shift = excess / capacity if moving else 0", "_cond = _failed"]
_NEWTON_STEP = [
    "_below = _shift if moving and excess > 0 else _below",
    "_above = _shift if moving and excess < 0 else _above",
    "guess = _shift + (excess / slope if slope > 0 else _stride * excess / capacity)",
    "guess = guess if _below < guess and guess < _above else (_below + _above) / 2",
    "_open = moving and _below < guess and guess < _above",
    "_shift = guess if _open else _shift",
    "_stride = 2 * _stride",
    f"far = abs(excess) > {_AT_WORST} * (abs(_total) + scale + capacity)",
    "_failed = _failed or (moving and far and not _open)",
    "_cond = _open or _failed",
]
_FRESH_SEARCH = ["_shift = 0", "_below = -_inf", "_above = _inf", "_stride = 1"]

_Gate: TypeAlias = tuple[str, ...]
_Passes: TypeAlias = tuple[Sweep | None, Sweep]


class Limits(NamedTuple):
    """The bounds on ``w / arbor``, and whether sums are restored by division."""

    low: float
    high: float
    divisive: bool

    @property
    def bounded(self) -> bool:
        """Whether there is a bound."""
        return (self.low, self.high) != (-NO_BOUND, NO_BOUND)

    @property
    def plain(self) -> bool:
        """Whether it is division alone. A sum is then its own scale and capacity."""
        return self.divisive and not self.bounded

    @property
    def changing(self) -> list[str]:
        """The sums that a correction without bounds needs, and that change with the weights."""
        return ["present"] if self.plain else ["present", "scale"]


class Learning(NamedTuple):
    """What is known of the change that comes before each correction.

    Attributes
    ----------
    sweeps
        For each member, a statement to run in the same passes, ahead of the correction.
    gates
        A cell's weights have not changed since the last time if all of these are 0 for it.
    alone
        Whether nothing but `sweeps` writes to the weights, and nothing to arbors and cuts.
    """

    sweeps: Sequence[Sweep | None]
    gates: Sequence[Array] | None
    alone: bool

    @property
    def repeatable(self) -> bool:
        """Whether running the statements twice costs less than storing their results."""
        return all(sweep and is_cheap(sweep.program) for sweep in self.sweeps)

    @property
    def additive(self) -> bool:
        """Whether all change to the weights is independent of them."""
        return self.alone and all(sweep and only_adds(sweep.program, "w") for sweep in self.sweeps)


class Normaliser:
    """Acts on the synapses that each cell on one `side` has in `members`."""

    def __init__(
        self, planner: Planner, members: Sequence[Projection], side: str, limits: Limits
    ) -> None:
        self._planner, self._members, self._side, self._limits = planner, members, side, limits
        size = planner.layout(members[0].synapses).sizes[side]
        self._sums, self._left = np.zeros((2, len(members), len(_SUMS), size))
        numbers, flags = ("_shift", "_below", "_above", "_stride"), ("_open", "_wanted", "_failed")
        self._cells = {name: aligned(np.zeros(size)) for name in numbers}
        self._cells |= {name: np.ones(size, bool) for name in (*flags, "_unvisited")}
        shared = {"_low": limits.low, "_high": limits.high, "_inf": np.inf}
        shared["_sign"] = -1.0 if limits.high <= 0 else 1.0
        self._shared = {name: np.array([value]) for name, value in shared.items()}
        measuring = [_LIVE, "_present = w", "_scale = abs(w)", "_capacity = _live"]
        self._measuring = [self._sweep(x, measuring).gated().loop() for x in range(len(members))]

    def measure(self) -> Array:
        """Return each cell's sums of w, of ``|w|`` and of the arbor; shape (3, cells)."""
        for loop in self._measuring:
            self._planner.crew.run(loop)
        return self._sums[:, :3].sum(axis=0)  # type: ignore[no-any-return]

    def _sweep(self, member: int, statements: list[str], *, left: bool = False) -> Sweep:
        """Bind statements. Each of `_SUMS` that they assign is summed, perhaps to be `left`."""
        synapses, sums = self._members[member].synapses, self._left if left else self._sums
        own = {name: synapses.variables[name] for name in ("w", "arbor", "is_cut")}
        taken = [x for x in _SUMS if any(line.startswith(f"_{x} =") for line in statements)]
        arrays = {name: self._cells[name] for name in ("_shift", "_open", "_wanted")}
        arrays |= {f"_{x}_sum": sums[member, _SUMS.index(x)] for x in taken}
        memory = {name: variable.get_value() for name, variable in own.items()}
        program = stated(statements, {self._side: arrays, SHARED: self._shared, OWN: memory})
        program = replace(program, sums=tuple(Sum(f"_{x}", f"_{x}_sum") for x in taken))
        return Sweep(
            self._planner.layout(synapses),
            program.with_uniform(self._planner.uniform(own)),
            arrays | self._shared | memory,
            reads=frozenset(own.values()),
            writes=frozenset(own[operand.name] for operand in program.assigned),
        )

    def _statements(self) -> tuple[list[str], list[str]]:
        """Return those that try the present shift, and those that apply it."""
        bounded, divisive = self._limits.bounded, self._limits.divisive
        share = "_live" if not divisive else f"clip(_sign * w, 0, {NO_BOUND})" if bounded else "w"
        moved = [_LIVE, f"_share = {share} * int(_live > 0)", "_free = w - _shift * _share"]
        if bounded:
            clipped = "clip(_free, _low * _live, _high * _live)"
            trial = [*moved, f"_present = {clipped}", "_slope = _share * int(_present == _free)"]
        else:
            clipped, trial = "_free * int(_live > 0)", [*moved[:2], "_present = w * int(_live > 0)"]
        more = [] if self._limits.plain else ["_scale = abs(_present)", "_capacity = _share"]
        return [*trial, *more], [*moved, f"w = {clipped}"]

    def jobs(
        self, totals: Array | None, learning: Learning, failure: Callable[[], Exception]
    ) -> Iterator[Job]:
        """Yield the jobs of one correction.

        `totals` has each cell's sum, or is None to apply the bounds alone. `failure` makes the
        error for a sum that cannot be restored.
        """
        gate, kept = () if learning.gates is None else ("_wanted",), list[str]()
        if totals is None:
            passes = self._clipping
        elif self._limits.bounded or not learning.repeatable:
            passes = self._learning_first
        elif learning.additive:
            passes, kept = self._adding, self._limits.changing
        else:
            passes = self._learning_twice
        firsts, lasts = zip(*(passes(*x, gate) for x in enumerate(learning.sweeps)), strict=True)
        yield self._job(self._beginning(learning.gates, kept))
        if totals is not None:
            yield from (self._planner.job(sweep, runs="") for sweep in firsts)
            yield from self._search(totals, failure)
        runs = f"compiled {'bounds' if totals is None else 'normalisation'}"
        runs += ", in one pass with learning" if all(learning.sweeps) else ""
        runs += ", skipping silent cells" if gate else ""
        yield from (self._planner.job(sweep.gated(*gate), runs=runs) for sweep in lasts)

    def _job(self, function: Callable[[], object], only_if: Array | None = None) -> Job:
        """Return a job that uses sums of the weights, so that no pass may still be waiting."""
        weights = frozenset(member.synapses.variables["w"] for member in self._members)
        return Job(function, writes=frozenset(), reads=weights, only_if=only_if, runs="")

    # Each of the next four returns a member's pass for the sums, and the pass that corrects.

    def _clipping(self, member: int, statement: Sweep | None, gate: _Gate) -> _Passes:
        clip = self._sweep(member, [_LIVE, "w = clip(w, _low * _live, _high * _live)"])
        return None, _after(statement, clip)

    def _learning_first(self, member: int, statement: Sweep | None, gate: _Gate) -> _Passes:
        trial, final = (self._sweep(member, lines) for lines in self._statements())
        return _after(statement, trial).gated(*gate), final

    def _learning_twice(self, member: int, statement: Sweep | None, gate: _Gate) -> _Passes:
        trial, final = (_after(statement, self._sweep(member, x)) for x in self._statements())
        return trial.as_trial().gated(*gate), final

    def _adding(self, member: int, statement: Sweep | None, gate: _Gate) -> _Passes:
        trial, final = self._statements()
        self._planner.crew.run(self._sweep(member, trial).gated().loop())
        self._left[member] = self._sums[member]
        change = _after(statement, self._sweep(member, [_LIVE, "_change = w * int(_live > 0)"]))
        change = replace(change, program=change.program.with_uniform({"w": 0}))
        final += ["_present = w", "_scale = abs(w)"][: len(self._limits.changing)]
        return change.as_trial(), _after(statement, self._sweep(member, final, left=True))

    def _beginning(self, gates: Sequence[Array] | None, kept: Sequence[str]) -> Loop:
        """Return the loop that takes over the `kept` sums, and picks the cells to correct."""
        arrays, statements = {f"_gate_{number}": x for number, x in enumerate(gates or ())}, []
        wanted = f"_wanted = {' or '.join(['_unvisited', *arrays]) if arrays else 1}"
        for member, name in product(range(len(self._members)), kept):
            held, left = (f"_{name}_{member}{mark}" for mark in ("", "_left"))
            place = member, _SUMS.index(name)
            arrays |= {held: self._sums[place], left: self._left[place]}
            statements.append(f"{held} = {left} if _wanted else {held}")
        statements += [wanted, "_unvisited = 0", "_open = _wanted"]
        statements += _FRESH_SEARCH if self._limits.bounded else []
        return stated_loop(statements, self._cells | arrays, self._shared)

    def _search(self, totals: Array, failure: Callable[[], Exception]) -> Iterator[Job]:
        """Yield the jobs that find the shifts. Python goes on if the first step leaves any open."""
        limits, sums, statements = self._limits, {"_total": totals}, []
        for number, name in enumerate(_SUMS):
            rows = self._sums[:, 0 if limits.plain and name == "scale" else number]
            sums |= (terms := {f"_{name}_{member}": row for member, row in enumerate(rows)})
            added = " + ".join(f"abs({term})" if name == "scale" else term for term in terms)
            statements.append(f"{name} = {added}")
        plain = ["capacity = present", "reversed = present * _total < 0"]
        statements += ["present = present + change", *(plain if limits.plain else ["reversed = 0"])]
        statements += [*_JUDGING, *(_NEWTON_STEP if limits.bounded else _ONE_STEP)]
        listed = np.zeros(totals.size + 1, np.int32)
        step = stated_loop(statements, self._cells | sums, self._shared, listed)
        members, trial = range(len(self._members) if limits.bounded else 0), self._statements()[0]
        again = [self._sweep(member, trial).gated("_open").loop() for member in members]

        def go_on() -> None:
            for _ in range(_MOST_TRIES):
                if self._cells["_failed"].any():
                    break
                for loop in (*again, step):
                    self._planner.crew.run(loop)
                if not listed[-1]:
                    return
            raise failure()

        yield self._job(step)
        yield self._job(go_on, only_if=listed[-1:])


def _after(statement: Sweep | None, sweep: Sweep) -> Sweep:
    return statement.then(sweep) if statement else sweep
