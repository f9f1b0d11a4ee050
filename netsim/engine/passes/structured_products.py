"""Put a convolution or a low-rank product in the place of sums over unedited, fixed weights."""

import re
from dataclasses import replace

from netsim.engine.graph.buffers import Buffer
from netsim.engine.graph.expressions import kind_of, parse
from netsim.engine.graph.facts import Structure
from netsim.engine.graph.operations import Map, Product
from netsim.engine.graph.programs import OWN, PRE
from netsim.engine.graph.step import Graph, Node


def use_structure(graph: Graph) -> Graph:
    """Replace the sums of each `Structure`, or say why not."""
    for fact in graph.facts_of(Structure):
        if not (sums := _sums(graph, fact)):
            continue
        why = graph.objection(fact.weights) if fact.operator else "the weights have no structure"
        sources = why or fact.objection or _sources(graph, fact, sums)
        if isinstance(sources, str):
            graph = graph.replacing({node: [replace(node, why=sources)] for node in sums})
            continue
        assert fact.operator is not None
        product = Product(sources, tuple(fact.terms), fact.operator, label=fact.operator.label)
        new = {node: list[Node]() for node in sums}
        new[sums[0]].append(replace(sums[0], operation=product, original=None))
        graph = graph.replacing(new).assuming(fact.weights.values())
    return graph


def _sums(graph: Graph, fact: Structure) -> list[Node]:
    """Find the nodes that sum over the fact's synapses into its results."""
    return [
        node
        for node in graph.nodes
        if isinstance(operation := node.operation, Map)
        and operation.over == fact.over
        and operation.writes <= fact.terms.keys()
        and operation.statements.program.sums
    ]


def _sources(graph: Graph, fact: Structure, sums: list[Node]) -> tuple[Buffer, ...] | str:
    """Return the buffers that the operator is to multiply, or why the sums are not its own."""
    altered, sources = "the summed variables were altered", dict[str, Buffer]()
    for number, node in enumerate(sums):
        assert isinstance(node.operation, Map)
        program, buffers = node.operation.statements.program, node.operation.statements.buffers
        kinds = {operand.name: kind_of(operand.dtype) for operand in program.operands}
        term = fact.terms[buffers[program.sums[0].total]]
        if not (len(program.lines) == 1 and set(re.findall(r"\w+", term)) <= kinds.keys()):
            return altered
        if program.lines[0].expression != parse(term, kinds):
            return altered
        for name, _, index in program.read:
            if name not in fact.sources:
                if (index, buffers[name]) != (OWN, fact.weights.get(name)):
                    return altered
            elif index != PRE or buffers[name].values.size != fact.over.sources.stop:
                return f"`{name}` is linked through an index, or the synapses differ in delay"
            else:
                sources[name] = buffers[name]
        between = graph.nodes[graph.nodes.index(sums[0]) : graph.nodes.index(node)]
        if number and not (node.rhythm == sums[0].rhythm and all(map(node.commutes_with, between))):
            return altered
    return tuple(sources[x] for x in fact.sources) if len(sums) == len(fact.terms) else altered
