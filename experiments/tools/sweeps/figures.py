"""Line plots and heat maps of a sweep."""

import itertools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from experiments.framework.summary import readable
from experiments.tools.sweeps.statistics import over_seeds
from experiments.tools.sweeps.table import SweepTable
from netsim import plots
from netsim.arrays import Array
from netsim.checks import one_of
from netsim.errors import ParameterError
from netsim.plots import Look, literal

FAILED: dict[str, Any] = {"marker": "x", "color": "C3", "linestyle": "none", "label": "failed"}
"""The style of the mark for a point that failed."""

_MOST_PANELS = 16


def plot(sweep: SweepTable, name: str, axes: Axes | None, statistic: str, look: Look) -> Axes:
    """Draw the ``"mean"`` or the ``"sem"`` of one result, over at most two parameters."""
    values, statistic = sweep[name], one_of("statistic", statistic, ("mean", "sem"))
    if len(varied := _varied(sweep)) > 2:
        raise ParameterError(
            f"The sweep varies {', '.join(varied)}, but one plot shows two. Use its figure method."
        )
    if statistic == "sem" and not (varied and len(sweep.seeds) > 1):
        raise ParameterError("To draw the standard error, vary a parameter and give more seeds.")
    axes = plots.user_axes(axes)
    _draw(axes, sweep, name, values, (), statistic, look)
    return axes


def figure(sweep: SweepTable, names: Sequence[str]) -> Figure:
    """Draw a panel for each result, and for each combination of parameters beyond the second."""
    varied, seeds = _varied(sweep), len(sweep.seeds)
    further = varied[2:]
    if not (names := names or sweep.main_results()[: 1 if further else None]):
        raise ParameterError("No point of the sweep has a numeric result to draw.")
    arrays = {name: sweep[name] for name in names}
    is_map = len(varied) > 1 and _is_number(sweep.grid[varied[0]]) == _is_number(
        sweep.grid[varied[1]]
    )
    statistics = ("mean", "sem") if is_map and seeds > 1 else ("mean",)
    places = np.ndindex(*(len(sweep.grid[x]) for x in further))
    panels = list(itertools.product(arrays, places, statistics))
    count = min(len(panels), _MOST_PANELS)
    columns = math.ceil(math.sqrt(count) / len(statistics)) * len(statistics)
    shown, grid = plots.panels(math.ceil(count / columns), columns, (5.0, 3.7))
    for axes, panel in itertools.zip_longest(np.ravel(grid), panels[:count]):
        if panel is None:
            axes.remove()
            continue
        name, place, statistic = panel
        _draw(axes, sweep, name, arrays[name], place, statistic, Look())
        fixed = [f"{x} = {readable(sweep.grid[x][k])}" for x, k in zip(further, place, strict=True)]
        axes.set_title(literal(", ".join(fixed)))
    title = sweep.experiment_type.name
    if seeds > 1:
        title += f", mean and standard error of {seeds} seeds"
    if count < len(panels):
        title += f" (the first {count} of {len(panels)} panels)"
    shown.suptitle(literal(title))
    return plots.lettered(shown)


def _varied(sweep: SweepTable) -> list[str]:
    return [name for name, values in sweep.grid.items() if len(values) > 1]


def _draw(
    axes: Axes,
    sweep: SweepTable,
    name: str,
    values: Array,
    place: tuple[int, ...],
    statistic: str,
    look: Look,
) -> None:
    varied = _varied(sweep)
    shape = (*(len(sweep.grid[x]) for x in varied), len(sweep.seeds))
    failed: Any = np.array([row["status"] == "failed" for row in sweep.rows]).reshape(shape)
    chosen: Any = (..., *place, slice(None))
    values, failed, varied = values.reshape(shape)[chosen], failed[chosen], varied[:2]
    if not varied:
        _seeds(axes, np.array(sweep.seeds), values, failed, look)
        look.finish_lines(axes).set(xlabel="seed", ylabel=literal(name))
        return
    if statistic == "sem":
        values, name = over_seeds(values).sem[..., np.newaxis], f"standard error of {name}"
    numeric = [_is_number(sweep.grid[x]) for x in varied]
    if numeric == [False, True]:
        values, failed = values.swapaxes(0, 1), failed.swapaxes(0, 1)
        varied, numeric = varied[::-1], numeric[::-1]
    x, order = _axis(axes.xaxis, sweep, varied[0])
    values, failed = values[order], failed[order].any(axis=-1)
    if len(varied) == 1:
        _lines(axes, x, {"": values}, failed, look, joined=numeric[0])
    elif numeric == [True, False]:
        labels = [literal(f"{varied[1]} = {readable(value)}") for value in sweep.grid[varied[1]]]
        _lines(
            axes, x, dict(zip(labels, values.swapaxes(0, 1), strict=True)), failed.any(axis=1), look
        )
    else:
        y, order = _axis(axes.yaxis, sweep, varied[1])
        _heat_map(axes, x, y, values[:, order], failed[:, order], literal(name), look)
        return
    look.finish_lines(axes).set_ylabel(literal(name))


def _seeds(axes: Axes, seeds: Array, values: Array, failed: Array, look: Look) -> None:
    """Draw each seed's value, in front of their mean and a band of one standard error."""
    _lines(axes, seeds, {"": values[:, None]}, failed, look, joined=False)
    if (found := over_seeds(values)).n > 1:
        mean, sem = float(found.mean), float(found.sem)
        axes.axhline(mean, color="0.3", zorder=1, label=found.readable(len(seeds)))
        axes.axhspan(mean - sem, mean + sem, color="0.88", zorder=0)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))


def _lines(
    axes: Axes, x: Array, lines: dict[str, Array], failed: Array, look: Look, *, joined: bool = True
) -> None:
    """Each line's values have shape (points, seeds)."""
    for (label, values), colour in zip(lines.items(), look.line_colours(len(lines)), strict=True):
        style, found = "o-" if joined else "o", over_seeds(values)
        (line,) = axes.plot(x, found.mean, style, color=colour, markersize=4, label=label or None)
        if values.shape[1] > 1:
            axes.plot(x, values, ".", color=line.get_color(), alpha=0.3)
            axes.errorbar(x, found.mean, found.sem, fmt="none", color=line.get_color(), capsize=4)
    if failed.any():
        along_the_foot = axes.get_xaxis_transform()
        axes.plot(x[failed], np.full(failed.sum(), 0.03), transform=along_the_foot, **FAILED)


def _heat_map(
    axes: Axes, x: Array, y: Array, values: Array, failed: Array, label: str, look: Look
) -> None:
    mesh = axes.pcolormesh(
        _edges(x, axes.xaxis), _edges(y, axes.yaxis), over_seeds(values).mean.T, **look.options
    )
    if look.colorbar:
        axes.figure.colorbar(mesh, ax=axes, label=label)
    axes.set_facecolor("0.85")
    if failed.any():
        across, up = np.nonzero(failed)
        axes.plot(x[across], y[up], **FAILED)
        axes.legend(loc="lower right", bbox_to_anchor=(1, 1), frameon=False, borderaxespad=0)


def _axis(axis: Axis, sweep: SweepTable, name: str) -> tuple[Array, Array]:
    """Label an axis; return the parameter's rising positions, and the order that gives them."""
    values = sweep.grid[name]
    units = {item.name: item.unit for item in sweep.experiment_type.parameters_type.describe()}
    axis.set_label_text(literal(f"{name} ({units[name]})" if units[name] else name))
    if not _is_number(values):
        steps = np.arange(len(values))
        axis.set_ticks(steps, [literal(readable(value)) for value in values])
        return steps, steps
    order = np.argsort(values)
    positions = np.array(values, dtype=float)[order]
    if positions[0] > 0 and positions[-1] > 20 * positions[0] and len(values) > 2:
        ratios = np.diff(np.log(positions))
        if ratios.max() < 1.5 * ratios.min():
            axis.axes.set(**{f"{axis.axis_name}scale": "log"})  # type: ignore[attr-defined]
    return positions, order


def _edges(positions: Array, axis: Axis) -> Array:
    """Put the borders of cells halfway between positions, on the axis's own scale."""
    scale = axis.get_transform()
    even = np.pad(scale.transform(positions.astype(float)), 1, "reflect", reflect_type="odd")
    return scale.inverted().transform((even[1:] + even[:-1]) / 2)


def _is_number(values: list[Any]) -> bool:
    return all(type(value) in (int, float) for value in values)
