"""The pictures of orientation and direction maps."""

import numpy as np
from matplotlib.axes import Axes

from netsim.arrays import Array
from netsim.maps.direction_map import DirectionMap
from netsim.maps.orientation_map import OrientationMap
from netsim.plots import ORIENTATION_COLOURS, Look, angle_key, show_image


def show_map(
    axes: Axes,
    orientation_map: OrientationMap,
    title: str = "",
    *,
    selectivity: bool = True,
    look: Look = Look(),
) -> Axes:
    """Draw preferred orientation as hue, and `selectivity` as brightness."""
    degrees, look = look.for_angles(orientation_map.preference, 180, ORIENTATION_COLOURS)
    colours = look.colours.to_rgba(degrees)
    if selectivity:
        _dim(colours, orientation_map)
    show_image(axes, orientation_map.sheet, colours, title, look)
    angle_key(axes, look, "orientation (deg)")
    return axes


def show_directions(
    axes: Axes, direction_map: DirectionMap, look: Look, *, selectivity: bool
) -> Axes:
    """Draw preferred direction as hue, and `selectivity` as brightness. Untuned cells are black."""
    degrees, look = look.for_angles(direction_map.preference, 360, ORIENTATION_COLOURS)
    colours = look.colours.to_rgba(degrees)
    colours[direction_map.selectivity == 0] = 0, 0, 0, 1
    if selectivity:
        _dim(colours, direction_map)
    show_image(axes, direction_map.sheet, colours, "", look)
    angle_key(axes, look, "direction (deg)")
    return axes


def _dim(colours: Array, polar: OrientationMap | DirectionMap) -> None:
    if (bright := np.quantile(np.abs(polar.cells), 0.9)) > 0:
        colours[..., :3] *= np.minimum(np.abs(polar.z) / bright, 1)[..., None]
