"""The averaged Yuille rule, confined to the leading modes of its input."""

from collections.abc import Callable

import numpy as np

from netsim.arrays import Array
from netsim.checks import positive, whole
from netsim.errors import ParameterError
from netsim.sheet import is_torus
from netsim.simulation.context import Context
from netsim.simulation.parts import view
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
        """Return the function that takes `steps` Euler steps."""
        rate, steps = positive("learning_rate", self.learning_rate), self.steps
        basis = _Basis(self, network)
        if dynamics := basis.dynamics(network) if network.engine != "brian" else None:

            def learn_by_fft() -> None:
                coefficients = basis.read()
                dynamics.advance(coefficients, rate, steps)
                basis.write(coefficients)

            return learn_by_fft

        full_step, reduced = super().learner(network), self.reduced

        def confine() -> None:
            if reduced:
                basis.write(basis.read())
            self.projections[0].check()  # clears what is cut

        def learn() -> None:
            confine()
            for _ in range(steps):
                full_step()
                confine()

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
            basis.write(dynamics.settled(basis.read()))


class _Basis:
    """The modes of a rule's afferents, and the way between their coefficients and the synapses."""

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
        # For each cell, its synapses in the order of their offsets.
        self._synapses = np.lexsort((columns, rows, post)).reshape(sheet.size, -1)
        offsets = np.stack([rows[self._synapses[0]], columns[self._synapses[0]]], axis=1)
        covariance = lgn.layer_covariance()[0, 0] * kernel_image(correlation.kernel, sheet)
        self._modes = Eigenmodes(offsets, covariance, rule.modes)
        self._weights = view(projection.synapses, "w")

    def read(self) -> Array:
        """Return the weights' coefficients; shape (modes, rows, columns)."""
        return self._sheet.to_image(self._modes.vectors @ self._weights.take(self._synapses).T)

    def write(self, coefficients: Array) -> None:
        """Set the weights from their coefficients."""
        self._weights[self._synapses] = self._sheet.from_image(coefficients).T @ self._modes.vectors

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
