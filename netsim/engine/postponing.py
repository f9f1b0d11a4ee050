"""Put a learning statement off until the next sum, so that one pass over the weights does both.

In the statement's slot, the cells' variables that it reads are copied. Whatever might touch the
weights before the sum has the statement run first. Either way the result is the same to the bit.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from netsim.arrays import Array, aligned
from netsim.engine.jobs import Access, Job
from netsim.engine.loops.compiler import Loop, compiled
from netsim.engine.loops.emitter import Emitter, Local
from netsim.engine.loops.program import OWN, SHARED
from netsim.engine.survey import Task, touches
from netsim.engine.sweeps import Sweep

_MOST_SILENT = 0.2  # of the cells. Beyond it, two passes that skip them are the quicker.
_EARLIER = "_earlier"


class Postponement:
    """The tasks that stand for a `learning` task and a `summing` one, whose sweeps are given."""

    def __init__(self, learning: Task, summing: Task, rule: Sweep, total: Sweep) -> None:
        self._learning, self._summing = learning, summing
        own = {x.name for x in rule.program.operands if x.index == OWN}
        self._synaptic = {
            x for x in learning.job.reads or () if x.owner.name == rule.layout.synapses.name
        }

        # Whether the statement waits, and the opposite.
        self._flags = flags = np.array([False, True])
        read = {
            x.name: rule.arrays[x.name][: 1 if x.index == SHARED else None]
            for x in rule.program.operands
            if x.name not in own
        }
        copies = {name + _EARLIER: aligned(values) for name, values in read.items()}
        late = Sweep(rule.layout, rule.program.renamed(_EARLIER, own), rule.arrays | copies)
        gates = [*(rule.arrays[x] for x in rule.gates), *(total.arrays[x] for x in total.gates)]
        self._put_off = _putting_off(list(read.values()), list(copies.values()), gates, flags)
        self._at_once, self._late = rule.loop(only_if=flags[1:]), late.loop(only_if=flags)
        self._both = late.then(total).loop((), only_if=flags)
        self._sum, self._done = total.loop(only_if=flags[1:]), Loop(compiled(_done), {"#": flags})

    def catch_up(self) -> None:
        """Run the statement, if it waits."""
        self._late()
        self._done()

    def tasks(self, task: Task) -> Iterator[Task]:
        """Yield what runs in the place of a task."""

        def added(loop: Loop, reads: Access = frozenset()) -> Task:
            return replace(
                task, job=Job(loop, writes=frozenset(), reads=reads, runs=""), added=True
            )

        if task is self._learning:
            runs = f"{task.job.runs}; in one pass with the next sum while few are silent"
            yield added(self._put_off, task.job.reads)
            yield replace(task, job=replace(task.job, function=self._at_once, runs=runs))
        elif task is self._summing:
            yield replace(task, job=replace(task.job, function=self._sum))
            yield from map(added, (self._both, self._done))
        else:
            yield from map(added, (self._late, self._done) if self._concerns(task) else ())
            yield task

    def _concerns(self, task: Task) -> bool:
        """Say whether a task could tell that the statement has not yet run."""
        written = self._learning.job.writes or frozenset()
        return touches(task.job.reads, written) or touches(
            task.job.writes, written | self._synaptic
        )


def find_postponement(tasks: list[Task], sweeps: Mapping[Loop, Sweep]) -> Postponement | None:
    """Find a statement that can wait. `sweeps` has the sweep of each loop over synapses."""

    def sweep_of(task: Task) -> Sweep | None:
        return sweeps.get(task.job.function) if isinstance(task.job.function, Loop) else None

    for number, learning in enumerate(tasks):
        rule = sweep_of(learning)
        if rule is None or rule.program.sums or learning.every > 1 or learning.job.repeatable:
            continue
        # A narrower type would be rounded between the two.
        if any((x.index, x.dtype) != (OWN, "f8") for x in rule.program.assigned):
            continue
        written = learning.job.writes or frozenset()
        for task in [*tasks[number + 1 :], *tasks[:number]]:
            each_step = task.every == 1 and task.owner.clock is learning.owner.clock
            if each_step and (
                touches(task.job.reads, written) or touches(task.job.writes, written)
            ):
                if (total := sweep_of(task)) and _adds_alike(rule, total):
                    return Postponement(learning, task, rule, total)
                break
    return None


def _adds_alike(rule: Sweep, total: Sweep) -> bool:
    """Say whether a sum's terms come in the same order when the statement shares its pass."""
    if total.layout is not rule.layout or not total.program.sums or total.program.assigned:
        return False
    shapes = (sweep.layout.shape(sweep.program) for sweep in (rule, total))
    return rule.program.regular and next(shapes) == next(shapes)


def _putting_off(read: list[Array], copies: list[Array], gates: list[Array], flags: Array) -> Loop:
    arguments: dict[str, Array | int] = {"#": flags}
    for kind, arrays in (("read", read), ("copy", copies), ("gate", gates)):
        for number, values in enumerate(arrays):
            arguments |= {f"{kind}{number}": values, f"{kind}{number}#": values.size}
    types = (tuple(values.dtype.str[1:] for values in arrays) for arrays in (read, gates))
    return Loop(compiled(_put_off, *types), arguments)


def _put_off(code: Emitter, read: tuple[str, ...], gates: tuple[str, ...]) -> None:
    """Decide by the gates whether the statement waits, and if so copy what it reads."""
    waits = code.number(True)
    for number, dtype in enumerate(gates):
        active, size = Local(code, code.number(0)), code.count(f"gate{number}#")
        with code.in_lanes(size) as lanes:
            values = code.array(f"gate{number}", dtype).load(*lanes)
            active.set(active.get() + values.bits().count_bits())
        waits &= active.get() > size * (1 - _MOST_SILENT)
    flags = code.array("#", "b1")
    flags[0], flags[1] = waits, ~waits
    with code.when(waits):
        for number, dtype in enumerate(read):
            with code.in_lanes(code.count(f"read{number}#")) as (first, width, mask):
                values = code.array(f"read{number}", dtype).load(first, width, mask)
                code.array(f"copy{number}", dtype).store(first, values, width, mask)


def _done(code: Emitter) -> None:
    flags = code.array("#", "b1")
    flags[0], flags[1] = False, True
