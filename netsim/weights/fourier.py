"""Convolution by FFT that keeps the zeros, the signs and the whole numbers of a direct sum.

An FFT rounds every sum by a share of the largest one. A sum that is not far above that rounding is
therefore taken again, term by term.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import fft

from netsim.arrays import Array
from netsim.engine.llvm.compiler import Task
from netsim.engine.llvm.routines import LoopAt, routine, run_loop
from netsim.jit import jit
from netsim.sheet import Sheet
from netsim.weights.direct_sums import add_directly, count_set
from netsim.weights.doubt import DOUBT, count_below, peak_of
from netsim.weights.torus_convolution import TorusConvolution

_LARGE = 1e-3  # terms of this share of the bound round about as much as the FFT does
_FAINT = 1e-6
_TERMS_FOR_A_SITE = 25  # that can be added one by one in the time of a pair of FFTs
_MOST_DOUBLINGS = 700  # from 1, within which the FFT neither overflows nor loses digits


def on_a_torus(sheet: Sheet, stencils: Array, rows: Array, columns: Array) -> Array:
    """Lay stencils out for an FFT. An open sheet gets their reach, so its edges stay apart."""
    height, width = (
        side if sheet.periodic else fft.next_fast_len(side + int(steps[-1]), real=True)
        for side, steps in zip(sheet.shape, (rows, columns), strict=True)
    )
    kernels = np.zeros((*stencils.shape[:-2], height, width), stencils.dtype)
    kernels[..., -rows[:, None] % height, -columns % width] = stencils
    return kernels


class _Terms(NamedTuple):
    """What it takes to judge a sum, and to add it up."""

    stencils: Array
    counts: Array  # of each stencil's weights that are not 0
    lines: tuple[Array, Array]  # as for `add_directly`
    mask: Array
    gain: float  # no sum is larger than this times the largest source
    grain: float
    signs: int  # that the weights have
    budget: int  # terms that take as long as a pair of FFTs


class FourierProduct:
    """Convolves images of a sheet, with stencils at the ascending offsets `rows` x `columns`.

    `stencils` has shape (channels of the sums, channels of the images, rows, columns).
    """

    def __init__(self, sheet: Sheet, stencils: Array, rows: Array, columns: Array) -> None:
        self._sheet, self._stencils, self._steps = sheet, stencils, (rows, columns)

    def tasks(self, images: Array, sums: Array) -> list[Task]:
        """Return the loops for arrays of shape (channels, rows, columns). They spoil `images`."""
        terms, transforms = self._prepared
        loops = [transform.loop(images, sums) for transform in transforms]
        return routine(_convolve, terms, loops[0], loops[-1], images, sums)

    @cached_property
    def _prepared(self) -> tuple[_Terms, list[TorusConvolution]]:
        """The terms, and the FFTs for the stencils and, if that differs, for their sizes."""
        sheet, stencils, lines = self._sheet, np.ascontiguousarray(self._stencils, float), []
        for side, steps in zip(sheet.shape, self._steps, strict=True):
            shown = np.arange(steps[0], side + steps[-1])
            inside = (shown >= 0) & (shown < side)
            lines.append(shown % side if sheet.periodic else np.where(inside, shown, -1))
        kernels = on_a_torus(sheet, stencils, *self._steps)
        terms = _Terms(
            stencils,
            np.count_nonzero(stencils, axis=(2, 3)),
            (lines[0], lines[1]),
            np.array(sheet.mask, order="C").ravel(),
            float(np.abs(stencils).sum()),
            _grain(stencils),
            int(stencils.min() < 0) + int(stencils.max() > 0),
            _TERMS_FOR_A_SITE * kernels[0].size,
        )
        both = [kernels, np.abs(kernels)] if stencils.min() < 0 else [kernels]
        return terms, [TorusConvolution(x, sheet.shape) for x in both]


def _grain(values: Array) -> float:
    """Return the largest power of two of which all values are multiples; 0 if all are 0."""
    fractions, exponents = np.frexp(values[values != 0])
    digits = np.ldexp(fractions, 53).astype(np.int64)
    return float(np.ldexp(digits & -digits, exponents - 53).min()) if digits.size else 0.0


@jit()
def _common_unit(values: Array, least: float, grain: float) -> float:
    """Return a power of two above `least` of which all sums are multiples, as counts are; or 0."""
    if not 0 < least < grain:
        return 0.0
    unit = math.ldexp(1.0, math.frexp(least)[1])
    for value in values:
        multiple = value * (grain / unit)
        if multiple != np.rint(multiple) or (multiple == 0) != (value == 0):
            return 0.0
    return unit


@jit()
def _convolve(terms: _Terms, signed: LoopAt, sizes: LoopAt, images: Array, sums: Array) -> None:
    run_loop(signed)
    peak = peak_of(images.ravel())
    least = terms.gain * peak * DOUBT
    if 0 < peak < np.inf and (
        _scale(peak) != 1
        or count_below(sums.ravel(), least)
        or _common_unit(images.ravel(), least, terms.grain)
    ):
        _mend(terms, signed, sizes, images, sums)


@jit()
def _scale(peak: float) -> float:
    """Return 1, or the power of two that brings an extreme image into the FFT's range."""
    exponent = math.frexp(peak)[1]
    if abs(exponent) <= _MOST_DOUBLINGS:
        return 1.0
    return math.ldexp(1.0, _MOST_DOUBLINGS if exponent < 0 else -_MOST_DOUBLINGS)


@jit()
def _mend(terms: _Terms, signed: LoopAt, sizes: LoopAt, images: Array, sums: Array) -> None:
    """Put right the sums that the FFT has left in doubt.

    The strong sources are added term by term. Rates that have long decayed get an FFT of their own,
    with their own rounding, and so on.
    """
    given, found, sites = images.ravel(), sums.ravel(), terms.mask.size
    rest, total, trial = given.copy(), np.zeros(given.size), np.zeros(given.size)
    doubt, is_first = np.zeros(given.size, np.bool_), True
    for start in range(0, given.size, sites):
        for k in range(sites):
            doubt[start + k] = terms.mask[k]
    while is_first or not _is_little_work(terms, rest, doubt):
        peak, signs = peak_of(rest), terms.signs
        scale = _scale(peak)
        for k in range(given.size):
            given[k] = rest[k] * scale
        if scale != 1 or not is_first:
            run_loop(signed)
        bound, is_first = terms.gain * (peak * scale), False
        unit = _common_unit(given, bound * DOUBT, terms.grain)
        for k in range(given.size):
            value = np.rint(found[k] / unit) * unit if unit else found[k]
            trial[k] = value / scale if doubt[k] else 0.0
            doubt[k] &= (unit == 0) & (abs(value) <= bound * DOUBT)
            signs += given[k] < 0
        if signs > 1 and not _is_little_work(terms, rest, doubt):
            for k in range(given.size):
                given[k] = abs(given[k])
            run_loop(sizes)
            for k in range(given.size):
                doubt[k] &= found[k] < bound * _LARGE
        limit = 0.0 if _is_little_work(terms, rest, doubt) else peak * _FAINT
        for k in range(given.size):
            total[k] += 0.0 if doubt[k] else trial[k]
            given[k] = rest[k] if abs(rest[k]) >= limit else 0.0
            rest[k] -= given[k]
        _add(terms, given, doubt, total, images.shape)
    _add(terms, rest, doubt, total, images.shape)
    for k in range(given.size):
        found[k] = total[k]


@jit()
def _is_little_work(terms: _Terms, images: Array, wanted: Array) -> bool:
    work, sites = 0, terms.mask.size
    for target in range(len(terms.counts)):
        targets = count_set(wanted[target * sites : (target + 1) * sites])
        for source in range(len(terms.counts)):
            sources = count_set(images[source * sites : (source + 1) * sites])
            work += min(sources, targets) * terms.counts[target, source]
    return work <= terms.budget


@jit()
def _add(terms: _Terms, values: Array, flags: Array, totals: Array, shape: tuple[int, ...]) -> None:
    images, wanted, sums = values.reshape(shape), flags.reshape(shape), totals.reshape(shape)
    for target in range(len(images)):
        for source in range(len(images)):
            if terms.counts[target, source]:
                stencil = terms.stencils[target, source]
                add_directly(images[source], terms.lines, stencil, wanted[target], sums[target])
