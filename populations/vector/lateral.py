"""Lateral synapses between cells whose state is a vector (Lee, Yahyanejad and Kardar 2003)."""

from netsim.errors import ParameterError
from netsim.weights.kernels import Kernel
from netsim.weights.vector import VectorWeights
from populations.projections.lateral import Lateral
from populations.vector.population import VectorPopulation


class VectorLateral(Lateral):
    """Lateral synapses that carry ``J s + K (s · n) n``, with n the direction between the cells.

    A synapse has three weights, and transmits the matrix
    ``[[w + w_cos, w_sin], [w_sin, w - w_cos]]``. For the direction phi, ``w`` is ``J + K / 2`` and
    ``w_cos + i w_sin`` is ``(K / 2) exp(2i phi)``.

    Parameters
    ----------
    population
        A `VectorPopulation`.
    kernel
        J, which acts on every vector alike.
    axial
        K, which acts on the component along n.
    director
        Whether the angle of s is twice an orientation, so that 4 phi takes the place of 2 phi.
    name
        As for `Lateral`.

    Examples
    --------
    >>> from netsim import Disc, Sheet
    >>> from populations import VectorPopulation
    >>> lateral = VectorLateral(VectorPopulation(Sheet(3)), Disc(1), Disc(1, amplitude=0.5))
    >>> [lateral.weight((1, 0), (1, 1), variable=name) for name in ("w", "w_cos")]
    [1.25, 0.25]
    """

    def __init__(
        self,
        population: VectorPopulation,
        kernel: Kernel,
        axial: Kernel,
        *,
        director: bool = False,
        name: str | None = None,
    ) -> None:
        if not isinstance(population, VectorPopulation):
            raise ParameterError(f"VectorLateral needs a VectorPopulation, not {population!r}.")
        if not (isinstance(kernel, Kernel) and isinstance(axial, Kernel)):
            raise ParameterError(
                f"VectorLateral needs two kernels, such as Disc(5), not {kernel!r} and {axial!r}."
            )
        self.kernel, self.axial, self.director, sheet = kernel, axial, director, population.sheet
        in_cells = kernel.on(sheet), axial.on(sheet)
        weights = VectorWeights(sheet, *in_cells, director=director)
        super().__init__(population, weights, name=name)
