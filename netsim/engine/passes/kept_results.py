"""Keep the result of an operation for as long as its inputs stay, as while a pattern is held."""

from dataclasses import replace

from netsim.engine.graph.buffers import Buffer
from netsim.engine.graph.operations import Inverse, Map, MatrixProduct, Product
from netsim.engine.graph.programs import WHOLE
from netsim.engine.graph.step import Graph, Node


def keep_results(graph: Graph) -> Graph:
    """Mark the nodes that would change nothing if they ran again."""
    times = {x for slot in graph.slots.values() for x in (slot.clock.step, slot.clock.time)}
    kept = [node for node in graph.nodes if _is_repeatable(node, times)]
    used = (
        x for node in kept for x in (*(node.operation.reads or ()), *(node.operation.writes or ()))
    )
    return graph.replacing({node: [replace(node, kept=True)] for node in kept}).assuming(used)


def _is_repeatable(node: Node, times: set[Buffer]) -> bool:
    operation = node.operation
    if node.only_if or not isinstance(operation, Map | Product | MatrixProduct | Inverse):
        return False
    if isinstance(operation, Map):
        # Python may change the values of a table, and no promise covers that.
        tables = any(x.index == WHOLE for x in operation.statements.program.operands)
        if operation.events is not None or (tables and node.original):
            return False
    return operation.reads.isdisjoint(operation.writes) and operation.reads.isdisjoint(times)
