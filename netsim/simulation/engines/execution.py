"""One run of a network: read it as a graph, and again whenever something changes."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any, Protocol

import brian2

from netsim import internals
from netsim.engine.brian import generation
from netsim.engine.brian.promises import Watcher
from netsim.engine.brian.reading import Reader
from netsim.engine.brian.runners import has_statements
from netsim.engine.brian.steps import declared
from netsim.engine.brian.translation import Translation
from netsim.engine.graph.buffers import Buffer
from netsim.engine.graph.facts import Fact
from netsim.engine.graph.operations import Call, Operation
from netsim.engine.graph.step import Graph, Node, Slot
from netsim.engine.llvm.lowering import Tables
from netsim.engine.plan import Plan
from netsim.simulation.parts import Part


class Model(Protocol):
    """What a run needs of its network."""

    t_: float
    schedule: list[str]
    objects: set[brian2.BrianObject]
    parts: dict[str, Part]
    tables: Tables
    programs: list[Any]

    def scheduled(self) -> list[brian2.BrianObject]:
        """Return all objects, in the order of the schedule."""

    def prepare(self) -> None:
        """Let every part give its steps their work."""

    def before_run(self, run_namespace: dict[str, Any]) -> None:
        """Call `Execution.begin`."""

    def after_run(self) -> None:
        """Tell the objects that the run is over."""

    def stop(self) -> None:
        """End the run after this step."""


class Execution(ABC):
    """A run in progress. `options` are those of ``brian2.Network.run``.

    Attributes
    ----------
    outdated : bool
        Set it to have the run planned anew, before its next operation.
    declared, graph : Graph
        What the parts declare and what runs, once `begin` has been called.
    """

    def __init__(self, network: Model, reader: Reader, options: dict[str, Any]) -> None:
        self._network, self._reader, self._options = network, reader, options
        self.declared: Graph | None = None
        self._questions: list[tuple[Collection[Buffer], Collection[str], list[Node]]] = []
        self._watcher: Watcher | None = None
        self._members: list[brian2.BrianObject] = []
        self._failure: BaseException | None = None
        self.outdated = False
        if callable(report := options.get("report")):
            options["report"] = partial(self._report, report)

    @abstractmethod
    def run(self, duration: brian2.Quantity) -> None:
        """Advance the network, whose ``before_run`` is to be called first."""

    def stand_ins(self) -> list[Any] | None:
        """Return what Brian2's loop is to run in the place of the objects, if it is about to."""
        return None

    @abstractmethod
    def _compiled(self, graph: Graph) -> Graph:
        """Return the graph that runs in the place of the one that the parts declare."""

    @abstractmethod
    def _load(self, after: Slot | None) -> None:
        """Get ready to run `graph`, from within the turn of the slot `after` if one is given."""

    @abstractmethod
    def _describe(self, operation: Operation) -> str:
        """Say how an operation runs."""

    @abstractmethod
    def has_passed(self, member: brian2.BrianObject) -> bool:
        """Say whether a member has had its turn in the step that is under way."""

    def _catch_up(self) -> None:  # noqa: B027
        """Bring Brian2's arrays up to date, for Python outside the schedule."""

    def _unload(self) -> None:  # noqa: B027
        """Hand back to Brian2's objects all that the engine holds, such as spikes in flight."""

    def writers(self, buffers: Collection[Buffer], allowed: Collection[str]) -> list[Node]:
        """Return what may write to `buffers`, outside the `allowed` slots.

        While the parts prepare there is no graph yet, and the answer is "nothing". If the graph
        then shows otherwise, they prepare again.
        """
        found = [] if self.declared is None else self.declared.writers(buffers, allowed)
        self._questions.append((buffers, allowed, found))
        return found

    def prepare(self) -> None:
        """Have the parts declare their work."""
        self._questions = []
        self._network.prepare()
        self._members = self._network.scheduled()

    def begin(self, checks: Callable[[], None]) -> None:
        """Make Brian2's `checks`, and plan. No code is generated that is not needed."""
        owners = {member: internals.owner(member) for member in self._members}
        self._started: set[str] = set()
        reader, parses = self._reader, self._reader.parses
        reader.keep_only(self._members)
        # Brian2's checks take milliseconds. Their outcome stays while members and code do.
        checked, reader.checked = reader.checked == self._roll(), None
        groups = [x for x in self._members if checked and x.active and _only_checks(x)]
        self._started |= {group.name for group in groups}
        try:
            if not checked:
                with generation.passed_over(self._members):
                    checks()
            self._plan(None)
            for group in groups if reader.parses > parses else ():
                reader.start(group, self._options["namespace"])
            reader.checked = self._roll()
        except BaseException:  # as in Brian2, a run that cannot start claims nothing
            for member, owner in owners.items():
                internals.claim(member, owner)
            raise

    def _roll(self) -> list[tuple[object, ...]]:
        return [(member.id, member.active, internals.owner(member)) for member in self._members]

    def _set_clocks(self, duration: float) -> list[brian2.Clock]:
        """Set the members' clocks for a run, as Brian2 does, and return them."""
        clocks, start = list(dict.fromkeys(x.clock for x in self._members)), self._network.t_
        internals.begin_run(self._network, clocks)
        for clock in clocks:
            internals.set_interval(clock, start, start + duration)
        return clocks

    def _plan(self, after: Slot | None) -> None:
        while (translation := self._translation()) is None or self._is_incomplete(translation):
            self.prepare()
        for node in self.graph.nodes:
            if node.original is not None:
                node.original.start() if isinstance(node.operation, Call) else node.original.warn()
        self._load(after)
        self._watcher = translation.watcher
        self._watcher.begin(self.graph.assuming(x for asked in self._questions for x in asked[0]))
        synapses = (member for member in self._members if isinstance(member, brian2.Synapses))
        self._switches = [x for x in self._members if isinstance(x, brian2.Group)]
        self._counts = [member.variables["N"].get_value() for member in synapses]
        self._counted, self.outdated = self._count(), False

    def _translation(self) -> Translation | None:
        """Read the network, unless its parts have prepared with a wrong idea of the writers."""
        network, namespace = self._network, self._options["namespace"]
        for member in self._members:
            if member.active and member.name not in self._started and not has_statements(member):
                self._started.add(member.name)
                self._reader.start(member, namespace)
        facts: list[Fact] = [fact for part in network.parts.values() for fact in part.facts()]
        translation = Translation(self._members, network.schedule, facts, self._reader, namespace)
        was_told, self.declared = self.declared is not None, translation.graph
        holds = not any(translation.graph.writers(*asked[:2]) for asked in self._questions)
        return translation if was_told or holds else None

    def _is_incomplete(self, translation: Translation) -> bool:
        self.graph = self._compiled(translation.graph)
        for build in self.graph.lacking:
            build()
        return bool(self.graph.lacking)

    def _count(self) -> list[int]:
        return [x.item() for x in self._counts] + [x.active for x in self._switches]

    def _renew(self, after: Slot | None) -> None:
        """Plan anew if the user's Python has changed anything that the plan rests on."""
        # After `connect` the arrays that the loops know may have moved, and no part is told of
        # that, or of a group that is switched off.
        self.outdated |= self._watcher is not None and self._watcher.surprised
        if self.outdated or self._count() != self._counted:
            self.give_up_plan()
            self.declared = None
            self.prepare()
            self._plan(after)

    def _attempt(self, function: Callable[[], object], slot: Slot) -> None:
        """Call Python. A step that has changed anything is completed, whatever stops the run."""
        try:
            function()
        except BaseException as error:
            if isinstance(error, Exception) and slot.when.endswith("start"):
                raise
            self._failure = self._failure or error

    def _report(self, report: Callable[..., object], *progress: Any) -> None:
        if self._watcher is None:
            report(*progress)
            return
        self._catch_up()
        watches = declared(report) == frozenset()
        self._watcher.call(partial(report, *progress), frozenset() if watches else None)

    def give_up_plan(self) -> None:
        """Make Brian2's objects and the parts true for the moment."""
        watcher, self._watcher, self.outdated = self._watcher, None, True
        if watcher is not None:
            try:
                self._unload()
            finally:
                for part in self._network.parts.values():
                    part.finish()
                watcher.finish()

    @contextmanager
    def going(self) -> Iterator[None]:
        """Surround the run, which may end in an error."""
        try:
            yield
        finally:
            internals.mark_running(False)
            for member in self._members:
                if has_statements(member) and member.template == "threshold":
                    internals.event_list(member.group, member.event).get_value()[-1] = 0
            self.give_up_plan()
        for member in self._members:
            if isinstance(member, brian2.Group):
                internals.warn_of_invalid_values(member)

    def plan(self) -> Plan:
        """Say how the run went, or goes."""
        parts: dict[str, str] = {}

        def visit(member: brian2.BrianObject, name: str) -> None:
            parts[member.name] = name = member.name if isinstance(member, Part) else name
            for item in member.contained_objects:
                # Brian2 also files synapses that have `run_regularly` code under their source.
                if not (isinstance(item, brian2.Synapses) and isinstance(member, brian2.Group)):
                    visit(item, name)

        for member in self._network.objects:
            visit(member, member.name)
        return Plan(self.graph, self._describe, parts)


def _only_checks(member: brian2.BrianObject) -> bool:
    """Say whether an object is a group of Brian2's, which before a run checks its equations."""
    is_brians = type(member).before_run.__module__.startswith("brian2.")
    return is_brians and isinstance(member, brian2.NeuronGroup | brian2.Synapses)
