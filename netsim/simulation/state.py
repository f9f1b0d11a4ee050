"""The state of a network, as one tree of arrays. docs/run-format.md describes its layout.

``store``, checkpoints, saved runs, trials and measurements all go through this tree.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from operator import setitem
from typing import Any, Protocol

import brian2
import numpy as np

from netsim import internals
from netsim.arrays import Array, Arrays, from_json, json_array, prefixed, under
from netsim.engine.brian.steps import Step
from netsim.errors import NetsimError, ParameterError
from netsim.internals import descendants
from netsim.simulation.definition import definition, differences, names_used
from netsim.simulation.members import Members, role
from netsim.simulation.parts import Part
from netsim.values import Description, UnknownCodeError, Value, rebuilt

Objects = Mapping[str, brian2.BrianObject]

SETTINGS = "/_settings/"
"""Stands between a part's name and that of an attribute in its ``adjustable``."""

NAMESPACES = "_namespaces/"

_PLAIN = ("_members", "_removed", "_schedule", "_steps", "_code")
_UNSET = object()
_Setting = tuple[str, Any, Callable[[Any], None]]


class Owner(Protocol):
    """What reading and writing a state need of a `Network`."""

    id: Any
    members: Members
    schedule: list[str]
    t: brian2.Quantity
    t_: float

    def add(self, *members: Any) -> None:
        """Add members."""

    def remove(self, *members: Any) -> None:
        """Take members out."""


class State(dict[str, Array]):
    """Named arrays, in which a slash makes a branch.

    Attributes
    ----------
    live
        Objects that the arrays only describe, such as a stimulus with a function in it. They let
        the network that the state was taken from go back to it. A file does not hold them.
    """

    def __init__(self, arrays: Any = (), live: Mapping[str, Any] | None = None) -> None:
        super().__init__(arrays)
        self.live = dict(getattr(arrays, "live", {}) if live is None else live)

    def __reduce__(self) -> tuple[Any, ...]:
        return State, (dict(self),)

    def only(self, chosen: Callable[[str], bool]) -> "State":
        """Return the entries whose names are `chosen`."""
        arrays = {name: values for name, values in self.items() if chosen(name)}
        return State(arrays, {name: item for name, item in self.live.items() if chosen(name)})

    def taking(self, other: "State", chosen: Callable[[str], bool]) -> "State":
        """Return this state with the entries of `other` wherever the name is `chosen`."""
        kept, taken = self.only(lambda name: not chosen(name)), other.only(chosen)
        return State({**kept, **taken}, kept.live | taken.live)


def entry(name: str) -> str:
    """Return the entry that an array belongs to. A setting may take several, as ``activity.0``."""
    return name.partition(".")[0]


def read_state(network: Owner, only: Iterable[Part] | None = None) -> State:
    """Copy the time, and what the members hold and are. The random streams are not included.

    If `only` some parts are named, the variables of other members are left out.
    """
    members, objects = network.members.roster(), network.members.labelled()
    if only is not None:
        chosen = {item for part in only for item in descendants(part)}
        members = {name: member for name, member in members.items() if member in chosen}
    plain = {
        "_members": {name: role(member) for name, member in members.items()},
        "_removed": sorted(network.members.removed),
        "_schedule": {"": network.schedule, **_slots(objects)},
        "_steps": {x: float(y.clock.dt_) for x, y in objects.items() if "dt" in y.clock.variables},
        "_code": definition(objects),
    }
    state = State({name: json_array(value) for name, value in plain.items()})
    state["_time"], state.live["_code"] = np.array(network.t_), network.id
    for name, member in members.items():
        state |= prefixed(
            name, member.state() if isinstance(member, Part) else _brian_state(member)
        )
        if isinstance(member, Part) and (live := member.live_state()) is not None:
            state.live[f"{name}/_live"] = live
    for name, value, _ in _settings(members, objects):
        if value is not _UNSET:
            described = Description(value)
            state[name] = json_array(described.plain)
            state |= {f"{name}.{number}": array for number, array in enumerate(described.arrays)}
            state.live[name] = value, described.objects
    return state


def write_state(
    network: Owner, state: State, known: Callable[[], Iterable[Any]]
) -> "Mismatch | None":
    """Take back what `read_state` returned, as far as `state` has it. Return what does not fit."""
    saved = {name: from_json(state[name]) for name in _PLAIN if name in state}
    if "_removed" in saved:
        removed = network.members.removed.items()
        network.add(x for label, x in removed if x is not None and label in saved["_members"])
        network.remove(
            [x for label, x in network.members.added.items() if label in saved["_removed"]]
        )
    members, objects = network.members.roster(), network.members.labelled()
    for label in saved.get("_steps", {}).keys() & objects.keys():
        internals.set_step(objects[label].clock, saved["_steps"][label])
    network.t_ = float(state["_time"])
    for clock in {item.clock for item in objects.values()}:
        internals.set_time(clock, network.t)
    lost = _write_settings(state, _settings(members, {}), known)
    _write_members(state, {name: x for name, x in members.items() if name in saved["_members"]})
    objects = network.members.labelled()  # a projection may have built its synapses
    lost |= _write_settings(state, _settings({}, objects), known)
    if schedule := saved.get("_schedule"):
        network.schedule = schedule.get("", network.schedule)
        _set_slots(schedule, objects)
    is_foreign = "_code" in saved and state.live.get("_code") != network.id
    changed = differences(saved["_code"], definition(objects)) if is_foreign else {}
    absent = saved["_members"].keys() - members.keys()
    return Mismatch(state, set(changed), lost, absent) if changed or lost or absent else None


@dataclass
class Mismatch:
    """What a network lacked when it took over a `state`. The user may still supply it.

    Attributes
    ----------
    code
        The labels of the objects whose code differed.
    settings
        For each setting that could not be rebuilt, the name of the code that it lacked.
    absent
        The members whose variables had nowhere to go.
    """

    state: State
    code: set[str]
    settings: dict[str, str]
    absent: set[str]

    def welcome(self, members: Members) -> None:
        """Give their saved state to absent members that have just joined."""
        late = {name: x for name, x in members.roster().items() if name in self.absent}
        late = {name: x for name, x in late.items() if role(x) == "model"}
        self.absent -= late.keys()
        self.settings |= _write_settings(self.state, _settings(late, {}), tuple)
        _write_members(self.state, late)

    def remaining(self, members: Members) -> list[str]:
        """Say how the saved model still differs."""
        objects, found = members.labelled(), []
        if self.code:
            now = differences(from_json(self.state["_code"]), definition(objects))
            found += [text for label, text in now.items() if label in self.code]
        for name, value, _ in _settings(members.roster(), objects) if self.settings else ():
            if name in self.settings and not Description(value).equals(
                *_described(self.state, name)
            ):
                place = name.replace(SETTINGS, ".").removeprefix(NAMESPACES).replace(":", ".")
                found.append(
                    f"had Python code in {place} ({self.settings[name]}) that is not at hand"
                )
        return found


def _write_settings(
    state: State, settings: Iterable[_Setting], known: Callable[[], Iterable[Any]]
) -> dict[str, str]:
    """Bring settings back. Return, for those that cannot be, the name of the missing code."""
    lost = {}
    for name, present, assign in settings:
        try:
            if name in state and (value := _saved_value(state, name, present, known)) is not _UNSET:
                assign(value)
        except UnknownCodeError as error:
            lost[name] = str(error)
    return lost


def _described(state: State, name: str) -> tuple[Any, list[Array]]:
    count = sum(key.startswith(f"{name}.") for key in state)
    return from_json(state[name]), [state[f"{name}.{number}"] for number in range(count)]


def _saved_value(state: State, name: str, present: Any, known: Callable[[], Iterable[Any]]) -> Any:
    """Return the value that a setting had, or `_UNSET` if it still has that."""
    saved = _described(state, name)
    original, objects = state.live.get(name, (present, {}))
    if (now := Description(original)).equals(*saved):
        return _UNSET if original is present else original
    try:
        value = rebuilt(*saved, now.objects | objects)
    except UnknownCodeError:
        others = {key: x for item in known() for key, x in Description(item).objects.items()}
        value = rebuilt(*saved, others | now.objects | objects)
    if name in state.live and isinstance(value, Value) and type(value) is type(original):
        vars(original).update(vars(value))  # the script may hold on to the object
        return original
    return value


def _settings(members: Objects, objects: Objects) -> Iterator[_Setting]:
    """Yield each setting's entry, its value, and the function that assigns it."""
    for name, part in members.items():
        for key in part.adjustable if isinstance(part, Part) else ():
            yield name + SETTINGS + key, getattr(part, key), partial(setattr, part, key)
    for label, group in objects.items():
        namespace = vars(group).get("namespace")
        if isinstance(group, brian2.NeuronGroup | brian2.Synapses) and namespace is not None:
            for key in sorted(names_used(group) - group.variables.keys()):
                name, value = f"{NAMESPACES}{label}:{key}", namespace.get(key, _UNSET)
                yield name, value, partial(setitem, namespace, key)


def _write_members(state: State, members: Objects) -> None:
    """Take back the members' variables. A rule follows its projections."""
    depths = Counter(item.name for member in members.values() for item in descendants(member))
    for name, member in sorted(members.items(), key=lambda pair: depths[pair[1].name]):
        own = {key: x for key, x in under(name, state).items() if SETTINGS not in f"/{key}"}
        try:
            if not isinstance(member, Part):
                _set_brian_state(member, own)
                continue
            if (live := state.live.get(f"{name}/_live")) is not None:
                member.set_live_state(live)
            member.set_state(own)
        except NetsimError:
            raise
        except (KeyError, IndexError, ValueError) as error:
            raise ParameterError(
                f"The saved state does not fit {member.name!r} ({type(error).__name__}: {error}). "
                "Build the network with the same parameters and code as the one that was saved."
            ) from error


def _slots(objects: Objects) -> dict[str, Any]:
    """Return each object's slot, and whether it is active. Parts see to their own steps."""
    return {
        label: [bool(item.active), item.when, item.order]
        for label, item in objects.items()
        if not (isinstance(item, Step) and ":" in label)
    }


def _set_slots(schedule: Mapping[str, Any], objects: Objects) -> None:
    for label, item in objects.items():
        for name, value in zip(("active", "when", "order"), schedule.get(label, ()), strict=False):
            if getattr(item, name) != value:
                setattr(item, name, value)


def _brian_state(member: brian2.BrianObject) -> Arrays:
    """Copy what Brian2 would store of one object, spikes in flight included."""
    arrays: Arrays = {}
    for number, item in enumerate(_with_state(member)):
        state = internals.full_state(item)
        # Variables come as (values, size); the rest is a pathway's queue and a few flags.
        variables = {name: state[name][0] for name in state if name in item.variables}
        if rest := {name: state[name] for name in state if name not in variables}:
            variables["_rest"] = json_array(rest)
        arrays |= prefixed(f"_{number}", variables) if number else variables
    return arrays


def _set_brian_state(member: brian2.BrianObject, arrays: Arrays) -> None:
    for number, item in enumerate(_with_state(member)):
        own = under(f"_{number}", arrays) if number else arrays
        state = {
            name: (np.array(values), values.shape if values.ndim > 1 else values.size)
            for name, values in own.items()
            if name in item.variables
        }
        internals.set_full_state(item, state | (from_json(own["_rest"]) if "_rest" in own else {}))


def _with_state(member: brian2.BrianObject) -> list[brian2.BrianObject]:
    return [item for item in descendants(member) if internals.has_state(item)]
