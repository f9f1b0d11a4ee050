"""Put a learning statement off until the next sum, so that one pass over the weights does both.

In the statement's slot, the cells' variables that it reads are copied. Whatever might touch the
weights before the sum has the statement run first. Either way the result is the same to the bit.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from netsim.arrays import Array, aligned
from netsim.engine.jobs import Job
from netsim.engine.loops.compiler import Loop, compiled
from netsim.engine.loops.emitter import Emitter, Local, Value
from netsim.engine.loops.program import OWN, SHARED
from netsim.engine.loops.walking import most_wanted
from netsim.engine.survey import Task, touches
from netsim.engine.sweeps import Sweep

# In passes that only learn: the time of one that only sums, and of one that does both.
_SUM_COST, _JOINT_COST = 0.45, 1.2
_EARLIER = "_earlier"


class Postponement:
    """The tasks that stand for a `learning` task and a `summing` one, whose sweeps are given."""

    def __init__(self, learning: Task, summing: Task, rule: Sweep, total: Sweep) -> None:
        self._learning, self._summing = learning, summing
        program = rule.program
        own = {x.name for x in program.operands if x.index == OWN}
        used = [x for x in program.operands if x in program.read or x.name in rule.gates]
        read = {
            x.name: rule.arrays[x.name][: 1 if x.index == SHARED else None]
            for x in used
            if x.name not in own
        }
        copies = {name + _EARLIER: aligned(values) for name, values in read.items()}
        self._written = rule.writes
        self._uncopied = {
            variable
            for variable in rule.reads
            if any(np.may_share_memory(variable.get_value(), rule.arrays[name]) for name in own)
        }
        kept = own | {item.total for item in program.sums}
        late = replace(rule, program=program.renamed(_EARLIER, kept), arrays=rule.arrays | copies)
        late = late.gated(*(name + _EARLIER for name in rule.gates))

        # Whether the statement waits, and the opposite.
        self._flags = flags = np.array([0, 1], np.int32)
        self._put_off = _putting_off(list(read.values()), list(copies.values()), rule, total, flags)
        loops = late.loop(), late.then(total).gated().loop(), Loop(compiled(_done), {"#": flags})
        self._late, self._both, self._done = (
            Job(loop, writes=frozenset(), reads=frozenset(), only_if=flags, runs="")
            for loop in loops
        )

    def catch_up(self) -> None:
        """Run the statement, if it waits."""
        self._late()
        self._done()

    def tasks(self, task: Task) -> Iterator[Task]:
        """Yield what runs in the place of a task."""

        def added(job: Job) -> Task:
            return replace(task, job=job, added=True)

        at_once = replace(task.job, only_if=self._flags[1:])
        if task is self._learning:
            at_once.runs += "; in one pass with the next sum while few are silent"
            yield added(Job(self._put_off, writes=frozenset(), reads=task.job.reads, runs=""))
            yield replace(task, job=at_once)
        elif task is self._summing:
            yield replace(task, job=at_once)
            yield from map(added, (self._both, self._done))
        else:
            yield from map(added, (self._late, self._done) if self._concerns(task) else ())
            yield task

    def _concerns(self, task: Task) -> bool:
        """Say whether a task could tell that the statement has not yet run."""
        job, written = task.job, self._written
        return touches(job.reads, written) or touches(job.writes, written | self._uncopied)


def find_postponement(tasks: list[Task], sweeps: Mapping[Loop, Sweep]) -> Postponement | None:
    """Find a statement that can wait. `sweeps` has the sweep of each loop over synapses."""

    def sweep_of(task: Task) -> Sweep | None:
        loop = task.job.function
        return sweeps.get(loop) if isinstance(loop, Loop) and task.job.only_if is None else None

    for number, learning in enumerate(tasks):
        rule = sweep_of(learning)
        if rule is None or not rule.program.assigned or learning.job.repeatable:
            continue
        # A narrower type would be rounded between the two.
        if any((x.index, x.dtype) != (OWN, "f8") for x in rule.program.assigned):
            continue
        for task in [*tasks[number + 1 :], *tasks[:number]]:
            in_step = task.every in (1, learning.every) and task.owner.clock is learning.owner.clock
            if in_step and any(touches(x, rule.writes) for x in (task.job.reads, task.job.writes)):
                if (total := sweep_of(task)) and _adds_alike(rule, total):
                    return Postponement(learning, task, rule, total)
                break
    return None


def _adds_alike(rule: Sweep, total: Sweep) -> bool:
    """Say whether a sum's terms come in the same order when the statement shares its pass."""
    if total.layout is not rule.layout or not total.program.sums or total.program.assigned:
        return False
    if total.program.trial or (rule.program.sums and not rule.sums_like(total)):
        return False
    shapes = (sweep.layout.shape(sweep.program) for sweep in (rule, total))
    return rule.program.regular and next(shapes) == next(shapes)


class _Gate(NamedTuple):
    """The argument that has a gate, and its type.

    A loop skips `width` of its cells at once, while at `most` this share of them is active.
    """

    name: str
    dtype: str
    width: int
    most: float


def _putting_off(
    read: list[Array], copies: list[Array], rule: Sweep, total: Sweep, flags: Array
) -> Loop:
    arrays = {f"read{number}": values for number, values in enumerate(read)}
    arrays |= {f"copy{number}": values for number, values in enumerate(copies)}

    def gates(sweep: Sweep) -> Iterator[_Gate]:
        shape = sweep.layout.shape(sweep.program)
        for operand in map(sweep.program.operand, sweep.gates):
            arrays[name := f"gate{len(arrays)}"] = sweep.arrays[operand.name]
            width = shape.width if operand.index == shape.lanes else 1
            most = most_wanted(shape, writes=True) if width > 1 else 1.0
            yield _Gate(name, operand.dtype, width, most)

    types = tuple(values.dtype.str[1:] for values in read)
    function = compiled(_put_off, types, tuple(gates(rule)), tuple(gates(total)), _JOINT_COST)
    return Loop(function, {"#": flags, **arrays, **{f"{x}#": y.size for x, y in arrays.items()}})


def _work_left(code: Emitter, gates: tuple[_Gate, ...]) -> Value:
    """Estimate the share of a whole pass that a loop with these gates takes."""
    share = code.number(1.0)
    for name, dtype, width, most in gates:
        active, size = Local(code, code.number(0)), code.count(f"{name}#")
        with code.in_lanes(size) as lanes:
            bits = code.array(name, dtype).load(*lanes).bits()
            active.set(active.get() + (bits.count_bits() if width == 1 else (bits > 0) * lanes[1]))
        picked = active.get() / (size * most)
        share *= (picked < 1).choose(picked, 1.0)
    return share


def _put_off(
    code: Emitter,
    read: tuple[str, ...],
    rule: tuple[_Gate, ...],
    total: tuple[_Gate, ...],
    joint: float,
) -> None:
    """Decide by the gates whether the statement waits, and if so copy what it reads."""
    waits = _work_left(code, rule) + _work_left(code, total) * _SUM_COST > joint
    flags = code.array("#", "i4")
    flags[0], flags[1] = waits, ~waits
    with code.when(waits):
        for number, dtype in enumerate(read):
            with code.in_lanes(code.count(f"read{number}#")) as (first, width, mask):
                values = code.array(f"read{number}", dtype).load(first, width, mask)
                code.array(f"copy{number}", dtype).store(first, values, width, mask)


def _done(code: Emitter) -> None:
    flags = code.array("#", "i4")
    flags[0], flags[1] = False, True
