"""The averaged Yuille rule, confined to the leading modes of its input."""

from collections.abc import Callable

import numpy as np

from netsim.arrays import Array
from netsim.checks import positive, whole
from netsim.engine.graph.buffers import Buffer
from netsim.engine.graph.operations import Map, MatrixProduct, Operation
from netsim.engine.graph.programs import OWN, WHOLE, stated
from netsim.errors import ParameterError
from netsim.sheet import is_torus
from netsim.simulation.context import Context
from netsim.simulation.parts import Work, buffer, view
from netsim.simulation.settings import Setting
from netsim.weights.kernels import Disc
from netsim.weights.recipes import by_offset_alone
from plasticity.steps.averaged_conditions import LinearPath
from plasticity.yuille.modes import Eigenmodes, ModeDynamics, kernel_image
from plasticity.yuille.rule import Yuille
from populations.cells.input_sheet import InputSheet
from populations.projections.lateral import Lateral


class ReducedYuille(Yuille):
    """The averaged `Yuille` rule in the eigenbasis of the input (Stetter et al. 1994, eq 8).

    Each learning step reads the synapses, keeps their part in the leading modes, advances that,
    and writes it back. It is for the afferents from one sheet of noise to a torus of the same
    size. No field with a cut synapse can be made of these modes, so once one is cut or added,
    every synapse learns by itself, as in the averaged rule.

    Parameters
    ----------
    learning_rate
        The Euler step.
    modes
        How many eigenvectors to keep.
    steps
        Euler steps in each learning step.
    every, name
        As for `Rule`.

    Examples
    --------
    >>> from brian2 import ms
    >>> from netsim import Disc, Network, Sheet
    >>> from populations import LGN, Afferents, CorrelatedNoise, RatePopulation
    >>> lgn = LGN(Sheet(6, periodic=True), CorrelatedNoise(1))
    >>> v1 = RatePopulation(lgn.sheet, tau=1 * ms, rectified=False)
    >>> afferents = Afferents(lgn, v1, Disc(1), rule=ReducedYuille(0.1, modes=2, steps=50))
    >>> Network(lgn, v1, afferents, seed=1).run(2 * ms)
    >>> round(float((afferents.on.synapses.w[:, 0] ** 2).sum()), 1)  # the top eigenvalue
    2.7
    """

    modes = Setting(whole)
    steps = Setting(whole)

    def __init__(
        self,
        learning_rate: float,
        *,
        modes: int = 8,
        steps: int = 1,
        every: int | None = None,
        name: str | None = None,
    ) -> None:
        super().__init__(learning_rate, form="averaged", every=every, name=name)
        self.modes, self.steps = modes, steps

    @property
    def reduced(self) -> bool:
        """False if synapses have been cut or added, or their arbors differ from 1."""
        projection = self.projections[0]
        intact = projection.follows_recipe and not projection.cut_synapses.size
        return intact and bool(np.all(view(projection.synapses, "arbor") == 1))

    def learner(self, network: Context) -> Callable[[], None]:
        """Return the work that takes `steps` Euler steps."""
        rate, basis = positive("learning_rate", self.learning_rate), _Basis(self, network)
        if dynamics := basis.dynamics(network) if network.engine != "brian" else None:
            advancing = dynamics.advancing(basis.coefficients, rate, self.steps)
            return Work([*basis.reading, *advancing, *basis.writing])
        step = super().learner(network)
        assert isinstance(step, Work)
        confining = [*basis.reading, *basis.writing] * self.reduced
        work = Work([*confining, *[*step, *confining] * self.steps])
        if network.engine != "jax":
            return work

        def learn() -> None:  # on the host, since JAX would compile each of the steps
            for item in work:
                Work([item])()
                self.projections[0].check()  # clears what is cut

        return learn

    def settle(self, network: Context) -> None:
        """Move the weights to a nearby minimum of the energy that learning descends.

        Weak coupling orders a map slowly, and this takes the place of a very long run.
        """
        basis = _Basis(self, network)
        if (dynamics := basis.dynamics(network)) is None:
            raise ParameterError(
                f"{self.name!r} cannot settle: that needs uncut afferents, and one-pass lateral "
                "weights that are fixed and unedited. Run for longer instead."
            )
        if self.learning:
            Work(basis.reading)()
            values = basis.coefficients.values.reshape(-1, *self.projections[0].target.sheet.shape)
            values[...] = dynamics.settled(values)
            Work(basis.writing)()


class _Basis:
    """The modes of a rule's afferents, and the way between their coefficients and the synapses.

    Attributes
    ----------
    coefficients
        Has room for shape (modes, cells).
    reading, writing
        The operations that get these from the weights, and the weights from these.
    """

    def __init__(self, rule: ReducedYuille, network: Context) -> None:
        self._rule, projection = rule, rule.projections[0]
        self._sheet = sheet = projection.target.sheet
        lgns = [part for part in network.parts.values() if isinstance(part, InputSheet)]
        lgn = next((lgn for lgn in lgns if lgn.on is projection.source), None)
        correlation = lgn and lgn.activity.correlation(lgn.sheet)
        if not (
            lgn
            and len(rule.projections) == 1
            and is_torus(sheet)
            and by_offset_alone(correlation)
            and by_offset_alone(projection.recipe)
            and isinstance(projection.recipe.kernel, Disc)
        ):
            raise ParameterError(
                f"{rule.name!r} needs Disc afferents from an LGN of one sheet of noise, onto an "
                "unmasked periodic sheet of the same size. Use Yuille(form='averaged')."
            )
        self._path = LinearPath(network, lgn, [projection])
        pre, post = (cells[: projection.recipe.count] for cells in projection.pairs())
        rows, columns = sheet.offsets(post, pre)
        # For each offset, its synapses in the order of their targets.
        synapses = np.lexsort((post, columns, rows)).reshape(-1, sheet.size)
        offsets = np.stack([rows[synapses[:, 0]], columns[synapses[:, 0]]], axis=1)
        covariance = lgn.layer_covariance()[0, 0] * kernel_image(correlation.kernel, sheet)
        self._modes = Eigenmodes(offsets, covariance, rule.modes)
        vectors, weights = self._modes.vectors, buffer(projection.synapses, "w")
        fields, (modes, sites) = Buffer.zeros(synapses.size), vectors.shape
        down, up = (modes, sites, sheet.size), (sites, modes, sheet.size)
        self.coefficients = found = Buffer.zeros(modes * sheet.size)
        self.reading: list[Operation] = [
            _gathering(weights, synapses.ravel(), fields),
            MatrixProduct((Buffer.of(vectors), fields), (found,), down, label=""),
        ]
        self.writing: list[Operation] = [
            MatrixProduct((Buffer.of(vectors.T), found), (fields,), up, label=""),
            _gathering(fields, np.argsort(synapses.ravel()), weights),
        ]

    def dynamics(self, network: Context) -> ModeDynamics | None:
        """Return eq 8 by FFT, if every cell has the same one-pass interaction."""
        afferents, parts = self._rule.projections[0], network.parts
        if not (self._rule.reduced and afferents.running):
            return None
        interaction = self._sheet.to_image(np.eye(1, self._sheet.size)[0])
        for other in afferents.target.projections:
            if other is afferents or not other.running or parts.get(other.name) is not other:
                continue
            if not (
                isinstance(other, Lateral)
                and not other.recurrent
                and by_offset_alone(other.recipe)
                and other.structured_operator(network)
            ):
                return None
            interaction += kernel_image(other.recipe.kernel, self._sheet)
        self._path.require_time_to_settle()
        return ModeDynamics(self._modes, interaction)


def _gathering(source: Buffer, places: Array, out: Buffer) -> Map:
    own = {"value": out, "place": places.astype(np.int32)}
    statements = stated(["value = _look_up(source, place)"], {OWN: own, WHOLE: {"source": source}})
    return Map(statements, places.size, label="")
