"""Delays for synapses that carry a rate, which Brian2 has only for spikes."""

import warnings
from typing import TYPE_CHECKING

import brian2
import numpy as np

from netsim.arrays import Array, Arrays
from netsim.engine import internals
from netsim.engine.jobs import Job, Step
from netsim.engine.loops.program import OWN, PRE, SHARED
from netsim.errors import ParameterError
from netsim.machine import require_memory
from netsim.simulation.parts import hidden_array, view

if TYPE_CHECKING:
    from populations.projections.projection import Projection


class RateSynapses(brian2.Synapses):
    """Synapses whose ``delay`` is their projection's. Brian2 has one only beside ``on_pre``."""

    @property
    def delay(self) -> brian2.Quantity:
        """See `Projection.delay`."""
        return self._projection.delay

    @delay.setter
    def delay(self, delay: brian2.Quantity) -> None:
        self._projection.delay = delay

    def serve(self, projection: "Projection") -> None:
        """Take note of the projection."""
        self._projection = projection


class DelayLine:
    """Remembers the source's variables `names`, and has the synapses read their past values.

    Attributes
    ----------
    delays
        In seconds: one for all synapses, or one for each.
    """

    def __init__(self, projection: "Projection", names: tuple[str, ...], order: int) -> None:
        self._projection, self._names = projection, names
        self.delays = np.zeros(1)
        self._past: Arrays = {}  # shape (steps, cells), the latest last
        self._step = Step(f"{projection.name}_delay", projection.clock, "groups", order)
        projection.contained_objects.append(self._step)

    def steps(self, delays: Array) -> Array:
        """Convert delays to steps of the target."""
        dt = float(self._projection.clock.dt_)
        steps = np.round(delays / dt)
        if (between := np.abs(delays / dt - steps) > 1e-4).any():
            wrong = delays[between][0]
            raise ParameterError(
                f"{self._projection.name!r} has a delay of {wrong * 1e3:g} ms, which is no "
                f"multiple of the step of {dt * 1e3:g} ms. Use {np.floor(wrong / dt) * dt * 1e3:g} "
                f"or {np.ceil(wrong / dt) * dt * 1e3:g} ms, or change dt."
            )
        size = 8 * len(self._names) * (steps.max() + 1) * self._projection.source.size
        require_memory(int(size), f"Delaying by {steps.max():,.0f} steps", "Shorten the delay.")
        return steps.astype(np.int64)

    def prepare(self) -> None:
        """Point the synapses at the past, or at the present if there is no delay."""
        projection, steps = self._projection, self.steps(self.delays)
        group, depth = projection.source.group, int(steps.max())
        if not depth:
            for name in self._past:
                if group.variables.indices[name] == OWN:
                    internals.rebind(projection.synapses, f"{name}_pre", group.variables[name], PRE)
            self._past = {}
            self._step.use(None)
            return
        synapses, cells, index = projection.synapses, len(group), PRE
        if steps.size > 1:
            if steps.size != len(synapses):
                raise ParameterError(
                    f"{projection.name!r} has {len(synapses):,} synapses, but {steps.size:,} "
                    "delays. Set its delay again."
                )
            places = hidden_array(synapses, index := "_delay_index", steps.size, "int32")
            places.get_value()[:] = (depth - steps) * cells + projection.pairs()[0]
        lines, known = [], len(self._past.get(self._names[0], ()))
        if (forgotten := min(depth, view(projection.clock, "timestep")[0]) - known) > 0:
            warnings.warn(
                f"The delay of {projection.name!r} now reaches back further than its rates were "
                f"kept, so its slowest synapses carry 0 for {forgotten} steps. To avoid that, give "
                "one synapse the longest delay from the start.",
                stacklevel=5,
            )
        for name in self._names:
            earlier = self._past.get(name, np.empty((0, cells)))[-depth - 1 :].copy()
            lines.append(line := hidden_array(synapses, f"_past_{name}", (depth + 1) * cells))
            self._past[name] = past = line.get_value().reshape(-1, cells)
            past[:] = np.pad(earlier, ((depth + 1 - len(earlier), 0), (0, 0)))
            internals.rebind(synapses, f"{name}_pre", line, index)
        present = [(self._past[name], *self._source(name)) for name in self._names]

        def advance() -> None:
            for past, values, chosen in present:
                past[:-1] = past[1:]
                past[-1] = values[chosen]

        reads = frozenset(group.variables[name] for name in self._names)
        job = Job(
            advance, writes=frozenset(lines), reads=reads, runs=f"delay line of {depth} steps"
        )
        self._step.use(job if projection.running else None)

    def _source(self, name: str) -> tuple[Array, Array | slice]:
        variables = self._projection.source.group.variables
        index = variables.indices[name]
        chosen = slice(None) if index in (OWN, SHARED) else variables[index].get_value()
        return variables[name].get_value(), chosen

    def state(self) -> Arrays:
        """Copy the delays and the past, if there are any."""
        past = {f"past_{name}": values.copy() for name, values in self._past.items()}
        return {"delays": self.delays.copy(), **past} if self.delays.any() else {}

    def set_state(self, state: Arrays) -> None:
        """Take back what `state` returned."""
        self.delays = np.array(state.get("delays", np.zeros(1)))
        nothing = np.empty((0, self._projection.source.size))
        known = (name for name in self._names if name in self._past or f"past_{name}" in state)
        self._past = {name: np.array(state.get(f"past_{name}", nothing)) for name in known}
