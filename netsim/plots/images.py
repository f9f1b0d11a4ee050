"""Pictures of sheets and of spikes, with their colour bars and scale bars."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colorbar import Colorbar
from matplotlib.font_manager import FontProperties
from matplotlib.ticker import MaxNLocator, MultipleLocator
from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar

from netsim.arrays import Array
from netsim.plots.look import Look
from netsim.sheet import Sheet

ORIENTATION_COLOURS = "hsv"
"""Cyclic, and the field's convention."""

ORIENTATION_TICKS = (0, 45, 90, 135, 180)
_OUTSIDE = "0.85"


class ScaleBar(AnchoredSizeBar):
    """A bar of a round length in `unit`, at most a third as long as the axes are wide."""

    def __init__(self, axes: Axes, unit: str, loc: str, **style: Any) -> None:
        self.unit = unit
        most = max(np.ptp(axes.get_xlim()) / 3, 1 if unit == "cells" else 0)
        decade = 10 ** np.floor(np.log10(most))
        length = max(step * decade for step in (0.5, 1, 2, 5) if step * decade <= most)
        label = f"{length:g} {unit.removesuffix('s') if length == 1 else unit}"
        super().__init__(axes.get_xaxis_transform(), length, label, loc, sep=2, **style)
        self.size_bar.get_children()[0].set(linewidth=1.5, joinstyle="bevel")  # adds no length


class ColourKey(Axes):
    """The axes of the colour bar, `key`, that `colour_key` has put beside a picture."""

    key: Colorbar


def label_lengths(axes: Axes, unit: str = "cells", *, scalebar: bool = True) -> None:
    """Label the axes of a picture of a sheet, once it is drawn. Millimetres get a scale bar.

    In cells the bar stays hidden until `save_figure` puts it in the place of the axes.
    """
    axes.set(xlabel=f"x ({unit})", ylabel=f"y ({unit})")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10], integer=unit == "cells"))
    if earlier := scale_bar_of(axes):
        earlier.remove()
    if scalebar:
        bar = ScaleBar(
            axes, unit, "lower right", pad=0.3, fontproperties=FontProperties(size="small")
        )
        bar.patch.set(alpha=0.8, linewidth=0)
        bar.set(visible=unit != "cells", in_layout=False)
        axes.add_artist(bar)


def scale_bar_of(axes: Axes) -> ScaleBar | None:
    """Return the scale bar that `label_lengths` has added."""
    return next((item for item in axes.artists if isinstance(item, ScaleBar)), None)


def show_values(
    axes: Axes, sheet: Sheet, values: Array, label: str, title: str = "", look: Look = Look()
) -> Axes:
    """Draw one value for each cell. Without a colour map, signed values are centred on zero."""
    look = look if look.cmap else look.suited_to(values)
    image = show_image(axes, sheet, sheet.to_image(values), title, look)
    if look.colorbar:
        colour_key(axes, image, label=label)
    return axes


def show_image(axes: Axes, sheet: Sheet, image: Array, title: str, look: Look) -> ScalarMappable:
    """Draw an image of a sheet, on axes in millimetres if its scale is known."""
    scale, unit = (sheet.pixel_size, "mm") if sheet.pixel_size else (1.0, "cells")
    extent = (-scale / 2, (sheet.columns - 0.5) * scale, -scale / 2, (sheet.rows - 0.5) * scale)
    axes.set(title=title or axes.get_title(), facecolor=_OUTSIDE)
    shown = axes.imshow(
        image, origin="lower", extent=extent, interpolation="nearest", **look.options
    )
    label_lengths(axes, unit, scalebar=look.scalebar)
    return shown


def show_spikes(axes: Axes, milliseconds: Array, degrees: Array, look: Look) -> None:
    """Draw each spike at the height, and in the colour, of its neuron's preferred orientation."""
    shade = 1 if look.cmap else 0.8  # the usual yellow would not show on white
    degrees, look = look.for_angles(degrees, 180, ORIENTATION_COLOURS)
    colours = shade * look.colours.to_rgba(degrees)[:, :3]
    axes.scatter(milliseconds, degrees, s=1.5, c=colours, linewidths=0)
    axes.set(xlabel="time (ms)", ylabel="preferred orientation (deg)", ylim=(look.vmin, look.vmax))
    axes.yaxis.set_major_locator(_angle_ticks(look))
    angle_key(axes, look, "orientation (deg)")


def colour_key(axes: Axes, colours: ScalarMappable, **options: Any) -> None:
    """Put a colour bar beside `axes`."""
    # An inset is as tall as the picture, whatever the sheet's shape.
    key: Any = axes.inset_axes((1.03, 0, 0.04, 1), axes_class=ColourKey)
    key.key = axes.figure.colorbar(colours, cax=key, **options)


def angle_key(axes: Axes, look: Look, label: str) -> None:
    """Put the key of a look from `Look.for_angles` beside `axes`, if it asks for one."""
    if look.colorbar:
        colour_key(axes, look.colours, label=label, ticks=_angle_ticks(look))


def orientation_key(axes: Axes) -> None:
    """Put the usual key of orientations beside `axes`."""
    angle_key(axes, Look(ORIENTATION_COLOURS, 0, 180), "orientation (deg)")


def _angle_ticks(look: Look) -> MultipleLocator | MaxNLocator:
    span = (look.vmax or 0) - (look.vmin or 0)
    return MultipleLocator(span / 4) if span in (180, 360) else MaxNLocator(4)
