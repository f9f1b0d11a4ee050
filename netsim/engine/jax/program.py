"""A graph as compiled functions of the state on the device."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from netsim.arrays import Array, checksum
from netsim.engine.graph.buffers import Buffer
from netsim.engine.graph.matching import OtherStructureError, paired_buffers
from netsim.engine.graph.operations import Connections, Deliver
from netsim.engine.graph.step import Clock, Node
from netsim.engine.jax.entries import Entry, State
from netsim.engine.jax.lowering import MOST_TURNS, Lowering
from netsim.engine.jax.recording import Recorder
from netsim.engine.jax.schedule import Piece, Schedule
from netsim.engine.jax.spikes import Delivery, delay_steps, depth_of
from netsim.errors import MemoryLimitError

_STEPS_AHEAD = 1200  # that are looked at before compiling, to find the kinds of step


def device_name() -> str:
    """Name the device that JAX computes on, such as ``"cpu"`` or ``"gpu (NVIDIA H100)"``."""
    (device,) = jnp.zeros(()).devices()
    return device.platform + f" ({device.device_kind})" * (device.device_kind != device.platform)


@contextmanager
def on_device() -> Iterator[None]:
    """Compute in double precision for a while, whatever JAX's own settings are."""
    try:
        with (
            jax.enable_x64(True),
            jax.numpy_rank_promotion("allow"),
            jax.numpy_dtype_promotion("standard"),
        ):
            yield
    except jax.errors.JaxRuntimeError as error:
        if "RESOURCE_EXHAUSTED" not in str(error):
            raise
        raise MemoryLimitError(
            f"The {device_name()} has run out of memory. Use a smaller network or batch, single "
            'precision, or engine="fast".'
        ) from error


class Program:
    """The functions for some `nodes` on their `clocks`. They serve all nodes that are alike.

    Attributes
    ----------
    changing, fixed
        The entries of the state that the device writes to, and the others.
    most_turns
        The most pieces that `run` takes before the recorders must be emptied.
    """

    def __init__(
        self, nodes: Sequence[Node], clocks: Sequence[Clock], also: Iterable[Buffer] = ()
    ) -> None:
        self._nodes, self._clocks, self._grounds = nodes, list(clocks), _grounds(nodes)
        self.lowering = lowering = Lowering(nodes)
        entries, self.updates = lowering.entries, lowering.updates
        self._ticks = [
            (
                entries.of(x.step, written=True),
                entries.of(x.time, written=True),
                entries.of(x.dt or x.times or x.time),
            )
            for x in clocks
        ]
        self.readers = {buffer: entries.reader(buffer) for buffer in also}
        self.changing, self.fixed = list(entries.changing), list(entries.fixed)
        recorders = (x.steps for x in self.updates.values() if isinstance(x, Recorder))
        self.most_turns = min(recorders, default=MOST_TURNS)
        self._pieces, self._compiled = {Piece(()): 0}, dict[object, Any]()

    def renaming(
        self, nodes: Sequence[Node], clocks: Sequence[Clock]
    ) -> dict[Buffer, Buffer] | None:
        """Return the buffers of other nodes in the place of this one's, if it can serve them."""
        try:
            paired = paired_buffers(self._nodes, nodes)
        except OtherStructureError:
            return None
        return paired if list(clocks) == self._clocks and _grounds(nodes) == self._grounds else None

    def first_state(self, nodes: Sequence[Node], renaming: Mapping[Buffer, Buffer]) -> State:
        """Copy the buffers, and the spikes in flight, to the device."""
        state = {
            x: self.uploaded(x, renaming.get(x.buffer, x.buffer).values)
            for x in (*self.changing, *self.fixed)
        }
        for number, update in self.updates.items():
            if isinstance(update, Delivery) and isinstance(
                pathway := nodes[number].operation, Deliver
            ):
                state[update.pending] = jnp.array(update.packed(pathway.queue.get()))
        return state

    @staticmethod
    def uploaded(entry: Entry, values: Array) -> Any:
        """Return an entry's array for the values of its buffer."""
        return jax.device_put(np.array(entry.form.pack(np, values)))

    def schedule(self) -> Schedule:
        """Return the schedule from where the clocks stand."""
        return Schedule(self._nodes, self._clocks, self.updates)

    def look_ahead(self) -> None:
        """Get to know the pieces of the coming steps, so that one compilation serves them all."""
        schedule = self.schedule()
        ends = [clock.times.values.size - 1 if clock.times else np.inf for clock in self._clocks]
        for _ in range(_STEPS_AHEAD):
            self.numbers(x for x in schedule.next_step(ends) if isinstance(x, Piece))

    def numbers(self, pieces: Iterable[Piece]) -> list[int]:
        """Return the numbers by which the device knows pieces. 0 does nothing."""
        return [self._pieces.setdefault(piece, len(self._pieces)) for piece in pieces]

    def turn(self, fixed: list[Any], changing: list[Any], number: Any) -> list[Any]:
        """Return the changing entries after the piece of this number."""
        branches = [partial(self.after, piece, fixed) for piece in self._pieces]
        return jax.lax.switch(number, branches, changing)

    def after(self, piece: Piece, fixed: list[Any], changing: list[Any]) -> list[Any]:
        """Return the changing entries after one piece."""
        state = dict(zip((*self.fixed, *self.changing), (*fixed, *changing), strict=True))
        for number in piece.nodes:
            self.updates[number](state)
        for number in piece.ticks:
            step, time, rhythm = self._ticks[number]
            state[step] += 1
            state[time] = (
                state[step] * state[rhythm]
                if self._clocks[number].dt
                else state[rhythm][state[step]]
            )
        return [state[entry] for entry in self.changing]

    def run(
        self, state: State, pieces: Sequence[Piece], own: frozenset[Entry] | None = None
    ) -> None:
        """Take the state through pieces. It stops after one in which a check fails.

        For a batch, `own` has the fixed entries that have a row for each member, as all changing
        ones then do. A batch does not stop.
        """
        numbers = np.zeros(MOST_TURNS, np.int32)
        numbers[: len(pieces)] = self.numbers(pieces)
        if (key := (len(self._pieces), own)) not in self._compiled:
            loop = partial(self._loop, own is None)
            if own is not None:
                loop = jax.vmap(
                    loop, ([0 if x in own else None for x in self.fixed], 0, None, None)
                )
            self._compiled = {key: jax.jit(loop, donate_argnums=1)}
        given = [state[x] for x in self.fixed], [state[x] for x in self.changing]
        state.update(
            zip(self.changing, self._compiled[key](*given, numbers, len(pieces)), strict=True)
        )

    def _loop(
        self, stops: bool, fixed: list[Any], changing: list[Any], numbers: Any, count: Any
    ) -> Any:
        failed = self.changing.index(self.lowering.failed)
        return jax.lax.while_loop(
            lambda x: (x[0] < count) & (~x[1][failed].any() if stops else True),
            lambda x: (x[0] + 1, self.turn(fixed, x[1], numbers[x[0]])),
            (0, changing),
        )[1]


def _grounds(nodes: Sequence[Node]) -> list[object]:
    """Return the values that the functions rest on, beside the operations' structure."""
    found: list[object] = [node.kept for node in nodes]
    seen: dict[Connections, None] = {}
    for operation in (node.operation for node in nodes):
        overs = (vars(operation).get("over"), *(x.over for x in vars(operation).get("members", ())))
        seen |= dict.fromkeys(over for over in overs if isinstance(over, Connections))
        if isinstance(operation, Deliver):
            found += [checksum(delay_steps(operation)), depth_of(operation)]
    return found + [checksum(ends.values) for x in seen for ends in (x.pre, x.post)]
