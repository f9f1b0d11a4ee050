"""How a user's experiment differs from the built-in one that it comes from.

A protocol that needs further networks makes them with `variant`, so that a subclass's changes reach
them too. It asks `changes_of` whether they can be made, and whether its theory still applies.
"""

import copy
from collections.abc import Callable, Collection
from dataclasses import replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, NamedTuple

from experiments.framework import catalogue, origin
from experiments.framework.base import ExperimentBase, ExperimentT
from experiments.framework.result import Plate, Result
from experiments.framework.summary import MODIFIED
from netsim.arrays import Arrays, from_json, json_array, same_arrays

if TYPE_CHECKING:
    from netsim.simulation.network import Network

# What `build` and `simulate` do to the network shows in the network itself.
_NOT_STEPS = ("build", "simulate", "parameters_type")
_OF_A_RUN = ("_last_run", "_untouched")
_BESIDE_THE_MODEL = ("_time", "_seed", "_streams")


class Changes(NamedTuple):
    """What a user has changed.

    Attributes
    ----------
    modified
        The network or a step of the protocol is not the built-in one, so the theory does not apply.
    edited
        The network is not even what the user's class builds, so no other can be made like it.
    """

    modified: bool = False
    edited: bool = False

    def results(self) -> dict[str, Any]:
        """Return the entry of the results that marks a modified model."""
        return {MODIFIED: True} if self.modified else {}

    def notes(self, other_networks: str | None = None) -> list[str]:
        """Say what a run leaves out. `other_networks` names the parts that would need some."""
        notes = []
        if self.modified:
            notes.append("The model was modified, so the theory of the built-in one is left out.")
        if self.edited and other_networks:
            notes.append(
                f"Left out, since the network was edited after it was built: {other_networks}. To "
                "keep that, make the edit in the method build of a subclass."
            )
        return notes


def built_in_base(experiment: ExperimentBase[Any]) -> type[ExperimentBase[Any]] | None:
    """Return the built-in class that an experiment has or inherits from, if there is one."""
    for kind in type(experiment).__mro__:
        if origin.is_built_in(kind) and vars(kind).get("name") in catalogue.names():
            return kind
    return None


def is_pristine(experiment: ExperimentBase[Any]) -> bool:
    """Say, without comparing networks, whether no code of the user's can have changed this run."""
    kind = type(experiment)
    as_written = kind is built_in_base(experiment) and not _replaces_a_method(experiment)
    return experiment._untouched and as_written


def edit_check(experiment: ExperimentBase[Any], start: Arrays | None) -> Callable[[], bool | None]:
    """Return a function that says whether a run differs from a plain one of its class.

    `start` is the state that the run began in, or None if the run built the network itself. The
    function compares it with a new network, and returns None if there is no memory for one.
    """
    if (replaced := _replaces_a_method(experiment)) or start is None:
        return partial(bool, replaced)
    return partial(_differs_from_built, variant(experiment), start)


def _replaces_a_method(experiment: ExperimentBase[Any]) -> bool:
    return any(callable(getattr(type(experiment), name, None)) for name in vars(experiment))


def _differs_from_built(experiment: ExperimentBase[Any], start: Arrays) -> bool | None:
    try:
        states = start, _state(experiment.build())
    except MemoryError:
        return None
    return not same_arrays(
        *(_model(state) | {name: state[name] for name in _BESIDE_THE_MODEL} for state in states)
    )


def variant(
    experiment: ExperimentT, *, seed: int | None = None, engine: str | None = None, **values: Any
) -> ExperimentT:
    """Return an experiment of the same class that has built nothing yet, with other settings."""
    other = copy.copy(experiment)
    for name in list(vars(other)):
        if name in _OF_A_RUN or isinstance(getattr(type(other), name, None), cached_property):
            del vars(other)[name]
    other.parameters = experiment.parameters.replace(**values) if values else experiment.parameters
    other.seed = experiment.seed if seed is None else seed
    other.engine = engine or experiment._current_engine
    return other


def changes_of(experiment: ExperimentBase[Any], ignored: Collection[str] = ()) -> Changes:
    """Compare an experiment whose protocol is about to start with the built-in one.

    Monitors do not count, nor the parts' settings whose names are `ignored`.
    """
    base = built_in_base(experiment)
    if base is None or is_pristine(experiment):
        return Changes()
    ours = _model(_state(experiment.network), ignored)
    if same_arrays(ours, _model(_state(base.build(variant(experiment))), ignored)):
        return Changes(modified=_overrides_a_step(experiment, base))
    is_rebuilt = same_arrays(ours, _model(_state(variant(experiment).build()), ignored))
    return Changes(modified=True, edited=not is_rebuilt)


def starts_modified(experiment: ExperimentBase[Any]) -> bool:
    """Say whether the class, or an edit to a network that has not run yet, modifies the model."""
    if experiment._is_built and not experiment.network.t_:
        return changes_of(experiment).modified
    is_own = type(experiment) is not built_in_base(experiment)
    return is_own and changes_of(variant(experiment)).modified


def unless_modified(*plates: Plate) -> list[Plate]:
    """Return figures of the theory that are left out of a modified model's run."""

    def guarded(plate: Plate) -> Plate:
        def draw(result: Result) -> Any:
            return None if result.results.get(MODIFIED) else plate.draw(result)

        return replace(plate, draw=draw)

    return [guarded(plate) for plate in plates]


def _overrides_a_step(experiment: ExperimentBase[Any], base: type) -> bool:
    for name, step in vars(base).items():
        if name.startswith("__") or name in _NOT_STEPS:
            continue
        if callable(step) and name in vars(experiment):
            return True
        is_code = callable(step) or isinstance(step, property | cached_property)
        if is_code and getattr(type(experiment), name) is not getattr(base, name):
            return True
    return False


def _state(network: "Network") -> Arrays:
    from netsim.internals import claim

    for member in network.sorted_objects:  # or Brian2 warns when one that never ran is dropped
        claim(member, network.id)
    return network.state()


def _model(state: Arrays, ignored: Collection[str] = ()) -> Arrays:
    """Return the variables, code and settings of the members that do more than watch."""
    from netsim.simulation.members import OWN
    from netsim.simulation.state import entry

    roles = from_json(state["_members"])
    found = {name: values for name, values in state.items() if "/" in name}
    for table in ("_code", "_schedule", "_steps"):
        found |= {f"{x}:/{table}": json_array(y) for x, y in from_json(state[table]).items()}
    watchers = [name for name, role in roles.items() if role == "monitor"]
    skipped = tuple(x for name in watchers for x in (f"{name}/", f"{name.removeprefix(OWN)}:"))
    return {
        name: values
        for name, values in found.items()
        if not name.startswith(skipped) and entry(name).rpartition("/")[2] not in ignored
    }
