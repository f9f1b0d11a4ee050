"""The exponential and sums of logarithms, in forms that Numba turns into vector instructions."""

import math

import numba
import numpy as np

from netsim.arrays import Array

REORDERING = frozenset({"reassoc", "contract", "nsz", "arcp"})
"""Numba's fastmath flags, but for those that would hide NaN and infinity."""

_SERIES = tuple(math.log(2) ** k / math.factorial(k) for k in range(12, -1, -1))
_LEAST, _GREATEST = -900.0, 1024.0  # powers of two; denormal numbers would slow products down
_FRACTION, _BIAS = 52, 1023  # a double's bits behind the point, and its exponent of 1


@numba.njit(inline="always")
def exp(x: float) -> float:
    """Return the exponential, to rounding. It is 0 below 1e-270."""
    power = x * (1 / math.log(2))
    whole = np.rint(min(max(power, _LEAST), _GREATEST))
    total = 0.0
    for term in _SERIES:
        total = total * (power - whole) + term
    scale = np.int64((np.int64(np.int32(whole)) + _BIAS) << _FRACTION).view(np.float64)
    return float(total * scale if power > _LEAST else 0.0)


@numba.njit(inline="always")
def sum_of_logarithms(values: Array) -> float:
    """Multiply the fractions and add the exponents. Give NaN unless all are normal and positive."""
    total, powers, unfit = 0.0, 0, 0
    for start in range(0, values.size, 512):
        product, block = 1.0, values[start : start + 512].view(np.int64)
        for item in range(block.size):
            power = (block[item] >> _FRACTION) - _BIAS
            product *= np.int64(block[item] - (power << _FRACTION)).view(np.float64)
            powers += power
            unfit += abs(power) >= _BIAS
        total += math.log(product)
    return np.nan if unfit else total + powers * math.log(2)
