"""The measurements behind the claims. Each returns its values in the claim's order."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import fft

from experiments.framework.claims import Bench
from netsim.arrays import Array
from netsim.maps.measures.layout import density_variability, neighbour_distances
from netsim.maps.measures.pinwheels import Pinwheels, find_pinwheels
from netsim.maps.measures.spacing import ESTIMATORS, column_spacing, pinwheel_density
from netsim.maps.orientation_map import OrientationMap
from netsim.maps.synthetic import synthetic_map
from netsim.sheet import Sheet
from netsim.streams import stream

Values = tuple[Any, ...]

RESOLUTIONS = (8, 16)
"""Pixels for a column spacing."""

_NARROW, _BROAD = 0.02, 0.15
_WIDTH = 32  # column spacings
_NEWTON_STEPS = 4


def _wave(pixels: int, angle: float = 0.0, width: int = 8) -> Array:
    """Return the phase k.r of a plane wave, shifted so that no zero falls on a pixel."""
    rows, columns = np.indices((width * pixels, width * pixels))
    return 2 * np.pi * (np.cos(angle) * columns + np.sin(angle) * rows) / pixels + 0.3


def _stripes(pixels: int) -> OrientationMap:
    return OrientationMap(np.exp(1j * _wave(pixels)), periodic=True)


def _crystal(pixels: int, angle: float = np.pi / 2, width: int = 8) -> OrientationMap:
    first, second = (np.cos(_wave(pixels, turn, width)) for turn in (0, angle))
    return OrientationMap(first + 1j * second, periodic=True)


def _rhombic(pixels: int) -> OrientationMap:
    # 5, 12, 13 is a right triangle, so both waves fit a torus of 13 column spacings.
    return _crystal(pixels, np.arctan2(12, 5), 13)


def _ring(pixels: int, seed: int, spread: float = _NARROW) -> OrientationMap:
    """Return a Gaussian field whose power is a Gaussian in |k| of relative SD `spread`."""
    sheet = Sheet(_WIDTH * pixels, periodic=True)
    return synthetic_map(sheet, pixels, bandwidth=np.sqrt(2) * spread, seed=seed)


def _ring_pinwheels(pixels: int, seed: int) -> tuple[Pinwheels, float]:
    ring = _ring(pixels, seed)
    return find_pinwheels(ring), column_spacing(ring)


def _rings(bench: Bench, pixels: int, count: int = 20) -> list[tuple[Pinwheels, float]]:
    return [bench.once(_ring_pinwheels, pixels, seed) for seed in bench.seeds(count)]


def _spacings(maps: Sequence[OrientationMap], pixels: int) -> Array:
    """Return spacing over its true value; shape (maps, estimators)."""
    return np.array([[column_spacing(item, way) for way in ESTIMATORS] for item in maps]) / pixels


def _neighbours(samples: Sequence[tuple[Pinwheels, float]]) -> list[float]:
    means = [[found.mean() for found in neighbour_distances(*item).values()] for item in samples]
    return np.mean(means, axis=0).tolist()


def _variability(samples: Sequence[tuple[Pinwheels, float]]) -> list[float]:
    fits = [density_variability(*item, seed=index) for index, item in enumerate(samples)]
    return np.mean([(fit.coefficient, fit.exponent) for fit in fits if fit], axis=0).tolist()


def stripe_density(bench: Bench) -> Values:
    """Count the pinwheels of a plane wave."""
    return tuple(pinwheel_density(_stripes(pixels)) for pixels in RESOLUTIONS)


def square_density(bench: Bench) -> Values:
    """Count those of two standing waves at right angles."""
    return tuple(pinwheel_density(_crystal(pixels)) for pixels in RESOLUTIONS)


def rhombic_density(bench: Bench) -> Values:
    """Count those of two standing waves at an angle whose sine is 12/13."""
    return tuple(pinwheel_density(_rhombic(pixels)) for pixels in RESOLUTIONS)


def ring_density(bench: Bench) -> Values:
    """Average the density of 60 Gaussian fields."""
    return tuple(
        float(np.mean([found.density(spacing) for found, spacing in _rings(bench, pixels, 60)]))
        for pixels in RESOLUTIONS
    )


def masked_density(bench: Bench) -> Values:
    """Average over 336 discs, 8 column spacings wide, that are cut from 21 Gaussian fields."""
    means = []
    for pixels in RESOLUTIONS:
        side = 8 * pixels
        disc = np.hypot(*np.indices((side, side)) - (side - 1) / 2) <= side / 2
        fields = np.array([_ring(pixels, seed).z for seed in bench.seeds(21)])
        pieces = fields.reshape(-1, 4, side, 4, side).swapaxes(2, 3).reshape(-1, side, side)
        means.append(np.mean([pinwheel_density(OrientationMap(z, mask=disc)) for z in pieces]))
    return tuple(map(float, means))


def position_error(bench: Bench) -> Values:
    """Compare with the zeros of the field's Fourier series, found by Newton's method."""
    errors = []
    for pixels in RESOLUTIONS:
        ring = _ring(pixels, bench.seed)
        spectrum = fft.fft2(ring.z)
        modes = np.nonzero(np.abs(spectrum) > 1e-6 * np.abs(spectrum).max())
        wavevectors = 2 * np.pi * fft.fftfreq(len(spectrum))[np.array(modes)]
        exact = (found := find_pinwheels(ring).positions[::8]).copy()
        for _ in range(_NEWTON_STEPS):
            terms = spectrum[modes] * np.exp(1j * (exact @ wavevectors))
            value, slope = terms.sum(axis=1, keepdims=True), 1j * terms @ wavevectors.T
            jacobian = np.stack([slope.real, slope.imag], axis=1)
            exact -= np.linalg.solve(jacobian, np.stack([value.real, value.imag], axis=1))[..., 0]
        errors.append(float(np.median(np.hypot(*(found - exact).T))))
    return tuple(errors)


def crystal_spacing(bench: Bench) -> Values:
    """Return, for each estimator, the ratio furthest from the median among six regular maps."""
    ratios = np.concatenate(
        [_spacings([make(n) for make in (_stripes, _crystal, _rhombic)], n) for n in RESOLUTIONS]
    )
    furthest = np.abs(ratios - np.median(ratios, axis=0)).argmax(axis=0)
    return tuple(np.choose(furthest, ratios).tolist())


def _gaussian_spacing(bench: Bench, spread: float) -> Values:
    seeds = bench.seeds(5, paper=20)
    ratios = [_spacings([_ring(n, seed, spread) for seed in seeds], n) for n in RESOLUTIONS]
    return tuple(np.mean(ratios, axis=1).ravel().tolist())


def ring_spacing(bench: Bench) -> Values:
    """Estimate the spacing of Gaussian fields with a narrow spectrum."""
    return _gaussian_spacing(bench, _NARROW)


def broad_spacing(bench: Bench) -> Values:
    """Estimate the spacing of Gaussian fields with a broad spectrum."""
    return _gaussian_spacing(bench, _BROAD)


def crystal_neighbours(bench: Bench) -> Values:
    """Measure distances in the square crystal."""
    crystal = _crystal(8)
    return tuple(_neighbours([(find_pinwheels(crystal), column_spacing(crystal))]))


def ring_neighbours(bench: Bench) -> Values:
    """Measure distances in 20 Gaussian fields."""
    return tuple(mean for pixels in RESOLUTIONS for mean in _neighbours(_rings(bench, pixels)))


def ring_variability(bench: Bench) -> Values:
    """Fit the variability of 20 Gaussian fields."""
    return tuple(fit for pixels in RESOLUTIONS for fit in _variability(_rings(bench, pixels)))


def poisson_layout(bench: Bench) -> Values:
    """Measure 20 sets of independent points, of density pi and with random charges."""
    sheet, samples = Sheet(8 * _WIDTH, periodic=True), []
    for generator in (stream(seed, "points") for seed in bench.seeds(20)):
        count = generator.poisson(np.pi * _WIDTH**2)
        positions = generator.uniform(0, sheet.rows, (count, 2))
        samples.append((Pinwheels(sheet, positions, generator.choice([-0.5, 0.5], count)), 8.0))
    return (*_neighbours(samples), *_variability(samples))
