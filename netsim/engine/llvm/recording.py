"""Record in compiled loops, and hand the rows of many steps to their sink at once."""

from collections.abc import Callable

import numpy as np

from netsim.arrays import Array, Arrays
from netsim.engine.graph.buffers import Buffer
from netsim.engine.graph.recording import Record, RecordEvents, RecordRate, RecordStates
from netsim.engine.llvm import records
from netsim.engine.llvm.compiler import Arguments, Loop, compiled

_ROOM = 1 << 18  # values of each variable


class Recorder:
    """One run of a `Record`. Call `hand_over` at least every `steps` turns of its `loop`.

    `operands` are the arguments for its statements, and `values` gives a buffer's array.
    """

    def __init__(
        self, operation: Record, operands: Arguments, values: Callable[[Buffer], Array]
    ) -> None:
        self._sink, self._count = operation.sink, np.zeros(1, np.int64)
        arguments, kept = {**operands, "#count": self._count}, tuple(self._sink.types.items())
        self._found: Arrays
        match operation:
            case RecordStates(statements=statements, indices=indices, time=time):
                size = indices.values.size
                self.steps = max(_ROOM // max(size, 1), 1)
                self._found = self._room(self.steps, size) | {"t": np.empty(self.steps)}
                function = compiled(records.states, statements.program, kept)
                arguments |= {"#indices": indices.values, "#size": size, "#time": values(time)}
            case RecordEvents(statements=statements, events=events, cells=cells, tally=tally):
                self.steps = max(4 * _ROOM // len(cells), 1)  # most of that room stays untouched
                self._found = self._room(self.steps * len(cells))
                function = compiled(records.events, statements.program, kept)
                arguments |= _events(values(events), cells) | {"#tally": values(tally)}
            case RecordRate(events=events, cells=cells, time=time, dt=dt):
                self.steps, function = _ROOM, compiled(records.rate)
                self._found = {name: np.empty(self.steps) for name in ("t", "rate")}
                arguments |= _events(values(events), cells)
                arguments |= {"#time": values(time), "#dt": values(dt)}
        self.loop = Loop(function, arguments | {f"#_{x}": y for x, y in self._found.items()})

    def _room(self, *shape: int) -> Arrays:
        return {name: np.empty(shape, dtype) for name, dtype in self._sink.types.items()}

    def hand_over(self) -> None:
        """Give the sink what has been gathered."""
        if count := int(self._count[0]):
            self._count[0] = 0
            self._sink.append(count, {name: found[:count] for name, found in self._found.items()})


def _events(listed: Array, cells: range) -> Arguments:
    return {"#events": listed, "#size": listed.size - 1, "#start": cells.start, "#stop": cells.stop}
