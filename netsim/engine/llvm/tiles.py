"""The product of fixed sparse weights with all members of a batch.

The members lie in the lanes. A tile of neighbouring targets has one list of sources, with a weight
of 0 where a target lacks one, so each load of a source serves the whole tile.
"""

import numpy as np

from netsim.arrays import Array, aligned
from netsim.engine.graph.operations import SparseProduct
from netsim.engine.llvm.chunks import MOST_SECTIONS
from netsim.engine.llvm.compiler import Arguments, Loop, Task, compiled, has_wide_lanes
from netsim.engine.llvm.emitter import Emitter, Local
from netsim.jit import jit

MEMBERS = 48
"""So many members make good use of each weight, while their rates stay in the cache."""

_HEIGHT, _VECTORS = 4, 3  # targets in a tile, and vectors of members: 12 sums in registers
_LEAST_FILLED = 0.35  # of a tile's weights; below that each target has its own list
_LEAST_IN_A_PIECE = 200_000  # multiplications


def sparse_product(operation: SparseProduct, sources: Array, results: Array) -> list[Task]:
    """Return the loops for `sources` and `results` of shape (members, cells)."""
    over, members = operation.over, len(sources)
    synapses = over.pre.values, over.post.values, operation.weights.values
    for height in (_HEIGHT, 1):
        starts, cells, weights = _tiled(*synapses, over.sources.stop, over.targets.stop, height)
        if over.size >= _LEAST_FILLED * weights.size:
            break
    lanes = 8 if has_wide_lanes() else 4
    panels = -(-members // (lanes * _VECTORS))
    arguments: Arguments = {
        **{"starts": starts, "cells": cells, "weights": weights, "tiles": starts.size - 1},
        **{"sources": sources, "results": results, "members": members, "panels": panels},
        **{"inputs": over.sources.stop, "targets": over.targets.stop},
        "source_pitch": sources.strides[0] // sources.itemsize,
        "result_pitch": results.strides[0] // results.itemsize,
        "packed": aligned(np.zeros(panels * lanes * _VECTORS * over.sources.stop)),
    }
    pieces = min(1 << (weights.size * members // _LEAST_IN_A_PIECE).bit_length(), MOST_SECTIONS)
    packing = compiled(_pack, lanes * _VECTORS, sources.dtype.str[1:])
    multiplying = compiled(_multiply, lanes, height, results.dtype.str[1:])
    return [Task(Loop(function, arguments, pieces)) for function in (packing, multiplying)]


@jit()
def _tiled(
    pre: Array, post: Array, weights: Array, sources: int, targets: int, height: int
) -> tuple[Array, Array, Array]:
    """Return where each tile's list starts, the lists' sources, and `height` weights for each."""
    tiles = (targets + height - 1) // height
    bounds = np.zeros(tiles + 1, np.int64)
    for cell in post:
        bounds[cell // height + 1] += 1
    bounds = np.cumsum(bounds)
    order, filled = np.empty(pre.size, np.int32), bounds.copy()
    for synapse in range(pre.size):
        order[filled[post[synapse] // height]] = synapse
        filled[post[synapse] // height] += 1
    starts, latest = np.zeros(tiles + 1, np.int64), np.full(sources, -1)
    entries, count = np.empty(pre.size, np.int32), 0
    for tile in range(tiles):
        for synapse in order[bounds[tile] : bounds[tile + 1]]:
            if latest[pre[synapse]] < starts[tile]:
                latest[pre[synapse]], count = count, count + 1
            entries[synapse] = latest[pre[synapse]]
        starts[tile + 1] = count
    cells, tiled = np.empty(count, np.int32), np.zeros(count * height)
    for synapse in range(pre.size):
        cells[entries[synapse]] = pre[synapse]
        tiled[np.int64(entries[synapse]) * height + post[synapse] % height] += weights[synapse]
    return starts, cells, tiled


def _pack(code: Emitter, width: int, dtype: str) -> None:
    """Copy the sources into panels, in which `width` members lie side by side for each cell."""
    sources, packed = code.array("sources", dtype), code.array("packed", "f8")
    first, last = code.share(inputs := code.count("inputs"))
    with code.each(0, code.count("members")) as member:
        lane = member.arithmetic(width, "srem")
        start, row = (member - lane) * inputs + lane, member * code.count("source_pitch")
        with code.each(first, last) as cell:
            packed[start + cell * width] = sources[row + cell]


def _multiply(code: Emitter, lanes: int, height: int, dtype: str) -> None:
    starts, cells = code.array("starts", "i8"), code.array("cells", "i4")
    weights, results = code.array("weights", "f8"), code.array("results", dtype)
    width, members = lanes * _VECTORS, code.count("members")
    with (
        code.each(*code.share(code.count("tiles"))) as tile,
        code.each(0, code.count("panels")) as panel,
    ):
        packed = code.array("packed", "f8").after(panel * width * code.count("inputs"))
        zero = code.number(0.0).to("f", lanes)
        totals = [[Local(code, zero) for _ in range(_VECTORS)] for _ in range(height)]
        with code.each(starts[tile], starts[tile + 1]) as entry:
            rates = [packed.load(cells[entry] * width + k * lanes, lanes) for k in range(_VECTORS)]
            for row, sums in enumerate(totals):
                weight = weights[entry * height + row]
                for total, rate in zip(sums, rates, strict=True):
                    total.set(rate.apply("fmuladd", weight, total.get()))
        for row, sums in enumerate(totals):
            with code.when((target := tile * height + row) < code.count("targets")):
                for number, total in enumerate(sums):
                    for lane in range(lanes):
                        with code.when((member := panel * width + number * lanes + lane) < members):
                            place = member * code.count("result_pitch") + target
                            results[place] = total.get().lane(lane)
