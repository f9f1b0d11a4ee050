"""How a projection carries activity from its source to its target."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator

import numpy as np

from netsim.arrays import Array, Arrays
from netsim.engine.graph.facts import Fact, Structure
from netsim.engine.graph.operations import Product
from netsim.engine.graph.programs import OWN
from netsim.errors import ParameterError
from netsim.simulation.context import Context
from netsim.simulation.parts import OwnCode, Step, Work, buffer, connections, view
from netsim.weights.operators import CompiledOperator
from populations.cells.population import Population
from populations.projections.base import ProjectionBase
from populations.projections.delay_line import DelayLine
from populations.projections.synapses import ProjectionSynapses, RateSynapses


class Transmission(ABC):
    """The part of a projection that depends on the kind of source population.

    A subclass adds its input variables to the target when it is made, and its Brian2 objects to
    the projection's ``contained_objects``.
    """

    synapses_type: type[ProjectionSynapses] = ProjectionSynapses
    received: tuple[str, ...] = ()
    """The target's variables that hold this projection's sum, and are 0 while it does not run."""

    def __init__(self, projection: ProjectionBase) -> None:
        self.projection = projection

    @abstractmethod
    def equations(self) -> dict[str, str]:
        """Return the code of the ``brian2.Synapses``: ``model``, and perhaps ``on_pre``."""

    def built(self) -> None:  # noqa: B027
        """Take note that the synapses now exist."""

    @abstractmethod
    def prepare(self, network: Context) -> None:
        """Get ready for a run in the network's engine."""

    def facts(self) -> Iterable[Fact]:
        """Return what is known beyond the operations, as `Part.facts` does."""
        return ()

    def finish(self) -> None:  # noqa: B027
        """Take note of what a run has left, as `Part.finish` does."""

    def needs_network(self) -> bool:
        """Say whether the equations alone would leave something out."""
        return True

    @property
    def delays(self) -> Array:
        """The delays in seconds: one for all synapses, or one for each."""
        projection = self.projection
        return view(projection.synapses.pre, "delay") if projection.stored else np.zeros(1)

    @delays.setter
    def delays(self, delays: Array) -> None:
        self.projection.synapses.pre.delay_ = delays if delays.size > 1 else delays[0]

    def rounded_delays(self) -> Array:
        """Return the delays as they run: Brian2 rounds a spike's to the source's steps."""
        dt = float(self.projection.source.clock.dt_)
        return np.floor(self.delays.astype(float) / dt + 0.5) * dt

    def state(self) -> Arrays:
        """Copy what is on its way to the target, apart from the spikes in Brian2's pathways."""
        return {}

    def set_state(self, state: Arrays) -> None:  # noqa: B027
        """Take back what `state` returned. The synapses have been restored by then."""


def require_rate(cells: Population) -> None:
    """Refuse a population whose rate is not kept in an array."""
    if "rate" not in cells.group.equations.names - cells.group.equations.subexpr_names:
        raise ParameterError(
            f"Population {cells.name!r} has no stored variable 'rate' for a projection to "
            "read. Define it by 'drate/dt = ...', or flag 'rate = ...' as (constant over dt)."
        )


class RateTransmission(Transmission):
    """The target receives the weighted sum of the source's rates, just before its update."""

    synapses_type = RateSynapses
    lead = 3
    """How far before the target's update the sum is taken, in Brian2's ``order``."""

    sent: tuple[str, ...] = ("rate",)
    """The source's variables that the synapses read."""

    def __init__(self, projection: ProjectionBase) -> None:
        super().__init__(projection)
        self.received = (projection.input_variable,)
        self.add_inputs()
        self.order = projection.target.group.order - self.lead
        self._line = DelayLine(projection, self.sent, self.order - 1)
        self._step = Step(f"{projection.name}_sum", projection.clock, "groups", self.order)
        projection.contained_objects.append(self._step)

    def add_inputs(self) -> None:
        """Make the variable of the target that receives the sum."""
        require_rate(self.projection.source)
        self.projection.target.add_input(self.projection.input_variable)

    def equations(self) -> dict[str, str]:
        """Return the weights, and their summed variables."""
        weights = [f"{name} : 1" for name in self.projection.weight_variables]
        terms = zip(self.received, self.terms(), strict=True)
        return {"model": "\n".join([*weights, *(f"{x}_post = {y} : 1 (summed)" for x, y in terms)])}

    def terms(self) -> list[str]:
        """Return what a synapse adds to each of the `received` variables."""
        return [f"w * {name}_pre" for name in self.sent]

    def built(self) -> None:
        """Give the new synapses' sums their place."""
        self._step.use(None)
        for updater in self.projection.summed_updaters():
            updater.order = self.order

    @property
    def delays(self) -> Array:
        """The delays in seconds: one for all synapses, or one for each."""
        return self._line.delays

    @delays.setter
    def delays(self, delays: Array) -> None:
        self._line.set(delays)

    def rounded_delays(self) -> Array:
        """Return the delays, which are whole steps as they are."""
        return self.delays

    def needs_network(self) -> bool:
        """Say whether there is a delay."""
        return bool(self.delays.any())

    def products(self) -> list[tuple[CompiledOperator | None, slice]]:
        """Return the structured operators, each with its share of `sent` and `received`."""
        return [(self.projection.structure, slice(k, k + 1)) for k in range(len(self.sent))]

    def prepare(self, network: Context) -> None:
        """Sum by the operator while there are no synapses, which nothing can then write to."""
        projection, group = self.projection, self.projection.source.group
        variables = group.variables
        linked = any(
            variables.indices[x] != OWN or variables[x].size != len(group) for x in self.sent
        )
        usable = {"fast": True, "jax": hasattr(projection.structure, "form")}.get(network.engine)
        if not usable or linked or self.delays.any():
            projection.build()
        self._line.prepare()
        self._step.use(
            Work(self._operations()) if projection.running and not projection.stored else None
        )

    def _operations(self) -> Iterator[Product]:
        source, target = self.projection.source.group, self.projection.target.group
        for operator, share in self.products():
            assert operator is not None
            sources = tuple(buffer(source, name) for name in self.sent[share])
            results = tuple(buffer(target, name) for name in self.received[share])
            yield Product(sources, results, operator, label=operator.label)

    def facts(self) -> Iterator[Structure]:
        """Say which operator the weights were made from."""
        projection = self.projection
        if not (projection.stored and projection.running):
            return
        known = connections(projection.synapses), projection.weight_buffers()
        edited = "the weights were edited" if projection.structure and projection.edited else None
        for operator, share in self.products():
            results = (buffer(projection.target.group, name) for name in self.received[share])
            terms = dict(zip(results, self.terms()[share], strict=True))
            sources = tuple(f"{name}_pre" for name in self.sent[share])
            yield Structure(*known, terms, sources, operator, edited)

    def state(self) -> Arrays:
        """Copy the delays, and the rates on their way."""
        return self._line.state()

    def set_state(self, state: Arrays) -> None:
        """Take back what `state` returned."""
        self._line.set_state(state)


class OnePassTransmission(RateTransmission):
    """A population receives the weighted sum of its own other input, within the same step."""

    lead = 1

    def add_inputs(self) -> None:
        """Make the variables that hold the other input and receive the sum."""
        projection, cells = self.projection, self.projection.target
        self.sent = (f"{projection.name}_relayed",)
        cells.add_input(projection.input_variable)
        cells.add_input(*self.sent, summed=False)
        name, order = f"{projection.name}_relay", cells.group.order - 2
        self._relay = OwnCode(cells.group, name, when="groups", order=order)
        projection.contained_objects.append(self._relay)

    def needs_network(self) -> bool:
        """Say yes: only then are all the other inputs known."""
        return True

    def prepare(self, network: Context) -> None:
        """Add up the input that does not come from the population itself, before each sum."""
        if self.delays.any():
            raise ParameterError(
                f"{self.projection.name!r} has recurrent=False, so it acts within one step and "
                "cannot have a delay. Leave one of the two out."
            )
        super().prepare(network)
        cells = self.projection.target
        lateral = {item.input_variable for item in cells.projections if item.source is cells}
        terms = " + ".join(name for name in cells.inputs if name not in lateral)
        self._relay.abstract_code = f"{self.sent[0]} = {terms}"
