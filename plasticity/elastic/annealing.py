"""The elastic net by deterministic annealing: follow a minimum of the energy as sigma falls."""

from collections.abc import Callable

import brian2
import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import laplacian

from netsim.arrays import Array, Arrays
from netsim.checks import one_of, positive, whole
from netsim.engine.graph.operations import Map, Operation, Routine, repeated
from netsim.engine.graph.programs import OWN, SHARED, stated
from netsim.errors import ParameterError
from netsim.jit import jit
from netsim.sheet import Sheet
from netsim.simulation.context import Context
from netsim.simulation.parts import Work, buffer, view
from netsim.simulation.settings import Setting
from plasticity.elastic.pulling import Competition, stacking, unstacking
from plasticity.elastic.rule import FeatureRule
from plasticity.elastic.stimuli import StimulusSet
from populations.cells.features import FeaturePopulation

_STENCILS = ("laplacian", "biharmonic")
_RESIDUAL = 1e-15  # the share of the right-hand side at which the solution is exact to rounding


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
        self._smoothing = (smoothing @ smoothing if squared else smoothing).tocsr()
        self._plain = False
        self._origins = np.zeros((4, population.size))  # added to a state, they give what S acts on
        self._origins[:2] = self._geometry.places * (not population.sheet.periodic)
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

    def _competition(self) -> tuple[Competition, Operation]:
        self._require_falling(self.width)
        width = buffer(self.schedule, "width")
        found = Competition(self._geometry, width, self.tolerance, plain=self._plain)
        return found, found.pulling(self.stimuli)

    def energy(self) -> float:
        """Return eq 46 at the current width."""
        (found, pulling), state = self._competition(), self._read()
        found.state.values[:] = state.ravel()
        Work([pulling, found.check()])()
        values, s = (state + self._origins).T, self.stimuli.orientations
        coverage = (len(s) * found.coverage.values[0] + np.vdot(s, s).real / 2) / self.width
        return float(coverage + self.continuity * np.vdot(values, self._smoothing @ values) / 2)

    def learner(self, network: Context) -> Callable[[], None]:
        """Return one step of the annealing."""
        self._plain = network.engine == "brian"
        (found, pulling), width = self._competition(), buffer(self.schedule, "width")
        matrix = self._smoothing * (self.continuity * self.population.size / len(self.stimuli))
        rows = matrix.indptr.astype(np.uint64), matrix.indices.astype(np.uint32), matrix.data
        sources = width, found.force, found.activity, found.coverage
        solving = Routine(_solve, (rows, matrix.diagonal(), self._origins), sources, (found.state,))
        known = {"rate": float(self.rate), "last": float(self.final_width), "found": found.coverage}
        line = "width = clip(width * rate, last, inf) if abs(found) < inf else width"
        return Work(
            [
                self._requiring_numbers(),
                stacking(self._variables(), found.state),
                *repeated(self.solves, [pulling, solving], "annealing of the elastic net"),
                unstacking(found.state, self._variables(), found.coverage),
                Map(stated([line], {OWN: {"width": width}, SHARED: known}), 1, label=""),
                found.check(),
            ]
        )

    def state(self) -> Arrays:
        """Copy the current width too."""
        return super().state() | {"width": np.array(self.width)}

    def set_state(self, state: Arrays) -> None:
        """Take back what `state` returned."""
        super().set_state(state)
        self.width = float(state["width"])


def _minus_laplacian(sheet: Sheet) -> sparse.csr_array:
    """Return S, for which ``y S y`` adds up the squared differences between neighbours."""
    chains = []
    for length in sheet.shape:
        links = sparse.eye_array(length, k=1)
        if sheet.periodic:
            links = links + sparse.eye_array(length, k=1 - length)
        chains.append(laplacian(sparse.csr_array(links + links.T)))
    return sparse.csr_array(sparse.kronsum(chains[1], chains[0]))


@jit()
def _solve(
    rows: tuple[Array, Array, Array],
    diagonal: Array,
    origins: Array,
    width: Array,
    force: Array,
    activity: Array,
    coverage: Array,
    state: Array,
) -> None:
    """Solve eq 47 by conjugate gradients, for the change in Y, which is defined on a torus too.

    `rows` and `diagonal` are those of the sparse matrix that, times the width, is the tension.
    """
    cells = activity.size
    residual, direction, image = np.empty(cells), np.empty(cells), np.empty(cells)
    softness = np.empty(cells)
    for row in range(0 if np.isnan(coverage[0]) else 4):
        own, largest = state[row * cells : (row + 1) * cells], 1e-300
        for cell in range(cells):
            direction[cell] = own[cell] + origins[row, cell]
        _multiply(rows, width[0], direction, image)
        for cell in range(cells):
            residual[cell] = force[row * cells + cell] - image[cell]
            softness[cell] = 1 / (activity[cell] + width[0] * diagonal[cell])
            largest = max(largest, abs(residual[cell]))
        size = 0.0
        for cell in range(cells):
            residual[cell] /= largest  # or the squares of a faint z would vanish
            direction[cell] = softness[cell] * residual[cell]
            size += residual[cell] * direction[cell]
        enough = size * _RESIDUAL**2
        while size > enough:
            _multiply(rows, width[0], direction, image)
            curvature, left = 0.0, 0.0
            for cell in range(cells):
                image[cell] += activity[cell] * direction[cell]
                curvature += direction[cell] * image[cell]
            length = size / curvature
            for cell in range(cells):
                own[cell] += length * largest * direction[cell]
                residual[cell] -= length * image[cell]
                left += softness[cell] * residual[cell] ** 2
            for cell in range(cells):
                direction[cell] = softness[cell] * residual[cell] + left / size * direction[cell]
            size = left


@jit()
def _multiply(rows: tuple[Array, Array, Array], factor: float, values: Array, out: Array) -> None:
    starts, columns, entries = rows
    for row in range(out.size):
        total = 0.0
        for item in range(starts[row], starts[row + 1]):
            total += entries[item] * values[columns[item]]
        out[row] = factor * total
