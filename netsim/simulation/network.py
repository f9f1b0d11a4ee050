"""A Brian2 network that knows its engine and its seed."""

import os
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any

import brian2
import numpy as np

from netsim import display, internals
from netsim.arrays import Arrays
from netsim.checks import ENGINES, one_of, whole
from netsim.engine.brian.reading import Reader
from netsim.engine.brian.translation import Translation, slot_numbers
from netsim.engine.graph.buffers import Buffer
from netsim.engine.graph.step import Graph, Node
from netsim.engine.llvm.lowering import Tables
from netsim.engine.plan import Plan
from netsim.errors import ParameterError
from netsim.internals import descendants
from netsim.packages import require_jax
from netsim.simulation import storing
from netsim.simulation.batches.result import Batch
from netsim.simulation.batches.running import run_batch
from netsim.simulation.clocks import renew_default_step
from netsim.simulation.engines.collection import RareCollection
from netsim.simulation.engines.execution import Execution
from netsim.simulation.engines.fast import FastExecution
from netsim.simulation.engines.reading import Reading
from netsim.simulation.engines.reference import ReferenceExecution
from netsim.simulation.members import Members, listing
from netsim.simulation.parts import Part, require_runtime, seconds
from netsim.simulation.provisional import EarlyDraws
from netsim.simulation.randomness import Randomness, fresh_seed
from netsim.simulation.state import Mismatch, State, read_state, write_state
from netsim.simulation.variables import settle, watch


class Network(brian2.Network):
    """A ``brian2.Network`` of netsim's parts and any other Brian2 objects.

    ``network["name"]`` finds a member. `store` and `restore` work as in Brian2.

    Parameters
    ----------
    *members
        Populations, projections, monitors, your own groups and network operations.
    seed
        Source of all wiring, first values, stimuli and noise of the model. By default one is
        drawn from NumPy's global generator, which ``brian2.seed`` sets, and is kept in `seed`.
    engine
        ``"fast"`` runs compiled loops and structured operators on Brian2's arrays, as `plan` lists
        them; ``"brian"`` leaves every synapse to Brian2's code; ``"jax"`` runs on JAX's device,
        such as a GPU. It may change between runs.

    Examples
    --------
    >>> from netsim import Sheet
    >>> from populations import RatePopulation
    >>> v1 = RatePopulation(Sheet(2), tau=1 * brian2.ms)
    >>> v1.group.drive = 2
    >>> network = Network(v1, seed=1)
    >>> network.run(5 * brian2.ms)
    >>> v1.values().tolist()
    [2.0, 2.0, 2.0, 2.0]
    >>> print(network.plan())
    v1  compiled update
    """

    def __init__(self, *members: Any, seed: int | None = None, engine: str = "fast") -> None:
        self.engine = engine
        self._is_seeded = seed is not None
        self.randomness = Randomness(
            fresh_seed() if seed is None else whole("seed", seed, minimum=0)
        )
        self.members = Members()
        self._states: dict[str, State] = {}
        self._mismatch: Mismatch | None = None
        self.tables, self.reader = Tables(), Reader(self._key_of)
        self._execution: Execution | None = None
        self.programs: list[Any] = []  # that JAX has compiled
        self._labels: dict[str, str] = {}
        self._has_run, self._is_trying = False, False
        self._collection = RareCollection()
        super().__init__(name="network")
        self.add(*members)

    def __repr__(self) -> str:
        return f"<Network at {self.t}: {len(self.parts)} parts, {self.engine}, seed {self.seed}>"

    __str__ = __repr__

    def _repr_html_(self) -> str:
        return display.table(repr(self)[1:-1], ("member", "kind", ""), listing(self.members))

    @property
    def t_(self) -> float:
        """The time in seconds."""
        return float(self.__dict__["t_"])

    @t_.setter
    def t_(self, time: Any) -> None:
        self.__dict__["t_"] = float(np.asarray(time))  # after `stop`, Brian2 assigns a clock's view

    @property
    def engine(self) -> str:
        """The engine of the next run: ``"fast"``, ``"brian"`` or ``"jax"``."""
        return self._engine

    @engine.setter
    def engine(self, engine: str) -> None:
        self._engine = one_of("engine", engine, ENGINES)

    @property
    def seed(self) -> int:
        """The seed of all random streams."""
        return self.randomness.seed

    @seed.setter
    def seed(self, seed: int) -> None:
        raise ParameterError(
            f"The seed cannot become {seed!r}, since the model has been drawn from it. Build the "
            f"parts again, for Network(..., seed={seed!r})."
        )

    @property
    def parts(self) -> dict[str, Any]:
        """The populations, projections and rules, by name."""
        return {name: x for name, x in self.members.roster().items() if isinstance(x, Part)}

    def add(self, *members: Any) -> None:
        """Add parts or other Brian2 objects, or lists of them."""
        new = [item for item in dict.fromkeys(_flattened(members)) if item not in self.objects]
        names = set(self.parts)
        for part in (item for item in new if isinstance(item, Part)):
            if internals.owner(part) not in (None, self.id):
                raise ParameterError(
                    f"{part.name!r} already belongs to a network. Build new parts, or go on with "
                    "that network: its engine can be changed between runs."
                )
            if part.name in names:
                raise ParameterError(f"Two parts are named {part.name!r}. Give one another name=.")
            names.add(part.name)
        joining = (item for item in new if internals.owner(item) != self.id)
        early = EarlyDraws(dict.fromkeys(x for member in joining for x in descendants(member)))
        objection = early.objection()
        if objection and self._is_seeded:
            raise objection
        for member in (item for item in new if internals.owner(item) == self.id):
            internals.claim(member, None)  # or Brian2 would refuse one that was removed earlier
        super().add(*new)
        self.members.add(new)
        self.lend_streams()
        # Without a seed to follow, what the script has seen is as good as any other draw.
        if self._is_seeded or not (objection or early.seen):
            early.draw_again(self.generator)
        for part in self.parts.values():
            if part._host is None:
                part._host = self
                part.join(self)
            self._claim(part)
        early.keep()
        if self._mismatch is not None:
            self._mismatch.welcome(self.members)

    def remove(self, *members: Any) -> None:
        """Take members out of the network. A projection then no longer drives its target."""
        super().remove(*members)
        self.members.keep_only(self.objects)
        self.plan_anew()

    def was_removed(self, name: str) -> bool:
        """Say whether the part called `name` has been taken out of the network."""
        return name in self.members.removed

    def _claim(self, member: brian2.BrianObject) -> None:
        """Mark objects as the network's, or Brian2 warns about those that are only inspected."""
        for item in descendants(member):
            internals.claim(item, self.id)

    def generator(self, label: str) -> np.random.Generator:
        """Return this network's random stream called `label`, as far as it has been used."""
        return self.randomness.generator(label)

    def key(self, label: str) -> Buffer:
        """Return the key for the counter-based random numbers that are called `label`."""
        return self.randomness.key(label)

    def _key_of(self, member: brian2.BrianObject, place: str) -> Buffer:
        if member.name not in self._labels:
            self._labels = {item.name: label for label, item in self.members.labelled().items()}
        return self.key(f"{self._labels.get(member.name, member.name)} {place}")

    def lend_streams(self) -> None:
        """Have assignments such as ``group.v = "rand()"`` draw from this network's streams."""
        for label, item in self.members.labelled().items():
            if internals.holds_model_variables(item):
                watch(item).stream = partial(self.randomness.for_assignment, label)

    def prepare(self, parts: Iterable[Part] | None = None) -> None:
        """Let some parts, or all, give their steps their work. `run` calls this."""
        self._labels, parts = {}, list(self.parts.values() if parts is None else parts)
        for part in parts:
            renew_default_step(part.clock)
        for part in sorted(parts, key=lambda part: part.prepares_last):
            part.prepare(self)

    def run(self, duration: brian2.Quantity, **options: Any) -> None:
        """Advance by `duration`; `options` are those of ``brian2.Network.run``.

        Names in your own equations are looked up in ``namespace=``, or else among the caller's
        variables, as in Brian2.

        Raises
        ------
        DivergenceError
            If rates or weights grow without bound.
        """
        if not (isinstance(duration, brian2.Quantity) and float(duration) == 0):
            seconds("The duration", duration)
        if options.get("namespace") is None:
            options["namespace"] = brian2.get_local_namespace(options.pop("level", 0) + 1)
        self.require_saved_code()
        if float(duration) and not self._is_trying:
            self._has_run = True
            for item in (x for member in self.objects for x in descendants(member)):
                if internals.holds_model_variables(item):
                    settle(item)
        with self.randomness.running(lambda: self.t_):
            self._execute(duration, options)
        for part in self.parts.values():
            part.check()

    def run_batch(
        self,
        duration: brian2.Quantity,
        *,
        vary: Mapping[str, Any] | None = None,
        seeds: Iterable[int] | None = None,
        fresh_noise: bool = False,
        keep: Iterable[str] | Mapping[str, Any] | None = None,
        every: brian2.Quantity | None = None,
        until_steady: float | None = None,
        on_divergence: str = "warn",
        progress: bool = True,
        namespace: dict[str, Any] | None = None,
    ) -> Batch:
        """Run many members, each of which starts from the network as it is. It stays unchanged.

        A member equals the single run with its values and its seed. Monitors do not run.

        Parameters
        ----------
        duration
            Of each member's run.
        vary
            By name, such as ``"v1.drive"``, a value or a row of values for each member. A name may
            be a variable of cells or synapses, a constant in their equations, or a setting such as
            ``"lgn.activity"``.
        seeds
            One for each member. If the network has not run, each also draws its own wiring and
            first values, as ``Network(..., seed=)`` would.
        fresh_noise
            Whether each member has noise and random patterns of its own, as repeated trials do.
            Without this or `seeds`, all have the network's.
        keep
            The names of the variables to return, by default every population's ``rate``. A
            dictionary gives the indices to keep of each.
        every
            The time between samples. By default only the last values are kept.
        until_steady
            A member stops once all its variables are within this share of their steady values.
        on_divergence
            With ``"warn"``, a member that diverges gives NaN and the others go on. With
            ``"raise"`` it ends the batch in a `DivergenceError`.
        progress
            Whether a terminal or a notebook shows a bar for a long batch.
        namespace
            As for `run`.

        Examples
        --------
        >>> from netsim import Sheet
        >>> from populations import RatePopulation
        >>> network = Network(RatePopulation(Sheet(1, 2), tau=1 * brian2.ms, threshold=1))
        >>> network.run_batch(5 * brian2.ms, vary={"v1.drive": [0, 2, 5]})["v1.rate"].tolist()
        [[0.0, 0.0], [1.0, 1.0], [4.0, 4.0]]
        """
        length = seconds("The duration", duration)
        names = brian2.get_local_namespace(1) if namespace is None else namespace
        return run_batch(
            self,
            length,
            vary=vary,
            seeds=seeds,
            fresh_noise=fresh_noise,
            keep=keep,
            every=every,
            until_steady=until_steady,
            on_divergence=on_divergence,
            progress=progress,
            namespace=names,
        )

    def as_function(
        self,
        duration: brian2.Quantity,
        *,
        inputs: Iterable[str] = (),
        keep: Iterable[str] | Mapping[str, Any] | None = None,
        every: brian2.Quantity | None = None,
        until_steady: float | None = None,
        namespace: dict[str, Any] | None = None,
    ) -> Callable[..., dict[str, Any]]:
        """Return a run from the present state as a pure function. It needs JAX, and rate cells.

        The function takes a dictionary with values for some of the `inputs`, in SI units, and
        returns one with the kept variables. ``jax.grad``, ``vmap`` and ``jit`` accept it. A run
        that diverges gives NaN.

        Parameters
        ----------
        duration, keep, every, namespace
            As for `run_batch`.
        inputs
            The names of variables and constants.
        until_steady
            If given, the function returns the steady state, to within this share; or NaN, if that
            is not reached within `duration`. Its derivative needs no memory for the way there.
        """
        require_jax("as_function")
        from netsim.simulation.functions import Function

        names = brian2.get_local_namespace(1) if namespace is None else namespace
        return Function(
            self, seconds("The duration", duration), inputs, keep, every, until_steady, names
        )

    @property
    def device(self) -> str:
        """What the engine computes on: ``"cpu"``, or for JAX perhaps a GPU's name."""
        if self.engine != "jax":
            return "cpu"
        require_jax('engine="jax"')
        from netsim.engine.jax.program import device_name

        return device_name()

    @property
    def is_fresh(self) -> bool:
        """Whether the network has never run."""
        return not (self._has_run or self.t_)

    @contextmanager
    def staying_fresh(self) -> Iterator[None]:
        """Surround a run that will be undone."""
        self._is_trying = True
        try:
            yield
        finally:
            self._is_trying = False

    def checked_graph(self, namespace: dict[str, Any], engine: str | None = None) -> Graph:
        """Do all that comes before the first step of a run, and return the declared graph."""
        self.require_saved_code()
        own, self.engine = self.engine, engine or self.engine
        try:
            _execution_type(self.engine)
            with self.randomness.running(lambda: self.t_):
                graph = self._execute(0 * brian2.second, {"namespace": namespace}, Reading).declared
        finally:
            self.engine = own
        assert graph is not None
        return graph

    def plan(self, namespace: dict[str, Any] | None = None) -> Plan:
        """Say how each part will run, and why no faster way is proved to be right.

        `namespace` is as for `run`.
        """
        if self._execution is not None:
            return self._execution.plan()
        names = brian2.get_local_namespace(1) if namespace is None else namespace
        return self._execute(0 * brian2.second, {"namespace": names}).plan()

    def plan_anew(self) -> None:
        """Have a run that is in progress prepared and planned again, before its next task."""
        if self._execution is not None:
            self._execution.outdated = True

    def next_time(self, member: brian2.BrianObject) -> float:
        """Return the time in seconds from which a member is still to run."""
        now = self.t_
        passed = self._execution is not None and self._execution.has_passed(member)
        return now + float(member.clock.dt_) if passed else now

    def graph(
        self, namespace: dict[str, Any] | None = None, *, parts: Sequence[Part] | None = None
    ) -> Graph:
        """Return one time step as the `parts` declare it, before any shortcut; by default all."""
        if self._execution is not None and self._execution.declared is not None:
            return self._execution.declared
        self._execution = Reading(self, self.reader, {})
        try:
            self.prepare(parts)
        finally:
            self._execution = None
        own = None if parts is None else {item for part in parts for item in descendants(part)}
        members = [item for item in self.scheduled() if own is None or item in own]
        return Translation(members, self.schedule, (), self.reader, namespace or {}).graph

    def writers(self, buffers: Collection[Buffer], allowed: Collection[str] = ()) -> list[Node]:
        """Return what may write to `buffers` in a run, beside the objects named in `allowed`."""
        return (self._execution or self.graph()).writers(buffers, allowed)

    def _execute(
        self,
        duration: brian2.Quantity,
        options: dict[str, Any],
        kind: type[Execution] | None = None,
    ) -> Execution:
        require_runtime()
        if self._execution is not None:
            raise ParameterError("The network is running, and cannot start a run from within it.")
        self._execution = execution = (kind or _execution_type(self.engine))(
            self, self.reader, options
        )
        try:
            execution.prepare()
            with (
                self.randomness.lent_to_python(),
                _interruptible(),
                self._collection.during_a_run(),
                np.errstate(over="ignore", invalid="ignore"),  # parts report that as divergence
                execution.going(),
            ):
                execution.run(duration)
        finally:
            self._execution = None
        return execution

    @property
    def sorted_objects(self) -> list[Any]:
        """The members and all that they contain, in the order of the schedule."""
        stand_ins = None if self._execution is None else self._execution.stand_ins()
        return self.scheduled() if stand_ins is None else stand_ins

    def scheduled(self) -> list[Any]:
        """Return the members and all that they contain, in the order of the schedule."""
        places = slot_numbers(self.schedule)  # Brian2's own sorting looks the schedule up thrice
        found = {item for member in self.objects for item in descendants(member)}
        return sorted(found, key=lambda item: (places[item.when], item.order, item.name))

    def before_run(self, run_namespace: dict[str, Any]) -> None:
        """Make Brian2's checks, and plan the run. Brian2 calls this."""
        checks = super().before_run
        if self._execution is None:
            checks(run_namespace)
        else:
            self._execution.begin(lambda: checks(run_namespace))

    def state(self, *, parts: Iterable[Part] | None = None) -> State:
        """Copy all that the network needs to go on, as named arrays.

        That is the time, the random streams, and each member's variables, settings and stimulus.
        Code, such as equations and Python functions, is noted by a fingerprint. If `parts` are
        given, other members are left out.
        """
        if self._execution is not None:  # make Brian2's objects true for the moment
            self._execution.give_up_plan()
        state = read_state(self, parts)
        state |= self.randomness.state()
        return state

    def set_state(self, state: Arrays, *, known: Callable[[], Iterable[Any]] = tuple) -> None:
        """Take over the `state` of this network, or of one that was built in the same way.

        If the other network had other code, this one can be inspected, but refuses to run: see
        `accept_changes`. `known` lists functions that the state's stimuli may have used.
        """
        self._make_way("set_state")
        state = State(state)
        if "_streams" in state:
            self.randomness.set_state(state)
        self._mismatch = write_state(self, state, known)
        for member in self.objects:
            self._claim(member)

    @contextmanager
    def unchanged(self, *, parts: Iterable[Part] | None = None) -> Iterator[State]:
        """Put the network, or some `parts`, back when the block ends. The block gets that state."""
        state = self.state(parts=parts)
        try:
            yield state
        finally:
            mismatch = self._mismatch
            self.set_state(state)
            self._mismatch = mismatch

    def changes(self) -> list[str]:
        """Say how the model whose state this network took over differs from the present one."""
        return [] if self._mismatch is None else self._mismatch.remaining(self.members)

    def accept_changes(self) -> None:
        """Let the network run on from a saved state, although its code is not the saved one's."""
        self._mismatch = None

    def require_saved_code(self) -> None:
        """Refuse to go on from a state that belongs to other code."""
        if changes := self.changes():
            raise ParameterError(
                f"The saved model {changes[0]}, so this one would not go on as it did. Restore the "
                "code, or add what is missing. To go on with the model as it is now, call "
                "network.accept_changes()."
            )
        self._mismatch = None

    def store(self, name: str = "default", filename: str | os.PathLike[str] | None = None) -> None:
        """Remember the `state` under `name`: in memory, or in an HDF5 file beside any others."""
        state = storing.marked(self.state(), self.members)
        if filename is None:
            self._states[name] = state
        else:
            storing.write_stored(filename, name, state)

    def restore(
        self,
        name: str = "default",
        filename: str | os.PathLike[str] | None = None,
        restore_random_state: bool = False,
    ) -> None:
        """Go back to a stored state. Random streams go back only if that is asked for.

        As in Brian2, code, namespaces, the schedule and ``active`` stay as they are.
        """
        self._make_way("restore")
        if filename is not None and storing.is_brians(filename):
            super().restore(name, filename, restore_random_state)
            return
        states = self._states if filename is None else storing.read_stored(filename)
        state, mismatch = storing.recalled(states, name, self.members), self._mismatch
        self.set_state(state.only(lambda key: restore_random_state or key != "_streams"))
        self._mismatch = self._mismatch or mismatch

    def _make_way(self, method: str) -> None:
        if self._execution is not None:
            raise ParameterError(f"{method} cannot be called during a run. Call stop() first.")
        self.tables.doubt()


def _execution_type(engine: str) -> type[Execution]:
    if engine != "jax":
        return FastExecution if engine == "fast" else ReferenceExecution
    require_jax('engine="jax"')
    from netsim.simulation.engines.with_jax import JaxExecution

    return JaxExecution


def _flattened(members: Iterable[Any]) -> Iterator[brian2.BrianObject]:
    for member in members:
        if isinstance(member, brian2.BrianObject):
            yield member
        elif isinstance(member, Iterable) and not isinstance(member, str):
            yield from _flattened(member.values() if isinstance(member, Mapping) else member)
        else:
            raise TypeError(f"A network holds parts and Brian2 objects, but got {member!r}.")


@contextmanager
def _interruptible() -> Iterator[None]:
    """Let Ctrl-C raise. Brian2 would end the run, and the script go on as if it had finished."""
    preference = "core.stop_on_keyboard_interrupt"
    stops, brian2.prefs[preference] = brian2.prefs[preference], False
    try:
        yield
    finally:
        brian2.prefs[preference] = stops
