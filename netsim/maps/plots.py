"""The pictures of orientation and direction maps."""

from typing import Protocol

import numpy as np
from matplotlib.axes import Axes

from netsim.arrays import Array
from netsim.plots import ORIENTATION_COLOURS, Look, angle_key, show_image
from netsim.sheet import Sheet


class Polar(Protocol):
    """An orientation or direction map."""

    sheet: Sheet

    @property
    def z(self) -> Array:
        """The complex values; shape (rows, columns)."""

    @property
    def cells(self) -> Array:
        """Those within the mask; shape (cells,)."""

    @property
    def preference(self) -> Array:
        """The preferred angles in degrees; shape (rows, columns)."""


def show_map(
    axes: Axes,
    orientation_map: Polar,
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


def show_directions(axes: Axes, direction_map: Polar, look: Look, *, selectivity: bool) -> Axes:
    """Draw preferred direction as hue, and `selectivity` as brightness. Untuned cells are black."""
    degrees, look = look.for_angles(direction_map.preference, 360, ORIENTATION_COLOURS)
    colours = look.colours.to_rgba(degrees)
    colours[direction_map.z == 0] = 0, 0, 0, 1
    if selectivity:
        _dim(colours, direction_map)
    show_image(axes, direction_map.sheet, colours, "", look)
    angle_key(axes, look, "direction (deg)")
    return axes


def _dim(colours: Array, polar: Polar) -> None:
    if (bright := np.quantile(np.abs(polar.cells), 0.9)) > 0:
        colours[..., :3] *= np.minimum(np.abs(polar.z) / bright, 1)[..., None]
