"""Synapses from a population to itself."""

from typing import Any

from populations.cells.population import Population
from populations.projections.projection import Projection, free_name
from populations.projections.transmission import OnePassTransmission, Transmission


class Lateral(Projection):
    """A `Projection` from a population to itself, self-connections included.

    The default name is ``lateral`` for a population named ``v1``, and else
    ``<population>_lateral``.

    Parameters
    ----------
    recurrent
        If false, the synapses carry not the cells' rates but their other input h, once and within
        the same step. The total input is then ``h + W h``, and W is the net effect of the cortex.

    Examples
    --------
    >>> from brian2 import ms
    >>> from netsim import Network, Sheet
    >>> from populations import RatePopulation
    >>> v1 = RatePopulation(Sheet(1), tau=1 * ms)
    >>> v1.group.drive = 1
    >>> Network(v1, Lateral(v1, [[0.5]])).run(3 * ms)
    >>> v1.values().tolist()
    [1.75]
    """

    def __init__(
        self,
        population: Population,
        weights: Any,
        *,
        recurrent: bool = True,
        name: str | None = None,
        **options: Any,
    ) -> None:
        self.recurrent = bool(recurrent)
        if name is None and isinstance(population, Population):
            stem = "lateral" if population.name == "v1" else f"{population.name}_lateral"
            name = free_name(stem, population)
        super().__init__(population, population, weights, name=name, **options)

    def _transmission(self) -> Transmission:
        return super()._transmission() if self.recurrent else OnePassTransmission(self)
