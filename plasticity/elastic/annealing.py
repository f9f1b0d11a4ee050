"""The elastic net by deterministic annealing: follow a minimum of the energy as sigma falls."""

from collections.abc import Callable
from functools import partial

import brian2
import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import laplacian
from scipy.sparse.linalg import splu

from netsim.arrays import Array, Arrays
from netsim.checks import one_of, positive, whole
from netsim.errors import ParameterError
from netsim.sheet import Sheet
from netsim.simulation.context import Context
from netsim.simulation.parts import view
from netsim.simulation.settings import Setting
from plasticity.elastic.competition import Pull, TiledCompetition, plain_pull
from plasticity.elastic.rule import FeatureRule
from plasticity.elastic.stimuli import StimulusSet
from populations.cells.features import FeaturePopulation

_STENCILS = ("laplacian", "biharmonic")


def _stimulus_set(name: str, stimuli: object) -> StimulusSet:
    if not isinstance(stimuli, StimulusSet):
        raise ParameterError(
            f"Annealing needs a StimulusSet, but got {stimuli!r}. Draw one with "
            "Ensemble().sample, or use StimulusSet.grid."
        )
    return stimuli


class ElasticAnnealing(FeatureRule):
    """Minimise the energy of a finite set of stimuli, for ever smaller widths.

    With stimuli X and the cells' preferences Y, the energy is eq 46 of Keil and Wolf (2011)::

        -width sum_n ln sum_m exp(-|X_n - Y_m|**2 / (2 width**2)) + continuity trace(Y S Y') / 2

    A learning step solves the sparse system of eq 47, which never raises the energy, and then
    multiplies `width` by `rate`. S is minus the 5-point Laplacian. On a periodic sheet
    it acts on the displacement u, and on an open one on the centres x + u, so that the net
    contracts. Add the rule to the network beside its population.

    Parameters
    ----------
    population
        The cells. The visual field is as large as their sheet.
    stimuli
        The frozen set.
    continuity
        beta. Scale it with the number of stimuli to keep the column spacing.
    width, final_width
        sigma at the start, and where it stops falling.
    rate
        The factor chi, at most 1.
    solves
        Iterations of eq 47 at each width.
    stencil
        ``"laplacian"``, or ``"biharmonic"`` for the square of S.
    tolerance, every, name
        As for `ElasticRule`.

    Attributes
    ----------
    schedule : brian2.NeuronGroup
        Its one variable is the current ``width``, for monitors and for ``restore``.

    Examples
    --------
    >>> from brian2 import ms
    >>> from netsim import Network, Sheet
    >>> from populations import FeaturePopulation
    >>> v1 = FeaturePopulation(Sheet(4, periodic=True), spacing=0.25)
    >>> rule = ElasticAnnealing(v1, StimulusSet.grid(4), continuity=1, width=0.2, rate=0.5)
    >>> Network(v1, rule).run(2 * ms)
    >>> rule.width
    0.05
    """

    stimuli = Setting(_stimulus_set)
    continuity = Setting(positive)
    solves = Setting(whole)
    final_width = Setting(positive)
    rate = Setting(positive)

    def __init__(
        self,
        population: FeaturePopulation,
        stimuli: StimulusSet,
        continuity: float,
        *,
        width: float = 0.2,
        final_width: float = 0.03,
        rate: float = 0.999,
        solves: int = 1,
        stencil: str = "laplacian",
        tolerance: float = 1e-6,
        every: int | None = None,
        name: str | None = None,
    ) -> None:
        super().__init__(population, tolerance, form="averaged", every=every, name=name)
        self.stimuli, self.continuity, self.solves = stimuli, continuity, solves
        self.final_width, self.rate = final_width, rate
        smoothing = _minus_laplacian(population.sheet)
        squared = one_of("stencil", stencil, _STENCILS) == "biharmonic"
        self._smoothing = (smoothing @ smoothing if squared else smoothing).tocsc()
        self._plain = False
        self._tiled: tuple[tuple[StimulusSet, float, float], TiledCompetition] | None = None
        self._last: tuple[tuple[object, ...], Pull] | None = None
        self._require_falling(positive("width", width))
        self._attach()
        self.schedule = brian2.NeuronGroup(
            1, "width : 1", clock=self.clock, name=f"{self.name}_schedule"
        )
        self.contained_objects.append(self.schedule)
        self.width = width

    @property
    def width(self) -> float:
        """The current sigma."""
        return float(view(self.schedule, "width")[0])

    @width.setter
    def width(self, width: float) -> None:
        view(self.schedule, "width")[:] = positive("width", width)

    def _require_falling(self, width: float) -> None:
        if self.rate > 1 or self.final_width > width:
            raise ParameterError(
                f"rate is {self.rate:g}, width {width:g} and final_width "
                f"{self.final_width:g}, but the width can only fall. Give a rate of at most 1, "
                "and a final_width of at most the width."
            )

    def _pull(self, state: Array) -> Pull:
        # Measuring the energy between two steps does most of the second one's work.
        settings = (self.stimuli, self.width, self.tolerance, self._plain, state.tobytes())
        if self._last is None or self._last[0] != settings:
            self._last = settings, self._competition()(state, self.width)
        return self._last[1]

    def _competition(self) -> Callable[[Array, float], Pull]:
        if self._plain:
            return partial(plain_pull, self._geometry, self.stimuli)
        # Tiles serve for a range of widths, but depend on the width alone, as resuming requires.
        settings = (self.stimuli, 1.5 ** round(np.log(self.width) / np.log(1.5)), self.tolerance)
        if self._tiled is None or self._tiled[0] != settings:
            self._tiled = settings, TiledCompetition(self._geometry, *settings)
        return self._tiled[1]

    def _smoothed(self, state: Array) -> Array:
        """Return what S acts on; shape (cells, 4)."""
        values = state.T.copy()
        if not self.population.sheet.periodic:
            values[:, :2] += self._geometry.places.T
        return values

    def energy(self) -> float:
        """Return eq 46 at the current width."""
        self._require_falling(self.width)
        state = self._read()
        values, s = self._smoothed(state), self.stimuli.orientations
        coverage = (len(s) * self._pull(state).coverage + np.vdot(s, s).real / 2) / self.width
        return float(coverage + self.continuity * np.vdot(values, self._smoothing @ values) / 2)

    def learner(self, network: Context) -> Callable[[], None]:
        """Return one step of the annealing."""
        self._require_falling(self.width)
        self._plain = network.engine == "brian"
        return self._anneal

    def _anneal(self) -> None:
        state, stimuli_per_cell = self._read(), len(self.stimuli) / self.population.size
        tension = self._smoothing * (self.width * self.continuity / stimuli_per_cell)
        for _ in range(self.solves):
            # This is eq 47 for the change in Y, which unlike Y itself is defined on a torus.
            pull = self._pull(state)
            system = tension + sparse.diags_array(pull.activity, format="csc")
            factors = splu(system, "MMD_AT_PLUS_A", 0, options={"SymmetricMode": True})
            state += factors.solve(pull.force.T - tension @ self._smoothed(state)).T
        self._write(state)
        self.width = max(self.width * self.rate, self.final_width)

    def state(self) -> Arrays:
        """Copy the current width too."""
        return super().state() | {"width": np.array(self.width)}

    def set_state(self, state: Arrays) -> None:
        """Take back what `state` returned."""
        super().set_state(state)
        self.width = float(state["width"])


def _minus_laplacian(sheet: Sheet) -> sparse.csc_array:
    """Return S, for which ``y S y`` adds up the squared differences between neighbours."""
    chains = []
    for length in sheet.shape:
        links = sparse.eye_array(length, k=1)
        if sheet.periodic:
            links = links + sparse.eye_array(length, k=1 - length)
        chains.append(laplacian(sparse.csr_array(links + links.T)))
    return sparse.csc_array(sparse.kronsum(chains[1], chains[0]))
