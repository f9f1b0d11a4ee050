"""Convolution by FFT that keeps the zeros, the signs and the whole numbers of a direct sum.

An FFT rounds every sum by a share of the largest one. A sum that is not far above that rounding is
therefore taken again, term by term.
"""

import math
from functools import cached_property

import numpy as np
from scipy import fft

from netsim.arrays import Array
from netsim.jit import jit
from netsim.sheet import Sheet

DOUBT = 1e-9
"""Above this share of its bound, a sum keeps its sign and about six digits in any fast product."""

_LARGE = 1e-3  # terms of this share of the bound round about as much as the FFT does
_FAINT = 1e-6
_TERMS_FOR_A_SITE = 100  # that can be added one by one in the time of a pair of FFTs
_MOST_DOUBLINGS = 700  # from 1, within which the FFT neither overflows nor loses digits


def padded_shape(sheet: Sheet, rows: Array, columns: Array, *, real: bool) -> tuple[int, ...]:
    """Return the shape for FFTs. An open sheet gets the kernel's reach, so its edges stay apart."""
    return tuple(
        side if sheet.periodic else fft.next_fast_len(side + int(steps[-1]), real=real)
        for side, steps in zip(sheet.shape, (rows, columns), strict=True)
    )


class FourierProduct:
    """Convolves images of a sheet with `stencil`, at the ascending offsets `rows` x `columns`."""

    def __init__(self, sheet: Sheet, stencil: Array, rows: Array, columns: Array) -> None:
        self._sheet, self._steps = sheet, (rows, columns)
        self._stencil = np.ascontiguousarray(stencil, float)
        self._padded = padded_shape(sheet, rows, columns, real=True)
        self._gain, self._grain = float(np.abs(stencil).sum()), _grain(self._stencil)
        self._terms = int(np.count_nonzero(stencil))
        # The line of the sheet that each line of a padded image shows, or -1.
        self._lines = []
        for side, steps in zip(sheet.shape, self._steps, strict=True):
            lines = np.arange(steps[0], side + steps[-1])
            inside = (lines >= 0) & (lines < side)
            self._lines.append(lines % side if sheet.periodic else np.where(inside, lines, -1))

    def __call__(self, images: Array) -> Array:
        """Return the sums for images of shape (..., rows, columns)."""
        stack = np.ascontiguousarray(images, float).reshape(-1, *self._sheet.shape)
        sums = self._transformed(stack, self._spectrum)
        for number in _suspects(stack, sums, self._gain * DOUBT, self._grain):
            sums[number] = self._mended(stack[number], sums[number], self._sheet.mask)
        return sums.reshape(images.shape)

    def at(self, image: Array, wanted: Array) -> Array:
        """Return the sums of one image at the sites that the mask `wanted` picks."""
        if self._is_little_work(image, wanted):
            return self._direct(image, wanted)
        return self._mended(image, self._transformed(image, self._spectrum), wanted)[wanted]

    def _mended(self, image: Array, sums: Array, wanted: Array) -> Array:
        """Put right those of the `wanted` sums that the FFT has left in doubt."""
        sizes = np.abs(image)
        if not math.isfinite(peak := float(sizes.max())):
            return sums
        if abs(exponent := math.frexp(peak)[1]) > _MOST_DOUBLINGS:
            sums[wanted] = np.ldexp(self.at(np.ldexp(image, -exponent), wanted), exponent)
            return sums
        bound = self._gain * peak
        if unit := _common_unit(image, bound * DOUBT, self._grain):
            return np.rint(sums / unit) * unit + 0.0  # type: ignore[no-any-return]
        doubt = wanted & (np.abs(sums) <= bound * DOUBT)
        if not self._is_little_work(image, doubt) and (self._has_both_signs or image.min() < 0):
            doubt &= self._transformed(sizes, self._spectrum_of_sizes) < bound * _LARGE
        if not self._is_little_work(image, doubt):
            # Rates that have long decayed get an FFT of their own, with their own rounding.
            faint = image * (sizes < peak * _FAINT)
            sums[doubt] = self._direct(image - faint, doubt) + self.at(faint, doubt)
        else:
            sums[doubt] = self._direct(image, doubt)
        return sums

    def _is_little_work(self, image: Array, wanted: Array) -> bool:
        cells = min(np.count_nonzero(wanted), np.count_nonzero(image != 0))
        return bool(cells * self._terms <= _TERMS_FOR_A_SITE * math.prod(self._padded))

    def _direct(self, image: Array, wanted: Array) -> Array:
        if not (self._terms and wanted.any() and image.any()):
            return np.zeros(np.count_nonzero(wanted))
        padded = _padded(image, *self._lines)
        if np.count_nonzero(image != 0) < np.count_nonzero(wanted) / 4:
            return _from_each_source(padded, self._stencil)[wanted]  # type: ignore[no-any-return]
        return _for_each_target(padded, self._stencil, *np.nonzero(wanted))  # type: ignore[no-any-return]

    def _transformed(self, images: Array, spectrum: Array) -> Array:
        sums = fft.irfft2(fft.rfft2(images, self._padded) * spectrum, self._padded)
        return np.ascontiguousarray(sums[..., : self._sheet.rows, : self._sheet.columns])

    def _transform(self, stencil: Array) -> Array:
        (rows, columns), wrapped = self._steps, np.zeros(self._padded)
        wrapped[np.ix_(-rows % self._padded[0], -columns % self._padded[1])] = stencil
        return fft.rfft2(wrapped)  # type: ignore[no-any-return]

    @cached_property
    def _spectrum(self) -> Array:
        return self._transform(self._stencil)

    @cached_property
    def _spectrum_of_sizes(self) -> Array:
        return self._transform(np.abs(self._stencil))

    @cached_property
    def _has_both_signs(self) -> bool:
        return bool(self._stencil.min() < 0 < self._stencil.max())


def _grain(values: Array) -> float:
    """Return the largest power of two of which all values are multiples; 0 if all are 0."""
    fractions, exponents = np.frexp(values[values != 0])
    digits = np.ldexp(fractions, 53).astype(np.int64)
    return float(np.ldexp(digits & -digits, exponents - 53).min()) if digits.size else 0.0


@jit()
def _common_unit(image: Array, least: float, grain: float) -> float:
    """Return a power of two above `least` of which all sums are multiples, as counts are; or 0."""
    if not 0 < least < grain:
        return 0.0
    unit = math.ldexp(1.0, math.frexp(least)[1])
    for value in image.flat:
        multiple = value * (grain / unit)
        if multiple != np.rint(multiple) or (multiple == 0) != (value == 0):
            return 0.0
    return unit


@jit(inline="always")
def peak_of(values: Array) -> float:
    """Return the largest size in a vector, or NaN if it holds one."""
    peak = np.int64(0)
    for place in range(values.size):  # sizes are ordered as their bits are, and these vectorise
        peak = max(peak, np.float64(abs(values[place])).view(np.int64))
    return np.int64(peak).view(np.float64)


@jit(inline="always")
def count_below(values: Array, limit: float) -> int:
    """Count the numbers in a vector whose size is not above `limit`."""
    count = 0
    for place in range(values.size):
        count += abs(values[place]) <= limit
    return count


@jit()
def _suspects(images: Array, sums: Array, share: float, grain: float) -> Array:
    """List the images whose sums may need mending."""
    found = np.zeros(len(images), np.bool_)
    for number in range(len(images)):
        peak = peak_of(images[number].ravel())
        found[number] = peak > 0 and (
            not 2.0**-_MOST_DOUBLINGS < peak < 2.0**_MOST_DOUBLINGS
            or count_below(sums[number].ravel(), share * peak) > 0
            or _common_unit(images[number], share * peak, grain) > 0
        )
    return np.flatnonzero(found)


@jit()
def _padded(image: Array, rows: Array, columns: Array) -> Array:
    padded = np.zeros((rows.size, columns.size))
    for row in range(rows.size):
        for column in range(columns.size):
            if rows[row] >= 0 and columns[column] >= 0:
                padded[row, column] = image[rows[row], columns[column]]
    return padded


@jit(fastmath={"reassoc", "contract"})
def _for_each_target(padded: Array, stencil: Array, rows: Array, columns: Array) -> Array:
    """Add up the window of each listed site. Silent windows, and silent rows, are passed over."""
    height, width = stencil.shape
    active = np.zeros((padded.shape[0] + 1, padded.shape[1] + 1), np.int32)  # above and to the left
    for row in range(padded.shape[0]):
        count = 0
        for column in range(padded.shape[1]):
            count += padded[row, column] != 0
            active[row + 1, column + 1] = active[row, column + 1] + count
    sums = np.zeros(rows.size)
    for site in range(rows.size):
        top, left, right = rows[site], columns[site], columns[site] + width
        seen = active[top, right] - active[top, left]
        last = active[top + height, right] - active[top + height, left]
        total, row = 0.0, 0
        while seen < last:
            before, seen = seen, active[top + row + 1, right] - active[top + row + 1, left]
            if seen > before:
                weights, values = stencil[row], padded[top + row, left:right]
                for column in range(width):
                    total += weights[column] * values[column]
            row += 1
        sums[site] = total
    return sums


@jit()
def _from_each_source(padded: Array, stencil: Array) -> Array:
    """Add the stencil, turned round, about each site that is not silent."""
    height, width = stencil.shape
    turned = np.ascontiguousarray(stencil[:, ::-1])
    sums = np.zeros((padded.shape[0] - height + 1, padded.shape[1] - width + 1))
    for row in range(padded.shape[0]):
        for column in range(padded.shape[1]):
            value = padded[row, column]
            if value == 0:
                continue
            left, right = max(column - width + 1, 0), min(column + 1, sums.shape[1])
            for target in range(max(row - height + 1, 0), min(row + 1, sums.shape[0])):
                line = sums[target, left:right]
                weights = turned[row - target, left - column + width - 1 :]
                for place in range(line.size):
                    line[place] += value * weights[place]
    return sums
