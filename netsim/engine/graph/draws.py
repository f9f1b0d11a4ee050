"""Random numbers as functions of a key, the time and an element's index.

The generator is Philox-4x32 with ten rounds (Salmon et al. 2011). A number does not depend on the
order in which loops, lanes or threads ask for it, and a run leaves no state behind.

One counter gives four words of 32 bits. They serve elements that lie 8 apart within a block of 32,
so that a loop over neighbouring counters fills neighbouring elements.

`xp` is NumPy, or a library like it.
"""

import math
from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from netsim.arrays import Array

MULTIPLIERS, KEY_STEPS, ROUNDS = (0xD2511F53, 0xCD9E8D57), (0x9E3779B9, 0xBB67AE85), 10
LOW = (1 << 32) - 1

NEGLIGIBLE = 1e-18
"""A chance that no uniform number can hit."""


def _fitted(function: Callable[[Array], Array], reach: float, degree: int) -> list[float]:
    fitted = Chebyshev.interpolate(lambda square: function(square**0.5), degree, [0, reach**2])
    return np.asarray(fitted.convert(kind=Polynomial).coef, float).tolist()


# Normal numbers take most of their time in the logarithm and the sine. These polynomials in x**2
# stand for them, and move a number by less than 1e-6. With s and c as the root of 2 times the sine
# and the cosine of half an angle, the whole has the cosine 1 - s s and the sine s c.
LOGARITHM = _fitted(lambda x: 2 * np.arctanh(x) / x, 3 - 8**0.5, 3)
SINE = _fitted(lambda x: 2**0.5 * np.sin(math.pi * x) / x, 0.5, 4)
COSINE = _fitted(lambda x: 2**0.5 * np.cos(math.pi * x), 0.5, 4)


def philox(xp: Any, key: Array, first: Array, second: Array) -> list[Array]:
    """Return the four words for a key and a counter. All three are integers of 64 bits."""
    low, half = xp.uint64(LOW), xp.uint64(32)
    given = (xp.asarray(x, xp.int64).view(xp.uint64) for x in (key, first, second))
    left_key, right_key, *words = (y for x in given for y in (x & low, x >> half))
    for _ in range(ROUNDS):
        left, right = words[0] * xp.uint64(MULTIPLIERS[0]), words[2] * xp.uint64(MULTIPLIERS[1])
        words = [
            right >> half ^ words[1] ^ left_key,
            right & low,
            left >> half ^ words[3] ^ right_key,
            left & low,
        ]
        left_key = left_key + xp.uint64(KEY_STEPS[0]) & low
        right_key = right_key + xp.uint64(KEY_STEPS[1]) & low
    return words


def _pair(xp: Any, key: Array, time: Array, element: Array) -> tuple[Array, Array, Array]:
    """Return the two fractions of an element's pair of words, and whether its own is the second."""
    counter = (element >> 5 << 3) + (element & 7)
    words = philox(xp, key, counter, xp.asarray(time, xp.float64).view(xp.int64))
    first, second = (xp.where(element & 16, words[k + 2], words[k]) for k in (0, 1))
    return (first + 0.5) / 2**32, (second + 0.5) / 2**32, element & 8


def uniform(xp: Any, key: Array, time: Array, element: Array) -> Array:
    """Return a number between 0 and 1, which is neither."""
    first, second, is_second = _pair(xp, key, time, element)
    return xp.where(is_second, second, first)


def normal(xp: Any, key: Array, time: Array, element: Array) -> Array:
    """Return a standard normal number, by Box and Muller's method."""
    first, second, is_second = _pair(xp, key, time, element)
    rest, exponent = xp.frexp(first)
    rest, exponent = xp.where(low := rest < math.sqrt(0.5), 2 * rest, rest), exponent - low
    ratio, turns = (rest - 1) / (rest + 1), second - 0.5
    logarithm = exponent * math.log(2) + ratio * _series(LOGARITHM, ratio)
    cosine, sine = _series(COSINE, turns), turns * _series(SINE, turns)
    return xp.sqrt(-2 * logarithm) * xp.where(is_second, sine * cosine, 1 - sine * sine)


def _series(coefficients: list[float], x: Array) -> Any:
    square = x * x
    return reduce(lambda total, term: total * square + term, reversed(coefficients))


def repeat_while(goes_on: Callable[[Any], Any], step: Callable[[Any], Any], state: Any) -> Any:
    """Apply `step` to the state for as long as that `goes_on`."""
    while goes_on(state):
        state = step(state)
    return state


def count(
    xp: Any, chance: Array, mode: Array, peak: Array, a: Array, b: Array, repeat: Any = repeat_while
) -> Array:
    """Turn a uniform `chance` into a count k, whose successor is ``(a - b k) / (k + 1)`` as likely.

    The `mode` has the probability `peak`. From there outwards, each count takes its share of the
    uniform number, so the work grows only with the distribution's width.
    """

    def goes_on(state: Any) -> Any:
        rest, _, above, below, _ = state
        return xp.any((rest >= 0) & (above + below > NEGLIGIBLE))

    def step(state: Any) -> Any:
        rest, found, above, below, apart = state
        high, low = mode + apart, mode - apart
        above = above * ((a - b * (high - 1)) / high)
        below = xp.where(low < 0, 0.0, below * ((low + 1) / (a - b * low)))
        for candidate, share in ((high, above), (low, below)):
            found, rest = xp.where((rest >= 0) & (rest < share), candidate, found), rest - share
        return rest, found, above, below, apart + 1

    rest, first, likeliest, _, _ = xp.broadcast_arrays(chance - peak, mode * 1.0, peak, a, b)
    return repeat(goes_on, step, (rest, first, likeliest, likeliest, 1.0))[1]


def poisson(
    xp: Any, chance: Array, mean: Array, log_gamma: Any, repeat: Any = repeat_while
) -> Array:
    """Turn a uniform `chance` into a Poisson number."""
    mean = xp.where(mean > 0, mean, 0.0)
    mode = xp.floor(mean)
    peak = xp.exp(xp.log(xp.where(mode > 0, mean, 1.0)) * mode - mean - log_gamma(mode + 1))
    return count(xp, chance, mode, peak, mean, xp.zeros_like(mean), repeat)
