"""Run the members of a batch as one more axis of every array on JAX's device."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import brian2
import jax
import jax.numpy as jnp
import numpy as np

from netsim import internals
from netsim.arrays import Array
from netsim.engine.brian.translation import clock_of
from netsim.engine.graph.buffers import Buffer
from netsim.engine.graph.matching import OtherStructureError
from netsim.engine.graph.operations import Call, Check, Deliver
from netsim.engine.graph.step import Graph
from netsim.engine.jax.program import Program, on_device
from netsim.engine.jax.schedule import Piece
from netsim.engine.passes.array_pipeline import for_arrays
from netsim.machine import available_memory

_COPIES = 8  # of the members' arrays, that may be alive at once
_TURNS = 256  # between two moves of the bar


class OnDevice:
    """The `Blocks` of the JAX engine. The parameters are those of `Together`."""

    failed: Array

    def __init__(
        self,
        graph: Graph,
        clocks: Iterable[brian2.Clock],
        own: Callable[[range], Mapping[Buffer, Array]],
        count: int,
        start: float,
    ) -> None:
        self._declared, self._clocks, self._own, self._count = graph, list(clocks), own, count
        self._start, self._graph = start, graph.varying(own(range(min(count, 2))))
        self._compile()

    def _compile(self) -> None:
        self._graph = graph = for_arrays(self._declared.varying(self._graph.varied), is_batch=True)
        for operation in (node.operation for node in graph.nodes):
            on_host = isinstance(operation, Call)
            if on_host or (isinstance(operation, Deliver) and operation.delays in graph.varied):
                raise OtherStructureError
        self._program = program = Program(graph.nodes, [*map(clock_of, self._clocks)])
        program.look_ahead()
        self._varied = frozenset(x for x in program.fixed if x.buffer in graph.varied)
        with on_device():
            self._first = program.first_state(graph.nodes, {})
            room = (jnp.zeros(()).device.memory_stats() or {}).get(
                "bytes_limit", available_memory()
            )
        each = sum(self._first[entry].nbytes for entry in (*program.changing, *self._varied))
        blocks = -(-self._count // max(min(room, available_memory()) // (_COPIES * each), 1))
        self._size = -(-self._count // blocks)

    def start(self, first: int) -> int:
        """Copy the members to the device. A last block is filled up, to need no new code."""
        while (
            not (own := self._own(range(first, min(first + self._size, self._count)))).keys()
            <= self._graph.varied
        ):
            self._graph = self._graph.varying({*self._graph.varied, *own})
            self._compile()
        self._present, self._host = min(self._size, self._count - first), own
        self._state, self._schedule = dict(self._first), self._program.schedule()
        with on_device():
            for entry in (*self._program.changing, *self._varied):
                values = jnp.tile(self._first[entry], (self._size, *[1] * self._first[entry].ndim))
                if entry.buffer in own:
                    rows = np.broadcast_to(
                        own[entry.buffer], (self._present, entry.buffer.values.size)
                    )
                    packed = np.array([entry.form.pack(np, row) for row in rows], values.dtype)
                    values = values.at[: self._present].set(packed)
                self._state[entry] = values
        self.failed = np.zeros(self._present, bool)
        return self._present

    def advance(self, seconds: float, tell: Callable[[float], None]) -> None:
        """Take the steps, and make every check at their end."""
        for clock in self._clocks:
            internals.set_interval(clock, self._start, self._start + seconds)
        ends, pieces = [internals.last_step(clock) for clock in self._clocks], list[Piece]()
        operations = enumerate(node.operation for node in self._graph.nodes)
        checks = Piece(tuple(k for k, x in operations if isinstance(x, Check) and not x.writes))
        self._program.numbers([checks])
        with on_device():
            while step := self._schedule.next_step(ends):
                pieces += (piece for piece in step if isinstance(piece, Piece))
                if len(pieces) >= _TURNS:
                    self._program.run(self._state, pieces, self._varied)
                    jax.block_until_ready(self._state[self._program.lowering.failed])
                    tell(min(self._schedule.time - self._start, seconds))
                    pieces = []
            self._program.run(self._state, [*pieces, checks], self._varied)
            failures: Any = np.asarray(self._state[self._program.lowering.failed])
        self.failed = failures[: self._present].any(axis=1)

    def values(self, buffer: Buffer) -> Array:
        """Fetch a buffer's values from the device."""
        for entry in (x for x in self._program.changing if x.buffer == buffer):
            rows = np.asarray(self._state[entry])[: self._present]
            return np.array([entry.form.unpack(np, row) for row in rows])
        rows = self._host.get(buffer, buffer.values[None])
        return np.broadcast_to(rows, (len(rows), buffer.values.size))

    def stop(self, members: Array) -> None:
        """Do nothing: all members take every step, until the last has stopped."""
