"""How this back end runs an operation, in the words of the printed plan."""

from netsim.engine.graph import operations
from netsim.engine.graph.operations import Connections, Map, Operation
from netsim.engine.graph.programs import POST, PRE
from netsim.engine.graph.recording import Record
from netsim.engine.llvm.lowering import Tables

_SIDES = {PRE: "sources", POST: "targets"}
_LOOPS = {
    operations.Threshold: "threshold",
    operations.Deliver: "delivery of spikes",
    operations.Replay: "replay of spikes",
    **dict.fromkeys(Record.__subclasses__(), "record"),
}


def describe(operation: Operation, tables: Tables) -> str:
    """Return the words; none for what the plan leaves out."""
    label = operation.label
    if label == "" or isinstance(operation, operations.Call | operations.Product):
        return "Python" if label is None else label
    if label is None and isinstance(operation, Map):
        over, events = operation.over, operation.events
        label = _walk(operation, tables) if isinstance(over, Connections) else None
        label = label or ("update" if events is None else "reset")
    return f"compiled {label or _LOOPS.get(type(operation), 'loop')}"


def _walk(operation: Map, tables: Tables) -> str:
    assert isinstance(operation.over, Connections)
    program = operation.statements.program
    width = (shape := tables.layout(operation.over).shape(program)).width
    walk = f"over runs of up to {width} synapses" if width > 1 else "synapse by synapse"
    walk = f"over {width} scattered synapses at a time" if shape.scattered else walk
    silent = " and ".join(_SIDES[program.operand(name).index] for name in operation.gates or ())
    skipping = f", skipping silent {silent}" if silent else ""
    return f"{('loop', 'sum', 'sums')[min(len(program.sums), 2)]} {walk}{skipping}"
