"""Brian2's variables, made to draw from the network's seed in ``group.x = "rand()"``.

Before there is a network, such an assignment is made as in Brian2. Until the first run it is noted,
together with every later one that builds on it. `netsim.simulation.provisional` repeats them once
the seed is known, and for each seed of a batch.
"""

import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import brian2
import numpy as np
from brian2.codegen.translation import get_identifiers_recursively
from brian2.core.functions import Function
from brian2.core.variables import ArrayVariable, DynamicArrayVariable, VariableView

from netsim import internals
from netsim.arrays import Array, checksum
from netsim.simulation.randomness import seeded


@dataclass
class Source:
    """Where a group's assignments get their random numbers, and what they have drawn so far.

    Attributes
    ----------
    stream
        Returns the network's stream for one of the group's variables; None without a network.
    provisional
        The variables whose values rest on numbers that were drawn before the first run.
    noting
        Whether assignments are added to those.
    """

    stream: Callable[[str], np.random.Generator] | None = None
    provisional: "dict[ArrayVariable, Provisional]" = field(default_factory=dict)
    noting: bool = True

    def settle(self) -> None:
        """Take the values as they are: what has run is not drawn again."""
        self.provisional, self.noting = {}, False

    def drawing(self, name: str) -> AbstractContextManager[None]:
        """Surround Brian2 while it draws numbers for `name`."""
        return nullcontext() if self.stream is None else seeded(self.stream(name))


@dataclass
class Assignment:
    """One ``variable[item] = value``, with copies of the settled variables that it has read."""

    time: int
    view: VariableView
    group: brian2.Group  # a view would let a subgroup go
    item: Any
    value: Any
    namespace: dict[str, Any]
    inputs: dict[ArrayVariable, Array]


class Provisional:
    """The history of a variable since its first provisional value.

    Attributes
    ----------
    before
        Its values until then; None if its synapses are provisional themselves.
    read
        The time at which the script first looked at it.
    """

    def __init__(self, variable: ArrayVariable, before: Array | None) -> None:
        self.variable, self.before = variable, before
        self.assignments: list[Assignment] = []
        self.read = float("inf")
        self._checksum: int | None = self._present()

    def _present(self) -> int:
        return checksum(self.variable.get_value())

    @property
    def complete(self) -> bool:
        """Whether nothing but `assignments` has changed the variable."""
        return self._checksum == self._present()

    def accept(self) -> None:
        """Take note that the present values are what `assignments` give."""
        self._checksum = self._present()

    def note_reading(self) -> None:
        """Take note that the script looks at the values."""
        self.read = min(self.read, time.perf_counter_ns())

    def note(self, assignment: Assignment, assign: Callable[[], None]) -> None:
        """Make an assignment, and remember it."""
        complete = self.complete
        assign()
        self.assignments.append(assignment)
        self._checksum = self._present() if complete else None


def watch(group: brian2.Group) -> Source:
    """Take charge of the assignments to a group's variables, and of its ``connect``."""
    source: Source = vars(group).setdefault("_netsim_source", Source())
    for pathway in _pathways(group):
        vars(pathway)["_netsim_source"] = source
    for variable in _own_variables(group):
        if kind := _WATCHED.get(type(variable)):
            variable.__class__ = kind
    if isinstance(group, brian2.Synapses) and "connect" not in vars(group):
        vars(group)["connect"] = partial(_connect, group)
    return source


def settle(group: brian2.Group) -> None:
    """Do as `Source.settle`, for a group that is watched."""
    if source := vars(group).get("_netsim_source"):
        source.settle()


def hold_provisional(group: brian2.Group) -> None:
    """Count all that each synapse of `group` holds as provisional, from now on."""
    source = watch(group)
    for variable in _own_variables(group):
        if isinstance(variable, DynamicArrayVariable) and not variable.scalar:
            source.provisional[variable] = Provisional(variable, None)


def _pathways(group: brian2.Group) -> list[brian2.Group]:
    return list(internals.pathways(group).values()) if isinstance(group, brian2.Synapses) else []


def _own_variables(group: brian2.Group) -> Iterator[ArrayVariable]:
    yield from (pathway.variables["delay"] for pathway in _pathways(group))
    for name, variable in group.variables.items():
        is_array = isinstance(variable, ArrayVariable) and variable.name == name
        if is_array and internals.owns(group, variable):
            yield variable


def _connect(synapses: brian2.Synapses, *arguments: Any, **options: Any) -> None:
    options["level"] = options.get("level", 0) + 1
    for variable in _own_variables(synapses):
        if isinstance(variable, DynamicArrayVariable):
            internals.leave_memory_to_views(variable)
    with watch(synapses).drawing("connect"):
        type(synapses).connect(synapses, *arguments, **options)


def _source(variable: ArrayVariable) -> Source:
    try:
        return vars(variable.owner)["_netsim_source"]  # type: ignore[no-any-return]
    except ReferenceError:  # a view has outlived its group
        return Source()


def _history(variable: Any) -> Provisional | None:
    return _source(variable).provisional.get(variable) if isinstance(variable, _Array) else None


class _View(VariableView):
    def get_item(self, item: Any, level: int = 0, namespace: Any = None) -> Any:
        if history := _history(self.variable):
            history.note_reading()
        return super().get_item(item, level + 1, namespace)

    def set_item(self, item: Any, value: Any, level: int = 0, namespace: Any = None) -> None:
        code = [text for text in (item, value) if isinstance(text, str)]
        if namespace is None:
            namespace = brian2.get_local_namespace(level + 1) if code else {}
        set_item = partial(super().set_item, item, value, namespace=namespace)
        used, variable = self._used(code, namespace), self.variable
        source = _source(variable)
        draws = any(isinstance(x, Function) and not x.stateless for x in used.values())

        def assign() -> None:
            with source.drawing(variable.name) if draws else nullcontext():
                set_item()

        if source.noting and (draws or any(map(_history, (variable, *used.values())))):
            history = _history(variable) or Provisional(variable, variable.get_value().copy())
            history.note(self._noted(item, value, namespace, used), assign)
            source.provisional[variable] = history
        else:
            assign()

    def _used(self, code: list[str], namespace: Any) -> dict[str, Any]:
        """Return what the names in `code` stand for. If one is unknown, Brian2 will say so."""
        try:
            names = get_identifiers_recursively(code, self.group.variables) if code else ()
            return self.group.resolve_all(names, namespace, user_identifiers=()) if names else {}
        except (KeyError, TypeError, ReferenceError):
            return {}

    def _noted(self, item: Any, value: Any, namespace: Any, used: dict[str, Any]) -> Assignment:
        arrays = (x for x in used.values() if isinstance(x, ArrayVariable) and not x.read_only)
        settled = (x for x in arrays if not _history(x) and x is not self.variable)
        if isinstance(value, VariableView):
            value = value[:]
        return Assignment(
            time.perf_counter_ns(),
            self,
            internals.group_of(self),
            item.copy() if isinstance(item, np.ndarray | list) else item,
            value.copy() if isinstance(value, np.ndarray | list) else value,
            {name: namespace[name] for name in used if name in namespace},
            {variable: variable.get_value().copy() for variable in settled},
        )


class _Array(ArrayVariable):
    def get_addressable_value(self, name: str, group: brian2.Group) -> VariableView:
        return _View(name, self, group)

    def get_addressable_value_with_unit(self, name: str, group: brian2.Group) -> VariableView:
        return _View(name, self, group, self.dim)


class _DynamicArray(_Array, DynamicArrayVariable):
    """An array that outlives the variable's next change of size."""

    def get_value(self) -> Array:
        return internals.owned_view(self)

    def resize(self, new_size: int) -> None:
        if new_size > self.size:
            internals.leave_memory_to_views(self)
        super().resize(new_size)


_WATCHED = {ArrayVariable: _Array, DynamicArrayVariable: _DynamicArray}
