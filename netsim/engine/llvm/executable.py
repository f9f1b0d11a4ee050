"""A whole graph as rows of tasks, for the scheduler."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from typing import NamedTuple

from netsim.engine.graph.buffers import touches
from netsim.engine.graph.operations import Call
from netsim.engine.graph.recording import Record
from netsim.engine.graph.step import Graph, Node
from netsim.engine.llvm.compiler import Task, run_tasks
from netsim.engine.llvm.lowering import Lowering


class Row(NamedTuple):
    """One of a node's tasks, for each member of a batch or once for all.

    The node is done after the row that `is_last`.
    """

    node: Node
    tasks: Sequence[Task]
    is_last: bool


class Executable:
    """The `rows` of a graph, as made by one `Lowering` for each member."""

    def __init__(self, graph: Graph, *lowerings: Lowering) -> None:
        self.graph, self._lowerings = graph, lowerings
        self._records = [x.operation for x in graph.nodes if isinstance(x.operation, Record)]
        self.rows = self._lay_out()

    def _lay_out(self) -> list[Row]:
        made = {node: list(self._rows(node)) for node in self.graph.nodes}
        self._closing = [row for node in self.graph.closing for row in self._rows(node)]
        return [row for node, rows in made.items() for row in (*self._handing_over(node), *rows)]

    def _tasks(self, node: Node) -> list[list[Task]]:
        """Return a node's tasks, for each member that has its own."""
        return [flagged(node, lowering) for lowering in self._lowerings]

    def _rows(self, node: Node) -> Iterator[Row]:
        columns = list(zip(*self._tasks(node), strict=True))
        return (Row(node, tasks, tasks is columns[-1]) for tasks in columns)

    def _handing_over(self, node: Node) -> Iterator[Row]:
        """Yield the rows that empty a recorder before it is full, or before its sink is read."""
        for record in self._records:
            if record is node.operation or touches(node.operation.reads, record.sink.buffers):
                recorders = [x.recorders[record] for x in self._lowerings if record in x.recorders]
                every = node.every * (recorders[0].steps if record is node.operation else 1)
                call = Call(recorders[0].hand_over, frozenset(), frozenset(), label="")
                tasks = [Task(recorder.hand_over) for recorder in recorders]
                yield Row(replace(node.beside(call), every=every), tasks, True)

    def kept_nodes(self) -> list[Node]:
        """List the nodes whose results are kept, those that cost most first."""
        kept = (node for node in self.graph.nodes if node.kept)
        return sorted(kept, key=lambda x: isinstance(vars(x.operation).get("over"), int))

    def catch_up(self) -> None:
        """Bring weights and monitors up to date, for Python outside the schedule."""
        run_tasks(task for row in self._closing for task in row.tasks)
        with ExitStack() as each:  # a sink that refuses its rows must not cost another its own
            for recorder in (x for part in self._lowerings for x in part.recorders.values()):
                each.callback(recorder.hand_over)

    def finish(self) -> None:
        """Hand back all that the loops hold, such as spikes in flight."""
        for delivery in (x for lowering in self._lowerings for x in lowering.deliveries):
            delivery.finish()
        self.catch_up()


def flagged(node: Node, lowering: Lowering) -> list[Task]:
    """Return a node's tasks, which run only if its flag is set."""
    tasks = lowering.tasks(node.operation, node.slot.name)
    if node.only_if is None:
        return tasks
    assert all(task.flag is None for task in tasks)
    return [task._replace(flag=lowering.values(node.only_if)) for task in tasks]
