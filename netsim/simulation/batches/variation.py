"""How the members of a batch differ, as changes to the network or as values of its buffers."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack
from functools import cached_property
from typing import Any

import brian2
import numpy as np
from brian2.core.variables import Variable

from netsim.arrays import Array
from netsim.checks import whole
from netsim.engine.graph.buffers import Buffer
from netsim.engine.graph.matching import OtherStructureError, paired_buffers
from netsim.engine.graph.step import Graph, Node
from netsim.errors import ParameterError
from netsim.internals import descendants
from netsim.simulation.batches.names import Named, numbers
from netsim.simulation.batches.reseeding import Reseeding
from netsim.simulation.parts import Part


class Variation:
    """The `count` members that `vary`, `seeds` and `fresh_noise` describe.

    `scope` puts the network back as it was, if making a member has changed it.
    """

    def __init__(
        self,
        network: Any,
        vary: Mapping[Named, Any],
        seeds: Iterable[int] | None,
        fresh_noise: bool,
        namespace: dict[str, Any],
        scope: ExitStack,
    ) -> None:
        self._network, self._namespace, self._scope = network, namespace, scope
        self.rows = {x: x.rows(values) for x, values in vary.items() if x.variable is not None}
        self._others = {
            x: self._listed(x, values) for x, values in vary.items() if x not in self.rows
        }
        self._seeds = (
            None
            if seeds is None
            else [whole("A seed", x, minimum=0) for x in _each("seeds", seeds)]
        )
        self._fresh_noise = fresh_noise
        self._start: Any = None
        self._reseeding: Reseeding | None = None
        given: dict[Named, Any] = {**self.rows, **self._others}
        lengths = {named.name: len(values) for named, values in given.items()}
        lengths |= {} if self._seeds is None else {"seeds": len(self._seeds)}
        if len(set(lengths.values())) != 1 or 0 in lengths.values():
            counts = ", ".join(f"{count} of {name}" for name, count in lengths.items()) or "neither"
            raise ParameterError(
                f"A batch needs vary= or seeds=, with one value for each member, but got {counts}."
            )
        self.count, self._direct = max(lengths.values()), set(filter(_is_direct, given))
        self._keep_namespaces()

    def _listed(self, named: Named, values: Any) -> Sequence[Any]:
        if not named.is_constant or named.group is None:
            return _each(named.name, values)
        present = named.group.resolve_all([named.word], self._namespace, ())[named.word]
        if (
            not hasattr(present, "value")
            or (plain := numbers(named.name, values, present.dim)).ndim > 1
        ):
            raise ParameterError(f"{named.name!r} must be one number for each member.")
        return list(brian2.Quantity(plain, present.dim))

    def become(self, member: int) -> None:
        """Turn the network into one member."""
        network = self._network
        if self._start is not None:
            self.go_back()
        else:
            self._start = self._scope.enter_context(network.unchanged())
            self._reseeding = None if self._seeds is None else Reseeding(network)
            if self._reseeding:
                self._scope.callback(self._reseeding.undo)
        if self._reseeding and self._seeds:
            self._reseeding(self._seeds[member])
        if self._fresh_noise:
            network.randomness.skip_to_trial(member)
        for named, rows in self.rows.items():
            values = named.stored().values
            if rows.shape[1] not in (1, values.size):
                raise ParameterError(
                    f"Each seed gives {named.name!r} other synapses. Give the wiring a "
                    "seed= of its own."
                )
            values[...] = rows[member]
        for named, listed in self._others.items():
            named.assign(listed[member])

    def _keep_namespaces(self) -> None:
        """Have constants that came from the caller's variables leave the groups again."""
        for named in self._others:
            if (
                named.is_constant
                and named.group is not None
                and named.word not in named.group.namespace
            ):
                self._scope.callback(named.group.namespace.pop, named.word, None)

    def go_back(self) -> None:
        """Make the network as it was."""
        if self._start is not None:
            self._network.set_state(self._start)

    @cached_property
    def _is_local(self) -> bool:
        """Whether all that is not direct changes only the operations of its own part."""
        rest = (x for x in (*self.rows, *self._others) if x not in self._direct)
        is_seeded = self._seeds is not None or self._fresh_noise
        if is_seeded or any(part.looks_at_others() for part in self._network.parts.values()):
            return False
        return all(x.variable is None and x.member.is_self_contained for x in rest)

    def values(
        self, graph: Graph, members: range, readers: Iterable[Buffer]
    ) -> dict[Buffer, Array]:
        """Return the rows of the members for each buffer of `graph` in which any differs.

        `readers` are further buffers that may hold constants.

        Raises
        ------
        OtherStructureError
            If a member has other operations, or other synapses.
        """
        named, chosen = (*self.rows, *self._others), slice(members.start, members.stop)
        used = {x for node in graph.nodes for x in node.operation.reads or ()}.union(readers)
        found: dict[Buffer, Array] = {}
        if not (self._is_local and self._direct.issuperset(named)):
            found = self._prepared(graph, members)
        found |= {x.stored(): rows[chosen] for x, rows in self.rows.items() if x in self._direct}
        for item, listed in self._others.items():
            for buffer in (x for x in used if item.is_constant and _holds(x, item)):
                found[buffer] = rows = np.array([float(x) for x in listed[chosen]])[:, None]
                if not np.array_equal(rows, rows.astype(buffer.dtype)):
                    raise OtherStructureError  # its code was typed for a whole number
        return found

    def _prepared(self, graph: Graph, members: range) -> dict[Buffer, Array]:
        """Have the parts prepare for each member, and see which values that changes."""
        settings = [x for x in self._others if x not in self._direct]
        varied = {x.member for x in settings}
        parts = sorted(varied, key=lambda part: part.name) if self._is_local else None
        names = None if parts is None else {x.name for part in parts for x in descendants(part)}
        nodes: list[Node] = [x for x in graph.nodes if names is None or x.slot.name in names]
        before = {x: x.values.copy() for x in paired_buffers(nodes, nodes)}
        found: dict[Buffer, Array] = {}
        with ExitStack() as scope:
            scope.callback(_write_back, before)  # a part may have prepared in place
            if parts is None:
                scope.callback(self.go_back)
            else:  # a copy of all the weights could be the larger part of the memory
                scope.enter_context(self._network.unchanged(parts=parts))
            for number, member in enumerate(members):
                if parts is None:
                    self.become(member)
                else:
                    for named in settings:
                        named.assign(self._others[named][member])
                if self._reseeding and self._reseeding.rewires:
                    raise OtherStructureError
                own = self._network.graph(self._namespace, parts=parts).without_monitors().nodes
                for buffer, other in paired_buffers(nodes, own).items():
                    if isinstance(buffer.memory, Variable) and buffer != other:
                        raise OtherStructureError
                    if buffer in found or not np.array_equal(other.values, before[buffer], True):
                        if buffer not in found:
                            found[buffer] = np.tile(before[buffer], (len(members), 1))
                        found[buffer][number] = other.values
        return found


def _write_back(before: Mapping[Buffer, Array]) -> None:
    for buffer, values in before.items():
        if not isinstance(buffer.memory, Variable) and buffer.values.flags.writeable:
            buffer.values[...] = values


def _is_direct(named: Named) -> bool:
    """Say whether a value can go straight into its buffers, since no part looks at it."""
    if named.variable is None and not named.is_constant:
        return False
    return not isinstance(named.member, Part) or named.member.ignores(named.word)


def _holds(buffer: Buffer, constant: Named) -> bool:
    is_named = constant.group is not None and (buffer.owner, buffer.name) == (
        constant.group.name,
        constant.word,
    )
    return is_named and not isinstance(buffer.memory, Variable)


def _each(name: str, values: Any) -> list[Any]:
    if (
        isinstance(values, str | Mapping)
        or not isinstance(values, Iterable)
        or getattr(values, "ndim", 1) == 0
    ):
        raise ParameterError(
            f"{name} is {values!r}, but must be a list, with a value for each member."
        )
    return list(values)
