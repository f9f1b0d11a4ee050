"""How a projection carries spikes: synapse by synapse, or factorised."""

import zlib
from collections.abc import Iterator
from typing import Protocol

import brian2
import numpy as np
from brian2.core.variables import Variables

from netsim.arrays import Array, Arrays
from netsim.engine.graph.facts import Traces
from netsim.engine.graph.operations import Product
from netsim.simulation.context import Context
from netsim.simulation.parts import OwnCode, Step, buffer, view
from populations.projections.projection import Projection
from populations.projections.transmission import Transmission


class SpikeSource(Protocol):
    """What the transmission needs of a `SpikingPopulation`."""

    group: brian2.NeuronGroup
    clock: brian2.Clock
    synapses: str

    def trace_keepers(self) -> list[brian2.CodeRunner] | None:
        """Return the code that keeps the traces; None if it has been altered."""


class SpikeTransmission(Transmission):
    """Each spike adds ``w * spike_size`` to the target's input, which decays with ``tau``.

    While only spikes change the source's traces, ``rate``, and the weights stay, that input is the
    weighted sum of the traces. Pairwise synapses and an operator on the traces then give the same
    spikes. If weights, traces or the input are set between runs, the input is derived anew.
    """

    def __init__(self, projection: Projection, source: SpikeSource) -> None:
        super().__init__(projection)
        self.source, received = source, projection.input_variable
        self.received = (received,)
        projection.target.add_input(received)
        self._decay = _decay(projection.target.group, received, source, f"{projection.name}_decay")
        self._sum = Step(f"{projection.name}_sum", source.clock, "after_resets")  # for a product
        self._left = -1  # the checksum at the end of the last run
        projection.contained_objects.extend([self._decay, self._sum])

    def equations(self) -> dict[str, str]:
        """Return an event-driven synapse."""
        received = self.projection.input_variable
        return {"model": "w : 1", "on_pre": f"{received}_post += w * spike_size_pre"}

    def needs_network(self) -> bool:
        """Say no: the pairwise form is all Brian2's."""
        return False

    @property
    def _arrays(self) -> tuple[Array, Array]:
        target, received = self.projection.target, self.projection.input_variable
        return view(self.source.group, "rate"), view(target.group, received)

    def _checksum(self) -> int:
        projection, checksum = self.projection, 0
        # Unedited weights must not count: a restored network may not have stored them yet.
        weights = [view(projection.synapses, "w")] if projection.edited else []
        for values in (*self._arrays, *weights):
            checksum = zlib.crc32(values.data, checksum)
        return checksum

    def finish(self) -> None:
        """Remember how the run has left the input."""
        if self._decay.active:
            self._left = self._checksum()

    def prepare(self, network: Context) -> None:
        """Bring the input into line with any edits."""
        projection, source = self.projection, self.source
        self._decay.active = running = projection.running and source.group.active
        if running and not self.delays.any() and self._checksum() != self._left:
            projection.operator()(*self._arrays)
        if running and (network.engine != "fast" or source.synapses == "pairwise"):
            projection.build()

    def facts(self) -> Iterator[Traces]:
        """Say that the input is a weighted sum of the traces."""
        projection, cells, product = self.projection, self.source.group, None
        if not self._decay.active:
            return
        if operator := projection.structure:
            traces, received = (
                buffer(cells, "rate"),
                buffer(projection.target.group, *self.received),
            )
            label = f"{operator.label} on the spikes' traces"
            product = Product((traces,), (received,), operator, label=label)
        pathway = projection.synapses.pre if projection.stored else None
        fixed = projection.weight_buffers() if projection.stored else {}
        fixed |= {name: buffer(cells, name) for name in ("tau", "unit_rate")}
        keepers, objection = self.source.trace_keepers(), None
        if self.source.synapses == "pairwise":
            objection = 'synapses="pairwise"'
        elif operator and projection.edited:
            objection = "the weights were edited"
        elif keepers is None or (
            pathway is not None and pathway.code != self.equations()["on_pre"]
        ):
            objection = "the code for spikes was altered"
        slots = self._sum.name, self._decay.name, None if pathway is None else pathway.name
        names = tuple(runner.name for runner in keepers or ())
        yield Traces(product, *slots, names, fixed, objection, projection.build)

    def state(self) -> Arrays:
        """Copy the checksum by which edits between runs are noticed."""
        return {"left": np.array(self._left)}

    def set_state(self, state: Arrays) -> None:
        """Take back what `state` returned."""
        self._left = int(state.get("left", -1))


def _decay(group: brian2.Group, variable: str, source: SpikeSource, name: str) -> OwnCode:
    """Let an input decay as the source's traces do: after it is read, and before spikes add."""
    code = f"{variable} *= 1 - _source_dt / _source_tau"
    runner = OwnCode(group, name, code, clock=source.clock, when="after_groups")
    runner.variables = Variables(None)
    for constant in ("dt", "tau"):
        runner.variables.add_reference(f"_source_{constant}", source.group, constant)
    return runner
