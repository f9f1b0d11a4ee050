"""Figures of synapses: weight against a property, and against time."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from netsim.arrays import Array
from netsim.errors import ParameterError
from netsim.streams import stream
from populations.inspection.interfaces import Chosen, SynapseSet

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from netsim.plots import Look


MOST_SYNAPSES = 2_000_000
"""A larger projection is plotted from a sample of its target cells."""

_MOST_DOTS = 4000
_MOST_LINES = 200
_MOST_SAMPLES = 5000
_NAMED_LINES = 10
_BINS = 30
_LABELS = {
    "w": "weight",
    "distance": "distance (cells)",
    "distance_mm": "distance (mm)",
    "orientation_difference": "orientation difference (deg)",
    "source_orientation": "source orientation (deg)",
    "target_orientation": "target orientation (deg)",
}


def plot_projection(
    projection: SynapseSet,
    select: Callable[..., Chosen],
    against: str,
    axes: "Axes | None",
    variable: str,
    look: "Look",
) -> "Axes":
    """Plot all of a projection's synapses, or those that reach a sample of its cells."""
    if projection.count <= MOST_SYNAPSES:
        return plot_weights(select(), against, axes, variable, look)
    size = projection.target.sheet.size
    cells = _sample(size, max(size * MOST_SYNAPSES // projection.count, 1))
    axes = plot_weights(select(target=cells), against, axes, variable, look)
    axes.set_title(f"{axes.get_title()}\nonto {cells.size:,} of {size:,} cells, drawn at random")
    return axes


def plot_weights(
    synapses: Chosen, against: str, axes: "Axes | None", variable: str, look: "Look"
) -> "Axes":
    """Draw single synapses as dots, under the mean and standard deviation of all in bins."""
    from netsim import plots

    name = synapses.projection.name
    x, y = synapses[against].astype(float), synapses[variable].astype(float)
    if not x.size:
        raise ParameterError(f"No synapse of {name!r} is selected. Widen the selection.")
    axes, dots = plots.user_axes(axes), _sample(x.size, _MOST_DOTS)
    shown = "synapses" if dots.size == x.size else f"{dots.size:,} synapses at random"
    axes.plot(x[dots], y[dots], ".", color="0.65", markersize=2, zorder=1, label=shown)
    centres, means, deviations = _binned(x, y)
    (colour,) = look.line_colours(1)
    (line,) = axes.plot(
        centres, means, "o-", color=colour, markersize=3, zorder=3, label="mean and SD"
    )
    band = (means - deviations, means + deviations)
    axes.fill_between(centres, *band, color=line.get_color(), alpha=0.25, linewidth=0, zorder=2)
    in_units = against == "distance" and synapses.projection.source.sheet.density is not None
    x_label = "distance (sheet units)" if in_units else _LABELS.get(against, against)
    axes.set(xlabel=x_label, ylabel=_LABELS.get(variable, variable))
    axes.set_title(f"{name}: {x.size:,} synapses")
    return look.finish_lines(axes)


def _binned(x: Array, y: Array) -> tuple[Array, Array, Array]:
    """Return the mean of x, and the mean and SD of y, in each bin of x that is not empty."""
    bins = np.digitize(x, np.linspace(x.min(), x.max(), _BINS + 1)[1:-1])
    counts = np.bincount(bins)
    centres, means = (np.bincount(bins, values) / np.maximum(counts, 1) for values in (x, y))
    variances = np.bincount(bins, (y - means[bins]) ** 2) / np.maximum(counts, 1)
    return centres[counts > 0], means[counts > 0], np.sqrt(variances[counts > 0])


def plot_history(
    synapses: Chosen, recording: Any, axes: "Axes | None", time_label: str, look: "Look"
) -> "Axes":
    """Draw each synapse's course. A few are named by their cells; of very many, a sample shows."""
    from netsim import plots

    axes, count, name = plots.user_axes(axes), len(synapses), synapses.projection.name
    lines, every = _sample(count, _MOST_LINES), -(-len(recording.t) // _MOST_SAMPLES)
    times, values = np.asarray(recording.t)[::every], recording.values[::every, lines]
    for row, (course, colour) in enumerate(
        zip(values.T, look.line_colours(lines.size), strict=True)
    ):
        if count <= _NAMED_LINES:
            axes.plot(times, course, color=colour, label=_pair(synapses[row]))
        else:
            axes.plot(times, course, color=colour or "C0", alpha=0.4, linewidth=0.8)
    title = f"{name}: {f'{lines.size} of ' if lines.size < count else ''}{count:,} synapses"
    variable = getattr(recording, "variable", "w")
    axes.set(xlabel=time_label, ylabel=_LABELS.get(variable, variable))
    axes.set_title(title if every == 1 else f"{title}, one sample in {every}")
    return look.finish_lines(axes, title="(row, column)", title_fontsize="small")


def _pair(synapse: Chosen) -> str:
    return " to ".join(
        f"({synapse[f'{end}_row'][0]}, {synapse[f'{end}_column'][0]})"
        for end in ("source", "target")
    )


def _sample(count: int, most: int) -> Array:
    """Choose at most `most` of `count` items, the same ones each time."""
    return np.sort(stream(0, "figure").choice(count, min(count, most), replace=False))
