"""Checks on Gaussian random fields, and on independent points."""

from collections.abc import Sequence

import numpy as np
from scipy import fft

from experiments.framework.claims import Bench, Value, Values, below, claim, near
from netsim.maps.measures.layout import density_variability, neighbour_distances
from netsim.maps.measures.pinwheels import Pinwheels, find_pinwheels
from netsim.maps.measures.spacing import column_spacing, pinwheel_density
from netsim.maps.orientation_map import OrientationMap
from netsim.maps.synthetic import synthetic_map
from netsim.sheet import Sheet
from netsim.streams import stream

_RESOLUTIONS = (8, 16)  # pixels for a column spacing
_NARROW, _BROAD = 0.02, 0.15
_WIDTH = 32  # column spacings
_NEWTON_STEPS = 4


Samples = Sequence[tuple[Pinwheels, float]]
"""Sets of pinwheels, each with its column spacing."""


def _ring(pixels: int, seed: int, spread: float = _NARROW) -> OrientationMap:
    """Return a Gaussian field whose power is a Gaussian in |k| of relative SD `spread`."""
    sheet = Sheet(_WIDTH * pixels, periodic=True)
    return synthetic_map(sheet, pixels, bandwidth=np.sqrt(2) * spread, seed=seed)


def _ring_pinwheels(pixels: int, seed: int) -> tuple[Pinwheels, float]:
    ring = _ring(pixels, seed)
    return find_pinwheels(ring), column_spacing(ring)


def _rings(bench: Bench, pixels: int, count: int = 20) -> list[tuple[Pinwheels, float]]:
    return [bench.once(_ring_pinwheels, pixels, seed) for seed in bench.seeds(count)]


@claim("M4", basis="statistics", cheap=True)
def ring_density(bench: Bench) -> Values:
    """Density of Gaussian fields with a narrow spectrum, which is pi."""
    return {
        f"{pixels} pixels a spacing": Value(
            [found.density(spacing) for found, spacing in _rings(bench, pixels, 60)],
            near(np.pi, within=0.05),
        )
        for pixels in _RESOLUTIONS
    }


@claim("M5", basis="statistics", cheap=True)
def masked_density(bench: Bench) -> Values:
    """The same in discs, 8 column spacings wide."""
    values = {}
    for pixels in _RESOLUTIONS:
        side = 8 * pixels
        disc = np.hypot(*np.indices((side, side)) - (side - 1) / 2) <= side / 2
        fields = np.array([_ring(pixels, seed).z for seed in bench.seeds(21)])
        pieces = fields.reshape(-1, 4, side, 4, side).swapaxes(2, 3).reshape(-1, side, side)
        densities = [pinwheel_density(OrientationMap(z, mask=disc)) for z in pieces]
        values[f"{pixels} pixels a spacing"] = Value(densities, near(np.pi, within=0.08))
    return values


@claim("M6", basis="statistics", cheap=True)
def position_error(bench: Bench) -> Values:
    """Median error of a pinwheel's position, in pixels.

    The true positions are the zeros of the field's Fourier series, found by Newton's method.
    """
    values = {}
    for pixels in _RESOLUTIONS:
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
        error = np.median(np.hypot(*(found - exact).T))
        values[f"{pixels} pixels a spacing"] = Value(error, below(0.03))
    return values


def _spacings(bench: Bench, spread: float, within: float, **ratios: float) -> Values:
    """Hold the spacing over its true value to `ratios`, which are named after their estimators."""
    values = {}
    for pixels in _RESOLUTIONS:
        maps = [_ring(pixels, seed, spread) for seed in bench.seeds(5, paper=20)]
        for estimator, ratio in ratios.items():
            found = [column_spacing(one, estimator) / pixels for one in maps]
            values[f"{estimator}, {pixels} pixels"] = Value(found, near(ratio, within=within))
    return values


@claim("M8", basis="statistics", cheap=True)
def ring_spacing(bench: Bench) -> Values:
    """Estimated over true spacing of Gaussian fields with a narrow spectrum."""
    return _spacings(bench, _NARROW, 0.01, band=0.999, rms=0.999, wavelet=1.013)


@claim("M9", basis="statistics")
def broad_spacing(bench: Bench) -> Values:
    """The same with a broad spectrum."""
    return _spacings(bench, _BROAD, 0.015, band=0.98, rms=0.97, wavelet=1.025)


def _neighbours(samples: Samples, suffix: str = "", **distances: float) -> dict[str, Value]:
    """Hold the distances to the nearest pinwheel to `distances`, which are named by charge."""
    found = [neighbour_distances(*sample) for sample in samples]
    return {
        f"{kind} charge{suffix}": Value(
            [one[kind].mean() for one in found], near(distance, within=0.01)
        )
        for kind, distance in distances.items()
    }


def _variability(
    samples: Samples, suffix: str = "", *, c: float, gamma: float, within: float
) -> dict[str, Value]:
    fits = [density_variability(*sample, seed=index) for index, sample in enumerate(samples)]
    return {
        f"c{suffix}": Value([fit.coefficient for fit in fits if fit], near(c, within=within)),
        f"gamma{suffix}": Value([fit.exponent for fit in fits if fit], near(gamma, within=within)),
    }


@claim("M11", basis="statistics", cheap=True)
def ring_neighbours(bench: Bench) -> Values:
    """Distance to the nearest pinwheel in Gaussian fields."""
    return {
        **_neighbours(_rings(bench, 8), ", 8 pixels", any=0.374, same=0.549, opposite=0.400),
        **_neighbours(_rings(bench, 16), ", 16 pixels", any=0.376, same=0.551, opposite=0.402),
    }


@claim("M12", basis="statistics")
def ring_variability(bench: Bench) -> Values:
    """Density variability of Gaussian fields, for areas 1 to 16."""
    return {
        **_variability(_rings(bench, 8), ", 8 pixels", c=0.68, gamma=0.51, within=0.05),
        **_variability(_rings(bench, 16), ", 16 pixels", c=0.67, gamma=0.51, within=0.05),
    }


@claim("M13", basis="statistics", cheap=True)
def poisson_layout(bench: Bench) -> Values:
    """Distances and variability of independent points of density pi, with random charges."""
    sheet, samples = Sheet(8 * _WIDTH, periodic=True), []
    for generator in (stream(seed, "points") for seed in bench.seeds(20)):
        count = generator.poisson(np.pi * _WIDTH**2)
        positions = generator.uniform(0, sheet.rows, (count, 2))
        samples.append((Pinwheels(sheet, positions, generator.choice([-0.5, 0.5], count)), 8.0))
    return {
        **_neighbours(samples, any=0.282, same=0.399, opposite=0.399),
        **_variability(samples, c=1, gamma=0.5, within=0.06),
    }
