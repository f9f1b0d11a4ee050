"""Several members of a batch, taken through each operation together."""

from collections.abc import Collection, Mapping
from functools import partial

from netsim.arrays import Array, aligned, aligned_rows
from netsim.engine.graph.buffers import Buffer
from netsim.engine.graph.operations import Check, Product, SparseProduct
from netsim.engine.graph.step import Graph, Node
from netsim.engine.llvm.compiler import Task, run_tasks
from netsim.engine.llvm.executable import Executable, flagged
from netsim.engine.llvm.lowering import Lowering, Tables
from netsim.engine.llvm.tiles import sparse_product


class Copies:
    """The arrays of `members` members. The network's own stay as they are.

    Each has a row of every `varying` buffer. They share one copy of the others that a graph writes
    to, and all else is read in place.
    """

    def __init__(self, graph: Graph, varying: Collection[Buffer], members: int) -> None:
        clocks = (x for slot in graph.slots.values() for x in (slot.clock.step, slot.clock.time))
        written = {x for node in graph.nodes for x in node.operation.writes or ()}.union(clocks)
        self.members, self._shared = members, {x: aligned(x.values) for x in written - {*varying}}
        self.rows = {x: aligned_rows(members, x.values.size, x.values.dtype) for x in varying}

    def values(self, buffer: Buffer, member: int = 0) -> Array:
        """Return one member's array."""
        if buffer in self.rows:
            return self.rows[buffer][member]  # type: ignore[no-any-return]
        return self._shared.get(buffer, buffer.values)

    def of_all(self, buffer: Buffer) -> Array:
        """Return the values of all members; shape (members, size), or (1, size) if shared."""
        return self.rows[buffer] if buffer in self.rows else self.values(buffer)[None]

    def fill(self, own: Mapping[Buffer, Array]) -> None:
        """Start from the network's values, but for the members' `own`, which may be fewer."""
        for buffer, copy in (*self._shared.items(), *self.rows.items()):
            copy[...] = buffer.values
        for buffer, values in own.items():
            self.rows[buffer][: len(values)] = values


class Lockstep(Executable):
    """The rows of a graph for all of `copies`. Only the `varying` nodes run for each member.

    A member whose check fails is marked in `failed`, and in `stopped`.
    """

    def __init__(
        self, graph: Graph, varying: Collection[Node], copies: Copies, tables: Tables, flags: Array
    ) -> None:
        self._varying, self._copies, (self.failed, self.stopped) = varying, copies, flags
        self._for_all = Lowering(tables, copies.values, partial(self._fail, slice(None)))
        members = [
            Lowering(tables, partial(copies.values, member=k), partial(self._fail, k))
            for k in range(copies.members)
        ]
        super().__init__(graph, *members)

    def _fail(self, members: int | slice) -> None:
        self.failed[members] |= ~self.stopped[members]
        self.stopped[members] = True

    def _tasks(self, node: Node) -> list[list[Task]]:
        if node not in self._varying:
            return [flagged(node, self._for_all)]
        operation, rows = node.operation, self._copies.rows
        if isinstance(operation, SparseProduct):
            return [
                sparse_product(operation, rows[operation.sources[0]], rows[operation.results[0]])
            ]
        if isinstance(operation, Product) and operation.operator.takes_members:
            buffers = (*operation.sources, *operation.results)
            if all(buffer in rows for buffer in buffers):
                return [operation.operator.tasks(*(rows[buffer] for buffer in buffers))]
        return super()._tasks(node)

    def check(self) -> None:
        """Make every check now."""
        for node, tasks, _ in self.rows:
            if isinstance(node.operation, Check) and not node.operation.writes:
                run_tasks(tasks)
