"""The random numbers of `netsim.engine.graph.draws`, for the code that Brian2 compiles."""

from collections.abc import Mapping

from netsim.arrays import Arrays
from netsim.engine.graph.buffers import Buffer
from netsim.engine.graph.draws import (
    COSINE,
    KEY_STEPS,
    LOGARITHM,
    MULTIPLIERS,
    NEGLIGIBLE,
    ROUNDS,
    SINE,
)


def _series(coefficients: list[float]) -> str:
    return "(" + " + x * x * (".join(map(str, coefficients)) + ")" * len(coefficients)


# Every name ends in that of the call, since one module may hold several.
_CODE = f"""
cimport libc.math
from libc.stdint cimport uint32_t, uint64_t

cdef void _fractions_NAME(int64_t key, double time, int64_t element, double *out) noexcept:
    cdef uint64_t counter = (element >> 5) * 8 + (element & 7), bits = (<uint64_t*>&time)[0]
    cdef uint64_t left, right
    cdef uint32_t left_key = <uint32_t>key, right_key = <uint32_t>(<uint64_t>key >> 32)
    cdef uint32_t a = <uint32_t>counter, b = <uint32_t>(counter >> 32)
    cdef uint32_t c = <uint32_t>bits, d = <uint32_t>(bits >> 32)
    cdef int turn
    for turn in range({ROUNDS}):
        left, right = a * {MULTIPLIERS[0]}ULL, c * {MULTIPLIERS[1]}ULL
        a, b = <uint32_t>(right >> 32) ^ b ^ left_key, <uint32_t>right
        c, d = <uint32_t>(left >> 32) ^ d ^ right_key, <uint32_t>left
        left_key += {KEY_STEPS[0]}U
        right_key += {KEY_STEPS[1]}U
    out[0] = ((c if element & 16 else a) + 0.5) / 4294967296.0
    out[1] = ((d if element & 16 else b) + 0.5) / 4294967296.0

cdef double _uniform_NAME(int64_t key, double time, int64_t element) noexcept:
    cdef double pair[2]
    _fractions_NAME(key, time, element, pair)
    return pair[(element >> 3) & 1]

cdef double _normal_NAME(int64_t key, double time, int64_t element) noexcept:
    cdef double pair[2]
    _fractions_NAME(key, time, element, pair)
    cdef int exponent
    cdef double rest = libc.math.frexp(pair[0], &exponent)
    if rest < libc.math.M_SQRT1_2:
        rest, exponent = 2 * rest, exponent - 1
    cdef double x = (rest - 1) / (rest + 1)
    cdef double logarithm = exponent * libc.math.M_LN2 + x * {_series(LOGARITHM)}
    x = pair[1] - 0.5
    cdef double cosine = {_series(COSINE)}, sine = x * {_series(SINE)}
    return libc.math.sqrt(-2 * logarithm) * (sine * cosine if element & 8 else 1 - sine * sine)

cdef double _count_NAME(double chance, double mode, double peak, double a, double b) noexcept:
    cdef double rest = chance - peak, above = peak, below = peak, high = mode, low = mode
    while rest >= 0 and above + below > {NEGLIGIBLE}:
        high, low = high + 1, low - 1
        above *= (a - b * (high - 1)) / high
        below = 0 if low < 0 else below * ((low + 1) / (a - b * low))
        if rest < above:
            return high
        if rest - above < below:
            return low
        rest = rest - above - below
    return mode

cdef double _poisson_NAME(double chance, double mean) noexcept:
    mean = mean if mean > 0 else 0
    cdef double mode = libc.math.floor(mean)
    cdef double power = libc.math.log(mean if mode > 0 else 1) * mode
    cdef double peak = libc.math.exp(power - mean - libc.math.lgamma(mode + 1))
    return _count_NAME(chance, mode, peak, mean, 0)
"""


def cython_function(name: str, formula: str, buffers: Mapping[str, Buffer]) -> tuple[str, Arrays]:
    """Return the code of a `RandomCall`, and the arrays that it reads."""
    counts = "mean" in formula
    lines = [
        f"cdef {'int64_t' if counts else 'double'} {name}({'double mean, ' * counts}int element):"
    ]
    for word, buffer in buffers.items():
        kind = "int64_t" if buffer.dtype == "i8" else "double"
        lines.append(f"    cdef {kind} {word} = _namespace_{word}{name}[0]")
    lines.append(f"    return {'<int64_t>' * counts}{formula.replace('(', '_NAME(')}")
    arrays = {f"_{word}{name}": buffer.values for word, buffer in buffers.items()}
    return "\n".join([_CODE, *lines]).replace("_NAME", name), arrays
