"""Cyclic convolution by FFT, as one compiled loop. SciPy's FFT can be called only from Python.

The lanes hold neighbouring columns while these are transformed, in strips that fit the cache. A
strip has one set of columns as its real part, and the next as its imaginary part. Then the lanes
hold a band of the columns' frequencies, whose rows are transformed, multiplied and taken back.
"""

import math

import numpy as np
from scipy import fft

from netsim.arrays import Array, aligned
from netsim.engine.llvm.compiler import Arguments, Loop, Task, compiled, in_turn, register_lanes
from netsim.engine.llvm.emitter import Emitter, Local, Value
from netsim.weights.butterflies import Complex, frequencies, load, radices, stages, store
from netsim.weights.operators import CompiledOperator


class TorusConvolution(CompiledOperator):
    """Gives ``sums[k] = sum over l of kernels[k, l] * images[l]``, where * is the convolution.

    `kernels` has shape (channels, channels, rows, columns), with no offset at [0, 0]. The images
    and the sums cover a corner of that torus, of the given `shape`. The rest of an image is 0.
    Sums are rounded by a share of the largest one, which `netsim.weights.fourier` mends.
    """

    def __init__(self, kernels: Array, shape: tuple[int, ...]) -> None:
        self._shape = kernels.shape[-3], *shape
        self.sizes = [size := math.prod(self._shape)], [size]
        for axis, side in enumerate(shape, -2):
            if radices(length := kernels.shape[axis]) is None:  # a longer torus can stand in
                offsets = np.arange(longer := fft.next_fast_len(2 * side - 1, real=True))
                kernels = kernels.take((offsets - longer * (offsets >= side)) % length, axis)
        rows, columns = self._torus = kernels.shape[-2:]
        self._lanes = lanes = register_lanes()
        # Spare lanes repeat the highest frequency.
        bands = np.arange((rows // 2 // lanes + 1) * lanes).reshape(-1, lanes).clip(max=rows // 2)
        self._places = np.argsort(frequencies(rows)).take(np.stack([bands, -bands], axis=-1))
        spectra = fft.rfft2(kernels / (2 * rows * columns), axes=(-1, -2))
        spectra = spectra[..., bands[:, None], frequencies(columns)[:, None]]
        parts = np.stack([spectra.real, spectra.imag], axis=-2)
        self._spectra = aligned(np.moveaxis(parts, (-6, -5), (-4, -3)).ravel())

    def tasks(self, *arrays: Array) -> list[Task]:
        """Return the `loop`."""
        return [Task(self.loop(*arrays))]

    def loop(self, images: Array, sums: Array) -> Loop:
        """Return the loop for contiguous arrays of doubles."""
        lanes, (channels, *shape), (rows, columns) = self._lanes, self._shape, self._torus
        bands, across = len(self._places), -(-shape[1] // (2 * lanes))  # strips for each channel
        pitch = max(columns, across * 2 * lanes)

        def scratch(transforms: int, length: int) -> Array:
            shape = transforms, length, 2, lanes
            return aligned(np.zeros(shape).ravel()).reshape(shape)

        strips = scratch(channels * across, rows + 1)  # or all would share a few sets of the cache
        given, mixed = scratch(channels, pitch), scratch(channels, pitch)
        known: Arguments = {"strips": strips, "height": rows, "length": columns, "across": across}
        known |= {"rows": shape[0], "columns": shape[1], "channels": channels}
        known |= {"places": self._places, "spectra": self._spectra, "pitch": pitch}
        known |= {"images": images, "sums": sums, "given": given, "mixed": mixed}
        read, split, mix, join, write = (
            Loop(compiled(step, lanes), known) for step in (_read, _split, _mix, _join, _write)
        )
        down, up = stages(strips, rows), stages(strips, rows, backward=True)
        along, back = (
            [(x, k) for k in range(channels) for x in loops]
            for loops in (stages(given, columns), stages(mixed, columns, backward=True))
        )
        calls = [(x, strip) for strip in range(len(strips)) for x in (read, *down)]
        for band in range(bands):
            calls += [(split, band), *along, (mix, band), *back, (join, band)]
        return in_turn(calls + [(x, strip) for strip in range(len(strips)) for x in (*up, write)])


def _strip(code: Emitter, lanes: int) -> list[tuple[Value, Value]]:
    """Return the first site and the mask of both parts of the strip that is this call's piece."""
    across, columns = code.count("across"), code.count("columns")
    start = code.piece.arithmetic(across, "sdiv") * code.count("rows") * columns
    left = code.piece.arithmetic(across, "srem") * (2 * lanes)
    return [(start + x, code.first_lanes(columns - x, lanes)) for x in (left, left + lanes)]


def _read(code: Emitter, lanes: int) -> None:
    strips, images = code.array("strips", "f8"), code.array("images", "f8")
    top, parts = code.piece * (code.count("height") + 1), _strip(code, lanes)
    with code.each(0, code.count("rows")) as row:
        x, y = (images.load(site + row * code.count("columns"), lanes, on) for site, on in parts)
        store(strips, top + row, (x, y), lanes)
    with code.each(code.count("rows"), code.count("height")) as row:
        store(strips, top + row, _zero(code, lanes), lanes)


def _write(code: Emitter, lanes: int) -> None:
    strips, sums = code.array("strips", "f8"), code.array("sums", "f8")
    top, parts = code.piece * (code.count("height") + 1), _strip(code, lanes)
    with code.each(0, code.count("rows")) as row:
        for (site, on), values in zip(parts, load(strips, top + row, lanes), strict=True):
            sums.store(site + row * code.count("columns"), values, lanes, on)


def _zero(code: Emitter, lanes: int) -> Complex:
    return (zero := code.number(0.0).to("f", lanes)), zero


def _opposites(code: Emitter, lanes: int, strip: Value) -> list[tuple[Value, Value]]:
    """Return where a strip has each frequency of this call's band, and its negative."""
    places = code.array("places", "i8").after(code.piece * (2 * lanes))
    top = strip * (code.count("height") + 1)
    return [(top + places[2 * lane], top + places[2 * lane + 1]) for lane in range(lanes)]


def _transposed(values: list[Complex]) -> list[Complex]:
    real, imaginary = (values[0][0].code.transposed([x[k] for x in values]) for k in (0, 1))
    return list(zip(real, imaginary, strict=True))


def _split(code: Emitter, lanes: int) -> None:
    """Take a band out of the strips: twice the spectra of their real and imaginary parts."""
    strips, given = code.array("strips", "f8"), code.array("given", "f8")
    across = code.count("across")
    with code.each(0, code.count("channels")) as channel:
        start = channel * code.count("pitch")
        with code.each(0, across) as strip:
            places = _opposites(code, lanes, channel * across + strip)
            for part in (0, 1):
                pairs = ([load(strips, place, lanes) for place in pair] for pair in places)
                halves = [(y + v, u - x) if part else (x + u, y - v) for (x, y), (u, v) in pairs]
                for k, value in enumerate(_transposed(halves), part * lanes):
                    store(given, start + strip * (2 * lanes) + k, value, lanes)
        with code.each(across * (2 * lanes), code.count("length")) as column:
            store(given, start + column, _zero(code, lanes), lanes)


def _join(code: Emitter, lanes: int) -> None:
    """Put a band back into the strips."""
    strips, mixed = code.array("strips", "f8"), code.array("mixed", "f8")
    across = code.count("across")
    with code.each(0, code.count("channels")) as channel, code.each(0, across) as strip:
        start = channel * code.count("pitch") + strip * (2 * lanes)
        values = [load(mixed, start + k, lanes) for k in range(2 * lanes)]
        places = _opposites(code, lanes, channel * across + strip)
        for (own, opposite), (x, y), (u, v) in zip(
            places, _transposed(values[:lanes]), _transposed(values[lanes:]), strict=True
        ):
            store(strips, opposite, (x + v, u - y), lanes)
            store(strips, own, (x - v, y + u), lanes)


def _mix(code: Emitter, lanes: int) -> None:
    """Multiply the channels by each wavevector's matrix."""
    spectra, given, mixed = (code.array(name, "f8") for name in ("spectra", "given", "mixed"))
    channels, length, pitch = map(code.count, ("channels", "length", "pitch"))
    with code.each(0, length) as column, code.each(0, channels) as target:
        first = ((code.piece * length + column) * channels + target) * channels
        real, imaginary = (Local(code, zero) for zero in _zero(code, lanes))
        with code.each(0, channels) as source:
            x, y = load(given, source * pitch + column, lanes)
            u, v = load(spectra, first + source, lanes)
            real.set(x.apply("fmuladd", u, y.apply("fmuladd", -v, real.get())))
            imaginary.set(x.apply("fmuladd", v, y.apply("fmuladd", u, imaginary.get())))
        store(mixed, target * pitch + column, (real.get(), imaginary.get()), lanes)
