"""The passes for a back end of whole arrays, whose own compiler joins the loops."""

from dataclasses import replace
from functools import partial

from netsim.engine.graph.buffers import Buffer
from netsim.engine.graph.facts import Structure
from netsim.engine.graph.interpreter import perform
from netsim.engine.graph.operations import Call, Connections, Iterate, Product, Routine
from netsim.engine.graph.step import Graph, Node
from netsim.engine.passes.batches import dependent, plain_products
from netsim.engine.passes.compilable import leave_to_brian
from netsim.engine.passes.kept_results import keep_results
from netsim.engine.passes.pipeline import optimised
from netsim.engine.passes.precision import compute_in_single
from netsim.engine.passes.structured_products import use_structure
from netsim.engine.passes.uniform import read_uniform_once

_WORTH_A_MATRIX = 4  # entries for each synapse
_LARGEST_MATRIX = 1 << 28


def for_arrays(graph: Graph, *, is_batch: bool = False) -> Graph:
    """Put a graph through them. In a batch, a dense product pays for sparser weights too."""
    varying = dependent(graph.nodes, graph.varied)[0] if is_batch else set()

    def is_dense(over: Connections, weights: Buffer, source: Buffer) -> bool:
        entries = over.sources.stop * over.targets.stop
        is_shared = source in varying and weights not in varying and entries <= _LARGEST_MATRIX
        return not graph.writers([weights]) and (
            is_shared or entries <= _WORTH_A_MATRIX * over.size
        )

    passes = (
        *(leave_to_brian, _described_only, use_structure, lambda x: plain_products(x, is_dense)),
        *(compute_in_single, read_uniform_once, Graph.followed, keep_results),
    )
    return optimised(graph.each(_on_the_host), passes)


def _on_the_host(node: Node) -> list[Node]:
    """Leave to the interpreter what only the CPU can do."""
    operation = node.operation
    if isinstance(operation, Routine | Iterate) or (
        isinstance(operation, Product) and not hasattr(operation.operator, "form")
    ):
        access = operation.writes, operation.reads
        operation = Call(partial(perform, operation), *access, label=operation.label)
    return [replace(node, operation=operation)]


def _described_only(graph: Graph) -> Graph:
    """Forget the operators that only the CPU has."""
    facts = (x for x in graph.facts if not isinstance(x, Structure) or hasattr(x.operator, "form"))
    return replace(graph, facts=tuple(facts))
