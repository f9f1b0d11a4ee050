"""A network seen as populations and the projections between them."""

from typing import TYPE_CHECKING

from netsim.errors import ParameterError
from netsim.simulation.network import Network
from netsim.storage.tables import aligned
from populations.cells.population import Population
from populations.inspection import graphs
from populations.projections.projection import Projection

if TYPE_CHECKING:
    import networkx


class Circuit(graphs.Graphable):
    """The wiring of a network, live or rebuilt from a saved run. Print it for an overview.

    Attributes
    ----------
    populations, projections : dict
        By name.

    Examples
    --------
    >>> from netsim import Disc, Network, Sheet
    >>> from populations import Lateral, RatePopulation
    >>> v1 = RatePopulation(Sheet(1, 3))
    >>> circuit = Circuit(Network(v1, Lateral(v1, Disc(1))))
    >>> list(circuit.projections), circuit.graph().number_of_edges()
    (['lateral'], 7)
    """

    def __init__(self, network: Network) -> None:
        if not isinstance(network, Network):
            raise ParameterError(
                f"Circuit needs a netsim Network, such as result.network, not {network!r}."
            )
        parts = network.parts.items()
        self.populations = {name: part for name, part in parts if isinstance(part, Population)}
        self.projections = {name: part for name, part in parts if isinstance(part, Projection)}

    def __repr__(self) -> str:
        populations = [
            (name, type(part).__name__, _lattice(part), f"{part.sheet.size:,}", f"{part.size:,}")
            for name, part in self.populations.items()
        ]
        projections = [
            (name, part.source.name, part.target.name, f"{part.count:,}", *_condition(part))
            for name, part in self.projections.items()
        ]
        lines = aligned([("population", "kind", "sheet", "cells", "neurons"), *populations])
        if not projections:
            return "\n".join([*lines, "", "There are no projections, and so no synapses."])
        header = ("projection", "from", "to", "synapses", "cut", "held as", "rule")
        return "\n".join([*lines, "", *aligned([header, *projections])])

    def graph(self, *, max_edges: int = graphs.MAX_EDGES) -> "networkx.DiGraph":
        """Return a directed graph with a node for each neuron and an edge for each uncut synapse.

        A node is named like ``"v1:12"``, after its population and its index in the Brian2 group.
        It has the attributes ``population``, ``cell``, ``row`` and ``column``, and with an
        orientation map also ``orientation`` (degrees) and ``selectivity``. An edge has
        ``projection``, ``weight``, any other components of the weight, ``distance`` (sheet units)
        and, where both ends have one, ``orientation_difference`` (degrees). If two synapses join
        the same neurons, the graph is a ``MultiDiGraph``.

        Raises
        ------
        MemoryLimitError
            If there are more synapses than `max_edges`, or than fit in memory.
        """
        projections = self.projections.values()
        graphs.require_room(sum(projection.count for projection in projections), max_edges)
        return graphs.build([part.select() for part in projections], self.populations.values())


def _lattice(population: Population) -> str:
    sheet = population.sheet
    return f"{sheet.rows} x {sheet.columns}, {'periodic' if sheet.periodic else 'open'}"


def _condition(projection: Projection) -> tuple[str, str, str]:
    held = "synapses" if projection.stored else "recipe"
    rule = type(projection.rule).__name__ if projection.rule else "none"
    return f"{projection.cut_synapses.size:,}", held, rule
