"""Figures of several panels, and the panels' letters."""

import io
from collections.abc import Sequence
from itertools import count, product
from string import ascii_lowercase
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine

from netsim.errors import ParameterError
from netsim.sheet import Sheet

LETTER = "_panel letter"
"""The label of the text that is a panel's letter. Legends ignore it."""

_CONTINUED = "continues a series"


class _Shown(Figure):
    """A figure that a notebook shows even if pyplot has not been used there yet."""

    def _repr_png_(self) -> bytes:
        self.savefig(buffer := io.BytesIO(), format="png")
        return buffer.getvalue()


def blank_figure(width: float, height: float) -> Figure:
    """Return an empty figure of this size, in inches, that lays itself out."""
    return _Shown((width, height), layout=ConstrainedLayoutEngine(w_pad=0.12, h_pad=0.06))


def panels(rows: int, columns: int, size: tuple[float, float] = (4.2, 3.3)) -> tuple[Figure, Any]:
    """Return a figure and its grid of axes, each panel of `size` (width, height) in inches."""
    figure = blank_figure(columns * size[0], rows * size[1])
    return figure, figure.subplots(rows, columns)


def panel_rows(
    counts: Sequence[int], width: float, heights: Sequence[float]
) -> tuple[Figure, list[list[Axes]]]:
    """Return a figure and its axes, with `counts` of them in rows of these `heights` in inches."""
    figure = blank_figure(width, sum(heights))
    # A grid for each row. In one fine grid for all, every column would get a panel's margins.
    rows = figure.add_gridspec(len(counts), 1, height_ratios=heights)
    grids = (rows[row].subgridspec(1, number) for row, number in enumerate(counts))
    return figure, [list(grid.subplots(squeeze=False)[0]) for grid in grids]


def panel_size(sheet: Sheet) -> tuple[float, float]:
    """Return a panel size, in inches, that suits pictures of this sheet."""
    return 4.4, 1.0 + 2.9 * float(np.clip(sheet.rows / sheet.columns, 0.4, 1.2))


def user_axes(ax: Axes | None) -> Axes:
    """Return the axes that a user has given, or else those of a new pyplot figure."""
    if ax is None:
        from matplotlib import pyplot

        return pyplot.subplots(layout="constrained")[1]
    if not isinstance(ax, Axes):
        raise ParameterError(
            f"ax is of type {type(ax).__name__}. Give one Matplotlib Axes, or leave it out."
        )
    return ax


def series(row: Sequence[Axes]) -> None:
    """Let a row of like pictures share one letter, one vertical axis and the last colour bar."""
    for axes in row[:-1]:
        for key in list(axes.child_axes):
            key.remove()
    for axes in row[1:]:
        axes.set(label=_CONTINUED, ylabel="")
        axes.tick_params(labelleft=False)


def is_continued(axes: Axes) -> bool:
    """Say whether `axes` follows another in a `series`."""
    return axes.get_label() == _CONTINUED


def is_colour_bar(axes: Axes) -> bool:
    """Say whether `axes` holds a colour bar."""
    return hasattr(axes, "_colorbar")  # the label "<colorbar>" is missing from a user's own cax


def panels_of(figure: Figure) -> list[list[Axes]]:
    """List the panels in the order in which they were made: each is an axes and its twins."""
    found: dict[object, list[Axes]] = {}
    for axes in figure.axes:
        is_used = axes.axison or axes.has_data() or axes.texts or axes.get_legend()
        if is_used and not is_colour_bar(axes):
            found.setdefault(axes.get_subplotspec() or axes, []).append(axes)
    return list(found.values())


def lettered(figure: Figure) -> Figure:
    """Put a, b, c... before the titles of a figure's panels, if it has several, and return it.

    A figure stays as it is if it has letters already, or titles with ``loc="left"``.
    """
    firsts = [axes for axes, *_ in panels_of(figure) if not is_continued(axes)]
    has_letters = any(text.get_label() == LETTER for axes in firsts for text in axes.texts)
    if len(firsts) < 2 or has_letters or any(axes.get_title("left") for axes in firsts):
        return figure
    letters = ("".join(x) for size in count(1) for x in product(ascii_lowercase, repeat=size))
    for axes, letter in zip(firsts, letters, strict=False):
        # Beside the title's first line, or where that would be.
        beside = (axes.title, 0, "top") if axes.get_title() else (axes.transAxes, 6, "baseline")
        axes.annotate(
            letter,
            (0, 1),
            (-6, beside[1]),
            xycoords=beside[0],
            textcoords="offset points",
            annotation_clip=False,
            ha="right",
            va=beside[2],
            fontsize="large",
            fontweight="bold",
            label=LETTER,
        )
    for axes, *_ in panels_of(figure):
        axes.title.set(x=0, ha="left")  # a long one in the middle would run into the letter
    return figure
