"""Measures of the states that trials end in. States have shape (trials, cells)."""

import numpy as np

from experiments.shared.measures import centred, correlation
from netsim.arrays import Array, Arrays
from netsim.maps.orientation_map import OrientationMap, orientation_difference, orientation_of

_TILES = 3


def overlap(states: Array, z: Array) -> Array:
    """Return each state's complex overlap with the map, ``<z m>`` (eq 9)."""
    return (states @ z.real + 1j * (states @ z.imag)) / z.size


def best_response(states: Array, z: Array) -> tuple[Array, Array]:
    """Regress states on the map; return the multiple correlation and the orientation (degrees)."""
    deviations, design = centred(states), centred(np.stack([z.real, z.imag]))
    slopes = deviations @ np.linalg.pinv(design)
    explained = np.einsum("ti,ij,tj->t", slopes, design @ design.T, slopes)
    total = np.einsum("tc,tc->t", deviations, deviations)
    fit = np.sqrt(np.clip(explained / np.where(total > 0, total, np.inf), 0, 1))
    return fit, orientation_of(slopes[:, 0] + 1j * slopes[:, 1])


def tiles(orientation_map: OrientationMap) -> list[Array]:
    """Split the cells into three equal strips along the map's longer side."""
    positions = orientation_map.sheet.positions
    along = positions[:, np.ptp(positions, axis=0).argmax()]
    return np.array_split(np.argsort(along, kind="stable"), min(_TILES, along.size))


def mosaic(states: Array, orientation_map: OrientationMap) -> Arrays:
    """Say whether each state is one response of the map, or a patchwork of several.

    ``map_fit`` is the fit on the whole map and ``tile_fit`` the mean fit on three tiles.
    ``tile_spread_deg`` is the largest difference between the tiles' orientations.
    """
    z = orientation_map.cells
    fitted = [best_response(states[:, cells], z[cells]) for cells in tiles(orientation_map)]
    fits, angles = (np.array(values) for values in zip(*fitted, strict=True))
    return {
        "map_fit": best_response(states, z)[0],
        "tile_fit": fits.mean(axis=0),
        "tile_spread_deg": np.abs(orientation_difference(angles[:, None], angles)).max(axis=(0, 1)),
    }


def measured_response(orientation_map: OrientationMap, orientation: float) -> tuple[Array, float]:
    """Return the map's response to `orientation`, and the orientation that it really belongs to.

    That is the nearest single-condition map if there are any, and else the cosine response.
    """
    conditions, orientations = orientation_map.conditions, orientation_map.orientations
    if conditions is None or orientations is None:
        return orientation_map.response(orientation), orientation
    nearest = np.abs(orientation_difference(orientations, orientation)).argmin()
    return orientation_map.sheet.from_image(conditions[nearest]), float(orientations[nearest])


def match(orientation_map: OrientationMap, state: Array, orientation: float) -> float:
    """Correlate one state with the map's `measured_response` to `orientation`."""
    return float(correlation(state, measured_response(orientation_map, orientation)[0]))
