"""A small kernel applied offset by offset. On a small sheet this beats a pair of FFTs."""

import numpy as np

from netsim.arrays import Array, aligned
from netsim.engine.llvm.compiler import Loop, compiled, register_lanes
from netsim.engine.llvm.emitter import Emitter, Local, Queue, Value
from netsim.sheet import Sheet
from netsim.weights.images import padded_indices

# The sums of a tile grow side by side. Going down a column of the kernel, all but one of the rows
# that the tile needs are still in registers.
_HEIGHT = 7

_LEAST_IN_A_PIECE = 400_000  # multiplications
_MOST_PIECES = 4


class Stencil:
    """Multiplies one pattern by `values`, the kernel at the ascending offsets `rows` x `columns`.

    The sums are taken round each of the sheet's `cells`, and scaled by `factors`.

    Attributes
    ----------
    cost : int
        Multiplications for each call.
    """

    def __init__(
        self, sheet: Sheet, values: Array, rows: Array, columns: Array, cells: Array, factors: Array
    ) -> None:
        self._lanes = lanes = register_lanes()  # a row of a tile fills one register
        places = sheet.positions[cells]
        top, left = corner = places.min(axis=0)
        bands, tiles = ((places.max(axis=0) - corner) // (_HEIGHT, lanes) + 1).tolist()
        # Whole tiles cover the cells. In the padded sheet, an offset is one shift for all of them.
        margins = [(-rows[0], rows[-1] + _HEIGHT), (-columns[0], columns[-1] + lanes)]
        padded = padded_indices(sheet, margins)[top:, left:]
        padded = padded[: bands * _HEIGHT + rows.size - 1, : tiles * lanes + columns.size - 1]
        pitch, sites = padded.shape[1], np.flatnonzero(padded >= 0)
        filled = _runs(sites, padded.ravel()[sites], pitch, lanes)
        width = tiles * lanes
        summed = _runs((places - corner) @ (width, 1), np.arange(cells.size), width, lanes)
        strips, weights = _strips(values, pitch)
        self._scratch = {"padded": padded.size + lanes, "sums": _HEIGHT * width + lanes}
        self._arguments: dict[str, Array | int] = {
            "filled": filled,
            "filled_rows": np.searchsorted(filled[:, 0], np.arange(len(padded) + 1) * pitch),
            "summed": summed,
            "summed_bands": np.searchsorted(summed[:, 0], np.arange(bands + 1) * _HEIGHT * width),
            "strips": strips,
            "strip_count": len(strips),
            "weights": weights,
            "factors": np.ascontiguousarray(factors, float),
            **{"bands": bands, "width": width, "pitch": pitch, "reach": rows.size - 1},
            **{f"{name}_size": size for name, size in self._scratch.items()},
        }
        self.cost = weights.size * bands * _HEIGHT * width

    def loop(self, source: Array, out: Array) -> Loop:
        """Return the loop that writes the product into `out`. Both are contiguous vectors."""
        pieces = min(max(self.cost // _LEAST_IN_A_PIECE, 1), _MOST_PIECES)
        pieces = 1 if np.may_share_memory(source, out) else 1 << pieces.bit_length() - 1
        arrays = {name: aligned(np.zeros(pieces * size)) for name, size in self._scratch.items()}
        function = compiled(_apply, self._lanes, source.dtype.str[1:], out.dtype.str[1:])
        return Loop(function, self._arguments | arrays | {"source": source, "out": out}, pieces)


def _runs(sites: Array, cells: Array, pitch: int, lanes: int) -> Array:
    """List the runs in which both go up by 1: first site, first cell and mask; shape (runs, 3).

    They are sorted by site, and each fits into the `lanes` and into a row of `pitch` sites.
    """
    order, places = np.argsort(sites, kind="stable"), np.arange(sites.size)
    sites, cells = sites[order], cells[order]
    begins = np.append(True, (np.diff(sites) != 1) | (np.diff(cells) != 1)) | (sites % pitch == 0)
    firsts = np.flatnonzero((places - np.maximum.accumulate(places * begins)) % lanes == 0)
    masks = (1 << np.diff(firsts, append=sites.size)) - 1
    return np.stack([sites[firsts], cells[firsts], masks], axis=1).astype(np.int32)


def _strips(values: Array, pitch: int) -> tuple[Array, Array]:
    """Cut a kernel's columns into strips without a 0, and line their weights up.

    Each strip has its shift in rows of `pitch` sites, and the start and end of its weights.
    """
    columns, rows = np.nonzero(values.T)
    firsts = np.flatnonzero((np.diff(columns, prepend=-1) != 0) | (np.diff(rows, prepend=0) != 1))
    ends = np.append(firsts, rows.size)[1:]
    strips = np.stack([rows[firsts] * pitch + columns[firsts], firsts, ends], axis=1)
    return strips.astype(np.int32), values[rows, columns].astype(float)


def _apply(code: Emitter, lanes: int, source_type: str, out_type: str) -> None:
    """Each call pads the rows that its bands of tiles need, and takes their sums."""
    source, out = code.array("source", source_type), code.array("out", out_type)
    padded, sums = (code.array(name, "f8") for name in ("padded", "sums"))
    own, band_sums = (code.piece * code.count(f"{name}_size") for name in ("padded", "sums"))
    filled, summed = code.array("filled", "i4"), code.array("summed", "i4")
    rows, bands = code.array("filled_rows", "i8"), code.array("summed_bands", "i8")
    first, last = code.share(code.count("bands"))
    width = code.count("width")
    with code.each(rows[first * _HEIGHT], rows[last * _HEIGHT + code.count("reach")]) as run:
        site, cell, mask = filled[run * 3], filled[run * 3 + 1], filled[run * 3 + 2].mask(lanes)
        padded.store(own + site, source.load(cell, lanes, mask), lanes, mask)
    with code.each(first, last) as band:
        with code.each(0, width, lanes) as column:
            tile = _tile(code, lanes, own + band * _HEIGHT * code.count("pitch") + column)
            for row, total in enumerate(tile):
                sums.store(band_sums + width * row + column, total, lanes)
        with code.each(bands[band], bands[band + 1]) as run:
            site, cell = summed[run * 3] - band * _HEIGHT * width, summed[run * 3 + 1]
            mask = summed[run * 3 + 2].mask(lanes)
            factors = code.array("factors", "f8").load(cell, lanes, mask)
            out.store(cell, sums.load(band_sums + site, lanes) * factors, lanes, mask)


def _tile(code: Emitter, lanes: int, corner: Value) -> list[Value]:
    """Return the sums of each row of the tile whose window begins at this site."""
    padded, strips = code.array("padded", "f8"), code.array("strips", "i4")
    totals = [Local(code, code.number(0.0).to("f", lanes)) for _ in range(_HEIGHT)]
    with code.each(0, code.count("strip_count") * 3, 3) as strip:
        site = Local(code, corner + strips[strip])

        def next_row() -> Value:
            site.set((here := site.get()) + code.count("pitch"))
            return padded.load(here, lanes)

        above = Queue(code, [next_row() for _ in range(_HEIGHT - 1)])
        with code.each(strips[strip + 1], strips[strip + 2]) as number:
            weight, rows = code.array("weights", "f8")[number], [*above.get(), next_row()]
            for total, row in zip(totals, rows, strict=True):
                total.set(row.apply("fmuladd", weight, total.get()))
            above.exchange(rows[-1])
    return [total.get() for total in totals]
