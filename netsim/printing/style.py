"""The sizes of text, lines and marks in print, in points."""

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection, QuadMesh
from matplotlib.contour import ContourSet
from matplotlib.figure import Figure
from matplotlib.text import Text

from netsim.plots.layout import LETTER

SMALL, NORMAL, LARGE = 6, 7, 8
RULE = 0.5
"""The width of frames and ticks."""

_THINNEST = 0.25
_MOST_DOTS = 5000  # more are stored as an image, so that the file opens quickly


def restyle(figure: Figure, reduction: float) -> None:
    """Set the sizes for print, in a figure whose panels are `reduction` times as wide as before."""
    for text in figure.findobj(Text):
        size = SMALL if text.get_fontsize() == SMALL else NORMAL
        text.set_fontsize(LARGE if text.get_label() == LETTER else size)
    for axes in figure.axes:
        for key in axes.child_axes:
            key.xaxis.label.set_fontsize(SMALL)
            key.yaxis.label.set_fontsize(SMALL)
    for axes in all_axes(figure):
        _frame(axes)
        _marks(axes, float(np.clip(1.2 * reduction, 0.5, 0.7)))


def all_axes(figure: Figure) -> Iterator[Axes]:
    """Yield a figure's axes, and those inset in them."""
    for axes in figure.axes:
        yield axes
        yield from axes.child_axes  # type: ignore[misc]


def _frame(axes: Axes) -> None:
    axes.tick_params(which="both", labelsize=SMALL, width=RULE, pad=1.5)
    axes.tick_params(which="major", length=2.5)
    axes.tick_params(which="minor", length=1.3)
    for axis in (axes.xaxis, axes.yaxis):
        axis.labelpad = 2
        axis.get_offset_text().set_fontsize(SMALL)
    for spine in axes.spines.values():
        spine.set_linewidth(RULE)


def _marks(axes: Axes, factor: float) -> None:
    def thinner(widths: object) -> np.ndarray:
        old = np.asarray(widths, float)
        return np.maximum(factor * old, np.minimum(old, _THINNEST))

    for line in axes.lines:
        line.set_linewidth(float(thinner(line.get_linewidth())))
        line.set_markeredgewidth(float(thinner(line.get_markeredgewidth())))
        line.set_markersize(factor * line.get_markersize())
    for patch in axes.patches:
        patch.set_linewidth(float(thinner(patch.get_linewidth())))
    for group in axes.collections:
        group.set_linewidth(thinner(group.get_linewidth()).tolist())
        if isinstance(group, PathCollection):
            sizes = group.get_sizes()  # areas
            group.set_sizes(np.maximum(factor**2 * sizes, np.minimum(sizes, 0.7)))
        if (
            isinstance(group, QuadMesh | ContourSet)
            or len(np.asarray(group.get_offsets())) > _MOST_DOTS
        ):
            group.set_rasterized(True)
    for image in axes.images:
        if image.get_interpolation() == "nearest":
            image.set_interpolation("none")  # PDF and SVG then hold the pixels themselves
