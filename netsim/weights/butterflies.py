"""The stages of an FFT, for several transforms side by side in the lanes of a compiled loop.

A transform's elements lie one after another, each with its real lanes and then its imaginary ones.
The stages work in place, and so leave the frequencies out of order. A convolution does not mind.
"""

import math
from functools import lru_cache
from typing import TypeAlias

import numpy as np

from netsim.arrays import Array
from netsim.engine.llvm.compiler import Arguments, Loop, compiled
from netsim.engine.llvm.emitter import Emitter, Number, Pointer, Value

Complex: TypeAlias = tuple[Value, Value]

_RADICES = (8, 4, 2, 3, 5, 7, 11, 13, 17)


def radices(length: int) -> list[int] | None:
    """Return the factors of a length that the stages take, or None if it has a large prime."""
    found = []
    for radix in _RADICES:
        while length % radix == 0:
            found.append(radix)
            length //= radix
    return found if length == 1 else None


@lru_cache
def _plan(length: int) -> tuple[Array, list[Array]]:
    """Return the frequency at each place, and each stage's factors for each of its blocks."""
    order, twiddles = np.zeros(1, int), []
    for radix in radices(length) or ():
        steps = np.arange(radix)
        twiddles.append(np.exp(-2j * np.pi * np.outer(order, steps) / (order.size * radix)))
        order = np.add.outer(order, steps * order.size).ravel()
    return order, twiddles


def frequencies(length: int) -> Array:
    """Return the frequency that the stages leave at each place: 0, 2, 4, 1, 3, 5 for 6."""
    return _plan(length)[0]


def stages(data: Array, length: int, *, backward: bool = False) -> list[Loop]:
    """Return the loops for `data`, of shape (transforms, at least `length`, 2, lanes).

    Their piece says which transform to take. Forward and backward multiply it by `length`.
    """
    loops = []
    for twiddles in _plan(length)[1]:
        blocks, radix = twiddles.shape
        arguments: Arguments = {"data": data, "pitch": data[0].size, "twiddles": twiddles}
        arguments |= {"blocks": blocks, "span": length // twiddles.size}
        loops.append(Loop(compiled(_stage, data.shape[-1], radix, blocks > 1, backward), arguments))
    return loops[::-1] if backward else loops


def load(data: Pointer, element: Number, lanes: int) -> Complex:
    """Read an element."""
    start = element * (2 * lanes)
    return data.load(start, lanes), data.load(start + lanes, lanes)


def store(data: Pointer, element: Number, value: Complex, lanes: int) -> None:
    """Write an element."""
    start = element * (2 * lanes)
    data.store(start, value[0], lanes)
    data.store(start + lanes, value[1], lanes)


def _stage(code: Emitter, lanes: int, radix: int, is_twiddled: bool, backward: bool) -> None:
    """Take one stage. To go backward, exchange the real and the imaginary parts."""
    data = code.array("data", "f8").after(code.piece * code.count("pitch"))
    twiddles, span = code.array("twiddles", "f8"), code.count("span")

    def exchanged(value: Complex) -> Complex:
        return value[::-1] if backward else value

    with code.each(0, code.count("blocks")) as block:
        turns = [load(twiddles, block * radix + k, 1) for k in range(1, radix * is_twiddled)]

        def twiddled(values: list[Complex]) -> list[Complex]:
            return [values[0], *map(_times, values[1:], turns)] if turns else values

        with code.each(start := block * radix * span, start + span) as first:
            places = [first + span * k for k in range(radix)]
            values = [exchanged(load(data, place, lanes)) for place in places]
            values = twiddled(_dft(values)) if backward else _dft(twiddled(values))
            for place, value in zip(places, values, strict=True):
                store(data, place, exchanged(value), lanes)


def _times(value: Complex, factor: tuple[Number, Number]) -> Complex:
    (x, y), (cosine, sine) = value, factor
    return x.apply("fmuladd", cosine, -(y * sine)), x.apply("fmuladd", sine, y * cosine)


def _sum_and_difference(first: Complex, second: Complex) -> tuple[Complex, Complex]:
    (x, y), (u, v) = first, second
    return (x + u, y + v), (x - u, y - v)


def _turned(value: Complex, turns: float) -> Complex:
    """Multiply by ``exp(-2 pi i turns)``."""
    if turns in (0, 0.25):
        return (value[1], -value[0]) if turns else value
    return _times(value, (math.cos(2 * math.pi * turns), -math.sin(2 * math.pi * turns)))


def _dft(values: list[Complex]) -> list[Complex]:
    """Transform a few values: an even number by halves, and an odd one in mirrored pairs."""
    count = len(values)
    if count % 2 == 0:
        even, odd = _dft(values[::2]), _dft(values[1::2])
        pairs = [_sum_and_difference(x, _turned(odd[k], k / count)) for k, x in enumerate(even)]
        return [pair[half] for half in (0, 1) for pair in pairs]
    pairs = [_sum_and_difference(values[k], values[-k]) for k in range(1, count // 2 + 1)]
    found = [_combined(values[0], [x for x, _ in pairs], np.ones(len(pairs)))] * count
    for k in range(1, len(pairs) + 1):
        angles = 2 * np.pi * (k * np.arange(1, len(pairs) + 1) % count) / count
        (x, y), *others = (difference for _, difference in pairs)
        sines = np.sin(angles)
        odd_part = _combined((x * float(sines[0]), y * float(sines[0])), others, sines[1:])
        even_part = _combined(values[0], [total for total, _ in pairs], np.cos(angles))
        found[k], found[-k] = _sum_and_difference(even_part, _turned(odd_part, 0.25))
    return found


def _combined(total: Complex, terms: list[Complex], factors: Array) -> Complex:
    for (x, y), factor in zip(terms, factors.tolist(), strict=True):
        total = x.apply("fmuladd", factor, total[0]), y.apply("fmuladd", factor, total[1])
    return total
