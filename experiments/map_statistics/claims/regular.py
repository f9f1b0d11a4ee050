"""Checks on stripes and crystals."""

from collections.abc import Callable

import numpy as np

from experiments.framework.claims import Bench, Value, Values, claim, near
from netsim.arrays import Array
from netsim.maps.measures.layout import neighbour_distances
from netsim.maps.measures.pinwheels import find_pinwheels
from netsim.maps.measures.spacing import column_spacing, pinwheel_density
from netsim.maps.orientation_map import OrientationMap

_RESOLUTIONS = (8, 16)  # pixels for a column spacing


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


def _densities(make: Callable[[int], OrientationMap], density: float) -> Values:
    return {
        f"{pixels} pixels a spacing": Value(
            pinwheel_density(make(pixels)), near(density, within=1e-9)
        )
        for pixels in _RESOLUTIONS
    }


@claim("M1", basis="statistics", cheap=True)
def stripe_density(_: Bench) -> Values:
    """Pinwheel density of stripes."""
    return _densities(_stripes, 0)


@claim("M2", basis="statistics", cheap=True)
def square_density(_: Bench) -> Values:
    """Density of the square crystal."""
    return _densities(_crystal, 4)


@claim("M3", basis="statistics", cheap=True)
def rhombic_density(_: Bench) -> Values:
    """Density of a rhombic crystal with sin alpha = 12/13, which is 4 sin alpha."""
    return _densities(_rhombic, 48 / 13)


@claim("M7", basis="statistics", cheap=True)
def crystal_spacing(_: Bench) -> Values:
    """Estimated over true spacing: the worst of stripes and both crystals."""

    def worst(estimator: str, goal: float, within: float) -> Value:
        ratios = [
            column_spacing(make(pixels), estimator) / pixels
            for make in (_stripes, _crystal, _rhombic)
            for pixels in _RESOLUTIONS
        ]
        return Value(max(ratios, key=lambda ratio: abs(ratio - goal)), near(goal, within=within))

    return {
        "band": worst("band", 1, 1e-6),
        "rms": worst("rms", 1, 1e-6),
        "wavelet": worst("wavelet", 1.008, 0.005),
    }


@claim("M10", basis="statistics", cheap=True)
def crystal_neighbours(_: Bench) -> Values:
    """Distance to the nearest pinwheel in the square crystal."""
    crystal = _crystal(8)
    found = neighbour_distances(find_pinwheels(crystal), column_spacing(crystal))
    return {
        f"{kind} charge": Value(found[kind].mean(), near(distance, within=0.001))
        for kind, distance in {"any": 0.5, "same": np.sqrt(0.5), "opposite": 0.5}.items()
    }
