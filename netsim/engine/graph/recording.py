"""The operations that hand values over to monitors and recordings."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from netsim.arrays import Arrays
from netsim.engine.graph.buffers import Buffer
from netsim.engine.graph.operations import Operation
from netsim.engine.graph.programs import Statements


class Sink(NamedTuple):
    """Where records go.

    Attributes
    ----------
    append
        Takes a number of rows, and these for each variable. It must copy them, and may get the
        rows of many steps at once.
    types
        The type of each variable that the statements give as ``_to_record_<name>``.
    buffers
        Those that `append` changes.
    """

    append: Callable[[int, Arrays], object]
    types: Mapping[str, str]
    buffers: frozenset[Buffer] = frozenset()


@dataclass(frozen=True, eq=False)
class Record(Operation):
    """An operation that hands rows to a `sink`."""

    sink: Sink

    @property
    def writes(self) -> frozenset[Buffer]:
        """The sink's buffers."""
        return self.sink.buffers


@dataclass(frozen=True, eq=False)
class RecordStates(Record):
    """Record one row for the elements in `indices`, with the `time` as ``t``."""

    statements: Statements
    indices: Buffer
    time: Buffer

    @cached_property
    def reads(self) -> frozenset[Buffer]:
        """The buffers whose earlier values may matter."""
        return self.statements.reads | {self.time}


@dataclass(frozen=True, eq=False)
class RecordEvents(Record):
    """Record a row for each of the `events` among the `cells`, and count it in `tally`."""

    statements: Statements
    events: Buffer
    cells: range
    tally: Buffer

    @cached_property
    def reads(self) -> frozenset[Buffer]:
        """The buffers whose earlier values may matter."""
        return self.statements.reads | {self.events, self.tally}

    @property
    def writes(self) -> frozenset[Buffer]:
        """The sink's buffers, and the tally."""
        return self.sink.buffers | {self.tally}


@dataclass(frozen=True, eq=False)
class RecordRate(Record):
    """Record the `events` of the `cells` for each cell and second as ``rate``, and `time`."""

    events: Buffer
    cells: range
    time: Buffer
    dt: Buffer

    @property
    def reads(self) -> frozenset[Buffer]:
        """The buffers whose earlier values may matter."""
        return frozenset((self.events, self.time, self.dt))
