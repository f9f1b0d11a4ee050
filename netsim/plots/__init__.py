"""Building blocks of figures. They draw on axes that they are given and leave pyplot alone."""

from netsim.plots.images import (
    ORIENTATION_COLOURS,
    ORIENTATION_TICKS,
    angle_key,
    colour_key,
    label_lengths,
    orientation_key,
    show_image,
    show_spikes,
    show_values,
)
from netsim.plots.layout import (
    blank_figure,
    lettered,
    panel_rows,
    panel_size,
    panels,
    series,
    user_axes,
)
from netsim.plots.look import Look, literal

__all__ = [
    "ORIENTATION_COLOURS",
    "ORIENTATION_TICKS",
    "Look",
    "angle_key",
    "blank_figure",
    "colour_key",
    "label_lengths",
    "lettered",
    "literal",
    "orientation_key",
    "panel_rows",
    "panel_size",
    "panels",
    "series",
    "show_image",
    "show_spikes",
    "show_values",
    "user_axes",
]
