"""Find the sums that a fast product has not given to enough digits."""

import numpy as np

from netsim.arrays import Array
from netsim.jit import jit

DOUBT = 1e-9
"""Above this share of its bound, a sum keeps its sign and about six digits in any fast product."""


@jit()
def peak_of(values: Array) -> float:
    """Return the largest size in a vector, or NaN if it holds one."""
    peak = np.int64(0)
    for place in range(values.size):  # sizes are ordered as their bits are, and these vectorise
        peak = max(peak, np.float64(abs(values[place])).view(np.int64))
    return np.int64(peak).view(np.float64)


@jit()
def count_below(values: Array, limit: float) -> int:
    """Count the numbers in a vector whose size is not above `limit`."""
    count = 0
    for place in range(values.size):
        count += abs(values[place]) <= limit
    return count
