"""The figure of a comparison."""

from collections.abc import Sequence
from functools import partial
from itertools import chain, cycle, zip_longest
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.text import Text

from experiments.tools.comparing.readings import Reading
from netsim import plots

CAPTION = (
    "First: where each run ends; for the ring attractor, in its first evoked trial. Then, as far "
    "as the runs have them: spikes, orientation over time, and the error against the number of "
    "neurons at each site, with its standard error over trials."
)

_MAPS_IN_A_ROW = 5
_WIDTH = 16.0


def draw(readings: Sequence[Reading], table: Sequence[dict[str, Any]]) -> Figure:
    """Draw the runs, the reference first, with their rows of the table."""
    first, errors = readings[0], [row["orientation_error_deg"] for row in table]
    # One raster for each kind of neuron.
    kinds = {item.neuron: item for item in reversed(readings) if item.has_raster}
    panels = [item.draw_raster for item in reversed(kinds.values())]
    if first.has_course:
        panels.append(partial(_courses, readings=readings))
    if any(item.per_site for item in readings) and None not in errors:
        panels.append(partial(_errors_against_size, readings=readings, errors=errors))

    columns = min(len(readings), _MAPS_IN_A_ROW)
    rows, width = -(-len(readings) // columns), min(_WIDTH, 5.0 * max(columns, len(panels)))
    aspect = first.map.sheet.rows / first.map.sheet.columns if first.map else 1
    side = width / columns - 1.7  # of a picture, without its labels and key
    heights = [1.0 + min(side * aspect, 3.0)] * rows + [3.6] * bool(panels)
    counts = [columns] * rows + [len(panels)] * bool(panels)
    figure, grid = plots.panel_rows(counts, width, heights)
    for item, axes in zip_longest(readings, chain(*grid[:rows])):
        if item is None:
            axes.remove()
        else:
            item.draw_state(axes)
    for panel, axes in zip(panels, grid[-1], strict=False):
        panel(axes)
    for text in figure.findobj(Text):
        text.set_parse_math(False)  # labels hold users' names
    return plots.lettered(figure)


def _courses(axes: Axes, readings: Sequence[Reading]) -> None:
    for number, item in enumerate(readings):
        item.draw_course(axes, f"C{number - 1}" if number else "black")
    axes.legend(fontsize="small", ncols=2)


def _errors_against_size(axes: Axes, readings: Sequence[Reading], errors: list[float]) -> None:
    curves: dict[str, list[tuple[int, float, float]]] = {}
    for item, error in zip(readings, errors, strict=True):
        if item.per_site:
            curves.setdefault(item.name, []).append((item.per_site, error, _spread(item, error)))
    for (name, points), marker in zip(curves.items(), cycle("os^")):
        per_site, rms, spread = zip(*points, strict=True)
        axes.errorbar(per_site, rms, spread, marker=marker, color="0.4", label=name)
    if errors[0]:
        axes.axhline(errors[0], color="black", linewidth=1, label=readings[0].name)
    sizes = sorted({item.per_site for item in readings if item.per_site})
    axes.set(xscale="log", xlabel="neurons per site, K", ylabel=readings[0].error_label)
    axes.set_xticks(sizes, [str(size) for size in sizes])
    axes.set_xticks([], minor=True)
    axes.set(ylim=(0, None), title="Orientation error")
    axes.legend(fontsize="small")


def _spread(item: Reading, error: float) -> float:
    """Return the standard error of an rms over trials. A map's cells are not independent."""
    return error / (2 * np.size(item.errors)) ** 0.5 if item.independent_errors else 0.0  # type: ignore[arg-type]
