"""The bases of all learning rules: when they learn, how they pause, and what runs them."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

import brian2

from netsim import internals
from netsim.arrays import Array
from netsim.checks import one_of, optional, whole
from netsim.engine.graph.buffers import Buffer
from netsim.engine.graph.operations import Call, Check, Operation
from netsim.engine.graph.programs import OWN, stated
from netsim.errors import DivergenceError, ParameterError
from netsim.fingerprints import is_ours
from netsim.simulation.context import Context
from netsim.simulation.parts import Held, Step, Work, buffer, checked_name, view
from netsim.simulation.settings import Setting
from populations.cells.input_sheet import InputSheet
from populations.cells.population import STEPS_BETWEEN_CHECKS
from populations.projections.learning import Plastic
from populations.projections.projection import Projection

FORMS = ("online", "averaged")

WEIGHT_LIMIT = 1e6
"""A weight beyond this counts as diverged."""


class Rule(Plastic, ABC):
    """Something that learns at the end of a time step.

    A subclass calls `place` once, and defines `learner` and `learned`. Unless it also defines
    `written`, the plan allows for its learner to write anything.

    Parameters
    ----------
    form
        ``"online"`` learns from the activity of the moment. ``"averaged"`` takes, at each learning
        step, the mean of that change over all patterns.
    every
        Time steps from one learning step to the next. By default the rule learns on the last step
        of each LGN pattern, or on every step if there is no LGN.
    name
        Unique within a network; by default ``<what it acts on>_rule``.
    """

    every = Setting(optional(whole))

    prepares_last = True

    is_continuous = False
    """Whether the rule has work in each time step, and gives the rest a stride of its own."""

    def __init__(
        self, *, form: str = "online", every: int | None = None, name: str | None = None
    ) -> None:
        self.form = one_of("form", form, FORMS)
        self.every = every
        self._chosen_name = None if name is None else checked_name(name)
        self._step: Step | None = None
        self._runners: list[brian2.CodeRunner] = []

    def __repr__(self) -> str:
        return f"<{type(self).__name__}, {self.form}{', frozen' if self.frozen else ''}>"

    def place(self, name: str, clock: brian2.Clock) -> None:
        """Take a default name and the clock to learn by, unless that has been done."""
        if self._step is None:
            super().__init__(self._chosen_name or name, clock)
            self._step = Step(f"{self.name}_step", clock, "end", order=-2)
            self.contained_objects.append(self._step)

    @abstractmethod
    def learner(self, network: Context) -> Callable[[], object]:
        """Return the function that does one learning step. It is asked for before each run."""

    @abstractmethod
    def learned(self) -> Iterable[Array]:
        """Return the arrays that the rule changes, to be checked for divergence."""

    def uses_brian(self, network: Context) -> bool:
        """Say whether the coming run needs the code that was passed to `on_demand`."""
        return self.form == "online" and network.engine == "brian"

    def on_demand(self, runner: brian2.CodeRunner) -> Callable[[], None]:
        """Take Brian2 code out of the schedule, and return the function that runs it.

        A learning step needs its sums and updates in its own order, and only when it is due.
        """
        self._runners.append(runner)
        return Held(runner)

    def written(self) -> list[Any] | None:
        """List what `learner` writes to, beside its Brian2 code, as for `declare`; or None."""
        return None

    @property
    def learning(self) -> bool:
        """Whether the rule will act in the next run."""
        return bool(self.active and not self.frozen)

    def prepare(self, network: Context) -> None:
        """Schedule the learning steps."""
        assert self._step is not None
        for runner in self._runners:
            runner.active = self.learning and self.uses_brian(network)
        work = None
        if self.learning:
            learn = self.learner(network)
            work = Work([*(learn if isinstance(learn, Work) else [learn]), *self._checks()])
        first, every = (0, 1) if work is None else self.rhythm(network)
        every = 1 if self.is_continuous else every
        # A promise does not pass to a user's subclass that learns in its own way.
        ways = (getattr(self, name, self.learner) for name in ("learner", "change"))
        known = all(map(is_ours, ways)) or not is_ours(self.written)
        self._step.use(work, writes=self.written() if known else None, every=every, first=first - 1)
        if self.form == "averaged":  # most of a step is then matrix products
            calls = self._step.work
            calls[:] = (replace(x, uses_blas=True) if isinstance(x, Call) else x for x in calls)

    def _checks(self) -> list[Operation]:
        """Return what looks for divergence now and then."""
        report, stride = self._check_learned, STEPS_BETWEEN_CHECKS
        if not (is_ours(self.learned) and (variables := self._variables())):
            return [Call(report, frozenset(), stride=stride, label="")]
        lines = [f"_cond = not abs(w) < {WEIGHT_LIMIT}"]
        tests = ((stated(lines, {OWN: {"w": x}}), x.values.size) for x in variables)
        return [Check(*test, report, stride=stride, label="") for test in tests]

    def _variables(self) -> list[Buffer]:
        """Return the buffers of what a built-in `learned` gives, for a compiled check."""
        return []

    def rhythm(self, network: Context) -> tuple[int, int]:
        """Return the time step from which to count, and the steps between learning steps."""
        if self.every is not None:
            return 0, self.every
        rhythms = {
            (lgn.first_step(self.clock), round(lgn.hold * lgn.clock.dt_ / self.clock.dt_, 6))
            for lgn in network.parts.values()
            if isinstance(lgn, InputSheet)
        }
        first, every = rhythms.pop() if rhythms else (0, 1)
        if rhythms or every % 1 or not every:
            raise ParameterError(
                f"{self.name!r} cannot tell when a pattern ends: every LGN must hold its patterns "
                f"for the same whole number of the rule's steps of {self.clock.dt_ * 1e3:g} ms. "
                "Change hold or dt, or give the rule every=."
            )
        return first, int(every)

    def check(self) -> None:
        """Check the outcome of a run, and free what only the run needed."""
        if self._step is not None and self._step.active:
            self._step.use(None)
            self._check_learned()

    def _check_learned(self) -> None:
        for values in self.learned():
            if not (values.max() < WEIGHT_LIMIT and values.min() > -WEIGHT_LIMIT):
                raise self.diverged()

    def diverged(self) -> DivergenceError:
        """Make the error for values that have run away."""
        rate = getattr(self, "learning_rate", None)
        return DivergenceError(
            f"Learning diverged: under {self.name!r}, values passed {WEIGHT_LIMIT:g} by "
            f"{float(self.clock.t_[:]) * 1e3:g} ms. Lower the learning rate"
            f"{'' if rate is None else f' from {rate:g}'}, or bound the weights."
        )


class SynapticRule(Rule):
    """A rule for the weights of one or more projections that end on one population.

    Attributes
    ----------
    projections : list of Projection
        Those that were given this rule.
    """

    stores_by_offset = False
    """Whether, on a torus, the synapses should be laid out for `netsim.weights.by_offset`."""

    def __init__(
        self, *, form: str = "online", every: int | None = None, name: str | None = None
    ) -> None:
        super().__init__(form=form, every=every, name=name)
        self.projections: list[Projection] = []

    @property
    def running(self) -> list[Projection]:
        """The projections that are switched on and in the network. Only they learn."""
        on, host = [item for item in self.projections if item.running], self._host
        return on if host is None else [item for item in on if not host.was_removed(item.name)]

    @property
    def learning(self) -> bool:
        """Whether the rule will act in the next run."""
        return super().learning and bool(self.running)

    def synapse_code(self, projection: Projection) -> dict[str, str]:
        """Return what the rule adds to the synapses: ``model``, ``on_pre`` or ``on_post``."""
        return {}

    def attach(self, projection: Projection) -> None:
        """Take charge of a projection. The first one brings the rule into its network."""
        if not self.projections:
            self.place(f"{projection.name}_rule", projection.clock)
            projection.contained_objects.append(self)
        elif projection.target is not (target := self.projections[0].target):
            raise ParameterError(
                f"{self.name!r} already acts on the inputs of another population, {target.name!r}. "
                f"Make a new rule for {projection.name!r}."
            )
        self.projections.append(projection)

    def prepare(self, network: Context) -> None:
        """Schedule the learning steps, and switch the rule's responses to spikes."""
        parts = network.parts
        for projection in self.projections:
            if projection in self.running and parts.get(projection.name) is not projection:
                raise ParameterError(
                    f"{self.name!r} acts on {projection.name!r}, which is not in the network. "
                    "Add it."
                )
            for name, pathway in internals.pathways(projection.synapses).items():
                if name.endswith("_rule"):
                    pathway.active = self.learning and projection in self.running
                    if not pathway.active:  # or they would arrive whenever learning resumes
                        internals.set_in_flight(pathway, [])
        super().prepare(network)

    def _variables(self) -> list[Buffer]:
        return [buffer(projection.synapses, "w") for projection in self.projections]

    def written(self) -> list[Any]:
        """List each projection's weights."""
        return [(projection.synapses, "w") for projection in self.projections]

    def learned(self) -> list[Array]:
        """Return each projection's weights."""
        return [view(projection.synapses, "w") for projection in self.projections]
