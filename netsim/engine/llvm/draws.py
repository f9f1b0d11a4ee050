"""The random numbers of `netsim.engine.graph.draws`, in lanes."""

import math
from collections.abc import Sequence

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
from netsim.engine.llvm.emitter import WIDE, Emitter, Local, Pointer, Value, bits_of

_FRACTION_BITS = 52


def _low(word: Value) -> Value:
    return word.arithmetic(LOW, "and_")


def _high(word: Value) -> Value:
    return word.arithmetic(32, "lshr")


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


def _fraction(word: Value) -> Value:
    """Return ``(word + 0.5) / 2**32``. As the last bits of 2**20 the word is exact."""
    return word.arithmetic(bits_of(2**20), "or_").as_float_bits() - (2**20 - 2**-33)


def _polynomial(x: Value, coefficients: Sequence[float]) -> Value:
    total = x.code.number(coefficients[-1])
    for coefficient in reversed(coefficients[:-1]):
        total = total.apply("fmuladd", x, coefficient)
    return total


def _logarithm(x: Value, factor: float) -> Value:
    """Return ``factor * log(x)``. Split x into ``2**n * m``, and take the series about m = 1."""
    bits, rounder = x.as_float_bits(), 1.5 * 2**_FRACTION_BITS
    exponent = (bits - bits_of(math.sqrt(0.5))).arithmetic(_FRACTION_BITS, "ashr")
    rest = (bits - exponent.arithmetic(_FRACTION_BITS, "shl")).as_float_bits()
    ratio = (rest - 1) / (rest + 1)
    series = _polynomial(ratio * ratio, [factor * term for term in LOGARITHM])
    whole = (exponent + bits_of(rounder)).as_float_bits() - rounder
    return whole.apply("fmuladd", factor * math.log(2), ratio * series)


def _uniforms(first: Value, second: Value) -> list[Value]:
    return [_fraction(first), _fraction(second)]


def _normals(first: Value, second: Value) -> list[Value]:
    """Use Box and Muller's method on two words, by way of the series for half the angle."""
    radius = _logarithm(_fraction(first), -2).apply("sqrt")  # first, since it takes longest
    turns = _fraction(second) - 0.5
    cosine, sine = (_polynomial(turns * turns, series) for series in (COSINE, SINE))
    sine *= turns
    scaled = radius * sine
    return [scaled.apply("fmuladd", -sine, radius), scaled * cosine]


def _pair(key: Value, time: Value, element: Value) -> list[Value]:
    counter = element.arithmetic(5, "ashr") * 8 + element.arithmetic(7, "and_")
    words, later = philox(key, counter, time.as_float_bits()), element.arithmetic(16, "and_")
    return [later.choose(words[k + 2], words[k]) for k in (0, 1)]


def uniform(key: Value, time: Value, element: Value) -> Value:
    """Return one element's uniform number."""
    return _fraction(element.arithmetic(8, "and_").choose(*reversed(_pair(key, time, element))))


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
    four vectors are made side by side.
    """
    code, pair = key.code, _normals if is_normal else _uniforms
    lanes = code.joined([code.number(lane) for lane in range(32 if WIDE in code.features else 16)])
    with code.each(first * BLOCK_OF_DRAWS, last * BLOCK_OF_DRAWS, 4 * lanes.width) as start:
        counters = _low(lanes + start.arithmetic(2, "lshr"))  # so that the first rounds are shared
        words = philox(key, counters, time.as_float_bits())
        for number, values in enumerate([*pair(*words[:2]), *pair(*words[2:])]):
            for lane in range(0, lanes.width, 8):
                out.store(start + (lane * 4 + number * 8), values.part(lane, 8), 8)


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
