"""Draw a figure's legends again for print, clear of the data."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.transforms import Bbox, ScaledTranslation

from netsim.printing.style import RULE, SMALL

_STYLE: dict[str, Any] = {
    "fontsize": SMALL,
    "title_fontsize": SMALL,
    "handlelength": 1.8,
    "handletextpad": 0.5,
    "labelspacing": 0.3,
    "columnspacing": 1.0,
    "borderpad": 0.3,
}
_PLACES: Any = (
    ("lower left", "lower center", "lower right"),
    ("center left", "center", "center right"),
    ("upper left", "upper center", "upper right"),
)


def places(figure: Figure) -> dict[Axes, str]:
    """Say in which part of its axes each legend is."""
    found = {}
    for axes in figure.axes:
        if legend := axes.get_legend():
            box = legend.get_window_extent().transformed(axes.transAxes.inverted())
            off_centre = [box.x0 + box.x1 - 1, box.y0 + box.y1 - 1]
            column, row = np.digitize(off_centre, (-0.05, 0.05))
            found[axes] = _PLACES[row][column]
    return found


def redraw(figure: Figure, places: dict[Axes, str]) -> None:
    """Draw the panels' legends small in their `places`, and the figure's own underneath it."""
    for axes, place in places.items():
        _again(axes, axes.get_legend(), loc=place).set_in_layout(False)
    for legend in list(figure.legends):
        place = "outside lower center" if figure.get_constrained_layout() else "lower center"
        columns = _columns(legend, figure.bbox.width)
        _again(figure, legend, loc=place, ncols=columns, frameon=False)


def uncover_data(figure: Figure) -> None:
    """Move each legend that hides a line or a text: within its axes, or else underneath them."""
    for axes in figure.axes:
        if not (legend := axes.get_legend()) or _is_clear(axes, legend):
            continue
        for place in (*_PLACES[2], *_PLACES[0], *_PLACES[1]):
            legend.set_loc(place)
            if _is_clear(axes, legend):
                break
        else:
            labels = axes.xaxis.get_tightbbox() or axes.bbox
            down = ScaledTranslation(
                0, (labels.y0 - axes.bbox.y0) / figure.dpi, figure.dpi_scale_trans
            )
            below = {"bbox_to_anchor": (0.5, 0), "bbox_transform": axes.transAxes + down}
            columns = _columns(legend, axes.bbox.width)
            _again(
                axes,
                legend,
                loc="upper center",
                ncols=columns,
                frameon=False,
                borderaxespad=0.2,
                **below,
            )


def _again(owner: Axes | Figure, legend: Any, **options: Any) -> Legend:
    """Replace a legend by one with the same entries, drawn from the lines as they now are."""
    artists: dict[str, Any] = {}
    for axes in [owner] if isinstance(owner, Axes) else owner.axes:
        handles, labels = axes.get_legend_handles_labels()
        artists |= {x: y for x, y in zip(labels, handles, strict=True) if labels.count(x) == 1}
    labels = [text.get_text() for text in legend.texts]
    handles = [artists.get(x, y) for x, y in zip(labels, legend.legend_handles, strict=True)]
    options = {"frameon": legend.get_frame_on(), **_STYLE, **options}
    legend.remove()
    new = owner.legend(handles, labels, title=legend.get_title().get_text(), **options)
    new.get_frame().set_linewidth(RULE)
    for text, old in zip(new.texts, legend.texts, strict=True):
        text.set_parse_math(old.get_parse_math())
    return new


def _columns(legend: Legend, room: float) -> int:
    """Return how many entries fit side by side in `room` pixels."""
    widths = [x.get_window_extent().width * SMALL / float(x.get_fontsize()) for x in legend.texts]
    around = _STYLE["handlelength"] + _STYLE["handletextpad"] + _STYLE["columnspacing"]
    entry = max(widths, default=0) + around * SMALL * legend.figure.dpi / 72
    return max(int(room // entry), 1)


def _is_clear(axes: Axes, legend: Legend) -> bool:
    box: Bbox = legend.get_window_extent()
    if box.width > axes.bbox.width or box.height > axes.bbox.height:
        return False
    near = box.padded(1.5 * axes.figure.dpi / 72)
    for line in axes.lines:
        path = line.get_transform().transform_path(line.get_path())
        is_joined = line.get_linestyle() != "None"
        if near.count_contains(path.vertices) or (is_joined and path.intersects_bbox(near, False)):
            return False
    return not any(box.overlaps(text.get_window_extent()) for text in axes.texts)
