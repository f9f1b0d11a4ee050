"""Draw the random numbers of all elements ahead of their loop.

One run of the generator gives numbers for four elements. Within a loop, three would go to waste.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache

from netsim.engine.graph.expressions import DOUBLE, DRAWS, Apply, Expression, Name, rewritten
from netsim.engine.graph.operations import Connections, Draw, Map, Threshold
from netsim.engine.graph.programs import ELEMENT, OWN, Operand, Program, Statements
from netsim.engine.graph.step import Graph, Node

_FEWEST = 32  # elements for which it pays

_Drawn = tuple[str, str, str]  # the function, and the names of its key and its time


def draw_in_bulk(graph: Graph) -> Graph:
    """Put a `Draw` before each loop over all elements, for each of its random numbers."""
    return graph.each(_split)


def _split(node: Node) -> Iterator[Node]:
    operation, size = node.operation, 0
    if isinstance(operation, Threshold):
        size = operation.events.values.size - 1
    elif isinstance(operation, Map) and operation.events is None:
        size = operation.over.size if isinstance(operation.over, Connections) else operation.over
    if size >= _FEWEST and isinstance(operation, Map | Threshold):
        program, found = _without_draws(operation.statements.program)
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


@lru_cache(1024)
def _without_draws(program: Program) -> tuple[Program, dict[_Drawn, str]]:
    found: dict[_Drawn, str] = {}

    def read_instead(part: Expression) -> Name | None:
        match part:
            case Apply(function, (Name(key), Name(time), Name(element))) if (
                function in DRAWS and element == ELEMENT
            ):
                return Name(found.setdefault((function, key, time), f"_drawn_{len(found)}"), DOUBLE)
        return None

    lines = tuple(
        x._replace(expression=rewritten(x.expression, read_instead)) for x in program.lines
    )
    operands = (*program.operands, *(Operand(name, "f8", OWN) for name in found.values()))
    return replace(program, operands=operands, lines=lines), found
