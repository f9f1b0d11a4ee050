"""The ways to run some members of a batch: together in compiled loops, or one by one."""

import time
from collections import deque
from collections.abc import Callable, Collection, Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any, Protocol

import brian2
import numpy as np

from netsim import internals
from netsim.arrays import Array
from netsim.engine.brian.translation import clock_of
from netsim.engine.graph.buffers import Buffer
from netsim.engine.graph.operations import Deliver, SparseProduct
from netsim.engine.graph.step import Graph
from netsim.engine.llvm import tiles
from netsim.engine.llvm.lockstep import Copies, Lockstep
from netsim.engine.llvm.lowering import Tables
from netsim.engine.llvm.scheduler import Scheduler
from netsim.engine.llvm.threads import ThreadPool
from netsim.engine.passes.batches import dependent
from netsim.engine.passes.pipeline import BATCH_PASSES, optimised
from netsim.errors import DivergenceError
from netsim.machine import available_memory, available_threads, require_memory
from netsim.simulation.batches.names import Kept
from netsim.simulation.batches.variation import Variation
from netsim.simulation.members import role
from netsim.simulation.parts import Step
from netsim.simulation.parts import buffer as buffer_of

_BYTES_IN_THE_CACHE = 1_000_000  # for each thread
_BYTES_OF_COPIES = 32_000_000
_LONGEST_TURN = 0.1  # seconds, after which the bar moves and Ctrl-C is seen


class Blocks(Protocol):
    """Runs members, some at a time.

    Attributes
    ----------
    failed
        For each of the present members, whether it has diverged.
    """

    failed: Array

    def start(self, first: int) -> int:
        """Set up the members from `first` on, and return how many they are."""

    def advance(self, seconds: float, tell: Callable[[float], None]) -> None:
        """Go on until so long after the start, and `tell` now and then how far that has come."""

    def values(self, buffer: Buffer) -> Array:
        """Return a buffer's present values; shape (members or 1, size)."""

    def stop(self, members: Array) -> None:
        """Take note that these need not go on."""


class InTurn:
    """Runs one member after another through ``network.run``, which can run anything.

    A run takes long to start. So if `advance` will be asked for evenly spaced `times` alone, and
    `values` only for what is `kept`, one run goes through many of them and leaves copies.
    """

    def __init__(
        self,
        network: Any,
        variation: Variation,
        namespace: dict[str, Any],
        times: Array | None,
        kept: Collection[Kept],
    ) -> None:
        self._network, self._variation, self._namespace = network, variation, namespace
        self._start, self._clock = network.t_, next(iter(kept)).named.member.clock
        self._read = {buffer for item in kept for buffer in item.statements.reads}
        is_on_a_step = abs((steps := self._start / self._clock.dt_) - round(steps)) < 1e-6
        self._times = times if is_on_a_step and times is not None and times.size > 1 else None

    def start(self, first: int) -> int:
        """Turn the network into one member."""
        self._variation.become(first)
        for member in self._network.members.added.values():
            if role(member) == "monitor":
                member.active = False
        self.failed, self._has_diverged = np.zeros(1, bool), False
        self._copies = deque[dict[Buffer, Array]]()
        self._present: dict[Buffer, Array] = {}
        return 1

    def advance(self, seconds: float, tell: Callable[[float], None]) -> None:
        """Run the network, unless an earlier run has gone past that time."""
        if not (self._copies or self._has_diverged):
            if self._times is None:
                self._run(seconds)
            else:
                self._run_ahead(seconds, self._times[0], self._times[-1])
        self.failed[0] = self._has_diverged and not self._copies
        self._present = self._copies.popleft() if self._copies else {}

    def _run(self, seconds: float) -> None:
        left = (self._start + seconds - self._network.t_) * brian2.second
        self._has_diverged = True
        with suppress(DivergenceError), self._network.staying_fresh():
            self._network.run(left, namespace=self._namespace)
            self._has_diverged = False

    def _run_ahead(self, seconds: float, interval: float, end: float) -> None:
        """Run to `seconds` and beyond, with a copy at every `interval` from then on."""
        network, dt = self._network, float(self._clock.dt_)
        first, step = round(network.t_ / dt), buffer_of(self._clock, "timestep").values

        def copy() -> None:
            self._copies.append({buffer: buffer.values.copy() for buffer in self._read})

        def copy_after_the_start() -> None:
            if step[0] > first:
                copy()

        # Ahead of all else in a step, it sees what a run that ended there would have left.
        watcher = Step("batch_samples", self._clock, f"before_{network.schedule[0]}", -(2**30))
        watcher.use(copy_after_the_start, writes=[], every=round(interval / dt), first=first)
        more = _BYTES_OF_COPIES // (
            1000 + sum(x.values.nbytes for x in self._read)
        )  # with overhead
        network.add(watcher)
        try:
            self._run(min(seconds + more * interval, end))
        finally:
            network.remove(watcher)
        if not self._has_diverged:
            copy()

    def values(self, buffer: Buffer) -> Array:
        """Return the network's own values, or their copy."""
        return self._present.get(buffer, buffer.values)[None]

    def stop(self, members: Array) -> None:
        """Do nothing: the only member is not advanced again."""


class Together:
    """Runs members in lockstep, through the compiled loops of the declared `graph`.

    `own` gives the values in which a range of the `count` members differs from the network.
    """

    def __init__(
        self,
        graph: Graph,
        clocks: Iterable[brian2.Clock],
        own: Callable[[range], Mapping[Buffer, Array]],
        count: int,
        shared: tuple[Tables, ThreadPool],
        start: float,
    ) -> None:
        self._declared, self._clocks, self._own, self._count = graph, list(clocks), own, count
        (self._tables, self._pool), self._start = shared, start
        self._graph: Graph | None = None
        self._size, self._steps = min(count, 2), 1

    def _compile(self, varied: frozenset[Buffer]) -> None:
        """Make the graph for members that differ in these buffers, and choose a block's size."""
        graph = optimised(replace(self._declared, varied=varied), BATCH_PASSES)
        buffers, self._nodes = dependent((*graph.nodes, *graph.closing), varied)
        each = max(sum(buffer.values.nbytes for buffer in buffers), 1)
        require_memory(2 * each, "One member of the batch", "Use a smaller network.")
        size = max(_BYTES_IN_THE_CACHE // each, 1) * available_threads()
        if any(isinstance(node.operation, SparseProduct) for node in graph.nodes):
            size = tiles.MEMBERS
        size = max(min(size, tiles.MEMBERS, self._count, available_memory() // (4 * each)), 1)
        self._graph, self._size = graph, -(-self._count // -(-self._count // size))  # equal blocks
        self._copies, self._flags = (
            Copies(graph, buffers, self._size),
            np.zeros((2, self._size), bool),
        )
        self._scheduler: Scheduler | None = None

    def start(self, first: int) -> int:
        """Fill the copies. The first members show what varies, and later ones may add to that."""
        while True:
            size = self._size
            own = self._own(members := range(first, min(first + size, self._count)))
            varied = frozenset(own).union(self._graph.varied if self._graph else ())
            if self._graph is None or varied != self._graph.varied:
                self._compile(varied)
            if size == self._size:
                break
        assert self._graph is not None
        self._copies.fill(own)
        count = len(members)
        self._flags[0], self._flags[1] = False, np.arange(size) >= count
        self.failed, self._present = self._flags[0, :count], count
        # Pathways remember their spikes, and so are made anew.
        if self._scheduler is None or any(
            isinstance(x.operation, Deliver) for x in self._nodes | {*self._graph.nodes}
        ):
            self._executable = Lockstep(
                self._graph, self._nodes, self._copies, self._tables, self._flags
            )
            ends = dict.fromkeys(map(clock_of, self._clocks), 0)
            self._scheduler = Scheduler(
                ends, self._pool, self._copies.values, stopped=self._flags[1]
            )
            self._scheduler.load(self._executable)
        self._scheduler.forget_results()
        return count

    def advance(self, seconds: float, tell: Callable[[float], None]) -> None:
        """Take the steps."""
        scheduler = self._scheduler
        assert scheduler is not None
        for clock in self._clocks:
            internals.set_interval(clock, self._start, self._start + seconds)
        scheduler.end_at([internals.last_step(clock) for clock in self._clocks])
        while not (scheduler.finished or self._flags[1].all()):
            began = time.perf_counter()
            scheduler.allow(self._steps)
            while (row := scheduler.advance()) is not None:
                scheduler.run(row)
            quick = time.perf_counter() - began < _LONGEST_TURN / 2
            self._steps = min(self._steps * 2, 1 << 20) if quick else max(self._steps // 2, 1)
            tell(min(scheduler.time - self._start, seconds))
        self._executable.catch_up()
        self._executable.check()

    def values(self, buffer: Buffer) -> Array:
        """Return the members' copies."""
        return self._copies.of_all(buffer)[: self._present]

    def stop(self, members: Array) -> None:
        """Leave these members out."""
        self._flags[1, : members.size] |= members
