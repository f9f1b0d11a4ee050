"""Turn each operation into a function that updates the state on the device."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from netsim.engine.graph import draws, operations, shifts
from netsim.engine.graph.buffers import Buffer
from netsim.engine.graph.operations import Call, Connections, Map, Normalise, Operation
from netsim.engine.graph.programs import CONDITION, ELEMENT, OWN
from netsim.engine.graph.recording import Record
from netsim.engine.graph.step import Node
from netsim.engine.jax.entries import AS_MASK, Entries, Form, State, Update
from netsim.engine.jax.layouts import Listed, layout_of
from netsim.engine.jax.products import Dense, multiplied, structured
from netsim.engine.jax.recording import Recorder
from netsim.engine.jax.spikes import Delivery
from netsim.engine.jax.statements import Runner

MOST_TURNS = 1024
"""The most pieces of steps that the device is given at once."""


class Lowering:
    """The `updates` of some nodes, by their numbers. Python that is left to the host has none.

    Attributes
    ----------
    entries
        The arrays that they need.
    failed
        The entry that says, for each node, whether its check has failed.
    """

    def __init__(self, nodes: Sequence[Node]) -> None:
        self.layouts: dict[Connections, Listed] = {}
        self.entries = Entries(dict(x for node in nodes for x in self._forms(node.operation)))
        self.failed = self.entries.own(np.zeros(len(nodes) + 1, bool), written=True)
        self.updates: dict[int, Update] = {
            number: self._lowered(node.operation, partial(self._fail, number))
            for number, node in enumerate(nodes)
            if not isinstance(node.operation, Call)
        }

    def _fail(self, number: int, state: State, condition: Any) -> None:
        state[self.failed] = state[self.failed].at[number].max(jnp.any(condition))

    def layout(self, over: Connections) -> Listed:
        """Return how some synapses lie."""
        if over not in self.layouts:
            self.layouts[over] = layout_of(over)
        return self.layouts[over]

    def _forms(self, operation: Operation) -> Iterator[tuple[Buffer, Form]]:
        if events := vars(operation).get("events"):
            yield events, AS_MASK
        if isinstance(operation, Map) and isinstance(operation.over, Connections):
            program, buffers = operation.statements.program, operation.statements.buffers
            own = (x.name for x in program.operands if x.index == OWN and x.name != ELEMENT)
            yield from ((buffers[name], self.layout(operation.over)) for name in own)
        for member in operation.members if isinstance(operation, Normalise) else ():
            yield from ((buffer, self.layout(member.over)) for buffer in member.buffers.values())

    def _lowered(self, operation: Operation, fail: Callable[[State, Any], None]) -> Update:
        entries = self.entries
        match operation:
            case Map(statements=statements, over=over, events=events):
                run = Runner(
                    statements, over if isinstance(over, int) else self.layout(over), entries
                )
                fired = entries.reader(events, AS_MASK) if events else lambda _: None
                return lambda state: run(state, fired(state))
            case operations.Threshold():
                return self._threshold(operation)
            case operations.Deliver():
                return Delivery(operation, entries)
            case Record():
                return Recorder(operation, entries, MOST_TURNS)
            case operations.Replay():
                return self._replay(operation)
            case operations.Check():
                return self._check(operation, fail)
            case operations.Clear():
                return self._clear(operation)
            case Normalise():
                return self._normalise(operation, fail)
            case operations.Inverse(sources=sources, results=results, size=size):
                return self._transform(
                    sources, results, lambda _, x: [jnp.linalg.inv(x.reshape(size, size)).ravel()]
                )
            case operations.Product(sources=sources, results=results, operator=operator):
                product = structured(operator.form, entries)  # type: ignore[attr-defined]
                return self._transform(sources, results, lambda *given: [product(*given)])
            case operations.SparseProduct(sources=sources, results=results, over=over):
                matrix = entries.of(operation.weights, form=Dense(over))
                return self._transform(
                    sources,
                    results,
                    lambda state, x: [multiplied(state[matrix], x[: over.sources.stop])],
                )
            case operations.MatrixProduct(sources=sources, results=results, shape=shape):
                return self._transform(sources, results, partial(_matrix_product, shape))
            case operations.Draw(sources=sources, results=results, distribution=name):
                draw, elements = getattr(draws, name.lstrip("_")), results[0].values.size
                return self._transform(
                    sources, results, lambda _, *x: [draw(jnp, *x, jnp.arange(elements))]
                )
        raise NotImplementedError(type(operation).__name__)

    def _transform(
        self, sources: Sequence[Buffer], results: Sequence[Buffer], function: Callable[..., Any]
    ) -> Update:
        """Return the update that gives the start of each result from the state and the sources."""
        readers, present = ([self.entries.reader(x) for x in side] for side in (sources, results))
        writers = [self.entries.writer(buffer) for buffer in results]

        def update(state: State) -> None:
            found = function(state, *(read(state) for read in readers))
            for read, write, values in zip(present, writers, found, strict=True):
                write(state, (old := read(state)).at[: values.size].set(values.astype(old.dtype)))

        return update

    def _threshold(self, operation: operations.Threshold) -> Update:
        size, write = (
            operation.events.values.size - 1,
            self.entries.writer(operation.events, AS_MASK),
        )
        test, then = (
            x and Runner(x, size, self.entries) for x in (operation.statements, operation.then)
        )

        def update(state: State) -> None:
            assert test
            write(state, fired := jnp.broadcast_to(test(state)[CONDITION].astype(bool), size))
            if then:
                then(state, fired)

        return update

    def _check(self, operation: operations.Check, fail: Callable[[State, Any], None]) -> Update:
        statements = operation.statements
        forms = {
            self.entries.of(x).form for x in statements.reads if x.values.size == operation.size
        }
        layout = next((x for x in self.layouts.values() if forms == {x}), None)
        test = Runner(statements, layout or operation.size, self.entries)
        mask = layout.masking(self.entries) if layout else lambda _, values, __: values
        return lambda state: fail(state, mask(state, test(state)[CONDITION], False))

    def _clear(self, operation: operations.Clear) -> Update:
        entries = self.entries
        flags = entries.reader(operation.flags, form := entries.of(operation.buffers[0]).form)
        pairs = [(entries.reader(x, form), entries.writer(x, form)) for x in operation.buffers]

        def update(state: State) -> None:
            for read, write in pairs:
                write(state, jnp.where(flags(state), 0, read(state)))

        return update

    def _normalise(self, operation: Normalise, fail: Callable[[State, Any], None]) -> Update:
        entries, side, parts = self.entries, operation.side, list[tuple[Any, ...]]()
        for member in operation.members:
            layout, variables = self.layout(member.over), member.buffers.values()
            readers = [entries.reader(buffer, layout) for buffer in variables]
            parts.append((*readers, layout.cells(entries, side), layout.summing(entries, side)))
        writers = [entries.writer(x.w, self.layout(x.over)) for x in operation.members]
        totals = entries.reader(operation.totals) if operation.totals else lambda _: None

        def update(state: State) -> None:
            members = [
                shifts.Member(
                    w(state).astype(float),
                    (arbor(state) * ~cut(state)).astype(float),
                    cells(state),
                    partial(total, state),
                )
                for w, arbor, cut, cells, total in parts
            ]
            ways = jax.lax.while_loop, jax.lax.stop_gradient
            weights, failed = shifts.corrected(jnp, members, operation.limits, totals(state), *ways)
            for write, values in zip(writers, weights, strict=True):
                write(state, values)
            fail(state, failed)

        return update

    def _replay(self, operation: operations.Replay) -> Update:
        given = operation.steps, operation.cells, operation.period, operation.step
        readers, size = [self.entries.reader(x) for x in given], operation.events.values.size - 1
        write, note = (
            self.entries.writer(operation.events, AS_MASK),
            self.entries.writer(operation.following),
        )

        def update(state: State) -> None:
            steps, cells, (period,), (step,) = (read(state) for read in readers)
            now = jnp.where(period > 0, step % jnp.maximum(period, 1), step)
            write(state, jnp.zeros(size, bool).at[cells].max(steps == now))
            note(state, (steps <= now).sum())

        return update


def _matrix_product(shape: tuple[int, int, int], _: State, left: Any, right: Any) -> list[Any]:
    rows, inner, columns = shape
    first, second = left[: rows * inner].reshape(rows, inner), right[: inner * columns]
    return [multiplied(first, second.reshape(inner, columns)).ravel()]
