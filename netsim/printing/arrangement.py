"""Put a figure's panels in as many columns as a width has room for. Lengths are millimetres."""

import math
from collections.abc import Iterator
from itertools import chain, groupby
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.gridspec import GridSpec
from matplotlib.layout_engine import ConstrainedLayoutEngine

from netsim.journal import PAGE_HEIGHT
from netsim.plots.images import scale_bar_of
from netsim.plots.layout import is_colour_bar, is_continued, panels_of

Panel = list[Axes]
Rows = list[list[Panel]]

INCH = 25.4

_MOST_REDUCED = 0.35  # of its width on the screen, a panel keeps at least this share
_MOST_SQUEEZED = 0.7  # of the widths and heights that panels want, to stay on the page
_MARGINS = 15  # round a panel, roughly
_GRAPH_SHAPE, _GRAPH_HEIGHTS = 0.7, (22, 44)
_FLATTEST = 0.45  # height over width


class Arrangement:
    """The panels of `figure`, which are rearranged for this `width` at once.

    Attributes
    ----------
    panel_width : float
    reduction : float
        A panel's new width over its old one.
    """

    def __init__(self, figure: Figure, width: float) -> None:
        self._figure, self._panels = figure, panels_of(figure)
        old_width, old_height = figure.get_size_inches() * INCH
        self.reduction, self.panel_width = width / old_width, width / max(len(self._panels), 1)
        self._grid = _common_grid(figure, self._panels)
        height = old_height * self.reduction
        if self._grid is not None:
            rows = [list(row) for _, row in groupby(sorted(self._panels, key=_place), _row)]
            chosen = _choose(rows, width, _MOST_REDUCED * old_width / _columns(rows))
            if chosen is not rows:
                self._grid = _place_panels(figure, chosen)
            self.reduction *= _columns(rows) / _columns(chosen)
            self.panel_width = width / _columns(chosen)
            height = _height(chosen, width) + 2 * _MARGINS * len(chosen)
        figure.set_size_inches(width / INCH, height / INCH)
        _choose_engine(figure, self._panels)

    def fit_height(self) -> None:
        """Lay the figure out, and make each row as high as its panels want at their width."""
        self._lay_out()
        if self._grid is None:
            return
        width, height = self._figure.get_size_inches() * INCH
        now, wanted = np.zeros((2, self._grid.nrows))
        for axes, *_ in self._panels:
            box, rows = axes.get_position(original=True), list(_outer(axes).rowspan)
            now[rows] = box.height * height / len(rows)
            wanted[rows] = np.maximum(wanted[rows], _wanted(axes, box.width * width) / len(rows))
        margins = height - now.sum()
        wanted *= np.clip((PAGE_HEIGHT - 1 - margins) / wanted.sum(), _MOST_SQUEEZED, 1)
        ratios = wanted
        if any(_is_nested(axes) for axes, *_ in self._panels):  # a row's share includes its margins
            shares = np.array(self._grid.get_height_ratios())
            ratios = wanted + height * shares / shares.sum() - now
        self._grid.set_height_ratios(np.maximum(ratios, 1e-3))
        self._figure.set_figheight((margins + wanted.sum()) / INCH)

    def freeze(self) -> None:
        """Lay the figure out for the last time."""
        self._lay_out()
        self._figure.set_layout_engine("none")

    def _lay_out(self) -> None:
        if (engine := self._figure.get_layout_engine()) is None:
            return
        # The engine finds too small a margin beside a picture that does not fill its place.
        pictures = {x: x.get_aspect() for x in chain(*self._panels) if _shape(x)}
        for axes in pictures:
            axes.set_aspect("auto")
        engine.execute(self._figure)
        for axes, aspect in pictures.items():
            axes.set_aspect(aspect, anchor="N")
            axes.apply_aspect()


def _spec(axes: Axes) -> Any:
    return axes.get_subplotspec()


def _outer(axes: Axes) -> Any:
    return _spec(axes).get_topmost_subplotspec()


def _is_nested(axes: Axes) -> bool:
    return _outer(axes) is not _spec(axes)


def _row(panel: Panel) -> int:
    return _outer(panel[0]).rowspan.start


def _place(panel: Panel) -> tuple[int, int]:
    return _outer(panel[0]).num1, _spec(panel[0]).num1


def _columns(rows: Rows) -> int:
    return max(map(len, rows))


def _common_grid(figure: Figure, panels: list[Panel]) -> GridSpec | None:
    """Return the grid that holds all panels and no colour bar, if there is one."""
    grids = {_grid_of_rows(axes) for axes, *_ in panels}
    bar_in_grid = any(is_colour_bar(axes) and _spec(axes) for axes in figure.axes)
    grid = grids.pop() if len(grids) == 1 and not (figure.subfigs or bar_in_grid) else None
    return grid if isinstance(grid, GridSpec) and _takes_constraints(figure) else None


def _grid_of_rows(axes: Axes) -> Any:
    """Return a panel's grid; or the outer one, if its own only divides a row of that."""
    grid = axes.get_gridspec()
    return _outer(axes).get_gridspec() if grid and grid.nrows == 1 else grid


def _takes_constraints(figure: Figure) -> bool:
    """Say whether constrained layout can be used, which a colour bar made without it rules out."""
    has_bars = any(map(is_colour_bar, figure.axes))
    return isinstance(figure.get_layout_engine(), ConstrainedLayoutEngine) or not has_bars


def _choose_engine(figure: Figure, panels: list[Panel]) -> None:
    if not panels or not all(_spec(axes) for axes, *_ in panels):
        return  # placed by hand
    if _takes_constraints(figure):
        figure.set_layout_engine("constrained", w_pad=0.05, h_pad=0.05, wspace=0.02, hspace=0.02)
    else:
        figure.set_layout_engine("tight", pad=0.4)


def _shape(axes: Axes) -> float | None:
    """Return a picture's height over its width, and None for a graph, which takes any shape."""
    aspect = axes.get_aspect()
    return None if aspect == "auto" else float(aspect) * axes.get_data_ratio()


def _wanted(axes: Axes, width: float) -> float:
    """Return the height that suits axes of this width."""
    if shape := _shape(axes):
        return shape * width
    return max(float(np.clip(_GRAPH_SHAPE * width, *_GRAPH_HEIGHTS)), _FLATTEST * width)


def _least_width(panel: Panel) -> float:
    """Return the room that a panel needs with its labels, its colour bar and its legend."""
    axes = panel[0]
    if scale_bar_of(axes) or len(axes.get_xticks()) == 0:  # no labels
        return 38 if axes.child_axes and not is_continued(axes) else 20
    return 55 if _is_crowded(panel) else 40


def _is_crowded(panel: Panel) -> bool:
    return len(panel) > 1 or panel[0].get_legend() is not None


def _height(rows: Rows, width: float) -> float:
    inner = max(width / _columns(rows) - _MARGINS, 10)
    return sum(max(_wanted(axes, inner) for axes, *_ in row) + _MARGINS for row in rows)


def _narrower(rows: Rows) -> Iterator[Rows]:
    """Yield the rows as they are, and then the same panels in fewer and fewer columns."""
    yield rows
    panels, columns = list(chain(*rows)), _columns(rows)
    # A series, or a row of wider panels, starts on a row of its own.
    apart = any(is_continued(x) or _is_nested(x) or len(_spec(x).colspan) > 1 for x, *_ in panels)
    runs = rows if apart else [panels]
    for size in sorted({math.ceil(columns / n) for n in range(2, columns + 1)}, reverse=True):
        yield [run[start : start + size] for run in runs for start in range(0, len(run), size)]


def _choose(rows: Rows, width: float, least: float) -> Rows:
    """Take the most columns that fit, or a tighter fit if the figure then stays on the page."""
    tight = None
    for found in _narrower(rows):
        needed = max(sum(max(_least_width(panel), least) for panel in row) for row in found)
        if needed <= width:
            break
        tight = found if _MOST_SQUEEZED * needed <= width else None
    return tight if tight and _height(found, width) > 1.15 * PAGE_HEIGHT else found


def _place_panels(figure: Figure, rows: Rows) -> GridSpec:
    grid = GridSpec(len(rows), _columns(rows), figure)
    for index, row in enumerate(rows):
        for column, panel in enumerate(row):
            first = panel[0]
            fills_row = panel is row[-1] and not _shape(first) and _is_crowded(panel)
            for axes in panel:
                axes.set_subplotspec(grid[index, column : None if fills_row else column + 1])
            # The neighbour whose numbers a panel shared may now be elsewhere.
            if len(first.get_shared_x_axes().get_siblings(first)) > len(panel):
                first.tick_params(labelbottom=True)
            if len(first.get_shared_y_axes().get_siblings(first)) > len(panel):
                first.tick_params(labelleft=True)
    for axes in set(figure.axes) - set(chain(*chain(*rows))):
        if _spec(axes):  # an empty place of the old grid
            axes.remove()
    return grid
