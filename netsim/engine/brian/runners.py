"""The operation that each kind of Brian2's code runners stands for."""

from collections.abc import Sequence
from functools import partial

import brian2
from brian2.core.variables import ArrayVariable
from brian2.synapses.synapses import SynapticPathway

from netsim import internals
from netsim.arrays import Arrays
from netsim.engine.graph.buffers import TYPES, Buffer
from netsim.engine.graph.expressions import UncompilableError
from netsim.engine.graph.operations import Connections, Deliver, Map, Operation, Replay, Threshold
from netsim.engine.graph.programs import OWN, POST, PRE, SHARED, Statements, stated
from netsim.engine.graph.recording import RecordEvents, RecordRate, RecordStates, Sink

TEMPLATES = {"stateupdate", "threshold", "reset", "summed_variable", "synapses"}
MONITORS = (
    *(brian2.EventMonitor, brian2.SpikeMonitor),
    *(brian2.StateMonitor, brian2.PopulationRateMonitor),
)
_STAGES = ("run", "before_run", "after_run", "create_code_objects")


def is_code(member: brian2.BrianObject) -> bool:
    """Say whether all that an object does in a step is to run code that Brian2 generated."""
    if not isinstance(member, brian2.CodeRunner) or "run" in vars(member):
        return False
    return all(getattr(type(member), name).__module__.startswith("brian2.") for name in _STAGES)


def has_statements(member: brian2.BrianObject) -> bool:
    """Say whether it is such code, and of a kind whose statements an operation may take over."""
    return is_code(member) and (member.template in TEMPLATES or type(member) in MONITORS)


def connections(synapses: brian2.Synapses) -> Connections:
    """Return which cells some synapses join."""
    pre, post = map(Buffer, internals.end_variables(synapses))
    return Connections(synapses.name, pre, post, _cells(synapses.source), _cells(synapses.target))


def _cells(group: brian2.Group) -> range:
    start = getattr(group, "start", 0)
    return range(start, start + len(group))


def events(group: brian2.Group, event: str = "spike") -> Buffer:
    """Return the list of the cells that have fired in this step."""
    return Buffer(internals.event_list(group, event))


def unnamed_uses(runner: brian2.CodeRunner) -> tuple[frozenset[Buffer], frozenset[Buffer]]:
    """Return what a runner reads and writes beside the variables that its statements name."""
    template, group = runner.template, runner.group
    if template == "threshold":
        then = _refractoriness(runner)
        reads, writes = (then.reads, then.writes) if then else (frozenset(), frozenset())
        return reads, writes | {events(group, runner.event)}
    if template in ("reset", "synapses"):
        cells = runner.source if template == "synapses" else group
        return frozenset([events(cells, runner.event)]), frozenset()
    if template in TEMPLATES:
        return frozenset(), frozenset()
    arrays = [x for x in group.variables.values() if isinstance(x, ArrayVariable)]
    own = (x for x in arrays if x.owner.name == group.name)  # monitors and generators keep to these
    return frozenset(map(Buffer, arrays)), frozenset(map(Buffer, own))


def operation_of(runner: brian2.CodeRunner, statements: Statements) -> Operation:
    """Return what a runner does with its statements, or raise `UncompilableError`."""
    group = runner.group
    if runner.template not in TEMPLATES:
        return _record(runner, statements)
    if runner.template == "synapses":
        side, delays = PRE if runner.prepost == "pre" else POST, Buffer(runner.variables["delay"])
        timing = delays, float(runner.source.clock.dt_), _Queue(runner)
        fired = events(runner.source, runner.event)
        return Deliver(statements, connections(runner.synapses), side, fired, *timing)
    if runner.template == "threshold":
        return Threshold(statements, events(group, runner.event), _refractoriness(runner))
    if runner.template == "reset":
        return Map(statements, len(group), events(group, runner.event))
    return Map(statements, connections(group) if isinstance(group, brian2.Synapses) else len(group))


def _refractoriness(runner: brian2.CodeRunner) -> Statements | None:
    if "lastspike" not in runner.needed_variables:
        return None
    own = {name: Buffer(runner.group.variables[name]) for name in ("not_refractory", "lastspike")}
    time = {"t": Buffer(runner.group.variables["t"])}
    return stated(["not_refractory = False", "lastspike = t"], {OWN: own, SHARED: time})


class _Queue:
    def __init__(self, pathway: SynapticPathway) -> None:
        self._pathway = pathway

    def get(self) -> list[list[int]]:
        return internals.in_flight(self._pathway)

    def set(self, slots: Sequence[Sequence[int]]) -> None:
        internals.set_in_flight(self._pathway, slots)


def _record(monitor: brian2.Group, statements: Statements) -> Operation:
    if any(operand.index in (PRE, POST) for operand in statements.program.operands):
        raise UncompilableError("it records cells by way of their synapses")
    time, source = Buffer(monitor.clock.variables["t"]), monitor.source
    names = sorted(getattr(monitor, "record_variables", ()))
    types = {name: Buffer(monitor.variables[name]).dtype for name in names}
    if not set(types.values()) <= set(TYPES):
        raise UncompilableError("it records an unusual type")
    sink = Sink(partial(_append, monitor), types, unnamed_uses(monitor)[1])
    if isinstance(monitor, brian2.StateMonitor):
        indices = internals.recorded_indices(monitor)
        if indices.max(initial=-1) >= len(source):
            raise UncompilableError("some of its elements are gone")
        return RecordStates(sink, statements, Buffer.of(indices), time)
    if isinstance(monitor, brian2.EventMonitor):
        tally = Buffer(monitor.variables["count"])
        return RecordEvents(sink, statements, events(source, monitor.event), _cells(source), tally)
    return RecordRate(
        sink, events(source), _cells(source), time, Buffer(monitor.clock.variables["dt"])
    )


def _append(monitor: brian2.Group, count: int, rows: Arrays) -> None:
    variables = monitor.variables
    total = int(variables["N"].get_value()[0]) + count
    monitor.resize(total)
    variables["N"].set_value(total)
    for name, found in rows.items():
        variables[name].get_value()[-count:] = found


def replay(generator: brian2.SpikeGeneratorGroup) -> Replay:
    """Return the operation that lists a generator's spikes."""
    steps, cells, period, following = map(Buffer, internals.listed_spikes(generator))
    step = Buffer(generator.clock.variables["timestep"])
    return Replay(steps, cells, period, step, following, events(generator))
