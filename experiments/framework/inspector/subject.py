"""The run or the live network that is being inspected."""

from functools import cached_property

from experiments.framework.run_file import Record
from netsim.arrays import Arrays, from_json, under
from netsim.errors import ParameterError
from netsim.maps.orientation_map import OrientationMap
from netsim.sheet import Sheet
from netsim.simulation.network import Network
from netsim.simulation.recording import recordings
from netsim.storage.samples import Samples
from populations.cells.population import Population
from populations.circuit import Circuit
from populations.inspection.columns import preferences
from populations.projections.afferents import Afferents
from populations.projections.projection import Projection


class Subject:
    """A circuit, the sheet whose cells can be asked about, and any stages of its development.

    `record` is the run that has left the `network`, if there is one.

    Attributes
    ----------
    title : str
    circuit : Circuit
    stages : dict of ndarray
        The run's arrays under ``stages/``.
    time_unit : str
        The unit of the stages' times.
    """

    def __init__(
        self, network: Network, record: Record | None = None, time_unit: str = "s"
    ) -> None:
        self.circuit, self.time_unit = Circuit(network), time_unit
        self.stages: Arrays = {} if record is None else under("stages", record.arrays)
        if record is None:
            self.title = f"Network at {network.t_:g} s, seed {network.seed}"
            self._recorded = {
                name: (x.source.name, x.samples()) for name, x in recordings(network).items()
            }
            afferents = (part for part in network.parts.values() if isinstance(part, Afferents))
            self._maps = [x.orientation_map() for x in afferents if x.target is self.cortex]
        else:
            self.title = f"{record.summary['experiment']}, seed {record.summary['seed']}"
            self._recorded = {
                name: (from_json(record.network[f"{name}/source"]), samples)
                for name, samples in record.recordings.items()
                if f"{name}/source" in record.network
            }
            self._maps = list(record.maps.values())

    @cached_property
    def cortex(self) -> Population | None:
        """The population ``v1``, or else one with a map, or else one that receives synapses."""
        targets = {projection.target.name for projection in self.circuit.projections.values()}
        return max(
            self.circuit.populations.values(),
            key=lambda part: (part.name == "v1", bool(part.orientation_map), part.name in targets),
            default=None,
        )

    @cached_property
    def orientation_map(self) -> OrientationMap | None:
        """The map of the cortex, or else the run's own, or that of live afferents."""
        if self.cortex is not None and self.cortex.orientation_map is not None:
            preferences(self.cortex)  # refuses a map of other cells
            return self.cortex.orientation_map
        own = self._maps[0] if self._maps else None
        if own is None or self.cortex is None or own.sheet.same_lattice(self.cortex.sheet):
            return own
        return None

    @property
    def recordings(self) -> dict[str, tuple[Projection, Samples]]:
        """The recordings of weights between cells of one neuron each, with their projections."""
        return {
            name: (part, samples)
            for name, (source, samples) in self._recorded.items()
            for part in self.circuit.projections.values()
            if part.stored and part.synapses.name == source
            if samples.variable in part.weight_variables and len(samples.t)
            if part.source.neurons_per_site == part.target.neurons_per_site == 1
        }

    @property
    def sheet(self) -> Sheet:
        """The cells that can be asked about."""
        if (holder := self.cortex or self.orientation_map) is None:
            raise ParameterError(
                f"{self.title} has neither a population nor a map, so it has no cells to show."
            )
        return holder.sheet
