"""Turn each operation into loops that are bound to their arrays."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from netsim.arrays import Array, aligned, aligned_rows
from netsim.engine.graph import operations
from netsim.engine.graph.buffers import Buffer
from netsim.engine.graph.drawn_ahead import without_draws
from netsim.engine.graph.operations import BLOCK_OF_DRAWS, Connections, Deliver, Map, Operation
from netsim.engine.graph.programs import PRE, SHARED, WHOLE, Program, Statements
from netsim.engine.graph.recording import Record
from netsim.engine.llvm import cells, draws, records, synapses
from netsim.engine.llvm.chunks import EARLY, MASK_BITS, MOST_SECTIONS, Chunks
from netsim.engine.llvm.compiler import Arguments, Loop, Task, compiled
from netsim.engine.llvm.delivery import Delivery, Route
from netsim.engine.llvm.layouts import Layout
from netsim.engine.llvm.matrices import invert, matrix_product
from netsim.engine.llvm.postponing import decision
from netsim.engine.llvm.recording import Recorder
from netsim.engine.llvm.routines import routine
from netsim.jit import jit

_PAGE = 4096  # bytes
_DRAWS_IN_A_PIECE = 10_000
_MOST_WASTE = 4  # a synapse that draws by itself throws away three numbers of four


@dataclass
class Tables:
    """What is worth keeping from run to run, by the name of the synapses or of the pathway."""

    layouts: dict[str, Layout] = field(default_factory=dict)
    routes: dict[str, Route] = field(default_factory=dict)

    def layout(self, over: Connections) -> Layout:
        """Return where synapses lie."""
        if (known := self.layouts.get(over.name)) is None or not known.describes(over):
            self.layouts[over.name] = Layout(over, self.layouts.values())
        return self.layouts[over.name]

    def route(self, name: str, operation: Deliver, delays: Array) -> Route:
        """Return which synapses a cell's spike reaches, and when."""
        layout = self.layout(operation.over)
        if (known := self.routes.get(name)) is None or not known.serves(operation, layout, delays):
            self.routes[name] = Route(operation, layout, delays)
        return self.routes[name]

    def doubt(self) -> None:
        """Take note that the synapses may have been replaced by as many others."""
        for layout in self.layouts.values():
            layout.in_doubt = True


class Lowering:
    """Makes the tasks of one run. `values` gives the array of each buffer.

    `report`, if given, is called in the place of each check's own.

    Attributes
    ----------
    recorders
        These must be made to hand their rows over.
    deliveries
        These must be finished, to put spikes in flight back.
    """

    def __init__(
        self,
        tables: Tables,
        values: Callable[[Buffer], Array],
        report: Callable[[], None] | None = None,
    ) -> None:
        self._tables, self.values, self._report = tables, values, report
        self.recorders: dict[Operation, Recorder] = {}
        self.deliveries: list[Delivery] = []
        self._made: dict[Operation, list[Task]] = {}

    def tasks(self, operation: Operation, slot: str) -> list[Task]:
        """Return what does an operation in the slot of this name."""
        if operation not in self._made:
            self._made[operation] = self._lowered(operation, slot)
        return self._made[operation]

    def _lowered(self, operation: Operation, slot: str) -> list[Task]:
        values = self.values
        match operation:
            case Map(statements=statements, over=int(size), events=None):
                return [Task(self._for_cells(cells.update, statements, size))]
            case Map(statements=statements, events=Buffer() as events):
                return [Task(self._for_events(cells.reset, statements, events))]
            case Map():
                return [Task(self._for_synapses(operation))]
            case operations.Threshold(statements=statements, events=events, then=then):
                both = (cells.threshold, statements), (cells.reset, then)
                return [Task(self._for_events(loop, x, events)) for loop, x in both if x]
            case Deliver(statements=statements, events=events, delays=delays):
                route = self._tables.route(slot, operation, values(delays))
                operands = self._operands(statements)
                self.deliveries.append(Delivery(operation, route, operands, values(events)))
                return [Task(self.deliveries[-1].loop)]
            case operations.Check(statements=statements, size=size, report=report):
                test, flag = self._test(statements, size)
                return [Task(test), Task(self._report or report, flag)]
            case operations.Iterate(statements=statements, size=size, body=body):
                test, flag = self._test(statements, size)
                inner = (task for item in body for task in self._lowered(item, slot))
                again = [x._replace(flag=flag) if x.flag is None else x for x in inner]
                return [Task(test), *again, Task(test, flag, back=len(again))]
            case operations.Postpone(learning=Map(over=Connections() as over)):
                return [Task(decision(operation, self._tables.layout(over), values))]
            case Record():
                operands = self._operands(x) if (x := vars(operation).get("statements")) else {}
                self.recorders[operation] = Recorder(operation, operands, values)
                return [Task(self.recorders[operation].loop)]
            case operations.Replay():
                return [Task(self._replay(operation))]
            case operations.Draw(sources=(key, time), results=(out,)):
                return [Task(_draw(operation.distribution, *map(values, (key, time, out))))]
            case operations.MatrixProduct():
                return [Task(matrix_product(*operation.matrices(values)))]
            case operations.Product(sources=sources, results=results, operator=operator):
                return operator.tasks(*map(values, (*sources, *results)))
            case operations.Inverse(sources=(matrix,), results=(out,), size=size):
                return routine(invert, *(values(x).reshape(size, size) for x in (matrix, out)))
            case operations.Clear(flags=flags, buffers=buffers):
                return [task for x in buffers for task in routine(_clear, values(flags), values(x))]
            case operations.Routine(kernel=kernel):
                return routine(kernel, *operation.arguments(values))
            case operations.Call(function=function):
                return [Task(function)]
        raise NotImplementedError(type(operation).__name__)

    def _operands(self, statements: Statements) -> Arguments:
        arrays = {name: self.values(buffer) for name, buffer in statements.buffers.items()}
        tables = (x.name for x in statements.program.operands if x.index == WHOLE)
        return {**arrays, **{f"{name}#": arrays[name].size for name in tables}}

    def _for_cells(
        self, loop: Callable[..., None], statements: Statements, size: int, **more: Array
    ) -> Loop:
        arguments = self._operands(statements) | {f"#{x}": y for x, y in more.items()}
        return Loop(compiled(loop, statements.program), arguments | {"#size": size})

    def _for_events(
        self, loop: Callable[..., None], statements: Statements, events: Buffer
    ) -> Loop:
        listed = self.values(events)
        return self._for_cells(loop, statements, listed.size - 1, events=listed)

    def _test(self, statements: Statements, size: int) -> tuple[Loop, Array]:
        flag = np.zeros(1, bool)
        return self._for_cells(cells.test, statements, size, flag=flag), flag

    def _for_synapses(self, operation: Map) -> Loop:
        over = operation.over
        assert isinstance(over, Connections)
        program, layout = operation.statements.program, self._tables.layout(over)
        chunks = layout.chunks(shape := layout.shape(program))
        arguments = self._operands(operation.statements) | chunks.arguments()
        arguments |= {f"#{side}": size for side, size in layout.sizes.items()}
        for number in range(len(program.sums)):
            summed = over.cells(program.summed_side or PRE)
            stride = -(-summed.stop // MASK_BITS) * MASK_BITS
            arguments |= {"#first": summed.start, "#last": summed.stop, "#stride": stride}
            arguments[f"#sum{number}"] = aligned(np.zeros(stride * len(chunks.spans)))
        longest = int(np.diff(chunks.starts).max())
        for name, size, dtype in (
            ("#blocks", layout.sizes[shape.lanes], np.dtype(bool)),
            ("#listed", longest + EARLY, np.dtype(np.int32)),
        ):
            # Rows lie a page apart, or the cores fetch each other's.
            arguments |= _own_rows(name, chunks, size + _PAGE // dtype.itemsize, dtype)
        arguments |= {"#ends": layout.cells[shape.lanes], "#arrived": np.zeros(1, np.int64)}
        arguments |= (drawn := _room_for_draws(program, chunks, over.size))
        function = compiled(synapses.over_all, program, shape, operation.gates or (), bool(drawn))
        once = any(operand.index == SHARED for operand in program.assigned)
        return Loop(function, arguments, 1 if once else len(chunks.spans))

    def _replay(self, operation: operations.Replay) -> Loop:
        events = self.values(operation.events)
        arguments: Arguments = {
            "#steps": np.append(operation.steps.values, np.iinfo(np.int32).max).astype(np.int32),
            "#cells": operation.cells.values.copy(),  # `set_spikes` would move them
            "#period": operation.period.values,
            "#next": self.values(operation.following),
            "#step": self.values(operation.step),
        }
        return Loop(
            compiled(records.replay), arguments | {"#events": events, "#size": events.size - 1}
        )


@jit()
def _clear(flags: Array, values: Array) -> None:
    for synapse in range(flags.size):
        if flags[synapse]:
            values[synapse] = 0


def _room_for_draws(program: Program, chunks: Chunks, synapses: int) -> Arguments:
    """Return the arguments for drawing ahead, unless the sections are too mixed up for that."""
    if not (names := without_draws(program)[1].values()):
        return {}
    blocks = (chunks.extents + np.array([0, BLOCK_OF_DRAWS - 1])).astype(np.int64) // BLOCK_OF_DRAWS
    lengths = np.diff(blocks) * BLOCK_OF_DRAWS
    if lengths.sum() > _MOST_WASTE * synapses:
        return {}
    arguments: Arguments = {"#drawn": blocks}
    for name in names:
        arguments |= _own_rows(name, chunks, lengths.max(), np.dtype(float))
    return arguments


def _own_rows(name: str, chunks: Chunks, length: int, dtype: np.dtype) -> Arguments:
    """Return the arguments of `Emitter.own_row`: a row for each section, and their distance."""
    rows = aligned_rows(len(chunks.spans), length, dtype)
    return {name: rows, f"{name}#": rows.strides[0] // rows.itemsize}


def _draw(function: str, key: Array, time: Array, out: Array) -> Loop:
    arguments: Arguments = {
        "key": key,
        "time": time,
        "out": out,
        "blocks": out.size // BLOCK_OF_DRAWS,
    }
    pieces = min(1 << max(out.size // _DRAWS_IN_A_PIECE, 1).bit_length() - 1, MOST_SECTIONS)
    return Loop(compiled(draws.fill, function == "_normal"), arguments, pieces)
