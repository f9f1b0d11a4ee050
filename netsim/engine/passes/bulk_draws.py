"""Draw the random numbers of all cells ahead of their loop.

One run of the generator gives numbers for four elements. Within a loop, three would go to waste.
A loop over synapses has too many numbers for the cache, and draws them section by section.
"""

from collections.abc import Iterator
from dataclasses import replace

from netsim.engine.graph.drawn_ahead import without_draws
from netsim.engine.graph.operations import Draw, Map, Threshold
from netsim.engine.graph.programs import Statements
from netsim.engine.graph.step import Graph, Node

_FEWEST = 32  # elements for which it pays


def draw_in_bulk(graph: Graph) -> Graph:
    """Put a `Draw` before each loop over all cells, for each of its random numbers."""
    return graph.each(_split)


def _split(node: Node) -> Iterator[Node]:
    operation, size = node.operation, 0
    if isinstance(operation, Threshold):
        size = operation.events.values.size - 1
    elif isinstance(operation, Map) and operation.events is None:
        size = operation.over if isinstance(operation.over, int) else 0
    if size >= _FEWEST and isinstance(operation, Map | Threshold):
        program, found = without_draws(operation.statements.program)
        buffers = dict(operation.statements.buffers)
        for (function, key, time), name in found.items():
            draw = Draw.of(function, buffers[key], buffers[time], size)
            buffers[name] = draw.results[0]
            yield node.beside(draw, node.only_if)
        if found:
            node = replace(
                node, operation=replace(operation, statements=Statements(program, buffers))
            )
    yield node
