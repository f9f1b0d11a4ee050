"""Take out of a synaptic program what depends on one cell alone, such as ``tanh(rate_post)``.

Each such part is computed once for each cell, ahead of the synapses. No operation is reordered.
"""

import ast
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

from netsim.engine.loops.emitter import Emitter
from netsim.engine.loops.expressions import evaluate
from netsim.engine.loops.program import (
    OWN,
    POST,
    PRE,
    SHARED,
    Line,
    Operand,
    Program,
    parsed,
    substituted,
)

_TYPES = {"b": "b1", "i": "i8", "f": "f8"}


class Hoisted(NamedTuple):
    """Programs `for_cells`, by side, whose assigned operands the program `for_synapses` reads."""

    for_cells: dict[str, Program]
    for_synapses: Program


@lru_cache(1024)
def hoisted(program: Program) -> Hoisted:
    """Split a program that writes to no cell."""
    shared = [line for line in program.lines if line.shared]
    if {line.target for line in shared} & {operand.name for operand in program.operands}:
        return Hoisted({}, program)  # these lines must run only once
    splitter = _Splitter(program)
    lines = tuple(map(splitter.rewritten, program.lines))
    operands = (*program.operands, *splitter.made)
    common = [operand for operand in operands if operand.index == SHARED]
    for_cells = {
        side: Program(
            (*common, *(replace(x, index=OWN) for x in operands if x.index == side)),
            (*shared, *found),
        )
        for side, found in splitter.lines.items()
        if found
    }
    return Hoisted(for_cells, replace(program, operands=operands, lines=lines))


def is_cheap(program: Program) -> bool:
    """Say whether repeating the lines costs less than storing their results."""
    lines = (line for line in hoisted(program).for_synapses.lines if not line.shared)
    nodes = (node for line in lines for node in ast.walk(parsed(line.expression)))
    return not any(isinstance(node, ast.Call | ast.Div | ast.Mod | ast.Pow) for node in nodes)


class _Splitter(ast.NodeTransformer):
    """Goes through the lines in order, and puts a new operand in the place of each such part."""

    def __init__(self, program: Program) -> None:
        self._indices = {operand.name: operand.index for operand in program.operands}
        self._kinds = {operand.name: operand.dtype[0] for operand in program.operands}
        self._stored = set(self._indices)
        self._aliases: dict[str, str] = {}
        self.made: list[Operand] = []
        self.lines: dict[str, list[Line]] = {PRE: [], POST: []}

    def rewritten(self, line: Line) -> Line:
        text, target = substituted(line.expression, self._aliases), line.target
        node = ast.parse(text.strip(), mode="eval").body
        if not line.shared:
            node = self.visit(node)
        self._aliases.pop(target, None)
        if target not in self._stored:
            self._indices[target], self._kinds[target] = SHARED if line.shared else OWN, line.kind
            if (
                isinstance(node, ast.Name)
                and self._side(node)
                and self._kinds[node.id] == line.kind
            ):
                self._aliases[target] = node.id
        return replace(line, expression=ast.unparse(node))

    def generic_visit(self, node: ast.AST) -> ast.AST:
        if isinstance(node, ast.Name) or not (side := self._side(node)):
            return super().generic_visit(node)
        text = ast.unparse(node)
        for line in self.lines[side]:
            if line.expression == text:
                return ast.Name(line.target)
        name, kind = f"_for_cell_{len(self.made)}", self._kind(text)
        self._indices[name], self._kinds[name] = side, kind
        self.made.append(Operand(name, _TYPES[kind], side))
        self.lines[side].append(Line(name, text, kind))
        return ast.Name(name)

    def _side(self, node: ast.AST) -> str | None:
        """Return the side whose cells alone decide an expression, if there is one."""
        used = (item.id for item in ast.walk(node) if isinstance(item, ast.Name))
        indices = {self._indices.get(name, SHARED) for name in used} - {SHARED}
        return indices.pop() if indices in ({PRE}, {POST}) else None

    def _kind(self, expression: str) -> str:
        code = Emitter()
        values = {name: code.number(0).to(kind) for name, kind in self._kinds.items()}
        return evaluate(code, parsed(expression), values).kind
