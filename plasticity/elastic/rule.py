"""The elastic net: a soft competition for each stimulus, a Hebbian step, and smoothing."""

from collections.abc import Callable
from typing import Any

import brian2
import numpy as np

from netsim.arrays import Array
from netsim.checks import between, finite, optional, positive, whole
from netsim.engine.graph.buffers import Buffer
from netsim.engine.graph.operations import Check, Map, Operation
from netsim.engine.graph.programs import OWN, SHARED, stated
from netsim.errors import DivergenceError, ParameterError
from netsim.internals import rewire
from netsim.machine import require_memory
from netsim.simulation.context import Context
from netsim.simulation.parts import Work, buffer
from netsim.simulation.settings import Setting
from plasticity.elastic.competition import Geometry
from plasticity.elastic.descent import Descent, check_sheet, check_step
from plasticity.elastic.drawing import drawing
from plasticity.elastic.pulling import stacking, unstacking
from plasticity.elastic.stimuli import Ensemble, StimulusSet
from plasticity.rule import Rule
from populations.cells.features import FEATURES, FeaturePopulation

_STIMULUS_VARIABLES = ("p_x", "p_y", "s_real", "s_imag")
_BYTES_PER_SYNAPSE = 120  # two indices, and the temporaries of Brian2's generated code

# The factor exp(-|s|**2 / (2 width**2)) is left out of the excitation, since it cancels.
_SYNAPSES = """
    raw_x = p_x_pre - x_post - u_x_post : 1
    raw_y = p_y_pre - y_post - u_y_post : 1
    offset_x = raw_x - length_x * floor(raw_x / length_x + 0.5) : 1
    offset_y = raw_y - length_y * floor(raw_y / length_y + 0.5) : 1
    fit_real = z_real_post * (2 * s_real_pre - z_real_post) : 1
    fit_imag = z_imag_post * (2 * s_imag_pre - z_imag_post) : 1
    excitation = exp((fit_real + fit_imag - offset_x**2 - offset_y**2) / (2 * width**2)) : 1
    total_pre = excitation : 1 (summed)
    activity = excitation / total_pre * N_post / N_pre : 1
    u_x_pull_post = activity * offset_x : 1 (summed)
    u_y_pull_post = activity * offset_y : 1 (summed)
    z_real_pull_post = activity * (s_real_pre - z_real_post) : 1 (summed)
    z_imag_pull_post = activity * (s_imag_pre - z_imag_post) : 1 (summed)
"""


class FeatureRule(Rule):
    """What the rules that move the preferences of a `FeaturePopulation` share."""

    tolerance = Setting(between(1e-16, 1e-3))

    def __init__(self, population: FeaturePopulation, tolerance: float, **options: Any) -> None:
        if not isinstance(population, FeaturePopulation):
            raise ParameterError(
                f"{type(self).__name__} acts on a FeaturePopulation, but got {population!r}."
            )
        super().__init__(**options)
        self.population, self.tolerance = population, tolerance
        self._geometry = Geometry(population.sheet, population.spacing)

    def _attach(self) -> None:
        """Become a Brian2 object. This follows the checks: Brian2 warns of discarded ones."""
        self.place(f"{self.population.name}_rule", self.population.clock)
        self.add_dependency(self.population)

    def learned(self) -> list[Array]:
        """Return the population's u_x, u_y, z_real and z_imag."""
        return [variable.values for variable in self._variables()]

    def _variables(self) -> list[Buffer]:
        return [buffer(self.population.group, feature) for feature in FEATURES]

    def written(self) -> list[Any]:
        """List the cells, and any groups of the rule's own."""
        own = (
            member for member in self.contained_objects if isinstance(member, brian2.NeuronGroup)
        )
        return [self.population.group, *own]

    def _read(self) -> Array:
        state = np.array(self.learned())
        if not np.isfinite(state).all():
            raise ParameterError(f"{self.population.name!r} holds NaN or infinity. Set z and u.")
        return state

    def _requiring_numbers(self) -> Operation:
        """Return what refuses a state that `_read` would."""
        line = f"_cond = not abs({' + '.join(FEATURES)}) < inf"
        test = stated([line], {OWN: dict(zip(FEATURES, self._variables(), strict=True))})
        return Check(test, self.population.size, self._read, label="")

    def prepare(self, network: Context) -> None:
        """Schedule the learning steps."""
        if network.parts.get(self.population.name) is not self.population:
            raise ParameterError(
                f"{self.name!r} acts on {self.population.name!r}, which is not in the network. "
                "Add it."
            )
        super().prepare(network)


def _not_negative(name: str, value: Any) -> float:
    if (number := finite(name, value)) < 0:
        raise ParameterError(f"{name} is {number:g}, but must be 0 or more.")
    return number


def _stimuli(name: str, stimuli: Any) -> Ensemble | StimulusSet:
    if not isinstance(stimuli, Ensemble | StimulusSet):
        raise ParameterError(f"{name} is {stimuli!r}. Give an Ensemble or a StimulusSet.")
    return stimuli


class ElasticRule(FeatureRule):
    """Gradient descent on the elastic net's energy (Keil and Wolf 2011, eqs 1, 3 and 4).

    A stimulus at position p with complex orientation s gives each cell an activity e that is
    proportional to ``exp(-(|p - x - u|**2 + |s - z|**2) / (2 width**2))`` and adds up to 1. Then::

        dz/dt = <(s - z) e> + stiffness laplacian(z)
        du/dt = <(p - x - u) e> + retinotopy_stiffness laplacian(u)

    Add the rule to the network beside its population, whose sheet must be periodic. All
    parameters but `form` and `stimuli_per_step` are attributes that may change between runs.

    Parameters
    ----------
    population
        The cells.
    width
        sigma, in the unit of the population's spacing.
    stiffness, retinotopy_stiffness
        eta and eta_r. If the second is None, u stays as it is.
    time_step
        The model's time that passes in one learning step.
    stimuli
        An `Ensemble`, by default the circular one, or a frozen `StimulusSet`.
    form
        ``"averaged"`` takes the mean over all of `stimuli`, and halves a step that would raise
        the energy. ``"online"`` draws `stimuli_per_step` of them anew at each step.
    tolerance
        The share of a stimulus's activity, held by distant cells, that the fast engine may leave
        out. At 1e-15 the engines agree to rounding.
    every, name
        As for `Rule`.

    Attributes
    ----------
    shown : brian2.NeuronGroup or None
        In the online form, the stimuli of the last step: ``p_x``, ``p_y``, ``s_real``, ``s_imag``.
        Their Hebbian terms are the population's variables ``z_real_pull``, ``u_x_pull`` and so on.
    synapses : brian2.Synapses or None
        From each of those to each cell, once the ``brian`` engine has needed them.

    Examples
    --------
    >>> from brian2 import ms
    >>> from netsim import Network, Sheet
    >>> from populations import FeaturePopulation
    >>> v1 = FeaturePopulation(Sheet(12, periodic=True), spacing=0.5)
    >>> v1.z = 0.1 * np.exp(2j * np.pi * np.arange(144) / 12)
    >>> rule = ElasticRule(v1, width=0.5, stiffness=0.01, time_step=0.1)
    >>> before = rule.energy()
    >>> Network(v1, rule).run(3 * ms)
    >>> bool(rule.energy() < before)
    True
    """

    width = Setting(positive)
    stiffness = Setting(positive)
    retinotopy_stiffness = Setting(optional(_not_negative))
    time_step = Setting(positive)
    stimuli = Setting(_stimuli)

    def __init__(
        self,
        population: FeaturePopulation,
        width: float,
        stiffness: float,
        *,
        retinotopy_stiffness: float | None = None,
        time_step: float = 1.0,
        stimuli: Ensemble | StimulusSet | None = None,
        form: str = "averaged",
        stimuli_per_step: int | None = None,
        tolerance: float = 1e-6,
        every: int | None = None,
        name: str | None = None,
    ) -> None:
        super().__init__(population, tolerance, form=form, every=every, name=name)
        self.width, self.stiffness, self.time_step = width, stiffness, time_step
        self.retinotopy_stiffness = retinotopy_stiffness
        self.stimuli = Ensemble() if stimuli is None else stimuli
        if (stimuli_per_step is None) == (form == "online"):
            raise ParameterError(
                f"stimuli_per_step is {stimuli_per_step}, but the online form needs it and the "
                f"averaged form takes none. This rule is {form}."
            )
        self._count = 0 if stimuli_per_step is None else whole("stimuli_per_step", stimuli_per_step)
        self.shown: brian2.NeuronGroup | None = None
        self.synapses: brian2.Synapses | None = None
        self._sums: list[Callable[[], None]] = []
        self._plain = False
        self._kept: tuple[tuple[Any, ...], Descent] | None = None
        self._checked_step()
        self._attach()
        if self._count:
            self._add_stimulus_group()

    def _add_stimulus_group(self) -> None:
        require_memory(300 * self._count, f"{self._count:,} stimuli in a step", "Use fewer.")
        equations = "\n".join(f"{name} : 1" for name in (*_STIMULUS_VARIABLES, "total"))
        self.shown = brian2.NeuronGroup(
            self._count, equations, clock=self.clock, name=f"{self.name}_stimuli"
        )
        self.contained_objects.append(self.shown)
        for feature in FEATURES:
            self.population.add_input(f"{feature}_pull", summed=False)

    def _descent(self) -> Descent:
        """Return the dynamics for the attributes as they stand."""
        width, soft = self.width, self.retinotopy_stiffness
        settings = (self.stimuli, width, self.stiffness, soft, self.tolerance, self._plain)
        if self._kept is None or self._kept[0] != settings:
            check_sheet(self._geometry, width)
            self._kept = settings, Descent(self._geometry, *settings)
        return self._kept[1]

    def _checked_step(self) -> float:
        step, peak_rate = self.time_step, self._descent().peak_rate
        variable = self.retinotopy_stiffness is not None
        check_step(step, peak_rate, self.population.size, self._count, variable=variable)
        return step

    def energy(self) -> float:
        """Return F (eq 1) over all of `stimuli`, for a unit of area and counted from z = u = 0."""
        return self._descent().energy(self._read())

    def velocity(self) -> tuple[Array, Array]:
        """Return dz/dt and ``d(u_x + i u_y)/dt``, averaged over all of `stimuli`."""
        u_x, u_y, real, imaginary = self._descent().velocity(self._read())
        return real + 1j * imaginary, u_x + 1j * u_y

    def join(self, network: Context) -> None:
        """Follow the network's engine from the start, in `energy` too."""
        self._plain = network.engine == "brian"

    def prepare(self, network: Context) -> None:
        """Build the synapses if Brian2 is to do the sums, and schedule the learning steps."""
        self._plain = network.engine == "brian"
        if self.learning and self.uses_brian(network) and self.synapses is None:
            self._connect()
        if self.synapses is not None:
            self.synapses.namespace["width"] = float(self.width)
        super().prepare(network)

    def _connect(self) -> None:
        count = self._count * self.population.size
        require_memory(
            count * _BYTES_PER_SYNAPSE,
            f"Connecting each stimulus to each cell, by {count:,} synapses,",
            "Use the fast engine, a smaller sheet, or fewer stimuli in a shorter step.",
        )
        self.synapses = synapses = brian2.Synapses(
            self.shown,
            self.population.group,
            _SYNAPSES,
            clock=self.clock,
            namespace=dict(zip(("length_x", "length_y"), self._geometry.lengths, strict=True)),
            name=f"{self.name}_synapses",
        )
        self.adopt(synapses)
        stimuli, cells = np.divmod(np.arange(count, dtype=np.int32), self.population.size)
        rewire(synapses, count, [(stimuli, cells)])
        names = ("total_pre", *(f"{feature}_pull_post" for feature in FEATURES))
        self._sums = [self.on_demand(synapses.summed_updaters[name]) for name in names]

    def learner(self, network: Context) -> Callable[[], None]:
        """Return one step of eqs 3 and 4."""
        step, descent = self._checked_step(), self._descent()
        features, found = self._variables(), descent.competition
        if self.form == "averaged":
            return Work([self._requiring_numbers(), *descent.descending(features, step)])
        shown = [buffer(self.shown, name) for name in _STIMULUS_VARIABLES]
        pulls = [buffer(self.population.group, f"{feature}_pull") for feature in FEATURES]
        work = Work([self._requiring_numbers(), stacking(features, found.state)])
        work += drawing(self.stimuli, self._geometry, shown, network, self)
        if self._plain:
            clearing = stated(["coverage = 0"], {SHARED: {"coverage": found.coverage}})
            work += [*self._sums, stacking(pulls, found.force), Map(clearing, 0, label="")]
        else:
            work += [found.by_tiles(shown), found.check()]
            work.append(unstacking(found.force, pulls, found.coverage))

        def report() -> None:
            raise self.diverged()

        return Work([*work, *descent.following(features, shown, step, report)])

    def diverged(self) -> DivergenceError:
        """Make the error for preferences that have run away."""
        return DivergenceError(
            f"The elastic net {self.name!r} diverged, with a time_step of {self.time_step:g}. "
            "Shorten it, or show more stimuli in each step."
        )
