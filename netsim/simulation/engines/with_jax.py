"""The JAX engine: the state stays on the device, and comes back for Python and at the end."""

import time
from collections import deque
from collections.abc import Iterable, Sequence
from functools import partial

import brian2
import numpy as np

from netsim import internals
from netsim.engine.brian.translation import clock_of
from netsim.engine.graph.buffers import Access, Buffer
from netsim.engine.graph.interpreter import perform
from netsim.engine.graph.operations import Call, Deliver, Operation
from netsim.engine.graph.recording import Record
from netsim.engine.graph.step import Graph, Node, Slot
from netsim.engine.jax.entries import Entry
from netsim.engine.jax.program import Program, device_name, on_device
from netsim.engine.jax.recording import Recorder
from netsim.engine.jax.schedule import Piece
from netsim.engine.jax.spikes import Delivery
from netsim.engine.passes.array_pipeline import for_arrays
from netsim.errors import ParameterError
from netsim.signals import postponed
from netsim.simulation.engines.execution import Execution
from netsim.simulation.engines.progress import Progress

_LONGEST_TURN = 0.3  # seconds, after which a report can come, and Ctrl-C is seen
_PROGRAMS_KEPT = 3


class JaxExecution(Execution):
    """A run under ``engine="jax"``. Python in the network runs on the host, between pieces."""

    _present: int | None = None  # the node that the host is running

    def run(self, duration: brian2.Quantity) -> None:
        """Do as ``brian2.Network.run`` does, but for its loop over the objects."""
        network, progress = self._network, Progress(self._network.t_, duration, **self._options)
        if self._options.get("profile"):
            raise ParameterError(
                'JAX joins the operations, and cannot time each. Use engine="fast".'
            )
        clocks = self._set_clocks(float(duration))
        self._clocks, self._ends = [*map(clock_of, clocks)], [*map(internals.last_step, clocks)]
        self._takes_steps = bool(float(duration))
        network.before_run(self._options["namespace"])
        if not self._members:
            return
        longest, turns = min(progress.period, _LONGEST_TURN), 8
        progress.begin()
        internals.mark_running(True)
        while self._takes_steps and not internals.stopping(network):
            progress.report_if_due(network.t_)
            began = time.perf_counter()
            with postponed() as interrupted:
                self._takes_steps = self._take_steps(turns, interrupted)
            quick = time.perf_counter() - began < longest / 2
            turns = min(turns * 4, self._program.most_turns) if quick else max(turns // 2, 1)
        self._catch_up()
        if not internals.stopping(network):
            network.t_ = progress.end_time
        progress.end(network.t_)
        network.after_run()

    def _compiled(self, graph: Graph) -> Graph:
        graph = for_arrays(graph)
        used = (x.operation.reads for x in graph.nodes if not isinstance(x.operation, Call))
        return graph.assuming(x for buffers in used for x in buffers or ())  # the device has copies

    def _load(self, after: Slot | None) -> None:
        nodes = self.graph.nodes
        self._behind: set[Entry] = set()  # what the host lacks
        self._state, self._pending = {}, deque[Piece | int]()
        if not self._takes_steps:
            return
        self._program, self._renaming = self._program_for(nodes, self._network.programs)
        with on_device():
            self._state = self._program.first_state(nodes, self._renaming)
        self._schedule = self._program.schedule()
        if after is not None:
            own = [k for k, x in enumerate(nodes) if x.slot.name == after.name and not x.added]
            earlier = sum(node.slot.place < after.place for node in nodes)
            skipped = max(own[: self._done], default=earlier - 1) + 1
            self._pending.extend(self._schedule.next_step(self._ends, skipped))

    def _program_for(
        self, nodes: Sequence[Node], kept: list[Program]
    ) -> tuple[Program, dict[Buffer, Buffer]]:
        """Return a program, perhaps an earlier run's, with the buffers in place of its own."""
        for program in kept:
            if (renaming := program.renaming(nodes, self._clocks)) is not None:
                return program, renaming
        kept[:] = (program := Program(nodes, self._clocks)), *kept[: _PROGRAMS_KEPT - 1]
        program.look_ahead()
        return program, {}

    def _take_steps(self, turns: int, interrupted: list[int]) -> bool:
        """Take whole steps, of about so many pieces. Say whether there may be more."""
        network, pieces = self._network, list[Piece]()
        self._renew(None)
        try:
            while self._pending or not (
                turns <= 0 or self._failure or interrupted or internals.stopping(network)
            ):
                if not self._pending:
                    now = self._schedule.time
                    self._pending.extend(self._schedule.next_step(self._ends))
                if not self._pending:
                    break
                item, turns = self._pending.popleft(), turns - 1
                if isinstance(item, Piece):
                    pieces.append(item)
                if (
                    isinstance(item, int) or len(pieces) == self._program.most_turns
                ) and not self._on_device(pieces):
                    return True
                if isinstance(item, int):
                    network.t_ = now
                    self._on_host(item)
            is_over = self._on_device(pieces) and turns > 0
        finally:
            self._download(x for clock in self._clocks for x in (clock.step, clock.time))
            network.t_ = min(clock.time.values[0] for clock in self._clocks)
        if self._failure:
            raise self._failure
        return not is_over

    def _on_device(self, pieces: list[Piece]) -> bool:
        """Run pieces and empty their list. Say whether no check has stopped them."""
        if not pieces:
            return True
        program, state = self._program, self._state
        with on_device():
            program.run(state, pieces)
            failed = np.flatnonzero(state[program.lowering.failed])
            self._behind |= set(program.changing)
            for number, update in program.updates.items():
                if isinstance(update, Recorder) and isinstance(
                    own := self.graph.nodes[number].operation, Record
                ):
                    update.hand_over(state, own)
        pieces.clear()
        if failed.size:
            reports = [vars(self.graph.nodes[number].operation)["report"] for number in failed]
            self._catch_up()
            for report in reports:
                report()
            self.outdated = True  # it was no error, and the schedule has run ahead
            self._pending.clear()
        return not failed.size

    def _on_host(self, number: int) -> None:
        node, program = self.graph.nodes[number], self._program
        clocks = (x for clock in self._clocks for x in (clock.step, clock.time))
        reads, writes = node.operation.reads, node.operation.writes
        self._download(None if reads is None or writes is None else {*reads, *writes, *clocks})
        own = (x for x in self.graph.nodes[: number + 1] if x.slot is node.slot and not x.added)
        self._present, self._done = number, len(list(own))
        try:
            self._attempt(partial(perform, node.operation), node.slot)
            with on_device():
                for entry in self._entries(writes):
                    self._state[entry] = program.uploaded(entry, self._buffer(entry).values)
            if reads is None:
                self._renew(node.slot)
        finally:
            self._present = None

    def _buffer(self, entry: Entry) -> Buffer:
        return self._renaming.get(entry.buffer, entry.buffer)

    def _entries(self, buffers: Access | Iterable[Buffer]) -> list[Entry]:
        """List the entries of some of the graph's buffers, or of all."""
        chosen = None if buffers is None else set(buffers)
        return [
            x for x in self._state if not x.is_own and (chosen is None or self._buffer(x) in chosen)
        ]

    def _download(self, buffers: Iterable[Buffer] | None) -> None:
        for entry in self._behind.intersection(self._entries(buffers)):
            self._behind.remove(entry)
            self._buffer(entry).values[...] = entry.form.unpack(np, np.asarray(self._state[entry]))

    def _catch_up(self) -> None:
        self._download(None)

    def _unload(self) -> None:
        self._catch_up()
        for number, update in self._program.updates.items() if self._state else ():
            if isinstance(update, Delivery) and isinstance(
                own := self.graph.nodes[number].operation, Deliver
            ):
                own.queue.set(update.slots(np.asarray(self._state[update.pending])))
        self._state = {}

    def _describe(self, operation: Operation) -> str:
        label = operation.label
        if isinstance(operation, Call):
            return label if label == "" else f"{label or 'Python'}, on the host"
        words = {
            "Map": "statements",
            "SparseProduct": "dense product",
            "Deliver": "delivery of spikes",
        }
        kind = type(operation).__name__
        label = (
            words.get(kind, "record" if isinstance(operation, Record) else kind.lower())
            if label is None
            else label
        )
        return label and f"{label}, by JAX on the {device_name()}"

    def has_passed(self, member: brian2.BrianObject) -> bool:
        """Say whether a member has had its turn in the step that is under way."""
        if self._present is None or (slot := self.graph.slots.get(member.name)) is None:
            return False
        is_current = any(self._clocks[x].name == slot.clock.name for x in self._schedule.current)
        return is_current and slot.place <= self.graph.nodes[self._present].slot.place
