"""The network of the arbor-competition model."""

from collections.abc import Callable
from typing import Any

import numpy as np

from experiments.arbor_competition.lattice import Lattice
from experiments.arbor_competition.parameters import ArborParameters
from experiments.shared.spiking_input import pattern_time, spiking_lgn
from netsim.arrays import Array
from netsim.engine.graph.buffers import Buffer
from netsim.engine.graph.operations import Routine
from netsim.jit import jit
from netsim.sheet import Sheet
from netsim.simulation.context import Context
from netsim.simulation.network import Network
from netsim.simulation.parts import Work, buffer, view
from netsim.weights.kernels import Disc, Gaussian
from plasticity.hebbian import CompetitiveArbor, Hebbian
from plasticity.rule import Rule
from populations.cells.lgn import OnOffLGN
from populations.cells.rate import RatePopulation
from populations.cells.stimuli import CorrelatedNoise
from populations.projections.afferents import Afferents
from populations.projections.lateral import Lateral
from populations.projections.projection import Projection

_LINEAR_SIZE = 0.2


def build_network(parameters: ArborParameters, seed: int, engine: str) -> Network:
    """Connect ON and OFF sheets to linear cells. One time step is one learning step."""
    sheet, step = Sheet(parameters.size, periodic=True), pattern_time(parameters)
    noise, opposed = CorrelatedNoise(parameters.correlation_width), parameters.on_off_correlation
    lgn = (
        spiking_lgn(parameters, sheet, noise, sd=1, on_off_correlation=opposed)
        if parameters.spiking
        else OnOffLGN(sheet, noise, on_off_correlation=opposed, dt=step)
    )
    v1 = RatePopulation(sheet, tau=step, dt=step, rectified=False)
    arbor = Gaussian(parameters.arbor_width, parameters.arbor_radius)
    afferents = Afferents(lgn, v1, arbor, rule=_rule(parameters), spread=parameters.start_noise)
    # The response is I h (eq A4). A cell has its own input already, and that is the term I(0) = 1.
    lateral = Lateral(v1, Gaussian(parameters.interaction_width) - Disc(0.5), recurrent=False)
    network = Network(lgn, v1, afferents, lateral, seed=seed, engine=engine)
    for projection in afferents.projections.values():
        factors = arbor_sums(projection, "arbor") / arbor_sums(projection)
        view(projection.synapses, "w")[:] *= factors[projection.pairs()[0]]
    if parameters.weight_limit is None:
        network.add(Rescaling(afferents))
    return network


def _rule(parameters: ArborParameters) -> Hebbian:
    # ON minus OFF grows with the difference between the two correlations (eq A7).
    unit = Lattice(parameters).uniform_rate * (1 - parameters.on_off_correlation)
    bounds = None if parameters.weight_limit is None else (0, parameters.weight_limit)
    rule = CompetitiveArbor if parameters.competition else Hebbian
    return rule(parameters.time_step / unit, bounds=bounds, form=parameters.learning)


def arbor_sums(projection: Projection, variable: str = "w") -> Array:
    """Add up a variable over each LGN cell's synapses."""
    values = view(projection.synapses, variable)
    return np.bincount(projection.pairs()[0], values, projection.source.size)


class Rescaling(Rule):
    """Keeps ON minus OFF weights at one size, and their mean at the arbor, for the linear rule.

    The difference follows a linear law of its own (eq A11), so this changes nothing but its scale.
    """

    def __init__(self, afferents: Afferents) -> None:
        super().__init__()
        self.afferents = afferents
        self.place("rescaling", afferents.clock)  # Brian2 runs it after afferents_rule, by name

    def learned(self) -> list[Array]:
        """Return the ON and the OFF weights."""
        return [weights.values for weights in self._variables()]

    def _variables(self) -> list[Buffer]:
        return [buffer(item.synapses, "w") for item in self.afferents.projections.values()]

    def written(self) -> list[Any]:
        """List the weights."""
        return [(item.synapses, "w") for item in self.afferents.projections.values()]

    def learner(self, network: Context) -> Callable[[], None]:
        """Return the work that rescales."""
        if not self.afferents.rule or self.afferents.rule.frozen:
            return Work()
        arbors = tuple(
            view(item.synapses, "arbor").astype(float) * ~view(item.synapses, "is_cut")
            for item in self.afferents.projections.values()
        )
        size, weights = _LINEAR_SIZE * float(np.linalg.norm(arbors[0])), tuple(self._variables())
        return Work([Routine(_rescale, (size, *arbors), (), weights, label="rescaling")])


@jit()
def _rescale(size: float, on_arbor: Array, off_arbor: Array, on: Array, off: Array) -> None:
    square = 0.0
    for k in range(on.size):
        square += (on[k] - off[k] - (on_arbor[k] - off_arbor[k])) ** 2
    factor = size / np.sqrt(square) if square else 0.0
    for k in range(on.size):
        difference = factor * (on[k] - off[k] - (on_arbor[k] - off_arbor[k]))
        on[k], off[k] = on_arbor[k] + difference, off_arbor[k] - difference
