"""A Brian2 network that knows its engine and its seed."""

import gc
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import brian2
import numpy as np

from netsim import display
from netsim.arrays import Arrays, prefixed, under
from netsim.checks import ENGINES, one_of, whole
from netsim.engine import internals
from netsim.engine.crew import Crew
from netsim.engine.plan import Plan
from netsim.engine.planner import Planner, Tables
from netsim.engine.survey import Survey, descendants
from netsim.errors import NetsimError, ParameterError
from netsim.simulation.members import (
    OWN,
    brian_state,
    inner_last,
    is_added_code,
    listing,
    role,
    roster,
    set_brian_state,
    switches,
)
from netsim.simulation.parts import Part, from_json, json_array, require_runtime, seconds
from netsim.simulation.playing import Playing
from netsim.simulation.randomness import Randomness
from netsim.simulation.storing import KEEPER, bring_back, keeper, snapshot

_RUNS_BETWEEN_COLLECTIONS, _SECONDS_BETWEEN_COLLECTIONS = 20, 2.0


class Network(brian2.Network):
    """A ``brian2.Network`` of netsim's parts and any other Brian2 objects.

    ``network["name"]`` finds a member. `store` and `restore` work as in Brian2.

    Parameters
    ----------
    *members
        Populations, projections, monitors, your own groups and network operations.
    seed
        Source of every random stream, ``rand()`` in Brian2 code included. By default a fresh
        one is drawn and kept in `seed`.
    engine
        ``"fast"`` runs compiled loops and structured operators on Brian2's arrays, as `plan` lists
        them; ``"brian"`` leaves every synapse to Brian2's code. It may change between runs.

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

    t_: float

    def __init__(self, *members: Any, seed: int | None = None, engine: str = "fast") -> None:
        self.engine = engine
        drawn = int(np.random.default_rng().integers(2**32))
        self.seed = drawn if seed is None else whole("seed", seed, minimum=0)
        self._random = Randomness()
        self._tables = Tables()
        self._playing: Playing | None = None
        self._preparing = False
        self._batons: list[Any] | None = None
        self._added: dict[int, brian2.BrianObject] = {}  # Brian2's own set has no order
        self._joined: set[str] = set()
        self._runs, self._busy = 0, np.inf  # both since the last full collection
        super().__init__(name="network")
        self.add(*members)

    def __repr__(self) -> str:
        return f"<Network at {self.t}: {len(self.parts)} parts, {self.engine}, seed {self.seed}>"

    __str__ = __repr__

    def _repr_html_(self) -> str:
        return display.table(repr(self)[1:-1], ("member", "kind", ""), listing(self._members()))

    @property
    def engine(self) -> str:
        """The engine of the next run: ``"fast"`` or ``"brian"``."""
        return self._engine

    @engine.setter
    def engine(self, engine: str) -> None:
        self._engine = one_of("engine", engine, ENGINES)

    @property
    def parts(self) -> dict[str, Any]:
        """The populations, projections and rules, by name."""
        found = {member.name: member for member in self.sorted_objects if isinstance(member, Part)}
        return dict(sorted(found.items()))

    def add(self, *members: Any) -> None:
        """Add parts or other Brian2 objects."""
        for member in members:
            if isinstance(member, Part):
                if member in self.objects:
                    continue
                if internals.owner(member) not in (None, self.id):
                    raise ParameterError(
                        f"{member.name!r} already belongs to a network. Build new parts, or go "
                        "on with that network: its engine can be changed between runs."
                    )
                if member.name in self.parts:
                    raise ParameterError(
                        f"Two parts are named {member.name!r}. Give one another name=."
                    )
            super().add(member)
            if isinstance(member, brian2.BrianObject):
                self._added[id(member)] = member
        for name, part in self.parts.items():
            if name not in self._joined:
                self._joined.add(name)
                part._host = self
                part.join(self)
                _claim(part, self)

    def generator(self, label: str) -> np.random.Generator:
        """Return this network's random stream called `label`, as far as it has been used."""
        return self._random.generator(self.seed, label)

    def prepare(self) -> None:
        """Let every part give its steps their work. `run` calls this."""
        self._preparing = True
        try:
            for part in self.parts.values():
                part.prepare(self)
        finally:
            self._preparing = False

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
        self._play(duration, options)
        for part in self.parts.values():
            part.check()

    def plan(self, namespace: dict[str, Any] | None = None) -> Plan:
        """Say how each part will run, and why no faster way is proved to be right.

        `namespace` is as for `run`.
        """
        if self._playing is not None:
            return self._playing.plan()
        names = brian2.get_local_namespace(1) if namespace is None else namespace
        return self._play(0 * brian2.second, {"namespace": names}).plan()

    def plan_anew(self) -> None:
        """Have a run that is in progress prepared and planned again, before its next task."""
        if self._playing is not None:
            self._playing.outdated = True

    def next_time(self, member: brian2.BrianObject) -> float:
        """Return the time in seconds from which a member is still to run."""
        now = float(self.t_)
        passed = self._playing is not None and self._playing.conductor.has_passed(member)
        return now + float(member.clock.dt_) if passed else now

    def planner(self) -> Planner | None:
        """Return what knows the writers in a run, for parts to ask; None while they prepare."""
        if self._playing is not None or self._preparing:
            return None if self._playing is None else self._playing.planner
        self.prepare()
        (survey := Survey({})).look(self.sorted_objects)
        return Planner(survey, self._tables, Crew(lambda: 1), fast=self.engine == "fast")

    def _play(self, duration: brian2.Quantity, options: dict[str, Any]) -> Playing:
        require_runtime()
        if self._playing is not None:
            raise ParameterError("The network is running, and cannot start a run from within it.")
        self.prepare()
        self._playing = playing = Playing(self, self._tables, options)
        self._batons = playing.conductor.batons
        try:
            with (
                self._random.lent_to_brian(self.seed),
                _interruptible(),
                self._rare_collection(),
                np.errstate(over="ignore", invalid="ignore"),  # parts report that as divergence
                playing.going(),
            ):
                super().run(duration, **options)
        finally:
            self._playing = self._batons = None
            self.t_ = float(np.asarray(self.t_))  # after `stop`, Brian2 leaves a view of a clock
        return playing

    @property
    def sorted_objects(self) -> list[Any]:
        """The members and all that they contain, in the order of the schedule."""
        # Brian2's run asks first, and gets the conductor's batons to loop over.
        batons, self._batons = self._batons, None
        return super().sorted_objects if batons is None else batons  # type: ignore[no-any-return]

    def before_run(self, run_namespace: dict[str, Any]) -> None:
        """Make Brian2's checks, and plan the run. Brian2 calls this."""
        checks = super().before_run
        if self._playing is None:
            checks(run_namespace)
        else:
            self._playing.begin(lambda: checks(run_namespace))

    @contextmanager
    def _rare_collection(self) -> Iterator[None]:
        """Hide old objects from the garbage collection that is most of a short run's cost.

        Brian2 starts one in every run. Now and then it sees everything, so garbage stays bounded.
        Time in runs counts too, since a large network leaves tens of megabytes in each.
        """
        self._runs += 1
        full = self._runs >= _RUNS_BETWEEN_COLLECTIONS or self._busy > _SECONDS_BETWEEN_COLLECTIONS
        if full:
            self._runs, self._busy = 0, 0.0
        # What others have frozen is not ours to unfreeze.
        if hiding := not (full or gc.get_freeze_count()):
            gc.collect(1)  # young garbage, which freezing would make old
            gc.freeze()
        began = time.monotonic()
        try:
            yield
        finally:
            self._busy += time.monotonic() - began
            if hiding:
                gc.unfreeze()

    def store(self, name: str = "default", filename: str | None = None) -> None:
        """Remember the state under `name`, with each part's settings and stimulus.

        A file is Brian2's own pickle. For work that is to be kept, use `state` or a run folder.
        """
        self._settle()
        self.prepare()  # parts may add Brian2 objects there, which `restore` would then miss
        content = snapshot(self.parts, for_file=filename is not None), self._random.state()
        with keeper(self) as member:
            member.content = content
            super().store(name, filename)

    def restore(
        self, name: str = "default", filename: str | None = None, restore_random_state: bool = False
    ) -> None:
        """Go back to a stored state. Random streams go back only if that is asked for."""
        self._make_way("restore")
        try:
            with keeper(self) as member:
                super().restore(name, filename)
        except KeyError as error:
            if KEEPER not in str(error):
                raise
            super().restore(name, filename)  # Brian2 alone wrote the file
            return
        parts, randomness = member.content
        bring_back(self.parts, parts)
        if restore_random_state:
            self._random.set_state(self.seed, randomness)

    def _settle(self) -> None:
        """During a run, make Brian2's objects true for the moment."""
        if self._playing is not None:
            self._playing.give_up_plan()

    def _make_way(self, method: str) -> None:
        if self._playing is not None:
            raise ParameterError(f"{method} cannot be called during a run. Call stop() first.")
        for layout in self._tables.layouts.values():
            layout.in_doubt = True  # the synapses may be others afterwards

    def state(self) -> Arrays:
        """Copy the time, the random streams and the state of every member, as plain arrays.

        Your own Brian2 groups, synapses and monitors are included, and so is ``active``. Equations,
        namespaces and the Python variables of a network operation are not.
        """
        self._settle()
        members = self._members()
        arrays = {
            "_time": np.array(self.t_),
            **self._random.state(),
            "_members": json_array({name: role(member) for name, member in members.items()}),
            "_lists_named_code": np.array(True),
            "_active": json_array({name: item.active for name, item in switches(members).items()}),
        }
        for name, member in members.items():
            own = member.state() if isinstance(member, Part) else brian_state(member)
            arrays |= prefixed(name, own)
        return arrays

    def set_state(self, state: Arrays) -> None:
        """Take over the `state` of a network that was built in the same way.

        A member that the other network did not have stays as it is.
        """
        self._make_way("set_state")
        self.t_ = float(state["_time"])
        for clock in {member.clock for member in self.sorted_objects}:
            internals.set_time(clock, self.t)
        self._random.set_state(self.seed, state)
        members, saved = self._members(), from_json(state["_members"])
        for name, member in inner_last(members).items():
            if name in saved:
                _set_member_state(member, under(name, state))
                _claim(member, self)
        active = from_json(state["_active"])
        for name, item in switches(members).items():
            if active.get(name, item.active) != item.active:
                item.active = active[name]

    def _members(self) -> dict[str, brian2.BrianObject]:
        return dict(sorted(roster(self._added.values()).items()))

    def remove(self, *members: Any) -> None:
        """Take members out of the network."""
        super().remove(*members)
        self._added = {key: item for key, item in self._added.items() if item in self.objects}


@contextmanager
def _interruptible() -> Iterator[None]:
    """Let Ctrl-C raise. Brian2 would end the run, and the script go on as if it had finished."""
    preference = "core.stop_on_keyboard_interrupt"
    stops, brian2.prefs[preference] = brian2.prefs[preference], False
    try:
        yield
    finally:
        internals.end_run()
        brian2.prefs[preference] = stops


def unmatched(network: Network, state: Arrays) -> tuple[dict[str, str], dict[str, str]]:
    """Return the members that only `state` has, and those that only `network` has, with roles."""
    saved = from_json(state["_members"])
    members = network._members()
    if "_lists_named_code" not in state:  # version 1 of the run format
        members = {x: y for x, y in members.items() if x in saved or not _is_named_code(y)}
    present = {name: role(member) for name, member in members.items()}
    return (
        {name.removeprefix(OWN): saved[name] for name in saved if name not in present},
        {name.removeprefix(OWN): present[name] for name in present if name not in saved},
    )


def _is_named_code(member: brian2.BrianObject) -> bool:
    return is_added_code(member) and "_run_regularly" not in member.name


def _set_member_state(member: brian2.BrianObject, state: Arrays) -> None:
    try:
        member.set_state(state) if isinstance(member, Part) else set_brian_state(member, state)
    except NetsimError:
        raise
    except (KeyError, IndexError, ValueError) as error:
        raise ParameterError(
            f"The saved state does not fit {member.name!r} ({type(error).__name__}: {error}). "
            "Build the network with the same parameters and code as the one that was saved."
        ) from error


def _claim(member: brian2.BrianObject, network: Network) -> None:
    """Mark objects as the network's, or Brian2 warns about those that are only inspected."""
    for item in descendants(member):
        internals.claim(item, network.id)
