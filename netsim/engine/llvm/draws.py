"""The random numbers of `netsim.engine.graph.draws`, in lanes."""

import math
from collections.abc import Sequence

import numpy as np

from netsim.engine.graph.draws import (
    COSINE,
    KEY_STEPS,
    LOGARITHM,
    LOW,
    MULTIPLIERS,
    NEGLIGIBLE,
    ROUNDS,
    SINE,
)
from netsim.engine.graph.operations import BLOCK_OF_DRAWS
from netsim.engine.llvm import library
from netsim.engine.llvm.emitter import Emitter, Local, Pointer, Value

_FRACTION_BITS = 52
_BLOCKS_AT_ONCE = 8  # which stay in the nearest cache


def _low(word: Value) -> Value:
    return word.arithmetic(LOW, "and_")


def _high(word: Value) -> Value:
    return word.arithmetic(32, "lshr")


def _bits_of(number: float) -> int:
    return int(np.float64(number).view(np.int64))


def philox(key: Value, first: Value, second: Value) -> list[Value]:
    """Return the four words for a key and a counter. All three are integers of 64 bits."""
    # Upper halves are cleared only at a product, where that costs nothing.
    keys, words = [key, _high(key)], [first, _high(first), second, _high(second)]
    for _ in range(ROUNDS):
        left, right = _low(words[0]) * MULTIPLIERS[0], _low(words[2]) * MULTIPLIERS[1]
        words = [
            _high(right).arithmetic(words[1], "xor").arithmetic(keys[0], "xor"),
            right,
            _high(left).arithmetic(words[3], "xor").arithmetic(keys[1], "xor"),
            left,
        ]
        keys = [half + step for half, step in zip(keys, KEY_STEPS, strict=True)]
    return [_low(word) for word in words]


def _fractions(key: Value, time: Value, counter: Value) -> list[Value]:
    """Return ``(word + 0.5) / 2**32`` for each word. As the last bits of 2**20 it is exact."""
    words = philox(key, counter, time.as_float_bits())
    return [x.arithmetic(_bits_of(2**20), "or_").as_float_bits() - (2**20 - 2**-33) for x in words]


def _polynomial(x: Value, coefficients: Sequence[float]) -> Value:
    total = x.code.number(coefficients[-1])
    for coefficient in reversed(coefficients[:-1]):
        total = total.apply("fmuladd", x, coefficient)
    return total


def _logarithm(x: Value, factor: float) -> Value:
    """Return ``factor * log(x)``. Split x into ``2**n * m``, and take the series about m = 1."""
    bits, rounder = x.as_float_bits(), 1.5 * 2**_FRACTION_BITS
    exponent = (bits - _bits_of(math.sqrt(0.5))).arithmetic(_FRACTION_BITS, "ashr")
    rest = (bits - exponent.arithmetic(_FRACTION_BITS, "shl")).as_float_bits()
    ratio = (rest - 1) / (rest + 1)
    series = _polynomial(ratio * ratio, [factor * term for term in LOGARITHM])
    whole = (exponent + _bits_of(rounder)).as_float_bits() - rounder
    return whole.apply("fmuladd", factor * math.log(2), ratio * series)


def _normals(first: Value, second: Value) -> list[Value]:
    """Use Box and Muller's method, by way of the series for a quarter of the angle."""
    angle = second.apply("fmuladd", math.pi / 2, -math.pi / 4)
    cosine, sine = (_polynomial(angle * angle, series) for series in (COSINE, SINE))
    sine *= angle
    for _ in range(2):
        cosine, sine = cosine.apply("fmuladd", cosine, -(sine * sine)), (sine + sine) * cosine
    radius = _logarithm(first, -2).apply("sqrt")
    return [radius * cosine, radius * sine]


def _pair(key: Value, time: Value, element: Value) -> list[Value]:
    counter = element.arithmetic(5, "ashr") * 8 + element.arithmetic(7, "and_")
    found, later = _fractions(key, time, counter), element.arithmetic(16, "and_")
    return [later.choose(found[k + 2], found[k]) for k in (0, 1)]


def uniform(key: Value, time: Value, element: Value) -> Value:
    """Return one element's uniform number."""
    return element.arithmetic(8, "and_").choose(*reversed(_pair(key, time, element)))


def normal(key: Value, time: Value, element: Value) -> Value:
    """Return one element's normal number."""
    return element.arithmetic(8, "and_").choose(*reversed(_normals(*_pair(key, time, element))))


def fill(code: Emitter, is_normal: bool) -> None:
    """Fill this call's share of the ``blocks`` of ``out``, for the ``key`` and the ``time``."""
    key, time = code.array("key", "i8")[0], code.array("time", "f8")[0]
    fill_blocks(code.array("out", "f8"), key, time, *code.share(code.count("blocks")), is_normal)


def fill_blocks(
    out: Pointer, key: Value, time: Value, first: Value, last: Value, is_normal: bool
) -> None:
    """Write the numbers of the blocks from `first` up to `last` into their places.

    Each number is the end of a long chain of instructions, for which the processor would wait. So
    words and normal numbers are made in loops of their own, and in four vectors side by side.
    """
    code = key.code
    lanes = code.joined([code.number(lane) for lane in range(BLOCK_OF_DRAWS // 4)])

    def spread(values: list[Value], start: Value) -> None:
        """Store the values in turn, eight lanes of each at a time."""
        for part in range(values[0].width // 8):
            for number, value in enumerate(values):
                out.store(start + (part * len(values) + number) * 8, value.part(part * 8, 8), 8)

    with code.each(first, last, _BLOCKS_AT_ONCE) as start:
        stop = (start + _BLOCKS_AT_ONCE < last).choose(start + _BLOCKS_AT_ONCE, last)
        with code.each(start, stop) as block:
            counters = _low(lanes + block * lanes.width)  # so that the first rounds are shared
            spread(_fractions(key, time, counters), block * BLOCK_OF_DRAWS)
        if is_normal:
            with code.each(start * BLOCK_OF_DRAWS, stop * BLOCK_OF_DRAWS, 64) as place:
                eights = [out.load(place + number * 8, 8) for number in range(8)]
                spread(_normals(code.joined(eights[::2]), code.joined(eights[1::2])), place)


def count(chance: Value, mode: Value, peak: Value, a: Value, b: Value) -> Value:
    """Turn a uniform number into a count."""
    code, left = chance.code, chance.to("f") - peak
    mode, peak, a, b = code.alike(mode, peak, a, b, least="f")
    rest, found = Local(code, left), Local(code, code.alike(mode, left)[0])
    above, below, apart = Local(code, peak), Local(code, peak), Local(code, code.number(0.0))
    with code.while_any(lambda: ~(rest.get() < 0) & (above.get() + below.get() > NEGLIGIBLE)):
        apart.set(apart.get() + 1)
        high, low = mode + apart.get(), mode - apart.get()
        above.set(above.get() * ((a - b * (high - 1)) / high))
        below.set((low < 0).choose(0.0, below.get() * ((low + 1) / (a - b * low))))
        for candidate, share in ((high, above.get()), (low, below.get())):
            found.set((~(rest.get() < 0) & (rest.get() < share)).choose(candidate, found.get()))
            rest.set(rest.get() - share)
    return found.get()


def poisson(chance: Value, mean: Value) -> Value:
    """Turn a uniform number into a Poisson number."""
    mean = (mean > 0).choose(mean.to("f"), 0.0)
    mode = mean.apply("floor")
    power = (mode > 0).choose(mean, 1.0).apply("log") * mode
    peak = (power - mean - library.call("lgamma", mode + 1)).apply("exp")
    return count(chance, mode, peak, mean, chance.code.number(0.0))
