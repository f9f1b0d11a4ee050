"""Gather a monitor's rows on the device, and hand those of many steps to its sink at once."""

from typing import Any

import jax.numpy as jnp
import numpy as np

from netsim.arrays import Arrays
from netsim.engine.graph.programs import OWN
from netsim.engine.graph.recording import Record, RecordEvents, RecordRate, RecordStates
from netsim.engine.jax.entries import AS_MASK, Entries, State
from netsim.engine.jax.statements import Runner

_ROOM = 1 << 21  # values of each variable
_FIRED = "_fired"


class Recorder:
    """Has room for the rows of so many `steps`, and at most `most_steps`."""

    def __init__(self, operation: Record, entries: Entries, most_steps: int) -> None:
        self._operation, types, width = operation, dict(operation.sink.types), 1
        self._cells = np.arange(0)
        self._read = {
            x: entries.reader(vars(operation)[x])
            for x in ("time", "dt", "indices")
            if x in vars(operation)
        }
        if isinstance(operation, RecordEvents | RecordRate):
            self._fired, cells = entries.reader(operation.events, AS_MASK), operation.cells
            self._cells = np.arange(cells.start, cells.stop)
        if isinstance(operation, RecordStates | RecordEvents):
            self._run = Runner(operation.statements, 0, entries)
            width = (
                operation.indices.values.size if isinstance(operation, RecordStates) else len(cells)
            )
        self.steps = min(max(_ROOM // max(width, 1), 1), most_steps)
        rooms: Arrays = {
            name: np.zeros((self.steps, width), dtype) for name, dtype in types.items()
        }
        if isinstance(operation, RecordEvents):
            rooms[_FIRED] = np.zeros((self.steps, width), bool)
        else:
            own = ("t", "rate") if isinstance(operation, RecordRate) else ("t",)
            rooms |= {name: np.zeros(self.steps) for name in own}
        self._rooms = {name: entries.own(room, written=True) for name, room in rooms.items()}
        self._count = entries.own(np.zeros(1, np.int64), written=True)

    def __call__(self, state: State) -> None:
        """Add a row."""
        operation, row = self._operation, dict[str, Any]()
        given = {name: read(state) for name, read in self._read.items()}
        if isinstance(operation, RecordRate):
            row["rate"] = self._fired(state)[self._cells].sum() / given["dt"][0] / self._cells.size
        else:
            values = self._run(state, at={OWN: given.get("indices", self._cells)})
            row = {name: values[f"_to_record_{name}"] for name in operation.sink.types}
        row |= (
            {"t": given["time"][0]}
            if "time" in given
            else {_FIRED: self._fired(state)[self._cells]}
        )
        for name, entry in self._rooms.items():
            state[entry] = (
                state[entry].at[state[self._count][0]].set(row[name].astype(state[entry].dtype))
            )
        state[self._count] += 1

    def hand_over(self, state: State, operation: Record) -> None:
        """Give what has been gathered to the sink of `operation`, which is like this one's own."""
        if not (count := int(state[self._count][0])):
            return
        rows: Arrays = {
            name: np.asarray(state[entry])[:count] for name, entry in self._rooms.items()
        }
        state[self._count] = jnp.asarray(np.zeros(1, np.int64))
        if isinstance(operation, RecordEvents):
            fired = rows.pop(_FIRED)
            operation.tally.values[:] += fired.sum(axis=0, dtype=operation.tally.values.dtype)
            count, rows = int(fired.sum()), {name: values[fired] for name, values in rows.items()}
        if count:
            operation.sink.append(count, rows)
