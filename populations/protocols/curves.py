"""What all results of protocols have in common: a table, a plot, and their form in a notebook."""

import os
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from netsim import display
from netsim.arrays import Array, ArrayLike, Arrays
from netsim.checks import one_of
from netsim.errors import ParameterError
from netsim.field import Field
from netsim.machine import require_memory
from netsim.sheet import Cell, Sheet
from netsim.storage.files import free_path
from netsim.storage.tables import write_csv

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.colors import Colormap

    from netsim.plots import Look

COMPONENTS = ("auto", "f0", "f1")

_NAMED = 6  # the most curves that get a colour and a name of their own


class Measurement(ABC):
    """The result of a protocol."""

    @abstractmethod
    def table(self) -> Arrays:
        """Return columns of equal length, as ``pandas.DataFrame`` takes them."""

    @abstractmethod
    def pictures(self) -> list[Callable[["Axes"], object]]:
        """List the functions that draw what a notebook shows, each on the axes that it is given."""

    def summary(self) -> Arrays:
        """Return the numbers that describe each recorded cell, as columns with a row for each."""
        return {}

    def to_csv(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write `table` as CSV."""
        table = self.table()
        write_csv(free_path(path, overwrite=overwrite), table, zip(*table.values(), strict=True))

    def _repr_html_(self) -> str:
        from netsim import plots

        pictures, summary, title = self.pictures(), self.summary(), type(self).__name__
        figure, grid = plots.panels(1, len(pictures))
        for draw, axes in zip(pictures, np.ravel(grid), strict=True):
            draw(axes)
        rows = zip(*summary.values(), strict=True)
        return display.picture(figure, title) + display.table(title, summary, rows)


@dataclass(frozen=True, eq=False, repr=False)
class Curves(Measurement):
    """The responses of some cells to gratings that differ in one parameter.

    Attributes
    ----------
    sheet, cells
        Where the cells are, and the indices of those that were recorded, in ascending order.
    values
        Of the parameter.
    responses
        Each cell's `f0` or its `f1`; shape (values, cells).
    f0
        The mean response, less that to a blank screen, in the same shape.
    f1
        The amplitude with which the response follows the grating's phase, in the same shape.
    label
        What was recorded. The responses are in its unit.
    """

    sheet: Sheet
    cells: Array
    values: Array
    responses: Array
    f0: Array
    f1: Array
    label: str

    parameter: ClassVar[str]
    unit: ClassVar[str] = ""

    def __repr__(self) -> str:
        return f"<{type(self).__name__} of {self.cells.size} cells at {self.values.size} values>"

    @abstractmethod
    def measures(self) -> Arrays:
        """Return what is read off the curves, by name; each has the shape (cells,)."""

    def curve(self, cell: Cell) -> Array:
        """Return one cell's response to each of the `values`."""
        return self.responses[:, columns_of(self.sheet, self.cells, cell)[0]]

    @property
    def peak(self) -> Array:
        """Each cell's largest response; shape (cells,)."""
        return self.responses.max(axis=0)

    @property
    def responsive(self) -> Array:
        """Whether any grating raises the cell's response above rounding errors; shape (cells,)."""
        return self.peak > 1e-12 * np.abs(self.responses).max()

    def at_peak(self, values: Array) -> Array:
        """Pick, from shape (values, cells or 1), what goes with each cell's peak; NaN if none."""
        each = np.broadcast_to(values, self.responses.shape)
        picked = each[self.responses.argmax(axis=0), np.arange(self.cells.size)]
        return np.where(self.responsive, picked, np.nan)

    def field(self, measure: str) -> Field:
        """Return one of the `measures` as a map, which is NaN where no cell was recorded."""
        measures, values = self.measures(), np.full(self.sheet.size, np.nan)
        values[self.cells] = measures[one_of("measure", measure, measures)]
        return Field(self.sheet, values, measure.replace("_", " "))

    def summary(self) -> Arrays:
        """Return the `measures`, with a row for each cell."""
        return cell_table(self.sheet, self.cells, self.measures())

    def table(self) -> Arrays:
        """Return a row for each value and cell, with the responses and the cell's `measures`."""
        responses = {"response": self.responses, "f0": self.f0, "f1": self.f1}
        columns = {self.parameter: self.values[:, None], **responses, **self.measures()}
        return cell_table(self.sheet, self.cells, columns)

    def plot(
        self,
        ax: "Axes | None" = None,
        *,
        cells: Cell | ArrayLike | None = None,
        cmap: "str | Colormap | None" = None,
        vmin: float | None = None,
        vmax: float | None = None,
        colorbar: bool = True,
        **style: Any,
    ) -> "Axes":
        """Draw the curves of `cells`. `style` goes to ``ax.plot``.

        By default these are all that you chose to record, or a few of a whole sheet. More than six
        are drawn faintly, under their mean.

        The lines take their colours from `cmap`. `vmin` and `vmax` limit the vertical axis, and
        ``colorbar=False`` leaves out the legend.
        """
        from netsim import plots

        look = plots.Look(cmap, vmin, vmax, colorbar)
        if cells is None:
            cells = few(self.cells) if self.cells.size == self.sheet.size else self.cells
        chosen = columns_of(self.sheet, self.cells, cells)
        curves = self.responses[:, chosen]
        ax = draw_curves(ax, self.values, curves, self.sheet, self.cells[chosen], look, style)
        ax.set(
            xlabel=self.parameter + f" ({self.unit})" * bool(self.unit),
            ylabel=plots.literal(self.label),
        )
        return ax

    def pictures(self) -> list[Callable[["Axes"], object]]:
        """List the curves."""
        return [self.plot]


def stronger_component(f0: Array, f1: Array, component: str) -> Array:
    """Return F0, F1, or for ``"auto"`` the one that peaks higher in each cell (the last axis)."""
    stimuli = tuple(range(f0.ndim - 1))
    is_complex = np.abs(f0).max(axis=stimuli) > f1.max(axis=stimuli)
    return {"auto": np.where(is_complex, f0, f1), "f0": f0, "f1": f1}[component]


def chosen_cells(sheet: Sheet, cells: Cell | ArrayLike | None) -> Array:
    """Return the ascending indices of the cells to record; by default the most central one."""
    if cells is None:
        return np.array([np.hypot(*sheet.coordinates).argmin()])
    if not (found := sheet.cells(cells)).size:
        raise ParameterError("cells is empty. Give at least one index, or one (row, column).")
    return found


def columns_of(sheet: Sheet, recorded: Array, cells: Cell | ArrayLike) -> Array:
    """Return the places of some `cells` among those that were `recorded`."""
    wanted = chosen_cells(sheet, cells)
    if (missing := np.setdiff1d(wanted, recorded)).size:
        raise ParameterError(
            f"Cell {missing[0]} was not recorded. Choose among .cells, such as {recorded[0]}, or "
            "measure again with other cells=."
        )
    return np.searchsorted(recorded, wanted)


def few(cells: Array) -> Array:
    """Return as many evenly spread cells as a plot can tell apart."""
    return cells[np.unique((np.arange(_NAMED) * 0.618 + 0.5) % 1 * cells.size).astype(int)]


def cell_table(sheet: Sheet, cells: Array, columns: Mapping[str, Array]) -> Arrays:
    """Flatten `columns`, whose last axis is that of the `cells`, and say where each cell is."""
    rows, across = sheet.positions[cells].T
    named = {"cell": cells, "row": rows, "column": across, **columns}
    count = int(np.prod(shape := np.broadcast_shapes(*map(np.shape, named.values()))))
    require_memory(8 * count * len(named), f"A table of {count:,} rows", "Record fewer cells.")
    return {name: np.broadcast_to(values, shape).flatten() for name, values in named.items()}


def draw_curves(
    ax: "Axes | None",
    x: Array,
    curves: Array,
    sheet: Sheet,
    cells: Array,
    look: "Look",
    style: Mapping[str, Any],
) -> "Axes":
    """Draw `curves` of shape (x, cells): each by name if they are few, and else with their mean."""
    from netsim import plots

    ax = plots.user_axes(ax)
    if cells.size <= _NAMED:
        lines = zip(curves.T, sheet.positions[cells], look.line_colours(cells.size), strict=True)
        for curve, (row, column), colour in lines:
            ax.plot(x, curve, **_line(f"cell ({row}, {column})", colour, style))
    else:
        named = _line(
            f"mean of {cells.size} cells", look.line_colours(1)[0], {"zorder": 3, **style}
        )
        (mean,) = ax.plot(x, curves.mean(axis=1), **named)
        ax.plot(x, curves, color=mean.get_color(), linewidth=0.6, alpha=0.3)
    return look.finish_lines(ax, fontsize="x-small")


def _line(label: str, colour: Any, style: Mapping[str, Any]) -> dict[str, Any]:
    """Return the keywords of one line, among which the user's `style` prevails."""
    from_map = {} if colour is None or "c" in style else {"color": colour}
    return {"marker": ".", "label": label, **from_map, **style}
