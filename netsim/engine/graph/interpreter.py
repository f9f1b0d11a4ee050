"""What each operation does, in plain NumPy. Every pass and every back end must agree with it."""

from contextlib import suppress
from functools import partial, singledispatch
from typing import Any

import numpy as np

from netsim.arrays import Array, Arrays
from netsim.engine.graph import draws, operations, shifts
from netsim.engine.graph.evaluation import Evaluator
from netsim.engine.graph.operations import Connections, Map, Operation
from netsim.engine.graph.programs import (
    CONDITION,
    ELEMENT,
    OWN,
    POST,
    PRE,
    SHARED,
    WHOLE,
    Statements,
)
from netsim.engine.graph.recording import RecordEvents, RecordRate, RecordStates
from netsim.engine.graph.step import Node

_NUMPY = Evaluator()


def is_due(node: Node) -> bool:
    """Say whether a node runs in the present step of its clock."""
    on_beat = (node.slot.clock.step.values[0] - node.first) % node.every == 0
    return bool(on_beat and (node.only_if is None or node.only_if.values[0]))


def _run(
    statements: Statements, elements: Array | slice, over: Connections | None = None
) -> Arrays:
    """Run statements for the cells or synapses `elements`, and return all their values."""
    program, buffers = statements.program, statements.buffers
    places: dict[str, Any] = {SHARED: 0, OWN: elements, WHOLE: slice(None)}
    if over is not None:
        places |= {side: over.ends(side).values[elements] for side in (PRE, POST)}

    def place(index: str) -> Any:
        if index in places:
            return places[index]
        return buffers[index].values[place(program.operand(index).index)]

    read = {x.name: buffers[x.name].values[place(x.index)] for x in program.read if x[0] != ELEMENT}
    if any(operand.name == ELEMENT for operand in program.read):
        read[ELEMENT] = np.r_[elements]
    with np.errstate(all="ignore"):
        values = _NUMPY.run(program, read)
    results = [(x, place(x.index), np.array(values[x.name])) for x in program.assigned]
    for operand, where, result in results:
        buffers[operand.name].values[where] = result
    for term, total in program.sums:
        assert over is not None
        ends, cells = places[side := program.operand(total).index], over.cells(side)
        sums = np.bincount(ends, np.broadcast_to(values[term], ends.shape), cells.stop)
        buffers[total].values[cells.start : cells.stop] = sums[cells.start :]
    return values


def _listed(events: Array, cells: range | None = None) -> Array:
    fired = events[: events[-1]]
    return fired if cells is None else fired[(fired >= cells.start) & (fired < cells.stop)]


def _holds(statements: Statements, size: int) -> Array:
    return np.flatnonzero(np.broadcast_to(_run(statements, slice(0, size))[CONDITION], size))


@singledispatch
def perform(operation: Operation) -> None:
    """Do an operation on the values of its buffers."""
    raise NotImplementedError(type(operation).__name__)


@perform.register
def _map(operation: Map) -> None:
    statements, over, events = operation.statements, operation.over, operation.events
    if isinstance(over, int):
        _run(statements, slice(0, over) if events is None else _listed(events.values))
        return
    wanted = np.ones(over.size, bool)
    for name in operation.gates or ():
        ends = over.ends(statements.program.operand(name).index).values
        wanted &= statements.buffers[name].values[ends] != 0
    _run(statements, np.flatnonzero(wanted), over)


@perform.register
def _threshold(operation: operations.Threshold) -> None:
    events = operation.events.values
    fired = _holds(operation.statements, events.size - 1)
    events[: fired.size], events[-1] = fired, fired.size
    if operation.then is not None:
        _run(operation.then, fired)


@perform.register
def _deliver(operation: operations.Deliver) -> None:
    over, slots = operation.over, operation.queue.get()
    delays = np.broadcast_to(operation.delays.values.astype(float), over.size)
    for cell in _listed(operation.events.values):
        for synapse in np.flatnonzero(over.ends(operation.side).values == cell).tolist():
            wait = int(delays[synapse] / operation.dt + 0.5)
            slots += [[] for _ in range(wait + 1 - len(slots))]
            slots[wait].append(synapse)
    for synapse in slots[0] if slots else ():
        _run(operation.statements, np.array([synapse]), over)
    operation.queue.set(slots[1:])


@perform.register
def _product(operation: operations.Product) -> None:
    operation.operator(*(x.values for x in (*operation.sources, *operation.results)))


@perform.register
def _matrix_product(operation: operations.MatrixProduct) -> None:
    left, right, out = operation.matrices(lambda buffer: buffer.values)
    out[...] = left @ right


@perform.register
def _inverse(operation: operations.Inverse) -> None:
    matrix, out = (x.values for x in (*operation.sources, *operation.results))
    out[:] = np.nan
    with suppress(np.linalg.LinAlgError):
        out[:] = np.linalg.inv(matrix.reshape(operation.size, -1)).ravel()


@perform.register
def _sparse_product(operation: operations.SparseProduct) -> None:
    over, (source,), (result,) = operation.over, operation.sources, operation.results
    terms = operation.weights.values * source.values[over.pre.values]
    result.values[: over.targets.stop] = np.bincount(over.post.values, terms, over.targets.stop)


@perform.register
def _draw(operation: operations.Draw) -> None:
    (key, time), out = (x.values for x in operation.sources), operation.results[0].values
    out[:] = getattr(draws, operation.distribution.lstrip("_"))(np, key, time, np.arange(out.size))


@perform.register
def _clear(operation: operations.Clear) -> None:
    if (flags := operation.flags.values).any():
        for buffer in operation.buffers:
            buffer.values[flags] = 0


@perform.register
def _normalise(operation: operations.Normalise) -> None:
    members = []
    for over, w, arbor, is_cut in operation.members:
        cells, live = over.ends(operation.side).values, arbor.values * ~is_cut.values
        total = partial(np.bincount, cells, minlength=over.cells(operation.side).stop)
        members.append(shifts.Member(w.values.astype(float), live.astype(float), cells, total))
    totals = None if operation.totals is None else operation.totals.values
    with np.errstate(all="ignore"):
        weights, failed = shifts.corrected(np, members, operation.limits, totals)
    if failed:
        operation.report()
    for member, values in zip(operation.members, weights, strict=True):
        member.w.values[:] = values


@perform.register
def _check(operation: operations.Check) -> None:
    if _holds(operation.statements, operation.size).size:
        operation.report()


@perform.register
def _iterate(operation: operations.Iterate) -> None:
    while _holds(operation.statements, operation.size).size:
        for item in operation.body:
            perform(item)


@perform.register
def _postpone(operation: operations.Postpone) -> None:
    operation.waits.values[0], operation.at_once.values[0] = True, False
    for source, copy in operation.copies.items():
        copy.values[:] = source.values[: copy.values.size]


def _recorded(operation: Any, elements: Array) -> Arrays:
    values, types = _run(operation.statements, elements), operation.sink.types
    found = {name: np.broadcast_to(values[f"_to_record_{name}"], elements.shape) for name in types}
    return {name: column.astype(types[name]) for name, column in found.items()}


@perform.register
def _record_states(operation: RecordStates) -> None:
    rows = {name: x[None] for name, x in _recorded(operation, operation.indices.values).items()}
    operation.sink.append(1, rows | {"t": operation.time.values})


@perform.register
def _record_events(operation: RecordEvents) -> None:
    if (fired := _listed(operation.events.values, operation.cells)).size:
        operation.tally.values[fired - operation.cells.start] += 1
        operation.sink.append(fired.size, _recorded(operation, fired))


@perform.register
def _record_rate(operation: RecordRate) -> None:
    spikes = _listed(operation.events.values, operation.cells).size
    rate = spikes / operation.dt.values / len(operation.cells)
    operation.sink.append(1, {"rate": rate, "t": operation.time.values})


@perform.register
def _replay(operation: operations.Replay) -> None:
    step, period, events = operation.step.values[0], operation.period.values[0], operation.events
    now = step % period if period else step
    first, last = np.searchsorted(operation.steps.values, [now, now + 1])
    events.values[: last - first] = operation.cells.values[first:last]
    events.values[-1], operation.following.values[0] = last - first, last


@perform.register
def _routine(operation: operations.Routine) -> None:
    operation.kernel(*operation.arguments(lambda buffer: buffer.values))


@perform.register
def _call(operation: operations.Call) -> None:
    operation.function()
