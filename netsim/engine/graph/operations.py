"""The operations of a time step. `interpreter` defines what each one does.

A list of events is Brian2's: the cells that fired, with their number in the last place.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any, NamedTuple, Protocol

from netsim.arrays import Array
from netsim.engine.graph.buffers import Access, Buffer, union
from netsim.engine.graph.programs import POST, PRE, SHARED, Statements, stated

BLOCK_OF_DRAWS = 128
"""`Draw` fills its buffer in blocks of this many numbers."""

NO_BOUND = 1e300
"""Stands for infinity in `Limits`, but gives 0 where the arbor is 0."""

_NOTHING: frozenset[Buffer] = frozenset()


class Connections(NamedTuple):
    """The synapses `name`: each one's cell on either side, and the ranges that these lie in."""

    name: str
    pre: Buffer
    post: Buffer
    sources: range
    targets: range

    @property
    def size(self) -> int:
        """The number of synapses."""
        return self.pre.values.size

    def ends(self, side: str) -> Buffer:
        """Return each synapse's cell on one side."""
        return {PRE: self.pre, POST: self.post}[side]

    def cells(self, side: str) -> range:
        """Return the cells of one side."""
        return {PRE: self.sources, POST: self.targets}[side]


@dataclass(frozen=True, eq=False)
class Operation:
    """Something that a time step does.

    Attributes
    ----------
    label
        What the printed plan calls it. By default the back end finds words; "" leaves it out.
    stride
        It takes only every so many of the turns of the step that it is in.
    """

    _: KW_ONLY
    label: str | None = None
    stride: int = 1

    @property
    def reads(self) -> Access:
        """The buffers whose earlier values may matter."""
        raise NotImplementedError

    @property
    def writes(self) -> Access:
        """The buffers that it may change."""
        raise NotImplementedError


@dataclass(frozen=True, eq=False)
class Map(Operation):
    """Run statements for each of a number of cells, or for each synapse, and take their sums.

    Attributes
    ----------
    events
        If given, only the cells in this list are meant.
    gates
        Operands of the cells. Where one of them is 0, that cell's synapses may be left out.
    """

    statements: Statements
    over: int | Connections
    events: Buffer | None = None
    gates: tuple[str, ...] | None = None

    @cached_property
    def reads(self) -> frozenset[Buffer]:
        """The buffers whose earlier values may matter."""
        gates = (self.statements.buffers[name] for name in self.gates or ())
        return self.statements.reads.union(gates, filter(None, [self.events]))

    @property
    def writes(self) -> frozenset[Buffer]:
        """The buffers that it may change."""
        return self.statements.writes


@dataclass(frozen=True, eq=False)
class Threshold(Operation):
    """List in `events` the cells for which the condition holds, and run `then` for these."""

    statements: Statements
    events: Buffer
    then: Statements | None = None

    @cached_property
    def reads(self) -> frozenset[Buffer]:
        """The buffers whose earlier values may matter."""
        return self.statements.reads | (self.then.reads if self.then else _NOTHING)

    @cached_property
    def writes(self) -> frozenset[Buffer]:
        """The buffers that it may change."""
        return self.statements.writes.union([self.events], self.then.writes if self.then else ())


class Queue(Protocol):
    """Holds, between runs, the synapses that spikes will reach in each coming step."""

    def get(self) -> list[list[int]]:
        """Return them."""

    def set(self, slots: Sequence[Sequence[int]]) -> None:
        """Replace them."""


@dataclass(frozen=True, eq=False)
class Deliver(Operation):
    """Run statements, in turn, for the synapses that the `events` on one `side` reach now.

    `delays` has seconds, for each synapse or for all. They are rounded to steps of `dt`.
    """

    statements: Statements
    over: Connections
    side: str
    events: Buffer
    delays: Buffer
    dt: float
    queue: Queue

    @cached_property
    def reads(self) -> frozenset[Buffer]:
        """The buffers whose earlier values may matter."""
        return self.statements.reads | {self.events}

    @property
    def writes(self) -> frozenset[Buffer]:
        """The buffers that it may change."""
        return self.statements.writes


@dataclass(frozen=True, eq=False)
class _Transform(Operation):
    """An operation that works its results out from its sources alone."""

    sources: tuple[Buffer, ...]
    results: tuple[Buffer, ...]

    @cached_property
    def reads(self) -> frozenset[Buffer]:
        return frozenset(self.sources)

    @cached_property
    def writes(self) -> frozenset[Buffer]:
        return frozenset(self.results)


class ArrayOperator(Protocol):
    """Works on arrays alone: the sources, and then the results. `netsim.weights` has many."""

    label: str
    takes_members: bool

    def __call__(self, *arrays: Array) -> None:
        """Fill the results."""

    def tasks(self, *arrays: Array) -> list[Any]:
        """Return the CPU's loops that do the same. If it `takes_members`, also for matrices."""


@dataclass(frozen=True, eq=False)
class Product(_Transform):
    """Multiply by fixed weights."""

    operator: ArrayOperator


@dataclass(frozen=True, eq=False)
class MatrixProduct(_Transform):
    """Multiply two sources, which are dense matrices of doubles, stored row by row.

    `shape` has the rows of the first, the rows of the second, and the columns of the second.
    """

    shape: tuple[int, int, int]

    def matrices(self, values: Callable[[Buffer], Array]) -> list[Array]:
        """Return both sources and the result as matrices, given each buffer's `values`."""
        rows, inner, columns = self.shape
        shapes = (rows, inner), (inner, columns), (rows, columns)
        arrays = zip(map(values, (*self.sources, *self.results)), shapes, strict=True)
        return [array[: height * width].reshape(height, width) for array, (height, width) in arrays]


@dataclass(frozen=True, eq=False)
class Inverse(_Transform):
    """Invert the source, a matrix of `size` x `size` doubles. If that fails, it is not finite."""

    size: int


@dataclass(frozen=True, eq=False)
class SparseProduct(_Transform):
    """Give each target the sum of fixed `weights` times the sources, over its synapses."""

    over: Connections
    weights: Buffer

    @cached_property
    def reads(self) -> frozenset[Buffer]:
        """The sources and the weights."""
        return frozenset((*self.sources, self.weights))


@dataclass(frozen=True, eq=False)
class Draw(_Transform):
    """Fill the result with one of ``DRAWS``, for the key and the time that are the sources."""

    distribution: str

    @classmethod
    def of(cls, distribution: str, key: Buffer, time: Buffer, count: int) -> "Draw":
        """Make the operation, with a result that has room for at least `count` numbers."""
        result = Buffer.zeros(count + -count % BLOCK_OF_DRAWS, name=distribution.lstrip("_"))
        return cls((key, time), (result,), distribution, label="")


@dataclass(frozen=True, eq=False)
class Clear(Operation):
    """Set the elements of `buffers` to 0 wherever `flags` is true. All belong to the synapses."""

    over: Connections
    flags: Buffer
    buffers: tuple[Buffer, ...]

    @property
    def reads(self) -> frozenset[Buffer]:
        """The flags."""
        return frozenset([self.flags])

    @property
    def writes(self) -> frozenset[Buffer]:
        """The buffers that it may change."""
        return frozenset(self.buffers)


class Limits(NamedTuple):
    """The bounds on ``w / arbor``, and whether sums are restored by division."""

    low: float
    high: float
    divisive: bool

    @property
    def bounded(self) -> bool:
        """Whether there is a bound."""
        return (self.low, self.high) != (-NO_BOUND, NO_BOUND)


class PlasticWeights(NamedTuple):
    """The variables of one set of synapses that `Normalise` uses."""

    over: Connections
    w: Buffer
    arbor: Buffer
    is_cut: Buffer

    @property
    def buffers(self) -> dict[str, Buffer]:
        """The variables by name."""
        return {"w": self.w, "arbor": self.arbor, "is_cut": self.is_cut}


@dataclass(frozen=True, eq=False)
class Normalise(Operation):
    """Make each weight ``clip(w - shift * share)``, with one shift for each cell on one `side`.

    The share is the arbor, or for division the weight itself. The shift is such that the cell's
    weights in all `members` add up to its entry in `totals`. Without totals it is 0. If no shift
    does that, `report` is called. If it `conserves`, the totals are the sums that the weights
    began with.
    """

    members: tuple[PlasticWeights, ...]
    side: str
    limits: Limits
    totals: Buffer | None
    report: Callable[[], object]
    conserves: bool = False

    @cached_property
    def reads(self) -> frozenset[Buffer]:
        """The buffers whose earlier values may matter."""
        own = (x for member in self.members for x in member.buffers.values())
        return frozenset(filter(None, (*own, self.totals)))

    @cached_property
    def writes(self) -> frozenset[Buffer]:
        """The weights."""
        return frozenset(member.w for member in self.members)


@dataclass(frozen=True, eq=False)
class Check(Operation):
    """Call `report`, which raises an error, if the condition holds for any of `size` elements."""

    statements: Statements
    size: int
    report: Callable[[], object]

    @property
    def reads(self) -> frozenset[Buffer]:
        """The buffers whose earlier values may matter."""
        return self.statements.reads

    @property
    def writes(self) -> frozenset[Buffer]:
        """The buffers that it may change."""
        return self.statements.writes


@dataclass(frozen=True, eq=False)
class Iterate(Operation):
    """Run statements for `size` cells; while the condition holds for any, `body` and them again."""

    statements: Statements
    size: int
    body: tuple[Operation, ...]

    @cached_property
    def reads(self) -> Access:
        """The buffers whose earlier values may matter."""
        return union([self.statements.reads, *(x.reads for x in self.body)])

    @cached_property
    def writes(self) -> Access:
        """The buffers that it may change."""
        return union([self.statements.writes, *(x.writes for x in self.body)])


def repeated(count: int, body: Sequence[Operation], label: str = "") -> list[Operation]:
    """Return the operations that do `body` so many times."""
    known = {SHARED: {"left": Buffer.of(0), "count": count}}
    counting = stated(["left = left - 1", "_cond = left >= 0"], known)
    start = Map(stated(["left = count"], known), 0, label="")
    return [start, Iterate(counting, 1, tuple(body), label=label)]


@dataclass(frozen=True, eq=False)
class Postpone(Operation):
    """Decide whether `learning` is to wait for `summing`, and share its pass over the synapses.

    Either answer gives the same results. `waits` is set to it, and `at_once` to its opposite. If it
    waits, each of the `copies` is filled from its key.
    """

    learning: Map
    summing: Map
    waits: Buffer
    at_once: Buffer
    copies: Mapping[Buffer, Buffer]

    @cached_property
    def reads(self) -> frozenset[Buffer]:
        """What is copied, and what the choice depends on."""
        gates = (self.summing.statements.buffers[name] for name in self.summing.gates or ())
        return frozenset((*self.copies, *gates))

    @cached_property
    def writes(self) -> frozenset[Buffer]:
        """The copies and the flags."""
        return frozenset((*self.copies.values(), self.waits, self.at_once))


@dataclass(frozen=True, eq=False)
class Replay(Operation):
    """List in `events` the `cells` whose `steps` are due.

    `step` counts the clock's steps, and starts again after `period` of them unless that is 0.
    `following` has the place of the next spike.
    """

    steps: Buffer
    cells: Buffer
    period: Buffer
    step: Buffer
    following: Buffer
    events: Buffer

    @property
    def reads(self) -> frozenset[Buffer]:
        """The buffers whose earlier values may matter."""
        return frozenset((self.steps, self.cells, self.period, self.step, self.following))

    @property
    def writes(self) -> frozenset[Buffer]:
        """The events, and the place of the next."""
        return frozenset((self.following, self.events))


@dataclass(frozen=True, eq=False)
class Routine(Operation):
    """Call ``kernel(*settings, *sources, *results)``, which `netsim.jit` has compiled.

    It does what statements cannot, such as a search. The settings are numbers, arrays and tuples of
    these. It may read its results too, and raises no error: a `Check` can look at what it leaves.
    """

    kernel: Callable[..., None]
    settings: tuple[Any, ...]
    sources: tuple[Buffer, ...]
    results: tuple[Buffer, ...]

    @cached_property
    def reads(self) -> frozenset[Buffer]:
        """The sources and the results."""
        return frozenset((*self.sources, *self.results))

    @cached_property
    def writes(self) -> frozenset[Buffer]:
        """The results."""
        return frozenset(self.results)

    def arguments(self, values: Callable[[Buffer], Array]) -> list[Any]:
        """Return all that the kernel takes, given each buffer's `values`."""
        return [*self.settings, *map(values, (*self.sources, *self.results))]


@dataclass(frozen=True, eq=False)
class Call(Operation):
    """Call Python, which works on the network's own arrays.

    Attributes
    ----------
    written, read
        What it may write and read; None stands for anything.
    promised
        Whether `written` is a user's promise, which is watched.
    uses_blas
        Whether it spends its time in matrix products, whose threads then get the cores.
    """

    function: Callable[[], object]
    written: Access = None
    read: Access = None
    promised: bool = False
    uses_blas: bool = False

    @property
    def reads(self) -> Access:
        """The buffers whose earlier values may matter."""
        return self.read

    @property
    def writes(self) -> Access:
        """The buffers that it may change."""
        return self.written
