"""Bind a program to the arrays of one ``Synapses``, as a loop over all of them."""

import zlib
from collections.abc import Iterable
from dataclasses import dataclass, replace

import brian2
import numpy as np
from brian2.core.variables import Variable

from netsim.arrays import Array, aligned
from netsim.engine import internals
from netsim.engine.loops import synapses as loops
from netsim.engine.loops.chunks import (
    EARLY,
    MASK_BITS,
    MOST_SECTIONS,
    Chunks,
    Shape,
    best_shape,
    chunked,
)
from netsim.engine.loops.compiler import Loop, compiled
from netsim.engine.loops.hoisting import hoisted
from netsim.engine.loops.program import OWN, POST, PRE, SHARED, Program, UncompilableError
from netsim.engine.loops.silence import gate

_LEAST_IN_A_SECTION = 20_000  # synapses
_PAGE = 4096  # bytes
_SIDES = {PRE: "sources", POST: "targets"}


class Layout:
    """Where the synapses of one ``Synapses`` lie. It holds for as long as their ends stay.

    It shares its tables with any of the `others` that has equal ones, as ON and OFF afferents do.
    """

    def __init__(self, synapses: brian2.Synapses, others: Iterable["Layout"]) -> None:
        self.synapses, self.count, self._others = synapses, len(synapses), others
        if not self.count:
            raise UncompilableError("there are no synapses")
        groups = {PRE: synapses.source, POST: synapses.target}
        self.ranges = {side: _range(group) for side, group in groups.items()}
        self.sizes = {side: cells.stop for side, cells in self.ranges.items()}
        self._shapes: dict[tuple[str | None, str], Shape] = {}
        self._chunks: dict[Shape, Chunks] = {}
        self._checksums, self.in_doubt = self._present_checksums(), False

    def _present_checksums(self) -> list[int]:
        return [zlib.crc32(ends.data) for ends in self.cells.values()]

    def describes(self, synapses: brian2.Synapses) -> bool:
        """Say whether it still holds. Ends are compared only if they are `in_doubt`."""
        if synapses is not self.synapses or len(synapses) != self.count:
            return False
        self.in_doubt = self.in_doubt and self._present_checksums() != self._checksums
        return not self.in_doubt

    @property
    def cells(self) -> dict[str, Array]:
        """Each synapse's cell on either side."""
        return dict(zip((PRE, POST), internals.ends(self.synapses), strict=True))

    def shape(self, program: Program, grouped_by: str | None = None) -> Shape:
        """Choose the walk for a program."""
        summed = program.operand(program.sums[0].total).index if program.sums else POST
        if (key := (grouped_by, summed)) not in self._shapes:
            pre, post = self.cells.values()
            self._shapes[key] = best_shape(pre, post, grouped_by=grouped_by, summed=summed)
        shape = self._shapes[key]
        apart = all(x.index in (OWN, SHARED, shape.lanes) for x in program.assigned)
        return shape if apart and (program.regular or not grouped_by) else Shape(shape.lanes, 1)

    def chunks(self, shape: Shape) -> Chunks:
        """Return the table for a walk over all synapses."""
        if shape not in self._chunks:
            # Each section's sums may span all cells, and have to be added up.
            room = self.count // max(_LEAST_IN_A_SECTION, 4 * self.sizes[shape.lanes])
            sections = min(1 << max(room.bit_length() - 1, 0), MOST_SECTIONS)
            made = chunked(shape, self.cells, self.sizes, sections=sections)
            known = (chunks for other in self._others for chunks in other._chunks.values())
            self._chunks[shape] = next(filter(made.equals, known), made)
        return self._chunks[shape]


def _range(group: brian2.Group) -> range:
    start = group.start if isinstance(group, brian2.Subgroup) else 0
    return range(start, start + len(group))


@dataclass(frozen=True)
class Sweep:
    """A program over the synapses of `layout`, with the memory of its operands.

    `reads` and `writes` are as for a `Job`.
    """

    layout: Layout
    program: Program
    arrays: dict[str, Array]
    reads: frozenset[Variable]
    writes: frozenset[Variable]
    _gates: tuple[str, ...] | None = None

    def __post_init__(self) -> None:
        if any(operand.index not in (OWN, SHARED) for operand in self.program.assigned):
            raise UncompilableError("many synapses may write to one cell, in any order")

    def gate(self, side: str) -> str | None:
        """Name a variable of the cells on `side` whose being 0 leaves their synapses alone."""
        return gate(self.program, side)

    @property
    def gates(self) -> tuple[str, ...]:
        """The variables by which the loop skips cells, where they are 0."""
        return tuple(filter(None, map(self.gate, _SIDES))) if self._gates is None else self._gates

    def gated(self, *gates: str) -> "Sweep":
        """Return the sweep with these gates, for which the caller has the proof."""
        return replace(self, _gates=gates)

    def sums_like(self, other: "Sweep") -> bool:
        """Say whether both add up the same synapses, for the same side."""
        sides = {x.program.operand(x.program.sums[0].total).index for x in (self, other)}
        return self.layout is other.layout and len(sides) == 1

    def then(self, other: "Sweep") -> "Sweep":
        """Return the sweep that does both at each synapse. Equal names must mean the same."""
        program, arrays = self.program.then(other.program), self.arrays | other.arrays
        access = self.reads | other.reads, self.writes | other.writes
        return Sweep(self.layout, program, arrays, *access)

    def as_trial(self) -> "Sweep":
        """Return the sweep that takes the same sums, into no variable, and changes nothing else."""
        return replace(self, program=replace(self.program, trial=True), writes=frozenset())

    def loop(self) -> Loop:
        """Compile it."""
        program, layout = self.program, self.layout
        shape = layout.shape(program)
        chunks = layout.chunks(shape)
        arguments = self.arrays | chunks.arguments() | {f"#{x}": n for x, n in layout.sizes.items()}
        for number, item in enumerate(program.sums):
            cells = layout.ranges[program.operand(item.total).index]
            stride = -(-cells.stop // MASK_BITS) * MASK_BITS
            arguments |= {"#first": cells.start, "#last": cells.stop, "#stride": stride}
            arguments[f"#sum{number}"] = aligned(np.zeros(stride * len(chunks.spans)))
        scratch = {"#blocks": layout.sizes[shape.lanes]}
        scratch["#listed"] = 4 * (int(np.diff(chunks.starts).max()) + EARLY)
        for side, for_side in hoisted(program).for_cells.items():
            scratch |= {operand.name: 8 * layout.sizes[side] for operand in for_side.assigned}
        for name, size in scratch.items():
            # Rows lie a page apart, or the cores fetch each other's.
            arguments[f"{name}#"] = row = size + -size % 64 + _PAGE
            arguments[name] = aligned(np.zeros(row * len(chunks.spans), np.uint8))
        arguments["#ends"] = layout.cells[shape.lanes]
        arguments["#arrived"] = np.zeros(1, np.int64)
        function = compiled(loops.sweep, program, shape, self.gates)
        once = any(operand.index == SHARED for operand in program.assigned)
        return Loop(function, arguments, 1 if once else len(chunks.spans))

    def describe(self) -> str:
        """Say how the loop walks."""
        width = (shape := self.layout.shape(self.program)).width
        walk = f"over runs of up to {width} synapses" if width > 1 else "synapse by synapse"
        walk = f"over {width} scattered synapses at a time" if shape.scattered else walk
        silent = " and ".join(_SIDES[self.program.operand(name).index] for name in self.gates)
        skipping = f", skipping silent {silent}" if silent else ""
        count = len(self.program.sums)
        return f"compiled {('loop', 'sum', 'sums')[min(count, 2)]} {walk}{skipping}"
