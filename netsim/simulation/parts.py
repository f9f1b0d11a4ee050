"""What populations, projections and rules have in common as members of a network."""

from collections.abc import Callable, Collection, Iterable
from numbers import Number
from typing import TYPE_CHECKING, Any, ClassVar, Protocol

import brian2
import numpy as np
from brian2.core.variables import ArrayVariable, Variable
from brian2.devices.device import RuntimeDevice

from netsim import display, internals
from netsim.arrays import Array, Arrays
from netsim.checks import positive
from netsim.engine.brian.runners import connections as connections
from netsim.engine.brian.runners import events as events
from netsim.engine.brian.steps import Held as Held
from netsim.engine.brian.steps import Step as Step
from netsim.engine.brian.steps import access as access
from netsim.engine.brian.steps import declared as declared
from netsim.engine.graph.buffers import Buffer
from netsim.engine.graph.facts import Fact
from netsim.engine.graph.work import Work as Work
from netsim.errors import ParameterError
from netsim.internals import descendants
from netsim.simulation import attributes
from netsim.simulation.clocks import follow_default_step, step_or
from netsim.simulation.context import Context
from netsim.simulation.variables import watch


class ProvisionalWiring(Protocol):
    """Synapses that were drawn at random before there was a network.

    Attributes
    ----------
    seen
        Whether the script has looked at them.
    keeps_count
        Whether another draw gives as many.
    """

    synapses: brian2.Synapses
    seen: bool
    keeps_count: bool

    def objection(self) -> ParameterError | None:
        """Return the error for an edit that another draw would lose, if there is one."""

    def draw_again(self, generator: Callable[[str], np.random.Generator]) -> None:
        """Replace them by synapses from one of the network's streams."""


class Part(brian2.BrianObject):
    """A named member of a `Network`. Its Brian2 objects are its ``contained_objects``.

    Before each run the network calls `prepare` on all parts, and reads their objects and their
    `facts` as one graph. How that runs is for the engine to decide.
    """

    observes: ClassVar[bool] = False
    """Whether the part only watches, so that the rest runs the same without it."""

    adjustable: ClassVar[tuple[str, ...]] = ()
    """The names of the part's settings. Each `Setting` adds its own; a name that a subclass lists
    here by hand is a setting without a check."""

    prepares_last: ClassVar[bool] = False
    """Whether its `prepare` looks at what the others have prepared."""

    is_self_contained: ClassVar[bool] = False
    """Whether its settings change nothing but its own operations."""

    _host: Context | None = None

    def __init__(self, name: str, clock: brian2.Clock) -> None:
        require_runtime()
        super().__init__(clock=clock, name=checked_name(name))

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.name!r}>"

    def _repr_html_(self) -> str:
        return display.facts(repr(self)[1:-1], self.overview())

    def overview(self) -> dict[str, Any]:
        """Return a few facts for a notebook's table. The first stands for the part in a list."""
        return {name.replace("_", " "): getattr(self, name) for name in self.adjustable}

    def provisional_wiring(self) -> ProvisionalWiring | None:
        """Return synapses that are to be drawn again from the network's seed, if there are any."""
        return None

    def join(self, network: Context) -> None:
        """Take what is needed from the network, such as random streams and first values."""

    def drawn_on(self) -> list[tuple[Array, Any]]:
        """List the arrays into which `join` draws, each with the values that it has before."""
        return []

    def ignores(self, name: str) -> bool:
        """Say whether no part's `prepare` looks at this part's variable or constant `name`."""
        return False

    def looks_at_others(self) -> bool:
        """Say whether its `prepare` works the settings and weights of other parts into its own."""
        return False

    def longest_delay(self) -> float:
        """Return the seconds for which the part may hold activity back."""
        return 0.0

    def prepare(self, network: Context) -> None:
        """Give each `Step` its work. Called before every run, and after `changed`."""

    def facts(self) -> Iterable[Fact]:
        """Return what the part knows beyond its operations. Called after all have prepared."""
        return ()

    def finish(self) -> None:
        """Take note of what a run has left. Called when it ends, or is to be prepared anew."""

    def check(self) -> None:
        """Raise `DivergenceError` if the state has run away. Called after every run."""

    def state(self) -> Arrays:
        """Return copies of all that a rebuilt part needs to carry on, beside `adjustable`."""
        return {}

    def set_state(self, state: Arrays) -> None:
        """Take back what `state` returned."""

    def live_state(self) -> Any:
        """Return what belongs to `state` but is no array, such as an open file."""
        return None

    def set_live_state(self, live: Any) -> None:
        """Take back what `live_state` returned, just before `set_state`."""

    def definition(self) -> dict[str, Any]:
        """Return the plain values that are fixed when the part is made, to tell models apart."""
        kind: type = type(self)
        fixed = attributes.keywords(kind) - {*self.adjustable, "name"}
        values = ((name, vars(self).get(name)) for name in sorted(fixed))
        return {name: value for name, value in values if isinstance(value, Number | str)}

    def changed(self) -> None:
        """Have a run that is in progress prepared and planned anew."""
        if self._host is not None:
            self._host.plan_anew()

    def adopt(self, member: brian2.BrianObject) -> None:
        """Contain an object that is built on demand. `state` covers all that it holds."""
        member.active = self.active
        for item in descendants(member):
            internals.claim(item, internals.owner(self))
        self.contained_objects.append(member)
        if self._host is not None:
            self._host.lend_streams()

    def variable_paths(self) -> dict[str, Collection[str]]:
        """Name the attributes that hold this part's Brian2 variables, and list those."""
        return {key: x.variables for key, x in vars(self).items() if isinstance(x, brian2.Group)}

    def needs_network(self) -> bool:
        """Say whether a plain ``brian2.Network`` would leave out some of what this part does."""
        return overrides(self, Part)

    @property
    def add_to_magic_network(self) -> bool:
        """Whether Brian2's ``run()`` finds the part."""
        return self._host is None and "_scope_key" in vars(self)

    def before_run(self, run_namespace: dict[str, Any]) -> None:
        """Refuse a network that would run only some of the part."""
        if self._host is None and self.needs_network():
            raise ParameterError(
                f"{self.name!r} ({type(self).__name__}) does not work in a plain brian2.Network, "
                "or under brian2.run(). Use netsim.Network, which takes Brian2's objects too."
            )
        for group in descendants(self) if self._host is None else ():
            if internals.holds_model_variables(group):
                watch(group).settle()
        super().before_run(run_namespace)

    def __setattr__(self, name: str, value: Any) -> None:
        if name[0] != "_" and (error := attributes.refusal(self, name)):
            raise error
        is_watched = self._host is not None and (name == "active" or name in self.adjustable)
        is_same = is_watched and isinstance(value, Number) and getattr(self, name, None) == value
        super().__setattr__(name, value)
        if is_watched and not is_same:
            self.changed()

    if not TYPE_CHECKING:  # or any name would pass the check

        def __getattr__(self, name: str) -> Any:
            if hasattr(type(self), name):  # a property has raised an error of its own
                return object.__getattribute__(self, name)
            raise attributes.missing(self, name)


def overrides(part: Part, base: type[Part]) -> bool:
    """Say whether a part does more in `join`, `prepare` or `facts` than its `base` does."""
    hooks = ("join", "prepare", "facts")
    return any(getattr(type(part), hook) is not getattr(base, hook) for hook in hooks)


def mark_derived(member: brian2.BrianObject) -> None:
    """Say that a part writes an object's code anew for each run, so that it defines no model."""
    vars(member)["_netsim_derived"] = True


def is_derived(member: brian2.BrianObject) -> bool:
    """Say whether `mark_derived` was called for an object."""
    return "_netsim_derived" in vars(member)


def require_runtime() -> None:
    """Refuse a standalone device."""
    if not isinstance(device := brian2.get_device(), RuntimeDevice):
        raise ParameterError(
            f"netsim works on Brian2's arrays in memory, which {type(device).__name__} does not "
            'have. Leave out set_device("cpp_standalone"): the fast engine compiles its own loops.'
        )


class OwnCode(brian2.CodeRunner):
    """Statements that a part runs on a group. Unlike ``run_regularly``, the part contains them."""

    def __init__(self, group: brian2.Group, name: str, code: str = "", **schedule: Any) -> None:
        super().__init__(group, "stateupdate", code, name=name, **{"clock": group.clock} | schedule)


def checked_name(name: str) -> str:
    """Return `name` if Brian2 can use it in generated code."""
    if not (isinstance(name, str) and name.isascii() and name.isidentifier() and name[0] != "_"):
        raise ParameterError(
            f"The name {name!r} cannot be used. Start with a letter, and use only letters, "
            "digits and underscores."
        )
    return name


def new_clock(name: str, dt: brian2.Quantity | None, usual: brian2.Quantity) -> brian2.Clock:
    """Make the clock of the part `name`. Without `dt` it follows a ``defaultclock`` that is set."""
    seconds("dt", step := step_or(dt, usual))
    clock = brian2.Clock(step, name=f"{checked_name(name)}_clock")
    follow_default_step(clock, dt)
    return clock


def seconds(name: str, value: Any) -> float:
    """Convert a positive Brian2 time to seconds."""
    if not isinstance(value, brian2.Quantity) or not brian2.have_same_dimensions(value, brian2.ms):
        raise ParameterError(f"{name} is {value!r}, but must be a time, such as 10 * brian2.ms.")
    return positive(f"{name}, in seconds,", value)


def view(group: brian2.Group, variable: str) -> Array:
    """Return Brian2's own array for a variable, writable and without units.

    A view of synapses is stale after ``connect``, so take views anew in `Part.prepare`.
    """
    return group.variables[variable].get_value()


def buffer(group: brian2.Group | brian2.Clock, variable: str) -> Buffer:
    """Return a variable as operations of the graph know it."""
    return Buffer(group.variables[variable])


def hidden_array(group: brian2.Group, name: str, size: int, dtype: str = "float64") -> Variable:
    """Return a variable of any `size` that the group holds for netsim's use, and is not state."""
    if name not in group.variables:
        group.variables.add_dynamic_array(name, size=size, dtype=np.dtype(dtype), read_only=True)
    group.variables[name].resize(size)
    if not size:  # resizing alone frees nothing
        brian2.get_device().get_value(group.variables[name], access_data=False).shrink(0)
    return group.variables[name]


def group_state(group: brian2.Group) -> Arrays:
    """Copy every variable that a group owns and that can change."""
    return {
        name: np.array(variable.get_value())
        for name, variable in group.variables.items()
        if isinstance(variable, ArrayVariable)
        and variable.owner.name == group.name
        and variable.name == name
        and not variable.read_only
        and name[0] != "_"
    }


def set_group_state(group: brian2.Group, state: Arrays) -> None:
    """Write back what `group_state` returned, as far as the group has those variables."""
    for name, values in state.items():
        if name[0] != "_" and name in group.variables:
            view(group, name)[...] = values
