"""A network as a pure function of some of its values, for JAX."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import Any

import brian2
import jax
import jax.numpy as jnp
import numpy as np
from brian2.core.variables import Variable

from netsim import internals
from netsim.arrays import Array
from netsim.checks import positive
from netsim.engine.brian.translation import clock_of
from netsim.engine.graph import operations
from netsim.engine.graph.buffers import Buffer
from netsim.engine.graph.step import Graph
from netsim.engine.jax.entries import Entry, State
from netsim.engine.jax.function import in_double_precision, steady_state, through_time
from netsim.engine.jax.program import Program, on_device
from netsim.engine.jax.schedule import Piece
from netsim.engine.passes.array_pipeline import for_arrays
from netsim.errors import ParameterError, unknown_name
from netsim.simulation.batches.names import Named
from netsim.simulation.batches.running import kept_variables, members_by_name, sample_times
from netsim.simulation.batches.steady import Windows

_SPIKING = operations.Threshold, operations.Deliver, operations.Replay


class Function:
    """What `Network.as_function` returns. Call it with a dictionary of some of its `inputs`.

    Attributes
    ----------
    inputs : dict
        The value that each input has in the network, in SI units.
    t : ndarray
        The seconds from the start at which the samples are taken.
    """

    def __init__(
        self,
        network: Any,
        duration: float,
        inputs: Iterable[str],
        keep: Any,
        every: brian2.Quantity | None,
        until_steady: float | None,
        namespace: dict[str, Any],
    ) -> None:
        members = members_by_name(network)
        named = [Named.find(x, members) for x in ([inputs] if isinstance(inputs, str) else inputs)]
        self._named, self._kept = (
            {x.name: x for x in named},
            kept_variables(network, keep, namespace),
        )
        self.t, self._is_course = (
            sample_times(duration, every, self._kept.values()),
            every is not None,
        )
        _require_followed(network, named)
        declared: Graph = network.checked_graph(namespace, "jax").without_monitors()
        read = [buffer for item in self._kept.values() for buffer in item.statements.reads]
        self._buffers = {x.name: _buffers(x, declared, read) for x in named}
        self.inputs = {name: np.array(found[0].values) for name, found in self._buffers.items()}
        self._graph = graph = for_arrays(
            declared.varying(x for y in self._buffers.values() for x in y)
        )
        _require_pure(graph)
        clocks = list({member.clock: None for member in network.scheduled()})
        self._program = program = Program(graph.nodes, [*map(clock_of, clocks)], read)
        self._cut = _cut_synapses(declared)
        self._conserved = [x.operation for x in graph.nodes if vars(x.operation).get("conserves")]
        with on_device():
            self._state = program.first_state(graph.nodes, {})
        schedule, start = program.schedule(), network.t_

        def pieces_until(seconds: float) -> list[Piece]:
            for clock in clocks:
                internals.set_interval(clock, start, start + seconds)
            steps = iter(partial(schedule.next_step, [*map(internals.last_step, clocks)]), [])
            return [piece for step in steps for piece in step if isinstance(piece, Piece)]

        self._run: Callable[[State], Any]
        if until_steady is None:
            samples = [pieces_until(seconds) for seconds in self.t]
            self._run = lambda state: through_time(program, state, samples, self._read)
        else:
            period = _period(network, graph, duration, every)
            first, later = (pieces_until(count * period) for count in (1, 2))
            limits = positive("until_steady", until_steady), int(duration / period)
            self._run = partial(self._steady, first, later, *limits)
        self._call = in_double_precision(jax.jit(self._outputs), on_device)

    def __repr__(self) -> str:
        return f"<Function from {', '.join(self.inputs) or 'nothing'} to {', '.join(self._kept)}>"

    def __call__(self, values: Mapping[str, Any] | None = None) -> dict[str, Any]:
        """Return the kept variables, for these values of inputs. The others keep the network's."""
        given = dict(values or {})
        for name, value in given.items():
            if name not in self.inputs:
                raise unknown_name("input", name, self.inputs)
            given[name] = (
                np.asarray(value) if isinstance(value, brian2.Quantity | list | tuple) else value
            )
        return self._call(given)  # type: ignore[no-any-return]

    def _outputs(self, given: Mapping[str, Any]) -> dict[str, Any]:
        new = {x: self._shaped(name, y) for name, y in given.items() for x in self._buffers[name]}
        new |= {x: jnp.where(self._cut[x], 0, new[x]) for x in new.keys() & self._cut.keys()}
        for rule in (
            x for x in self._conserved if isinstance(x, operations.Normalise) and x.totals
        ):
            if any(member.w in new for member in rule.members) and rule.totals:
                size = rule.totals.values.size
                terms = (
                    (new.get(x.w, x.w.values), x.over.ends(rule.side).values) for x in rule.members
                )
                new[rule.totals] = sum(jax.ops.segment_sum(*term, size) for term in terms)
        state = dict(self._state)
        for entry, present in self._state.items():
            if entry.buffer in new:
                state[entry] = entry.form.pack(jnp, new[entry.buffer].astype(present.dtype))
        found = self._run(state)
        return found if self._is_course else {name: x[-1] for name, x in found.items()}  # type: ignore[no-any-return]

    def _shaped(self, name: str, values: Any) -> Any:
        size, sheet = self.inputs[name].size, self._named[name].sheet
        if sheet and values.shape == sheet.shape:
            values = values[sheet.mask]
        if values.shape not in ((), (1,), (size,)):
            raise ParameterError(
                f"{name!r} has shape {values.shape}, but must be one value or have shape "
                f"({size},). For a batch, use jax.vmap."
            )
        return jnp.broadcast_to(values, size)

    def _read(self, state: State) -> dict[str, Any]:
        """Return the kept variables; NaN if the run has diverged."""
        program = self._program
        checks = tuple(
            k
            for k, x in enumerate(self._graph.nodes)
            if isinstance(x.operation, operations.Check) and not x.operation.writes
        )
        changing = program.after(
            Piece(checks), *([state[x] for x in y] for y in (program.fixed, program.changing))
        )
        failed = changing[program.changing.index(program.lowering.failed)].any()
        found = {
            name: x.read(lambda y: program.readers[y](state)[None], jnp)[0]
            for name, x in self._kept.items()
        }
        return {name: x.astype(float) * jnp.where(failed, np.nan, 1) for name, x in found.items()}

    def _steady(
        self,
        first: Sequence[Piece],
        later: Sequence[Piece],
        tolerance: float,
        most: int,
        state: State,
    ) -> dict[str, Any]:
        program, nodes = self._program, self._graph.nodes
        fixed, changing = (
            [state[x] for x in entries] for entries in (program.fixed, program.changing)
        )
        for piece in first:  # this may show a stimulus, which then stays
            changing = program.after(piece, fixed, changing)
        state = state | dict(zip(program.changing, changing, strict=True))
        written = {
            x for piece in later for k in piece.nodes for x in nodes[k].operation.writes or ()
        }
        moving: list[Entry] = [
            x for x in program.changing if x.buffer in written and x.buffer.dtype[0] == "f"
        ]
        if moving:
            state = steady_state(program, state, later, moving, tolerance, most)
        return {name: values[None] for name, values in self._read(state).items()}


def _require_followed(network: Any, inputs: Sequence[Named]) -> None:
    """Refuse a stimulus's setting that another part has worked into numbers of its own."""
    settings = (x for x in inputs if x.variable is None and not x.is_constant)
    part = next((x for x in network.parts.values() if x.looks_at_others()), None)
    named = next((x for x in settings if x.member.is_self_contained), None)
    if part is not None and named is not None:
        raise ParameterError(
            f"{named.name!r} cannot be an input, since {part.name!r} rests on its present "
            "value. Give the rule form='online'."
        )


def _buffers(named: Named, graph: Graph, read: Sequence[Buffer]) -> list[Buffer]:
    """Return the buffers that hold an input."""
    if named.variable is not None:
        found = [named.stored()]
    else:
        used = {
            x: None for node in graph.nodes for x in node.operation.reads or ()
        } | dict.fromkeys(read)
        synapses = [
            x.synapses.name
            for x in vars(named.member).get("projections", ())
            if named.group is None
        ]
        owners = {
            named.member.name,
            *synapses,
            *([] if named.group is None else [named.group.name]),
        }
        words = named.word, f"{named.word}_of_rule"
        found = [
            x
            for x in used
            if x.owner in owners
            and x.name in words
            and (synapses or not isinstance(x.memory, Variable))
        ]
    if not found:
        raise ParameterError(
            f"{named.name!r} is no number in the model's code, and cannot be an input."
        )
    if found[0].dtype[0] != "f":
        raise ParameterError(
            f"{named.name!r} is a whole number, which has no derivative. Write it with a point, as "
            f"in {float(found[0].values[0])}."
        )
    return found


def _cut_synapses(graph: Graph) -> dict[Buffer, Array]:
    clearing = (getattr(fact, "operation", None) for fact in graph.facts)
    found = (x for x in clearing if isinstance(x, operations.Clear) and x.flags.values.any())
    return {buffer: x.flags.values.copy() for x in found for buffer in x.buffers}


def _require_pure(graph: Graph) -> None:
    for node in graph.nodes:
        operation, name = node.operation, node.slot.name
        if isinstance(operation, _SPIKING):
            raise ParameterError(
                f"{name!r} fires or delivers spikes, which have no derivative. Use rate cells, or "
                "fit without gradients by `netsim fit`."
            )
        if isinstance(operation, operations.Call):
            cause = f" ({node.why})" * bool(node.why and node.original)
            raise ParameterError(
                f"{name!r} runs {operation.label or 'Python'}{cause}, which JAX cannot follow. "
                "State it in Brian2's equations or with a built-in stimulus, or remove it."
            )


def _period(network: Any, graph: Graph, duration: float, every: object) -> float:
    """Return the seconds after which a network that can settle repeats its steps."""
    windows = Windows(graph, [], duration, 0)
    delayed = [name for name, part in network.parts.items() if part.longest_delay()]
    if every is not None or delayed or not windows.may_stop:
        cause = "a changing stimulus, noise, or the time in its equations"
        cause = (
            "every=" if every is not None else f"the delay of {delayed[0]!r}" if delayed else cause
        )
        raise ParameterError(
            f"until_steady cannot go with {cause}. Leave one of them out. A stimulus stays if the "
            "LGN holds it for the whole duration."
        )
    return windows.period
