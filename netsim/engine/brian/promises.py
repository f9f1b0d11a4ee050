"""Watch the user's Python for writes that it has not declared, so that no shortcut outlives one.

Comparing every variable at every call would cost all that a promise saves. A variable is compared
if the call fetches it from Brian2, or if it is small and the plan rests on it. That leaves writes
to many synapses through an array that was fetched earlier. These show in a checksum at the end.
"""

from collections.abc import Callable, Iterable
from functools import cached_property

import brian2
from brian2.core.variables import ArrayVariable, DynamicArrayVariable

from netsim import internals
from netsim.arrays import checksum
from netsim.engine.graph.buffers import Access, Buffer, touches
from netsim.engine.graph.step import Graph
from netsim.errors import ParameterError

_SEEN = "_netsim_seen_writes"
_FEW_SYNAPSES = 1 << 14


def seen_writes(member: brian2.BrianObject) -> frozenset[Buffer]:
    """Return what an object has been seen to write, beyond its promise."""
    return vars(member).get(_SEEN, frozenset())  # type: ignore[no-any-return]


class Watcher:
    """Calls the user's Python during one plan, for a network with these `members`.

    Attributes
    ----------
    surprised : bool
        Whether there has been a write that the plan does not allow for.
    """

    def __init__(self, members: list[brian2.BrianObject]) -> None:
        self._members, self.surprised = members, False
        self._before: dict[ArrayVariable, bytes] = {}
        self._checksums: dict[ArrayVariable, int] | None = None
        self._promise: frozenset[Buffer] = frozenset()
        self._suspects: set[str] = set()
        self._small: list[ArrayVariable] = []
        self._large: list[ArrayVariable] = []

    def begin(self, graph: Graph) -> None:
        """Take the graph whose shortcuts rest on the promises."""
        trusted = _writable(buffer.memory for buffer in graph.assumed)
        writes = [node.operation.writes for node in graph.nodes]
        self._small, large = [x for x in trusted if not _is_large(x)], filter(_is_large, trusted)
        self._large = [x for x in large if not any(touches(y, [Buffer(x)]) for y in writes)]

    @cached_property
    def _first_uses(self) -> internals.FirstUses:
        groups = filter(internals.holds_model_variables, self._members)
        variables = {x for group in groups for x in group.variables.values()}
        return internals.FirstUses(_writable(variables.difference(self._small)), self._note)

    def _note(self, variable: ArrayVariable) -> None:
        if Buffer(variable) not in self._promise:
            self._before[variable] = variable.get_value().tobytes()

    def call(
        self,
        function: Callable[[], object],
        promise: Access,
        owner: brian2.BrianObject | None = None,
    ) -> None:
        """Call `function`. Later plans allow for all that it writes, if it has an `owner`."""
        if promise is None:
            self.finish()
            self.surprised = True
            function()
            return
        if self._checksums is None:
            self._checksums = {x: checksum(x.get_value()) for x in self._large}
        self._suspects.add("the report" if owner is None else repr(owner.name))
        self._promise = promise
        for variable in self._small:
            self._note(variable)
        try:
            with self._first_uses:
                function()
        finally:
            before, self._before = self._before, {}
            for variable, values in before.items():
                if variable.get_value().tobytes() != values:
                    self._allow_for(variable, owner)

    def _allow_for(self, variable: ArrayVariable, owner: brian2.BrianObject | None) -> None:
        self.surprised = True
        if self._checksums:
            self._checksums.pop(variable, None)
        if owner is not None:
            vars(owner)[_SEEN] = seen_writes(owner) | {Buffer(variable)}

    def finish(self) -> None:
        """Refuse the run so far, if a variable that it took as fixed has changed unseen."""
        checksums, self._checksums = self._checksums or {}, None
        for variable, earlier in checksums.items():
            if variable not in self._before and checksum(variable.get_value()) != earlier:
                name = variable.owner.name
                raise ParameterError(
                    f"`{variable.name}` of {name!r} was changed by "
                    f"{' or '.join(sorted(self._suspects))}, against what was declared, and the "
                    "run has gone on with the old values. Run it again, with "
                    f'declare(..., writes=[(synapses, "{variable.name}")]).'
                )


def _writable(variables: Iterable[object]) -> list[ArrayVariable]:
    return [x for x in variables if isinstance(x, ArrayVariable) and not x.read_only]


def _is_large(variable: ArrayVariable) -> bool:
    return isinstance(variable, DynamicArrayVariable) and variable.size > _FEW_SYNAPSES
