"""What ``store`` and ``restore`` carry beyond the variables of Brian2's objects."""

import copy
import pickle
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import brian2

from netsim.engine.internals import Keeper, claim
from netsim.simulation.parts import Part

if TYPE_CHECKING:
    from netsim.simulation.network import Network

KEEPER = "netsim_state"


@contextmanager
def keeper(network: "Network") -> Iterator[Keeper]:
    """Give the network a member that is stored in the place of what its parts built on demand."""
    parts = list(network.parts.values())
    clock = min((member.clock for member in network.objects), key=lambda x: x.name, default=None)
    member = Keeper(clock=parts[0].clock if parts else clock, name=KEEPER)
    claim(member, network.id)
    adopted = {item for part in parts for item in part.adopted}
    contents = {item: list(item.contained_objects) for item in network.sorted_objects}
    for container, members in contents.items():
        container.contained_objects[:] = [item for item in members if item not in adopted]
    network.objects.add(member)
    try:
        yield member
    finally:
        network.objects.remove(member)
        for container, members in contents.items():
            container.contained_objects[:] = members


def snapshot(parts: dict[str, Part], *, for_file: bool) -> dict[str, Any]:
    """Copy each part's state and settings. Recordings go on regardless, and are left out."""
    return {
        name: (part.state(), _settings(part, for_file))
        for name, part in parts.items()
        if not part.observes
    }


def _settings(part: Part, for_file: bool) -> dict[str, Any]:
    values = {name: getattr(part, name) for name in part.adjustable}
    values = {name: dict(x) if isinstance(x, dict) else x for name, x in values.items()}
    return {name: x for name, x in values.items() if not for_file or _fits_a_file(x)}


def _fits_a_file(value: Any) -> bool:
    """Say whether Brian2 can write it. A stimulus with a lambda stays as the script sets it."""
    try:
        pickle.dumps(value)
    except (pickle.PicklingError, AttributeError, TypeError):
        return False
    return not isinstance(value, brian2.BrianObject)


def bring_back(parts: dict[str, Part], saved: dict[str, Any]) -> None:
    """Take back what `snapshot` returned."""
    for name, (state, settings) in saved.items():
        if name in parts:
            for setting, value in settings.items():
                if getattr(parts[name], setting) is not value:
                    setattr(parts[name], setting, value)
            parts[name].set_state(copy.copy(state))
