"""Synapses as chunks: a few that lie side by side in Brian2's arrays and reach neighbouring cells.

A loop takes a whole chunk at once, in the lanes of the processor, and reads no index for each
synapse. The cells of one side run along the lanes, in blocks that start at multiples of the width.
Chunks are listed in groups, by their one cell on the other side. If synapses are stored offset by
offset, both sides run along the lanes, and the chunks are listed tile by tile of those cells. If
hardly any reach neighbours, a chunk is any four synapses of a group that lie side by side, and the
loop fetches their cells one by one. Synapses in no order make chunks of one.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from netsim.arrays import Array
from netsim.engine.graph.programs import POST, PRE
from netsim.engine.llvm.compiler import has_wide_lanes
from netsim.engine.llvm.fits import sort_by_fit
from netsim.jit import jit

MOST_SECTIONS = 8
"""Groups are divided into sections with equal work, which threads can share out."""

MASK_BITS = 8

EARLY = 3
"""A load has to wait for a recent store that it overlaps, even in lanes that are masked off. So
what a loop changes is loaded this many chunks early, unless they are sorted by fit."""

PADDING = 32
"""Empty chunks after the table, into which a loop may look ahead."""

_IN_A_GROUP = 96  # diagonal chunks
_TILE = 256  # cells, whose variables stay in the nearest cache while all diagonals pass
_SAMPLE = 1 << 16


class Shape(NamedTuple):
    """How synapses are walked.

    With `diagonal`, the other side's cells run along the lanes too. With `scattered`, the cells in
    the lanes are no neighbours, and the table has only their mask. With `by_fit`, each group's
    chunks are sorted as in `fits`; otherwise they keep their order, and count as at an edge.
    """

    lanes: str
    width: int
    diagonal: bool = False
    scattered: bool = False
    by_fit: bool = False

    @property
    def other(self) -> str:
        """The side that the groups stand for."""
        return PRE if self.lanes == POST else POST


@dataclass(frozen=True)
class Chunks:
    """The table that a loop walks.

    Attributes
    ----------
    keys
        Each group's cell; or each diagonal chunk's distance from its cells to the other side's.
    starts
        Where the chunks of each group begin; shape (groups + 1,).
    splits
        If sorted by fit, where each group's inner chunks begin and end; shape (groups, 2).
    table
        For each chunk the synapse in lane 0, and then the cell in lane 0 shifted above the mask of
        the lanes in use; shape (chunks + `PADDING`, 2).
    bounds
        Where the groups of each section begin; shape (sections + 1,).
    spans
        The range of cells in the lanes, in whole blocks, for each section and those whose sums are
        added to its own; shape (sections, 2).
    """

    shape: Shape
    keys: Array
    starts: Array
    splits: Array
    table: Array
    bounds: Array
    spans: Array

    def arguments(self) -> dict[str, Array | int]:
        """Name the fields as the loops do."""
        fields = ("keys", "starts", "splits", "table", "bounds", "spans")
        return {f"#{name}": getattr(self, name) for name in fields} | {"#sections": len(self.spans)}

    @cached_property
    def extents(self) -> Array:
        """The range of synapses that each section's chunks lie in; shape (sections, 2)."""
        firsts = np.split(self.table[: self.starts[-1], 0], self.starts[self.bounds[1:-1]])
        return np.array([(x.min(), x.max() + MASK_BITS) if x.size else (0, 0) for x in firsts])

    def equals(self, other: "Chunks") -> bool:
        """Say whether both describe the same walk."""
        pairs = zip(self.arguments().values(), other.arguments().values(), strict=True)
        return self.shape == other.shape and all(np.array_equal(*pair) for pair in pairs)

    def synapses(self, groups: Array) -> Array:
        """List the synapses of these groups, in the order in which a loop visits them."""
        return _synapses(self.starts, self.table, groups)


def best_shape(
    pre: Array, post: Array, *, grouped_by: str | None = None, summed: str = POST
) -> Shape:
    """Choose the walk with the longest runs.

    If given, `grouped_by` must be the side of the groups. Diagonals have their lanes on the side
    that is `summed` into.
    """
    middle = slice(max(pre.size - _SAMPLE, 0) // 2, (pre.size + _SAMPLE) // 2)
    steps = {PRE: np.diff(pre[middle]), POST: np.diff(post[middle])}
    shapes = [Shape(POST, 1), Shape(PRE, 1), Shape(summed, 1, diagonal=True)]
    if grouped_by:
        shapes = [shape for shape in shapes[:2] if shape.other == grouped_by]

    def mean_run(shape: Shape, neighbours: bool = True) -> float:
        goes_on = steps[shape.other] == shape.diagonal
        goes_on &= steps[shape.lanes] == 1 if neighbours else True
        return (goes_on.size + 1) / (goes_on.size + 1 - np.count_nonzero(goes_on))

    best = max(shapes, key=mean_run)
    by_fit = not (grouped_by or has_wide_lanes())
    if (run := mean_run(best)) < 2.5:
        best = max(shapes[:2], key=lambda shape: mean_run(shape, neighbours=False))
        scattered = not grouped_by and mean_run(best, neighbours=False) >= 4
        return best._replace(width=4, scattered=True, by_fit=by_fit) if scattered else best
    return best._replace(width=4 if run < (5 if has_wide_lanes() else 24) else 8, by_fit=by_fit)


def chunked(
    shape: Shape,
    cells: dict[str, Array],
    sizes: dict[str, int],
    *,
    sections: int = 1,
    classes: Array | None = None,
) -> Chunks:
    """Build the table for synapses between `cells`, of which each side has `sizes`.

    With `classes`, one for each synapse, a cell has one group for each class.
    """
    lanes, others = cells[shape.lanes], cells[shape.other]
    size, count = sizes[shape.lanes], sizes[shape.other]
    tiles = size // _TILE + 1 if shape.diagonal else 0
    keys = np.arange(sections * tiles or count, dtype=np.int32)
    kinds = 1 if classes is None else int(classes.max()) + 1
    given = np.empty(0, np.int32) if classes is None else classes
    layout = lanes, others, given, kinds, shape.width, shape.scattered, tiles, sections
    starts = np.zeros(keys.size * kinds + 1, np.int32)
    _walk(*layout, starts[1:], np.empty((0, 2), np.int32))
    np.cumsum(starts, out=starts)
    table = np.zeros((starts[-1] + PADDING, 2), np.int32)
    _walk(*layout, starts.copy(), table)
    used = table[:-PADDING]
    if shape.diagonal:
        starts = np.append(np.arange(0, len(used), _IN_A_GROUP), len(used)).astype(np.int32)
    bounds = np.searchsorted(starts, np.arange(sections + 1) * len(used) // sections).astype(
        np.int32
    )
    bounds[-1], spans = starts.size - 1, np.zeros((sections, 2), np.int32)
    for number, span in enumerate(spans):
        first, last = starts[bounds[[number, number + (number & -number or sections)]]]
        if shape.scattered:
            span[1] = size + -size % MASK_BITS
        elif last > first:
            blocks = (table[first:last, 1] >> MASK_BITS) // MASK_BITS
            span[:] = blocks.min() * MASK_BITS, (blocks.max() + 1) * MASK_BITS
    splits = np.empty((0, 2), np.int32)
    if shape.by_fit:
        splits = sort_by_fit(used, starts, bounds, _inside(used, shape, cells, sizes), shape.width)
    if shape.diagonal:
        keys = _distances(used, lanes, others)
    return Chunks(shape, np.repeat(keys, kinds), starts, splits, table, bounds, spans)


def _distances(table: Array, lanes: Array, others: Array) -> Array:
    firsts = table[:, 0] + np.log2(table[:, 1] & -table[:, 1]).astype(np.int32)
    return others[firsts] - lanes[firsts]  # type: ignore[no-any-return]


def _inside(table: Array, shape: Shape, cells: dict[str, Array], sizes: dict[str, int]) -> Array:
    """Say for each chunk whether the cells of all its lanes exist."""
    first = table[:, 1] >> MASK_BITS
    inside = shape.scattered | (first + shape.width <= sizes[shape.lanes])
    if shape.diagonal:
        first += _distances(table, cells[shape.lanes], cells[shape.other])
        inside &= (first >= 0) & (first + shape.width <= sizes[shape.other])
    return inside


@jit()
def _walk(
    lanes: Array,
    others: Array,
    classes: Array,
    kinds: int,
    width: int,
    scattered: bool,
    tiles: int,
    sections: int,
    filled: Array,
    table: Array,
) -> None:
    """Count the chunks of each group in `filled`, and enter them if there is a table.

    Only diagonals have `tiles`. Each section has its own, so that threads' weights lie apart.
    """
    last_key = last_cell = chunk = -1
    for synapse in range(lanes.size):
        cell = synapse if scattered else lanes[synapse]
        key = others[synapse] - (cell if tiles else 0)
        if classes.size:
            key = key * kinds + classes[synapse]
        lane = cell & width - 1
        if chunk < 0 or key != last_key or cell != last_cell + 1 or not lane:
            group = synapse * sections // lanes.size * tiles + cell // _TILE if tiles else key
            chunk = filled[group]
            filled[group] += 1
            if table.size and scattered:  # the cell of every lane is read, so all must exist
                table[chunk, 0] = min(synapse - lane, lanes.size - width)
            elif table.size:
                table[chunk, 0], table[chunk, 1] = synapse - lane, cell - lane << MASK_BITS
        if table.size:
            table[chunk, 1] |= 1 << synapse - table[chunk, 0]
        last_key, last_cell = key, cell


@jit()
def _synapses(starts: Array, table: Array, groups: Array) -> Array:
    found = []
    for group in groups:
        for chunk in range(starts[group], starts[group + 1]):
            for lane in range(MASK_BITS):
                if table[chunk, 1] >> lane & 1:
                    found.append(table[chunk, 0] + lane)
    return np.array(found)
